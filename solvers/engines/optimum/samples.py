"""The cost rate of a one-limit model at the ages tried so far."""

import math

import numpy as np

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit
from solvers.core.single_limit import SingleLimitCycle
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP

# The relative step of a central difference: near the cube root of the rounding, which balances its
# two errors.
_DIFFERENCE = 1e-5


class Samples:
    """Columns [sample] in order of age. A rate that cannot be computed is infinite."""

    age: Floats
    rate: Floats
    excess: Floats
    """Marginal cost less the rate. It has the sign of the rate's slope, and keeps its digits
    where the rate is flat. NaN where it is not known."""
    failure: Floats
    length: Floats

    def __init__(
        self, cycle: SingleLimitCycle, limit: Limit, ages: Floats, *, slopes: bool
    ) -> None:
        self.cycle = cycle
        self.limit = limit
        self._slopes = slopes
        self._keep(self._evaluate(ages))

    def add(self, ages: Floats) -> None:
        self._keep(np.concatenate([self._rows, self._evaluate(ages)], axis=1))

    def drop_from(self, index: int) -> None:
        self._keep(self._rows[:, :index])

    def error(self, index: int) -> float:
        age, rate = self._rows[:2, index].tolist()
        return self.cycle.error(age, rate) if math.isfinite(rate) else 0.0

    def estimate(self, index: int) -> CostRateEstimate:
        age, rate, _, failure, length, cost = self._rows[:, index].tolist()
        if self.cycle.discounted:
            cost, length = self.cycle.undiscounted(age)
        failure = min(max(failure, 0.0), 1.0)
        planned = 1 - failure if age < math.inf else 0.0
        cycle = Cycle(
            mean_length=length if math.isfinite(length) else None,
            mean_cost=cost if math.isfinite(cost) else None,
            probabilities=Endings(failure=failure, **{self.limit: planned}),
        )
        return CostRateEstimate(
            rate, self.error(index), cycle, availability=self.cycle.availability(age)
        )

    def _keep(self, rows: Floats) -> None:
        order = rows[0].argsort(kind="stable")
        ages = rows[0].take(order)
        if (repeated := ages[1:] == ages[:-1]).any():
            order = order[np.concatenate([[True], ~repeated])]
        self._rows = rows = rows.take(order, axis=1)
        self.age, self.rate, self.excess = rows[0], rows[1], rows[2]
        self.failure, self.length = rows[3], rows[4]

    def _evaluate(self, ages: Floats) -> Floats:
        """The table [age, rate, excess, failure, length or cost; sample].

        An age of 0 may only come first, and infinity last.
        """
        cost, length, failure, marginal = self.cycle.cycles(ages)
        rate = np.fmin(cost / length, np.inf)
        if marginal is None:
            marginal = self._differences(ages) if self._slopes else np.full(ages.size, np.nan)
        excess = marginal - rate
        if ages[0] == 0:
            excess[0] = np.nan
        if ages[-1] == math.inf:
            excess[-1] = np.nan
            if length[-1] == math.inf:
                rate[-1] = self.cycle.limiting_rate()
        return np.array([ages, rate, excess, failure, length, cost])

    def _differences(self, ages: Floats) -> Floats:
        """The marginal cost Δcost/Δlength by central differences, one-sided beside a jump."""
        above = np.minimum(ages * (1 + _DIFFERENCE), self.cycle.horizon)
        below = ages * (1 - _DIFFERENCE)
        if (jumps := self.cycle.jumps()).size:
            # A difference across a jump would hide the slope beside it, and any minimum there.
            bounds = np.concatenate([[0.0], np.sort(jumps), [np.inf]])
            passed = bounds[1:-1].searchsorted(ages, side="right")
            below = np.maximum(below, bounds[passed])
            above = np.clip(bounds[passed + 1] * (1 - GAP), ages, above)
        cost, length, _, _ = self.cycle.cycles(np.concatenate([below, above]))
        size = ages.size
        return (cost[size:] - cost[:size]) / (length[size:] - length[:size])
