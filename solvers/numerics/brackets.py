"""Closing in on sign changes with few calls, where a call costs more than its points do."""

import numpy as np

from solvers.numerics.arrays import Floats

# The share of a bracket by which its outermost points lie inside it.
_END_MARGIN = 1e-10
# Distances from the guess, as shares of the bracket.
_OFFSETS = 10 ** -np.array([1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8])
# Points at every distance from the guess keep all its accuracy; the even ones make up for a bad
# guess, and the outermost find at once a change that sits on an end.
_SHIFTS = np.concatenate([-_OFFSETS, _OFFSETS, np.linspace(0, 1, 9)])
_FOLLOWS_GUESS = (np.arange(_SHIFTS.size) < 2 * _OFFSETS.size).astype(np.float64)


def probes(low: Floats, high: Floats, share: Floats) -> Floats:
    """Points [bracket, point] that narrow each bracket eightfold, or to the error of its guess.

    The guess lies `share` of the way from low to high. The brackets may be of different functions.
    """
    shares = np.minimum(
        np.maximum(share[:, None] * _FOLLOWS_GUESS + _SHIFTS, _END_MARGIN), 1 - _END_MARGIN
    )
    return np.asarray(low[:, None] + (high - low)[:, None] * shares)


def root_share(x: list[float], y: list[float]) -> float:
    """The share of the way from x[0] to x[1] at which y crosses 0; a half if it does not.

    Two points give the secant's root, and three that of inverse quadratic interpolation.
    """
    if y[0] == y[1] or not 0 <= (share := y[0] / (y[0] - y[1])) <= 1:
        return 0.5
    if len(x) > 2 and y[0] != y[2] != y[1]:
        slope = ((x[2] - x[1]) / (x[1] - x[0])) / (y[2] - y[1])
        quadratic = share + (slope - 1 / (y[1] - y[0])) * y[0] / (y[2] - y[0]) * y[1]
        if 0 <= quadratic <= 1:
            return quadratic
    return share
