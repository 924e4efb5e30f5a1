"""Which columns of a table hold the ages, the units and the readings of wear."""

from service.tables import parts
from service.tables.columns import Columns
from service.tables.measures import units_in_cells
from service.tables.parts import ColumnRule, never
from service.tables.profile import Column, is_figure
from service.tables.table import listed
from service.tables.unit_logs import is_event_date

OPTION_PARTS = {f"{p}_column": p for p in ("time", "unit", "level", "nominal", "installed")}


def _is_nominal(column: Column) -> bool:
    return column.holds_measurements and column.heading.hints_at("nominal")


def _holds_readings(column: Column) -> bool:
    """Under any name. A few cells such as "11 kV" and "33 kV" are categories."""
    is_category = column.has_few_categories or len(column.counts) == 1
    return column.kind == "number" or (column.holds_measurements and not is_category)


def _is_other_figure(column: Column) -> bool:
    """Such as a limit, a mean or a temperature."""
    return column.heading.hints_at("threshold", "cost") or _is_nominal(column)


def _is_age(column: Column) -> bool:
    heading = column.heading
    is_named = heading.is_named("age", "shock_time", "maybe_age", "maybe_shock_time")
    return parts.is_age(column) and (is_named or bool(heading.unit) or heading.hints_at("age"))


def _is_level(column: Column) -> bool:
    is_named = column.heading.hints_at("wear") and not _is_other_figure(column)
    return is_named and column.holds_measurements


_TIME = ColumnRule(
    (
        lambda column: _is_age(column) and not column.heading.hints_at("wear"),
        lambda column: column.heading.is_named("date") or is_event_date(column),
        lambda column: column.holds_moments and not parts.INSTALLED.suits(column),
        _is_age,
    ),
    on_tie="warn",
)
_UNIT = ColumnRule(
    (
        *(lambda c, test=test: test(c) and not c.is_unique for test in parts.UNIT_TESTS),
        lambda column: column.heading.is_named("component") and not column.is_unique,
        lambda column: parts.UNIT_TESTS[0](column) and column.kind == "text",
    ),
    on_tie="warn",
)
_LONG = {
    "nominal": ColumnRule((_is_nominal,)),
    "level": ColumnRule(
        (_is_level, never, lambda c: _holds_readings(c) and not _is_other_figure(c))
    ),
}


def assign_parts(columns: Columns, arrangement: str | None) -> list[Column]:
    """Give the columns their parts. For a wide table, the result has the column of each unit."""
    _refuse_a_column_per_age(columns)
    columns.assign({"time": _TIME})
    if "time" not in columns.at:
        raise columns.missing("the ages or dates of the readings", "Give the option time_column.")
    is_named = not columns.named.isdisjoint(("unit", "level", "nominal", "installed"))
    if arrangement == "wide" and is_named:
        raise columns.error("In a wide table each column is a unit, so name only the time_column.")
    if arrangement != "wide" and "unit" not in columns.at:
        columns.assign({"unit": _UNIT})
        _find_unnamed_units(columns)
    figures = [each for each in columns.spare() if _holds_readings(each) and each.filled]
    if arrangement == "wide" or not (arrangement or is_named or "unit" in columns.at):
        units = _unit_columns(columns, figures, is_asked=arrangement == "wide")
        if len(units) > 1 or (units and arrangement):
            columns.at |= {f"level {each.label}": each for each in units}
            _require_header(columns)
            return units
    if columns.at["time"].holds_moments or columns.at["time"].heading.hints_at("date"):
        columns.assign({"installed": parts.INSTALLED})
    columns.explained.update(each for each in figures if _numbers_the_rows(each))
    counters = {each for each in columns.explained if each not in columns.ignored}
    columns.ignored |= counters
    columns.assign(_LONG)
    columns.ignored -= counters
    if "level" not in columns.at:
        raise columns.missing("the readings", "Give the option level_column.")
    _require_header(columns)
    return []


