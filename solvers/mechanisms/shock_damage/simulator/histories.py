"""Follow units under cumulative damage, shock by shock, until each one's service ends."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.policy import Boundary, Point
from solvers.core.simulator import (
    AT_AGE,
    AT_BOUNDARY,
    AT_DAMAGE,
    AT_SHOCK,
    FAILURE,
    EndlessError,
)
from solvers.laws.sampling import DamageStream, ShockStream
from solvers.mechanisms.shock_damage.simulator.barriers import (
    TIE,
    FallingBarrier,
    LineBarrier,
    Spells,
    strength_barrier,
)
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.numerics.arrays import Bools, Floats, Ints

_FIRST_WIDTH = 2
_SMALLEST_BLOCK = 2048


class Ends(NamedTuple):
    """How some units' service ended, and their state after the last shock they withstood."""

    age: Floats
    number: Ints
    """How many shocks they withstood."""
    damage: Floats
    ending: Ints


class Block(NamedTuple):
    """Some shocks of the units still in service, indexed [shock, unit]."""

    ages: Floats
    totals: Floats
    earlier_count: int
    earlier_total: Floats
    ended: Ints
    """The units whose service ended within the block."""
    counts: Ints
    """How many shocks each of those withstood in all."""


class Histories:
    """New units, each followed until it fails or meets the boundary or a limit of `reach`.

    Units are alike, so nothing records which shocks and which end belong together.
    """

    def __init__(
        self,
        model: CumulativeDamage,
        boundary: Boundary | None,
        rng: np.random.Generator,
        count: int,
        reach: Point,
    ) -> None:
        self._reach = reach
        self._strength = strength_barrier(model.strength, rng, count)
        self._boundary = (
            LineBarrier(boundary.table().corners(), rng, np.ones(count)) if boundary else None
        )
        self._on_shocks = boundary is not None and boundary.on == "shocks"
        self._age, self._total, self._count = np.zeros(count), np.zeros(count), 0
        self.blocks: list[Block] = []
        streams = ShockStream(model.shocks, rng, count), DamageStream(model.damage, rng, count)
        parts = self._follow(*streams)
        self.ends = Ends(*map(np.concatenate, zip(*parts, strict=True)))
        if not math.isfinite(self.ends.age.max()):
            raise EndlessError

    def _follow(self, shocks: ShockStream, damage: DamageStream) -> list[Ends]:
        parts, width = [], _FIRST_WIDTH
        while True:
            width = int(min(width, self._reach.N - self._count))
            ages, totals = shocks.next(width), damage.next(width)
            if isinstance(self._strength, FallingBarrier) and self._boundary is None:
                stopped, ended, ends = self._stops_for_good(self._strength, ages, totals)
            else:
                stopped, ended, ends = self._stops_anywhere(ages, totals)
            parts.append(ends)
            self.blocks.append(Block(ages, totals, self._count, self._total, ended, ends.number))
            self._count += width
            left = np.flatnonzero(~stopped)
            self._age, self._total = ages[-1], totals[-1]
            if ended.size:
                self._age, self._total = self._age.take(left), self._total.take(left)
            if self._count >= self._reach.N or not left.size:
                counts, endings = np.full(left.size, self._count), np.full(left.size, AT_SHOCK)
                return [*parts, Ends(self._age, counts, self._total, endings)]
            for each in (shocks, damage, self._strength, self._boundary):
                if each is not None and ended.size:
                    each.keep(left)
            width = self._next_width(width * stopped.size / max(ended.size, 1), left.size)

    def _next_width(self, shocks_per_end: float, units: int) -> int:
        """A narrow block wastes fewer draws past each end, and a wide one is less work to check."""
        thrifty = min(int(math.sqrt(2 * shocks_per_end)), self._count // 2 + 1)
        return max(thrifty, self._count // 12, min(_SMALLEST_BLOCK // units, 2 * self._count))

    def _past_limits(self, ages: Floats, totals: Floats) -> Bools:
        past = ages > min(self._reach.T * TIE, np.finfo(float).max)
        return past | (totals >= self._reach.Z / TIE) if math.inf > self._reach.Z else past

    def _stops_for_good(
        self, strength: FallingBarrier, ages: Floats, totals: Floats
    ) -> tuple[Bools, Ints, Ends]:
        """Whatever stops a unit still holds at the block's last shock, so look there first."""
        met = strength.is_met(ages[-1], totals[-1], slice(None))
        stopped = self._past_limits(ages[-1], totals[-1]) | met
        units = np.flatnonzero(stopped)
        over = self._past_limits(ages[:-1], totals[:-1]).take(units, axis=1)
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
        return stopped, units, self._ends(row, age, before, after, failure, None)

    def _stops_anywhere(self, ages: Floats, totals: Floats) -> tuple[Bools, Ints, Ends]:
        """A level may rise again, so look into every spell between shocks."""
        cut = np.minimum(np.vstack([self._age, ages]), self._reach.T * TIE)
        spells = Spells(cut[:-1], cut[1:], np.vstack([self._total, totals[:-1]]), totals)
        if isinstance(self._strength, FallingBarrier):
            everyone = np.arange(self._age.size)
            falls = self._strength.falls_to(spells.before, everyone)
            failure = np.where(falls <= ages, falls, np.inf)
            broken = self._strength.is_met(ages, totals, everyone)
        else:
            failure, broken = self._strength.meet(spells)
        failure = np.minimum(failure, np.where(broken, ages, np.inf))
        falls, hit = np.full(ages.shape, np.inf), np.zeros(ages.shape, dtype=bool)
        if self._boundary is not None:
            if self._on_shocks:
                counts = self._count + np.arange(len(ages))[:, None] + np.zeros(ages.shape)
                spells = spells._replace(before=counts, after=counts + 1)
            falls, hit = self._boundary.meet(spells)
        over = self._past_limits(ages, totals) | hit | (np.minimum(failure, falls) < np.inf)
        stopped = np.asarray(over.any(axis=0))
        units = np.flatnonzero(stopped)
        row = over[:, units].argmax(axis=0)
        state = self._at(row, units, ages, totals)
        return stopped, units, self._ends(row, *state, failure[row, units], falls[row, units])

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
        shock: Floats,
        before: Floats,
        after: Floats,
        failure: Floats,
        boundary_falls: Floats | None,
    ) -> Ends:
        """What comes first in each unit's last spell. At one age: failure, Z, N, boundary, T."""
        count, reach = self._count + row, self._reach
        age, ending = shock, np.full(row.size, AT_DAMAGE)
        withstood = failure > shock
        if boundary_falls is not None:
            planned = np.where(count + 1 >= reach.N, AT_SHOCK, AT_BOUNDARY)
            ending = np.where(after >= reach.Z / TIE, AT_DAMAGE, planned)
            sooner = boundary_falls < shock
            ending[sooner], withstood[sooner] = AT_BOUNDARY, False
            age = np.minimum(age, boundary_falls)
        ending[np.flatnonzero(failure <= age)] = FAILURE
        age = np.minimum(age, failure)
        if math.inf > reach.T:
            late = np.flatnonzero(age > reach.T * TIE)
            ending[late], withstood[late] = AT_AGE, False
            age = np.minimum(age, reach.T)
        return Ends(age, count + withstood, np.where(withstood, after, before), ending)
