"""A table that has been read, and what a caller may say about how to read it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from solvers.errors import InputError
from solvers.reading import TableReading
from solvers.schema import MOST_RECORDS

Cell = str | float | bool | datetime
"""Trimmed text, which is "" if the cell is empty. Only a workbook has the other types."""
Decimal = Literal["point", "comma"]

MOST_ROWS = MOST_RECORDS
MOST_COLUMNS = 1000
MOST_CELLS = 20_000_000


class TableOptions(BaseModel):
    """Query parameters that settle what a file leaves in doubt."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    encoding: str | None = None
    """A CSV file's character encoding, such as `cp1251`."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe"] | None = None
    """What separates a CSV file's cells."""
    decimal: Decimal | None = None
    """The decimal mark of numbers written as text."""
    sheet: str | None = None
    """The name of a workbook's sheet."""
    header_row: int | None = Field(default=None, ge=1)
    """The row that names the columns, counted from 1."""


class TableError(InputError):
    """A file that cannot be read in just one way."""

    def __init__(self, message: str, row: int | None = None, column: str | None = None) -> None:
        place = f"Row {row}, column {column}: " if column else f"Row {row}: "
        super().__init__(place + message if row else message)


def require_size(rows: int, cells: int) -> None:
    """Refuse a file with too many of either. Empty ones count, since they too must be read."""
    for count, most, name in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise TableError(f"The file is too large: the limit is {most:,} {name}. Split it.")


class Row(NamedTuple):
    number: int
    """Counted from 1 at the top of the file, as a spreadsheet shows it."""
    cells: list[Cell]


@dataclass(frozen=True)
class Table:
    """Every row is as long as the header, and none is empty."""

    header: list[str]
    """The names as written. It is "" above cells that have none, which may mean a shifted row."""
    rows: list[Row]
    reading: TableReading
    """Its `decimal` is the caller's option; `Numbers` finds out the rest."""

    def label(self, column: int) -> str:
        """What to call a column in a message."""
        return self.header[column] or str(column + 1)
