"""What the cost of waiting is found from, and what is found."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Answer
from solvers.core.model import ReplacementModel
from solvers.core.policy import Ending
from solvers.laws.discounting import discounted_mean
from solvers.numerics.arrays import Bools, Floats, Ints, last_least

# Beside a failure this much dearer than prevention, rounding takes the last digits of W.
_LEAST_SHARE_OF_FAILURE = 1e-4


class LongRun(NamedTuple):
    """A model under its best age limit, which is what follows each replacement."""

    model: ReplacementModel
    rate: float
    rate_error: float
    age_limit: float
    """Infinite if no age limit pays."""
    mean_length: float
    """Of a cycle; it may be infinite."""
    risk: float
    """The probability that a cycle ends in failure."""
    preventive: float
    """What a planned replacement adds to W: its price and its downtime, less g for that time."""
    failure: float
    """The same for a failure."""
    failure_cost: float
    """The whole cost of a failure, with its downtime, undiscounted."""
    discount_rate: float
    fails_in_service: bool
    """Whether there are failures that end no cycle."""

    @staticmethod
    def of(model: ReplacementModel, best: Answer) -> "LongRun":
        rate, discount = best.cost_rate, model.discounting()
        preventive, failure = map(model.replacement_cost, (Ending.T, Ending.failure))
        whole, simulator = failure, model.simulator("at_age")
        if downtime := simulator.downtime:
            whole += downtime.cost_rate * downtime.failure.expectation()
            net = downtime.cost_rate - rate
            preventive += net * discounted_mean(downtime.preventive, discount)
            failure += net * discounted_mean(downtime.failure, discount)
        length, risk = best.cycle.mean_length or math.inf, best.cycle.probabilities.failure
        cycle = best.policy.limit("T"), length, risk
        prices = preventive, failure, whole
        others = discount, simulator.fails_in_service
        return LongRun(model, rate, best.cost_rate_error, *cycle, *prices, *others)

    def is_endless(self) -> bool:
        """Whether a unit is best kept for an unbounded time, over which W has no meaning."""
        return self.age_limit == self.mean_length == math.inf and not self.discount_rate

    def cost_scale(self, period: float) -> float:
        """The size against which an error in W is judged."""
        running = abs(self.rate) * min(period, self.mean_length)
        return max(abs(self.preventive), _LEAST_SHARE_OF_FAILURE * abs(self.failure), running)


@dataclass(frozen=True)
class Starts:
    """The times 0, period, 2·period, … at which a replacement can be planned."""

    period: float
    count: int
    """How many are priced one by one. Of the later ones, only the best is."""
    steps: int = 1
    """The parts of a period for which the risk is given."""

    def risk_times(self) -> Floats:
        return self.period * (np.arange(self.count * self.steps + 1.0) / self.steps)


class Risks(NamedTuple):
    """For units that are left alone, as [unit, time] at `Starts.risk_times`."""

    ended: Floats
    """The probability that a failure has ended the cycle."""
    failures: Floats
    """The expected failures. They are `ended`, unless a cycle goes on after one."""


class WaitingCosts(NamedTuple):
    """Tables [unit, start], whose last column is for the best of all later starts."""

    values: Floats
    errors: Floats
    later_time: Floats
    """[unit] When that best later start is; infinite if it is never."""
    ended: Floats
    failures: Floats
    """As in `Risks`."""
    risk_error: Floats
    """[unit]"""
    is_simulated: Bools
    """[unit]"""
    is_precise: Bools
    """[unit] Whether the method reached its usual accuracy."""

    def best_start(self) -> Ints:
        """The column with the least W; of equals, the last."""
        return last_least(self.values)
