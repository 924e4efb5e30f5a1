"""The simulator of cumulative damage (Nanda, Bhuyan and Dewanji, section 4)."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.cycle import Grid, shape_of
from solvers.core.due import has_reached
from solvers.core.paths import DowntimeLaws, GridTotals, Paths, Replacements
from solvers.core.policy import Ending, Limit, Policy
from solvers.core.unit import UnitStates
from solvers.laws.discounting import discounted_time
from solvers.laws.draws import ignore_later_draws
from solvers.laws.sampling import EndlessCycleError, ShockSampler, first_shock_hazard, tail_power
from solvers.laws.strength import ExponentialStrength, RandomScaleStrength
from solvers.mechanisms.shock_damage.simulator.base import WearSimulator
from solvers.mechanisms.shock_damage.simulator.controls import WearControls
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.inspected import InspectedDamagePaths, followed_under
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# Up to this many grid points, comparing with each is faster than bisecting.
_MOST_POINTS_COMPARED = 64
# The endings that these paths can have are the first so many.
_ENDINGS = Ending.boundary + 1


class WithstoodShocks(NamedTuple):
    """Every shock that left its unit working."""

    age: Floats
    number: Ints
    """Its place among all its unit's shocks, from 1."""
    before: Floats
    after: Floats


class DamageSimulator(WearSimulator):
    def __init__(self, model: "CumulativeDamage") -> None:
        super().__init__(model, model.wear())
        self._terms = model.inspection_terms()
        self.downtime = DowntimeLaws.of(model.downtime) if model.downtime else None

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        assert isinstance(states, WearStates)
        if policy.I is not None or self._terms.is_hidden:
            return InspectedDamagePaths(self, self.wear, self._terms, states, policy, until, rng)
        return DamagePaths(self, states, policy, until, rng)

    def tail_index(self, policy: Policy) -> float:
        """A cycle is long through a wait for a shock, or through a great strength."""
        if policy.I is not None or self._terms.is_hidden:
            policy = followed_under(policy)
        wear, boundary = self.wear, policy.boundary
        if policy.T is not None or self.discount_rate or (boundary and min(boundary.levels) == 0):
            return math.inf
        wait = tail_power(partial(first_shock_hazard, wear.shocks), self._first_shock)
        if wear.volatility:
            # Brownian motion stays above a level until age t with a chance of about 1/√t.
            return wait + 0.5
        strength, curve = wear.strength, wear.curve
        if curve.at(np.append(curve.breakpoints(), np.inf)).min() == 0:
            return math.inf
        is_unlimited = policy.is_run_to_failure() and not isinstance(curve, ExponentialStrength)
        if is_unlimited and isinstance(strength, RandomScaleStrength):
            typical = float(strength.factor.ppf(np.array([0.5]))[0])
            return min(wait, tail_power(strength.factor.cumulative_hazard, typical))
        return wait

    def typical_age(self) -> float:
        return self._first_shock

    def _needed(self, policy: Policy) -> set[str]:
        counts = policy.N or (policy.boundary and policy.boundary.on == "shocks")
        return {"damage", "shocks"} if counts else {"damage"}

    @cached_property
    def controls(self) -> WearControls:
        return WearControls(self.wear)

    @cached_property
    def _first_shock(self) -> float:
        """The median age at the first shock, of a sample that is the same for every seed."""
        firsts = ShockSampler(self.wear.shocks, np.random.default_rng(0), np.zeros(10_000)).next(1)
        firsts = firsts[(firsts > 0) & (firsts < math.inf)]
        return float(np.median(firsts)) if firsts.size else 1.0


