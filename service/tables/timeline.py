"""Ages from the dates, or the meter readings, in a table."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from service.tables import dates, vocabulary
from service.tables.ages import SECONDS, note_time_unit, read_ages
from service.tables.columns import Columns, unsaved_formula
from service.tables.date_order import DateOrders
from service.tables.dates import DAY, YEAR
from service.tables.profile import Column
from service.tables.table import Cell, Row, TableError

# Spreadsheets count days from the end of 1899; this is 1970 in that count.
_SERIAL_EPOCH = 25569
_SERIAL = re.compile(r"[1-6]\d{4}(?:[.,]\d+)?")
_NO_YEAR = ("0", "9999")


class Timeline:
    """Columns that hold moments: all dates, or all readings of one clock, such as years."""

    def __init__(self, columns: Columns, parts: Sequence[str], is_dated: bool = False) -> None:
        """`is_dated` says that a table joined to this one has dates."""
        self._columns = columns
        options = columns.options
        self._parts = [part for part in parts if part in columns.at]
        self._at = [columns.at[part] for part in self._parts]
        self._readings = {cell: dates.readings(cell) for each in self._at for cell in each.counts}
        self._blanks = {cell for cell, found in self._readings.items() if _is_blank(cell, found)}
        for cell in self._blanks:
            del self._readings[cell]
        self._is_dated = is_dated or self._holds_dates()
        self._orders = DateOrders(columns, self._at, self._readings)
        self._slack: dict[str, float] = {}
        self._moments: dict[str, list[float | None]] = {}
        self.unit = (options.time_unit or "days") if self._is_dated else None
        self._converted: str | None = None
        self._is_in_years = False
        if not self.unit:
            self._read_numbers()

    @cached_property
    def start(self) -> float | None:
        return self.option("observed_from")

    @cached_property
    def end(self) -> float | None:
        return self.option("observed_until")

    def _holds_dates(self) -> bool:
        options, cells = self._columns.options, self._readings
        if any(cells.values()) or any(column.kind == "date" for column in self._at):
            return True
        is_asked = any(
            dates.is_date(t or "") for t in (options.observed_from, options.observed_until)
        )
        says_date = is_asked or any(column.heading.hints_at("date") for column in self._at)
        if says_date and all(_SERIAL.fullmatch(str(cell)) for cell in cells):
            return True
        return is_asked and all(map(dates.mid_year, cells))

    def _read_numbers(self) -> None:
        columns = self._columns
        are_years = all(map(dates.mid_year, self._readings))
        if are_years and columns.options.time_unit in (None, "years"):
            for part, column in zip(self._parts, self._at, strict=True):
                self._moments[part] = columns.read(column, self._year)
            self._is_in_years = any(column.holds_moments for column in self._at)
        else:
            self._blanks = set()
            self._moments, self._converted = read_ages(columns, self._parts)
        columns.findings.note("Ages are differences of the file's numbers, in their own unit.")

    def _year(self, column: Column, row: Row) -> float | None:
        cell = row.cells[column.index]
        return None if cell in self._blanks else float(str(cell))

    def moments(self, part: str) -> list[float | None]:
        """One for each row; None if the cell is empty, or a placeholder for no date."""
        if part not in self._parts:
            return [None] * len(self._columns.rows)
        if part not in self._moments:
            column = self._columns.at[part]
            self._moments[part] = self._columns.read(column, lambda c, r: self._date(part, c, r))
            if blanks := [str(cell) for cell in column.counts if cell in self._blanks]:
                self._columns.findings.note(f"In {column.label}, {blanks[0]} stands for no date.")
        return self._moments[part]

    def slack(self, *parts: str) -> float:
        """How far the moments that were read of these parts may be off, having no day."""
        return sum(self._slack.get(part, 0.0) for part in parts)

    def is_past_end(self, moment: float) -> bool:
        """`observed_until` as a date takes in all of that day."""
        if self.end is None or moment <= self.end:
            return False
        return not (self._is_dated and self.end % DAY == 0 and moment < self.end + DAY)

    def age(self, moment: float, origin: float) -> float:
        return (moment - origin) / (SECONDS[self.unit] if self.unit else 1)

    def text(self, moment: float) -> str:
        """As an option would give it."""
        return dates.iso_day(moment) if self._is_dated else f"{moment:.15g}"

    def facts(self) -> dict[str, Any]:
        """Its part of a `Reading`. Ask only the timeline that gave the ages: it sets their unit."""
        if unit := "years" if self._is_in_years else self.unit:
            note_time_unit(self._columns, unit, self._parts[0])
        return {"time_unit": self.unit or self._converted, "date_order": self._orders.order}

    def option(self, name: str) -> float | None:
        """The moment that an option such as `observed_until` gives."""
        text = getattr(self._columns.options, name)
        if not self._is_dated or text is None:
            return _number_option(name, text)
        found = dates.readings(text)
        order = self._columns.options.date_order or self._orders.order
        if not order and len(set(found.values())) == 1:
            order = next(iter(found))
        if (moment := found.get(None, found.get(order))) is None:
            raise TableError(f"`{name}` must be a date such as 2024-12-31, not {text}.")
        return moment

    def _date(self, part: str, column: Column, row: Row) -> float | None:
        cell, orders = row.cells[column.index], self._orders
        if cell in self._blanks:
            return None
        if orders.is_swapped and isinstance(cell, datetime) and cell.day <= 12:
            return dates.seconds(cell.replace(day=cell.month, month=cell.day))
        if found := self._readings[cell]:
            if None in found or orders.order in found:
                return found[None if None in found else orders.order]
            raise self._columns.error(orders.why_not(cell), row, column)
        if _SERIAL.fullmatch(str(cell)):
            self._columns.findings.note("Dates were read as a spreadsheet's day numbers.")
            return (float(str(cell).replace(",", ".")) - _SERIAL_EPOCH) * DAY
        for middle, period, length in (
            (dates.mid_month(cell), "month", YEAR / 12),
            (dates.mid_year(cell), "year", YEAR),
        ):
            if middle is not None:
                if self.slack(part) < length / 2:
                    self._slack[part] = length / 2
                    message = (
                        f"In {column.label}, {cell} and its like give only the {period}, so each "
                        f"was taken as the middle of its {period}. Full dates would settle it."
                    )
                    self._columns.warn("rough_dates", message)
                return middle
        message = f'"{cell}" is not a date. Write it like 2024-01-31.'
        if str(cell).startswith("="):
            message = unsaved_formula(cell)
        raise self._columns.error(message, row, column)


def has_dates(column: Column) -> list[bool]:
    """Whether each row has a date, and not a gap or a placeholder."""
    dated = {cell for cell in column.counts if not _is_blank(cell, dates.readings(cell))}
    return [cell in dated for cell in column.cells]


def _is_blank(cell: Cell, found: dates.Readings) -> bool:
    if dates.is_placeholder(cell, found):
        return True
    if found:
        return False
    return str(cell) in _NO_YEAR or vocabulary.plain(str(cell)) in vocabulary.cells("running")


def _number_option(name: str, text: str | None) -> float | None:
    try:
        if text is None or math.isfinite(float(text)):
            return None if text is None else float(text)
    except ValueError:
        pass
    raise TableError(f"The file has numbers and not dates, so `{name}` must be a number too.")
