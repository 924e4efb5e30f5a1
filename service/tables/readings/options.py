"""What a caller may say about a table of readings of wear."""

from typing import Literal

from pydantic import ConfigDict, Field

from service.tables.options import RecordOptions
from service.tables.table import TableOptions
from solvers.fitting.reading import DateOrder, TimeUnit


class ReadingOptions(TableOptions):
    """How to turn a table into readings of wear."""

    model_config = ConfigDict(extra="forbid")

    arrangement: Literal["long", "wide"] | None = None
    """`long` for a row per reading; `wide` for a row per age or date, and a column per unit."""
    time_column: str | None = None
    """The column of ages or dates, by name or by number from 1, like every `_column` option."""
    unit_column: str | None = None
    """The column that names each unit, in a long table."""
    level_column: str | None = None
    """The column of readings, in a long table."""
    nominal_column: str | None = None
    """The column of what each unit read when it was new, in a long table."""
    installed_column: str | None = None
    """The column of dates on which units were new, in a long table."""
    installed_at: str | None = None
    """The date, or the meter reading, at which every unit was new."""
    ignore: list[str] = Field(default_factory=list)
    """Columns to leave out, separated by commas; it may be repeated."""
    where: list[str] = Field(default_factory=list)
    """Read only the rows with these cells, such as Site:North; it may be repeated."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2024."""
    swapped_dates: bool | None = None
    """Whether a spreadsheet swapped day and month in the cells that it took for dates."""
    time_unit: TimeUnit | None = None
    """The unit of ages that are worked out from dates, or converted; days by default."""


class SourceOptions(RecordOptions):
    """The same, in the form that the pieces shared with the other readers take."""

    arrangement: Literal["long", "wide"] | None = None
    level_column: str | None = None
    nominal_column: str | None = None

    @staticmethod
    def of(options: ReadingOptions) -> "SourceOptions":
        return SourceOptions(
            **{name: getattr(options, name) for name in ReadingOptions.model_fields}
        )
