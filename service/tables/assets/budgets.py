"""A sheet with the limits of each year or period."""

from itertools import pairwise
from typing import Any

from service.tables.assets.fields import money, warn_of_unused
from service.tables.columns import Columns
from service.tables.parts import ColumnRule, named

# A period's number in this range is a calendar year.
_YEARS = range(1900, 2200)
_PARTS = {
    "period": ColumnRule((named("budget_period"),), on_tie="first"),
    "budget": ColumnRule((named("budget"),), on_tie="first"),
    "max_replacements": ColumnRule((named("max_replacements"),), on_tie="first"),
}


def limits_in(columns: Columns) -> dict[str, Any]:
    """`periods`, and whichever it has of `first_year`, `budget` and `max_replacements`."""
    columns.assign(_PARTS)
    if "budget" not in columns.at and "max_replacements" not in columns.at:
        raise columns.missing("the budgets", "Name that column Budget.")
    order, fields = list(range(len(columns.rows))), dict[str, Any]()
    if "period" in columns.at and columns.at["period"].kind == "number":
        numbers = _filled(columns, "period")
        order.sort(key=numbers.__getitem__)
        for before, at in pairwise(order):
            if numbers[at] != numbers[before] + 1:
                message = f"{numbers[at]:g} follows {numbers[before]:g}. Give each period one row."
                raise columns.error(message, columns.rows[at], "period")
        if numbers[order[0]] in _YEARS:
            fields["first_year"] = int(numbers[order[0]])
    for part in ("budget", "max_replacements"):
        if part in columns.at:
            values = _filled(columns, part)
            fields[part] = [values[at] for at in order]
    warn_of_unused(columns)
    return fields | {"periods": len(order)}


def _filled(columns: Columns, part: str) -> list[float]:
    values, read = [], money if part == "budget" else Columns.numbers
    for row, value in zip(columns.rows, read(columns, part), strict=True):
        if value is None or value < 0:
            raise columns.error("Give a number here, of 0 or more.", row, part)
        values.append(value)
    return values