def audit_columns(columns: Columns) -> None:
    """Say what was left out that could change the fit."""
    for column in list(columns.unexplained()):
        name = columns.option_value(column)
        if column.is_measures and len(column.counts) > 1:
            columns.ask(f"The readings are in {column.examples()}. Use one unit.", column)
        elif column.kind == "text" and column.has_few_categories:
            message = (
                f"{column.label} has a few values, {column.common(4)}, and all were fitted as one. "
                f"The option where={name}:VALUE reads only the rows with that value; "
                f"ignore={column.label} says that it does not matter."
            )
            columns.warn("unused_categories", message, column)
        elif column.kind in ("number", "date") and not _numbers_the_rows(column):
            message = (
                f"{column.label} was not used. If it holds the readings, the ages or when units "
                f"were new, name it in a `_column` option; if not, give ignore={column.label}."
            )
            columns.warn("unused_column", message, column)


def _numbers_the_rows(column: Column) -> bool:
    return column.is_row_number and column.index == 0 and not _is_level(column)


def _require_header(columns: Columns) -> None:
    """Units may well be named by numbers, if the ages have a name."""
    levels = {part: each for part, each in columns.at.items() if part.startswith("level ")}
    names = [each.name for each in levels.values() if is_figure(each.name)]
    if names and not is_figure(columns.at["time"].name):
        return
    columns.require_header()


def _refuse_a_column_per_age(columns: Columns) -> None:
    first, *others = columns.all
    is_turned = len(others) > 2 and all(is_figure(each.name) for each in others)
    if is_turned and first.kind == "text" and "time" not in columns.at:
        message = (
            "This table seems to have a row for each unit, and a column for each age or date. "
            "Transpose it, so that each unit has a column."
        )
        raise columns.error(message)


def _find_unnamed_units(columns: Columns) -> None:
    """Where ages recur, a column whose values tell those rows apart names the units."""
    times = columns.cells("time")
    if "unit" in columns.at:
        return
    spare = [each for each in columns.spare() if each.filled == len(times) and not _is_level(each)]
    recur = (
        len(set(times)) < len(times) or sum(each.kind == "number" for each in columns.spare()) < 2
    )
    for column in spare if recur else ():
        is_name = (column.kind == "text" and not column.is_measures) or column.is_whole
        is_key = len(set(zip(column.cells, times, strict=True))) >= 0.9 * len(times)
        if (
            is_name
            and is_key
            and 1 < len(column.counts) <= len(times) / 2
            and len(columns.spare()) > 1
        ):
            columns.at["unit"] = column
            message = (
                f"{column.label} was read as the names of the units, which unit_column="
                f"{columns.option_value(column)} confirms."
            )
            columns.warn("assumed_column", message)
            return


def _unit_columns(columns: Columns, figures: list[Column], is_asked: bool) -> list[Column]:
    units = [each for each in figures if not (_is_other_figure(each) or _numbers_the_rows(each))]
    units = [each for each in units if not (_TIME.suits(each) and _has_age_name(each))]
    named = [each for each in units if _is_level(each)]
    if not is_asked and 0 < len(named) < len(units):
        others = [each for each in units if each not in named]
        message = (
            f"This may be the readings of one unit, or {listed(each.label for each in others)} may "
            f"be other units. Give level_column={columns.option_value(named[0])}, or "
            "arrangement=wide if each column is a unit."
        )
        columns.ask(message, named[0])
    if len(units) > 1 or is_asked:
        # A unit with more remarks than figures passes for text. Reading it names the first.
        others = [each for each in columns.spare() if each.kind == "text" and each not in figures]
        shared = {unit for each in units for unit in units_in_cells(each)}
        units += [each for each in others if each.numbers or shared & units_in_cells(each).keys()]
    return units


def _has_age_name(column: Column) -> bool:
    """A second clock, and not a unit with a name such as "Pump H"."""
    return column.heading.is_named(
        "age", "shock_time", "maybe_age", "maybe_shock_time"
    ) or column.heading.hints_at("age", "year")
