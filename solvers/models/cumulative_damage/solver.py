"""Cost rates of the cumulative damage model, and how far they can be trusted."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from solvers.answers import Cycle, Endings
from solvers.errors import UnsupportedError
from solvers.models.cumulative_damage.landmarks import Landmarks
from solvers.models.cumulative_damage.mesh import Mesher
from solvers.models.cumulative_damage.tables import ENDLESS, Cycles, Tables
from solvers.models.cumulative_damage.wear import Wear
from solvers.models.cycle import Grid, Priced
from solvers.numerics.arrays import Floats
from solvers.numerics.memo import remember
from solvers.numerics.zoom import Axis
from solvers.policy import Limit, Point

_GOAL = 2e-5
_FINEST = 4
_MOST_EFFORT = 6e8  # table entries: some twenty seconds
_MOST_VALUES = 1_200_000
_UNBOUNDED = ENDLESS * 1e-60
_LEAST_ERROR = 1e-6  # two meshes can agree more closely than this by luck
_SMOOTHED_ATOMS_ERROR = 3e-5


class EndingCosts(NamedTuple):
    at_age: float
    at_shock: float
    at_damage: float
    failure: float


class DamageSolver:
    """The analytic method. Each step of fineness halves every cell, panel and block."""

    def __init__(self, wear: Wear, costs: EndingCosts, discount_rate: float) -> None:
        self._wear = wear
        self._costs = costs
        self._discount_rate = discount_rate
        self._mesher = Mesher(wear, discount_rate)
        self._landmarks = Landmarks(wear, self._mesher, min(costs[:3]) / max(costs))
        self._recent: deque[tuple[Grid, Floats]] = deque(maxlen=4)
        self._effort = self._last_size = 0

    def axis(self, limit: Limit) -> Axis:
        marks = self._landmarks
        return {"T": marks.ages, "N": marks.counts, "Z": marks.levels}[limit]()

    def rates(self, grid: Grid, fineness: int) -> Floats:
        cycles = self._cycles(grid, fineness, self._discount_rate)
        rates = np.where(cycles.length < _UNBOUNDED, self._cost(cycles) / cycles.length, 0)
        if fineness == 0:
            self._recent.append((grid, rates))
        return rates

    def risks(self, grid: Grid, fineness: int) -> Floats:
        return self._cycles(grid, fineness, 0).failure

    def price(self, point: Point) -> Priced:
        grid = Grid(*(np.array([value], dtype=np.float64) for value in point))
        fineness, rate, change = 0, self._first_rate(grid), 0.0
        while True:
            fineness, coarser, earlier_change = fineness + 1, rate, change
            rate = self.rates(grid, fineness).item()
            change = abs(rate - coarser)
            # Convergence may be slow and uneven, and one small change may be luck.
            error = max(2 * change, earlier_change / 4)
            size = self._last_size * math.sqrt(self._wear.damage.cases)
            if error <= _GOAL * rate or fineness == _FINEST or size > _MOST_VALUES / 3:
                break
        cycles = self._cycles(grid, fineness, 0)
        length = self._cycles(grid, fineness, self._discount_rate).length.item()
        error += _LEAST_ERROR * rate + (1e-11 * max(self._costs) / length if rate > 0 else 0)
        sums = [self._wear.damage.sums] + ([self._wear.renewal.sums] if self._wear.renewal else [])
        if any(each.smoothed_atoms for each in sums):
            error += _SMOOTHED_ATOMS_ERROR * rate
        return Priced(rate, error, self._summary(cycles, point), fineness)

    def _first_rate(self, single: Grid) -> float:
        """The rate at fineness 0, which the search has usually found already."""
        for grid, rates in self._recent:
            found = rates[np.ix_(*(values == x for values, x in zip(grid, single, strict=True)))]
            if found.size:
                return float(found.flat[0])
        return float(self.rates(single, 0).item())

    def _summary(self, cycles: Cycles, point: Point) -> Cycle:
        length, age, count, level, failure = (table.item() for table in cycles)
        shares = np.minimum([age, count, level if np.isfinite(point.Z) else 0, failure], 1).tolist()
        return Cycle(
            mean_length=length if length < _UNBOUNDED else None,
            mean_cost=self._cost(cycles).item(),
            probabilities=Endings(T=shares[0], N=shares[1], Z=shares[2], failure=shares[3]),
        )

    def _cost(self, cycles: Cycles) -> Floats:
        return np.asarray(sum(c * share for c, share in zip(self._costs, cycles[1:], strict=True)))

    def _size(self, grid: Grid) -> int:
        mesh = self._mesher.base(timed=bool(np.isfinite(grid.T[0])))
        # Unless every count has a row already, the limits bring rows and panels of their own.
        return (5 if mesh.series.is_complete else 15) * mesh.series.rows.size * mesh.ages.size

    def _cycles(self, grid: Grid, fineness: int, discount_rate: float) -> Cycles:
        ages, counts, levels = (tuple(values.tolist()) for values in grid)
        size = self._size(grid) * 3 ** max(fineness, 0) + 8 * len(ages) * len(counts)
        batch = max(1, _MOST_VALUES // size)
        parts = [
            self._tables((ages, counts, levels[start : start + batch]), fineness).cycles(
                discount_rate
            )
            for start in range(0, len(levels), batch)
        ]
        return parts[0] if len(parts) == 1 else Cycles(*map(np.dstack, zip(*parts, strict=True)))

    @remember(1)
    def _tables(self, limits: tuple[tuple[float, ...], ...], fineness: int) -> Tables:
        grid = Grid(*(np.array(values, dtype=np.float64) for values in limits))
        mesh = self._mesher.mesh(grid, fineness)
        self._last_size = 5 * mesh.series.rows.size * mesh.ages.size
        self._effort += self._last_size * (4 + len(grid.Z))
        if self._effort > _MOST_EFFORT:
            message = "The model has too many sharp features for the analytic method."
            raise UnsupportedError(message, ("model",))
        return Tables(self._wear, mesh, grid, fineness)
