"""Whether the day, the month or the year comes first in the dates of a table."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

from service.tables.columns import Columns
from service.tables.dates import Readings
from service.tables.profile import Column
from service.tables.table import Cell, listed
from solvers.fitting.reading import DateOrder

_DAY_OR_MONTH_FIRST: tuple[DateOrder, ...] = ("dmy", "mdy")
_ODDS = 1000
"""How much likelier one order must make the dates than another, to go without saying."""
_FEWEST_SWAPPED = 6
"""By chance, as many dates all fall in the first 12 days of a month once in 300 times."""
_ANY_ORDER = (
    "Give the option date_order=dmy for day first, date_order=mdy for month first, or "
    "date_order=ymd for year first."
)


class DateOrders:
    """One order for all the columns: that of `date_order`, or else the one that suits them."""

    def __init__(
        self, columns: Columns, dated: Sequence[Column], readings: Mapping[Cell, Readings]
    ) -> None:
        self._columns, self._dated, self._readings = columns, dated, readings
        self._open = {
            cell: found for cell, found in readings.items() if found and None not in found
        }
        self._problem = ""
        self.order = (columns.options.date_order or self._found()) if self._open else None
        self.is_swapped = self._is_swapped()

    def why_not(self, cell: Cell) -> str:
        """Why a cell that is a date in some order cannot be read."""
        if self.order and self._columns.options.date_order:
            return f"{cell} is not in the order {self.order}. Correct this date."
        if self.order:
            return f"{cell} is not in the order {self.order}, as the others are. Correct it."
        return self._problem or f"{cell} can be read in more than one way. {_ANY_ORDER}"

    def _found(self) -> DateOrder | None:
        found = self._open.values()
        suited = ([order for order in _DAY_OR_MONTH_FIRST if order in each] for each in found)
        shown = {orders[0] for orders in suited if len(orders) == 1}
        may_be_ymd = all("ymd" in each for each in found)
        if may_be_ymd and not any(all(o in each for each in found) for o in _DAY_OR_MONTH_FIRST):
            return "ymd"
        if len(shown) > 1:
            self._problem = (
                "Some dates have the day first and some the month. Give the option "
                "date_order=dmy, mdy or ymd to find those that are wrong."
            )
            return None
        if shown:
            order = shown.pop()
            return self._unless_year_first(order) if may_be_ymd else order
        if not may_be_ymd and all("." in str(cell)[:3] for cell in self._open):
            if any(each.get("dmy") != each.get("mdy") for each in found):
                message = (
                    f"Dates such as {next(iter(self._open))} were read day first, as is usual with "
                    "points, but none of them shows it. The option `date_order` settles it."
                )
                self._columns.warn("assumed_date_order", message)
            return "dmy"
        return "dmy" if all(each.get("dmy", 0) == each.get("mdy") for each in found) else None

    def _unless_year_first(self, order: DateOrder) -> DateOrder | None:
        """15.03.21 is a date both ways. Days spread over the month, and years lie close together.

        If n dates have first fields in a range a and last fields in a range c, the odds that the
        last are the years are about (a/c)^n.
        """
        if not self._runs_forward("ymd"):
            return order
        fields = [[int(field) for field in re.findall(r"\d+", str(cell))] for cell in self._open]
        first, last = ({each[at] for each in fields} for at in (0, 2))
        a, c = (max(each) - min(each) + 1 for each in (first, last))
        if self._runs_forward(order) and (a == 1 or (a / c) ** min(len(fields), 100) > _ODDS):
            return order
        if a < c or not self._runs_forward(order):
            self._problem = f"The year may come first in {next(iter(self._open))}. {_ANY_ORDER}"
            return None
        message = (
            f"Dates such as {next(iter(self._open))} were read with the year last, but it could be "
            f"first. The option date_order={order} or date_order=ymd settles it."
        )
        self._columns.warn("assumed_date_order", message)
        return order

    def _runs_forward(self, order: DateOrder) -> bool:
        """Whether in this order no date of a row comes before its install date."""
        if (installed := self._columns.at.get("installed")) is None:
            return True
        moments = {cell: each.get(order, each.get(None)) for cell, each in self._readings.items()}
        starts = list(map(moments.get, installed.cells))
        return not any(
            start is not None and end is not None and end < start
            for part in ("failure_date", "end_date", "time")
            for start, end in zip(starts, map(moments.get, self._columns.cells(part)), strict=True)
        )

    def _is_swapped(self) -> bool:
        """A spreadsheet that expects the month first takes 03/04 for a date, and 23/04 for text."""
        taken = [cell for cell in self._readings if isinstance(cell, datetime)]
        if (given := self._columns.options.swapped_dates) is not None:
            return given
        changed = [cell for cell in taken if cell.day != cell.month]
        if not (changed and self._open) or any(cell.day > 12 for cell in taken):
            return False
        if any("dmy" in each and "mdy" in each for each in self._open.values()):
            return False
        is_sure = len(changed) >= _FEWEST_SWAPPED and len({cell.day for cell in changed}) > 2
        message = (
            f"In {listed(column.label for column in self._dated)}, dates such as "
            f"{next(iter(self._open))} are text, and all the others fall in the first 12 days of a "
            "month. A spreadsheet does that when it swaps day and month, "
            f"{'so they were swapped back' if is_sure else 'but they were read as they stand'}. "
            "Check one, and give the option swapped_dates=true or swapped_dates=false."
        )
        self._columns.warn("swapped_dates", message)
        self._columns.findings.options["swapped_dates"] = is_sure
        return is_sure
