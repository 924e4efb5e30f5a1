"""One policy's cost rate from sampled cycles, with a 95% interval.

The estimate is the ratio r = ΣC/ΣL of costs to lengths. By the delta method its standard error is
√Σ(C − rL)² / ΣL. Tilted cycles enter every sum times their weights; plain ones may have control
variates, which correct every sum alike, so that the answer's rate and cycle agree.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.method import SimulationOptions
from solvers.core.paths import Outcomes, Paths
from solvers.core.policy import Ending
from solvers.core.simulator import Simulator
from solvers.engines.monte_carlo.chunks import CycleStream
from solvers.engines.monte_carlo.controls import control_sums, regress
from solvers.engines.monte_carlo.stopping import StoppingRule, relative
from solvers.numerics.arrays import Bools, Floats

_Z_95 = 1.959964
# With fewer, a skewed cost can look far steadier than it is.
_FEWEST_CYCLES = 1000
# With fewer, the count of failures is too far from normal for the plain interval.
_FEW_FAILURES = 30
# One cycle that makes this share of the variance is the sign of a heavy tail.
_DOMINANT_SHARE = 0.1
# The weight allowed for a failure that tilted cycles have not shown. The broad tilts gain least
# where failure needs a draw from a narrow band, as bounded damages do: some 200-fold.
_UNSEEN_WEIGHT = 1e-2
# While the weights of failures amount to fewer equal ones than this, heavier ones are yet to come.
_FEW_EFFECTIVE_FAILURES = 100
_AMOUNTS = 5
_ENDINGS = tuple(each for each in Ending if each != Ending.in_service)


class RatioEstimator:
    """Running sums for the ratio and its variance."""

    def __init__(self, simulator: Simulator) -> None:
        self._can_fail, self._surcharge = simulator.can_fail, simulator.failure_surcharge()
        self.cycles = self.failures = 0
        self.is_weighted = self._has_uptime = False
        self._sums = self._totals = np.zeros(_AMOUNTS + len(Ending))
        """Cost, length, both undiscounted, uptime, and each ending: as drawn, and as corrected."""
        self._squares, self._control_sums = np.zeros(3), np.zeros(1)
        self._explained = np.zeros((2, 2))
        self._centre = self._largest = self._heaviest_failure = np.float64(0)
        self._failure_weights = np.zeros(3)
        """Their number, their sum, and the sum of their squares."""

    def add(self, outcomes: Outcomes, weights: Floats | None = None) -> None:
        self.add_summary(self.summary(outcomes, weights))

    def has_failure(self, outcomes: Outcomes) -> Bools:
        """Which cycles ended in failure, or paid for one that was repaired."""
        cost = outcomes.cost if outcomes.undiscounted_cost is None else outcomes.undiscounted_cost
        return np.asarray((outcomes.ending == Ending.failure) | (cost > self._surcharge / 2))

    def summary(
        self, outcomes: Outcomes, weights: Floats | None = None, controls: Floats | None = None
    ) -> Floats:
        """All that is needed of some cycles. After the first are added, it depends on no others."""
        sums, length = _totals(outcomes, weights), outcomes.length
        # Residuals about a first guess keep the sums of squares from cancelling.
        centre = sums[0] / sums[1] if not self.cycles and sums[1] > 0 else self._centre
        residual, failed = outcomes.cost - centre * length, np.empty(0)
        if weights is not None:
            residual, length = residual * weights, length * weights
            failed = weights[self.has_failure(outcomes)]
        squares = [_dot(residual, residual), _dot(residual, length), _dot(length, length)]
        parts = [
            [length.size, np.count_nonzero(outcomes.ending == Ending.failure)],
            [max(residual.max(), -residual.min()), failed.max(initial=0)],
            [centre, outcomes.uptime is not None, weights is not None],
            [failed.size, failed.sum(), _dot(failed, failed)],
            squares,
            sums,
        ]
        if controls is not None:
            parts += [[len(controls)], control_sums(controls, partial(_totals, outcomes)).ravel()]
        return np.concatenate([np.asarray(each, np.float64) for each in parts])

    def add_summary(self, summary: Floats) -> None:
        ends = np.cumsum([2, 2, 3, 3, 3, self._sums.size])
        counts, largest, kind, failed, squares, sums, controls = np.split(summary, ends)
        self.cycles += int(counts[0])
        self.failures += int(counts[1])
        self._failure_weights += failed
        self._largest = max(self._largest, largest[0])
        self._heaviest_failure = max(self._heaviest_failure, largest[1])
        self._centre, self._has_uptime, self.is_weighted = kind[0], bool(kind[1]), bool(kind[2])
        self._squares += squares
        self._sums = self._totals = self._sums + sums
        if controls.size:
            self._control_sums = self._control_sums + controls[1:].reshape(int(controls[0]), -1)
            self._totals, self._explained = regress(self._control_sums, self._sums, self.cycles)

    @property
    def rate(self) -> float:
        return float(self._totals[0] / self._totals[1])

    @property
    def risk(self) -> float:
        """The probability that a cycle ends in failure."""
        return float(self._probabilities[Ending.failure])

    @property
    def error(self) -> float:
        """The half-width, with room for costly events that the sample holds too few of.

        That room makes it the score interval of a Poisson count when such events are all the
        variance: with none seen, it still allows for nearly four. It fades as 1/cycles.
        """
        score = float(special.stdtrit(max(self.cycles - 1, 1), 0.975))
        room = _Z_95 * self._rare_event_cost / 2
        deviation = np.hypot(np.sqrt(self._sum_of_squares), room) + room
        return float(score * deviation / self._totals[1])

    @property
    def failures_are_rare(self) -> bool:
        return self._can_fail and self.failures < min(_FEW_FAILURES, self.cycles / 2)

    @property
    def is_dominated(self) -> bool:
        """Whether one cycle makes much of the variance, and is more than a rare failure."""
        if self._largest <= 3 * self._rare_event_cost or self.cycles < _FEWEST_CYCLES:
            return False
        return bool(self._largest**2 > _DOMINANT_SHARE * self._uncorrected_sum_of_squares)

    def cycles_for(self, precision: float) -> float:
        """About how many cycles would reach the precision."""
        goal = np.float64(precision * abs(self._totals[0]) / self.cycles) / _Z_95
        needed = self._sum_of_squares / self.cycles / goal**2 + _Z_95 * self._rare_event_cost / goal
        return max(float(needed), _FEWEST_CYCLES) if needed < math.inf else math.inf

    def is_within(self, precision: float) -> bool:
        return relative(self.error, self.rate) <= precision

    def estimate(self) -> CostRateEstimate:
        cost, length, uptime = (self._totals[2:_AMOUNTS] / self._sums[_AMOUNTS:].sum()).tolist()
        shares = self._probabilities.tolist()
        cycle = Cycle(
            mean_length=length if math.isfinite(length) else None,
            mean_cost=cost if math.isfinite(cost) else None,
            probabilities=Endings(**{each.name: shares[each] for each in _ENDINGS}),
        )
        availability = None
        if self._has_uptime and 0 < length < math.inf:
            availability = min(uptime / length, 1.0)
        rate = self.rate if math.isfinite(self.error) else math.inf
        return CostRateEstimate(rate, self.error, cycle, availability=availability)

    @property
    def _probabilities(self) -> Floats:
        """By `Ending`. A correction can take a rare ending's count just below 0."""
        counts = np.maximum(self._totals[_AMOUNTS:], 0)
        return np.asarray(counts / counts.sum())

    @property
    def _uncorrected_sum_of_squares(self) -> float:
        """Σ(C − rL)², from the sums about the first guess."""
        shift = self.rate - self._centre
        plain, mixed, lengths = self._squares
        return float(max(plain - 2 * shift * mixed + shift**2 * lengths, 0))

    @property
    def _sum_of_squares(self) -> float:
        """What is left of it once the controls have explained their part."""
        (costs, mixed), (_, lengths) = self._explained
        explained = costs - self.rate * (2 * mixed - self.rate * lengths)
        return float(max(self._uncorrected_sum_of_squares - explained, 0))

    @property
    def _rare_event_cost(self) -> float:
        """What one more failure, or other rare event, might add to the total cost."""
        usual = abs(float(self._totals[0])) / self.cycles
        return max(usual, self._unseen_weight * self._surcharge) if self.risk < 0.5 else usual

    @property
    def _unseen_weight(self) -> float:
        """What one more failure might weigh."""
        if not self.is_weighted:
            return 1.0
        count, total, squares = self._failure_weights
        shortfall = _FEW_EFFECTIVE_FAILURES * squares / total**2 if squares else 1.0
        weight = min(self._heaviest_failure * max(shortfall, 1), max(self._heaviest_failure, 1))
        return float(max(weight, _UNSEEN_WEIGHT if count < _FEW_FAILURES else 0))


