"""A table with one event a row, gathered by unit. Lives and shocks are both read from it."""

from typing import Any

from service.tables import parts
from service.tables.audit import settle_duplicates
from service.tables.columns import Columns
from service.tables.dates import DAY, is_date, time_of_day
from service.tables.event_types import EventTypes, has_order_words
from service.tables.labels import Labels, category_names, id_key, id_keys
from service.tables.parts import ColumnRule, named, never
from service.tables.profile import Column
from service.tables.register import REMOVED, describe_unregistered, link
from service.tables.source import RecordSource
from service.tables.table import Row, listed
from service.tables.timeline import Timeline
from service.tables.unit_events import FACTS, Event, UnitLog, by_component


def is_event_date(column: Column) -> bool:
    is_other = column.heading.hints_at("future", "removed") or parts.INSTALLED.suits(column)
    return column.kind == "date" and not is_other


def is_clock(column: Column) -> bool:
    """Whether it holds times of day, and not how long the work took."""
    is_named = column.heading.hints_at("clock") and not column.heading.hints_at("not_age")
    return is_named and bool(column.filled) and None not in map(time_of_day, column.sample)


def is_reading(column: Column) -> bool:
    heading = column.heading
    is_named = heading.is_named("meter", "shock_time", "maybe_shock_time") or heading.hints_at(
        "age"
    )
    is_other = heading.is_named("final_reading", "first_reading") or heading.hints_at("duration")
    return parts.is_age(column) and is_named and not is_other


LOG_UNIT = ColumnRule(
    (*parts.UNIT_TESTS, lambda c: c.is_codes and not c.is_unique and c.index == 0),
    on_tie="warn",
    may_be_label=True,
)


def _is_cost(column: Column) -> bool:
    return column.heading.hints_at("cost") and column.kind == "number"


COST = ColumnRule(
    (never, lambda c: _is_cost(c) and c.heading.hints_at("cumulative"), _is_cost), "warn"
)
ORDER = ColumnRule((named("order"),), on_tie="first")
HISTORY_PARTS = {
    "unit": LOG_UNIT,
    "component": parts.COMPONENT,
    "installed": parts.INSTALLED,
    "order": ORDER,
    "time": ColumnRule(
        (
            lambda c: c.heading.is_named("date", "order_date", "failure_date") and c.kind != "text",
            is_event_date,
            lambda c: (
                c.kind == "date" and c.heading.hints_at("removed") and c.filled == len(c.cells)
            ),
            lambda c: c.heading.is_named("meter") and c.kind == "number",
            is_reading,
            lambda c: c.holds_moments,
        ),
        on_tie="warn",
    ),
    "event": ColumnRule(
        (
            lambda c: c.heading.is_named("event_type", "failed") and c.kind != "date",
            has_order_words,
            lambda c: c.heading.is_named("maybe_event_type", "maybe_failed") and c.kind != "date",
        ),
        on_tie="warn",
    ),
    "cost": COST,
}


