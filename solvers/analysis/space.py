"""The policies that a search may choose from, and their cost rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.errors import InfeasibleError
from solvers.models.cycle import Grid, Solver
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_search import Axis
from solvers.policy import LIMITS, Limit, Point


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
        self._lines: dict[tuple[Point, int], Floats] = {}

    def rates(self, grid: Sequence[Floats], fineness: int) -> Floats:
        rates = self.solver.rates(Grid(*grid), fineness)
        if self.space.max_risk is None:
            return rates
        return np.where(
            self.solver.risks(Grid(*grid), fineness) <= self.space.max_risk, rates, np.inf
        )

    def along(self, point: Point, axis: int, values: Floats) -> Floats:
        """The rates at some values of one limit, with the others held."""
        return self.rates(through(point, {axis: values}), 0).ravel()

    def line(self, point: Point, axis: int) -> tuple[Floats, Floats]:
        """One limit's marks with the point's own value among them, and the rates there."""
        values = np.union1d(self.axes[axis].marks, [point[axis]])
        if (point, axis) not in self._lines:
            self._lines[point, axis] = self.along(point, axis, values)
        return values, self._lines[point, axis]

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
            if self.space.max_risk is not None or least == high:
                marks = np.append(marks, least * 0.03 ** np.arange(1, 9))
        return Axis(np.unique(marks[(marks >= low) & (marks <= high)]), axis.whole)


def through(point: Point, values: Mapping[int, Floats]) -> Grid:
    """The grid through a point that takes the given values on some axes."""
    return Grid(*(values.get(k, np.array([x], dtype=np.float64)) for k, x in enumerate(point)))
