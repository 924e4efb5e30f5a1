"""Numbers written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from service.tables.table import Decimal, Row, Table, TableError
from service.tables.text import FULL_WIDTH

_CURRENCIES = "$€£¥ \xa0\u202f"
_SAME_MEANING = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are Indian.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


class Numbers:
    """Reads the numbers in some columns of a table.

    1.234 and 1,234 each have two readings. The option `decimal` chooses; failing that, the other
    numbers in the column, and then in all these columns. In a file delimited by commas, a point
    is the last resort.
    """

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        self._table = table
        self._given = table.reading.decimal
        self._shown = {column: self._marks_in(column) for column in columns}
        self._all_shown: set[Decimal] = set().union(*self._shown.values())

    @property
    def decimal(self) -> Decimal | None:
        """The file's decimal mark, if it has just one."""
        return self._given or _only(self._all_shown)

    def read(self, row: Row, column: int) -> float | None:
        """The number in a cell, or None if it holds something else."""
        cell = row.cells[column]
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None
        readings = _readings(cell)
        if self._given:
            return readings.get(self._given)
        if len(readings) < 2 or readings["point"] == readings["comma"]:
            return next(iter(readings.values()), None)
        shown = self._shown[column] or self._all_shown
        if not shown and self._table.reading.delimiter == "," and "," not in cell:
            return readings["point"]
        if mark := _only(shown):
            return readings[mark]
        message = (
            f"{cell} may be {readings['point']:.15g} or {readings['comma']:.15g}. Give the option "
            "decimal=point for the first, or decimal=comma for the second."
        )
        raise TableError(message, row.number, self._table.label(column))

    def _marks_in(self, column: int) -> set[Decimal]:
        marks: set[Decimal] = set()
        for cell in {row.cells[column] for row in self._table.rows}:
            # A mark that is already known need not be looked for again.
            if isinstance(cell, str) and _may_add(cell, marks) and len(one := _readings(cell)) == 1:
                marks.update(one)
        return marks


def _may_add(cell: str, marks: set[Decimal]) -> bool:
    if marks == {"point"}:
        return "," in cell or cell.count(".") > 1
    return "." in cell or "," in cell


def _only(marks: set[Decimal]) -> Decimal | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _readings(cell: str) -> dict[Decimal, float]:
    """The cell's value with each decimal mark that suits it."""
    text = (cell if cell.isascii() else cell.translate(FULL_WIDTH).translate(_SAME_MEANING)).strip(
        _CURRENCIES
    )
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    return {
        mark: float(text.translate(_TO_PYTHON[mark])) / divisor
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
