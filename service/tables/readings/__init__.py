"""A table of readings of wear, with a row for each reading or a column for each unit."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from service.tables.columns import Columns
from service.tables.measures import note_damage_unit
from service.tables.profile import Column
from service.tables.readings.layout import OPTION_PARTS, assign_parts, audit_columns
from service.tables.readings.options import ReadingOptions as ReadingOptions
from service.tables.readings.options import SourceOptions
from service.tables.records import Origin, Place, Records
from service.tables.source import RecordSource
from service.tables.table import listed
from service.tables.timeline import Timeline


class _Cell(NamedTuple):
    """One reading, and where it stands."""

    unit: str
    moment: float
    level: float
    row: int
    column: Column


def readings_of(raw: bytes, options: ReadingOptions, register: bytes | None = None) -> Records:
    """The `readings` and `table` of a fit of wear, from a table file."""
    return read_readings(RecordSource(raw, SourceOptions.of(options)))


def read_readings(source: RecordSource) -> Records:
    source.choose()
    source.name_parts(OPTION_PARTS, "is not for readings of wear")
    columns = source.main
    if source.register:
        raise columns.error("Readings are in one sheet. Name it in the option `sheet`.")
    of_units = assign_parts(columns, getattr(source.options, "arrangement", None))
    source.findings.options["arrangement"] = "wide" if of_units else "long"
    source.findings.require_no_question()
    measured = [columns.at[part] for part in ("level", "nominal") if part in columns.at]
    note_damage_unit(columns, of_units or measured)
    line = Timeline(columns, ("time", "installed"))
    cells = list(_cells(columns, line, of_units))
    if not cells:
        raise columns.error("No row has a reading.")
    origins = _origins(columns, line, cells)
    cells = [*_when_new(columns, cells, origins), *cells]
    readings = [_reading(columns, line, cell, origins[cell.unit]) for cell in cells]
    audit_columns(columns)
    if of_units:
        columns.findings.note(
            f"Each of these columns is a unit: {listed(c.label for c in of_units)}."
        )
    table = source.reading(len({cell.row for cell in cells}), **line.facts())
    time = columns.label("time")
    places = {
        column: Place(columns.title, {"time": time, "level": column.label})
        for column in {cell.column for cell in cells}
    }
    origin = Origin([columns.rows[c.row].number for c in cells], [places[c.column] for c in cells])
    return Records(
        {"readings": readings, "table": table}, {"readings": origin}, source.findings.measured_in
    )


def _cells(columns: Columns, line: Timeline, of_units: Sequence[Column]) -> Iterator[_Cell]:
    """Unit after unit for a wide table, and in the file's order for a long one."""
    moments, unit, read = line.moments("time"), columns.at.get("unit"), set()
    for column in of_units or [columns.at["level"]]:
        name = column.label if of_units else ""
        if sum(each.label == name for each in of_units) > 1:
            name += f" ({column.index + 1})"
        for index, level in enumerate(columns.read(column, columns.measurement)):
            row, moment = columns.rows[index], moments[index]
            if level is None:
                continue
            if moment is None:
                raise columns.error("This reading has no age or date. Give it.", row, "time")
            if unit and not (name := _name(row.cells[unit.index])):
                raise columns.error("This is empty. Name the unit in every row.", row, unit)
            read.add(index)
            yield _Cell(name, moment, level, index, column)
    columns.leave_out([r for k, r in enumerate(columns.rows) if k not in read], "having no reading")
    if not (unit or of_units):
        columns.findings.note("No column names the units, so every row is of one unit.")


def _name(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _per_unit(
    columns: Columns, part: str, values: Sequence[float | None], cells: Sequence[_Cell]
) -> dict[str, _Cell]:
    """A figure that each unit has one of, as the `level` of the first cell that gives it."""
    found: dict[str, _Cell] = {}
    for cell in cells:
        if (value := values[cell.row]) is None:
            continue
        first = found.setdefault(cell.unit, cell._replace(level=value, column=columns.at[part]))
        if first.level != value:
            message = (
                f"An earlier row gives this unit another `{part}`. If it was renewed, give it a "
                "new name from then."
            )
            raise columns.error(message, columns.rows[cell.row], part)
    return found


def _origins(columns: Columns, line: Timeline, cells: Sequence[_Cell]) -> dict[str, float]:
    """The moment at which each unit was new."""
    given = _per_unit(columns, "installed", line.moments("installed"), cells)
    shared, firsts = line.option("installed_at"), dict[str, _Cell]()
    for cell in sorted(cells, key=lambda each: each.moment):
        firsts.setdefault(cell.unit, cell)
    time, origins = columns.at["time"], {unit: cell.level for unit, cell in given.items()}
    is_dated = bool(line.unit) or time.holds_moments
    for unit in firsts.keys() - origins.keys():
        if shared is None and "installed" in columns.at:
            message = "This unit has no date. Give it."
            raise columns.error(message, columns.rows[firsts[unit].row], "installed")
        origins[unit] = shared if shared is not None else firsts[unit].moment * is_dated
    if is_dated and shared is None and not given:
        if "nominal" in columns.at:
            message = "Wear from a nominal value needs the date on which each unit was new."
            raise columns.error(f"{message} Add a column `installed`, or give `installed_at`.")
        columns.warn(
            "assumed_new",
            "With no install dates, each unit was taken as new at its first reading, which a trend "
            "with age depends on, and a `nominal` is not used. A column `installed`, or the "
            "option `installed_at`, settles it.",
        )
    return origins


def _when_new(
    columns: Columns, cells: Sequence[_Cell], origins: dict[str, float]
) -> Iterator[_Cell]:
    """A unit's nominal value, as its reading at age 0 unless it has one."""
    if "nominal" not in columns.at:
        return
    nominals = columns.read(columns.at["nominal"], columns.measurement)
    measured = {cell.unit for cell in cells if cell.moment == origins[cell.unit]}
    for unit, cell in _per_unit(columns, "nominal", nominals, cells).items():
        if unit not in measured:
            yield cell._replace(moment=origins[unit])


def _reading(columns: Columns, line: Timeline, cell: _Cell, origin: float) -> dict[str, Any]:
    if cell.moment < origin:
        message = "This is before the unit was new. Correct it, or the date when it was."
        raise columns.error(message, columns.rows[cell.row], "time")
    return {"unit": cell.unit, "time": line.age(cell.moment, origin), "level": cell.level}
