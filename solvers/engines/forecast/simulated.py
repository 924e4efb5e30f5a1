"""A forecast by simulation: independent batches, each a weighted copy of the whole fleet.

A path is one position in the fleet, which holds one unit after another. The batches' mean and
variance are kept by Welford's update, and the interval is Student's.
"""

import copy
from functools import partial

import numpy as np
from scipy import special

from solvers.core.method import SimulationOptions
from solvers.core.paths import Payments
from solvers.core.policy import Ending, Policy
from solvers.core.simulator import Simulator
from solvers.core.unit import UnitStates
from solvers.engines.forecast.calendar import AMOUNTS, COST, Calendar, PeriodEstimates, with_total
from solvers.engines.forecast.fleet import Cohort, Fleet
from solvers.engines.forecast.period_totals import PeriodTotals
from solvers.engines.monte_carlo.chunks import next_generator
from solvers.engines.monte_carlo.stopping import FEWEST_BATCHES, Stop, StoppingRule, relative
from solvers.errors import UnsupportedError
from solvers.laws.sampling import SampleTooLargeError
from solvers.numerics.arrays import Bools, Floats
from solvers.pieces import in_order
from solvers.progress import report

# The trial that sizes the batches.
_TRIAL_BATCHES, _TRIAL_PATHS = 4, 256
# Paths and draws in one batch, which then takes at most about a second.
_MOST_PATHS, _MOST_DRAWS = 50_000, 5_000_000
# Cohorts in one batch. One whose state is hidden needs a particle filter, which is far slower.
_MOST_COHORTS, _MOST_HIDDEN_COHORTS = 5000, 64
# Each cycle in a row is a pass over all the paths.
_MOST_CYCLES_IN_A_ROW = 100_000
# The rule of three: so many events can be expected, at 95%, of a sample that shows none.
_UNSEEN = 3.0


def simulate(
    simulator: Simulator,
    policy: Policy,
    fleet: Fleet,
    calendar: Calendar,
    options: SimulationOptions,
) -> tuple[PeriodEstimates, int, Stop]:
    """The estimates, the cycles followed, and the reason for stopping."""
    report(0, is_long=True)
    sampler, rule = FleetSampler(simulator, policy, fleet, calendar, options), StoppingRule(options)
    paths = sampler.batch_size()
    mean, squares = np.zeros((2, AMOUNTS, calendar.periods + 1))
    count = cycles = 0
    needed: float = FEWEST_BATCHES
    label = f"forecast of {policy!r} on {paths} paths"
    batches = in_order(label, partial(sampler.batch, paths), options.max_cycles, lambda: needed)
    while True:
        batch = next(batches)
        count, cycles = count + 1, cycles + int(batch[-1])
        table = batch[:-1].reshape(mean.shape)
        shift = table - mean
        mean = mean + shift / count
        squares += shift * (table - mean)
        if count < FEWEST_BATCHES:
            continue
        scatter = special.stdtrit(count - 1, 0.975) * np.sqrt(squares / (count * (count - 1)))
        errors = np.hypot(scatter, sampler.unseen(count * paths))
        error = relative(errors[COST, -1], mean[COST, -1])
        if stop := rule.check(error, cycles, cycles / count):
            return PeriodEstimates(mean, errors), cycles, stop
        shortfall = error / options.precision
        needed = count * min(options.max_cycles / cycles, shortfall * shortfall)


