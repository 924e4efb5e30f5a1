"""How the cost rate changes with each limit, around a policy."""

import math

import numpy as np

from solvers.analysis.space import Landscape, through
from solvers.answers import CurvePoint, Range
from solvers.models.cycle import Solver
from solvers.numerics.arrays import Floats
from solvers.policy import LIMITS, Limit, Point

_NEAR = 0.01
_CUTS = 8


def near_optimal(landscape: Landscape, point: Point, limit: Limit) -> Range:
    """The unbroken range of one limit, around the optimum, that costs within 1% of it."""
    axis = LIMITS.index(limit)
    whole = landscape.axes[axis].whole
    values, rates = landscape.line(point, axis)
    best = rates[values == point[axis]][0]
    if math.isinf(best):  # on the very edge of the allowed risk
        best = landscape.solver.rates(through(point, {}), 0).item()
        rates = np.where(values == point[axis], best, rates)
    ceiling = best + _NEAR * abs(best)
    for _ in range(12):
        ends = _ends(values, rates, point[axis], ceiling)
        brackets = [pair for pair in ends if _is_wide(values[pair], rates[pair], best, whole=whole)]
        if not brackets:
            break
        cuts = np.concatenate([np.linspace(*values[pair], _CUTS + 1) for pair in brackets])
        cuts = np.setdiff1d(np.round(cuts) if whole else cuts, values)
        order = np.argsort(np.append(values, cuts))
        rates = np.append(rates, landscape.along(point, axis, cuts))[order]
        values = np.append(values, cuts)[order]
    low, high = (
        _crossing(values[pair], rates[pair], ceiling, whole=whole)
        for pair in _ends(values, rates, point[axis], ceiling)
    )
    return Range(min=low if low < math.inf else None, max=high if high < math.inf else None)


def cost_curve(solver: Solver, point: Point, limit: Limit, size: int) -> tuple[CurvePoint, ...]:
    """Evenly spaced values of one limit, over the range in which it makes a difference."""
    axis, index = solver.axis(limit), LIMITS.index(limit)
    marks = axis.marks[(axis.marks > 0) & (axis.marks < math.inf)]
    rates = solver.rates(through(point, {index: np.append(marks, np.inf)}), 0).ravel()
    (differs,) = np.nonzero(~np.isclose(rates[:-1], rates[-1], rtol=_NEAR / 2, atol=0))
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


def _ends(values: Floats, rates: Floats, centre: float, ceiling: float) -> list[list[int]]:
    """For each side, the last index within the ceiling and the first beyond, if there is one."""
    start = int(np.searchsorted(values, centre))
    (beyond,) = np.nonzero(rates > ceiling)
    below, above = beyond[beyond < start], beyond[beyond > start]
    return [
        [below[-1] + 1, below[-1]] if below.size else [0, 0],
        [above[0] - 1, above[0]] if above.size else [-1, -1],
    ]


def _is_wide(values: Floats, rates: Floats, best: float, *, whole: bool) -> bool:
    if not np.isfinite(values).all():
        return False
    width = abs(values[1] - values[0])
    if whole:
        return bool(width > 1)
    return bool(width > 1e-7 * values.max() and abs(rates[1] - rates[0]) > _NEAR / 2 * abs(best))


def _crossing(values: Floats, rates: Floats, ceiling: float, *, whole: bool) -> float:
    inside, outside = values.tolist()
    if whole or inside == outside or not np.isfinite([*values, *rates]).all():
        return float(inside)
    return float(inside + (outside - inside) * (ceiling - rates[0]) / (rates[1] - rates[0]))
