"""The remaining life by simulation: draw hidden states, then follow each to failure.

Draws within a batch share ancestors, so the intervals come from the scatter between batches.
"""

import math

import numpy as np
from scipy import special

from solvers.core.method import SimulationOptions
from solvers.core.simulator import LifeSample, Simulator, too_unlikely
from solvers.core.unit import Unit
from solvers.engines.monte_carlo.stopping import FEWEST_BATCHES, Stop, StoppingRule, relative
from solvers.engines.remaining_life.summary import LEVELS, LifeSummary
from solvers.errors import UnsupportedError
from solvers.numerics.tolerances import GAP
from solvers.progress import report

# Where a few batches hold most of the weight, their scatter says too little.
_FEWEST_EFFECTIVE_BATCHES = 8
# A batch draws about this many shocks, which is a fraction of a second, within these sizes.
_BATCH_SHOCKS, _SMALLEST_BATCH, _LARGEST_BATCH = 2_000_000, 500, 20_000
# The limits on work: about a minute's draws, and the lives that can be kept for the quantiles.
_MOST_SHOCKS, _MOST_LIVES = 200_000_000, 4_000_000


def simulate(
    simulator: Simulator, unit: Unit, horizon: float, options: SimulationOptions
) -> tuple[LifeSummary, int, Stop]:
    """Draw batches until the risk, and the mean relative to itself, are within the precision.

    The result holds the number of lives drawn, and the reason for stopping.
    """
    report(0, is_long=True)
    rng, rule = np.random.default_rng(options.seed), StoppingRule(options)
    most = options.max_cycles // FEWEST_BATCHES
    shocks = 1 + simulator.remaining_lives(rng, unit, min(_SMALLEST_BATCH, most)).shocks
    size = min(max(_BATCH_SHOCKS // shocks, _SMALLEST_BATCH), _LARGEST_BATCH, most)
    batches: list[LifeSample] = []
    while True:
        batch = simulator.remaining_lives(rng, unit, size)
        if batch.followed <= horizon:
            message = "The horizon holds too many shocks to simulate; shorten it."
            raise UnsupportedError(message, ("horizon",))
        batches.append(batch._replace(lives=np.sort(batch.lives)))
        lives = size * len(batches)
        if len(batches) < FEWEST_BATCHES:
            report()
            continue
        pool = _WeightedBatches(batches)
        effort = max(lives * shocks / _MOST_SHOCKS, lives / _MOST_LIVES)
        if stop := rule.check(pool.relative_error(horizon), lives, size, effort):
            return pool.summary(horizon), lives, stop


class _WeightedBatches:
    """Batches, each weighted by how well its histories explain what was seen."""

    def __init__(self, batches: list[LifeSample]) -> None:
        self._batches = [batch for batch in batches if batch.effective_size > 0]
        if not self._batches:
            raise too_unlikely()
        self._weights = special.softmax([batch.log_weight for batch in self._batches])
        self._independent = 1 / (self._weights**2).sum()
        worth = np.array([min(batch.effective_size, batch.lives.size) for batch in self._batches])
        self._effective = 1 / (self._weights**2 / worth).sum()

    def relative_error(self, horizon: float) -> float:
        """The greater of the risk's error and the mean's relative error, where there is a mean."""
        if self._independent < _FEWEST_EFFECTIVE_BATCHES:
            return math.inf
        mean, error = self._mean()
        return max(self._risk(horizon)[1], relative(error, mean))

    def summary(self, horizon: float) -> LifeSummary:
        if self._independent < _FEWEST_EFFECTIVE_BATCHES:
            raise too_unlikely()
        lives = np.concatenate([batch.lives for batch in self._batches])
        order = np.argsort(lives)
        size = self._batches[0].lives.size
        lives, shares = lives[order], np.cumsum(self._weights[order // size] / size)
        followed = min(batch.followed for batch in self._batches)

        def quantile(level: float) -> float:
            time = lives[min(int(np.searchsorted(shares, level)), lives.size - 1)]
            return float(time) if time <= followed else math.nan

        # Woodruff's interval: a quantile's error is that of the probability there, mapped back.
        found = [self._risk(horizon), self._mean()]
        for level in LEVELS.tolist():
            time = quantile(level)
            slack = self._risk(time)[1] if math.isfinite(time) else 0
            gaps = np.array([time - quantile(level - slack), quantile(level + slack) - time])
            found.append((time, float(np.where(np.isfinite(gaps), gaps, time).max())))
        values, errors = np.array(found).T
        return LifeSummary(values, np.where(np.isfinite(values), errors, 0))

    def _risk(self, span: float) -> tuple[float, float]:
        reach = span * (1 + GAP)
        risk, error = self._average(
            [np.searchsorted(b.lives, reach, "right") / b.lives.size for b in self._batches]
        )
        # The rule of three: a sample with no failure in it still allows about three.
        return min(risk, 1), math.hypot(error, 3 / self._effective)

    def _mean(self) -> tuple[float, float]:
        if any(np.isinf(batch.lives).any() for batch in self._batches):
            return math.inf, 0.0
        return self._average([batch.lives.mean() for batch in self._batches])

    def _average(self, values: list[np.float64]) -> tuple[float, float]:
        """The weighted mean of a figure for each batch, and its half-width by Student's t."""
        mean = float(self._weights @ values)
        freedom = max(self._independent - 1, 1)
        variance = ((self._weights * (np.array(values) - mean)) ** 2).sum() * (1 + 1 / freedom)
        return mean, float(special.stdtrit(freedom, 0.975) * np.sqrt(variance))
