"""The least (fixed cost + cost) / length over a caller's own tables.

Source: Lemmas 2.1 and 2.2 of Puri and Singh, "Optimum replacement of a system subject to shocks
and a mathematical lemma". They need a monotone marginal cost, d cost / d length. Here every
turning point is tried, so the minimum is global without it.
"""

import numpy as np
import scipy

from solvers.core.answers import CostRatioFacts, Details, Notice, Trend
from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.numerics.arrays import Floats

# The relative rounding of an entry that the caller computed in a few dozen operations.
_ENTRY_ROUNDING = 1e-14
# The search places an age no more closely than this, so nearer ages are one.
_SAME_AGE = 1e-9


class CountTableCycle(SingleLimitCycle):
    """Entries for N = 0, 1, 2, …."""

    can_fail = False

    def __init__(self, fixed: float, limits: Floats, cost: Floats, length: Floats) -> None:
        self.horizon = float(limits[-1])
        self._fixed, self._limits, self._cost, self._length = fixed, limits, cost, length

    def grid_points(self) -> Floats:
        return self._limits[1:]

    def cycles(self, ages: Floats) -> Cycles:
        entry = ages.astype(np.int64)
        return Cycles(self._fixed + self._cost[entry], self._length[entry], np.zeros(ages.size))

    def details(self, age: float) -> Details:
        trend = _marginal_trend(self._cost, self._length)
        at_end = age >= self.horizon * (1 - _SAME_AGE)
        facts = CostRatioFacts(
            marginal_cost_monotone=trend != "mixed", marginal_cost_trend=trend, at_table_end=at_end
        )
        message = "The policy is the table's last entry. A longer table may hold a cheaper one."
        notices = (Notice(code="at_table_end", message=message),) if at_end else ()
        return Details(cost_ratio=facts, notices=notices)


class AgeTableCycle(CountTableCycle):
    """Entries at ages from 0, joined by monotone cubics (Fritsch and Butland's PCHIP)."""

    def __init__(self, fixed: float, limits: Floats, cost: Floats, length: Floats) -> None:
        super().__init__(fixed, limits, cost, length)
        # The cubics work in the table's own units, so that their powers cannot overflow.
        self._money = max(fixed, float(np.abs(cost).max())) or 1.0
        self._time = float(length[-1])
        self._cost_curve = scipy.interpolate.PchipInterpolator(
            limits / self.horizon, cost / self._money
        )
        self._length_curve = scipy.interpolate.PchipInterpolator(
            limits / self.horizon, length / self._time
        )

    def grid_points(self) -> Floats:
        """The entries, each turning point of the rate, and an age between every two of these."""
        cost, length = self._cost_curve.c.copy(), self._length_curve.c
        cost[-1] += self._fixed / self._money
        # cost′·length − cost·length′ on each piece; row i holds the power 3 − i.
        slope = np.zeros((5, cost.shape[1]))
        for i, j in np.ndindex(4, 4):
            if i != j:
                slope[i + j - 1] += (j - i) * cost[i] * length[j]
        turns = scipy.interpolate.PPoly(slope, self._cost_curve.x).roots(
            discontinuity=False, extrapolate=False
        )
        turns = turns[(turns > 0) & (turns < 1)] * self.horizon
        above = np.minimum(np.searchsorted(self._limits, turns), self._limits.size - 1)
        apart = np.minimum(turns - self._limits[above - 1], self._limits[above] - turns)
        ages = np.union1d(self._limits, turns[apart > _SAME_AGE * turns])
        return np.union1d(ages[1:], ages[:-1] + np.diff(ages) / 2)

    def cycles(self, ages: Floats) -> Cycles:
        x = ages / self.horizon
        marginal = self._cost_curve(x, 1) / np.abs(self._length_curve(x, 1))
        return Cycles(
            self._fixed + self._money * self._cost_curve(x),
            self._time * self._length_curve(x),
            np.zeros(ages.size),
            marginal * self._money / self._time,
        )


def _marginal_trend(cost: Floats, length: Floats) -> Trend:
    """The direction of added cost per added length, from entry to entry."""
    added_cost, added_length = np.diff(cost), np.diff(length)
    moves = (added_cost != 0) | (added_length != 0)
    marginal = added_cost / added_length
    # A difference of two entries carries the rounding of the entries themselves.
    rounding = _ENTRY_ROUNDING * (
        np.abs(cost[1:]) + np.abs(cost[:-1]) + np.abs(marginal) * length[1:]
    )
    rounding = np.where(added_length > 0, rounding / added_length, 0.0)
    least, most = (marginal - rounding)[moves], (marginal + rounding)[moves]
    rises = (least > np.minimum.accumulate(most)).any()
    falls = (most < np.maximum.accumulate(least)).any()
    if rises:
        return "mixed" if falls else "rising"
    return "falling" if falls else "constant"
