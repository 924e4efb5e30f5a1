"""The analytic method of a model with one limit: its cycle, as a function of that limit.

The limit is the age T, or for a table of whole numbers the count N; "age" below means either.
Searching, constraints, curves and the answer are the work of the optimum engine, which calls
every method here with numpy's floating-point warnings switched off.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Details
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import FORMULA_ROUNDING

NO_AGES: Floats = np.empty(0)


class Cycles(NamedTuple):
    """The cycle under each of some limits. The cost rate is cost / length."""

    cost: Floats
    """Mean cost, discounted if the model discounts. It may be negative, or infinite."""
    length: Floats
    """Mean length, discounted likewise. It may be infinite."""
    failure: Floats
    """The probability of ending in failure; never discounted, and never falling with age."""
    marginal: Floats | None = None
    """d cost / d length, from the right. The rate falls where this is below it, so they meet at a
    smooth minimum. With it T is found to 1e-9 however flat the cost; without, only as well as
    differences of the rate allow. Its value at 0 and at infinity is not read."""


class SingleLimitCycle(ABC):
    """One model's cycle. It serves one request, and may cache."""

    horizon: float = math.inf
    """The greatest limit that can be priced. If finite, there is no "never" and no baseline."""
    starts_at_zero: bool = False
    """Whether T = 0 is a policy, as it is with `next_shock` timing."""
    can_fail: bool = True
    """False if the model has no failure that ends a cycle, so an endless life is no surprise."""
    discounted: bool = False
    """Whether `cycles` discounts or rescales the cost and the length; if so, `undiscounted` must
    give their plain means."""

    @abstractmethod
    def grid_points(self) -> Floats:
        """Rising, finite, positive ages on the model's own scale, to scan.

        No two turning points of the rate may lie between neighbours, and kinks should be among
        them. If the rate still falls at either end, the search goes on outwards by itself, so
        `cycles` must take any age. For the limit N, these are all the counts that can be chosen.
        """

    @abstractmethod
    def cycles(self, ages: Floats) -> Cycles:
        """The cycle at each of a 1-D array of ages, in any order.

        They include infinity unless `horizon` is finite, and 0 only if `starts_at_zero`. Each
        result must not depend on the other ages asked. An age whose rate comes out as NaN, as
        when both cost and length overflow, is never chosen. A solve makes about four calls: one
        with the grid points, and the rest with a few dozen ages.
        """

    def jumps(self) -> Floats:
        """The ages at which the rate jumps. The search tries each, and a hair before each."""
        return NO_AGES

    def limiting_rate(self) -> float:
        """The limit of the rate as T grows; it may be infinite.

        Asked only if the length at infinity is infinite. The default suits a bounded cost.
        """
        return 0.0

    def error(self, age: float, rate: float) -> float:
        """How far the rate at this age (perhaps infinity) may be from the truth, in its unit.

        The default suits closed forms. A limit that saves less than this is not chosen.
        """
        return FORMULA_ROUNDING * abs(rate)

    def undiscounted(self, age: float) -> tuple[float, float]:
        """Mean cost and mean length with no discounting. Asked only if `discounted`."""
        raise NotImplementedError

    def availability(self, age: float) -> float | None:
        """The share of the cycle spent in service, if the unit's life is to leave the rest out."""
        return None

    def details(self, age: float) -> Details:
        """What the model adds to the answer whose policy is this age (perhaps infinity)."""
        return Details()
