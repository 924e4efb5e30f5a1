"""One policy's cost rate from sampled cycles, with a 95% interval."""

import math

import numpy as np
from scipy import special

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.simulator import ENDINGS, FAILURE, Outcomes, Sampler
from solvers.engines.monte_carlo.chunks import Chunks
from solvers.numerics.arrays import Floats
from solvers.progress import report

SCORE = 1.959964
_LEAST_CYCLES = 1000
_FEW_FAILURES = 30
_DOMINANT_SHARE = 0.1


class Estimate:
    """Running sums for the ratio of cost to length, and for its variance by the delta method."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self.cycles = 0
        self._endings = np.zeros(len(ENDINGS), dtype=np.int64)
        self._sums = np.zeros(5)  # cost, length, both undiscounted, and uptime
        self._squares = np.zeros(3)
        self._centre = self._largest = np.float64(0)
        self._has_uptime = False

    def add(self, outcomes: Outcomes) -> None:
        cost, length, ending, plain_cost, plain_length, uptime = outcomes
        sums = [cost.sum(), length.sum()]
        sums.append(sums[0] if plain_cost is None else plain_cost.sum())
        sums.append(sums[1] if plain_length is None else plain_length.sum())
        self._sums += [*sums, 0.0 if uptime is None else uptime.sum()]
        if not self.cycles and sums[1] > 0:
            # Residuals about a first guess keep the sums of squares from cancelling.
            self._centre = sums[0] / sums[1]
        residual = cost - self._centre * length
        pairs = ((residual, residual), (residual, length), (length, length))
        self._squares += [_dot(*pair) for pair in pairs]
        self._largest = max(self._largest, residual.max(), -residual.min())
        self._endings += [np.count_nonzero(ending == each) for each in range(len(ENDINGS))]
        self._has_uptime = uptime is not None
        self.cycles += cost.size

    @property
    def failures(self) -> int:
        return int(self._endings[FAILURE])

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
        room = SCORE * self._surprise / 2
        return float(score * (np.hypot(np.sqrt(self._scatter), room) + room) / self._sums[1])

    @property
    def failures_are_rare(self) -> bool:
        return self._sampler.can_fail and self.failures < min(_FEW_FAILURES, self.cycles / 2)

    @property
    def is_dominated(self) -> bool:
        """Whether one cycle makes much of the variance, and is more than a rare failure."""
        if self._largest <= 3 * self._surprise or self.cycles < _LEAST_CYCLES:
            return False
        return bool(self._largest**2 > _DOMINANT_SHARE * self._scatter)

    def cycles_for(self, precision: float) -> float:
        """About how many cycles would reach the precision."""
        goal = np.float64(precision * abs(self._sums[0]) / self.cycles) / SCORE
        needed = self._scatter / self.cycles / goal**2 + SCORE * self._surprise / goal
        return max(float(needed), _LEAST_CYCLES) if needed < math.inf else math.inf

    def is_within(self, precision: float) -> bool:
        return self.error <= precision * abs(self.rate)

    def priced(self) -> CostRateEstimate:
        _, _, cost, length, uptime = (self._sums / self.cycles).tolist()
        shares = dict(zip(ENDINGS, (self._endings / self.cycles).tolist(), strict=True))
        cycle = Cycle(
            mean_length=length if math.isfinite(length) else None,
            mean_cost=cost if math.isfinite(cost) else None,
            probabilities=Endings(**shares),
        )
        availability = uptime / length if self._has_uptime and 0 < length < math.inf else None
        rate = self.rate if math.isfinite(self.error) else math.inf
        return CostRateEstimate(rate, self.error, cycle, availability=availability)

    @property
    def _scatter(self) -> float:
        shift = self._sums[0] / self._sums[1] - self._centre
        plain, mixed, lengths = self._squares
        return float(max(plain - 2 * shift * mixed + shift**2 * lengths, 0))

    @property
    def _surprise(self) -> float:
        """What one more failure, or other rare event, might add to the total cost."""
        usual = abs(float(self._sums[0])) / self.cycles
        if self._sampler.can_fail and self.failures < self.cycles / 2:
            return max(usual, abs(self._sampler.failure_surcharge))
        return usual


def run_until_precise(
    estimate: Estimate,
    chunks: Chunks,
    precision: float,
    max_cycles: int,
    max_size: float = math.inf,
    *,
    is_answer: bool = True,
) -> None:
    """Add cycles that end at the chunks' own limits until the interval is narrow enough."""
    done = 0.0
    for paths, _ in chunks.up_to(max_cycles):
        estimate.add(paths.outcomes(chunks.reach))
        needed = min(estimate.cycles_for(precision), max_cycles)
        known = estimate.cycles >= _LEAST_CYCLES
        done = max(done, min(estimate.cycles / needed, 1.0) if known else 0.0)
        report(done, estimate.rate if is_answer and math.isfinite(estimate.rate) else None)
        if chunks.size >= max_size or (known and not math.isfinite(estimate.error)):
            return
        if known and estimate.is_within(precision):
            return


def _dot(first: Floats, second: Floats) -> float:
    # Not BLAS, whose rounding depends on the number of threads.
    return float(np.einsum("i,i->", first, second))
