"""Newton's method for a log-likelihood of a few coordinates, each on a scale of about 1.

A general minimiser stops where the slope is small, which is also true far along a ridge that rises
for ever. This one stops only where the surface curves down in every direction.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Floats

Surface = Callable[[Floats], float]

_DIFFERENCE = 3e-4
_LAST_STEP = 1e-4
_LONGEST_STEP = 2.0
_MOST_STEPS = 80
_MOST_HALVINGS = 25
# With a standard error above 10 the data say nothing about a coordinate.
_LEAST_CURVATURE = 1e-2
_NO_GAIN = 1e-5


class Maximum(NamedTuple):
    point: Floats
    value: float
    covariance: Floats
    """The inverse of the observed information."""


@np.errstate(all="ignore")
def maximise(surface: Surface, start: ArrayLike) -> Maximum | None:
    """The peak uphill of `start`, or None if there is none that the data determine."""
    point = np.asarray(start, np.float64)
    value, axes = surface(point), np.eye(point.size)
    for _ in range(_MOST_STEPS):
        # Differences along the last principal axes keep a steep one from swamping a flat one.
        slope, information = _derivatives(surface, point, value, axes)
        if not np.isfinite(information).all():
            return None
        curvatures, turn = np.linalg.eigh(information)
        slope, axes = slope @ turn, turn.T @ axes
        moves = slope / np.maximum(np.abs(curvatures), np.abs(slope) / _LONGEST_STEP + 1e-300)
        step = moves @ axes
        if curvatures[0] < _LEAST_CURVATURE:
            if moves @ slope < _NO_GAIN:
                return None
        elif np.abs(moves).max() < _LAST_STEP:
            if not _curves_as_measured(surface, point, value, axes[0], curvatures[0]):
                return None
            return Maximum(point + step, surface(point + step), axes.T / curvatures @ axes)
        for _ in range(_MOST_HALVINGS):
            if value <= (reached := surface(point + step)) < np.inf:
                break
            step = step / 2
        else:
            return None
        point, value = point + step, reached
    return None


def _derivatives(
    surface: Surface, point: Floats, value: float, axes: Floats
) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian along the rows of `axes`, by central differences."""
    steps = _DIFFERENCE * axes
    ahead = np.array([surface(point + step) for step in steps])
    behind = np.array([surface(point - step) for step in steps])
    drops = np.diag(2 * value - ahead - behind)
    for i, j in itertools.combinations(range(point.size), 2):
        both = steps[i] + steps[j]
        drop = 2 * value - surface(point + both) - surface(point - both)
        drops[i, j] = drops[j, i] = (drop - drops[i, i] - drops[j, j]) / 2
    return (ahead - behind) / (2 * _DIFFERENCE), drops / _DIFFERENCE**2


def _curves_as_measured(
    surface: Surface, point: Floats, value: float, axis: Floats, curvature: float
) -> bool:
    """Whether a wider difference agrees, as it would not if the curvature were only rounding."""
    reach = 4 * _DIFFERENCE
    drop = 2 * value - surface(point + reach * axis) - surface(point - reach * axis)
    return 0.8 < drop / reach**2 / curvature < 1.25
