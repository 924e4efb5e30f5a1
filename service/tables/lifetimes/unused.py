"""Columns with no part in a table of lives, which could change the fit if they had one."""

from collections.abc import Sequence

from service.tables.audit import holds_figures, resembles
from service.tables.columns import Columns
from service.tables.lifetimes.flags import has_survivor_words, is_flags
from service.tables.lifetimes.layouts import Layout
from service.tables.lifetimes.life import Life
from service.tables.lifetimes.life_parts import TIME
from service.tables.profile import Column

_SAYS_WHO_FAILED = ("failed", "censored", "failure_date", "failures", "survivor_time")
_FEWEST_ROWS = 4
"""In a shorter table, any numbers can look like anything."""


def ask_about_spare(columns: Columns, layout: Layout) -> None:
    """Stop at a column whose name suggests that it matters."""
    at = columns.at
    is_told = layout == "intervals" and at["time"].filled < len(columns.rows)
    is_told = is_told or not at.keys().isdisjoint(_SAYS_WHO_FAILED)
    for column in columns.unexplained():
        heading, is_figures = column.heading, holds_figures(column)
        if (
            is_figures
            and "entry" not in at
            and (heading.hints_at("entry") or resembles(column, "entry", "entryage", "entrytime"))
        ):
            remedy = "entry_column={}"
            if "last_seen_working" not in at and heading.is_named("from"):
                remedy += (
                    ", or last_seen_working_column={} for the last inspection before a failure"
                )
            columns.doubt(column, "the ages or dates at which observation began", remedy)
        elif (
            is_figures
            and "last_seen_working" not in at
            and (heading.hints_at("inspection") or heading.key in ("left", "lower", "lowerbound"))
        ):
            what = "the last inspection before each failure"
            columns.doubt(column, what, "last_seen_working_column={}")
        elif not is_told and _may_say_who_failed(column):
            remedy = "failed_column={}, with `failed_values` for the cells that mean a failure"
            if column.is_whole and len(column.counts) > 2:
                remedy += "; or for a life table's counts, failures_column and survivors_column"
            columns.doubt(column, f"which units failed ({column.common(4)})", remedy)
        elif _may_count(columns, column) and (
            heading.hints_at("count") or resembles(column, "quantity")
        ):
            columns.doubt(column, "counts of units", "count_column={}")
    _doubt_count(columns)
    columns.findings.require_no_question()


def _may_count(columns: Columns, column: Column) -> bool:
    """Whole numbers, in a table whose rows are not already counted or named."""
    return column.is_whole and columns.at.keys().isdisjoint(("count", "failures", "unit"))


def _may_say_who_failed(column: Column) -> bool:
    heading = column.heading
    if column.kind == "text":
        is_sides = {str(cell).lower() for cell in column.sample} & {"left", "l", "i"}
        is_few = len(column.counts) < 20
        if is_few and heading.is_named("event_type") and len(column.counts) > 1:
            return True
        return (is_flags(column) and not is_sides) or (is_few and has_survivor_words(column))
    is_named = heading.hints_at("censoring", "failed", "status") or heading.is_named("event_type")
    return is_flags(column) or is_named


def _doubt_count(columns: Columns) -> None:
    """A row that names one unit hardly stands for many."""
    count, unit = columns.at.get("count"), columns.at.get("unit")
    if count is None or "count" in columns.named or count.heading.is_named("count"):
        return
    if min(count.numbers) > 1 and len(count.cells) >= _FEWEST_ROWS:
        message = (
            f"{count.label} was read as how many units each row stands for. The option "
            f"count_column={columns.option_value(count)} confirms that; if it is something else, "
            f"such as a speed, give ignore={count.label}."
        )
        if unit and unit.is_unique:
            columns.ask(message.replace("was read as", "may be").replace("confirms", "says"), count)
        else:
            columns.warn("assumed_column", message)


def warn_of_spare(columns: Columns, lives: Sequence[Life]) -> None:
    """Warn of a column whose contents suggest that it matters."""
    own = [life for life in lives if life.columns is columns]
    for column in columns.unexplained():
        if found := _suspicion(columns, column, own):
            what, option = found
            message = (
                f"{column.label} was not used, but may hold {what}. If so, give the option "
                f"{option.replace('{}', columns.option_value(column))}; if not, "
                f"ignore={column.label}."
            )
            columns.warn("unused_column", message, column)


def _suspicion(columns: Columns, column: Column, lives: Sequence[Life]) -> tuple[str, str] | None:
    """What the column may hold, and the option that would use it."""
    at, heading = columns.at, column.heading
    if column.kind == "date":
        if heading.hints_at("future") or (
            len(column.counts) == 1 and column.filled == len(column.cells)
        ):
            return None
        if "installed" in at and "end_date" not in at:
            survivors = (life.at for life in lives if not life.fields["failed"])
            if any(column.cells[index] != "" for index in survivors):
                return "the dates on which working units were removed", "end_date_column={}"
        return None
    if column.kind == "text":
        if (
            at.keys().isdisjoint(_SAYS_WHO_FAILED)
            and has_survivor_words(column)
            and not columns.title
        ):
            return "which units failed", "failed_column={} with `failed_values`"
        return None
    if TIME.suits(column) and "time" not in columns.named and not columns.title:
        return "the ages that matter more", "time_column={}"
    if column.is_row_number or len(column.cells) < _FEWEST_ROWS or heading.hints_at("cost"):
        return None
    is_plain = not heading.aside and not column.is_binary and not column.holds_moments
    is_id = column.index == 0 and column.is_unique
    if (
        is_plain
        and _may_count(columns, column)
        and column.filled == len(column.cells)
        and not is_id
    ):
        return "counts of units, or weights", "count_column={}"
    if is_plain and "entry" not in at and "time" in at and 0 in column.numbers:
        pairs = ((column.rough_numbers[life.at], life.fields["time"]) for life in lives)
        if len(column.counts) > 3 and all(entry is None or entry <= age for entry, age in pairs):
            return "the ages at which observation began", "entry_column={}"
    return None
