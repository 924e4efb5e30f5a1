"""Dates as people write them, in seconds from 1970."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from service.tables.table import Cell, Row, Table, TableError
from service.tables.text import FULL_WIDTH
from solvers.fitting.reading import DateOrder

DAY = 86400.0
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ])\s*"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?:(?P=mark)|\.? |, ?)\s*(?P<c>\d{1,4})"
    r"(?:(?:t|,? +)(?P<hour>\d{1,2}):(?P<rest>\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:|$)|(?:19|20)\d{6}(?:T|$)")
_LONGEST = 60


def is_date(cell: Cell) -> bool:
    """Whether it has the look of a date, and not that of a number."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    return _parts(cell) is not None


def readings(cell: Cell) -> dict[DateOrder | None, float]:
    """The moment in each order that suits the cell; under None if it needs no order."""
    if isinstance(cell, datetime):
        return {None: _seconds(cell)}
    text = str(cell)
    try:
        if _ISO.match(text):
            return {None: _seconds(datetime.fromisoformat(text))}
    except ValueError:
        pass
    if (parts := _parts(text)) is None:
        return {}
    a, b, c = parts["a"], parts["b"], parts["c"]
    orders: dict[DateOrder | None, tuple[str, str, str]]
    if a.isdigit() and len(a) == 4:
        orders = {None: (a, b, c)}
    elif not (a.isdigit() and b.isdigit()):
        orders = {None: (c, b, a) if a.isdigit() else (c, a, b)}
    else:
        orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    found = {order: _moment(*fields, parts) for order, fields in orders.items()}
    return {order: moment for order, moment in found.items() if moment is not None}


class Dates:
    """Reads the dates in some columns, which must all have day and month in one order.

    The option `date_order` chooses it; failing that, any date that can be read just one way.
    """

    def __init__(self, table: Table, columns: Iterable[int], given: DateOrder | None) -> None:
        self._table = table
        cells = {row.cells[column] for column in columns for row in table.rows}
        self._readings = {cell: readings(cell) for cell in cells}
        ordered = [found for found in self._readings.values() if found and None not in found]
        suited = ([order for order in _ORDERS if order in found] for found in ordered)
        shown = {orders[0] for orders in suited if len(orders) == 1}
        self._is_mixed = len(shown) > 1
        self.order = (given or (shown.pop() if len(shown) == 1 else None)) if ordered else None

    def read(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        found = self._readings[cell]
        if None in found or self.order in found:
            return found[None if None in found else self.order]
        if not found:
            message = f'"{cell}" is not a date. Write it like 2024-01-31.'
        elif self.order:
            message = f"{cell} is not in the order {self.order}. Correct it, or `date_order`."
        elif self._is_mixed:
            message = (
                "Some dates have the day first and some the month. Give the option "
                "date_order=dmy, mdy or ymd to find those that are wrong."
            )
        elif "dmy" in found and found["dmy"] == found.get("mdy"):
            return found["dmy"]
        else:
            message = (
                f"{cell} can be read in more than one way. Give the option date_order=dmy for "
                "day first, date_order=mdy for month first, or date_order=ymd for year first."
            )
        raise TableError(message, row.number, self._table.label(column))


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    plain = text if text.isascii() else text.translate(FULL_WIDTH)
    parts = _DATE.fullmatch(" ".join(plain.lower().split()))
    return parts if parts and len(parts["c"]) != 3 else None


def _moment(year: str, month: str, day: str, parts: re.Match[str]) -> float | None:
    if len(year) not in (2, 4):
        return None
    if not month.isdigit():
        named = (at for at, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
        month = str(next(named, 0))
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    zone = parts["zone"] if parts["zone"] and parts["zone"][0] in "+-" else ""
    try:
        # Two digits are 1969 to 2068, as in POSIX.
        full = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
        clock = f"{hour:02}:{parts['rest'] or '00'}{zone}"
        return _seconds(datetime.fromisoformat(f"{full:04}-{month:0>2}-{day:0>2}T{clock}"))
    except ValueError:
        return None


def _seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
