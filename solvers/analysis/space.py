"""The policies that a search may choose from, and their cost rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvers.errors import InfeasibleError
from solvers.models.cycle import ROUGH, Grid, Solver
from solvers.numerics.arrays import Floats
from solvers.numerics.zoom import Axis
from solvers.policy import LIMITS, Limit, Point

_ROUNDING = 1e-15


@dataclass(frozen=True)
class Space:
    """The free limits, the values of the others, and the constraints."""

    free: tuple[Limit, ...]
    fixed: Point = field(default_factory=Point)
    bounds: Mapping[Limit, tuple[float, float]] = field(default_factory=dict)
    max_risk: float | None = None

    def range(self, limit: Limit) -> tuple[float, float]:
        return self.bounds.get(limit, (0.0, math.inf))


class Landscape:
    """Cost rates over a space; infinite where the risk of failure is too high."""

    def __init__(self, solver: Solver, space: Space) -> None:
        self.solver = solver
        self.space = space
        self.axes = [self._axis(limit) for limit in LIMITS]

    def rates(self, grid: Sequence[Floats], fineness: int) -> Floats:
        rates = self.solver.rates(Grid(*grid), fineness)
        if self.space.max_risk is None:
            return rates
        # A hair inside the limit, so that a caller's own comparison holds.
        allowed = self.space.max_risk * (1 - 1e-7) + _ROUNDING
        return np.where(self.solver.risks(Grid(*grid), fineness) <= allowed, rates, np.inf)

    @cached_property
    def scan(self) -> Floats:
        """Rough rates at all the marks."""
        return self.rates([axis.marks for axis in self.axes], ROUGH)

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
        marks = np.append(axis.marks, high)
        if low > 0:
            marks = np.append(marks, low)
        if not axis.whole:
            # A tight bound, or a small risk, may force the policy below every landmark.
            least = marks[marks > 0].min()
            if self.space.max_risk or least == high:
                marks = np.append(marks, least * 0.03 ** np.arange(1, 9))
        return replace(axis, marks=np.unique(marks[(marks >= low) & (marks <= high)]))


def through(point: Point, values: Mapping[int, Floats]) -> Grid:
    """The grid through a point that takes the given values on some axes."""
    return Grid(*(values.get(k, np.array([x], dtype=np.float64)) for k, x in enumerate(point)))
