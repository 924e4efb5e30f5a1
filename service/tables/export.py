"""An answer as the bytes of a table file. Routes, commands and the client all come here."""

from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from service.tables.answers import sheets_of
from service.tables.writer import XLSX_MEDIA_TYPE, write_csv, write_spreadsheet_csv, write_xlsx
from solvers.errors import InputError

TableFormat = Literal["xlsx", "csv", "plain_csv"]
"""The first two are for spreadsheets, and the last for programs."""


class ExportedTable(NamedTuple):
    content: bytes
    media_type: str
    file_name: str


def table_file(answer: BaseModel, format: TableFormat, table: str | None = None) -> ExportedTable:
    """The table that is named. By default, all of them in xlsx, and the main one in CSV."""
    sheets = sheets_of(answer)
    if table is not None:
        names = ", ".join(sheet.name for sheet in sheets)
        if not (sheets := [sheet for sheet in sheets if sheet.name == table]):
            raise InputError(f'This answer has no table "{table}". Choose from: {names}.')
    main = sheets[0]
    if format == "xlsx":
        return ExportedTable(write_xlsx(sheets), XLSX_MEDIA_TYPE, f"shockwise-{main.name}.xlsx")
    write = write_csv if format == "plain_csv" else write_spreadsheet_csv
    content = write(chain([main.header], main.rows))
    return ExportedTable(content, "text/csv", f"shockwise-{main.name}.csv")


def write_table(answer: BaseModel, file: str | PathLike[str], table: str | None = None) -> None:
    """Save an answer for a spreadsheet, in a file whose name ends in .xlsx or .csv.

    A workbook gets all the answer's tables, and CSV the main one, unless `table` names one.
    """
    if not isinstance(answer, BaseModel):
        raise InputError(f"Give the answer to a question, not a {type(answer).__name__}.")
    format = check_format(Path(file).suffix.lower().removeprefix("."))
    Path(file).write_bytes(table_file(answer, format, table).content)


def check_format(format: str) -> TableFormat:
    if format not in ("xlsx", "csv"):
        raise InputError(f'A table file is xlsx or csv, not "{format}".')
    return "xlsx" if format == "xlsx" else "csv"
