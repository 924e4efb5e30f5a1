"""Columns of ages, in one unit whether the header, the cells or another column gives theirs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from service.tables import vocabulary
from service.tables.columns import Columns
from service.tables.dates import DAY, YEAR
from service.tables.numbers import Numbers, clock_hours, split_range, split_unit
from service.tables.profile import Column
from service.tables.rows import Rows
from service.tables.table import Cell, Row, TableError, listed

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": DAY,
    "weeks": 7 * DAY,
    "months": YEAR / 12,
    "years": YEAR,
}
Ages = dict[str, list[float | None]]


def read_ages(
    columns: Columns, parts: Sequence[str], may_be_open: Collection[str] = ()
) -> tuple[Ages, str | None]:
    """The ages in each part's column, and their unit if any had to be converted to it.

    The parts in `may_be_open` may hold "inf", and ages that are marked as those of survivors.
    """
    parts = [part for part in parts if part in columns.at]
    _require_one_unit(columns, parts)
    ages = {part: _values(columns, part, part in may_be_open) for part in parts}
    stated = next(filter(None, (columns.at[part].heading.unit for part in parts)), None)
    of_rows = _units_of_rows(columns, stated)
    units = {part: _units(columns.at[part], of_rows) for part in parts}
    found = {unit for each in units.values() for unit in each or () if unit} | {stated} - {None}
    target = columns.options.time_unit
    if target is None and len(found) < 2:
        if found:
            note_time_unit(columns, str(found.pop()), parts[0])
        return ages, None
    if not found:
        message = (
            "These are ages in no stated unit, and `time_unit` is for dates. Leave it out: the fit "
            "is in the file's own unit. A header such as Age (hours) names that unit."
        )
        raise columns.error(message, None, parts[0])
    names = sorted(map(str, found), key=lambda unit: SECONDS.get(unit, 0))
    if not SECONDS.keys() >= found:
        both = listed(dict.fromkeys([*names, *filter(None, [target])]))
        raise columns.error(f"Ages in {both} cannot be compared. Use one unit.", None, parts[0])
    goal = target or stated or names[0]
    for part in parts:
        each = units[part] or [None] * len(columns.rows)
        for index, (age, unit) in enumerate(zip(ages[part], each, strict=True)):
            if age is None:
                continue
            if not (unit := unit or stated or (names[0] if len(names) == 1 else None)):
                message = f"This age has no unit, and others are in {listed(names)}. Give it one."
                raise columns.error(message, columns.rows[index], part)
            ages[part][index] = age * (SECONDS[unit] / SECONDS[goal])
    if target is None:
        message = (
            f"The ages are in {listed(names)}. All were converted to {goal} by the calendar, and "
            "the fit is in that unit. The option `time_unit` confirms it, or chooses another."
        )
        columns.warn("mixed_units", message)
    note_time_unit(columns, goal, parts[0])
    return ages, goal


def note_time_unit(columns: Columns, unit: str, part: str) -> None:
    """The ages of all the tables that are read together must be in one unit."""
    if (others := columns.findings.measured_in.setdefault("time", unit)) != unit:
        remedy = ", or give the option `time_unit`" * (SECONDS.keys() >= {unit, others})
        raise _other_unit(columns, part, unit, others, remedy)


def read_ranges(columns: Columns, part: str) -> tuple[list[float | None], list[float | None]]:
    """The lower and the upper ends in a column of cells such as 100-200; None above ">200"."""
    column, ends = columns.at[part], []
    if column.heading.unit:
        note_time_unit(columns, column.heading.unit, part)
    for row, cell in zip(columns.rows, column.cells, strict=True):
        if (pair := split_range(str(cell))) is None:
            raise columns.error(f'"{cell}" is not a range of ages such as 100-200.', row, column)
        ends.append(Row(row.number, (pair[0] or "0", pair[1])))
    table = replace(columns.table, header=[column.label] * 2, body=Rows.of(ends))
    numbers = Numbers(table, (0, 1))
    lows, highs = ([numbers.read(row, at) for row in ends] for at in (0, 1))
    for row, low, high in zip(ends, lows, highs, strict=True):
        if low is None or (high is None and row.cells[1] != ""):
            raise columns.error("The ends of this range are not numbers.", row, column)
    for message in numbers.assumptions:
        columns.warn("assumed_decimal", message)
    return lows, highs


def ages_in(columns: Columns, part: str, unit: str | None) -> list[float | None]:
    """Ages that go with others in this unit. Nothing is converted."""
    column = columns.at[part]
    for own in (column.heading.unit, *(_unit_in(cell, column) for cell in column.counts)):
        if own and unit and own != unit:
            raise _other_unit(columns, part, own, unit)
    return columns.numbers(part)


def _require_one_unit(columns: Columns, parts: Sequence[str]) -> None:
    """Stop at "Age (h)" beside "Entry (days)": running hours and calendar days do not convert."""
    stated = [(part, unit) for part in parts if (unit := columns.at[part].heading.unit)]
    for part, unit in stated:
        if unit != stated[0][1]:
            raise _other_unit(columns, part, unit, stated[0][1])


def _other_unit(columns: Columns, part: str, own: str, others: str, remedy: str = "") -> TableError:
    message = f"These ages are in {own}, but the others are in {others}. Use one unit{remedy}."
    return columns.error(message, None, part)


def is_marked_survivor(cell: Cell) -> bool:
    """820+ and >820 are how books write a unit that was still working."""
    return isinstance(cell, str) and (cell.endswith("+") or cell.startswith(">"))


def _values(columns: Columns, part: str, may_be_open: bool) -> list[float | None]:
    def value(column: Column, row: Row) -> float:
        cell = row.cells[column.index]
        if isinstance(cell, str) and not cell.isdecimal():
            if may_be_open and cell.lower() in vocabulary.cells("unbounded"):
                return math.inf
            if is_marked_survivor(cell) and not may_be_open:
                raise columns.error(f'"{cell}" is not a number. Give it alone.', row, column)
            if (hours := clock_hours(cell)) is not None:
                return hours
        return columns.number(column, row)

    return columns.read(columns.at[part], value)


def _units_of_rows(columns: Columns, stated: str | None) -> list[str | None] | None:
    """From a column that holds nothing but units of age."""
    for column in columns.spare():
        is_named = column.heading.hints_at("time_unit")
        # Beside a header that states the unit, one unit throughout is that of something else.
        if stated and len(column.counts) == 1:
            continue
        if column.is_time_units and (is_named or all(len(str(c)) > 3 for c in column.counts)):
            columns.at.setdefault("time_unit", column)
    if "time_unit" not in columns.at:
        return None
    return [vocabulary.unit_named(str(cell)) for cell in columns.cells("time_unit")]


def _units(column: Column, of_rows: list[str | None] | None) -> list[str | None] | None:
    """Each row's unit; None if no row states one."""
    own = {cell: unit for cell in column.counts if (unit := _unit_in(cell, column))}
    if not own:
        return of_rows
    others = of_rows or [None] * len(column.cells)
    return [own.get(cell, other) for cell, other in zip(column.cells, others, strict=True)]


def _unit_in(cell: Cell, column: Column) -> str | None:
    if not isinstance(cell, str) or cell.isdecimal():
        return None
    if clock_hours(cell) is not None:
        return "minutes" if column.heading.unit == "minutes" and cell.count(":") == 1 else "hours"
    return split_unit(cell.removeprefix(">").removesuffix("+").strip())[1]
