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

Derivatives = Callable[[Floats], tuple[Floats, Floats]]
"""The gradient [coordinate] and minus the Hessian [coordinate, coordinate] at a point."""

DIFFERENCE = 3e-4
"""Near ε^(1/4), where a second difference's truncation and rounding errors balance."""
# Near ε^(1/3), the same balance for a first difference.
_FIRST_DIFFERENCE = 1e-5
# Convergence is quadratic, so after a step this short the error is about its square.
_LAST_STEP = 1e-4
# A factor of e² in a parameter: further than that the quadratic model means nothing.
_LONGEST_STEP = 2.0
# A fit takes about ten. This many longest steps cross any range that records can have.
_MOST_STEPS = 80
# They shorten the longest step to 6e-8, where rounding decides which end is higher.
_MOST_HALVINGS = 25
# With a standard error above 10 the data say nothing about a coordinate.
_LEAST_CURVATURE = 1e-2
# A flat direction that promises less log-likelihood than this is a plateau.
_NO_GAIN = 1e-5


class LikelihoodMaximum(NamedTuple):
    point: Floats
    value: float
    covariance: Floats
    """The inverse of the observed information."""


@np.errstate(all="ignore")
def maximise(
    surface: Surface, start: ArrayLike, derivatives: Derivatives | None = None
) -> LikelihoodMaximum | None:
    """The peak uphill of `start` [coordinate], or None if there is none that the data determine.

    Along each eigenvector of the Hessian the step is slope/|curvature| (modified Newton), and the
    whole step is halved until it gains. Without `derivatives` it takes central differences.
    """
    point = np.asarray(start, np.float64)
    value, axes = surface(point), np.eye(point.size)
    if not point.size:
        return LikelihoodMaximum(point, value, axes) if np.isfinite(value) else None
    for _ in range(_MOST_STEPS):
        if derivatives is None:
            # Differences along the last principal axes keep a steep one from swamping a flat one.
            slope, information = central_differences(surface, point, value, DIFFERENCE * axes)
            slope, information = slope / DIFFERENCE, information / DIFFERENCE**2
        else:
            (slope, information), axes = derivatives(point), np.eye(point.size)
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
            covariance = axes.T / curvatures @ axes
            return LikelihoodMaximum(point + step, surface(point + step), covariance)
        for _ in range(_MOST_HALVINGS):
            if value <= (reached := surface(point + step)) < np.inf:
                break
            step = step / 2
        else:
            return None
        point, value = point + step, reached
    return None


def central_differences(
    function: Callable[[Floats], Floats | float],
    point: Floats,
    value: Floats | float,
    steps: Floats,
) -> tuple[Floats, Floats]:
    """The gradient [step, ...] and minus the Hessian [step, step, ...], per row of `steps`.

    The function, whose `value` at the point is given, may return an array [...].
    """
    ahead = np.array([function(point + step) for step in steps])
    behind = np.array([function(point - step) for step in steps])
    drops = np.empty((len(steps), *ahead.shape))
    drops[np.diag_indices(len(steps))] = 2 * value - ahead - behind
    for i, j in itertools.combinations(range(len(steps)), 2):
        both = steps[i] + steps[j]
        drop = 2 * value - function(point + both) - function(point - both)
        drops[i, j] = drops[j, i] = (drop - drops[i, i] - drops[j, j]) / 2
    return (ahead - behind) / 2, drops


def jacobian(function: Callable[[Floats], Floats | float], point: Floats) -> Floats:
    """The derivatives [coordinate, ...] of a function [...], by central differences."""
    steps = _FIRST_DIFFERENCE * np.eye(point.size)
    changes = [function(point + step) - function(point - step) for step in steps]
    return np.asarray(np.array(changes) / (2 * _FIRST_DIFFERENCE))


def _curves_as_measured(
    surface: Surface, point: Floats, value: float, axis: Floats, curvature: float
) -> bool:
    """Whether a wider difference agrees, as it would not if the curvature were only rounding."""
    reach = 4 * DIFFERENCE
    drop = 2 * value - surface(point + reach * axis) - surface(point - reach * axis)
    return 0.8 < drop / reach**2 / curvature < 1.25
