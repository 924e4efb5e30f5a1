"""An event log: as a caller states it, and as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.errors import InputError
from solvers.fitting.groups import Label
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.schema import Frozen, NonNegative

# Ages worked out from one date by two routes differ by less than this share.
_ROUNDING = 1e-9


class ShockEvent(Frozen):
    """One shock."""

    unit: Label = ""
    """The unit that took it. Leave it out if there is only one."""
    time: NonNegative
    """The unit's age at the shock."""
    damage: NonNegative | None = None
    """The damage that this shock added; null if it was not measured."""
    group: Label | None = None
    """The kind of unit. Each group is also fitted by itself. Once for a unit is enough."""


class ObservedUnit(Frozen):
    """The ages between which every shock to one unit was logged."""

    unit: Label = ""
    """The unit, named as in `events`."""
    start: NonNegative = 0.0
    """Its age when observation began."""
    end: NonNegative | None = None
    """Its age when observation ended. If left out, observation ends at its last shock."""
    group: Label | None = None
    """The kind of unit, as in `events`."""


@dataclass(frozen=True)
class ShockLog:
    """Shocks in order of unit and then of age, and the window in which each unit was observed."""

    unit: Ints
    time: Floats
    start: Floats
    end: Floats
    is_open: Bools
    """For each unit, whether its end was not given, and is its last shock."""

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.unit, minlength=self.start.size)

    @cached_property
    def exposure(self) -> float:
        return float((self.end - self.start).sum())

    @cached_property
    def is_first(self) -> Bools:
        """For each shock, whether it is the first that was seen on its unit."""
        return np.diff(self.unit, prepend=-1) > 0

    @cached_property
    def is_last(self) -> Bools:
        return np.diff(self.unit, append=self.start.size) > 0

    @cached_property
    def waits(self) -> Floats:
        """For each shock, the time since the one before or since observation began."""
        return self.time - np.where(self.is_first, self.start[self.unit], np.roll(self.time, 1))

    @cached_property
    def is_whole(self) -> Bools:
        """For each shock, whether its wait is a whole interval: from a shock, or from new."""
        return np.where(self.is_first, self.start[self.unit] == 0, True)

    @cached_property
    def tails(self) -> Floats:
        """For each unit, the time without a shock with which its observation ends."""
        last = self.start.copy()
        last[self.unit[self.is_last]] = self.time[self.is_last]
        return self.end - last

    @cached_property
    def ends_at_shock(self) -> Bools:
        """For each unit, whether its last shock ended its observation, as when it failed."""
        return (self.counts > 0) & (self.tails <= _ROUNDING * self.end)

    def of_units(self, chosen: Sequence[int]) -> "ShockLog":
        """The log of some units, given in rising order, and numbered from 0 again."""
        units = np.array(chosen)
        kept = np.isin(self.unit, units)
        windows = self.start[units], self.end[units], self.is_open[units]
        return ShockLog(units.searchsorted(self.unit[kept]), self.time[kept], *windows)


def read_log(
    events: Sequence[ShockEvent], units: Sequence[ObservedUnit], end: float | None
) -> tuple[ShockLog, list[str]]:
    """The log and its units' names. Paths in errors start at the request."""
    numbers: dict[str, int] = {}
    for index, each in enumerate(units):
        if numbers.setdefault(each.unit, index) != index:
            message = (
                f"{_called(each.unit)} is listed twice. Give it one start and one end; "
                "a replacement is a new unit, with a name of its own."
            )
            raise InputError(message, ("units", index, "unit"))
    if "" not in numbers and (len(numbers) > 1 or any(event.unit for event in events)):
        _require_names(events)
    # With a single unit listed, an event that names none belongs to it.
    lone = units[0].unit if len(units) == 1 and not any(e.unit for e in events) else ""
    unit = np.array([numbers.setdefault(e.unit or lone, len(numbers)) for e in events], np.int64)
    time, names = np.array([event.time for event in events], np.float64), list(numbers)
    starts, ends = np.zeros(len(names)), np.full(len(names), math.inf if end is None else end)
    for index, each in enumerate(units):
        starts[index], ends[index] = each.start, ends[index] if each.end is None else each.end
        if ends[index] < each.start:
            message = f"Observation ends at {ends[index]:g}, before it starts at {each.start:g}."
            raise InputError(message, ("units", index, "start" if each.end is None else "end"))
    for index in np.flatnonzero((time < starts[unit]) | (time > ends[unit]))[:1].tolist():
        at = unit[index]
        side = f"from {starts[at]:g}" if time[index] < starts[at] else f"until {ends[at]:g}"
        message = (
            f"{_called(names[at])} was observed {side}, but this shock is at {time[index]:g}. "
            "Give all three of time, start and end as the unit's age."
        )
        raise InputError(message, ("events", index, "time"))
    is_open, last = np.isinf(ends), np.full(len(names), -math.inf)
    np.maximum.at(last, unit, time)
    for index in np.flatnonzero(is_open & np.isinf(last))[:1].tolist():
        message = f"{_called(names[index])} has no shock, so give the `end` of its observation."
        raise InputError(message, ("units", index, "end"))
    order = np.lexsort((time, unit))
    return ShockLog(unit[order], time[order], starts, np.where(is_open, last, ends), is_open), names


def groups_of_units(
    events: Sequence[ShockEvent], units: Sequence[ObservedUnit], names: Sequence[str]
) -> list[str]:
    """The group of each of the log's units; empty if no group is given."""
    groups: dict[str, str] = {}
    places: dict[str, Sequence[ShockEvent | ObservedUnit]] = {"units": units, "events": events}
    for place, rows in places.items():
        for index, row in enumerate(rows):
            unit = row.unit if len(names) > 1 else names[0]
            if row.group and groups.setdefault(unit, row.group) != row.group:
                message = (
                    f'{_called(unit)} is in the groups "{groups[unit]}" and "{row.group}". '
                    "A unit has one group; give different units different names in `unit`."
                )
                raise InputError(message, (place, index, "group"))
    for place, rows in places.items() if groups else ():
        for index, row in enumerate(rows):
            if len(names) > 1 and row.unit not in groups:
                message = f"{_called(row.unit)} has no `group`, though others have. Give it one."
                raise InputError(message, (place, index, "group"))
    return [groups[name] for name in names] if groups else []


def _require_names(events: Sequence[ShockEvent]) -> None:
    for index, event in enumerate(events):
        if not event.unit:
            raise InputError("Say which `unit` took this shock.", ("events", index, "unit"))


def _called(name: str) -> str:
    return f'Unit "{name}"' if name else "The unit"
