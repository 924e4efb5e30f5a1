"""Sliding along a curved constraint, where a search on a grid would stall."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import scipy

from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE, Axis, LocalMinimum

Constrained = Callable[[dict[int, Floats]], tuple[Floats, Floats]]
"""From values on some axes, grids of the objective and of a slack that must not be negative."""

# The relative step of the central differences: near the cube root of the rounding, which balances
# their two errors.
_STEP = 1e-5
# SLSQP may end slightly outside a constraint, so it aims at twice this slack, and must keep half.
_MARGIN = 1e-7
# SLSQP has one tolerance for the objective and the slack. In this unit it asks no more of the slack
# than half the margin; asking for 1e-9 makes its line search stall for a hundred steps.
_SLACK_UNIT = 50
# One slide stays within this factor of its start, where the scaling of its coordinates holds.
_REACH = 3.0
# Only a safeguard: this many slides span ten orders of magnitude.
_MOST_SLIDES = 20


def follow_boundary(
    function: Constrained, axes: Sequence[Axis], start: LocalMinimum, near: float = math.inf
) -> LocalMinimum:
    """Improve a point's two continuous coordinates together, keeping it allowed.

    This is sequential quadratic programming (SLSQP), with slopes by central differences on one 3×3
    grid, begun again for as long as it stops at the end of its reach. With any other number of such
    coordinates, more slack than `near`, or no gain, the start is returned.
    """
    for _ in range(_MOST_SLIDES):
        before, start = start, _slide(function, axes, start, near)
        moves = [math.log(x / y) for x, y in zip(start.point, before.point, strict=True) if x != y]
        is_at_reach = max(map(abs, moves), default=0) > 0.99 * math.log(_REACH)
        if not is_at_reach or before.value - start.value < TOLERANCE / 10 * abs(start.value):
            break
    return start


def _slide(
    function: Constrained, axes: Sequence[Axis], start: LocalMinimum, near: float
) -> LocalMinimum:
    moving = [
        k for k, axis in enumerate(axes)
        if not (axis.whole or axis.is_listed) and 0 < start.point[k] < math.inf
    ]  # fmt: skip
    if len(moving) != 2 or not 0 < abs(start.value) < math.inf:
        return start
    origin = np.array([start.point[k] for k in moving])

    @lru_cache(4)
    def stencil(place: tuple[float, ...]) -> Floats:
        """The table [objective or slack, value or one of two slopes], relative to the start."""
        points = origin[:, None] * (np.array(place)[:, None] + [-_STEP, 0, _STEP])
        cost, slack = (t.reshape(3, 3) for t in function(dict(zip(moving, points, strict=True))))
        return np.array([
            [t[1, 1], (t[2, 1] - t[0, 1]) / (2 * _STEP), (t[1, 2] - t[1, 0]) / (2 * _STEP)]
            for t in (cost / abs(start.value), (slack - 2 * _MARGIN) / _SLACK_UNIT)
        ])  # fmt: skip

    if stencil((1.0, 1.0))[1, 0] * _SLACK_UNIT > near:
        return start
    ranges = [axes[k].grid_points[[0, -1]] / start.point[k] for k in moving]

    def objective(place: Floats) -> float:
        return float(stencil(tuple(place))[0, 0])

    def slopes(place: Floats) -> Floats:
        return stencil(tuple(place))[0, 1:].copy()

    result = scipy.optimize.minimize(
        objective,
        np.ones(2),
        jac=slopes,
        bounds=[(max(low, 1 / _REACH), min(high, _REACH)) for low, high in ranges],
        constraints=scipy.optimize.NonlinearConstraint(
            lambda x: stencil(tuple(x))[1, 0], 0, np.inf, lambda x: stencil(tuple(x))[1:, 1:].copy()
        ),
        method="SLSQP",
        options={"ftol": 1e-9, "maxiter": 25},
    )
    value, slack = stencil(tuple(result.x))[:, 0] * [abs(start.value), _SLACK_UNIT]
    if slack < -_MARGIN or value >= start.value:
        return start
    point = list(start.point)
    for k, x in zip(moving, origin * result.x, strict=True):
        point[k] = float(np.clip(x, axes[k].grid_points[0], axes[k].grid_points[-1]))
    return LocalMinimum(tuple(point), float(value))
