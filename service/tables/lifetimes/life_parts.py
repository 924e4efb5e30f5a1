"""How to know each column of a table of lives."""

from service.tables import parts, vocabulary
from service.tables.lifetimes.flags import is_flags
from service.tables.parts import ColumnRule, is_age, is_dated, named, never
from service.tables.profile import Column

CALENDAR = ("installed", "failure_date", "end_date")
OPTION_PARTS = {
    f"{part}_column": part
    for part in (
        *("unit", "component", "time", "failed", "censored", "entry", "last_seen_working", "count"),
        *("survivor_time", "failures", "survivors", "at_risk", *CALENDAR),
    )
}


def is_life(column: Column) -> bool:
    is_other = column.heading.hints_at("not_age") or column.kind == "date"
    return column.heading.is_named("age") and not is_other


def _hints_at_life(column: Column) -> bool:
    heading = column.heading
    is_other = heading.hints_at("entry", "installed", "inspection", "count", "date")
    is_named = heading.hints_at("age") or heading.is_named("meter") or bool(heading.unit)
    is_amount = is_age(column) and column.holds_amounts and not column.is_binary
    return is_amount and is_named and not is_other


def _is_failure_date(column: Column) -> bool:
    heading = column.heading
    is_dated_flag = heading.is_named("failed", "maybe_failed") and column.kind == "date"
    return heading.is_named("failure_date") or is_dated_flag


def _is_end_date(column: Column) -> bool:
    heading = column.heading
    if heading.is_named("age", "maybe_age", "to"):
        return column.kind == "date" and not heading.hints_at("failed")
    return heading.is_named("end_date") and not is_flags(column)


def _may_be_count(column: Column) -> bool:
    """Not "n (rpm)", "Frequency (Hz)" or a column N that numbers the rows."""
    heading, aside = column.heading, vocabulary.heading(column.heading.aside)
    is_measured = bool(aside.text) and not aside.hints_at("per_piece")
    is_numbering = column.is_row_number and column.numbers == sorted(column.numbers)
    return heading.is_named("maybe_count") and column.is_whole and not (is_measured or is_numbering)


TIME = ColumnRule(
    (is_life, lambda c: c.heading.is_named("maybe_age") and is_age(c), _hints_at_life)
)
ENTRY = ColumnRule((named("entry"),))
COUNT = ColumnRule((named("count"), _may_be_count))
END_DATE = ColumnRule(
    (_is_end_date, named("status_date"), lambda column: is_dated(column, "removed"))
)
PARTS = {
    "installed": parts.INSTALLED,
    "failure_date": ColumnRule(
        (_is_failure_date, never, lambda column: is_dated(column, "failed"))
    ),
    "end_date": END_DATE,
    "entry": ENTRY,
    "last_seen_working": ColumnRule(
        (
            named("last_seen_working"),
            lambda column: column.heading.is_named("last_inspected") and column.kind != "date",
        )
    ),
    "count": COUNT,
    "unit": parts.UNIT,
    "component": parts.COMPONENT,
    "time": TIME,
}
