"""The command of every question: read, solve here or remotely, print, save and draw."""

import io
import sys
from argparse import Namespace
from typing import Any

from pydantic import BaseModel

from service.cli.drawing import PictureFile
from service.cli.exits import PARTLY_ANSWERED, CommandError, refusal
from service.cli.inputs import read_request, read_table_file
from service.cli.layout import text
from service.cli.progress_bar import progress_bar
from service.cli.reports import report
from service.cli.saving import check_table_flags, print_csv, save_table, usual_workbook
from service.entries import Operation, QuestionEntry
from service.operations import ENTRIES
from solvers import progress
from solvers.errors import ShockwiseError
from solvers.validation import faults_of, pointer


def ask(arguments: Namespace) -> None:
    entry = ENTRIES[arguments.operation]
    try:
        if isinstance(entry, Operation):
            _run_operation(entry, arguments)
        else:
            _print(_answer_about_table(entry, arguments), arguments)
    except ShockwiseError as error:
        faults = [(pointer(fault.path), fault.message) for fault in faults_of(error)]
        raise refusal(faults) from None


def _run_operation(operation: Operation, arguments: Namespace) -> None:
    request, naming_cells = read_request(operation, arguments)
    picture = PictureFile.wanted(arguments, request)
    check_table_flags(arguments)
    with naming_cells():
        answer = _solve(operation, request, arguments.url)
    if arguments.csv:
        print_csv(answer, arguments.table)
    else:
        _print(answer, arguments)
    if arguments.save is not None:
        save_table(answer, arguments.save, arguments.table)
    elif operation.saves_workbook and answer.table and (file := usual_workbook(arguments)):
        save_table(answer, file, None)
        print(f"\nSaved as {text(file)}", flush=True)
    if picture:
        picture.save(request, answer)
    # Some items of a batch or a sweep.
    if failed := getattr(answer, "failed", 0):
        message = f"{failed} of {len(answer.items)} items could not be solved."
        raise CommandError(message, status=PARTLY_ANSWERED)


def _solve(operation: Operation, request: BaseModel, url: str | None) -> Any:
    with progress_bar(operation.command) as show:
        if url is not None:
            from service.cli.remote import ask_service

            return ask_service(url, operation.name, request, show)
        with progress.listening(lambda step: show(step.fraction, step.estimate)):
            return operation.solve(request)


def _answer_about_table(entry: QuestionEntry, arguments: Namespace) -> BaseModel:
    upload, options = read_table_file(entry, arguments)
    if arguments.url is not None:
        from service.cli.remote import send_table

        return send_table(arguments.url, entry.name, upload, options)
    return entry.table_reader().request(entry.answer, upload, options)[0]


def _print(answer: BaseModel, arguments: Namespace) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if arguments.json else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    if arguments.json:
        print(answer.model_dump_json(by_alias=True, indent=2), flush=True)
    else:
        print(report(arguments.operation, answer), flush=True)
