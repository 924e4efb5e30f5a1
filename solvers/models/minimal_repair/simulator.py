"""Minimal repair, simulated: failures come at the lifetime's hazard until one is catastrophic.

In the cumulative hazard H they are a Poisson process of rate 1. The model gives only the mean of
each repair and replacement time. The long-run rate and the availability depend on nothing more, so
each takes exactly its mean.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.paths import (
    Accruals,
    DowntimeLaws,
    GridTotals,
    Outcomes,
    Paths,
    Payments,
    Replacements,
)
from solvers.core.policy import Ending, Limit, Policy
from solvers.core.simulator import LifeSample, Simulator
from solvers.core.unit import Unit, UnitStates
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.laws.distributions import Constant
from solvers.laws.draws import ignore_later_draws
from solvers.laws.sampling import (
    MOST_SHOCKS,
    EndlessCycleError,
    ShockSampler,
    positive_atoms,
    running_sum,
    sample_beyond,
    sample_misses,
    tail_power,
    typical_value,
)
from solvers.laws.shocks import PoissonShocks
from solvers.laws.tilts import Source
from solvers.mechanisms.lifetime.simulator import LifetimePaths, sample_remaining_lives
from solvers.models.minimal_repair.costs import RepairTime
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.histogram import CumulativeHistogram

if TYPE_CHECKING:
    from solvers.models.minimal_repair.model import MinimalRepair

# Relative to the first repair. Sums of longer times, and of their squares, would overflow.
_LONGEST_REPAIR = 1e100
# The search begins where a unit has had at most this many failures, which are quick to draw.
_MANY_FAILURES = 20.0
# numpy draws no Poisson count with a much larger mean.
_MOST_MEAN_COUNT = 1e15


class _Repairs(NamedTuple):
    """Every minimal repair of some units."""

    unit: Ints
    hazard: Floats
    """The cumulative hazard at the repair. Its age can be dear to find, and is seldom needed."""
    duration: Floats
    delay: Floats
    """The time that the unit's earlier repairs took."""


