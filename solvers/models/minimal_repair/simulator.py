"""Minimal repair, simulated: failures come at the lifetime's hazard until one is catastrophic.

The model gives only the mean of each repair and replacement time. The long-run rate and the
availability depend on nothing more, so each takes exactly its mean.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import Limit, Point, Timing
from solvers.core.simulator import (
    MOST_SHOCKS,
    EndlessError,
    Outcomes,
    Paths,
    Sampler,
    Totals,
    discounted_time,
)
from solvers.laws.sampling import ShockStream
from solvers.laws.shocks import PoissonShocks
from solvers.mechanisms.lifetime.simulator import (
    Lives,
    Tally,
    positive_atoms,
    tail_power,
    totals_by_age,
    typical_value,
    worth,
)
from solvers.models.minimal_repair.costs import RepairTime
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.numerics.arrays import Floats, Ints

# Sums of longer times, and of their squares, would overflow.
_LONGEST_REPAIR = 1e100
_MANY_FAILURES = 20.0


class _Repairs(NamedTuple):
    """Every minimal repair of some units."""

    unit: Ints
    number: Ints
    """How many repairs the unit had before."""
    hazard: Floats
    """The cumulative hazard at the repair. Its age can be dear to find, and is seldom needed."""


class MinimalRepairSampler(Sampler):
    def __init__(self, model: MinimalRepair, timing: Timing) -> None:
        self._model = model
        self._time = model.repair_time or RepairTime(mean=0.0)
        self.can_fail = model.catastrophic_probability > 0
        if self.can_fail:
            self.failure_surcharge = abs(model.costs.at_failure() - model.costs.preventive)

    def draw(self, rng: np.random.Generator, count: int, reach: Point) -> Paths:
        too_many = not self.can_fail and self._failures_by(reach.T) > MOST_SHOCKS
        if too_many or self.tail_index(reach) <= 1:
            raise EndlessError
        if self._model.catastrophic_probability == 1:
            lives = self._model.lifetime.sample(rng, count)
            repairs = _Repairs(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        else:
            lives, repairs = self._follow(rng, count, reach.T)
        mean, ratio = self._time.mean, self._time.geometric_ratio
        durations = mean * ratio**-repairs.number if mean else np.zeros(repairs.unit.size)
        if durations.max(initial=0.0) > _LONGEST_REPAIR * mean:
            raise EndlessError
        return _RepairPaths(self._model, lives, repairs, durations)

    def typical_age(self) -> float:
        # The search starts at four times this, where a steep hazard would bring endless repairs.
        worn = self._model.lifetime.inverse_cumulative_hazard(np.array([_MANY_FAILURES]))[0]
        return min(typical_value(self._model.lifetime), float(worn) / 4)

    def jumps(self, limit: Limit) -> Floats:
        return positive_atoms(self._model.lifetime)

    def tail_index(self, reach: Point) -> float:
        """The least power of a cycle's length that has no mean. A sample cannot show it."""
        model, p, index = self._model, self._model.catastrophic_probability, math.inf
        if math.isinf(reach.T) and not model.discount_rate:
            index = p and p * tail_power(model.lifetime.cumulative_hazard, self.typical_age())
        ratio = self._time.geometric_ratio
        if self._time.mean and ratio < 1 and p < 1 and math.isinf(self._failures_by(reach.T)):
            # Each repair is 1 − p times as likely as the last, and 1/ratio times as long.
            index = min(index, math.log1p(-p) / math.log(ratio))
        return round(index, 9)

    def _failures_by(self, age: float) -> float:
        """The mean number of failures of a unit that lasts to this age."""
        return float(self._model.lifetime.cumulative_hazard(np.array([age]))[0])

    def _follow(self, rng: np.random.Generator, count: int, age: float) -> tuple[Floats, _Repairs]:
        """Each unit's age at its catastrophic failure, and its repairs, up to the given age."""
        stream, reach = ShockStream(PoissonShocks(rate=1.0), rng, count), self._failures_by(age)
        p = self._model.catastrophic_probability
        mendable = rng.geometric(p, count) - 1 if p else np.full(count, np.iinfo(np.int64).max)
        fatal, units, found = np.full(count, np.inf), np.arange(count), []
        while units.size:
            first = stream.shocks_each
            hazards = stream.next(stream.width())
            numbers = np.arange(first, stream.shocks_each)[:, None]
            row, column = np.nonzero(numbers == mendable[units])
            fatal[units[column]] = hazards[row, column]
            repaired = (numbers < mendable[units]) & (hazards <= reach)
            row, column = np.nonzero(repaired)
            found.append((units[column], first + row, hazards[repaired]))
            units = units[repaired[-1]]
            stream.keep(repaired[-1])
        lives = self._model.lifetime.inverse_cumulative_hazard(fatal)
        lives[np.isinf(fatal)] = np.inf
        if age == lives.max() == math.inf:
            raise EndlessError
        return lives, _Repairs(*map(np.concatenate, zip(*found, strict=True)))


