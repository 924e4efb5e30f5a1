"""What a model must supply: the renewal-reward cycle of each policy."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from solvers.core.answers import Cycle, Notice
from solvers.core.policy import Limit, Point, Timing
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.schema import Frozen

SCAN_LEVEL = -1
"""The fineness of a first look: good enough to rank policies, not to report."""


class Grid(NamedTuple):
    """Every combination of some rising values of each limit; infinity is "never"."""

    T: Floats
    N: Floats
    Z: Floats


@dataclass(frozen=True)
class CostRateEstimate:
    """One policy's cost rate, to the best accuracy that the solver could reach."""

    rate: float
    error: float
    cycle: Cycle
    refinement_level: int = 0
    """The fineness at which `rate` was found."""
    availability: float | None = None
    """The share of the cycle spent in service, if replacements take time."""


class RenewalReward(Protocol):
    """A model's analytic method. It may cache, and serves one request."""

    def axis(self, limit: Limit) -> Axis:
        """Values of a limit, close enough together that no minimum hides between them."""

    def rates(self, grid: Grid, refinement_level: int) -> Floats:
        """The cost rate of each policy, indexed [T, N, Z]."""

    def risks(self, grid: Grid, refinement_level: int) -> Floats:
        """The probability that a cycle ends in failure, indexed [T, N, Z]."""

    def price(self, point: Point) -> CostRateEstimate:
        """The cost of one policy, refined until it is accurate."""


class ReplacementModel(Frozen):
    """A unit that is replaced again and again."""

    @abstractmethod
    def limits(self) -> tuple[Limit, ...]:
        """The limits that a policy for this model can have."""

    def timings(self) -> tuple[Timing, ...]:
        """When a unit that has reached the age T can be replaced."""
        return ("at_age",)

    def notices(self) -> list[Notice]:
        """What is valid but odd about the model."""
        return []
