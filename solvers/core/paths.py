"""Sampled cycles, and what they cost under a policy.

Every time here is counted from the start of its path, and every cost is discounted to then.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.cycle import Grid, shape_of
from solvers.core.downtime import Downtime
from solvers.core.policy import Ending, Limit, Policy
from solvers.laws.discounting import discount_factor, discounted_ramp, discounted_time
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from solvers.core.simulator import Simulator


class Replacements(NamedTuple):
    """How each path's cycle ends."""

    time: Floats
    """When the replacement begins; for a unit still in service, how far it was followed."""
    ending: Ints


class Payments(NamedTuple):
    """Sums that are paid at once, such as repairs."""

    path: Ints
    time: Floats
    amount: Floats
    are_failures: bool = False
    """Whether each is a failure that does not end the cycle, which a forecast counts as one."""
    are_inspections: bool = False
    """Whether each is an inspection, which a forecast counts as one."""


class Accruals(NamedTuple):
    """Costs that run from `start` to `end`, at a rate that begins at `rate` and has a slope."""

    path: Ints
    start: Floats
    end: Floats
    rate: Floats
    slope: Floats | float = 0.0


class DowntimeLaws(NamedTuple):
    """How long replacements take, and the cost of each unit of that time."""

    preventive: BaseDistribution
    failure: BaseDistribution
    cost_rate: float

    @staticmethod
    def of(downtime: Downtime) -> "DowntimeLaws":
        return DowntimeLaws(downtime.law(False), downtime.law(True), downtime.cost_per_time)

    def tail_index(self) -> float:
        """The least power of a downtime that has no mean; infinite for light tails."""
        tails = (self.preventive.power_tail(), self.failure.power_tail())
        return min((tail[0] for tail in tails if tail), default=math.inf)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """[preventive or failure, path]"""
        return np.array([self.preventive.sample(rng, count), self.failure.sample(rng, count)])


class Outcomes(NamedTuple):
    """What becomes of each cycle under one policy. The cost rate is Σ cost / Σ length."""

    cost: Floats
    length: Floats
    """Discounted like the cost: ∫e^(−δt)dt over the cycle."""
    ending: Ints
    undiscounted_cost: Floats | None = None
    """None where it is `cost`."""
    undiscounted_length: Floats | None = None
    """None where it is `length`."""
    uptime: Floats | None = None
    """Undiscounted working time, if the model reports availability."""


class GridTotals(NamedTuple):
    """Sums over some cycles, for each policy of a grid."""

    cost: Floats
    length: Floats
    failures: Floats
    """Those that end a cycle; or, in a model with `fails_in_service`, those within it."""


class Paths(ABC):
    """The histories of some units. Pricing draws nothing, so all policies meet the same luck.

    Only `replacements` must be supplied, and `service_costs` if there are any. Another policy than
    the paths' own is asked for only if they start at one age and within its limits, and if none of
    those is wider.
    """

    size: int
    """How many numbers the longest array holds: the shocks drawn, or else the units."""
    weights: Floats | None = None
    """Those of tilted paths, which the engine sets. `totals` applies them; `outcomes` does not."""

    def __init__(
        self, simulator: "Simulator", policy: Policy, count: int, rng: np.random.Generator
    ) -> None:
        self.policy, self.discount_rate = policy, simulator.discount_rate
        self._prices, downtime = simulator.replacement_costs, simulator.downtime
        self.count = self.size = count
        self._downtimes = downtime.sample(rng, count) if downtime else None
        self._downtime_cost_rate = downtime.cost_rate if downtime else 0.0

    @abstractmethod
    def replacements(self, policy: Policy) -> Replacements:
        """The end of each cycle, in the order of the states that the paths started from."""

    def service_costs(self) -> Iterator[Payments | Accruals]:
        """What is paid before the replacement, under the paths' own policy."""
        yield from ()

    def outcomes(self, policy: Policy) -> Outcomes:
        """Each cycle under a policy. Override it where there is a quicker way."""
        replacements, rate = self.replacements(policy), self.discount_rate
        outcomes = self._priced(replacements)
        cost, plain = outcomes.cost, outcomes.undiscounted_cost
        for costs in self.service_costs():
            cost = cost + _paid_by(replacements.time, costs, rate)
            plain = None if plain is None else plain + _paid_by(replacements.time, costs, 0.0)
        return outcomes._replace(cost=cost, undiscounted_cost=plain)

    def totals(self, grid: Grid) -> GridTotals:
        """The sums of `outcomes` for every policy. Override it with histograms for speed."""
        sums = []
        for values in itertools.product(*grid.values()):
            each = self.outcomes(self.policy.with_limits(dict(zip(grid, values, strict=True))))
            parts = each.cost, each.length, each.ending == Ending.failure
            sums.append([np.sum(x if self.weights is None else x * self.weights) for x in parts])
        return GridTotals(*np.array(sums).T.reshape(3, *shape_of(grid)))

    def reached(self, limit: Limit) -> Floats:
        """How far along a limit each new unit got. The search starts from their quantiles."""
        return self.replacements(self.policy).time

    def controls(self) -> Floats | None:
        """Control variates [control, path] of new units under the paths' own policy, if any.

        Each has the mean 0, and tells how lucky the path was.
        """
        return None

    def _total_weight(self) -> float:
        return self.count if self.weights is None else float(self.weights.sum())

    def _weights_of(self, paths: Ints | Bools) -> Floats | None:
        return None if self.weights is None else self.weights[paths]

    def _priced(self, replacements: Replacements) -> Outcomes:
        """The outcomes of cycles whose only costs are the replacement and its downtime."""
        (time, ending), rate = replacements, self.discount_rate
        price = self._prices.take(ending)
        cost, length, uptime = price, time, None
        if self._downtimes is not None:
            stop = np.where(ending == Ending.failure, self._downtimes[1], self._downtimes[0])
            cost, length, uptime = price + self._downtime_cost_rate * stop, time + stop, time
            price = price + self._downtime_cost_rate * discounted_time(stop, rate)
        if not rate:
            return Outcomes(cost, length, ending, uptime=uptime)
        present = price * discount_factor(time, rate)
        return Outcomes(present, discounted_time(length, rate), ending, cost, length, uptime)

    def _mean_downtimes(self) -> tuple[float, float]:
        """Preventive and failure, each discounted to its start.

        Downtimes are independent of all else, so in a total their mean can stand for each.
        """
        if self._downtimes is None:
            return 0.0, 0.0
        planned, forced = discounted_time(self._downtimes, self.discount_rate).mean(axis=1)
        return planned, forced


def _paid_by(ends: Floats, costs: Payments | Accruals, rate: float) -> Floats:
    """The present value, for each path, of the costs that fall due by its end."""
    if isinstance(costs, Payments):
        values = costs.amount * discount_factor(costs.time, rate) * (costs.time <= ends[costs.path])
    else:
        spans = np.maximum(np.minimum(costs.end, ends[costs.path]) - costs.start, 0)
        values = costs.rate * discounted_time(spans, rate)
        values += costs.slope * discounted_ramp(spans, rate)
        values *= discount_factor(costs.start, rate)
    return np.asarray(np.bincount(costs.path, values, ends.size), dtype=np.float64)
