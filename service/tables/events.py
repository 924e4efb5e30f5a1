"""A table with one shock a row, as an event log."""

import re
from dataclasses import dataclass, field
from typing import Any

from service.tables.columns import INSTALLED, Columns, Names, RecordOptions
from service.tables.flags import are_flags, read_flags
from service.tables.records import Origin, Records
from service.tables.table import Row, TableError
from service.tables.timeline import Timeline, number_option

_PARTS = {
    "unit": Names(
        "unit, unit id, unit no, asset, asset id, machine, machine id, equipment, equipment id, "
        "system, system id, serial, serial number, serial no",
        "id, item, component, device, vehicle, tag, name",
    ),
    "time": Names(
        "time, age, date, timestamp, date time, shock time, shock date, shock age, event time, "
        "event date, event age, occurred, occurred at",
        "t, hours, days, weeks, months, years, cycles, km, miles, mileage, operating, when",
    ),
    "damage": Names(
        "damage, shock damage, damage increment",
        "magnitude, size, shock size, severity, amount, wear",
    ),
    "start": Names(
        "start, start age, start time, start date, entry, entry age, entry time, entry date, "
        "observed from, observed since, observation start"
    ),
    "end": Names(
        "end, end age, end time, end date, stop, exit, observed until, observed to, "
        "observation end, end of observation, removed, removal date"
    ),
    "installed": INSTALLED,
    "event": Names("event, shock, is shock, event type, status"),
}


class EventOptions(RecordOptions):
    """How to turn a table into an event log."""

    unit_column: str | None = None
    """The column that says which unit took the shock."""
    damage_column: str | None = None
    """The column of each shock's own damage."""
    start_column: str | None = None
    """The column of ages, or dates, at which each unit's observation began."""
    end_column: str | None = None
    """The column of ages, or dates, at which each unit's observation ended."""
    event_column: str | None = None
    """The column that is 1 for a shock, and 0 for a row that ends a unit's observation."""


@dataclass
class _Unit:
    first_row: Row
    moments: dict[str, float] = field(default_factory=dict)
    """Its start, end and install date, each of which any of its rows may give."""


def events_of(raw: bytes, options: EventOptions) -> Records:
    """The `events`, `units` and `table` of a fit of shocks, from a CSV or xlsx file."""
    columns = Columns(raw, options, _PARTS)
    line = _timeline(columns)
    _refuse_doubts(columns)
    units, shocks = _gather(columns, line)
    start = line.start if line else number_option("observed_from", options.observed_from)
    end = line.end if line else number_option("observed_until", options.observed_until)
    ages = {name: _Ages(columns, line, unit, start, end) for name, unit in units.items()}
    events = [
        _filled(unit=name, time=ages[name].at(moment), damage=columns.number(row, "damage"))
        for row, name, moment in shocks
    ]
    fields = {
        "events": events,
        "units": [_filled(unit=name, start=age.start, end=age.end) for name, age in ages.items()],
        "table": columns.reading(len(columns.rows), **(line.facts() if line else {})),
    }
    labels = {part: columns.label(part) for part in columns.at}
    origins = {
        "events": Origin([row.number for row, _, _ in shocks], labels),
        "units": Origin([unit.first_row.number for unit in units.values()], labels),
    }
    return Records(fields, origins)


def _timeline(columns: Columns) -> Timeline | None:
    """None if the times are ages already."""
    if "time" not in columns.at:
        raise columns.missing("the times of shocks", "Give the option time_column.")
    is_calendar = re.search(r"date|stamp", columns.label("time"), re.IGNORECASE)
    if is_calendar or columns.has_dates("time") or "installed" in columns.named:
        if "installed" not in columns.at:
            columns.notes.append("With no install dates, units are new when observation starts.")
        return Timeline(columns, ("time", "start", "end", "installed"))
    if columns.options.time_unit:
        raise columns.error("These are ages, and `time_unit` is for dates.", None, "time")
    if not columns.has_dates("installed") and "installed" in columns.at:
        what = "the zero of each unit's times"
        raise columns.doubt(columns.at["installed"], what, "installed_column={}")
    columns.at.pop("installed", None)
    columns.require_one_unit(("time", "start", "end"))
    return None


