"""The law of the replacements at each position of a fleet, from a sample of its futures."""

import numpy as np

from solvers.core.method import SimulationOptions
from solvers.core.paths import Payments
from solvers.core.policy import Ending, Policy
from solvers.core.simulator import Simulator
from solvers.core.unit import UnitStates
from solvers.engines.forecast.calendar import Calendar
from solvers.engines.forecast.counts import ReplacementCounts
from solvers.engines.forecast.fleet import Cohort, Fleet
from solvers.laws.sampling import SampleTooLargeError
from solvers.numerics.arrays import Floats, Ints
from solvers.progress import report

# Paths for the whole fleet, which give a probability to about 0.002; and the least for a cohort,
# with which its variance is 2% low.
_PATHS, _FEWEST_PATHS = 200_000, 50
# Paths at once, and paths times periods, which bound the memory.
_PATHS_AT_ONCE, _COUNTS_AT_ONCE = 20_000, 2_000_000


def sample_replacements(
    simulator: Simulator,
    policy: Policy,
    fleet: Fleet,
    calendar: Calendar,
    options: SimulationOptions,
    share: float,
) -> ReplacementCounts:
    """`share` is this fleet's part of all the units that are being forecast."""
    report(0, is_long=True)
    sampler = _CountSampler(simulator, policy, calendar, np.random.default_rng(options.seed))
    counts, done = ReplacementCounts(calendar.periods + 1), 0.0
    cohorts: list[Cohort | None] = [*fleet.cohorts, *[None] * bool(fleet.overdue)]
    for cohort in cohorts:
        size = cohort.size if cohort else fleet.overdue
        paths = max(
            round(min(_PATHS, options.max_cycles) * share * size / fleet.size), _FEWEST_PATHS
        )
        counts.add(sampler.law(cohort, paths)[None], np.array([size]), np.array([float(paths)]))
        done += size
        report(done / fleet.size)
    return counts


class _CountSampler:
    def __init__(
        self, simulator: Simulator, policy: Policy, calendar: Calendar, rng: np.random.Generator
    ) -> None:
        self._simulator, self._policy, self._calendar, self._rng = simulator, policy, calendar, rng
        self._at_once = min(_PATHS_AT_ONCE, _COUNTS_AT_ONCE // calendar.periods)

    def law(self, cohort: Cohort | None, paths: int) -> Floats:
        """[window, count], for a unit of the cohort or else for one that is replaced at once."""
        windows = np.arange(self._calendar.periods + 1)
        seen, left = np.zeros((windows.size, 1)), paths
        while left:
            try:
                counts = self._counts(cohort, min(left, self._at_once))
            except SampleTooLargeError:
                self._at_once = min(left, self._at_once) // 2
                continue
            counts[:, -1] = counts[:, :-1].sum(axis=1)
            width = max(seen.shape[1], int(counts.max()) + 1)
            found = np.bincount((counts + width * windows).ravel(), minlength=width * windows.size)
            seen = np.pad(seen, ((0, 0), (0, width - seen.shape[1]))) + found.reshape(-1, width)
            left -= len(counts)
        return seen / paths

    def _counts(self, cohort: Cohort | None, size: int) -> Ints:
        """[path, period or beyond]"""
        counts, paths = np.zeros((size, self._calendar.periods + 1), np.int64), np.arange(size)
        if cohort:
            states = self._simulator.start(self._rng, [cohort.unit], np.array([size]), self._policy)
            starts = self._serve(counts, paths, states, np.zeros(size))
        else:
            starts = self._replace(counts, paths, np.zeros(size), np.full(size, Ending.T))
        while (going := starts < self._calendar.last_time).any():
            report()
            paths, starts = paths[going], starts[going]
            states = self._simulator.start_new(self._rng, paths.size)
            starts = self._serve(counts, paths, states, starts)
        return counts

    def _serve(self, counts: Ints, paths: Ints, states: UnitStates, starts: Floats) -> Floats:
        until = self._calendar.horizon - starts.min()
        cycles = self._simulator.advance(states, self._policy, until, self._rng)
        for costs in cycles.service_costs() if self._simulator.fails_in_service else ():
            if isinstance(costs, Payments) and costs.are_failures:
                periods = self._calendar.place(starts[costs.path] + costs.time)
                np.add.at(counts, (paths[costs.path], periods), 1)
        time, ending = cycles.replacements(self._policy)
        times = np.where(ending == Ending.in_service, np.inf, starts + time)
        return self._replace(counts, paths, times, ending)

    def _replace(self, counts: Ints, paths: Ints, times: Floats, ending: Ints) -> Floats:
        counts[paths, self._calendar.place(times)] += 1
        if not (downtime := self._simulator.downtime):
            return times
        planned, forced = downtime.sample(self._rng, times.size)
        return np.asarray(times + np.where(ending == Ending.failure, forced, planned))
