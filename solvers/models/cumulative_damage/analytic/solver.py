"""Cost rates of the cumulative damage model on grids of T, N and Z."""

from collections import deque
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from solvers.core.cycle import CostRateEstimate, Grid, grid_through
from solvers.core.policy import Limit, Policy
from solvers.models.cumulative_damage.analytic.initial_grid import InitialGrid
from solvers.models.cumulative_damage.analytic.mesh import DamageGrid, MeshBuilder
from solvers.models.cumulative_damage.analytic.pricing import Pricing
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.models.cumulative_damage.analytic.tables import DamageCycles, DamageTables
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.memo import remember

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# Levels of Z are taken in batches whose largest table has about this many entries: 10 MB.
_BATCH_ENTRIES = 1_200_000
# The grids whose rates are kept. The optimum comes from one of a search's last few.
_RECENT_GRIDS = 4


class CycleTables(Protocol):
    def cycles(self, discount_rate: float) -> DamageCycles:
        """The cycle of each policy of a grid."""


class DamageSolver:
    """The analytic method for policies of T, N and Z."""

    limits: tuple[Limit, ...] = ("T", "N", "Z")

    def __init__(self, model: "CumulativeDamage", meshes: MeshBuilder | None = None) -> None:
        """`meshes` may come from a solver of the same model at other costs, to share its tables."""
        self.meshes = meshes or MeshBuilder(DamageProcess(*model.wear()), model.discount_rate)
        self._pricing = pricing = Pricing(model, self.meshes.process)
        costs = pricing.present.costs
        # Downtime lengthens the cycle, so with it there is no age too early to be cheapest.
        ratio = min(min(costs[:3]) / max(costs), 1e-7 if pricing.present.planned_downtime else 1)
        self._initial_grid = InitialGrid(pricing.process, self.meshes, ratio)
        self._recent: deque[tuple[DamageGrid, Floats]] = deque(maxlen=_RECENT_GRIDS)

    @remember()
    def axis(self, limit: Limit) -> Axis:
        initial = self._initial_grid
        return {"T": initial.ages, "N": initial.counts, "Z": initial.levels}[limit]()

    def rates(self, grid: Grid, refinement_level: int) -> Floats:
        return self._rates(self._ordered(grid), refinement_level)

    def risks(self, grid: Grid, refinement_level: int) -> Floats:
        return self.endings(grid, refinement_level).failure

    def endings(self, grid: Grid, refinement_level: int) -> DamageCycles:
        """Each policy's cycle, with no discounting."""
        return self._cycles(self._ordered(grid), refinement_level, 0)

    def price(self, policy: Policy) -> CostRateEstimate:
        grid = self._ordered(grid_through(policy, self.limits, {}))
        return self._pricing.price(partial(self._cycles, grid), self._first_rate(grid))

    def _ordered(self, grid: Grid) -> DamageGrid:
        return DamageGrid(*(grid[limit] for limit in self.limits))

    def _rates(self, grid: DamageGrid, refinement_level: int) -> Floats:
        cycles = self._cycles(grid, refinement_level, self._pricing.discount_rate)
        rates = self._pricing.rates(cycles)
        if refinement_level == 0:
            self._recent.append((grid, rates))
        return rates

    def _first_rate(self, single: DamageGrid) -> float:
        """The rate at refinement level 0, which the search has usually found already."""
        for grid, rates in self._recent:
            found = rates[np.ix_(*(values == x for values, x in zip(grid, single, strict=True)))]
            if found.size:
                return float(found.flat[0])
        return float(self._rates(single, 0).item())

    def _entries_per_level(self, grid: DamageGrid) -> int:
        mesh = self.meshes.base(timed=bool(np.isfinite(grid.T[0])))
        # Unless every count has a row already, the limits bring rows and panels of their own.
        return (5 if mesh.series.is_complete else 15) * mesh.series.rows.size * mesh.ages.size

    def _cycles(
        self, grid: DamageGrid, refinement_level: int, discount_rate: float
    ) -> DamageCycles:
        ages, counts, levels = (tuple(values.tolist()) for values in grid)
        size = self._entries_per_level(grid) * 3 ** max(refinement_level, 0) + 8 * len(ages) * len(
            counts
        )
        batch = max(1, _BATCH_ENTRIES // size)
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
    def _tables(self, limits: tuple[tuple[float, ...], ...], refinement_level: int) -> CycleTables:
        grid = DamageGrid(*(np.array(values, dtype=np.float64) for values in limits))
        return self._tabulate(grid, refinement_level)

    def _tabulate(self, grid: DamageGrid, refinement_level: int) -> CycleTables:
        mesh = self.meshes.mesh(grid, refinement_level)
        self._pricing.spend(mesh, len(grid.Z))
        return DamageTables(self._pricing.process, mesh, grid, refinement_level)
