"""Inspections at the ages I, 2I, ...: their schedule, and the analytic method that prices them."""

from typing import NamedTuple, Protocol

import numpy as np

from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit, Policy
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import TIE


def inspections_by(ages: Floats | float, interval: float) -> Floats:
    """How many inspections fall at or before each age."""
    return np.floor(np.asarray(ages) / interval * (1 + TIE))


def first_inspection_from(ages: Floats | float, interval: Floats | float) -> Floats:
    """The number, from 1, of the first inspection at or after each age."""
    return np.maximum(np.ceil(np.asarray(ages) / interval * (1 - TIE)), 1.0)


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
