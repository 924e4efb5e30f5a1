"""A table that has been read, and what a caller may say about how to read it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.tables.rows import MOST_COLUMNS as MOST_COLUMNS
from service.tables.rows import Cell as Cell
from service.tables.rows import Row as Row
from service.tables.rows import Rows
from solvers.errors import InputError
from solvers.reading import TableReading
from solvers.schema import MOST_RECORDS

Decimal = Literal["point", "comma"]

MOST_ROWS = MOST_RECORDS
MOST_CELLS = 20_000_000


class TableOptions(BaseModel):
    """Query parameters that settle what a file leaves in doubt."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    encoding: str | None = None
    """A CSV file's character encoding, such as `cp1251`."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = None
    """What separates a CSV file's cells."""
    decimal: Decimal | None = None
    """The decimal mark of numbers written as text."""
    sheet: str | None = None
    """The name of a workbook's sheet."""
    header_row: int | None = Field(default=None, ge=0)
    """The row that names the columns, counted from 1; 0 if there is none."""
    ignore_rows: list[str] = Field(default_factory=list)
    """Rows to leave out, by number from 1, such as 2,40-42; it may be repeated."""
    keep_rows: list[str] = Field(default_factory=list)
    """Rows that are data, although they look like a total or a footer."""


class TableError(InputError):
    """A file that cannot be read in just one way."""

    def __init__(
        self, message: str, row: int | None = None, column: str | None = None, table: str = ""
    ) -> None:
        """`table` names the sheet or the file, where more than one is read."""
        parts = (table, f"row {row}" if row else "", f"column {column}" if column else "")
        place = ", ".join(filter(None, parts))
        super().__init__(f"{place[0].upper()}{place[1:]}: {message}" if place else message)
        self.row, self.column = row, column


class LikeHistoryError(TableError):
    """A table that was to be read as a row per life, and looks like a row per event."""


def require_size(rows: int, cells: int) -> None:
    """Refuse a file with too many of either. Empty ones count, since they too must be read."""
    for count, most, name in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise TableError(f"The file is too large: the limit is {most:,} {name}. Split it.")


def packed(rows: Iterable[Row]) -> Rows:
    return Rows.of(rows, lambda cells: require_size(0, cells))


@dataclass(frozen=True)
class Sheet:
    """The rows of a sheet or of a text file that are not empty, before a header is known."""

    rows: Rows
    facts: dict[str, str]
    """Its part of a `TableReading`: the format, and the name, encoding or delimiter."""
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str | None:
        return self.facts.get("sheet")


@dataclass(frozen=True)
class Table:
    """Every row is as long as the header, and none is empty."""

    header: list[str]
    """The names as written. It is "" above cells that have none, which may mean a shifted row."""
    body: Rows
    reading: TableReading
    """Its `decimal` is the caller's option; `Numbers` finds out the rest."""
    titles: tuple[Row, ...] = ()
    """The rows above the header."""

    @cached_property
    def rows(self) -> list[Row]:
        """The body, with an object for each row and cell."""
        return list(self.body)

    def label(self, column: int) -> str:
        """What to call a column in a message."""
        return self.header[column] or str(column + 1)


def listed(items: Iterable[object], most: int = 10) -> str:
    """For a message: "2, 3, 5 and 40 more"."""
    rest = iter(items)
    texts = [str(item)[:40] for item in islice(rest, most)]
    more = sum(1 for _ in rest)
    return ", ".join(texts) + (f" and {more:,} more" if more else "")


def rows_named(rows: Sequence[Row]) -> str:
    return f"row{'s' * (len(rows) > 1)} {listed(row.number for row in rows)}"
