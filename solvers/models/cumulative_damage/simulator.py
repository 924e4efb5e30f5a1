"""The simulator of cumulative damage (Nanda, Bhuyan and Dewanji, section 4)."""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import Boundary, Limit, Point
from solvers.core.simulator import (
    AT_AGE,
    AT_BOUNDARY,
    AT_DAMAGE,
    AT_SHOCK,
    FAILURE,
    EndlessError,
    Outcomes,
    Paths,
    Sampler,
    Totals,
    discounted_time,
)
from solvers.laws.sampling import ShockStream, calm_hazard
from solvers.laws.strength import BrownianStrength, RandomScaleStrength, RandomStrength
from solvers.mechanisms.lifetime.simulator import tail_power
from solvers.mechanisms.shock_damage.simulator.barriers import TIE
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.numerics.arrays import Floats, Ints


class Withstood(NamedTuple):
    """Every shock that left its unit working."""

    age: Floats
    number: Ints
    """Its place among its unit's shocks, from 1."""
    before: Floats
    after: Floats


class DamageSampler(Sampler):
    """Cycles of one model, all of them subject to the boundary if there is one."""

    def __init__(self, model: CumulativeDamage, boundary: Boundary | None) -> None:
        self.model, self.boundary = model, boundary
        self.costs = np.array([*model.costs.by_ending(), model.costs.preventive])
        self.failure_surcharge = float(self.costs[FAILURE] - self.costs.min())
        if model.downtime:
            longer = model.downtime.law(True).expectation()
            self.failure_surcharge += model.downtime.cost_per_time * longer

    def draw(self, rng: np.random.Generator, count: int, reach: Point) -> Paths:
        if self.tail_index(reach) <= 1:
            raise EndlessError
        histories = Histories(self.model, self.boundary, rng, count, reach)
        downtime, stops = self.model.downtime, None
        if downtime:
            stops = downtime.law(False).sample(rng, count), downtime.law(True).sample(rng, count)
        return DamagePaths(self, histories, reach, stops)

    def tail_index(self, reach: Point) -> float:
        """A cycle is long through a wait for a shock, or through a great strength."""
        strength = self.model.strength
        curve = strength.curve if isinstance(strength, RandomStrength) else strength
        weakest = curve.at(np.append(curve.breakpoints(), np.inf)).min()
        if math.inf > reach.T or self.model.discount_rate:
            return math.inf
        if self.boundary and min(self.boundary.levels) == 0:
            return math.inf
        wait = tail_power(partial(calm_hazard, self.model.shocks), self._first_shock)
        if isinstance(strength, BrownianStrength) and strength.volatility:
            # Brownian motion stays above a level until age t with a chance of about 1/√t.
            return wait + 0.5
        if weakest == 0:
            return math.inf
        unlimited = reach == Point() and self.boundary is None
        if isinstance(strength, RandomScaleStrength) and unlimited and curve.kind != "exponential":
            typical = float(strength.factor.ppf(np.array([0.5]))[0])
            return min(wait, tail_power(strength.factor.cumulative_hazard, typical))
        return wait

    def typical_age(self) -> float:
        return self._first_shock

    @cached_property
    def _first_shock(self) -> float:
        firsts = ShockStream(self.model.shocks, np.random.default_rng(0), 10_000).next(1)
        firsts = firsts[(firsts > 0) & (firsts < math.inf)]
        return float(np.median(firsts)) if firsts.size else 1.0


