"""The cost rate against each limit, for plotting."""

import math

import numpy as np

from solvers.analysis.space import through
from solvers.answers import CurvePoint
from solvers.models.cycle import Solver
from solvers.policy import LIMITS, Limit, Point

_VISIBLE = 0.005


def cost_curve(solver: Solver, point: Point, limit: Limit, size: int) -> tuple[CurvePoint, ...]:
    """Evenly spaced values of one limit, over the range in which it makes a difference."""
    axis, index = solver.axis(limit), LIMITS.index(limit)
    marks = axis.marks[(axis.marks > 0) & (axis.marks < math.inf)]
    rates = solver.rates(through(point, {index: np.append(marks, np.inf)}), 0).ravel()
    (differs,) = np.nonzero(~np.isclose(rates[:-1], rates[-1], rtol=_VISIBLE, atol=0))
    top = marks[min(differs[-1] + 1, marks.size - 1)] if differs.size else marks[-1]
    if 0 < point[index] < math.inf:
        top = min(max(top, min(1.5 * point[index], marks[-1]), point[index]), 4 * point[index])
    values = top * np.arange(1, size + 1) / size
    values = np.unique(np.ceil(values)) if axis.whole else values
    chunks = np.array_split(values, math.ceil(values.size / 50))
    rates = np.concatenate([solver.rates(through(point, {index: c}), 0).ravel() for c in chunks])
    return tuple(
        CurvePoint(value=value, cost_rate=rate)
        for value, rate in zip(values.tolist(), rates.tolist(), strict=True)
        if math.isfinite(rate)
    )
