"""An answer as the bytes of a table file. Routes, commands and the client all come here."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel

from service.tables.answers import sheets_of
from service.tables.headings import with_units
from service.tables.writer import write_csv, write_spreadsheet_csv
from service.tables.xlsx import XLSX_MEDIA_TYPE, write_xlsx
from solvers.core.measures import UnitLabels
from solvers.errors import InputError

TableFormat = Literal["xlsx", "csv", "plain_csv"]
"""The first two are for spreadsheets, and the last for programs."""
_PIECE_BYTES = 2**20


class ExportedTable(NamedTuple):
    pieces: Iterator[bytes]
    """Made as they are read, which can be done once."""
    media_type: str
    file_name: str

    def read(self) -> bytes:
        return b"".join(self.pieces)


def table_file(answer: BaseModel, format: TableFormat, table: str | None = None) -> ExportedTable:
    """The table that is named. By default, all of them in xlsx, and the main one in CSV."""
    sheets = sheets_of(answer)
    if table is not None:
        names = ", ".join(sheet.name for sheet in sheets)
        if not (sheets := [sheet for sheet in sheets if sheet.name == table]):
            raise InputError(f'This answer has no table "{table}". Choose from: {names}.')
    if format != "plain_csv":
        labels = UnitLabels.of(getattr(answer, "measured_in", None))
        sheets = [with_units(sheet, labels) for sheet in sheets]
    main = sheets[0]
    if format == "xlsx":
        return ExportedTable(
            _in_pieces(write_xlsx(sheets)), XLSX_MEDIA_TYPE, f"shockwise-{main.name}.xlsx"
        )
    write = write_csv if format == "plain_csv" else write_spreadsheet_csv
    return ExportedTable(write(main), "text/csv", f"shockwise-{main.name}.csv")


def _in_pieces(content: bytes) -> Iterator[bytes]:
    return (content[start : start + _PIECE_BYTES] for start in range(0, len(content), _PIECE_BYTES))


def write_table(answer: BaseModel, file: str | PathLike[str], table: str | None = None) -> None:
    """Save an answer for a spreadsheet, in a file whose name ends in .xlsx or .csv.

    A workbook gets all the answer's tables, and CSV the main one, unless `table` names one.
    """
    if not isinstance(answer, BaseModel):
        raise InputError(f"Give the answer to a question, not a {type(answer).__name__}.")
    format = check_format(Path(file).suffix.lower().removeprefix("."))
    pieces = table_file(answer, format, table).pieces
    with Path(file).open("wb") as output:
        output.writelines(pieces)


def check_format(format: str) -> TableFormat:
    if format not in ("xlsx", "csv"):
        raise InputError(f'A table file is xlsx or csv, not "{format}".')
    return "xlsx" if format == "xlsx" else "csv"
