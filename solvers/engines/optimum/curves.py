"""The cost rate against each limit, for plotting."""

import math
from collections.abc import Callable

import numpy as np

from solvers.core.answers import CurvePoint
from solvers.core.cycle import RenewalReward
from solvers.core.policy import LIMITS, Limit, Point
from solvers.engines.optimum.space import through
from solvers.numerics.arrays import Floats

_VISIBLE = 0.005


def cost_curve(
    solver: RenewalReward, point: Point, limit: Limit, size: int
) -> tuple[CurvePoint, ...]:
    """The curve of one limit, with the others held at the point."""
    axis, index = solver.axis(limit), LIMITS.index(limit)

    def rates(values: Floats) -> Floats:
        return solver.rates(through(point, {index: values}), 0).ravel()

    return sample_curve(rates, axis.grid_points, point[index], size, whole=axis.whole)


def sample_curve(
    rates_at: Callable[[Floats], Floats],
    grid_points: Floats,
    chosen: float,
    size: int,
    *,
    whole: bool,
) -> tuple[CurvePoint, ...]:
    """Evenly spaced values of a limit, over the range in which it makes a difference."""
    grid_points = grid_points[(grid_points > 0) & (grid_points < math.inf)]
    if not grid_points.size:
        return ()
    rates = rates_at(np.append(grid_points, np.inf))
    (differs,) = np.nonzero(~np.isclose(rates[:-1], rates[-1], rtol=_VISIBLE, atol=0))
    top = (
        grid_points[min(differs[-1] + 1, grid_points.size - 1)] if differs.size else grid_points[-1]
    )
    if 0 < chosen < math.inf:
        top = min(max(top, min(1.5 * chosen, grid_points[-1]), chosen), 4 * chosen)
    values = top * (np.arange(1, size + 1) / size)
    values = np.unique(np.ceil(values * (1 - 1e-15))) if whole else values
    chunks = np.array_split(values, math.ceil(values.size / 50))
    rates = np.concatenate([rates_at(chunk) for chunk in chunks])
    return tuple(
        CurvePoint(value=value, cost_rate=rate)
        for value, rate in zip(values.tolist(), rates.tolist(), strict=True)
        if math.isfinite(rate)
    )
