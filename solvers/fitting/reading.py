"""What a fit says about the file that its records came from."""

from typing import Literal

from solvers.reading import TableReading

TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
DateOrder = Literal["dmy", "mdy", "ymd"]


class Reading(TableReading):
    """How a table file was turned into records."""

    rows_used: int
    """How many rows went into the fit; `notes` accounts for any others."""
    columns: dict[str, str]
    """The column that played each part, such as {"time": "Age (h)"}."""
    time_unit: TimeUnit | None = None
    """The unit of ages that were worked out from dates; null if the file gave ages."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2024; null if there were none."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out, in words."""
