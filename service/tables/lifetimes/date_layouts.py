"""Two columns whose difference is the age, where their names say little."""

from statistics import median

from service.tables.columns import Columns
from service.tables.dates import DAY
from service.tables.lifetimes.repeats import history_advice
from service.tables.parts import is_age
from service.tables.profile import Column, rough_moments

_LONGEST_REPAIR = 3 * DAY


def assign_readings(columns: Columns) -> None:
    """A meter's readings when each part was fitted, and when it failed or was taken off."""
    at = columns.at
    if not at.keys().isdisjoint(("time", "installed", "failure_date", "end_date")):
        return
    meters = [c for c in columns.spare() if is_age(c) and c.heading.hints_at("age")]
    starts = [column for column in meters if column.heading.hints_at("installed")]
    ends = {
        part: [c for c in meters if c not in starts and c.heading.hints_at(*hints)]
        for part, hints in (("failure_date", ["failed"]), ("end_date", ["removed", "current"]))
    }
    if len(starts) == 1 and any(ends.values()) and all(len(each) < 2 for each in ends.values()):
        at["installed"] = starts[0]
        at.update({part: each[0] for part, each in ends.items() if each})


def assign_plain_dates(columns: Columns, is_joined: bool) -> None:
    """Dates with names such as Start and End, Date in and Date out, or just Date."""
    at = columns.at
    spare = [c for c in columns.spare() if c.holds_moments and not c.heading.hints_at("future")]
    end = at.get("failure_date") or at.get("end_date")
    if "installed" not in at and not is_joined:
        if len(pair := [*spare, *filter(None, [end])]) == 2:
            _assign_start(columns, pair[0], pair[1])
        for column in spare if end and "installed" not in at else ():
            if column.heading.hints_at("entry"):
                columns.doubt(column, "the dates on which units were new", "installed_column={}")
    elif end is None and len(spare) == 1:
        is_flagged = not at.keys().isdisjoint(("failed", "censored"))
        at["end_date" if is_flagged else "failure_date"] = spare[0]
        if not (is_joined or is_flagged):
            message = (
                f"Each date in {spare[0].label} was taken as a failure. The option "
                f"failure_date_column={spare[0].label} confirms that; if some are not failures, "
                "add a column that says which are."
            )
            columns.warn("assumed_column", message)


def _assign_start(columns: Columns, start: Column, end: Column) -> None:
    """Unless the two are the start and the end of a repair, they are those of a life."""
    rows = zip(*rough_moments([start, end], columns.options.date_order), strict=True)
    spans = [last - first for first, last in rows if first is not None and last is not None]
    if not spans or min(spans) < 0 or start.filled < len(start.cells):
        return
    has_orders = columns.has_named("order")
    if has_orders or median(spans) <= _LONGEST_REPAIR or start.heading.hints_at("failed"):
        raise columns.like_history(
            "This looks like a history, with the start and the end of each repair in "
            f"{start.label} and {end.label}. {history_advice(columns)} If {start.label} is when "
            f"each unit was new, give installed_column={columns.option_value(start)}."
        )
    columns.at["installed"] = start
    if end not in columns.at.values():
        columns.at["end_date"] = end
    message = (
        f"Each life was taken to run from {start.label} to {end.label}, which the option "
        f"installed_column={columns.option_value(start)} confirms. If units were not new then, add "
        f"their install dates, and give entry_column={columns.option_value(start)}."
    )
    columns.warn("assumed_column", message)