class _RepairPaths(Paths):
    """Only repairs that take no time are discounted, so operating age serves as the calendar."""

    def __init__(
        self, model: MinimalRepair, lives: Floats, repairs: _Repairs, durations: Floats
    ) -> None:
        self.size = max(lives.size, repairs.unit.size)
        self._model, self._lives, self._repairs, self._durations = model, lives, repairs, durations

    def outcomes(self, point: Point) -> Outcomes:
        cost, length, ending, uptime = self._priced(point, self._model.discount_rate)
        if not self._model.discount_rate:
            return Outcomes(cost, length, ending, uptime=uptime)
        plain_cost, plain_length, _, uptime = self._priced(point, 0.0)
        return Outcomes(cost, length, ending, plain_cost, plain_length, uptime)

    def totals(self, grid: Grid) -> Totals:
        discount = self._model.discount_rate
        replacing, uptime, failures = (each.ravel() for each in self._ends(discount).totals(grid))
        done = Tally(self._repairs.hazard, self._model.lifetime.cumulative_hazard(grid.T))
        cost = replacing + done.sum(self._repair_costs(discount))
        cost -= self._model.costs.reward_per_time * uptime
        pauses = self._pause(discount) * (self._lives.size - discount * uptime)
        return totals_by_age(cost, uptime + done.sum(self._durations) + pauses, failures)

    def _priced(self, point: Point, discount: float) -> tuple[Floats, Floats, Ints, Floats]:
        """Each cycle's cost, length, ending and working time."""
        replacing, uptime, ending, *_ = self._ends(discount).outcomes(point)
        done = self._repairs.hazard <= self._model.lifetime.cumulative_hazard(np.array([point.T]))
        units, count = self._repairs.unit[done], self._lives.size
        cost = replacing + np.bincount(units, self._repair_costs(discount)[done], count)
        cost -= self._model.costs.reward_per_time * uptime
        length = uptime + np.bincount(units, self._durations[done], count)
        # 1 − δ·uptime is the discount factor at the start of the replacement.
        return cost, length + self._pause(discount) * (1 - discount * uptime), ending, uptime

    def _ends(self, discount: float) -> Lives:
        costs = self._model.costs
        waiting = costs.replacement_per_time * self._pause(discount)
        planned, failed = costs.preventive + waiting, costs.at_failure() + waiting
        return Lives(self._lives, planned, failed, discount)

    def _pause(self, discount: float) -> float:
        """The length of a replacement, discounted to its start."""
        return float(discounted_time(np.array(self._model.replacement_time), discount))

    def _repair_costs(self, discount: float) -> Floats:
        costs = self._model.costs
        each = costs.repair + costs.repair_per_time * self._durations
        return each * worth(self._repair_ages, discount) if discount else each

    @cached_property
    def _repair_ages(self) -> Floats:
        return self._model.lifetime.inverse_cumulative_hazard(self._repairs.hazard)
