"""W(t) by simulation. Every start is priced on the same paths, so differences are sharp.

Draws within a batch may share ancestors, so the intervals come from the scatter between batches.
"""

import math

import numpy as np
from scipy import special

from solvers.core.cycle import grid_through
from solvers.core.method import SimulationOptions
from solvers.core.policy import Policy
from solvers.core.unit import Unit
from solvers.engines.monte_carlo.stopping import FEWEST_BATCHES, StoppingRule, relative
from solvers.engines.waiting.terms import LongRun, Starts, WaitingCosts
from solvers.errors import UnsupportedError
from solvers.laws.sampling import SampleTooLargeError
from solvers.numerics.arrays import Floats
from solvers.progress import report

# The paths of the trial that sizes the batches, and of a batch; and the draws in one.
_TRIAL_PATHS, _MOST_PATHS, _BATCH_DRAWS = 500, 4000, 400_000
# The limit on work for one unit: some seconds' draws.
_MOST_DRAWS = 50_000_000
# Later starts that are priced. W is flat at its least, so more would add little.
_LATER_STARTS = 150
# Paths first go this many cycles past the priced starts, and twice as far while W still falls.
_CYCLES_AHEAD, _MOST_DOUBLINGS = 2, 12
# The value of δt beyond which nothing counts, at the precision of a simulation.
_LAST_DISCOUNT = 12
# The rule of three: so many events can be expected, at 95%, of a sample that shows none.
_UNSEEN = 3.0


def simulate(run: LongRun, unit: Unit, starts: Starts, options: SimulationOptions) -> WaitingCosts:
    """For one unit. `precision` bounds the half-width as a share of the costs at stake."""
    report(0, is_long=True)
    sampler, rule = _Sampler(run, unit.completed(), starts, options), StoppingRule(options)
    batches: list[Floats] = []
    while True:
        batches.append(sampler.draw(sampler.size))
        if len(batches) < FEWEST_BATCHES:
            report()
            continue
        paths, freedom = len(batches) * sampler.size, len(batches) - 1
        values, lengths, failures = np.mean(batches, axis=0)
        scatter = np.std(batches, axis=0, ddof=1) / math.sqrt(len(batches))
        errors, _, risk_errors = special.stdtrit(freedom, 0.975) * scatter
        event = max(run.cost_scale(starts.period), sampler.surcharge)
        errors = np.hypot(errors, _UNSEEN / paths * event)
        columns = sampler.columns(values)
        at_stake = max(event, np.ptp(values[columns]))
        error = relative(errors[columns].max(), at_stake)
        if stop := rule.check(error, paths, sampler.size, sampler.draws / _MOST_DRAWS):
            break
    errors += run.rate_error * lengths
    values[0], errors[0] = run.preventive, 0
    priced = starts.count * starts.steps + 1
    is_never = values[-1] <= values[columns[-1]] and run.age_limit == math.inf
    return WaitingCosts(
        values[None, columns],
        errors[None, columns],
        np.array([math.inf if is_never else sampler.times[columns[-1]]]),
        failures[None, :priced] * run.model.can_fail(),
        failures[None, :priced],
        risk_error=np.array([math.hypot(risk_errors[:priced].max(), _UNSEEN / paths)]),
        is_simulated=np.array([True]),
        is_precise=np.array([stop == "precision"]),
    )


class _Sampler:
    def __init__(
        self, run: LongRun, unit: Unit, starts: Starts, options: SimulationOptions
    ) -> None:
        self._run, self._unit, self._starts = run, unit, starts
        self._simulator = run.model.simulator("at_age")
        self._rng = np.random.default_rng(options.seed)
        self.surcharge, self.draws = self._simulator.failure_surcharge(), 0
        self.size = most = max(min(_MOST_PATHS, options.max_cycles // FEWEST_BATCHES), 1)
        self._choose_times(min(_TRIAL_PATHS, most))

    def draw(self, count: int) -> Floats:
        """The means [W, length or failures, time] of so many paths."""
        ages = self._unit.age + self.times
        policy = Policy(T=float(ages[-1]))
        try:
            states = self._simulator.start(self._rng, [self._unit], np.array([count]), policy)
        except UnsupportedError as error:
            if not (error.path and isinstance(error.path[0], int)):
                raise
            raise UnsupportedError(error.message, ("unit", *error.path[1:])) from None
        try:
            paths = self._simulator.advance(states, policy, math.inf, self._rng)
        except SampleTooLargeError:
            half = count // 2
            return (half * self.draw(half) + (count - half) * self.draw(count - half)) / count
        self.draws += paths.size
        # A replacement now is priced exactly, and T = 0 is no policy.
        totals = paths.totals(grid_through(policy, self._run.model.limits(), {"T": ages[1:]}))
        cost, length, failures = (each.ravel() / count for each in totals)
        first = np.array([[self._run.preventive], [0], [0]])
        return np.hstack([first, [cost - self._run.rate * length, length, failures]])

    def columns(self, values: Floats) -> list[int]:
        """The places among the times of each priced start, and of the best later one."""
        first_later = self._starts.count * self._starts.steps
        later = first_later + int(values[first_later:].argmin())
        return [*range(0, first_later, self._starts.steps), later]

    def _choose_times(self, trial: int) -> None:
        run, (period, count) = self._run, (self._starts.period, self._starts.count)
        last = _LAST_DISCOUNT / run.discount_rate if run.discount_rate else math.inf
        cycle = run.age_limit if 0 < run.age_limit < math.inf else run.mean_length
        ahead = 0.0 if run.is_endless() else min(_CYCLES_AHEAD * cycle, last)
        for _ in range(_MOST_DOUBLINGS):
            more = np.linspace(0, 1, _LATER_STARTS) ** 2 * (ahead / period + 1)
            later = period * (count + np.unique(np.ceil(more))[1:])
            self.times: Floats = np.append(self._starts.risk_times(), later)
            before = self.draws
            values, lengths, _ = self.draw(trial)
            is_spent = lengths[-1] - lengths[-2] <= 1e-12 * lengths[-1]
            if is_spent or not 0 < ahead < last or self.columns(values)[-1] < 0.9 * values.size:
                break
            ahead *= 2
        self.size = max(min(self.size, _BATCH_DRAWS * trial // (self.draws - before)), 1)