def _refuse_doubts(columns: Columns) -> None:
    at = columns.at
    if "event" in at and "event" not in columns.named:
        # It may as well number or describe the events.
        cells = columns.values(at["event"])
        words = [cell for cell in cells if not str(cell).isdecimal() or str(cell) == "0"]
        if not any(are_flags([cell]) for cell in words) and not are_flags(cells):
            del at["event"]
    columns.refuse_spare(
        "entry|enter|trunc|start|begin|since|from", "when observation began", "start_column={}"
    )
    if "end" not in at:
        columns.refuse_spare("^end|end$|until|cens", "when observation ended", "end_column={}")
    if "damage" not in at:
        what = "each shock's own damage (a running total will not do)"
        columns.refuse_spare("damage", what, "damage_column={}", like="damage")
    if "unit" not in at:
        for column in columns.spare():
            if 1 < len(columns.values(column)) <= len(columns.rows) / 2:
                raise columns.doubt(column, "the names of units", "unit_column={}")
        columns.notes.append("No column names the units, so every row is of one unit.")


def _gather(
    columns: Columns, line: Timeline | None
) -> tuple[dict[str | None, _Unit], list[tuple[Row, str | None, float]]]:
    read = line.moment if line else columns.number
    is_shock = [True] * len(columns.rows)
    if "event" in columns.at:
        remedy = f"give the option ignore={columns.label('event')} if every row is a shock"
        is_shock = read_flags(columns, "event", remedy)
    units: dict[str | None, _Unit] = {}
    shocks = []
    for row, shocked in zip(columns.rows, is_shock, strict=True):
        name = str(row.cells[columns.at["unit"]]) if "unit" in columns.at else None
        if name == "":
            raise columns.error("This is empty. Name the unit in every row.", row, "unit")
        unit = units.get(name) or units.setdefault(name, _Unit(row))
        facts = [(part, part, read(row, part)) for part in ("start", "end", "installed")]
        if (moment := read(row, "time")) is None:
            if columns.cell(row, "damage") != "":
                raise columns.error("This shock has no time. Give it.", row, "time")
            if all(value is None for _, _, value in facts):
                # A footnote would otherwise pass for a unit that never had a shock.
                message = (
                    "This has no time. Remove the row, or for a unit with no shock give its `end`."
                )
                raise columns.error(message, row, "time")
        elif shocked:
            shocks.append((row, name, moment))
        else:
            facts.append(("end", "time", moment))
        for fact, part, value in facts:
            if value is not None and unit.moments.setdefault(fact, value) != value:
                message = f"An earlier row gives this unit another `{fact}`. A unit has just one."
                raise columns.error(message, row, part)
    return units, shocks


class _Ages:
    """One unit's moments as ages."""

    def __init__(
        self,
        columns: Columns,
        line: Timeline | None,
        unit: _Unit,
        start: float | None,
        end: float | None,
    ) -> None:
        start, end = unit.moments.get("start", start), unit.moments.get("end", end)
        origin = unit.moments.get("installed") if "installed" in columns.at else start
        if line and origin is None:
            if "installed" in columns.at:
                raise columns.error("This unit has no date. Give it.", unit.first_row, "installed")
            message = (
                "Dates need a beginning. Add a column `installed` or `start`, or give the date on "
                "which the log began in the option `observed_from`."
            )
            raise TableError(message, unit.first_row.number, columns.label("time"))
        self._line, self._origin = line, origin or 0.0
        if line and start is not None:
            start = max(start, self._origin)
        self.start = None if start is None else self.at(start)
        self.end = None if end is None else self.at(end)

    def at(self, moment: float) -> float:
        return self._line.age(moment, self._origin) if self._line else moment


def _filled(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
