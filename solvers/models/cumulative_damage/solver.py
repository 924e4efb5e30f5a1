"""Cost rates of the cumulative damage model on grids of T, N and Z."""

from collections import deque
from functools import partial

import numpy as np

from solvers.models.cumulative_damage.landmarks import Landmarks
from solvers.models.cumulative_damage.mesh import Mesher
from solvers.models.cumulative_damage.pricing import Pricing
from solvers.models.cumulative_damage.tables import Cycles, Tables
from solvers.models.cycle import Grid, Priced
from solvers.numerics.arrays import Floats
from solvers.numerics.memo import remember
from solvers.numerics.zoom import Axis
from solvers.policy import Limit, Point

_MOST_VALUES = 1_200_000


class DamageSolver:
    """The analytic method for policies of T, N and Z."""

    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._mesher = Mesher(pricing.wear, pricing.discount_rate)
        costs = pricing.present.costs
        # A stop lengthens the cycle, so with one there is no age too early to be cheapest.
        ratio = min(min(costs[:3]) / max(costs), 1e-7 if pricing.present.planned_stop else 1)
        self._landmarks = Landmarks(pricing.wear, self._mesher, ratio)
        self._recent: deque[tuple[Grid, Floats]] = deque(maxlen=4)

    def axis(self, limit: Limit) -> Axis:
        marks = self._landmarks
        return {"T": marks.ages, "N": marks.counts, "Z": marks.levels}[limit]()

    def rates(self, grid: Grid, fineness: int) -> Floats:
        rates = self._pricing.rates(self._cycles(grid, fineness, self._pricing.discount_rate))
        if fineness == 0:
            self._recent.append((grid, rates))
        return rates

    def risks(self, grid: Grid, fineness: int) -> Floats:
        return self._cycles(grid, fineness, 0).failure

    def endings(self, grid: Grid, fineness: int) -> Cycles:
        """Each policy's cycle, with no discounting."""
        return self._cycles(grid, fineness, 0)

    def price(self, point: Point) -> Priced:
        grid = Grid(*(np.array([value], dtype=np.float64) for value in point))
        return self._pricing.price(partial(self._cycles, grid), self._first_rate(grid))

    def _first_rate(self, single: Grid) -> float:
        """The rate at fineness 0, which the search has usually found already."""
        for grid, rates in self._recent:
            found = rates[np.ix_(*(values == x for values, x in zip(grid, single, strict=True)))]
            if found.size:
                return float(found.flat[0])
        return float(self.rates(single, 0).item())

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
        self._pricing.spend(mesh, len(grid.Z))
        return Tables(self._pricing.wear, mesh, grid, fineness)