def run_until_precise(
    estimator: RatioEstimator,
    stream: CycleStream,
    options: SimulationOptions,
    max_size: float = math.inf,
    *,
    is_answer: bool = True,
) -> None:
    """Add cycles until the interval is narrow enough, or `max_size` shocks are drawn."""
    rule = StoppingRule(options)

    def summarise(paths: Paths) -> Floats:
        controls = None if stream.mixture else paths.controls()
        return estimator.summary(paths.outcomes(stream.policy), paths.weights, controls)

    def needed() -> float:
        return min(estimator.cycles_for(options.precision), stream.cycles * max_size / stream.size)

    for summary in stream.summaries(summarise, "sums", options.max_cycles, needed=needed):
        estimator.add_summary(summary)
        rate, error, is_known = estimator.rate, estimator.error, estimator.cycles >= _FEWEST_CYCLES
        if is_known and not math.isfinite(error):
            return
        shown = rate if is_answer and math.isfinite(rate) else None
        error = relative(error, rate) if is_known else math.inf
        if rule.check(error, estimator.cycles, effort=stream.size / max_size, estimate=shown):
            return


def _totals(outcomes: Outcomes, factors: Floats | None) -> Floats:
    """The sums of the amounts, then of each ending, with each cycle's times its factor."""

    def total(amounts: Floats | None, otherwise: float = 0.0) -> float:
        if amounts is None:
            return otherwise
        return float(amounts.sum()) if factors is None else _dot(amounts, factors)

    cost, length = total(outcomes.cost), total(outcomes.length)
    plain = total(outcomes.undiscounted_cost, cost), total(outcomes.undiscounted_length, length)
    endings = np.bincount(outcomes.ending, factors, len(Ending))
    return np.array([cost, length, *plain, total(outcomes.uptime), *endings])


def _dot(first: Floats, second: Floats) -> float:
    # Not BLAS, whose rounding depends on the number of threads.
    return float(np.einsum("i,i->", first, second))
