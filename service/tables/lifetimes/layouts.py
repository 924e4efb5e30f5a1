"""Which layout a table of lives has, and which column plays each part in it."""

from typing import Literal

from service.tables import parts, vocabulary
from service.tables.columns import Columns
from service.tables.lifetimes.flags import assign_flags, is_flags
from service.tables.lifetimes.life_parts import CALENDAR, COUNT, PARTS, TIME, is_life
from service.tables.lifetimes.repeats import history_error, refuse_work_orders
from service.tables.lifetimes.rival_ages import prefers_dates
from service.tables.meanings import meaning_of, word_of
from service.tables.parts import is_age
from service.tables.profile import Column
from service.tables.table import TableError

Layout = Literal["ages", "intervals", "life_table", "dates"]


def settle(columns: Columns, is_joined: bool) -> Layout:
    """Give the columns their parts."""
    columns.require_header()
    has_bounds = _assign_bounds(columns)
    is_tally = _assign_tallies(columns)
    _assign_two_ages(columns)
    columns.assign(PARTS)
    at = columns.at
    for part, dated in (("failed", "failure_date"), ("time", "end_date")):
        if dated not in at and part in at and at[part].kind == "date":
            at[dated] = at.pop(part)
            columns.named |= {dated} if part in columns.named else set()
    if not is_tally and "survivor_time" not in at:
        assign_flags(columns)
    first = columns.all[0]
    is_type = first.has_few_categories and len(first.counts) <= 3
    if "unit" not in at and first in columns.spare() and first.is_codes and not is_type:
        at["unit"] = first
    if "time" in at and not is_joined:
        refuse_work_orders(columns)
    is_by_dates = _is_by_dates(columns, is_joined)
    _refuse_history_options(columns)
    if is_by_dates:
        return "dates"
    for part in ("installed", "end_date"):
        columns.explained.update([at.pop(part)] if part in at else [])
    if "failure_date" in at and not at.keys().isdisjoint(("failed", "censored")):
        columns.explained.add(at.pop("failure_date"))
    if is_tally:
        return "life_table"
    return "intervals" if has_bounds or "last_seen_working" in at else "ages"


def _refuse_history_options(columns: Columns) -> None:
    for name in ("replaced_values", "installed_at"):
        if getattr(columns.options, name):
            raise TableError(f"The option `{name}` is for a history: give layout=history with it.")


def _only(columns: Columns, *concepts: str) -> Column | None:
    found = [each for each in columns.spare() if each.heading.is_named(*concepts)]
    return found[0] if len(found) == 1 and found[0].holds_amounts else None


def _assign_bounds(columns: Columns) -> bool:
    """Two columns such as Left and Right, between which each failure lies."""
    at = columns.at
    if "time" in at or "last_seen_working" in at:
        return False
    low, high = _only(columns, "lower", "from"), _only(columns, "upper", "to")
    if not (low and high):
        return False
    pairs = zip(low.rough_numbers, high.rough_numbers, strict=True)
    ordered = [a <= b for a, b in pairs if a is not None and b is not None]
    others = [column for column in columns.spare() if column not in (low, high)]
    if 2 * sum(ordered) < len(ordered) or any(map(is_life, others)):
        return False
    is_open = any(
        cell == "" or str(cell).lower() in vocabulary.cells("unbounded") for cell in high.cells
    )
    says_so = any(meaning_of(word_of(c)) == "interval" for each in others for c in each.sample[:20])
    if not (is_open or says_so or low.heading.is_named("lower")):
        # With a flag, a start and a stop are more often the ages at entry and at exit.
        if any(map(is_flags, others)) and not any(map(_is_tally, others)):
            return False
        message = (
            f"Each failure was taken to lie between {low.label} and {high.label}, as "
            f"last_seen_working_column={low.label} would say. If {low.label} is the age at which "
            f"observation began, give entry_column={low.label}."
        )
        columns.warn("assumed_column", message)
    at["last_seen_working"], at["time"] = low, high
    for column in filter(TIME.suits, others):
        remedy = (
            f"entry_column={{}} or count_column={{}}, beside last_seen_working_column={low.label} "
            f"and time_column={high.label}"
        )
        columns.doubt(column, "ages at entry or counts of units", remedy)
    return True


def _is_tally(column: Column) -> bool:
    return column.heading.is_named("failures") and column.is_whole


def _rules_out_tallies(column: Column) -> bool:
    """A row with a count, a name or a status of its own is not one of a life table."""
    heading = column.heading
    is_status = heading.is_named("maybe_failed") or heading.key == "event"
    return COUNT.suits(column) or is_status or (parts.UNIT.suits(column) and column.is_unique)


