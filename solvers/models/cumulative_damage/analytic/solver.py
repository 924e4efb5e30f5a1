"""Cost rates of the cumulative damage model on grids of T, N and Z."""

from collections import deque
from functools import partial

import numpy as np

from solvers.core.cycle import CostRateEstimate, Grid
from solvers.core.policy import Limit, Point
from solvers.models.cumulative_damage.analytic.initial_grid import InitialGrid
from solvers.models.cumulative_damage.analytic.mesh import Mesher
from solvers.models.cumulative_damage.analytic.pricing import Pricing
from solvers.models.cumulative_damage.analytic.tables import DamageCycles, Tables
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.memo import remember

_MOST_VALUES = 1_200_000


class DamageSolver:
    """The analytic method for policies of T, N and Z."""

    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._mesher = Mesher(pricing.wear, pricing.discount_rate)
        costs = pricing.present.costs
        # A stop lengthens the cycle, so with one there is no age too early to be cheapest.
        ratio = min(min(costs[:3]) / max(costs), 1e-7 if pricing.present.planned_stop else 1)
        self._landmarks = InitialGrid(pricing.wear, self._mesher, ratio)
        self._recent: deque[tuple[Grid, Floats]] = deque(maxlen=4)

    def axis(self, limit: Limit) -> Axis:
        grid_points = self._landmarks
        return {"T": grid_points.ages, "N": grid_points.counts, "Z": grid_points.levels}[limit]()

    def rates(self, grid: Grid, refinement_level: int) -> Floats:
        rates = self._pricing.rates(
            self._cycles(grid, refinement_level, self._pricing.discount_rate)
        )
        if refinement_level == 0:
            self._recent.append((grid, rates))
        return rates

    def risks(self, grid: Grid, refinement_level: int) -> Floats:
        return self._cycles(grid, refinement_level, 0).failure

    def endings(self, grid: Grid, refinement_level: int) -> DamageCycles:
        """Each policy's cycle, with no discounting."""
        return self._cycles(grid, refinement_level, 0)

    def price(self, point: Point) -> CostRateEstimate:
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

    def _cycles(self, grid: Grid, refinement_level: int, discount_rate: float) -> DamageCycles:
        ages, counts, levels = (tuple(values.tolist()) for values in grid)
        size = self._size(grid) * 3 ** max(refinement_level, 0) + 8 * len(ages) * len(counts)
        batch = max(1, _MOST_VALUES // size)
        parts = [
            self._tables((ages, counts, levels[start : start + batch]), refinement_level).cycles(
                discount_rate
            )
            for start in range(0, len(levels), batch)
        ]
        return (
            parts[0] if len(parts) == 1 else DamageCycles(*map(np.dstack, zip(*parts, strict=True)))
        )

    @remember(1)
    def _tables(self, limits: tuple[tuple[float, ...], ...], refinement_level: int) -> Tables:
        grid = Grid(*(np.array(values, dtype=np.float64) for values in limits))
        mesh = self._mesher.mesh(grid, refinement_level)
        self._pricing.spend(mesh, len(grid.Z))
        return Tables(self._pricing.wear, mesh, grid, refinement_level)
