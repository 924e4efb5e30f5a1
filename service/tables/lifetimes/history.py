"""Lives from a history: each failure or replacement ends one life, and starts the next."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from statistics import median

from service.tables.columns import Columns
from service.tables.event_types import assign_listed_types
from service.tables.lifetimes.aged import Read
from service.tables.lifetimes.joined import warn_of_short_log
from service.tables.lifetimes.life import Life
from service.tables.profile import rises_within
from service.tables.source import RecordSource
from service.tables.table import listed, rows_named
from service.tables.timeline import Timeline
from service.tables.unit_events import Event, UnitLog
from service.tables.unit_logs import HISTORY_PARTS, UnitLogs, is_event_date, is_reading

_OPTION_PARTS = {
    f"{part}_column": part
    for part in ("unit", "component", "time", "event", "installed", "end", "cost")
} | {"failed_column": "event", "failure_date_column": "time", "end_date_column": "end"}
_PRECEDENCE = ("failure", "replacement", "end", "installation")
"""Of several events at one moment, the one that counts."""
_SHORT = 0.02
"""Lives under this share of the median are about 1.4% of all at a constant hazard."""


def history_lives(source: RecordSource) -> Read:
    source.name_parts(_OPTION_PARTS, "is not for layout=history")
    columns = source.main
    assign_listed_types(columns)
    columns.assign(HISTORY_PARTS)
    columns.require_header()
    if "time" not in columns.at:
        raise columns.missing("each event's date or meter reading", "Give the option time_column.")
    if "unit" not in columns.at and source.register is None:
        for column in columns.unexplained():
            if column.kind == "text" and 1 < len(column.counts) < column.filled:
                columns.doubt(column, "the names of units", "unit_column={}")
        columns.findings.note("No column names the units, so every row is of one unit.")
    source.findings.require_no_question()
    logs = UnitLogs(source, is_of_shocks=False)
    _check_clocks(logs)
    reader = _HistoryReader(logs)
    lives = [life for unit in logs.units for life in reader.lives(unit)]
    reader.account(lives)
    return lives, logs.facts() | {"layout": "history", "rows_used": len(reader.used)}


def _check_clocks(logs: UnitLogs) -> None:
    """Where there is both a date and a meter, say which was read, and check the meter."""
    columns = logs.columns
    for column in columns.unexplained():
        if logs.is_by_date and is_reading(column) and "time" not in columns.named:
            events = [(n, e) for n, unit in enumerate(logs.units) for e in sorted(unit.events)]
            readings = [column.rough_numbers[event.at] for _, event in events]
            if (rises_within([number for number, _ in events], readings) or 1) < 1:
                message = (
                    f"Lives were measured by {columns.label('time')}. If wear goes by use, give "
                    f"the option time_column={columns.option_value(column)}; if not, "
                    f"ignore={column.label}."
                )
                columns.warn("unused_column", message, column)
        elif not logs.is_by_date and is_event_date(column):
            _require_rising_meter(logs, column.index)
            columns.explained.add(column)
            return
    if not logs.is_by_date:
        _warn_of_lives_as_readings(logs)


def _require_rising_meter(logs: UnitLogs, index: int) -> None:
    columns = logs.columns
    columns.at["date"] = columns.all[index]
    days = Timeline(columns, ["date"]).moments("date")
    for unit in logs.units:
        dated = sorted(
            (day, e.moment, e.at) for e in unit.events if (day := days[e.at]) is not None
        )
        for (_, before, _), (_, reading, at) in pairwise(dated):
            if reading < before:
                message = (
                    f"This reading is below an earlier one, {before:g}. If the meter was reset, "
                    "add what it had run to the later readings. If these are each part's own "
                    "age, give layout=lives."
                )
                raise columns.error(message, columns.rows[at], "time")


def _warn_of_lives_as_readings(logs: UnitLogs) -> None:
    columns = logs.columns
    if not all(unit.is_in_order for unit in logs.units):
        message = (
            f"{columns.label('time')} rises and falls within a unit, and was put in order as a "
            "meter's readings. If it holds each life's own length, give layout=lives."
        )
        columns.warn("unordered_readings", message)


class _HistoryReader:
    def __init__(self, logs: UnitLogs) -> None:
        self._logs, self._line = logs, logs.line
        self.used: set[int] = set()
        self._merged: list[int] = []
        self._outside: list[int] = []
        self._unknown_start: list[str] = []
        self._unknown_end: list[str] = []
        self._reinstalled: list[str] = []
        self._ends_renew = any(
            event.effect == "end" and event.moment < last
            for unit in logs.units
            for last in [max((e.moment for e in unit.events if e.effect != "none"), default=0)]
            for event in unit.events
        )
        """A survivor's row in the middle of a history shows that such rows are replacements."""

    def lives(self, unit: UnitLog) -> Iterator[Life]:
        events = self._events(unit)
        origin = unit.facts.get("installed")
        if origin is not None and events and origin > events[0].moment:
            self._reinstalled.append(unit.name)
            if origin > events[-1].moment:
                events.append(Event(origin, "installation", events[-1].at))
            origin = None
        if origin is None and not (events and events[0].effect == "installation"):
            self._unknown_start.append(unit.name)
        if any(event.effect == "installation" for event in events[1:]):
            self._reinstalled.append(unit.name)
        for event in events:
            if origin is not None and event.effect != "installation" and event.moment > origin:
                failed = event.effect == "failure"
                yield from self._life(
                    unit, self._logs.columns, event.at, origin, event.moment, failed
                )
            origin = event.moment
        is_closed = bool(events) and events[-1].effect == "end" and not self._ends_renew
        if origin is not None and not is_closed and (end := self._end(unit)) > origin:
            columns, at = (
                (self._logs.columns, events[-1].at) if events else (unit.columns, unit.index)
            )
            yield from self._life(unit, columns, at, origin, end, False)

    def _events(self, unit: UnitLog) -> list[Event]:
        """In order of time, one for each moment."""
        found = []
        events = sorted(event for event in unit.events if event.effect != "none")
        for moment, same in groupby(events, lambda event: event.moment):
            first, *others = sorted(same, key=lambda event: _PRECEDENCE.index(event.effect))
            if self._line.is_past_end(moment):
                self._outside += [event.at for event in (first, *others)]
            elif moment > unit.facts.get("end", moment):
                columns = self._logs.columns
                message = (
                    f"This is after the end of {unit.name or 'the unit'}. Correct one of them."
                )
                raise columns.error(message, columns.rows[first.at], "time")
            else:
                found.append(first)
                self.used.add(first.at)
                self._merged += [e.at for e in others if e.effect in ("failure", "replacement")]
        return found

    def _end(self, unit: UnitLog) -> float:
        """When the unit was last known to work."""
        logs = self._logs
        if ends := [end for end in (unit.facts.get("end"), self._line.end) if end is not None]:
            return min(ends)
        last = max(unit.events, default=None)
        if (logs.is_by_date or self._line.unit) and not (last and last.effect == "end"):
            latest = max(event.moment for each in logs.units for event in each.events)
            raise logs.columns.error(
                "Each unit's last life runs until the log ends. Give that date, which is usually "
                "the day of the export, in the option "
                f"`observed_until`; the latest here is {self._line.text(latest)}."
            )
        if last is None or last.effect in ("failure", "replacement"):
            self._unknown_end.append(unit.name)
        return last.moment if last else -float("inf")

    def _life(
        self, unit: UnitLog, columns: Columns, at: int, origin: float, end: float, failed: bool
    ) -> Iterator[Life]:
        line = self._line
        if line.start is None or end > line.start:
            entry = line.age(line.start, origin) if line.start and line.start > origin else None
            fields = {"time": line.age(end, origin), "failed": failed, "entry": entry}
            yield Life(columns, at, fields, unit.component)
        elif columns is self._logs.columns:
            self._outside.append(at)

    def account(self, lives: list[Life]) -> None:
        """Say what was left out or assumed."""
        logs, columns = self._logs, self._logs.columns
        for indices, why in (
            (self._outside, "as outside `observed_from` and `observed_until`"),
            (self._merged, "as a second order for one unit at one moment"),
        ):
            columns.leave_out([columns.rows[at] for at in sorted(set(indices))], why)
        self.used -= set(self._outside)
        if not lives:
            raise columns.error(
                "No life lies between two events of one unit. Give each unit's beginning: a column "
                "or a register of install dates, or the option `installed_at`."
            )
        if "event" not in columns.at and not columns.at["time"].heading.hints_at("failed"):
            message = (
                "No column gives the type of event, so every row was taken as a failure that "
                "renews its unit. If some are not, name the column in the option event_column."
            )
            columns.warn("assumed_event_types", message)
        if self._ends_renew:
            message = (
                f"In {columns.label('event')}, rows that mark a survivor or an end come before "
                "other events, so each was taken as a replacement. The options `failed_values` "
                "and `replaced_values` settle it."
            )
            columns.warn("assumed_event_types", message)
        self._warn_of_units()
        self._warn_of_short_lives(lives)
        installed = [unit.facts.get("installed") for unit in logs.units]
        moments = [event.moment for unit in logs.units for event in unit.events]
        warn_of_short_log(columns, self._line, moments, installed)

    def _warn_of_units(self) -> None:
        columns, start = self._logs.columns, self._line.start
        is_by_date = self._logs.is_by_date
        if self._unknown_start:
            remedy = (
                "a column or a register of install dates"
                if is_by_date
                else ("installed_at=0, if the meters began at 0 with the log")
            )
            columns.warn(
                "unknown_first_lives",
                f"The life before the first event was left out for {_units(self._unknown_start)}, "
                "since its beginning is not known. To use those lives, and those of units with no "
                f"event, give {remedy}.",
            )
        if self._unknown_end:
            columns.warn(
                "unknown_last_lives",
                f"There is no reading after the last event of {_units(self._unknown_end)}, so the "
                "lives that still run are missing, and lives look too short. Give each unit's "
                "latest reading in a row of its own, or in a column named by `end_column`.",
            )
        if self._reinstalled:
            columns.warn(
                "late_install_dates",
                f"The install date of {_units(list(dict.fromkeys(self._reinstalled)))} comes "
                "after its first event, so it was taken as that of a later replacement. Give the "
                "first install date instead.",
            )
        if start is not None and any(
            u.facts.get("installed", start) < start for u in self._logs.units
        ):
            columns.findings.note(
                "A unit older than `observed_from` was taken as not renewed before."
            )

    def _warn_of_short_lives(self, lives: list[Life]) -> None:
        failures = [life for life in lives if life.fields["failed"]]
        bound = _SHORT * median(life.fields["time"] for life in lives)
        short = [life.columns.rows[life.at] for life in failures if life.fields["time"] < bound]
        if len(short) > 2 * _SHORT * len(failures):
            self._logs.columns.warn(
                "short_lives",
                f"The failures in {rows_named(short)} come very soon after the event before. If "
                "they are further orders for the same failure, they hide the wear: list them in "
                "the option `ignore_rows`.",
            )


def _units(names: list[str]) -> str:
    return (
        f"{len(names):,} unit{'s' * (len(names) > 1)} ({listed(names, 3)})"
        if names[0]
        else "the unit"
    )
