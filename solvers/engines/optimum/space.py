"""The policies that a search may choose from, and their cost rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvers.core.cycle import SCAN_LEVEL, Grid, RenewalReward
from solvers.core.policy import LIMITS, Limit, Point
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis

_ROUNDING = 1e-15


@dataclass(frozen=True)
class PolicySpace:
    """The free limits, the values of the others, and the constraints."""

    free: tuple[Limit, ...]
    fixed: Point = field(default_factory=Point)
    bounds: Mapping[Limit, tuple[float, float]] = field(default_factory=dict)
    max_risk: float | None = None

    def range(self, limit: Limit) -> tuple[float, float]:
        return self.bounds.get(limit, (0.0, math.inf))


class CostSurface:
    """Cost rates over a space; infinite where the risk of failure is too high."""

    def __init__(self, solver: RenewalReward, space: PolicySpace) -> None:
        self.solver = solver
        self.space = space
        self.axes = [self._axis(limit) for limit in LIMITS]

    def rates(self, grid: Sequence[Floats], refinement_level: int) -> Floats:
        rates = self.solver.rates(Grid(*grid), refinement_level)
        if self.space.max_risk is None:
            return rates
        # A hair inside the limit, so that a caller's own comparison holds.
        allowed = self.space.max_risk * (1 - 1e-7) + _ROUNDING
        return np.where(self.solver.risks(Grid(*grid), refinement_level) <= allowed, rates, np.inf)

    @cached_property
    def scan(self) -> Floats:
        """Rough rates at all the marks."""
        return self.rates([axis.grid_points for axis in self.axes], SCAN_LEVEL)

    def _axis(self, limit: Limit) -> Axis:
        if limit not in self.space.free:
            return Axis(np.array([getattr(self.space.fixed, limit)], dtype=np.float64))
        axis = self.solver.axis(limit)
        low, high = self.space.range(limit)
        if axis.whole:
            low, high = max(math.ceil(low), 1), float(np.floor(high))
            if low > high:
                raise InfeasibleError(
                    "No whole number lies within these bounds.", ("bounds", limit)
                )
        grid_points = np.append(axis.grid_points, high)
        if low > 0:
            grid_points = np.append(grid_points, low)
        if not axis.whole:
            # A tight bound, or a small risk, may force the policy below every landmark.
            least = grid_points[grid_points > 0].min()
            if self.space.max_risk or least == high:
                grid_points = np.append(grid_points, least * 0.03 ** np.arange(1, 9))
        return replace(
            axis, grid_points=np.unique(grid_points[(grid_points >= low) & (grid_points <= high)])
        )


def through(point: Point, values: Mapping[int, Floats]) -> Grid:
    """The grid through a point that takes the given values on some axes."""
    return Grid(*(values.get(k, np.array([x], dtype=np.float64)) for k, x in enumerate(point)))
