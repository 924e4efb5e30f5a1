"""What a model must supply to be simulated: sampled cycles, priced under any policy.

Chunks, seeds, searching, intervals and the answer are the engine's work. It calls everything here
with numpy's floating-point warnings switched off.
"""

import itertools
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import Limit, Point
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats, Ints

AT_AGE, AT_SHOCK, AT_DAMAGE, FAILURE, AT_BOUNDARY = range(5)
ENDINGS = ("T", "N", "Z", "failure", "boundary")

MOST_SHOCKS = 2_000_000
"""The most shocks, or repairs, that one cycle may hold."""
MOST_DRAWN = 4_000_000
"""The most that one call of `draw` may hold. The engine asks for far fewer on average."""


class EndlessError(UnsupportedError):
    """Some cycle never ends within the limits given, or holds too many shocks to draw."""

    def __init__(self) -> None:
        message = (
            "Some cycles never end, or hold too many shocks to simulate (the limit is "
            f"{MOST_SHOCKS:,}, or fewer if their damages differ). Set an age limit T "
            "nearer to the unit's life, check the model's units, or use the analytic method."
        )
        super().__init__(message, ("model",))


class CrowdedError(EndlessError):
    """The cycles asked for hold too many shocks together; the engine tries again with fewer."""


class Outcomes(NamedTuple):
    """What becomes of each cycle under one policy. The cost rate is Σ cost / Σ length."""

    cost: Floats
    """Discounted, if the model discounts."""
    length: Floats
    """Discounted likewise."""
    ending: Ints
    """`AT_AGE`, `FAILURE` and so on."""
    plain_cost: Floats | None = None
    """The cost with no discounting, if that differs."""
    plain_length: Floats | None = None
    """The length with no discounting, if that differs."""
    uptime: Floats | None = None
    """Undiscounted working time, if the model reports availability."""


class Totals(NamedTuple):
    """Sums over some cycles, for each policy of a grid, indexed [T, N, Z]."""

    cost: Floats
    length: Floats
    failures: Floats


class Paths(ABC):
    """The histories of some units. Pricing draws nothing, so all policies meet the same luck."""

    size: int
    """How many numbers the longest array holds: the shocks drawn, or else the units."""

    @abstractmethod
    def outcomes(self, point: Point) -> Outcomes:
        """Each cycle under a policy whose limits are at most those given to `draw`."""

    def totals(self, grid: Grid) -> Totals:
        """The sums of `outcomes` for every policy. Override it with histograms for speed."""
        sums = []
        for limits in itertools.product(*grid):
            each = self.outcomes(Point(*map(float, limits)))
            sums.append((each.cost.sum(), each.length.sum(), np.sum(each.ending == FAILURE)))
        return Totals(*np.array(sums).T.reshape(3, *(len(values) for values in grid)))

    def reached(self, limit: Limit, reach: Point) -> Floats:
        """The value of a limit at the end of each cycle; the search starts from its quantiles."""
        each = self.outcomes(reach)
        return next(x for x in (each.uptime, each.plain_length, each.length) if x is not None)


class Sampler(ABC):
    """One model's simulator. It serves one request, and keeps nothing between draws."""

    starts_at_zero: bool = False
    """Whether T = 0 is a policy, as it is with `next_shock` timing."""
    can_fail: bool = True
    """False if no failure ends a cycle; run to failure is then never drawn."""
    failure_surcharge: float = 0.0
    """Roughly what a failure costs beyond a planned replacement. It widens the interval when
    few failures, or none, were seen."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, reach: Point) -> Paths:
        """`count` new units, each followed until it fails or meets a limit of `reach`.

        Raises `EndlessError` if some cycle would be infinite or pass `MOST_SHOCKS`, and
        `CrowdedError` if together they pass `MOST_DRAWN`.
        """

    @abstractmethod
    def typical_age(self) -> float:
        """A finite, positive age on the model's scale, such as the median age at the first shock.

        Where cycles do not end by themselves, the search for T works outwards from here.
        """

    def tail_index(self, reach: Point) -> float:
        """The least power of a cycle's length that has no mean; infinite for a light tail."""
        return math.inf

    def jumps(self, limit: Limit) -> Floats:
        """Values of a limit at which the cost rate jumps. The search tries a hair before each."""
        return np.empty(0)


def discounted_time(ages: Floats, rate: float) -> Floats:
    """The integral of e^(−rate·t) from 0 to each age."""
    return -np.expm1(-rate * ages) / rate if rate else ages
