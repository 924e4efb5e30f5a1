"""The analytic method of a model with several limits: the renewal-reward cycle of each policy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvers.core.answers import Cycle
from solvers.core.policy import Limit, Policy
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis

SCAN_LEVEL = -1
"""The refinement level of a first look: good enough to rank policies, not to report."""

Grid = Mapping[Limit, Floats]
"""Every combination of some rising values of each limit; infinity is "never". A table over a grid
has one axis for each limit, in the grid's order."""


def grid_through(policy: Policy, limits: Iterable[Limit], values: Grid) -> Grid:
    """The grid that takes the given values of some limits, and the policy's of the others."""
    return {
        name: values.get(name, np.array([policy.limit(name)], dtype=np.float64)) for name in limits
    }


def shape_of(grid: Grid) -> tuple[int, ...]:
    return tuple(map(len, grid.values()))


@dataclass(frozen=True)
class CostRateEstimate:
    """One policy's cost rate, to the best accuracy that the method could reach."""

    rate: float
    error: float
    cycle: Cycle
    refinement_level: int = 0
    """The level at which `rate` was found. Each level halves the steps of the one before."""
    availability: float | None = None
    """The share of the cycle spent in service, if replacements take time."""
    mean_life: float | None = None
    """The mean time until failure or replacement, where that is not the time in service."""


class RenewalReward(Protocol):
    """Cost rates on grids of policies. It serves one request, and may cache."""

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits of every grid that it is given, in order."""

    def axis(self, limit: Limit) -> Axis:
        """Values of a limit, close enough together that no minimum hides between them."""

    def rates(self, grid: Grid, refinement_level: int) -> Floats:
        """The cost rate of each policy."""

    def risks(self, grid: Grid, refinement_level: int) -> Floats:
        """The probability that a cycle ends in failure, under each policy."""

    def price(self, policy: Policy) -> CostRateEstimate:
        """The cost of one policy, refined until it is accurate."""
