"""The command of every operation: read, solve here or remotely, print and draw."""

import io
import sys
from argparse import Namespace

from pydantic import BaseModel

from service.cli.drawing import Drawing
from service.cli.exits import BAD_INPUT, FAILED, PARTLY_ANSWERED, CommandError
from service.cli.inputs import read_request
from service.cli.layout import text
from service.cli.progress_bar import progress_bar
from service.cli.remote import ask_service
from service.cli.reports import report
from service.client import ServiceError
from service.http.errors import problem_of
from service.operations import OPERATIONS
from service.problem import Problem
from solvers import BatchAnswer, ShockwiseError, SweepAnswer, progress

_STATUSES_OF_BAD_INPUT = (400, 413, 422)


def ask(arguments: Namespace) -> None:
    try:
        request, records = read_request(arguments)
        drawing = Drawing.wanted(arguments, request)
        with records.naming_cells():
            answer = _solve(arguments, request)
        _print(answer, arguments.json)
        if drawing:
            drawing.save(request, answer)
    except ShockwiseError as error:
        raise _refusal(problem_of(error)) from None
    except ServiceError as error:
        raise _refusal(error.problem) from None
    if isinstance(answer, BatchAnswer | SweepAnswer) and answer.failed:
        message = f"{answer.failed} of {len(answer.items)} items could not be solved."
        raise CommandError(message, status=PARTLY_ANSWERED)


def _solve(arguments: Namespace, request: BaseModel) -> BaseModel:
    with progress_bar(arguments.operation.replace("_", "-")) as show:
        if arguments.url is not None:
            return ask_service(arguments.url, arguments.operation, request, show)
        with progress.listening(lambda step: show(step.fraction, step.estimate)):
            return OPERATIONS[arguments.operation].solve(request)


def _print(answer: BaseModel, as_json: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8" if as_json else None, errors="backslashreplace")
    print(
        answer.model_dump_json(by_alias=True, indent=2) if as_json else report(answer), flush=True
    )


def _refusal(problem: Problem) -> CommandError:
    lines = [
        f"{fault.pointer}: {fault.message}" if fault.pointer else fault.message
        for fault in problem.errors
    ]
    is_bad_input = problem.status in _STATUSES_OF_BAD_INPUT
    return CommandError(
        *map(text, lines or [problem.detail]), status=BAD_INPUT if is_bad_input else FAILED
    )