class MinimalRepairSimulator(Simulator):
    life_includes_downtime = can_tilt = True

    def __init__(self, model: "MinimalRepair") -> None:
        super().__init__(model)
        self.model, self._time = model, model.repair_time or RepairTime(mean=0.0)
        pause = Constant(value=model.replacement_time)
        self.downtime = DowntimeLaws(pause, pause, model.costs.replacement_per_time)

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        model, last_ages = self.model, np.minimum(states.age + until, policy.limit("T"))
        if until < math.inf and not self._time.mean:
            model.check_repairs_end(float(last_ages.max()))
        if until == math.inf and not self.can_fail and self._failures_by(policy) > MOST_SHOCKS:
            raise EndlessCycleError
        if model.catastrophic_probability == 1:
            lives = sample_beyond(model.lifetime, states.age, rng, Source.LIFE)
            repairs = _Repairs(np.empty(0, np.int64), *np.empty((3, 0)))
        else:
            lives, repairs = self._follow(states.age, last_ages, until, rng)
            ignore_later_draws(rng, np.bincount(repairs.unit, minlength=states.size) + 1)
        if repairs.duration.max(initial=0.0) > _LONGEST_REPAIR * self._time.mean:
            raise EndlessCycleError
        return _RepairPaths(self, states, lives, repairs, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        share = self.model.catastrophic_probability
        return sample_remaining_lives(self.model.lifetime, unit.age, rng, count, share)

    def typical_age(self) -> float:
        # The search starts at four times this, where a steep hazard would bring endless repairs.
        worn = self.model.lifetime.inverse_cumulative_hazard(np.array([_MANY_FAILURES]))[0]
        return min(typical_value(self.model.lifetime), float(worn) / 4)

    def jumps(self, limit: Limit) -> Floats:
        return positive_atoms(self.model.lifetime)

    def failure_surcharge(self) -> float:
        costs, is_repaired = self.model.costs, self.model.catastrophic_probability < 1
        repair = costs.repair + costs.repair_per_time * self._time.mean
        return max(super().failure_surcharge(), repair * is_repaired)

    def tail_index(self, policy: Policy) -> float:
        model, p, index = self.model, self.model.catastrophic_probability, math.inf
        if policy.T is None and not model.discount_rate:
            index = p and p * tail_power(model.lifetime.cumulative_hazard, self.typical_age())
        ratio = self._time.geometric_ratio
        if self._time.mean and ratio < 1 and p < 1 and math.isinf(self._failures_by(policy)):
            # Each repair is 1 − p times as likely as the last, and 1/ratio times as long.
            index = min(index, math.log1p(-p) / math.log(ratio))
        return round(index, 9)

    def _failures_by(self, policy: Policy) -> float:
        """The mean number of failures of a unit that lasts to the age limit."""
        return float(self.model.lifetime.cumulative_hazard(np.array([policy.limit("T")]))[0])

    def _follow(
        self, ages: Floats, last_ages: Floats, until: float, rng: np.random.Generator
    ) -> tuple[Floats, _Repairs]:
        """Each unit's age at its catastrophic failure, and its repairs, up to its last age."""
        life, p, count = self.model.lifetime, self.model.catastrophic_probability, ages.size
        mean, ratio = self._time.mean, self._time.geometric_ratio
        so_far, last = (_by_distinct(life.cumulative_hazard, each) for each in (ages, last_ages))
        sampler = ShockSampler(PoissonShocks(rate=1.0), rng, so_far)
        repairable = sample_misses(p, rng, count) if p else np.full(count, np.iinfo(np.int64).max)
        # Earlier repairs make the next ones longer, and surviving says nothing of their number.
        earlier = rng.poisson(np.minimum((1 - p) * so_far, _MOST_MEAN_COUNT)) if mean else None
        fatal, stopped = np.full(count, np.inf), np.zeros(count)
        units, found = np.arange(count), []
        while units.size:
            first = sampler.shocks_each
            hazards = sampler.next(sampler.width())
            numbers = np.arange(first, sampler.shocks_each)[:, None]
            row, column = np.nonzero(numbers == repairable[units])
            fatal[units[column]] = hazards[row, column]
            repaired = (numbers < repairable[units]) & (hazards <= last[units])
            goes_on, owners = repaired[-1], units[repaired.nonzero()[1]]
            durations = delays = np.zeros(owners.size)
            if earlier is not None:
                # A repair that outlasts the time of interest need not be any longer.
                lengths = np.minimum(mean * ratio ** -(earlier[units] + numbers), 2 * until)
                done = running_sum(np.where(repaired, lengths, 0.0), stopped[units])
                durations, delays = (
                    lengths[repaired],
                    np.vstack([stopped[units], done[:-1]])[repaired],
                )
                stopped[units], goes_on = done[-1], goes_on & (done[-1] <= until)
            found.append((owners, hazards[repaired], durations, delays))
            units = units[goes_on]
            sampler.keep(goes_on)
        lives = np.maximum(life.inverse_cumulative_hazard(fatal), ages)
        lives[np.isinf(fatal)] = np.inf
        if last_ages.max() == lives.max() == math.inf:
            raise EndlessCycleError
        return lives, _Repairs(*map(np.concatenate, zip(*found, strict=True)))


class _RepairPaths(LifetimePaths):
    """The base class counts operating time, to which the repairs add theirs.

    Only repairs that take no time are discounted, so there operating time serves as the calendar.
    """

    def __init__(
        self,
        simulator: MinimalRepairSimulator,
        states: UnitStates,
        failure_ages: Floats,
        repairs: _Repairs,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, states, failure_ages, policy, until, rng)
        self.size = max(self.count, repairs.unit.size)
        self._lifetime, self._costs = simulator.model.lifetime, simulator.model.costs
        self._repairs = repairs

    def replacements(self, policy: Policy) -> Replacements:
        uptime, ending = super().replacements(policy)
        time = uptime + self._sum_by_unit(self._repairs.duration, self._done_under(policy))
        ending[time > self._until] = Ending.in_service
        return Replacements(np.minimum(time, self._until), ending)

    def service_costs(self) -> Iterator[Payments | Accruals]:
        costs, (unit, _, duration, delay) = self._costs, self._repairs
        begun = np.maximum(self._repair_times + delay, 0)
        yield Payments(unit, begun, np.full(unit.size, costs.repair))
        # The reward runs through the whole cycle, so each repair takes its part back.
        everyone, ends = np.arange(self.count), self.replacements(self.policy).time
        yield Accruals(everyone, 0 * ends, ends, np.full(self.count, -costs.reward_per_time))
        rate = costs.repair_per_time + costs.reward_per_time
        yield Accruals(unit, begun, begun + duration, np.full(unit.size, rate))

    def reached(self, limit: Limit) -> Floats:
        return super().replacements(self.policy).time

    def outcomes(self, policy: Policy) -> Outcomes:
        operating, done = super().replacements(policy), self._done_under(policy)
        outcomes = self._priced(operating)

        def upkeep(rate: float) -> Floats:
            reward = self._costs.reward_per_time * discounted_time(operating.time, rate)
            return self._sum_by_unit(self._repair_costs(rate), done) - reward

        plain = outcomes.undiscounted_cost
        return outcomes._replace(
            cost=outcomes.cost + upkeep(self.discount_rate),
            length=outcomes.length + self._sum_by_unit(self._repairs.duration, done),
            undiscounted_cost=None if plain is None else plain + upkeep(0.0),
        )

    def totals(self, grid: Grid) -> GridTotals:
        cost, length, failures, uptime = self._sums(grid["T"])
        limits = self._lifetime.cumulative_hazard(grid["T"])
        done = CumulativeHistogram(
            self._repairs.hazard, limits, self._weights_of(self._repairs.unit)
        )
        cost += done.sum(self._repair_costs(self.discount_rate))
        cost -= self._costs.reward_per_time * uptime
        return GridTotals(cost, length + done.sum(self._repairs.duration), failures)

    def _done_under(self, policy: Policy) -> Bools:
        return self._repairs.hazard <= self._lifetime.cumulative_hazard(
            np.array([policy.limit("T")])
        )

    def _sum_by_unit(self, amounts: Floats, chosen: Bools) -> Floats:
        sums = np.bincount(self._repairs.unit[chosen], amounts[chosen], self.count)
        return np.asarray(sums, dtype=np.float64)

    def _repair_costs(self, rate: float) -> Floats:
        each = self._costs.repair + self._costs.repair_per_time * self._repairs.duration
        return each * discount_factor(self._repair_times, rate) if rate else each

    @cached_property
    def _repair_times(self) -> Floats:
        """The operating time from the start to each repair."""
        ages = self._lifetime.inverse_cumulative_hazard(self._repairs.hazard)
        return ages - self._start.take(self._repairs.unit)


def _by_distinct(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """The function at each value, found only once if they are all equal."""
    if values.min() == values.max():
        return function(values[:1]).repeat(values.size)
    return function(values)
