"""How to know the column that plays a part: by its name, checked against its contents."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from service.tables.profile import Column

Test = Callable[[Column], bool]


@dataclass(frozen=True)
class ColumnRule:
    """A column passing an earlier test beats any that passes only a later one."""

    tests: tuple[Test, ...]
    on_tie: Literal["ask", "warn", "first"] = "ask"
    may_be_label: bool = False
    """Whether the column may also be the group, the mode or a covariate."""

    def suits(self, column: Column) -> bool:
        return any(test(column) for test in self.tests)


def never(_: Column) -> bool:
    return False


def named(*concepts: str) -> Test:
    return lambda column: column.heading.is_named(*concepts)


def is_age(column: Column) -> bool:
    """Numbers, and not those of a repair, a warranty or a design."""
    return column.kind == "number" and not column.heading.hints_at("not_age")


def is_dated(column: Column, hint: str) -> bool:
    """Whether it holds dates of something that has happened, and its name has this hint."""
    heading = column.heading
    is_date = column.holds_moments or (column.kind == "empty" and heading.hints_at("date"))
    return heading.hints_at(hint) and not heading.hints_at("future") and is_date


def _names_units(column: Column) -> bool:
    """A column "Unit" may as well hold mm or hours."""
    is_measure = column.heading.hints_at("time_unit") and (
        column.is_measures or column.is_time_units
    )
    return not is_measure and column.kind != "empty"


def _hints_at_units(column: Column) -> bool:
    heading = column.heading
    if heading.unit or heading.hints_at("not_unit", "age", "date") or not heading.hints_at("unit"):
        return False
    return column.kind == "text" or (column.is_whole and (column.index == 0 or column.is_unique))


UNIT_TESTS: tuple[Test, ...] = (
    lambda column: column.heading.is_named("unit") and _names_units(column),
    lambda column: column.heading.is_named("maybe_unit") and _names_units(column),
    _hints_at_units,
)
UNIT = ColumnRule(UNIT_TESTS, on_tie="first", may_be_label=True)
COMPONENT = ColumnRule(
    (lambda column: column.heading.is_named("component") and bool(column.filled),),
    on_tie="first",
    may_be_label=True,
)
INSTALLED = ColumnRule(
    (
        named("installed"),
        never,
        lambda column: is_dated(column, "installed") and not column.heading.hints_at("removed"),
    )
)
