"""What a caller may say about how a table becomes records."""

from collections.abc import Iterable
from typing import Literal

from pydantic import ConfigDict, Field

from service.tables.table import TableOptions
from solvers.fitting.reading import DateOrder, TimeUnit


class RecordOptions(TableOptions):
    """How to turn a table into records."""

    model_config = ConfigDict(extra="forbid")

    layout: Literal["lives", "history"] | None = None
    """`history` for a row per work order or other event; `lives` confirms a row per life."""
    register_sheet: str | None = None
    """The sheet that lists every asset, to be joined by id to the failures in `sheet`."""
    ignore: list[str] = Field(default_factory=list)
    """Columns to leave out, separated by commas; it may be repeated."""
    where: list[str] = Field(default_factory=list)
    """Read only the rows with these cells, such as Status:Closed,Done; it may be repeated."""
    duplicates: Literal["keep", "drop"] | None = None
    """What to do with rows that repeat another in every cell."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2024."""
    swapped_dates: bool | None = None
    """Whether a spreadsheet swapped day and month in the cells that it took for dates."""
    time_unit: TimeUnit | None = None
    """The unit of ages that are worked out from dates, or converted; days by default."""
    observed_from: str | None = None
    """When record-keeping began, such as 2015-01-01. Units already in service enter late."""
    observed_until: str | None = None
    """When the records end, such as 2024-12-31, for units that have no end of their own."""
    installed_at: str | None = None
    """For a history: the date or the meter reading at which every unit was new, such as 0."""
    failed_values: list[str] = Field(default_factory=list)
    """The flags or event types that mean a failure, or a shock, separated by commas."""
    replaced_values: list[str] = Field(default_factory=list)
    """For a history: the event types that renew a unit that had not failed."""
    time_column: str | None = None
    """The column of ages or dates, by name or by number from 1, like every `_column` option."""
    installed_column: str | None = None
    """The column of dates on which units were new."""
    unit_column: str | None = None
    """The column that names each unit or asset."""
    component_column: str | None = None
    """The column that names a part of the asset. Each part has lives of its own."""
    event_column: str | None = None
    """The column of event types; for shocks, it may be 1 for a shock and 0 for a unit's end."""
    end_column: str | None = None
    """The column of ages, dates or readings at which each unit's observation ended."""
    cost_column: str | None = None
    """For a history: the column of each order's cost."""
    group_column: str | None = None
    """The column of types or other groups. Each is fitted on its own."""


class LifetimeOptions(RecordOptions):
    """How to turn a table into lifetime records."""

    failed_column: str | None = None
    """The column that says whether a unit failed."""
    censored_column: str | None = None
    """The column that says whether a unit did not fail."""
    entry_column: str | None = None
    """The column of ages, or dates, at which observation began."""
    last_seen_working_column: str | None = None
    """The column of ages, or dates, of the last inspection before a failure was found."""
    count_column: str | None = None
    """The column that says how many units a row stands for."""
    failure_date_column: str | None = None
    """The column of failure dates, empty for survivors."""
    end_date_column: str | None = None
    """The column of dates on which units were removed or last seen."""
    survivor_time_column: str | None = None
    """The column of survivors' ages, where `time_column` has only those of failures."""
    failures_column: str | None = None
    """For a life table: the column of how many units failed at each age."""
    survivors_column: str | None = None
    """For a life table: the column of how many units left unfailed at each age."""
    at_risk_column: str | None = None
    """For a life table: the column of how many units reached each age."""
    mode_column: str | None = None
    """The column of failure modes. Each is fitted with the others as survivors."""
    covariate_columns: list[str] = Field(default_factory=list)
    """Columns of numbers or categories that lengthen or shorten life, separated by commas."""


class EventOptions(RecordOptions):
    """How to turn a table into an event log."""

    damage_column: str | None = None
    """The column of each shock's own damage."""
    running_total: bool | None = None
    """Whether that column holds each unit's damage so far, and not what one shock added."""
    gaps: bool | None = None
    """Whether the times are those since each unit's previous row, and not its ages."""
    start_column: str | None = None
    """The column of ages, or dates, at which each unit's observation began."""


def items_of(option: Iterable[str]) -> list[str]:
    """What a list option names. An item may have a comma of its own, so each whole counts too."""
    found = (item.strip() for each in option for item in (each, *each.split(",")))
    return list(dict.fromkeys(found))


def words_in(option: Iterable[str]) -> list[str]:
    """The items of a list option that has no comma or space within an item."""
    return " ".join(option).replace(",", " ").split()
