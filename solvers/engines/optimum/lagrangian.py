"""Comparing counts under a cap on risk, where each leaves the other limits a different room."""

import math

import numpy as np

from solvers.engines.optimum.risk_cap import NEAR_CAP
from solvers.engines.optimum.surface import CostSurface, Point, through
from solvers.numerics.grid_refinement import TOLERANCE, argmin

# The relative step of a difference that need only be right to a few digits.
_NUDGE = 1e-4


def least_lagrangian(surface: CostSurface, point: Point) -> Point:
    """The point, at the listed values that have the least rate + λ·risk.

    The multiplier is λ = −Δrate/Δrisk as the point's continuous limits are shortened a little.
    """
    axes = dict(enumerate(surface.axes))
    listed = {k: axis.grid_points for k, axis in axes.items() if axis.is_listed}
    nudged = {
        k: point[k] * np.array([1 - _NUDGE, 1])
        for k, axis in axes.items()
        if not (axis.is_listed or axis.whole) and 0 < point[k] < math.inf
    }
    if not nudged or all(each.size == 1 for each in listed.values()):
        return point
    grid = through(point, listed | nudged)
    rates, slack = surface.rates_and_slack(grid, 0)
    risks = np.exp(-slack)
    here = tuple(int(each.searchsorted(x)) for each, x in zip(grid, point, strict=True))
    shorter = tuple(0 if k in nudged else i for k, i in enumerate(here))
    if risks[here] < NEAR_CAP or risks[here] <= risks[shorter]:
        return point
    multiplier = max((rates[shorter] - rates[here]) / (risks[here] - risks[shorter]), 0)
    lagrangian = rates + multiplier * risks
    others = lagrangian[tuple(slice(1, 2) if k in nudged else slice(None) for k in axes)]
    if others.min() >= lagrangian[here] - 3 * TOLERANCE * abs(rates[here]):
        return point
    best = argmin(others)
    return tuple(float(grid[k][best[k]]) if k in listed else point[k] for k in axes)
