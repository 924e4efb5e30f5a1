"""Ages from the dates in a table."""

import math
import re
from collections.abc import Sequence
from typing import Any

from service.tables.columns import Columns
from service.tables.dates import DAY, Dates, is_date, readings
from service.tables.table import Cell, Row, TableError

_YEAR = 365.25 * DAY
_SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": _YEAR / 12,
    "years": _YEAR,
}
# Spreadsheets count days from the end of 1899; this is 1970 in that count.
_SERIAL_EPOCH = 25569
_SERIAL = re.compile(r"[1-6]\d{4}(?:[.,]\d+)?")


class Timeline:
    """Columns that hold moments: all dates, or all readings of one clock, such as years."""

    def __init__(self, columns: Columns, parts: Sequence[str]) -> None:
        self._columns = columns
        options = columns.options
        at = [columns.at[part] for part in parts if part in columns.at]
        cells: set[Cell] = set().union(*map(columns.values, at))
        is_dated = any(is_date(cell) or readings(cell) for cell in cells)
        says_date = any("date" in columns.table.header[column].lower() for column in at) or any(
            is_date(given or "") for given in (options.observed_from, options.observed_until)
        )
        self._is_serial = (
            says_date and not is_dated and all(_SERIAL.fullmatch(str(cell)) for cell in cells)
        )
        self._dates = Dates(columns.table, at, options.date_order) if is_dated else None
        self.unit = (options.time_unit or "days") if is_dated or self._is_serial else None
        if self._is_serial:
            columns.notes.append("Dates were read as a spreadsheet's day numbers.")
        elif not is_dated:
            if options.time_unit:
                raise TableError("`time_unit` converts dates, and this file has numbers instead.")
            columns.notes.append("Ages are differences of the file's numbers, in their own unit.")
        self.start = self._option("observed_from", options.observed_from)
        self.end = self._option("observed_until", options.observed_until)

    def moment(self, row: Row, part: str) -> float | None:
        """None if the cell is empty."""
        if self._dates is None:
            number = self._columns.number(row, part)
            is_serial = self._is_serial and number is not None
            return ((number or 0) - _SERIAL_EPOCH) * DAY if is_serial else number
        if self._columns.cell(row, part) == "":
            return None
        return self._dates.read(row, self._columns.at[part])

    def age(self, moment: float, origin: float) -> float:
        return (moment - origin) / (_SECONDS[self.unit] if self.unit else 1)

    def facts(self) -> dict[str, Any]:
        """Its part of a `Reading`."""
        return {"time_unit": self.unit, "date_order": self._dates.order if self._dates else None}

    def _option(self, name: str, text: str | None) -> float | None:
        if not self.unit or text is None:
            return number_option(name, text)
        found = readings(text)
        order = self._columns.options.date_order or (self._dates.order if self._dates else None)
        if (moment := found.get(None, found.get(order))) is None:
            raise TableError(f"`{name}` must be a date such as 2024-12-31, not {text}.")
        return moment


def number_option(name: str, text: str | None) -> float | None:
    try:
        if text is None or math.isfinite(float(text)):
            return None if text is None else float(text)
    except ValueError:
        pass
    raise TableError(f"The file has numbers and not dates, so `{name}` must be a number too.")
