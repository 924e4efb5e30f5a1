"""The cheapest policy by simulation: ever finer grids, priced on ever more common paths."""

import itertools
import math
from typing import Literal, NamedTuple

import numpy as np

from solvers.core.answers import Range
from solvers.core.cycle import Grid
from solvers.core.method import SimulationOptions
from solvers.core.policy import VARIABLES, Limit, Policy
from solvers.engines.monte_carlo.annealing import anneal
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.estimate import RatioEstimator
from solvers.engines.monte_carlo.importance import ImportanceSampler
from solvers.engines.monte_carlo.pilot import PilotRun
from solvers.engines.monte_carlo.sampled_grid import SampledGrid
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Index, argmin, line
from solvers.numerics.tolerances import NEAR_OPTIMAL
from solvers.progress import portion

# Each round narrows the step about fourfold, so these reach far below any sampling noise.
_MOST_ROUGH_ROUNDS = 8
_MARGIN = 2.0  # standard errors
# So many failures place a risk to 1%, and with it a policy that the risk holds back.
_FAILURES_TO_PLACE_RISK = 10_000
# 200 cycles for each of a grid's batches; or, where cycles are very long, 4.
_FEWEST_CYCLES, _FEWEST_LONG_CYCLES = 2400, 48
# A grid whose best policy proves this much dearer than it seemed is priced again, so many times.
_MISJUDGED, _MOST_REPEATS = 0.02, 4
# A dear failure makes a narrow valley between limits, whose floor a coarse grid misses. So each
# step in T, which is cheap to price, is cut in parts; and rough rounds keep policies this dear.
_STEEP_PARTS, _STEEP_PLAUSIBLE = 4, 0.05
_MOST_SHOCKS, _MOST_SHOCKS_EACH = 2_000_000_000, 100
# Points on each axis, by the number of free limits: a grid then holds at most a few thousand.
_POINTS = {1: 13, 2: 9, 3: 7}


def most_shocks(options: SimulationOptions) -> int:
    """The most shocks that price one policy: a few minutes' work, unless `max_cycles` is raised."""
    return max(_MOST_SHOCKS, _MOST_SHOCKS_EACH * options.max_cycles)


class SampledOptimum(NamedTuple):
    policy: Policy
    near_optimal: dict[Limit, Range]
    held_by_risk: bool
    cycles: int
    """All the cycles drawn."""
    last_cycles: int
    """Those on which the choice was made."""
    search: Literal["grid", "annealing"]


