"""Sampled units that work until they fail or reach the age T."""

import numpy as np

from solvers.core.cycle import Grid, shape_of
from solvers.core.paths import GridTotals, Paths, Replacements
from solvers.core.policy import Ending, Policy
from solvers.core.simulator import LifeSample, Simulator
from solvers.core.unit import UnitStates
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.laws.distributions import BaseDistribution
from solvers.mechanisms.lifetime.state import hazard_outlived
from solvers.numerics.arrays import Floats
from solvers.numerics.histogram import CumulativeHistogram, total_of


class LifetimePaths(Paths):
    """Units whose ages at failure have been drawn. A life of exactly T ends in failure."""

    def __init__(
        self,
        simulator: Simulator,
        states: UnitStates,
        failure_ages: Floats,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self._start, self._until = states.age, until
        self._lives = failure_ages - states.age

    def replacements(self, policy: Policy) -> Replacements:
        allowed = np.maximum(policy.limit("T") - self._start, 0)
        ending = np.where(self._lives <= allowed, Ending.failure, Ending.T)
        time = np.minimum(self._lives, allowed)
        if self._until < np.inf:
            ending[time > self._until] = Ending.in_service
        return Replacements(np.minimum(time, self._until), ending)

    def totals(self, grid: Grid) -> GridTotals:
        return GridTotals(*(each.reshape(shape_of(grid)) for each in self._sums(grid["T"])[:3]))

    def _sums(self, ages: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Under each age limit: the cost, the length, the failures, and the time in service."""
        spans, rate = ages - self._start[0], self.discount_rate
        failed = CumulativeHistogram(self._lives, spans, self.weights)
        failures, working = failed.count(), failed.count_beyond()
        service = failed.sum(discounted_time(self._lives, rate))
        service += total_of(working, discounted_time(spans, rate))
        # Each replacement, discounted from its start.
        planned = total_of(working, discount_factor(spans, rate))
        forced = failed.sum(discount_factor(self._lives, rate))
        planned_stop, forced_stop = self._mean_downtimes()
        stopped = planned_stop * planned + forced_stop * forced
        cost = self._prices[Ending.T] * planned + self._prices[Ending.failure] * forced
        return cost + self._downtime_cost_rate * stopped, service + stopped, failures, service


def sample_remaining_lives(
    lifetime: BaseDistribution,
    age: float,
    rng: np.random.Generator,
    count: int,
    fatal_share: float = 1.0,
) -> LifeSample:
    """By inversion: the fatal hazard from the age to the failure is a unit exponential."""
    hazards = hazard_outlived(lifetime, age) + rng.standard_exponential(count) / fatal_share
    return LifeSample(np.maximum(lifetime.inverse_cumulative_hazard(hazards) - age, 0), count)
