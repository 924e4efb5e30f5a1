"""Columns with no part in a table of lives, which could change the fit if they had one."""

import math
from collections.abc import Sequence

from service.tables import vocabulary
from service.tables.audit import holds_figures, resembles
from service.tables.columns import Columns
from service.tables.lifetimes.flags import has_survivor_words, is_flags
from service.tables.lifetimes.layouts import Layout
from service.tables.lifetimes.life import Life
from service.tables.lifetimes.life_parts import TIME
from service.tables.meanings import word_of
from service.tables.profile import Column, rough_moments

_SAYS_WHO_FAILED = ("failed", "censored", "failure_date", "failures", "survivor_time")
_FLAGS_OPTION = "failed_column={}, with `failed_values` for the cells that mean a failure"
_FEWEST_ROWS = 4
"""In a shorter table, any numbers can look like anything."""
_MOST_FLAGS = 20
Suspicion = tuple[str, str]
"""What a column may hold, and the option that would use it, with {} for its name."""


def ask_about_spare(columns: Columns, layout: Layout) -> None:
    """Stop at a column whose name, or whose words, say that it matters."""
    at = columns.at
    is_told = layout == "intervals" and "" in at["time"].cells
    is_told = is_told or not at.keys().isdisjoint(_SAYS_WHO_FAILED)
    for column in columns.unexplained():
        if not is_told and "unit" in at and _counts_failures(column):
            message = (
                "This counts each unit's failures, and a fit needs the age at each. Give a row for "
                "each failure, with its date or meter reading, and the option layout=history. Only "
                f"if every row is one life that ended in failure, give ignore={column.label}."
            )
            columns.ask(message, column)
        elif found := _by_name(columns, column, is_told):
            columns.doubt(column, *found)
    _doubt_count(columns)
    columns.findings.require_no_question()


def _counts_failures(column: Column) -> bool:
    return column.heading.is_named("failures") and column.is_whole and not column.is_binary


def _by_name(columns: Columns, column: Column, is_told: bool) -> Suspicion | None:
    at, heading = columns.at, column.heading
    is_entry = heading.hints_at("entry") or resembles(column, "entry", "entryage", "entrytime")
    if holds_figures(column) and "entry" not in at and is_entry:
        remedy = "entry_column={}"
        if "last_seen_working" not in at and heading.is_named("from"):
            remedy += ", or last_seen_working_column={} for the last inspection before a failure"
        return "the ages or dates at which observation began", remedy
    is_bound = heading.hints_at("inspection") or heading.key in ("left", "lower", "lowerbound")
    if holds_figures(column) and "last_seen_working" not in at and is_bound:
        return "the last inspection before each failure", "last_seen_working_column={}"
    if not is_told and _may_say_who_failed(column):
        remedy = _FLAGS_OPTION
        if column.is_whole and len(column.counts) > 2:
            remedy += "; or for a life table's counts, failures_column and survivors_column"
        elif is_flags(column):
            remedy += "; or censored_column={} if it marks the survivors"
        return f"which units failed ({column.common(4)})", remedy
    if _may_count(columns, column) and (heading.hints_at("count") or resembles(column, "quantity")):
        return "counts of units", "count_column={}"
    return None


def _may_count(columns: Columns, column: Column) -> bool:
    """Whole numbers, in a table whose rows are not already counted or named."""
    return column.is_whole and columns.at.keys().isdisjoint(("count", "failures", "unit"))


def _may_say_who_failed(column: Column) -> bool:
    heading = column.heading
    if column.kind != "text":
        is_named = heading.hints_at("censoring", "failed", "status")
        return is_flags(column) or is_named or heading.is_named("event_type")
    if len(column.counts) > _MOST_FLAGS:
        return False
    words = {word_of(cell) for cell in column.counts}
    if is_flags(column):
        # Left and right may be sides, and L and S sizes.
        return words.isdisjoint({"left", "l", "i"})
    says_failed = any(len(word) > 2 and word in vocabulary.cells("failed") for word in words)
    is_typed = len(words) > 1 and (says_failed or heading.is_named("event_type"))
    return is_typed or has_survivor_words(column)