class DamagePaths(Paths):
    def __init__(
        self,
        simulator: DamageSimulator,
        states: WearStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self._simulator = simulator
        histories = Histories(simulator.wear, states, policy, until, rng)
        self._blocks, self._ends, self._start = list(histories), histories.ends, states
        ignore_later_draws(rng, self._ends.withstood + 1)
        if not math.isfinite(self._ends.age.max()):
            raise EndlessCycleError
        self.size = max(sum(block.ages.size for block in self._blocks), 1)

    def reached(self, limit: Limit) -> Floats:
        ends = self._ends
        values = {"T": ends.age, "N": ends.withstood + 1, "Z": ends.damage}[limit]
        return np.asarray(values, dtype=np.float64)

    def replacements(self, policy: Policy) -> Replacements:
        ends = self._ends
        age, ending = (ends.age, ends.ending) if policy == self.policy else self._cut_short(policy)
        return Replacements(np.maximum(age - self._start.age, 0), ending)

    def controls(self) -> Floats:
        return self._simulator.controls.of(self._start, self._blocks, self._ends)

    def totals(self, grid: Grid) -> GridTotals:
        """Each event ends the cycle for a box of policies: mark its corners, then sum.

        A shock that leaves its unit working ends the cycle at Z for the levels that it crosses, and
        at N for the levels above. Both hold for every T from its age on, and N from its number on.
        """
        shocks, ends, levels = self._withstood, self._ends, grid["Z"] * (1 - TIE)
        fewest, counts = int(self._start.shocks.min()), self._final_counts
        count_ranks = grid["N"].searchsorted(np.arange(fewest, counts.max() + 1), side="right")
        low, high = _rank(levels, shocks.before), _rank(levels, shocks.after)
        numbers = shocks.number - fewest if fewest else shocks.number

        def weights_of_shocks(at: Ints) -> Floats | None:
            return None if self.weights is None else self.weights.take(self._owners.take(at))

        boxes = _EndingCounts(grid, float(self._start.age[0]), self.discount_rate)
        (at,) = np.nonzero(low != high)
        fewer = count_ranks.take(numbers.take(at) - 1)
        corners = (fewer, low.take(at)), (fewer, high.take(at))
        boxes.add(Ending.Z, shocks.age.take(at), weights_of_shocks(at), *corners)
        (at,) = np.nonzero((np.diff(count_ranks, prepend=0) > 0).take(numbers))
        count, level = numbers.take(at), high.take(at)
        corners = (count_ranks.take(count - 1), level), (count_ranks.take(count), level)
        boxes.add(Ending.N, shocks.age.take(at), weights_of_shocks(at), *corners)
        for ending in (Ending.failure, Ending.boundary):
            (at,) = np.nonzero(ends.ending == ending)
            corner = count_ranks.take(counts.take(at) - fewest), _rank(levels, ends.damage.take(at))
            boxes.add(ending, ends.age.take(at), self._weights_of(at), corner, None)

        cycles, spans = boxes.finish(self._total_weight())
        stops = np.empty(_ENDINGS)
        stops[:], stops[Ending.failure] = self._mean_downtimes()
        prices = self._prices[:_ENDINGS] + self._downtime_cost_rate * stops
        # The discount factor at an ending is 1 − δ·(the discounted time until then).
        weights = np.maximum(cycles - self.discount_rate * spans, 0)
        cost = np.einsum("e,etnz->tnz", prices, weights)
        length = spans.sum(axis=0) + np.einsum("e,etnz->tnz", stops, weights)
        return GridTotals(cost, length, cycles[Ending.failure])

    @cached_property
    def _final_counts(self) -> Ints:
        return self._start.shocks.astype(np.int64) + self._ends.withstood

    @cached_property
    def _is_withstood(self) -> list[Bools]:
        """For each block, [shock, unit]."""
        return [
            block.earlier_count + np.arange(len(block.ages))[:, None]
            < self._ends.withstood.take(block.units)
            for block in self._blocks
        ]

    @cached_property
    def _owners(self) -> Ints:
        """The unit of each shock in `_withstood`."""
        pairs = zip(self._blocks, self._is_withstood, strict=True)
        return np.concatenate([block.units.take(held.nonzero()[1]) for block, held in pairs])

    @cached_property
    def _withstood(self) -> WithstoodShocks:
        parts = []
        for block, held in zip(self._blocks, self._is_withstood, strict=True):
            before = np.vstack([block.earlier_total, block.totals[:-1]])
            numbers = block.earlier_count + np.arange(1, len(held) + 1)
            numbers = numbers.repeat(np.count_nonzero(held, axis=1))
            parts.append((block.ages[held], numbers, before[held], block.totals[held]))
        shocks = WithstoodShocks(*map(np.concatenate, zip(*parts, strict=True)))
        if not self._start.shocks.any():
            return shocks
        earlier = self._start.shocks.astype(np.int64).take(self._owners)
        return shocks._replace(number=shocks.number + earlier)

    def _cut_short(self, policy: Policy) -> tuple[Floats, Ints]:
        """The age and the ending of each cycle under limits tighter than those it was drawn to."""
        shocks, ends = self._withstood, self._ends
        limit, count, level = policy.limit("T"), policy.limit("N"), policy.limit("Z")
        is_own = (ends.ending >= Ending.failure) & (ends.age <= limit * (1 + TIE))
        age, ending = np.where(is_own, ends.age, limit), np.where(is_own, ends.ending, Ending.T)
        is_met = (shocks.number <= count) & ~has_reached(shocks.before, level)
        is_met &= shocks.age <= limit * (1 + TIE)
        is_worn = has_reached(shocks.after, level)
        (at,) = np.nonzero(is_met & ((shocks.number == count) | is_worn))
        age[self._owners[at]] = shocks.age[at]
        ending[self._owners[at]] = np.where(is_worn[at], Ending.Z, Ending.N)
        return age, ending


class _EndingCounts:
    """The number of cycles with each ending, and their discounted lengths, by [ending, T, N, Z]."""

    def __init__(self, grid: Grid, start_age: float, discount_rate: float) -> None:
        self._ages, self._start, self._rate = grid["T"], start_age, discount_rate
        self._shape = tuple(size + 1 for size in shape_of(grid))
        self._sums = np.zeros((2, _ENDINGS, *shape_of(grid)))

    def add(
        self,
        ending: int,
        ages: Floats,
        weights: Floats | None,
        start: tuple[Ints, Ints],
        stop: tuple[Ints, Ints] | None,
    ) -> None:
        """Count events for the policies from the corner `start` on, less those from `stop` on."""
        if not ages.size:
            return
        _, counts, levels = self._shape
        slab = _rank(np.nextafter(self._ages * (1 + TIE), np.inf), ages).astype(np.int64) * counts
        cells = [(slab + n) * levels + z for n, z in ([start, stop] if stop else [start])]
        spans = discounted_time(ages - self._start, self._rate)
        for index, amounts in enumerate((weights, spans if weights is None else weights * spans)):
            corners = [np.bincount(each, amounts, math.prod(self._shape)) for each in cells]
            table = (corners[0] - corners[1] if stop else corners[0]).reshape(self._shape)
            self._sums[index, ending] = table[:-1, :-1, :-1].cumsum(0).cumsum(1).cumsum(2)

    def finish(self, cycles: float) -> tuple[Floats, Floats]:
        """The tables, with every cycle that has no other ending replaced at T."""
        counts, spans = self._sums
        counts[Ending.T] = cycles - counts.sum(axis=0)
        times = np.where(np.isinf(self._ages), 0, self._ages - self._start)
        spans[Ending.T] = counts[Ending.T] * discounted_time(times, self._rate)[:, None, None]
        return counts, spans


def _rank(points: Floats, values: Floats) -> Ints:
    """How many of the rising points are at or below each value."""
    if points.size > _MOST_POINTS_COMPARED:
        return np.searchsorted(points, values, side="right")
    ranks = np.zeros(values.size, dtype=np.int8)
    for point in points[points < math.inf]:
        ranks += (values >= point).view(np.int8)
    return ranks  # type: ignore[return-value]
