"""What lies beyond the mesh, which ends so late that totals grow as powers of age, or faster."""

import math
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats

# A series whose terms keep this ratio is taken to diverge. A ratio of exactly 1, as for a total
# that grows as log t, must not pass for less by rounding.
_DIVERGES = 0.999


class Tail(NamedTuple):
    rest: Floats
    """What is still to come of each field of `CycleTotals`; it may be infinite."""
    rate: float
    """The limit of operating cost per unit time, if the length is infinite."""
    error_bound: float
    """The relative error of the extrapolation."""


def extrapolate(increments: Floats, totals: Floats) -> Tail:
    """Continue increments [total, span], over four spans of equal ratio, as geometric series.

    `totals` [total] are the values at the end of the last span. If the length diverges, the cost
    rate is the limit of the spans' own rates.
    """
    pairs = zip(increments[:, 1:].tolist(), totals.tolist(), strict=True)
    rest, errors = np.array(
        [_geometric_remainder(each, 1e-12 * abs(total)) for each, total in pairs]
    ).T
    # Failures are bounded, so an increment in them that does not shrink is rounding.
    rest[2] = rest[2] if math.isfinite(rest[2]) else 0.0
    if math.isfinite(rest[0]):
        return Tail(rest, 0.0, float(np.sum(errors[:2] / np.maximum(totals[:2], 1e-300))))
    if math.isinf(totals[1]):
        return Tail(rest, math.inf, 0.0)
    rates = (increments[1] / increments[0]).tolist()
    earlier, limit = _aitken_limit(*rates[:3]), _aitken_limit(*rates[1:])
    if math.isinf(limit):
        return Tail(rest, limit, 0.0)
    if limit < 0.05 * rates[-1] or limit < 1e-11 * totals[1] / totals[0] or limit == 0:
        return Tail(rest, 0.0, 0.0)
    return Tail(rest, limit, 1e-9 + min(10 * abs(limit - earlier) / limit, 1))


def _aitken_limit(first: float, second: float, third: float) -> float:
    """The limit of a sequence by Aitken's Δ² process: third + Δ·r/(1 − r).

    Δ is the last step, and r its ratio to the one before. Rising steps that do not shrink give ∞.
    """
    before, change = second - first, third - second
    if abs(change) <= 1e-9 * third:
        return third
    if change > 0 and change >= _DIVERGES * before:
        return math.inf
    ratio = change / before if before else 0.0
    return third + change * ratio / (1 - ratio) if 0 < ratio < 1 else third


def _geometric_remainder(increments: list[float], noise: float) -> tuple[float, float]:
    """The sum of all later increments, last·r/(1 − r), and its error from the drift in r."""
    first, second, third = increments
    if third <= noise:
        return 0.0, 0.0
    if third >= _DIVERGES * second:
        return math.inf, 0.0
    ratio = third / second
    rest = third * ratio / (1 - ratio)
    return rest, rest * min(abs(ratio - second / (first or second)) / (1 - ratio) ** 2, 1)
