"""Many integrals at once, by adaptive Gauss-Lobatto-Kronrod quadrature.

The rules of 4 and of 7 points are Gander and Gautschi's (BIT 40, 2000). Both include the ends of a
panel, so no step of a monotone integrand can hide beside one.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.numerics.arrays import Floats, Ints

_OUTER, _INNER = math.sqrt(2 / 3), 1 / math.sqrt(5)
_NODES = (1 + np.array([-1, -_OUTER, -_INNER, 0, _INNER, _OUTER, 1])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
# Enough to close in on a step to within rounding.
_MOST_HALVINGS = 50
# An error below this share of a panel's integral is rounding, which no halving removes.
_ROUNDING = 1e-12
# Panels for each integral, on average, past which the rest are accepted with their errors.
_MOST_PANELS = 500


def integrate_each(
    integrands: Callable[[Ints, Floats], Floats], lows: Floats, highs: Floats, tolerances: Floats
) -> Floats:
    """The integrals [integrand, interval], and as one more row the error of the first.

    `integrands` takes the intervals [panel] and points [panel, node], and gives [integrand, panel,
    node]. A panel is halved until the first integrand's error there is within its tolerance.
    """
    count, owners, sums = lows.size, np.arange(lows.size), []
    for remaining in reversed(range(_MOST_HALVINGS)):
        widths = highs - lows
        values = integrands(owners, lows[:, None] + widths[:, None] * _NODES)
        areas = values @ _KRONROD * widths
        errors = np.abs(areas[0] - values[0] @ _LOBATTO * widths)
        is_rough = errors > np.maximum(tolerances[owners], _ROUNDING * np.abs(areas[0]))
        is_rough &= remaining > 0 and owners.size < _MOST_PANELS * count
        kept = ~is_rough
        sums.append([np.bincount(owners[kept], row[kept], count) for row in (*areas, errors)])
        if not is_rough.any():
            break
        owners, lows, highs = np.tile(owners[is_rough], 2), lows[is_rough], highs[is_rough]
        middles = (lows + highs) / 2
        lows, highs = np.append(lows, middles), np.append(middles, highs)
    return np.asarray(np.sum(sums, axis=0), dtype=np.float64)