class UnitLogs:
    """The log's units, and the register's too. The main table's parts must be assigned."""

    def __init__(self, source: RecordSource, is_of_shocks: bool) -> None:
        self._source = source
        self.columns = columns = source.main
        self.is_history = source.options.layout == "history"
        if source.register:
            if "component" in columns.at:
                source.register.assign({"component": parts.COMPONENT})
            link(columns, source.register)
        settle_duplicates(columns, is_event_log=True)
        self.is_by_date = _is_by_date(columns)
        self._settle_facts(columns)
        self._require_numbers_for_readings()
        self.line = Timeline(columns, ("time", *FACTS))
        self.types = EventTypes(columns, is_of_shocks)
        self.units = self._gather()
        if self.is_history and not any(unit.events for unit in self.units):
            raise columns.error("No row has a date or a reading here.", None, "time")
        if source.register:
            self._join(source.register)
        self._share_facts()

    def facts(self) -> dict[str, Any]:
        """Its part of a `Reading`."""
        types = self.types.summary(Labels(self._source.joined).group)
        return self.line.facts() | {"event_types": types}

    def _require_numbers_for_readings(self) -> None:
        columns = self.columns
        for name in ("observed_from", "observed_until", "installed_at") if self.is_history else ():
            if not self.is_by_date and is_date(getattr(columns.options, name) or ""):
                message = (
                    f"These are a meter's readings, so `{name}` cannot be a date. Leave it out, "
                    "and each unit is followed to its last reading, or to that in `end_column`."
                )
                raise columns.error(message, None, "time")

    def _settle_facts(self, columns: Columns) -> None:
        """Install dates say nothing of a meter, nor readings of a date."""
        is_main = columns is self.columns
        if not self.is_by_date:
            installed = columns.at.get("installed")
            if installed and installed.kind == "date" and "installed" not in columns.named:
                columns.explained.add(columns.at.pop("installed"))
            readings = {"installed": "first_reading", "end": "final_reading"}
            columns.assign({part: ColumnRule((named(name),)) for part, name in readings.items()})
        elif not is_main:
            columns.assign({"installed": parts.INSTALLED, "end": REMOVED})
        elif self.is_history and "end" not in columns.at and "unit" in columns.at:
            # In a list of orders, an end date may as well be that of the work.
            for column in filter(REMOVED.suits, columns.spare()):
                ends = set(zip(columns.cells("unit"), column.cells, strict=True))
                is_single = len(ends) == len(columns.at["unit"].counts) < len(columns.rows)
                if is_single:
                    columns.at.setdefault("end", column)

    def _gather(self) -> list[UnitLog]:
        columns, line = self.columns, self.line
        assets = [str(cell) for cell in _unit_cells(columns)]
        components = _components(columns)
        facts = [(part, line.moments(part)) for part in FACTS if part in columns.at]
        units: dict[tuple[str, str], UnitLog] = {}
        rows = zip(assets, components, self._times(), self.types.effects, strict=True)
        for index, (asset, component, moment, effect) in enumerate(rows):
            is_event = moment is not None and effect in ("failure", "replacement")
            if asset == "" and "unit" in columns.at:
                if effect == "none":
                    continue
                message = "This is empty. Name the unit in every row."
                raise columns.error(message, columns.rows[index], "unit")
            if is_event and component == "" and "component" in columns.at:
                message = (
                    "This is empty. Name the component, or to follow whole assets give the option "
                    f"ignore={columns.label('component')}."
                )
                if "component" in columns.named:
                    message = "This is empty. Name the component in every failure and replacement."
                raise columns.error(message, columns.rows[index], "component")
            if (unit := units.get((asset, component))) is None:
                unit = units[asset, component] = UnitLog(asset, component, columns, index)
            for part, values in facts:
                if (value := values[index]) is not None:
                    self.state(unit, part, value, index, part)
            if moment is not None:
                unit.events.append(Event(moment, effect, index))
            elif effect != "none" or not self.is_history:
                self._require_no_event(index, any(each[index] is not None for _, each in facts))
        self._warn_of_spellings({asset for asset, _ in units})
        return list(units.values())

    def _times(self) -> list[float | None]:
        """Each row's moment, with the time of day if that has a column of its own."""
        columns, days = self.columns, self.line.moments("time")
        clock = next(filter(is_clock, columns.spare()), None)
        if clock is None or not self.line.unit or any(day and day % DAY for day in days):
            return days
        columns.at["time_of_day"] = clock
        hours = columns.read(clock, self._time_of_day)
        return [
            day if day is None else day + (hour or 0) for day, hour in zip(days, hours, strict=True)
        ]

    def _time_of_day(self, column: Column, row: Row) -> float:
        if (seconds := time_of_day(row.cells[column.index])) is None:
            raise self.columns.error("This is not a time of day. Write it like 14:30.", row, column)
        return seconds

    def state(self, unit: UnitLog, fact: str, value: float, index: int, part: str) -> None:
        """Record a fact that the cell of this row and part gives."""
        if unit.facts.setdefault(fact, value) != value:
            message = f"An earlier row gives this unit another `{fact}`. A unit has just one."
            if "unit" not in self.columns.at:
                message += " If a column names the units, give it in the option unit_column."
            elif fact == "installed" and self.is_history:
                message += " If each row is a life with dates of its own, give layout=lives."
            raise self.columns.error(message, self.columns.rows[index], part)

    def _require_no_event(self, index: int, has_facts: bool) -> None:
        """A row with no time may only say when its unit was new, or was observed."""
        columns, row = self.columns, self.columns.rows[index]
        is_typed = self.is_history and columns.cells("event")[index] != ""
        if columns.cells("damage")[index] != "" or is_typed:
            message = "This event has no time. Give it."
            if self.is_history:
                message += (
                    " If the work was never done, leave it out with `where` or `ignore_rows`."
                )
            raise columns.error(message, row, "time")
        if not has_facts and not (self.is_history or self._source.register):
            message = "This has no time. Give it, or for a unit with no shock give its `end`."
            raise columns.error(message, row, "time")

    def _warn_of_spellings(self, assets: set[str]) -> None:
        first: dict[str, str] = {}
        pairs = [
            f"{was} and {a}" for a in sorted(assets) if (was := first.setdefault(id_key(a), a)) != a
        ]
        if pairs:
            message = (
                f"These were taken as different units: {listed(pairs, 3)}. If each pair is one "
                f"unit, spell it in one way in {self.columns.label('unit')}."
            )
            self.columns.warn("similar_ids", message)

    def _join(self, register: Columns) -> None:
        """Take each unit's install date and end from the register, and add those with no event."""
        self._settle_facts(register)
        settle_duplicates(register, is_event_log=False)
        line = Timeline(register, FACTS, is_dated=bool(self.line.unit))
        facts = {part: line.moments(part) for part in FACTS if part in register.at}
        by_key = {(id_key(unit.asset), unit.component.casefold()): unit for unit in self.units}
        components = _components(register) if "component" in self.columns.at else None
        listed_ids: dict[tuple[str, str], int] = {}
        for index, key in enumerate(id_keys(register)):
            component = components[index] if components else ""
            if key == "" or listed_ids.setdefault((key, component.casefold()), index) != index:
                message = "This id is empty, or an earlier row has it. List each unit once."
                raise register.error(message, register.rows[index], "unit")
            if (unit := by_key.get((key, component.casefold()))) is None:
                unit = UnitLog(str(register.cells("unit")[index]), component, register, index)
                self.units.append(unit)
            given = {part: each[index] for part, each in facts.items()}
            unit.facts = {part: at for part, at in given.items() if at is not None} | unit.facts
        known = {key for key, _ in listed_ids}
        if unregistered := [unit.index for unit in self.units if id_key(unit.asset) not in known]:
            message = (
                f"{describe_unregistered(self.columns, unregistered)}. They were read from the log "
                "alone. If they have been scrapped, list them in the register with their removal "
                "dates."
            )
            self.columns.findings.warn("unregistered_units", message)

    def _share_facts(self) -> None:
        """`installed_at` holds for every unit, and an asset's facts for each of its components."""
        if (origin := self.line.option("installed_at")) is not None:
            for unit in self.units:
                unit.facts.setdefault("installed", origin)
        if "component" in self.columns.at:
            self.units = by_component(self.units, self._source)


def _is_by_date(columns: Columns) -> bool:
    time = columns.at["time"]
    return time.holds_moments or time.heading.hints_at("date")


def _unit_cells(columns: Columns) -> list[object]:
    """As written: a unit may well be called NA."""
    if (column := columns.at.get("unit")) is None:
        return [""] * len(columns.rows)
    return [row.cells[column.index] for row in columns.rows]


def _components(columns: Columns) -> list[str]:
    column = columns.at.get("component")
    return category_names(column) if column else [""] * len(columns.rows)