def _doubt_count(columns: Columns) -> None:
    """A vague name such as n, above numbers none of which is 1, may be a speed or a size."""
    count, unit = columns.at.get("count"), columns.at.get("unit")
    if count is None or "count" in columns.named or count.heading.is_named("count"):
        return
    if min(count.numbers) > 1 and len(count.cells) >= _FEWEST_ROWS:
        remedy = "count_column={}"
        if unit and unit.is_unique:
            columns.doubt(count, "how many units each row stands for", remedy)
            return
        message = (
            f"{count.label} was read as how many units each row stands for. The option "
            f"{remedy.format(columns.option_value(count))} confirms that; if it is something else, "
            f"such as a speed, give ignore={count.label}."
        )
        columns.warn("assumed_column", message)


def warn_of_spare(columns: Columns, lives: Sequence[Life]) -> None:
    """Warn of a column whose contents suggest that it matters."""
    own = [life for life in lives if life.columns is columns]
    checks = {"date": _as_dates, "text": _as_words, "number": _as_numbers}
    for column in columns.unexplained():
        if found := checks[column.kind](columns, column, own):
            what, option = found
            message = (
                f"{column.label} was not used, but may hold {what}. If so, give the option "
                f"{option.replace('{}', columns.option_value(column))}; if not, "
                f"ignore={column.label}."
            )
            columns.warn("unused_column", message, column)


def _as_dates(columns: Columns, column: Column, lives: Sequence[Life]) -> Suspicion | None:
    heading = column.heading
    is_constant = len(column.counts) == 1 and column.filled == len(column.cells)
    if "installed" not in columns.at or heading.hints_at("future") or is_constant:
        return None
    if "end_date" in columns.at and not heading.hints_at("removed"):
        return None
    if heading.hints_at("failed") and "failure_date" in columns.at:
        return "further failures of the same units", "layout=history, with a row for each failure"
    own, installed = rough_moments([column, columns.at["installed"]], columns.options.date_order)
    survivors = (life.at for life in lives if not life.fields["failed"])
    if any((own[at] or -math.inf) > (installed[at] or 0) for at in survivors):
        return "the dates on which working units were removed", "end_date_column={}"
    return None


def _as_words(columns: Columns, column: Column, lives: Sequence[Life]) -> Suspicion | None:
    at = columns.at
    if at.keys().isdisjoint(_SAYS_WHO_FAILED) and not columns.title:
        is_status = column.heading.hints_at("status") and len(column.counts) > 1
        if is_status or has_survivor_words(column):
            return f"which units failed ({column.examples()})", _FLAGS_OPTION
    if "installed" in at and len(column.counts) <= _MOST_FLAGS:
        gone = {cell for cell in column.counts if vocabulary.heading(str(cell)).hints_at("removed")}
        ends = columns.cells("end_date")
        running = (life.at for life in lives if not life.fields["failed"] and ends[life.at] == "")
        if word := next((column.cells[at] for at in running if column.cells[at] in gone), None):
            what = f'units that are gone ("{word}"), and that were counted as still in service'
            return what, "end_date_column for a column with the dates of their removal"
    return None


def _as_numbers(columns: Columns, column: Column, lives: Sequence[Life]) -> Suspicion | None:
    at, heading = columns.at, column.heading
    if "time" in at and heading.hints_at("installed") and heading.hints_at("age"):
        what = "the meter's reading when each unit was new"
        return what, f"installed_column={{}}, with end_date_column={at['time'].label}"
    if TIME.suits(column) and "time" not in columns.named and not columns.title:
        return "the ages that matter more", "time_column={}"
    is_id = column.is_row_number or (column.index == 0 and column.is_unique)
    is_other = heading.aside or heading.hints_at("cost") or column.holds_moments
    if is_id or is_other or column.is_binary:
        return None
    if _may_count(columns, column) and column.filled == len(column.cells):
        return "counts of units, or weights", "count_column={}"
    is_varied = len(column.counts) >= _FEWEST_ROWS and 0 in column.numbers
    if "entry" not in at and "time" in at and is_varied:
        pairs = ((column.rough_numbers[life.at], life.fields["time"]) for life in lives)
        if all(entry is None or entry <= age for entry, age in pairs):
            return "the ages at which observation began", "entry_column={}"
    return None
