"""Cost rates of the cumulative damage model, and how far they can be trusted."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.answers import Cycle, Endings
from solvers.errors import UnsupportedError
from solvers.models.cumulative_damage.landmarks import Landmarks
from solvers.models.cumulative_damage.mesh import Mesher
from solvers.models.cumulative_damage.occupancy import ENDLESS
from solvers.models.cumulative_damage.tables import Cycles, Tables
from solvers.models.cumulative_damage.wear import Wear
from solvers.models.cycle import Grid, Priced
from solvers.numerics.arrays import Floats
from solvers.numerics.memo import remember
from solvers.numerics.zoom import Axis
from solvers.policy import Limit, Point
from solvers.progress import report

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


class Charges(NamedTuple):
    """What each ending costs and how long it stops the unit, valued at the moment it begins."""

    costs: EndingCosts
    planned_stop: float
    failure_stop: float

    def cost(self, cycles: Cycles) -> Floats:
        return np.asarray(sum(c * share for c, share in zip(self.costs, cycles[1:], strict=True)))

    def length(self, cycles: Cycles) -> Floats:
        if not (self.planned_stop or self.failure_stop):
            return cycles.length
        planned = cycles.at_age + cycles.at_shock + cycles.at_damage
        return cycles.length + self.planned_stop * planned + self.failure_stop * cycles.failure


class DamageSolver:
    """The analytic method. Each step of fineness halves every cell, panel and block."""

    def __init__(
        self, wear: Wear, charges: Callable[[float], Charges], discount_rate: float
    ) -> None:
        self._wear = wear
        self._present, self._nominal = charges(discount_rate), charges(0)
        self._discount_rate = discount_rate
        self._mesher = Mesher(wear, discount_rate)
        costs = self._present.costs
        # A stop lengthens the cycle, so with one there is no age too early to be cheapest.
        ratio = min(min(costs[:3]) / max(costs), 1e-7 if self._present.planned_stop else 1)
        self._landmarks = Landmarks(wear, self._mesher, ratio)
        self._recent: deque[tuple[Grid, Floats]] = deque(maxlen=4)
        self._effort = self._last_size = 0

    def axis(self, limit: Limit) -> Axis:
        marks = self._landmarks
        return {"T": marks.ages, "N": marks.counts, "Z": marks.levels}[limit]()

    def rates(self, grid: Grid, fineness: int) -> Floats:
        cycles = self._cycles(grid, fineness, self._discount_rate)
        length = self._present.length(cycles)
        rates = np.where(length < _UNBOUNDED, self._present.cost(cycles) / length, 0)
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
        length = self._present.length(self._cycles(grid, fineness, self._discount_rate)).item()
        error += _LEAST_ERROR * rate + (
            1e-11 * max(self._present.costs) / length if rate > 0 else 0
        )
        sums = [self._wear.damage.sums] + ([self._wear.renewal.sums] if self._wear.renewal else [])
        if any(each.smoothed_atoms for each in sums):
            error += _SMOOTHED_ATOMS_ERROR * rate
        stops = self._nominal.planned_stop or self._nominal.failure_stop
        availability = (cycles.length / self._nominal.length(cycles)).item() if stops else None
        return Priced(rate, error, self._summary(cycles, point), fineness, availability)

    def _first_rate(self, single: Grid) -> float:
        """The rate at fineness 0, which the search has usually found already."""
        for grid, rates in self._recent:
            found = rates[np.ix_(*(values == x for values, x in zip(grid, single, strict=True)))]
            if found.size:
                return float(found.flat[0])
        return float(self.rates(single, 0).item())

    def _summary(self, cycles: Cycles, point: Point) -> Cycle:
        length = self._nominal.length(cycles).item()
        age, count, level, failure = (table.item() for table in cycles[1:])
        shares = np.minimum([age, count, level if np.isfinite(point.Z) else 0, failure], 1).tolist()
        return Cycle(
            mean_length=length if length < _UNBOUNDED else None,
            mean_cost=self._nominal.cost(cycles).item(),
            probabilities=Endings(T=shares[0], N=shares[1], Z=shares[2], failure=shares[3]),
        )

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
        report()
        mesh = self._mesher.mesh(grid, fineness)
        self._last_size = 5 * mesh.series.rows.size * mesh.ages.size
        self._effort += self._last_size * (4 + len(grid.Z))
        if self._effort > _MOST_EFFORT:
            message = "The model has too many sharp features for the analytic method."
            raise UnsupportedError(message, ("model",))
        return Tables(self._wear, mesh, grid, fineness)