class FleetSampler:
    def __init__(
        self,
        simulator: Simulator,
        policy: Policy,
        fleet: Fleet,
        calendar: Calendar,
        options: SimulationOptions,
    ) -> None:
        self._simulator, self._policy, self._calendar = simulator, policy, calendar
        self._options, self._fleet, self._size = options, fleet, fleet.size
        self._seeds = np.random.SeedSequence(options.seed)
        self._running = np.cumsum([cohort.size for cohort in fleet.cohorts])
        hidden = sum(simulator.is_slow_to_start(each.unit, policy) for each in fleet.cohorts)
        self._most_cohorts = (
            _MOST_HIDDEN_COHORTS if hidden > _MOST_HIDDEN_COHORTS else _MOST_COHORTS
        )
        self._most_at_once = _MOST_PATHS
        self.cycles = self._draws = 0

    def batch_size(self) -> int:
        """Paths to a batch, from a trial: about enough for the fewest batches to be precise."""
        costs = np.array([self.draw(_TRIAL_PATHS)[COST, -1] for _ in range(_TRIAL_BATCHES)])
        tried, goal = _TRIAL_PATHS * _TRIAL_BATCHES, self._options.precision * abs(costs.mean())
        wanted = float(_MOST_PATHS)
        if goal:
            by_scatter = _TRIAL_PATHS * (2.5 * costs.std(ddof=1) / goal) ** 2
            wanted = max(by_scatter, 2 * self.unseen(1)[COST, 0] / goal) / FEWEST_BATCHES
        affordable = min(
            _MOST_DRAWS * tried / (self._draws + self.cycles),
            self._options.max_cycles * tried / (self.cycles * (FEWEST_BATCHES + 1)),
        )
        return max(int(min(max(wanted, _TRIAL_PATHS), affordable, _MOST_PATHS)), 1)

    def unseen(self, paths: int) -> Floats:
        """What events too rare to appear among so many paths could add, as [amount, 1]."""
        can_fail = self._simulator.can_fail or self._simulator.fails_in_service
        price = can_fail * self._simulator.replacement_costs[Ending.failure]
        inspects = self._policy.I is not None
        each = np.array([[1.0], [can_fail], [price], [price], [inspects]], dtype=np.float64)
        return _UNSEEN * self._size / paths * each

    def batch(self, paths: int, index: int) -> Floats:
        """The amounts of one of the batches after the trial, flattened, and then its cycles."""
        own = copy.copy(self)
        own.cycles, first = 0, _TRIAL_BATCHES + index
        own._seeds = np.random.SeedSequence(self._options.seed, n_children_spawned=first)
        return np.append(own.draw(paths), own.cycles)

    def draw(self, paths: int) -> Floats:
        """One batch's amounts, as [amount, period or total]."""
        rng, totals = next_generator(self._seeds), PeriodTotals(self._calendar)
        parts = self._staying(totals, paths, rng), self._overdue(totals, paths, rng)
        starts, weights = map(np.concatenate, zip(*parts, strict=True))
        for _ in range(_MOST_CYCLES_IN_A_ROW):
            report()
            self.cycles += starts.size
            going = starts < self._calendar.last_time
            if not going.any():
                return with_total(totals.table)
            starts, weights = starts[going], weights[going]
            states = self._simulator.start_new(rng, starts.size)
            starts = self._serve(totals, states, starts, weights, rng)
        message = "The forecast spans too many cycles to simulate; shorten it, or check its units."
        raise UnsupportedError(message, ("period",))

    def _serve(
        self,
        totals: PeriodTotals,
        states: UnitStates,
        starts: Floats,
        weights: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """Enter one cycle of each path, and give the times at which the next ones start."""
        if (size := states.size) > self._most_at_once:
            halves = slice(size // 2), slice(size // 2, None)
            parts = [
                self._serve(totals, states.take(h), starts[h], weights[h], rng) for h in halves
            ]
            return np.concatenate(parts)
        until = self._calendar.horizon - starts.min()
        try:
            paths = self._simulator.advance(states, self._policy, until, rng)
        except SampleTooLargeError:
            self._most_at_once = size // 2
            return self._serve(totals, states, starts, weights, rng)
        self._draws += paths.size
        for costs in paths.service_costs():
            origin, weight = starts.take(costs.path), weights.take(costs.path)
            if isinstance(costs, Payments) and costs.are_failures:
                failed = np.ones(costs.path.size, bool)
                totals.add_replacements(origin + costs.time, failed, weight, costs.amount)
            elif isinstance(costs, Payments) and costs.are_inspections:
                totals.add_inspections(origin + costs.time, weight, costs.amount)
            elif isinstance(costs, Payments):
                totals.add_payments(origin + costs.time, weight * costs.amount)
            else:
                span = origin + costs.start, origin + costs.end
                totals.add_accruals(*span, weight * costs.rate, weight * costs.slope)
        time, ending = paths.replacements(self._policy)
        times = np.where(ending == Ending.in_service, np.inf, starts + time)
        prices = self._simulator.replacement_costs.take(ending)
        return self._replace(totals, times, ending == Ending.failure, prices, weights, rng)

    def _replace(
        self,
        totals: PeriodTotals,
        times: Floats,
        failed: Bools,
        prices: Floats,
        weights: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """Enter replacements that begin at these times, and give the times at which they end."""
        totals.add_replacements(times, failed, weights, prices)
        if not (downtime := self._simulator.downtime):
            return times
        planned, forced = downtime.sample(rng, times.size)
        ready: Floats = times + np.where(failed, forced, planned)
        totals.add_accruals(times, ready, weights * downtime.cost_rate)
        return ready

    def _staying(
        self, totals: PeriodTotals, paths: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """When the second cycle of each path starts, and how many real units it stands for."""
        if not (cohorts := self._cohorts(paths, rng)):
            return np.empty(0), np.empty(0)
        real = np.array([cohort.size for cohort in cohorts])
        counts = np.ceil(paths * real / self._size).astype(np.int64)
        weights = np.repeat(real / counts, counts)
        try:
            states = self._simulator.start(
                rng, [each.unit for each in cohorts], counts, self._policy
            )
        except UnsupportedError as error:
            index, *fields = error.path
            if not isinstance(index, int):
                raise
            raise UnsupportedError(
                error.message, ("units", cohorts[index].place, *fields)
            ) from None
        return self._serve(totals, states, np.zeros(weights.size), weights, rng), weights

    def _overdue(
        self, totals: PeriodTotals, paths: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        _, count, cost = self._fleet
        if not count:
            return np.empty(0), np.empty(0)
        size = int(np.ceil(paths * count / self._size))
        now, prices, weights = (
            np.zeros(size),
            np.full(size, cost / count),
            np.full(size, count / size),
        )
        return self._replace(totals, now, np.zeros(size, bool), prices, weights, rng), weights

    def _cohorts(self, paths: int, rng: np.random.Generator) -> list[Cohort]:
        """Every cohort, or of a large fleet a sample stratified by age, new in each batch."""
        cohorts = self._fleet.cohorts
        most = max(min(paths, self._most_cohorts), _MOST_HIDDEN_COHORTS)
        if len(cohorts) <= most:
            return cohorts
        share = self._running[-1] / most
        ranks = share * (np.arange(most) + rng.random(most))
        places = np.minimum(self._running.searchsorted(ranks, "right"), len(cohorts) - 1)
        return [cohorts[place]._replace(size=share) for place in places]
