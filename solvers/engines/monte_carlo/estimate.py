"""One policy's cost rate from sampled cycles, with a 95% interval.

The estimate is the ratio r = ΣC/ΣL of costs to lengths. By the delta method its standard error is
√Σ(C − rL)² / ΣL.
"""

import math

import numpy as np
from scipy import special

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.method import SimulationOptions
from solvers.core.paths import Outcomes, Paths
from solvers.core.policy import Ending
from solvers.core.simulator import Simulator
from solvers.engines.monte_carlo.chunks import CycleStream
from solvers.engines.monte_carlo.stopping import StoppingRule, relative
from solvers.numerics.arrays import Floats

_Z_95 = 1.959964
# With fewer, a skewed cost can look far steadier than it is.
_FEWEST_CYCLES = 1000
# With fewer, the count of failures is too far from normal for the plain interval.
_FEW_FAILURES = 30
# One cycle that makes this share of the variance is the sign of a heavy tail.
_DOMINANT_SHARE = 0.1
_ENDINGS = tuple(each for each in Ending if each != Ending.in_service)


class RatioEstimator:
    """Running sums for the ratio and its variance."""

    def __init__(self, simulator: Simulator) -> None:
        self._can_fail, self._surcharge = simulator.can_fail, simulator.failure_surcharge()
        self.cycles = 0
        self._endings = np.zeros(len(_ENDINGS), dtype=np.int64)
        self._sums = np.zeros(5)  # cost, length, both undiscounted, and uptime
        self._squares = np.zeros(3)
        self._centre = self._largest = np.float64(0)
        self._has_uptime = False

    def add(self, outcomes: Outcomes) -> None:
        self.add_summary(self.summary(outcomes))

    def summary(self, outcomes: Outcomes) -> Floats:
        """All that is needed of some cycles. After the first are added, it depends on no others."""
        cost, length, ending, plain_cost, plain_length, uptime = outcomes
        sums = [cost.sum(), length.sum()]
        sums.append(sums[0] if plain_cost is None else plain_cost.sum())
        sums.append(sums[1] if plain_length is None else plain_length.sum())
        sums.append(0.0 if uptime is None else uptime.sum())
        # Residuals about a first guess keep the sums of squares from cancelling.
        centre = sums[0] / sums[1] if not self.cycles and sums[1] > 0 else self._centre
        residual = cost - centre * length
        squares = [_dot(residual, residual), _dot(residual, length), _dot(length, length)]
        endings = [np.count_nonzero(ending == each.value) for each in _ENDINGS]
        largest = max(residual.max(), -residual.min())
        return np.array([cost.size, centre, largest, uptime is not None, *sums, *squares, *endings])

    def add_summary(self, summary: Floats) -> None:
        cycles, centre, largest, has_uptime = summary[:4]
        ends = [self._sums.size, self._sums.size + self._squares.size]
        sums, squares, endings = np.split(summary[4:], ends)
        self.cycles += int(cycles)
        self._centre, self._has_uptime = centre, bool(has_uptime)
        self._largest = max(self._largest, largest)
        self._sums += sums
        self._squares += squares
        self._endings += endings.astype(np.int64)

    @property
    def failures(self) -> int:
        return int(self._endings[Ending.failure])

    @property
    def rate(self) -> float:
        return float(self._sums[0] / self._sums[1])

    @property
    def error(self) -> float:
        """The half-width, with room for costly events that the sample holds too few of.

        That room makes it the score interval of a Poisson count when such events are all the
        variance: with none seen, it still allows for nearly four. It fades as 1/cycles.
        """
        score = float(special.stdtrit(max(self.cycles - 1, 1), 0.975))
        room = _Z_95 * self._rare_event_cost / 2
        deviation = np.hypot(np.sqrt(self._sum_of_squares), room) + room
        return float(score * deviation / self._sums[1])

    @property
    def failures_are_rare(self) -> bool:
        return self._can_fail and self.failures < min(_FEW_FAILURES, self.cycles / 2)

    @property
    def is_dominated(self) -> bool:
        """Whether one cycle makes much of the variance, and is more than a rare failure."""
        if self._largest <= 3 * self._rare_event_cost or self.cycles < _FEWEST_CYCLES:
            return False
        return bool(self._largest**2 > _DOMINANT_SHARE * self._sum_of_squares)

    def cycles_for(self, precision: float) -> float:
        """About how many cycles would reach the precision."""
        goal = np.float64(precision * abs(self._sums[0]) / self.cycles) / _Z_95
        needed = self._sum_of_squares / self.cycles / goal**2 + _Z_95 * self._rare_event_cost / goal
        return max(float(needed), _FEWEST_CYCLES) if needed < math.inf else math.inf

    def is_within(self, precision: float) -> bool:
        return relative(self.error, self.rate) <= precision

    def estimate(self) -> CostRateEstimate:
        _, _, cost, length, uptime = (self._sums / self.cycles).tolist()
        shares = zip(_ENDINGS, (self._endings / self.cycles).tolist(), strict=True)
        cycle = Cycle(
            mean_length=length if math.isfinite(length) else None,
            mean_cost=cost if math.isfinite(cost) else None,
            probabilities=Endings(**{each.name: share for each, share in shares}),
        )
        availability = uptime / length if self._has_uptime and 0 < length < math.inf else None
        rate = self.rate if math.isfinite(self.error) else math.inf
        return CostRateEstimate(rate, self.error, cycle, availability=availability)

    @property
    def _sum_of_squares(self) -> float:
        """Σ(C − rL)², from the sums about the first guess."""
        shift = self._sums[0] / self._sums[1] - self._centre
        plain, mixed, lengths = self._squares
        return float(max(plain - 2 * shift * mixed + shift**2 * lengths, 0))

    @property
    def _rare_event_cost(self) -> float:
        """What one more failure, or other rare event, might add to the total cost."""
        usual = abs(float(self._sums[0])) / self.cycles
        return max(usual, self._surcharge) if self.failures < self.cycles / 2 else usual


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
        return estimator.summary(paths.outcomes(stream.policy))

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


def _dot(first: Floats, second: Floats) -> float:
    # Not BLAS, whose rounding depends on the number of threads.
    return float(np.einsum("i,i->", first, second))
