"""The cheapest policy by simulation: ever finer grids, priced on ever more shared paths."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Range
from solvers.core.cycle import Grid
from solvers.core.policy import LIMITS, Limit, Point
from solvers.engines.monte_carlo.annealing import anneal
from solvers.engines.monte_carlo.chunks import Chunks, Stage
from solvers.engines.monte_carlo.survey import Survey
from solvers.engines.monte_carlo.table import Index, Table, line, lowest
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.progress import portion
from solvers.questions.requests import SimulationOptions

_NEAR = 0.01
_MOST_ROUGH_ROUNDS = 8
_MARGIN = 2.0  # standard errors
_FAILURES_TO_PLACE_RISK = 10_000
_LEAST_CYCLES = 2400
_MOST_SHOCKS, _MOST_SHOCKS_EACH = 2_000_000_000, 100


def most_shocks(options: SimulationOptions) -> int:
    """The most shocks that price one policy: a few minutes' work, unless `max_cycles` is raised."""
    return max(_MOST_SHOCKS, _MOST_SHOCKS_EACH * options.max_cycles)


class Found(NamedTuple):
    point: Point
    near_optimal: dict[Limit, Range]
    held_by_risk: bool
    cycles: int
    """All the cycles drawn."""
    last_cycles: int
    """Those on which the choice was made."""


