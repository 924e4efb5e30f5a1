"""Follow units under cumulative damage, shock by shock, until each one's service ends."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core.due import has_reached, limit_reached
from solvers.core.policy import Ending, Policy
from solvers.laws.sampling import MOST_DRAWN
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.barriers import (
    FallingBarrier,
    LineBarrier,
    Spells,
    strength_barrier,
)
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE

_FIRST_WIDTH = 2
# In a smaller block numpy's overhead outweighs the draws that a wider one wastes.
_SMALLEST_BLOCK = 2048


class ServiceEnds(NamedTuple):
    """How some units' service ended, and their state after the last shock they withstood."""

    age: Floats
    withstood: Ints
    """How many shocks they withstood since the start."""
    damage: Floats
    ending: Ints


class ShockBlock(NamedTuple):
    """Some shocks of the units still in service, indexed [shock, unit]."""

    units: Ints
    ages: Floats
    totals: Floats
    earlier_count: int
    """The rows of all the blocks before."""
    earlier_total: Floats


class Histories:
    """Units followed until each fails, meets a limit of the policy, or has run for `until`.

    Iterating draws the blocks of shocks, and fills in `ends`.
    """

    def __init__(
        self,
        wear: WearLaws,
        states: WearStates,
        policy: Policy,
        until: float | Floats,
        rng: np.random.Generator,
        most_drawn: float = MOST_DRAWN,
    ) -> None:
        size = states.size
        self.ends = ServiceEnds(
            states.age.copy(),
            np.zeros(size, dtype=np.int64),
            states.damage.copy(),
            np.full(size, Ending.in_service),
        )
        self.units = np.arange(size)
        """The units still to be followed."""
        if states.age.any():
            # A drawn history cannot make a unit overdue; only its present state can.
            present = replace(states, since_last_shock=np.zeros(size))
            self.ends.ending[:] = limit_reached(policy, "at_age", present)
            self.units = np.flatnonzero(self.ends.ending == Ending.in_service)
            states = states.take(self.units)
        self.ages = states.age
        """The age at which each of those had its last shock, or started."""
        self.count = 0
        """How many shocks each of those has had since the start."""
        self._total = states.damage
        self._age_limit, self._level = policy.limit("T"), policy.limit("Z")
        self._last_age = _shared(np.minimum(states.age + until, self._age_limit))
        self._start_count = _shared(states.shocks)
        self._count_limit = policy.limit("N")
        self._strength = strength_barrier(wear, states, rng)
        self._boundary, self._on_shocks = None, False
        if boundary := policy.boundary:
            self._boundary = LineBarrier(boundary.table().corners(), rng, np.ones(states.size))
            self._on_shocks = boundary.on == "shocks"
        self._shocks = states.future_shocks(wear, rng, most_drawn)
        self._damage = states.future_damage(wear, rng)

    def __iter__(self) -> Iterator[ShockBlock]:
        width = _FIRST_WIDTH
        while self.units.size:
            allowed = self._count_limit - self._start_count.min() - self.count
            width = int(min(width, allowed))
            ages, totals = self._shocks.next(width), self._damage.next(width)
            if isinstance(self._strength, FallingBarrier) and self._boundary is None:
                stopped, ended, ends = self._stops_for_good(self._strength, ages, totals)
            else:
                stopped, ended, ends = self._stops_anywhere(ages, totals)
            block = ShockBlock(self.units, ages, totals, self.count, self._total)
            self._record(self.units.take(ended), ends)
            self.count, self.ages, self._total = self.count + width, ages[-1], totals[-1]
            if ended.size:
                self._keep(np.flatnonzero(~stopped))
            if width == allowed:
                self._record(self.units, (self.ages, self.count, self._total, Ending.N))
                self.units = self.units[:0]
            yield block
            width = self._next_width(width * stopped.size / max(ended.size, 1))

    def _record(self, units: Ints, ends: tuple[Floats | Ints | int, ...]) -> None:
        for column, values in zip(self.ends, ends, strict=True):
            column[units] = values

    def _keep(self, left: Ints) -> None:
        self.units, self.ages = self.units.take(left), self.ages.take(left)
        self._total = self._total.take(left)
        self._last_age = _of(self._last_age, left)
        self._start_count = _of(self._start_count, left)
        for each in (self._shocks, self._damage, self._strength, self._boundary):
            if each is not None:
                each.keep(left)

    def _next_width(self, shocks_per_end: float) -> int:
        """A narrow block wastes fewer draws past each end, and a wide one is less work to check."""
        thrifty = min(int(math.sqrt(2 * shocks_per_end)), self.count // 2 + 1)
        filling = min(_SMALLEST_BLOCK // max(self.units.size, 1), 2 * self.count)
        return max(thrifty, self.count // 12, filling)

    def _counts(self, rows: int) -> Floats:
        """[shock, unit or 1]: each unit's count after each shock of the block."""
        return self._start_count + (self.count + np.arange(1.0, rows + 1))[:, None]

    def _past_limits(self, ages: Floats, totals: Floats, rows: slice) -> Bools:
        past = ages[rows] > np.minimum(self._last_age * (1 + TIE), np.finfo(float).max)
        if self._level < math.inf:
            past |= has_reached(totals[rows], self._level)
        # Units with equal counts all reach N at the end of a block, which is quicker to record.
        if self._start_count.ndim and self._count_limit < math.inf:
            past |= self._counts(len(ages))[rows] >= self._count_limit
        return past

    def _stops_for_good(
        self, strength: FallingBarrier, ages: Floats, totals: Floats
    ) -> tuple[Bools, Ints, ServiceEnds]:
        """Whatever stops a unit still holds at the block's last shock, so look there first."""
        met = strength.is_met(ages[-1], totals[-1], slice(None))
        stopped = self._past_limits(ages, totals, slice(-1, None))[0] | met
        units = np.flatnonzero(stopped)
        over = self._past_limits(ages, totals, slice(-1)).take(units, axis=1)
        # Only these few can have failed, and strength is dear to work out.
        few = np.flatnonzero(met.take(units))
        weak = units.take(few)
        over[:, few] |= strength.is_met(ages[:-1, weak], totals[:-1, weak], weak)
        row = (len(ages) - 1) - over.sum(axis=0, dtype=np.int32).astype(np.int64)
        age, before, after = self._at(row, units, ages, totals)
        last, falls = age.take(few), strength.falls_to(before.take(few), weak)
        at_shock = np.where(strength.is_met(last, after.take(few), weak), last, np.inf)
        failure = np.full(units.size, np.inf)
        failure[few] = np.where(falls <= last, falls, at_shock)
        return stopped, units, self._ends(row, units, age, before, after, failure, None)

    def _stops_anywhere(self, ages: Floats, totals: Floats) -> tuple[Bools, Ints, ServiceEnds]:
        """A level may rise again, so look into every spell between shocks."""
        cut = np.minimum(np.vstack([self.ages, ages]), self._last_age * (1 + TIE))
        spells = Spells(cut[:-1], cut[1:], np.vstack([self._total, totals[:-1]]), totals)
        failure, broken = self._strength.meet(spells)
        failure = np.minimum(failure, np.where(broken, ages, np.inf))
        falls, hit = np.full(ages.shape, np.inf), np.zeros(ages.shape, dtype=bool)
        if self._boundary is not None:
            if self._on_shocks:
                counts = self._counts(len(ages)) + np.zeros(ages.shape)
                spells = spells._replace(before=counts - 1, after=counts)
            falls, hit = self._boundary.meet(spells)
        over = self._past_limits(ages, totals, slice(None))
        over |= hit | (np.minimum(failure, falls) < np.inf)
        stopped = np.asarray(over.any(axis=0))
        units = np.flatnonzero(stopped)
        row = over[:, units].argmax(axis=0)
        state = self._at(row, units, ages, totals)
        ends = self._ends(row, units, *state, failure[row, units], falls[row, units])
        return stopped, units, ends

    def _at(
        self, row: Ints, units: Ints, ages: Floats, totals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The age at one shock of each unit, and the damage before and after it."""
        place = row * ages.shape[1] + units
        before, first = totals.take(place - ages.shape[1]), np.flatnonzero(row == 0)
        before[first] = self._total.take(units.take(first))
        return ages.take(place), before, totals.take(place)

    def _ends(
        self,
        row: Ints,
        units: Ints,
        shock: Floats,
        before: Floats,
        after: Floats,
        failure: Floats,
        boundary_falls: Floats | None,
    ) -> ServiceEnds:
        """What comes first in each unit's last spell. At one age: failure, Z, N, boundary, T."""
        count, last_age = self.count + row, _of(self._last_age, units)
        age, ending = shock, np.full(row.size, Ending.Z)
        withstood = failure > shock
        if boundary_falls is not None or self._start_count.ndim:
            counted = _of(self._start_count, units) + count + 1 >= self._count_limit
            planned = np.where(counted, Ending.N, Ending.boundary)
            ending = np.where(has_reached(after, self._level), Ending.Z, planned)
        if boundary_falls is not None:
            sooner = boundary_falls < shock
            ending[sooner], withstood[sooner] = Ending.boundary, False
            age = np.minimum(age, boundary_falls)
        ending[np.flatnonzero(failure <= age)] = Ending.failure
        age = np.minimum(age, failure)
        if (late := np.flatnonzero(age > last_age * (1 + TIE))).size:
            is_due = _of(last_age, late) == self._age_limit
            ending[late], withstood[late] = np.where(is_due, Ending.T, Ending.in_service), False
        age = np.minimum(age, last_age)
        return ServiceEnds(age, count + withstood, np.where(withstood, after, before), ending)


def _shared(values: Floats) -> Floats:
    """The values, or their one value with no axis if all are equal, which saves passes."""
    return np.asarray(values[0]) if values.size and values.min() == values.max() else values


def _of(values: Floats, units: Ints) -> Floats:
    return values.take(units) if values.ndim else values
