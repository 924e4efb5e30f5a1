"""Cycles of the models with a lifetime, simulated against the calendar.

A model gives only the mean time of a repair or a replacement, so each takes exactly that long.
"""

import numpy as np

from solvers.core.policy import Policy
from solvers.core.simulator import MOST_SHOCKS, EndlessError
from solvers.engines.forecast.book import Book
from solvers.engines.forecast.fleet import Group
from solvers.engines.forecast.follower import Follower, Paths
from solvers.engines.forecast.onward import outliving
from solvers.laws.sampling import running_sum
from solvers.models.age_replacement.model import AgeReplacement
from solvers.models.minimal_repair.costs import RepairCosts, RepairTime
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.progress import report

_BLOCK = 8192
_MOST_MEAN_COUNT = 1e15


class LifeFollower(Follower):
    def __init__(self, model: AgeReplacement | MinimalRepair, policy: Policy) -> None:
        if isinstance(model, AgeReplacement):
            costs = RepairCosts(preventive=model.costs.preventive, failure=model.costs.failure)
            model = MinimalRepair(lifetime=model.lifetime, catastrophic_probability=1, costs=costs)
        self._model, self._limit = model, policy.point().T
        self._time = model.repair_time or RepairTime(mean=0.0)
        self.failure_price = model.costs.at_failure() if model.catastrophic_probability else None

    def current(self, book: Book, groups: list[Group], sizes: Ints, paths: Paths) -> Floats:
        return self._follow(book, paths, np.repeat([group.unit.age for group in groups], sizes))

    def new(self, book: Book, paths: Paths) -> Floats:
        return self._follow(book, paths, np.zeros(paths.starts.size))

    def _follow(self, book: Book, paths: Paths, ages: Floats) -> Floats:
        model, costs = self._model, self._model.costs
        lives = self._fatal_ages(ages, paths.rng)
        failed = (lives <= self._limit) & (ages < self._limit)
        ends = np.maximum(np.minimum(lives, self._limit), ages)
        times = paths.starts + (ends - ages)
        if model.catastrophic_probability < 1:
            times += self._repair(book, paths, ages, ends)
        prices = np.where(failed, costs.at_failure(), costs.preventive)
        book.replace(times, failed, paths.weights, prices)
        book.accrue(paths.starts, times, -costs.reward_per_time * paths.weights)
        return self.stop(book, paths._replace(starts=times), failed)

    def stop(self, book: Book, paths: Paths, failed: Bools) -> Floats:
        ready = paths.starts + self._model.replacement_time
        book.accrue(paths.starts, ready, self._model.costs.replacement_per_time * paths.weights)
        return ready

    def _fatal_ages(self, ages: Floats, rng: np.random.Generator) -> Floats:
        life, fatal = self._model.lifetime, self._model.catastrophic_probability
        if fatal == 1:
            return outliving(life, ages, rng)
        if fatal == 0:
            return np.full(ages.size, np.inf)
        levels = life.cumulative_hazard(ages) + rng.standard_exponential(ages.size) / fatal
        return life.inverse_cumulative_hazard(levels)

    def _repair(self, book: Book, paths: Paths, ages: Floats, ends: Floats) -> Floats:
        """Enter the minimal repairs between these ages, and give the time that they take."""
        life, costs, rng = self._model.lifetime, self._model.costs, paths.rng
        minor = 1 - self._model.catastrophic_probability
        levels, last = life.cumulative_hazard(ages), life.cumulative_hazard(ends)
        # Earlier repairs make the next ones longer, and surviving says nothing of their number.
        earlier = rng.poisson(np.minimum(minor * levels, _MOST_MEAN_COUNT))
        births, stopped = paths.starts - ages, np.zeros(ages.size)
        units, drawn = np.flatnonzero(ends > ages), 0
        while units.size:
            report()
            if drawn > MOST_SHOCKS:
                raise EndlessError
            width = max(1, min(drawn // 4, 32 * _BLOCK // units.size))
            steps = rng.standard_exponential((width, units.size)) / minor
            reached = running_sum(steps, levels[units])
            numbers = earlier[units] + drawn + np.arange(width)[:, None]
            happens = reached < last[units]
            lengths = np.zeros(reached.shape)
            if self._time.mean:
                lengths[happens] = self._time.mean * self._time.geometric_ratio ** -numbers[happens]
                lengths = np.minimum(lengths, book.calendar.horizon)
            delays = running_sum(lengths.copy(), stopped[units])
            done = np.full(reached.shape, np.inf)
            done[happens] = life.inverse_cumulative_hazard(reached[happens])
            done += births[units] + delays

            weights = np.broadcast_to(paths.weights[units], reached.shape)[happens]
            begun = done[happens] - lengths[happens]
            book.pay(np.maximum(begun, 0), costs.repair * weights)
            # The reward is entered for the whole cycle, so a repair takes it back.
            rate = costs.repair_per_time + costs.reward_per_time
            book.accrue(begun, begun + lengths[happens], rate * weights)
            levels[units], stopped[units] = reached[-1], delays[-1]
            self.effort, drawn = self.effort + reached.size, drawn + width
            units = units[done[-1] < book.calendar.horizon]
        return stopped