class Search:
    """One request's search."""

    def __init__(self, survey: Survey, options: SimulationOptions) -> None:
        self._survey, self._options, self._space = survey, options, survey.space
        self._drawn, self._rounds = survey.cycles, 0
        self._needed = 0.0
        self._most_cycles = min(options.max_cycles, most_shocks(options) / survey.size_each)
        self._size = {1: 13, 2: 9}.get(len(self._space.free), 7)

    def run(self) -> Found:
        with portion(0, 0.2):
            grid = self._annealed() if self._options.search == "annealing" else self._rough()
        with portion(0.2, 0.35):
            table = self._table(grid, 1 / 12)
        with portion(0.35, 1):
            table = self._table(self._refined(table), 1 / 2)
        rates = table.allowed(self._space.max_risk, _MARGIN)
        if rates.min() == math.inf:
            raise self._infeasible(table)
        index = self._simplest(table, rates)
        slack = _MARGIN * table.noise(index) + self._options.precision * abs(rates[index]) / 4
        held = np.any(np.isinf(rates) & (table.rates < rates[index] - slack))
        near = {
            limit: _near_optimal(table.grid[axis], line(rates, index, axis), index[axis], limit)
            for axis, limit in enumerate(LIMITS)
            if limit in self._space.free
        }
        return Found(table.point(index), near, bool(held), self._drawn, table.cycles)

    def _rough(self) -> Grid:
        grid = self._survey.grid
        for round_ in range(_MOST_ROUGH_ROUNDS):
            with portion(1 - 0.5**round_, 1 - 0.5 ** (round_ + 1)):
                table = self._table(grid, 1 / 64)
            grid = self._refined(table)
            if self._is_resolved(table):
                break
        return grid

    def _annealed(self) -> Grid:
        points = np.array(anneal(self._survey, self._options.seed))
        self._size_up(Point(*points[0].tolist()))
        axes = []
        for limit, grid_points, values in zip(LIMITS, self._survey.grid, points.T, strict=True):
            grid_points = np.union1d(grid_points, values[:1])
            first, best, last = np.searchsorted(
                grid_points, [values.min(), values[0], values.max()]
            )
            axes.append(self._zoom(limit, grid_points, int(first), int(best), int(last)))
        return Grid(*axes)

    def _table(self, grid: Grid, share: float) -> Table:
        """The grid, priced on a share of the cycles that the final price will need."""
        survey, options = self._survey, self._options
        least = max(min(_LEAST_CYCLES, survey.cycles), 48)
        cycles = int(min(max(share * self._needed, least), options.max_cycles))
        key = Stage.SEARCH, self._rounds
        reach = Point(*(float(grid_points[-1]) for grid_points in grid))
        chunks = Chunks(survey.sampler, reach, options.seed, *key, size_each=survey.size_each)
        table = Table(grid, chunks, cycles)
        self._drawn += cycles
        self._rounds += 1
        self._size_up(table.point(self._best(table)))
        return table

    def _size_up(self, point: Point) -> None:
        needed = self._survey.estimate(point).cycles_for(self._options.precision)
        if risk := self._space.max_risk:
            needed = max(needed, _FAILURES_TO_PLACE_RISK / risk)
        self._needed = min(needed, self._most_cycles)

    def _best(self, table: Table) -> Index:
        """The cheapest policy that seems safe enough; failing that, the safest."""
        rates = table.allowed(self._space.max_risk, _MARGIN)
        if rates.min() == math.inf:
            rates = np.where(table.failures == table.failures.min(), table.rates, np.inf)
        return lowest(rates)

    def _is_resolved(self, table: Table) -> bool:
        """Whether a step to a neighbour changes the rate by little more than noise."""
        best = self._best(table)
        rate = table.rates[best]
        steps = np.abs(table.rates - rate) - _MARGIN * table.noise(best)
        for axis, (grid_points, at) in enumerate(zip(table.grid, best, strict=True)):
            sides = [k for k in (at - 1, at + 1) if 0 <= k < len(grid_points)]
            sides = [
                k for k in sides if LIMITS[axis] != "N" or abs(grid_points[k] - grid_points[at]) > 1
            ]
            if sides and line(steps, best, axis)[sides].min() > self._options.precision * abs(rate):
                return False
        return True

    def _refined(self, table: Table) -> Grid:
        """A grid over the policies that may yet prove near the best, finest around the best."""
        best = self._best(table)
        rate = table.rates[best]
        hopeful = table.allowed(self._space.max_risk, -_MARGIN) - _MARGIN * table.noise(best)
        plausible = hopeful <= rate + _NEAR * abs(rate)
        plausible[best] = True
        return Grid(
            *(
                self._zoom(limit, grid_points, int(places.min()), at, int(places.max()))
                for limit, grid_points, places, at in zip(
                    LIMITS, table.grid, np.nonzero(plausible), best, strict=True
                )
            )
        )

    def _zoom(self, limit: Limit, grid_points: Floats, first: int, best: int, last: int) -> Floats:
        finite = grid_points[grid_points < math.inf]
        if grid_points.size == 1 or not finite.size:
            return grid_points
        top = finite.size - 1
        wide = np.linspace(max(first - 1, 0), min(last + 1, top), self._size + 2)
        close = np.linspace(max(best - 1, 0), min(best + 1, top), self._size)
        values = np.interp(np.append(wide, close), np.arange(finite.size), finite)
        jumps = self._survey.jumps(limit, values.min(), values.max())
        # "Never" stays only while it is plausible, since it makes every path a whole life.
        values = np.concatenate([values, jumps, grid_points[[best, last]]])
        return np.unique(values.round() if limit == "N" else values)

    def _simplest(self, table: Table, rates: Floats) -> Index:
        """The policy with the fewest limits whose extra cost is lost in the noise."""
        best = lowest(rates)
        sought = self._options.precision * abs(rates[best])
        error = _MARGIN * table.noise(best)
        if self._needed < self._most_cycles:
            error = np.minimum(error, sought / 2)
        close = rates <= rates[best] + error + sought / 4
        never = np.meshgrid(*map(np.isinf, table.grid), indexing="ij", sparse=True)
        for size in range(len(LIMITS), 0, -1):
            choices = []
            for dropped in itertools.combinations(never, size):
                family = np.where(sum(dropped) == size, rates, np.inf)
                if family.min() < math.inf and close[index := lowest(family)]:
                    choices.append((rates[index], index))
            if choices:
                return min(choices)[1]
        return best

    def _infeasible(self, table: Table) -> InfeasibleError:
        if self._space.max_risk is None or table.rates.min() == math.inf:
            return InfeasibleError("Every allowed policy has an unbounded cost rate.", ("bounds",))
        message = (
            "No allowed policy could be shown to fail this rarely; the lowest failure probability "
            f"seen is {table.failures.min() / table.cycles:.3g}. Raise the limit, widen the "
            "bounds, or optimise more limits."
        )
        return InfeasibleError(message, ("max_failure_probability",))


def _near_optimal(grid_points: Floats, rates: Floats, at: int, limit: Limit) -> Range:
    """Where the rate, joined by lines, first passes 1% above the policy's on each side."""
    ceiling = rates[at] + _NEAR * abs(rates[at])
    edges = []
    for step, inwards in ((-1, math.ceil), (1, math.floor)):
        last = at
        while 0 <= last + step < grid_points.size and rates[last + step] <= ceiling:
            last += step
        edge, out = float(grid_points[last]), last + step
        if 0 <= out < grid_points.size and max(edge, grid_points[out]) < math.inf:
            share = (ceiling - rates[last]) / (rates[out] - rates[last])
            edge += float(share * (grid_points[out] - edge))
            edge = inwards(edge) if limit == "N" else edge
        edges.append(edge if edge < math.inf else None)
    return Range(min=edges[0], max=edges[1])
