"""A table with one shock or work order a row, as an event log."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

from service.tables.events.damages import own_damages
from service.tables.events.layout import OPTION_PARTS, assign_parts, audit_columns
from service.tables.labels import Labels
from service.tables.options import EventOptions as EventOptions
from service.tables.records import Origin, Records
from service.tables.source import RecordSource
from service.tables.table import rows_named
from service.tables.unit_events import Event, UnitLog
from service.tables.unit_logs import UnitLogs


@dataclass
class _Spell:
    """One unit from new, or from a replacement, to the next."""

    unit: UnitLog
    name: str
    origin: float
    start: float | None
    end: float | None
    shocks: list[Event] = field(default_factory=list)


def events_of(raw: bytes, options: EventOptions, register: bytes | None = None) -> Records:
    """The `events`, `units` and `table` of a fit of shocks, from a table file."""
    return read_events(RecordSource(raw, options, register))


def read_events(source: RecordSource) -> Records:
    source.choose()
    source.name_parts(OPTION_PARTS, "is not for a log of shocks")
    assign_parts(source)
    logs, columns = UnitLogs(source, is_of_shocks=True), source.main
    _add_up_gaps(logs)
    _close_units(logs)
    spells = [spell for unit in logs.units for spell in _spells(logs, unit)]
    shocks = sorted(((e, spell) for spell in spells for e in spell.shocks), key=lambda s: s[0].at)
    _account_for_rows(logs, spells)
    damages, labels, age = own_damages(logs), Labels(source.joined), logs.line.age
    events = [
        _filled(unit=spell.name or None, time=age(e.moment, spell.origin), damage=damages[e.at])
        for e, spell in shocks
    ]
    units = [
        _filled(
            unit=spell.name or None,
            start=None if spell.start is None else age(spell.start, spell.origin),
            end=None if spell.end is None else age(spell.end, spell.origin),
            **labels.of(spell.unit.columns, spell.unit.index, component=spell.unit.component),
        )
        for spell in spells
    ]
    for each in source.joined:
        audit_columns(each, each is columns)
    used = sum(effect != "none" for effect in logs.types.effects)
    table = source.reading(used, layout="history" if logs.is_history else "shocks", **logs.facts())
    origins = {
        "events": Origin.of((columns, event.at) for event, _ in shocks),
        "units": Origin.of((spell.unit.columns, spell.unit.index) for spell in spells),
    }
    return Records(
        {"events": events, "units": units, "table": table}, origins, source.findings.measured_in
    )


def _add_up_gaps(logs: UnitLogs) -> None:
    """A column such as "Time between failures" holds gaps, and not ages."""
    columns, time = logs.columns, logs.columns.at["time"]
    are_gaps = getattr(columns.options, "gaps", None)
    if logs.line.unit:
        if are_gaps:
            raise columns.error("These are dates, and `gaps` is for numbers.", None, time)
        return
    if are_gaps is None:
        are_gaps = time.heading.hints_at("gap")
        if are_gaps or not all(unit.is_in_order for unit in logs.units):
            reading = (
                "by its name holds the gaps between events, so they were added up for each unit"
                if are_gaps
                else "rises and falls within a unit, as gaps do, but was read as ages"
            )
            message = f"{time.label} {reading}. The option gaps=true or gaps=false settles it."
            columns.warn("assumed_gaps", message)
            columns.findings.options["gaps"] = are_gaps
    for unit in logs.units if are_gaps else ():
        ages = accumulate(event.moment for event in unit.events)
        unit.events = [e._replace(moment=age) for e, age in zip(unit.events, ages, strict=True)]


def _close_units(logs: UnitLogs) -> None:
    """A row that is no shock ends its unit. So does a preventive one, if all such come last."""
    renewals = [
        (unit, event)
        for unit in logs.units
        for event in unit.events
        if logs.types.is_unused_renewal(event.at)
    ]
    are_last = not logs.is_history and all(event == max(unit.events) for unit, event in renewals)
    for unit, event in renewals if are_last else ():
        unit.facts.setdefault("end", event.moment)
    for unit in logs.units:
        for event in unit.events:
            if event.effect in ("end", "installation"):
                fact = "end" if event.effect == "end" else "installed"
                logs.state(unit, fact, event.moment, event.at, "time")


def _spells(logs: UnitLogs, unit: UnitLog) -> Iterator[_Spell]:
    line = logs.line
    start, end = unit.facts.get("start", line.start), unit.facts.get("end", line.end)
    events = sorted(event for event in unit.events if event.effect in ("failure", "replacement"))
    if "end" not in unit.facts and events and not line.is_past_end(events[-1].moment):
        end = end if end is None else max(end, events[-1].moment)
    origin = unit.facts.get("installed")
    if origin is None and logs.is_history and (start is None or not line.unit):
        if not events:
            return
        origin, events = events[0].moment, events[1:]
    elif origin is None:
        origin = _origin(logs, unit, start)
    if logs.is_history:
        events = [e for e in events if not line.is_past_end(e.moment)]
        end = end if end is not None or not unit.events else max(unit.events).moment
    if start is not None and (line.unit or "installed" in unit.facts or logs.is_history):
        start = max(start, origin)
    spell, number = _Spell(unit, unit.name, origin, start, end), 1
    for event in events:
        is_seen = start is None or event.moment >= start
        if event.effect == "failure" and (is_seen or not logs.is_history):
            spell.shocks.append(event)
        elif event.effect == "replacement":
            if is_seen and event.moment > (spell.origin if spell.start is None else spell.start):
                yield replace(spell, end=event.moment)
            number += 1
            since = None if is_seen else start
            spell = _Spell(unit, f"{unit.name} #{number}".strip(), event.moment, since, end)
    if spell.shocks or spell.end is not None or (number == 1 and not logs.is_history):
        yield spell


def _origin(logs: UnitLogs, unit: UnitLog, start: float | None) -> float:
    """The moment at which a unit with no install date was new."""
    columns, row = unit.columns, unit.columns.rows[unit.index]
    if "installed" in columns.at:
        raise columns.error("This unit has no date. Give it.", row, "installed")
    if not (logs.is_by_date or logs.line.unit):
        return 0.0
    if start is None:
        message = (
            "Dates need a beginning. Add a column `installed` or `start`; or give the date on "
            "which the log began in the option `observed_from`; or give layout=history to follow "
            "each unit from its first event."
        )
        raise columns.error(message, row, "time")
    columns.findings.warn(
        "assumed_new",
        "With no install dates, each unit was taken as new when its observation began, which a "
        "trend with age depends on. A column `installed`, or the option `installed_at`, settles "
        "it.",
    )
    return start


def _account_for_rows(logs: UnitLogs, spells: list[_Spell]) -> None:
    columns = logs.columns
    seen = {event.at for spell in spells for event in spell.shocks}
    shocks = (e for unit in logs.units for e in unit.events if e.effect == "failure")
    if unseen := [columns.rows[at] for at in sorted({e.at for e in shocks} - seen)]:
        message = (
            f"The shocks in {rows_named(unseen)} were not counted: each is outside the time "
            "observed, or is the first event of a unit with no known beginning, and starts its "
            "observation. A column `installed`, or the option `installed_at`, gives a beginning."
        )
        columns.warn("uncounted_shocks", message)


def _filled(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
