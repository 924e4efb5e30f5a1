"""Which layout a table of lives has, and which column plays each part in it."""

from typing import Literal

from service.tables.columns import Columns
from service.tables.lifetimes import age_layouts, date_layouts
from service.tables.lifetimes.flags import assign_flags
from service.tables.lifetimes.life_parts import CALENDAR, PARTS
from service.tables.lifetimes.repeats import history_error, refuse_work_orders
from service.tables.lifetimes.rival_ages import prefers_dates
from service.tables.table import TableError

Layout = Literal["ages", "intervals", "life_table", "dates"]


def settle(columns: Columns, is_joined: bool) -> Layout:
    """Give the columns their parts: first those that are known in pairs, then the others."""
    at = columns.at
    columns.require_header()
    has_bounds = age_layouts.assign_bounds(columns)
    is_tally = age_layouts.assign_tallies(columns)
    age_layouts.assign_two_ages(columns)
    date_layouts.assign_readings(columns)
    columns.assign(PARTS)
    for part, dated in (("failed", "failure_date"), ("time", "end_date")):
        if dated not in at and part in at and at[part].kind == "date":
            at[dated] = at.pop(part)
            columns.named |= {dated} if part in columns.named else set()
    if not is_tally and "survivor_time" not in at:
        assign_flags(columns)
    _assign_codes(columns)
    if "time" in at and not is_joined:
        refuse_work_orders(columns)
    is_by_dates = _is_by_dates(columns, is_joined)
    for name in ("replaced_values", "installed_at"):
        if getattr(columns.options, name):
            raise TableError(f"The option `{name}` is for a history: give layout=history with it.")
    _warn_of_inspections(columns, "end_date" if is_by_dates else "time")
    if is_by_dates:
        return "dates"
    age_layouts.warn_of_unknown_name(columns)
    is_flagged = not at.keys().isdisjoint(("failed", "censored"))
    for part in CALENDAR if is_flagged else ("installed", "end_date"):
        columns.explained.update([at.pop(part)] if part in at else [])
    if is_tally:
        return "life_table"
    return "intervals" if has_bounds or "last_seen_working" in at else "ages"


def _warn_of_inspections(columns: Columns, part: str) -> None:
    """A failure that an inspection found came before it."""
    at = columns.at
    is_flagged = not at.keys().isdisjoint(("failed", "censored")) and "last_seen_working" not in at
    if (
        is_flagged
        and part in at
        and part not in columns.named
        and at[part].heading.hints_at("readout")
    ):
        message = (
            f"Each failure was taken to have come at its {at[part].label}. If it was only found "
            "then, give the inspection before in last_seen_working_column, or flag it as Left."
        )
        columns.warn("assumed_column", message)


def _assign_codes(columns: Columns) -> None:
    """A first column of codes such as P-101 names the units, whatever it is called."""
    first = columns.all[0]
    is_type = first.has_few_categories and len(first.counts) <= 3
    if "unit" not in columns.at and first in columns.spare() and first.is_codes and not is_type:
        columns.at["unit"] = first


def _is_by_dates(columns: Columns, is_joined: bool) -> bool:
    """Whether ages are to be worked out. If not, `time` has a column when this returns."""
    at = columns.at
    if "time" in at:
        if not _gives_way_to_dates(columns, is_joined):
            return False
        columns.explained.add(at.pop("time"))
    date_layouts.assign_plain_dates(columns, is_joined)
    if ("installed" in at or is_joined) and ("failure_date" in at or "end_date" in at):
        return True
    if error := history_error(columns):
        raise error
    columns.findings.require_no_question()
    if age_layouts.assign_lone_numbers(columns):
        return False
    advice = {
        "time_column": "time_column for ages",
        "installed_column": "installed_column for install dates",
        "failure_date_column": "failure_date_column for failure dates",
    }
    remedy = f"Give the option {', or '.join(columns.unless_given(advice))}."
    if "installed" in at and not is_joined:
        remedy += " If the failures are in another file, send that, with this one as `register`."
    raise columns.missing("ages, or else install and failure dates", remedy)


def _gives_way_to_dates(columns: Columns, is_joined: bool) -> bool:
    at = columns.at
    if "time" in columns.named:
        return False
    if not columns.named.isdisjoint(CALENDAR):
        return True
    if "installed" in at and ("failure_date" in at or "end_date" in at):
        return at["installed"].holds_amounts or prefers_dates(columns)
    # Beside a date, and with a register to give install dates, hours are those of the work.
    has_date = "failure_date" in at or any(column.kind == "date" for column in columns.spare())
    return is_joined and has_date and not at["time"].heading.hints_at("life", "failed")
