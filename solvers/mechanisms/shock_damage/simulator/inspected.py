"""Units under shocks whose damage is seen at inspections, or whose failures are hidden."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.core.due import has_reached
from solvers.core.periodic import first_inspection_from, inspections_by
from solvers.core.policy import Boundary, Ending, Limit, Policy
from solvers.core.simulator import Simulator
from solvers.laws.draws import ignore_later_draws
from solvers.laws.sampling import EndlessCycleError
from solvers.mechanisms.inspected_wear.simulator import InspectedPaths
from solvers.mechanisms.inspected_wear.terms import InspectionTerms
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import TIE


class _Spells(NamedTuple):
    """The stretches over which a working unit's damage stays the same, unit after unit."""

    start: Floats
    damage: Floats
    firsts: Ints
    """Each unit's first spell."""
    sizes: Ints


def followed_under(policy: Policy) -> Policy:
    """The limits that end a history whatever is seen of its damage."""
    return Policy(T=policy.T, N=policy.N)


class InspectedDamagePaths(InspectedPaths):
    def __init__(
        self,
        simulator: Simulator,
        wear: WearLaws,
        terms: InspectionTerms,
        states: WearStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, terms, states, policy, until, rng)
        histories = Histories(wear, states, followed_under(policy), until, rng)
        self._blocks, self._service, self._start = list(histories), histories.ends, states
        ignore_later_draws(rng, self._service.withstood + 1)
        if not math.isfinite(self._service.age.max()):
            raise EndlessCycleError
        self.size = max(sum(block.ages.size for block in self._blocks), self.count)
        has_failed = self._service.ending == Ending.failure
        self.failure_ages = np.where(has_failed, self._service.age, np.inf)

    def reached(self, limit: Limit) -> Floats:
        ends = self._service
        values = {"N": ends.withstood + 1, "Z": ends.damage}.get(limit, ends.age)
        return np.asarray(values, dtype=np.float64)

    @remember(64)
    def level_ages(self, level: float) -> Floats:
        spells = self._spells
        below = np.add.reduceat(~has_reached(spells.damage, level), spells.firsts, dtype=np.int64)
        return self._start_of_spell(below)

    def other_limits(self, policy: Policy) -> Iterator[tuple[Ending, Floats]]:
        if policy.N is not None:
            needed = np.maximum(policy.N - self._start.shocks, 0).astype(np.int64)
            yield Ending.N, self._start_of_spell(needed)
        if policy.boundary is not None:
            yield Ending.boundary, self._boundary_ages(policy.boundary, policy.I)

    @cached_property
    def _spells(self) -> _Spells:
        sizes = self._service.withstood + 1
        firsts = sizes.cumsum() - sizes
        start, damage = np.empty((2, int(sizes.sum())))
        start[firsts], damage[firsts] = self._start.age, self._start.damage
        for block in self._blocks:
            numbers = block.earlier_count + np.arange(1, len(block.ages) + 1)[:, None]
            held = numbers < sizes.take(block.units)
            places = (firsts.take(block.units) + numbers)[held]
            start[places], damage[places] = block.ages[held], block.totals[held]
        return _Spells(start, damage, firsts, sizes)

    def _start_of_spell(self, numbers: Ints) -> Floats:
        spells = self._spells
        ages = spells.start.take(spells.firsts + np.minimum(numbers, spells.sizes - 1))
        return np.where(numbers < spells.sizes, ages, np.inf)

    @remember(64)
    def _boundary_ages(self, boundary: Boundary, interval: float | None) -> Floats:
        """The first age at which each working unit is seen at or above the boundary.

        On one straight piece of the boundary, a spell is above it for one stretch of ages.
        """
        spells = self._spells
        owners = np.arange(self.count).repeat(spells.sizes)
        stop = np.append(spells.start[1:], 0.0)
        stop[spells.firsts + spells.sizes - 1] = self._service.age
        values = spells.damage
        if boundary.on == "shocks":
            values = self._start.shocks[owners] + np.arange(owners.size) - spells.firsts[owners]
        values = values * (1 + TIE)
        ages, levels = boundary.table().corners()
        found = np.full(owners.size, np.inf)
        pieces = zip(ages, [*ages[1:], np.inf], levels, [*levels[1:], levels[-1]], strict=True)
        for left, right, first, last in pieces:
            (at,) = np.nonzero(
                (spells.start <= right) & (stop >= left) & (values >= min(first, last))
            )
            low, high = np.maximum(spells.start[at], left), np.full(at.size, right)
            if first != last:
                crossing = left + (right - left) * (values[at] - first) / (last - first)
                low = np.maximum(low, crossing) if last < first else low
                high = np.minimum(high, crossing) if last > first else high
            if interval is not None:
                done = inspections_by(self.start_ages[owners[at]], interval)
                low = np.maximum(first_inspection_from(low, interval), done + 1) * interval
            is_met = (low <= high * (1 + TIE)) & (low < stop[at] * (1 - TIE))
            found[at] = np.minimum(found[at], np.where(is_met, low, np.inf))
        return np.minimum.reduceat(found, spells.firsts)
