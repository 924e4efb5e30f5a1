"""Inspections at the ages I, 2I, ...: their schedule, and the analytic method that prices them."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit, Policy
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import TIE

# Steps in log I. The least keeps the grid of a nearly certain life to about a thousand points.
_LEAST_STEP, _MOST_STEP = 0.005, 0.2
SMALLER_POINTS = 6
"""Grid points to add below the first, where a search needs them. With downtime it always does:
the rate then stays finite as T falls to 0, and may be least there."""


def inspections_by(ages: Floats | float, interval: float) -> Floats:
    """How many inspections fall at or before each age."""
    return np.asarray(np.floor(np.divide(ages, interval) * (1 + TIE)))


def first_inspection_from(ages: Floats | float, interval: Floats | float) -> Floats:
    """The number, from 1, of the first inspection at or after each age."""
    return np.asarray(np.maximum(np.ceil(np.divide(ages, interval) * (1 - TIE)), 1.0))


def interval_grid(middle: float, spread: float, last: float) -> Floats:
    """Intervals to scan, for a life with this median and standard deviation, up to about `last`.

    The k-th inspection can be timed to fall just before, or after, the usual life. That makes a
    basin near each middle/k, as wide in log I as the life is, until I is within the spread.
    """
    step = min(max(spread / middle / 1.5, _LEAST_STEP), _MOST_STEP)
    smooth_below = min(max(1.5 * spread, _LEAST_STEP * middle), middle / 3)
    late = min(middle + 2 * spread, last)
    logs = [
        math.log(smooth_below) - 2 * _MOST_STEP * np.arange(3, 0, -1),
        np.arange(math.log(smooth_below), math.log(late) - step / 2, step),
        np.arange(math.log(late), math.log(last) + 3 * _MOST_STEP, max(2 * step, _MOST_STEP)),
    ]
    return np.asarray(np.exp(np.concatenate(logs)))


class RatesAndRisks(NamedTuple):
    """Tables [interval, age, level]."""

    rates: Floats
    risks: Floats
    """The probability that a cycle ends in failure."""


class PeriodicCycle(Protocol):
    """Cost rates of policies of I, T and Z. It serves one request, and may cache.

    Call it with numpy's floating-point warnings off.
    """

    @property
    def shortest_interval(self) -> float:
        """The search does not go below this by itself."""

    def grid_points(self, limit: Limit) -> Floats:
        """Rising, finite values of a limit, so close that no minimum hides between them.

        Below the first interval the rate is smooth, with at most one minimum.
        """

    def table(
        self, intervals: Floats, ages: Floats, levels: Floats, refinement_level: int
    ) -> RatesAndRisks:
        """Each interval with its own rising row of `ages` [interval, age], and each rising level.

        Infinity is "never"; with an infinite interval nothing is seen, and so no level applies.
        """

    def price(self, policy: Policy) -> CostRateEstimate:
        """The cost of one policy, refined until it is accurate."""