class DamagePaths(Paths):
    def __init__(
        self,
        sampler: DamageSampler,
        histories: Histories,
        reach: Point,
        stops: tuple[Floats, Floats] | None,
    ) -> None:
        self._blocks, self._ends = histories.blocks, histories.ends
        self._costs, self._reach, self._stops = sampler.costs, reach, stops
        self._discount = sampler.model.discount_rate
        self._stop_cost = sampler.model.downtime.cost_per_time if sampler.model.downtime else 0.0
        self.size = sum(block.ages.size for block in self._blocks)

    def reached(self, limit: Limit, reach: Point) -> Floats:
        ends = self._ends
        values = {"T": ends.age, "N": ends.number + 1, "Z": ends.damage}[limit]
        return np.asarray(values, dtype=np.float64)

    def outcomes(self, point: Point) -> Outcomes:
        ends = self._ends
        age, ending = (ends.age, ends.ending) if point == self._reach else self._cut_short(point)
        price = self._costs.take(ending)
        cost, length, stop = price, age, None
        if self._stops is not None:
            stop = np.where(ending == FAILURE, self._stops[1], self._stops[0])
            cost, length = price + self._stop_cost * stop, age + stop
        uptime = None if stop is None else age
        if not self._discount:
            return Outcomes(cost, length, ending, uptime=uptime)
        if stop is not None:
            price = price + self._stop_cost * discounted_time(stop, self._discount)
        present = price * np.exp(-self._discount * age)
        return Outcomes(
            present, discounted_time(length, self._discount), ending, cost, length, uptime
        )

    def totals(self, grid: Grid) -> Totals:
        """Each event ends the cycle for a box of policies: mark its corners, then sum.

        Downtimes are independent of all else, so their mean in this sample stands for each.
        """
        shocks, ends, levels = self._withstood, self._ends, grid.Z / TIE
        rank_of_count = np.searchsorted(grid.N, np.arange(ends.number.max() + 1), side="right")
        low, high = _rank(levels, shocks.before), _rank(levels, shocks.after)

        tally = _Tally(grid, self._discount)
        (at,) = np.nonzero(low != high)
        fewer = rank_of_count.take(shocks.number.take(at) - 1)
        tally.add(AT_DAMAGE, shocks.age.take(at), (fewer, low.take(at)), (fewer, high.take(at)))
        is_limit = np.diff(rank_of_count, prepend=0) > 0
        (at,) = np.nonzero(is_limit.take(shocks.number))
        count, level = shocks.number.take(at), high.take(at)
        corners = (rank_of_count.take(count - 1), level), (rank_of_count.take(count), level)
        tally.add(AT_SHOCK, shocks.age.take(at), *corners)
        for ending in (FAILURE, AT_BOUNDARY):
            (at,) = np.nonzero(ends.ending == ending)
            corner = rank_of_count.take(ends.number.take(at)), _rank(levels, ends.damage.take(at))
            tally.add(ending, ends.age.take(at), corner, None)

        counts, spans = tally.finish(ends.age.size)
        stops = np.zeros(5)
        if self._stops is not None:
            stops[:], stops[FAILURE] = (
                discounted_time(each, self._discount).mean() for each in self._stops
            )
        weights = np.maximum(counts - self._discount * spans, 0)
        cost = np.einsum("e,etnz->tnz", self._costs + self._stop_cost * stops, weights)
        length = spans.sum(axis=0) + np.einsum("e,etnz->tnz", stops, weights)
        return Totals(cost, length, counts[FAILURE])

    @cached_property
    def _withstood(self) -> Withstood:
        parts = []
        for block in self._blocks:
            width, units = block.ages.shape
            counts = block.earlier_count + np.arange(1, width + 1)
            last = np.full(units, counts[-1])
            last[block.ended] = block.counts
            held = counts[:, None] <= last
            before = np.vstack([block.earlier_total, block.totals[:-1]])
            numbers = counts.repeat(np.count_nonzero(held, axis=1))
            parts.append((block.ages[held], numbers, before[held], block.totals[held]))
        return Withstood(*map(np.concatenate, zip(*parts, strict=True)))

    def _cut_short(self, point: Point) -> tuple[Floats, Ints]:
        """The age and the ending of each cycle under limits tighter than those it was drawn to."""
        shocks, ends = self._withstood, self._ends
        age, level = point.T * TIE, point.Z / TIE
        met = (shocks.number <= point.N) & (shocks.before < level) & (shocks.age <= age)
        (at,) = np.nonzero(met & ((shocks.number == point.N) | (shocks.after >= level)))
        own = (ends.ending >= FAILURE) & (ends.number < point.N) & (ends.damage < level)
        own &= ends.age <= age
        rest = ends.age.size - at.size - np.count_nonzero(own)
        planned = np.where(shocks.after[at] >= level, AT_DAMAGE, AT_SHOCK)
        return (
            np.concatenate([shocks.age[at], ends.age[own], np.full(rest, point.T)]),
            np.concatenate([planned, ends.ending[own], np.full(rest, AT_AGE)]),
        )


class _Tally:
    """The number of cycles with each ending, and their discounted ages, by [ending, T, N, Z]."""

    def __init__(self, grid: Grid, discount: float) -> None:
        self._ages, self._discount = grid.T, discount
        self._shape = (len(grid.T) + 1, len(grid.N) + 1, len(grid.Z) + 1)
        self._sums = np.zeros((2, 5, *(size - 1 for size in self._shape)))

    def add(
        self, ending: int, ages: Floats, start: tuple[Ints, Ints], stop: tuple[Ints, Ints] | None
    ) -> None:
        """Count events for the policies from the corner `start` on, less those from `stop` on."""
        if not ages.size:
            return
        _, counts, levels = self._shape
        slab = _rank(np.nextafter(self._ages * TIE, np.inf), ages).astype(np.int64) * counts
        cells = [(slab + n) * levels + z for n, z in ([start, stop] if stop else [start])]
        for index, weights in enumerate((None, discounted_time(ages, self._discount))):
            grid_points = [np.bincount(each, weights, math.prod(self._shape)) for each in cells]
            table = (grid_points[0] - grid_points[1] if stop else grid_points[0]).reshape(
                self._shape
            )
            self._sums[index, ending] = table[:-1, :-1, :-1].cumsum(0).cumsum(1).cumsum(2)

    def finish(self, cycles: int) -> tuple[Floats, Floats]:
        counts, spans = self._sums
        counts[AT_AGE] = cycles - counts.sum(axis=0)
        ages = np.where(np.isinf(self._ages), 0, self._ages)
        spans[AT_AGE] = counts[AT_AGE] * discounted_time(ages, self._discount)[:, None, None]
        return counts, spans


def _rank(grid_points: Floats, values: Floats) -> Ints:
    """How many marks are at or below each value."""
    if grid_points.size > 64:
        return np.searchsorted(grid_points, values, side="right")
    # For a short list, comparing with every mark is faster than bisecting.
    ranks = np.zeros(values.size, dtype=np.int8)
    for mark in grid_points[grid_points < math.inf]:
        ranks += (values >= mark).view(np.int8)
    return ranks  # type: ignore[return-value]