def _assign_tallies(columns: Columns) -> bool:
    """A life table has a row for each age, and counts of failures and of survivors."""
    at = columns.at
    if at.keys().isdisjoint(("failures", "survivors", "at_risk")):
        if (
            not at.keys().isdisjoint(("failed", "censored", "count"))
            or columns.options.failed_values
        ):
            return False
        if "time" not in at and not any(map(TIME.suits, columns.spare())):
            return False
        if any(map(_rules_out_tallies, columns.spare())):
            return False
    found = {
        "failures": _only(columns, "failures") or _only(columns, "failed", "maybe_failures"),
        "survivors": _only(columns, "survivors") or _only(columns, "censored"),
        "at_risk": _only(columns, "at_risk"),
    }
    tallies = {part: c for part, c in found.items() if c and c.is_whole and part not in at}
    if at.keys().isdisjoint(found):
        if "failures" not in tallies:
            return False
        has_counts = not all(column.is_binary for column in tallies.values())
        is_plural = _is_tally(tallies["failures"])
        if not (is_plural or (len(tallies) > 1 and has_counts)):
            return False
        flags = (c for c in columns.spare() if c.heading.is_named("failed", "censored"))
        if is_plural and any(map(is_flags, flags)):
            return False
        if len(tallies) == 1:
            label = tallies["failures"].label
            message = (
                f"{label} was read as how many units failed at each age, which the option "
                f"failures_column={label} confirms. If each row is one unit, give ignore={label}."
            )
            columns.warn("assumed_column", message)
    at.update(tallies)
    if "failures" not in at:
        raise columns.missing("the counts of failures", "Give the option failures_column.")
    return True


def _assign_two_ages(columns: Columns) -> None:
    """The ages of failures in one column, and those of survivors in another."""
    at = columns.at
    if "survivor_time" in at or "failures" in at or "last_seen_working" in at:
        return
    amounts = [c for c in columns.spare() if is_age(c) and c.holds_amounts and not c.is_binary]
    is_timed = any(
        c.heading.is_named("age", "maybe_age")
        and c.filled == len(c.cells)
        and not c.heading.hints_at("failed")
        for c in amounts
    )
    failed = (
        [at["time"]]
        if "time" in at
        else [c for c in amounts if c.heading.hints_at("failed") or c.heading.is_named("failures")]
    )
    if len(failed) != 1 or ("time" not in at and is_timed):
        return
    for column in amounts:
        heading = column.heading
        is_list = heading.is_named("survivors", "censored") or heading.hints_at("censoring")
        fills_gaps = failed[0].filled < len(column.cells) and all(
            one != "" or other != ""
            for one, other in zip(failed[0].cells, column.cells, strict=True)
        )
        is_other_age = TIME.suits(column) and heading.hints_at("current", "removed")
        if column is not failed[0] and (
            (is_list and "time" not in at) or (fills_gaps and (is_list or is_other_age))
        ):
            at["time"], at["survivor_time"] = failed[0], column
            return


def _is_by_dates(columns: Columns, is_joined: bool) -> bool:
    at = columns.at
    is_asked = "time" not in columns.named and not columns.named.isdisjoint(CALENDAR)
    has_end = "failure_date" in at or "end_date" in at
    if "time" in at and not is_asked:
        may_choose = "installed" in at and has_end and "time" not in columns.named
        if not (may_choose and prefers_dates(columns)) and not (
            is_joined and _is_timed_log(columns)
        ):
            return False
    columns.explained.update([at.pop("time")] if "time" in at else [])
    _assign_plain_dates(columns, is_joined)
    if ("installed" in at or is_joined) and ("failure_date" in at or "end_date" in at):
        return True
    columns.findings.require_no_question()
    if error := history_error(columns):
        raise error
    if _assign_lone_numbers(columns):
        return False
    advice = {
        "time_column": "time_column for ages",
        "installed_column": "installed_column for install dates",
        "failure_date_column": "failure_date_column for failure dates",
    }
    remedy = f"Give the option {', or '.join(columns.unless_given(advice))}."
    raise columns.missing("ages, or else install and failure dates", remedy)


def _is_timed_log(columns: Columns) -> bool:
    """Beside a date, and with a register to give install dates, hours are those of the work."""
    has_date = "failure_date" in columns.at or any(c.kind == "date" for c in columns.spare())
    return has_date and not columns.at["time"].heading.hints_at("failed")


def _assign_plain_dates(columns: Columns, is_joined: bool) -> None:
    """Dates whose names say little, such as Start and Date."""
    at = columns.at
    spare = [c for c in columns.spare() if c.holds_moments and not c.heading.hints_at("future")]
    if "installed" not in at and not is_joined:
        has_end = "failure_date" in at or "end_date" in at
        starts = [column for column in spare if column.heading.hints_at("entry")]
        for column in starts if has_end else ():
            columns.doubt(column, "the dates on which units were new", "installed_column={}")
    elif "failure_date" not in at and "end_date" not in at and len(spare) == 1:
        is_flagged = not at.keys().isdisjoint(("failed", "censored"))
        part = "end_date" if is_flagged else "failure_date"
        at[part] = spare[0]
        if not (is_joined or is_flagged):
            message = (
                f"Each date in {spare[0].label} was taken as a failure. The option "
                f"failure_date_column={spare[0].label} confirms that; if some are not failures, "
                "add a column that says which are."
            )
            columns.warn("assumed_column", message)


def _assign_lone_numbers(columns: Columns) -> bool:
    """The only column of numbers holds the ages, whatever its name."""
    found = [
        c for c in columns.spare() if is_age(c) and not (c.is_row_number and len(columns.all) > 1)
    ]
    found = [column for column in found if not column.is_binary or len(columns.all) == 1]
    if len(found) != 1 or any(column.kind == "date" for column in columns.all):
        return False
    columns.at["time"] = found[0]
    if len(columns.all) > 1:
        message = (
            f"{found[0].label} is the only column of numbers, so it was read as the ages. "
            f"The option time_column={columns.option_value(found[0])} confirms that."
        )
        columns.warn("assumed_column", message)
    return True
