"""An event log: as a caller states it, and as arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from solvers.core.policy import whole
from solvers.errors import InputError
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.schema import Frozen, NonNegative


def _as_text(name: object) -> object:
    number = whole(name)
    return str(number) if type(number) is int else name


UnitName = Annotated[
    str, Field(strict=True), BeforeValidator(_as_text, json_schema_input_type=str | int)
]


class ShockEvent(Frozen):
    """One shock."""

    unit: UnitName = ""
    """The unit that took it. Leave it out if there is only one."""
    time: NonNegative
    """The unit's age at the shock."""
    damage: NonNegative | None = None
    """The damage that this shock added; null if it was not measured."""


class ObservedUnit(Frozen):
    """The ages between which every shock to one unit was logged."""

    unit: UnitName = ""
    """The unit, named as in `events`."""
    start: NonNegative = 0.0
    """Its age when observation began."""
    end: NonNegative | None = None
    """Its age when observation ended. If left out, observation ends at its last shock."""


@dataclass(frozen=True)
class Log:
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


def read_log(
    events: Sequence[ShockEvent], units: Sequence[ObservedUnit], end: float | None
) -> tuple[Log, list[str]]:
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
    return Log(unit[order], time[order], starts, np.where(is_open, last, ends), is_open), names


def _require_names(events: Sequence[ShockEvent]) -> None:
    for index, event in enumerate(events):
        if not event.unit:
            raise InputError("Say which `unit` took this shock.", ("events", index, "unit"))


def _called(name: str) -> str:
    return f'Unit "{name}"' if name else "The unit"
