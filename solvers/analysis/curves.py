"""The cost rate against each limit, for plotting."""

import math
from collections.abc import Callable

import numpy as np

from solvers.analysis.space import through
from solvers.answers import CurvePoint
from solvers.models.cycle import Solver
from solvers.numerics.arrays import Floats
from solvers.policy import LIMITS, Limit, Point

_VISIBLE = 0.005


def cost_curve(solver: Solver, point: Point, limit: Limit, size: int) -> tuple[CurvePoint, ...]:
    """The curve of one limit, with the others held at the point."""
    axis, index = solver.axis(limit), LIMITS.index(limit)

    def rates(values: Floats) -> Floats:
        return solver.rates(through(point, {index: values}), 0).ravel()

    return sample_curve(rates, axis.marks, point[index], size, whole=axis.whole)


def sample_curve(
    rates_at: Callable[[Floats], Floats], marks: Floats, chosen: float, size: int, *, whole: bool
) -> tuple[CurvePoint, ...]:
    """Evenly spaced values of a limit, over the range in which it makes a difference."""
    marks = marks[(marks > 0) & (marks < math.inf)]
    if not marks.size:
        return ()
    rates = rates_at(np.append(marks, np.inf))
    (differs,) = np.nonzero(~np.isclose(rates[:-1], rates[-1], rtol=_VISIBLE, atol=0))
    top = marks[min(differs[-1] + 1, marks.size - 1)] if differs.size else marks[-1]
    if 0 < chosen < math.inf:
        top = min(max(top, min(1.5 * chosen, marks[-1]), chosen), 4 * chosen)
    values = top * (np.arange(1, size + 1) / size)
    values = np.unique(np.ceil(values * (1 - 1e-15))) if whole else values
    chunks = np.array_split(values, math.ceil(values.size / 50))
    rates = np.concatenate([rates_at(chunk) for chunk in chunks])
    return tuple(
        CurvePoint(value=value, cost_rate=rate)
        for value, rate in zip(values.tolist(), rates.tolist(), strict=True)
        if math.isfinite(rate)
    )
