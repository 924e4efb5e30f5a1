"""What an answer says about the file that its request came from."""

from typing import Literal

from solvers.core.answers import Notice
from solvers.schema import Frozen


class TableReading(Frozen):
    """How a table file was read."""

    format: Literal["csv", "xlsx", "xls", "ods", "html"]
    """The kind of file."""
    encoding: str | None = None
    """The character encoding of a CSV file."""
    delimiter: str | None = None
    """What separates the cells of a CSV file."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark; null if the file shows none, or both."""
    sheet: str | None = None
    """The sheet of a workbook."""
    header_row: int
    """The row that names the columns, counted from 1 as in a spreadsheet; 0 if none does."""
    rows: int
    """How many rows below it are not empty."""
    ignored_columns: tuple[str, ...] = ()
    """The columns that were not used."""
    notes: tuple[str, ...] = ()
    """How the file was understood, and which rows were left out, in words."""
    warnings: tuple[Notice, ...] = ()
    """What was assumed or left out, and could change the answer. The answer repeats them."""
