"""A model's simulator: it starts units in any state, and advances them to their replacement.

`optimize` and `evaluate` advance new units, `decide` advances one unit's state with no policy, and
`forecast` advances a fleet and then its successors. Seeds, sample sizes, searches and intervals are
the engines' work. They call everything here with numpy's floating-point warnings off.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.model import ReplacementModel
from solvers.core.paths import DowntimeLaws, Paths
from solvers.core.policy import RUN_TO_FAILURE, Ending, Limit, Policy
from solvers.core.unit import Unit, UnitStates
from solvers.errors import UnsupportedError
from solvers.laws.sampling import EndlessCycleError
from solvers.numerics.arrays import Floats, Ints

_NEW = Unit(age=0.0).completed()


class LifeSample(NamedTuple):
    """Draws of the time to one unit's failure."""

    lives: Floats
    """NaN for a unit that still worked when the simulation gave it up."""
    effective_size: float
    """Roughly how many independent draws these are worth; 0 if no history fitted the state."""
    log_weight: float = 0.0
    """How well the histories explain what was seen, up to a factor. It weighs samples."""
    shocks: int = 0
    """The most shocks that were drawn for one unit."""
    followed: float = math.inf
    """A span through which every unit was followed."""


class Simulator(ABC):
    """It serves one request, and keeps nothing between draws. Only `advance` must be supplied."""

    downtime: DowntimeLaws | None = None
    """How long replacements take, if they are not instant."""
    fails_in_service: bool = False
    """Whether there are failures that end no cycle; they are `Payments` with `are_failures`."""
    starts_at_zero: bool = False
    """Whether T = 0 is a policy, as it is with `next_shock` timing."""
    life_includes_downtime: bool = False
    """Whether the mean life that an answer reports is the whole cycle, not only its uptime."""
    can_tilt: bool = False
    """Whether importance sampling may be used: what decides a new unit's failure is drawn through
    `laws.draws`, and `Paths.totals` applies the paths' weights."""

    def __init__(self, model: ReplacementModel) -> None:
        self.can_fail, self.discount_rate = model.can_fail(), model.discounting()
        self.hides_failures = model.hides_failures()
        self.replacement_costs = np.array([model.replacement_cost(each) for each in Ending])
        """By `Ending`."""
        self.replacement_costs[Ending.in_service] = 0

    def start(
        self, rng: np.random.Generator, units: Sequence[Unit], counts: Ints, policy: Policy
    ) -> UnitStates:
        """So many copies of each unit, with what is hidden drawn given what was seen.

        Parts that bear neither on the future nor on the policy need not be drawn. An error about
        a unit has a path that starts with its index.
        """
        return UnitStates.of(units).repeat(counts)

    def start_new(self, rng: np.random.Generator, count: int) -> UnitStates:
        return self.start(rng, [_NEW], np.array([count]), RUN_TO_FAILURE)

    def is_slow_to_start(self, unit: Unit, policy: Policy) -> bool:
        """Whether `start` must draw a history for this unit apart from all others."""
        return False

    @abstractmethod
    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        """Follow each unit until it fails, reaches a limit, or has run for the time `until`.

        Raises `EndlessCycleError` if some cycle would be infinite or hold too many shocks, and
        `SampleTooLargeError` if they are too many only together.
        """

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        """The times to failure of so many copies of a unit that is left alone."""
        states = self.start(rng, [unit], np.array([count]), RUN_TO_FAILURE)
        paths = self.advance(states, RUN_TO_FAILURE, math.inf, rng)
        return LifeSample(paths.replacements(RUN_TO_FAILURE).time, count)

    def typical_age(self) -> float | None:
        """An age on the model's scale, such as the median age at the first shock.

        It is needed only where cycles may not end by themselves: the search for T then works
        outwards from here.
        """
        return None

    def tail_index(self, policy: Policy) -> float:
        """The least power of a cycle's time in service that has no mean; infinite for a light tail.

        A sample cannot show it, so it must come from the laws.
        """
        return math.inf

    def cycle_tail_index(self, policy: Policy) -> float:
        """The same for the whole cycle, with its downtime."""
        if self.downtime is None or self.discount_rate:
            return self.tail_index(policy)
        return min(self.tail_index(policy), self.downtime.tail_index())

    def check_cycles_end(self, policy: Policy) -> None:
        """Refuse a long-run cost rate whose cycles have no mean length."""
        if self.cycle_tail_index(policy) <= 1:
            raise EndlessCycleError

    def jumps(self, limit: Limit) -> Floats:
        """Values of a limit at which the cost rate jumps. The search tries just before each.

        For an interval I it tries just after, and they must come with the largest jump first.
        """
        return np.empty(0)

    def failure_surcharge(self) -> float:
        """Roughly what a failure costs beyond a planned replacement.

        It widens the interval when few failures, or none, were seen; and if it is many times a
        cycle's cost, it calls for importance sampling.
        """
        if not self.can_fail:
            return 0.0
        costs = self.replacement_costs[: Ending.in_service]
        surcharge = float(np.abs(costs[Ending.failure] - costs).max())
        if self.downtime and self.downtime.failure != self.downtime.preventive:
            surcharge += self.downtime.cost_rate * self.downtime.failure.expectation()
        return surcharge


def too_unlikely() -> UnsupportedError:
    message = (
        "By this model the unit's state is impossible, or so unlikely that too few simulated "
        "histories fit it. Check the state and the model's units, or leave out a field."
    )
    return UnsupportedError(message, ("unit",))