class SampledSearch:
    """One request's search. Each grid is priced on a share of the cycles that the answer needs."""

    def __init__(
        self, pilot: PilotRun, importance: ImportanceSampler, options: SimulationOptions
    ) -> None:
        self._pilot, self._options, self._space = pilot, options, pilot.space
        self._importance, self._search = importance, options.search
        self._drawn, self._rounds = pilot.cycles, 0
        self._needed = 0.0
        self._fewest = max(min(_FEWEST_CYCLES, pilot.cycles), _FEWEST_LONG_CYCLES)
        self._most_cycles = min(options.max_cycles, most_shocks(options) / pilot.size_each)
        self._points = _POINTS.get(len(self._space.free), _POINTS[3])

    def run(self) -> SampledOptimum:
        with portion(0, 0.2):
            grid = self._annealed() if self._options.search == "annealing" else self._rough()
        with portion(0.2, 0.35):
            table = self._sample(grid, 1 / 12)
        with portion(0.35, 1):
            table = self._sample(self._refined(table), 1 / 2)
        rates = table.allowed(self._space.max_risk, _MARGIN)
        if rates.min() == math.inf:
            raise self._infeasible(table)
        index = self._simplest(table, rates)
        if table.is_tilted:
            index = self._safer(table, rates, index)
        slack = _MARGIN * table.standard_errors(index)
        slack += self._options.precision * abs(rates[index]) / 4
        held = np.any(np.isinf(rates) & (table.rates < rates[index] - slack))
        near = {
            limit: _near_optimal(points, line(rates, index, axis), index[axis], limit)
            for axis, (limit, points) in enumerate(table.grid.items())
            if limit in self._space.free
        }
        cycles = self._drawn + self._importance.cycles, table.cycles
        return SampledOptimum(table.policy(index), near, bool(held), *cycles, self._search)

    def _rough(self) -> Grid:
        grid = self._pilot.grid
        for round_ in range(_MOST_ROUGH_ROUNDS):
            with portion(1 - 0.5**round_, 1 - 0.5 ** (round_ + 1)):
                table = self._sample(grid, 1 / 64)
            grid = self._refined(table, _STEEP_PLAUSIBLE if table.is_tilted else NEAR_OPTIMAL)
            if self._is_resolved(table):
                break
        return grid

    def _annealed(self) -> Grid:
        policies, grid = anneal(self._pilot, self._options.seed), {}
        if (estimate := self._estimate(policies[0])).is_weighted:
            # The walk was on the pilot's plain sample, which is blind to rare failures.
            self._search = "grid"
            return self._rough()
        self._size_up(estimate)
        for limit, initial in self._pilot.grid.items():
            values = [each.limit(limit) for each in policies]
            points = np.union1d(initial, values[:1])
            first, best, last = points.searchsorted([min(values), values[0], max(values)]).tolist()
            grid[limit] = self._refined_axis(limit, points, first, best, last)
        return grid

    def _sample(self, grid: Grid, share: float) -> SampledGrid:
        """Price a grid; and again with new tilts, if its best policy's risk was overlooked."""
        for repeat in range(_MOST_REPEATS):
            with portion(1 if repeat else 0, 1):
                table = self._draw(grid, share)
                best = self._best(table)
                estimate = self._estimate(table.policy(best))
            excess = estimate.rate - estimate.error - table.rates[best]
            is_sound = table.is_tilted and excess <= _MISJUDGED * abs(estimate.rate)
            if is_sound or not estimate.is_weighted:
                break
        self._size_up(estimate)
        return table

    def _draw(self, grid: Grid, share: float) -> SampledGrid:
        pilot, options, mixture = self._pilot, self._options, self._importance.mixture
        if mixture and len(self._space.free) > 1 and "T" in self._space.free:
            grid = {**grid, "T": _subdivided(grid["T"], _STEEP_PARTS)}
        cycles = int(min(max(share * self._needed, self._fewest), options.max_cycles))
        key = options.seed, Stage.SEARCH, self._rounds
        widest = pilot.widest.with_limits({limit: points[-1] for limit, points in grid.items()})
        widest = pilot.to_draw(widest)
        stream = CycleStream(
            pilot.simulator, widest, *key, size_each=pilot.size_each, mixture=mixture
        )
        self._drawn += cycles
        self._rounds += 1
        return SampledGrid(grid, stream, cycles)

    def _estimate(self, policy: Policy) -> RatioEstimator:
        """A rough price. If a failure is dear, it comes from fitting a tilt to the policy."""
        if tilted := self._importance.fit(policy, self._pilot.to_draw(policy)):
            self._fewest = max(self._fewest, tilted.cycles)
        return tilted or self._pilot.estimate(policy)

    def _size_up(self, estimate: RatioEstimator) -> None:
        needed = estimate.cycles_for(self._options.precision)
        if risk := self._space.max_risk:
            needed = max(needed, _FAILURES_TO_PLACE_RISK / risk)
        self._needed = min(needed, self._most_cycles)

    def _best(self, table: SampledGrid) -> Index:
        """The cheapest policy that seems safe enough; failing that, the safest."""
        rates = table.allowed(self._space.max_risk, _MARGIN)
        if rates.min() == math.inf:
            rates = np.where(table.failures == table.failures.min(), table.rates, np.inf)
        return argmin(rates)

    def _is_resolved(self, table: SampledGrid) -> bool:
        """Whether a step to a neighbour changes the rate by little more than noise."""
        best = self._best(table)
        rate = table.rates[best]
        steps = np.abs(table.rates - rate) - _MARGIN * table.standard_errors(best)
        for axis, ((limit, points), at) in enumerate(zip(table.grid.items(), best, strict=True)):
            sides = [k for k in (at - 1, at + 1) if 0 <= k < len(points)]
            if VARIABLES[limit].whole:
                sides = [k for k in sides if abs(points[k] - points[at]) > 1]
            if sides and line(steps, best, axis)[sides].min() > self._options.precision * abs(rate):
                return False
        return True

    def _refined(self, table: SampledGrid, excess: float = NEAR_OPTIMAL) -> Grid:
        """A grid over the policies that may yet prove near the best, finest around the best."""
        best = self._best(table)
        rate, noise = table.rates[best], _MARGIN * table.standard_errors(best)
        hopeful = table.allowed(self._space.max_risk, -_MARGIN) - noise
        plausible = hopeful <= rate + excess * abs(rate)
        plausible[best] = True
        axes = zip(table.grid.items(), np.nonzero(plausible), best, strict=True)
        return {
            limit: self._refined_axis(limit, points, int(places.min()), at, int(places.max()))
            for (limit, points), places, at in axes
        }

    def _refined_axis(
        self, limit: Limit, points: Floats, first: int, best: int, last: int
    ) -> Floats:
        finite = points[points < math.inf]
        if points.size == 1 or not finite.size:
            return points
        top = finite.size - 1
        wide = np.linspace(max(first - 1, 0), min(last + 1, top), self._points + 2)
        close = np.linspace(max(best - 1, 0), min(best + 1, top), self._points)
        values = np.interp(np.append(wide, close), np.arange(finite.size), finite)
        jumps = self._pilot.jumps(limit, values.min(), values.max())
        # "Never" stays only while it is plausible, since it makes every path a whole life.
        values = np.concatenate([values, jumps, points[[best, last]]])
        return np.unique(values.round() if VARIABLES[limit].whole else values)

    def _simplest(self, table: SampledGrid, rates: Floats) -> Index:
        """The policy with the fewest limits whose extra cost is lost in the noise."""
        best = argmin(rates)
        sought = self._options.precision * abs(rates[best])
        error = _MARGIN * table.standard_errors(best)
        if self._needed < self._most_cycles:
            error = np.minimum(error, sought / 2)
        close = rates <= rates[best] + error + sought / 4
        never = np.meshgrid(*map(np.isinf, table.grid.values()), indexing="ij", sparse=True)
        for size in range(len(never), 0, -1):
            choices = []
            for dropped in itertools.combinations(never, size):
                family = np.where(sum(dropped) == size, rates, np.inf)
                if family.min() < math.inf and close[index := argmin(family)]:
                    choices.append((rates[index], index))
            if choices:
                return min(choices)[1]
        return best

    def _safer(self, table: SampledGrid, rates: Floats, index: Index) -> Index:
        """Each limit one point tighter, where that costs next to nothing.

        A risk can start abruptly, and the cheapest policy of a sample then lies just inside it.
        """
        ceiling = rates[index] + self._options.precision * abs(rates[index]) / 4
        for axis, points in enumerate(table.grid.values()):
            tighter = (*index[:axis], max(index[axis] - 1, 0), *index[axis + 1 :])
            is_clear_of_bound = tighter[axis] > 0
            if points[index[axis]] < math.inf and is_clear_of_bound and rates[tighter] <= ceiling:
                index = tighter
        return index

    def _infeasible(self, table: SampledGrid) -> InfeasibleError:
        if self._space.max_risk is None or table.rates.min() == math.inf:
            return InfeasibleError("Every allowed policy has an unbounded cost rate.", ("bounds",))
        message = (
            "No allowed policy could be shown to fail this rarely; the lowest failure probability "
            f"seen is {table.failures.min() / table.cycles:.3g}. Raise the limit, widen the "
            "bounds, or optimise more limits."
        )
        return InfeasibleError(message, ("max_failure_probability",))


def _subdivided(points: Floats, parts: int) -> Floats:
    finite = points[points < math.inf]
    if finite.size < 2:
        return points
    places = np.arange((finite.size - 1) * parts) / parts
    return np.union1d(np.interp(places, np.arange(finite.size), finite), points)


def _near_optimal(points: Floats, rates: Floats, at: int, limit: Limit) -> Range:
    """Where the rate, joined by lines, first passes 1% above the policy's on each side."""
    ceiling = rates[at] + NEAR_OPTIMAL * abs(rates[at])
    edges = []
    for step, inwards in ((-1, math.ceil), (1, math.floor)):
        last = at
        while 0 <= last + step < points.size and rates[last + step] <= ceiling:
            last += step
        edge, out = float(points[last]), last + step
        if 0 <= out < points.size and max(edge, points[out]) < math.inf:
            share = (ceiling - rates[last]) / (rates[out] - rates[last])
            edge += float(share * (points[out] - edge))
            edge = inwards(edge) if VARIABLES[limit].whole else edge
        edges.append(edge if edge < math.inf else None)
    return Range(min=edges[0], max=edges[1])
