"""What a fit says about the file that its records came from."""

from typing import Literal

from solvers.reading import TableReading
from solvers.schema import Frozen

TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
DateOrder = Literal["dmy", "mdy", "ymd"]


class EventType(Frozen):
    """The rows of one type in a history, such as the corrective work orders."""

    rows: int
    """How many there are."""
    effect: Literal["failure", "replacement", "end", "installation", "none"]
    """What each did to its unit. In a log of shocks, `failure` is a shock."""
    median_cost: float | None = None
    """The cost of a typical order; null if the table has no costs above 0."""
    mean_cost: float | None = None
    """The mean cost of an order, which is the figure that a model's costs stand for."""
    group_mean_costs: dict[str, float] = {}  # noqa: RUF012
    """The mean cost of an order in each group, if the units have groups."""


class RegisterReading(TableReading):
    """How a register of assets was read."""

    columns: dict[str, str]
    """The column that played each part."""


class Reading(TableReading):
    """How a table file was turned into records."""

    rows_used: int
    """How many rows went into the fit; `notes` accounts for any others."""
    columns: dict[str, str]
    """The column that played each part, such as {"time": "Age (h)"}."""
    time_unit: TimeUnit | None = None
    """The unit of ages that were worked out from dates, or converted; else null."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2024; null if there were none."""
    layout: Literal["ages", "intervals", "life_table", "dates", "history", "shocks"] | None = None
    """What a row of the table was taken to be."""
    event_types: dict[str, EventType] = {}  # noqa: RUF012
    """Each type of event in a history or a log, with its typical cost."""
    register_table: RegisterReading | None = None
    """How the register of assets was read, if one was joined to the table."""
