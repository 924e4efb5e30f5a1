"""`--save`, `--csv` and `--table`. The flags are checked before the work, which may be long."""

import itertools
import sys
from argparse import Namespace
from pathlib import Path

from pydantic import BaseModel

from service.cli.exits import FAILED, CommandError


def check_table_flags(arguments: Namespace) -> None:
    if arguments.save is None:
        if arguments.table is not None and not arguments.csv:
            raise CommandError("--table needs --save FILE or --csv.")
        return
    file = Path(arguments.save)
    if file.suffix.lower() not in (".xlsx", ".csv"):
        raise CommandError("--save: The file's name must end in .xlsx or .csv.")
    if not file.parent.is_dir():
        raise CommandError(f"--save: There is no folder {file.parent}.")
    if arguments.file not in (None, "-") and file.exists() and file.samefile(arguments.file):
        raise CommandError(f"--save: {file} is the input, and would be lost. Name another file.")


def usual_workbook(arguments: Namespace) -> str | None:
    """A name that is free, in the current folder, unless another output was asked for."""
    if arguments.json or arguments.csv or arguments.file in (None, "-"):
        return None
    stem = f"{Path(arguments.file).stem}-{arguments.operation}"
    names = (f"{stem}{f'-{number}' * (number > 1)}.xlsx" for number in itertools.count(1))
    return next(name for name in names if not Path(name).exists())


def print_csv(answer: BaseModel, table: str | None) -> None:
    from service.tables.export import table_file

    sys.stdout.buffer.writelines(table_file(answer, "plain_csv", table).pieces)


def save_table(answer: BaseModel, file: str, table: str | None) -> None:
    from service.tables.export import write_table

    try:
        write_table(answer, file, table)
    except OSError as error:
        raise CommandError(f"{file}: {error.strerror}.", status=FAILED) from None
