"""The shock cost model's cycle, worked out at two refinement levels to find its error."""

import math
from functools import cache

import numpy as np

from solvers.core.policy import Timing
from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.laws.arrivals import RenewalArrivals
from solvers.laws.shocks import Shocks
from solvers.models.shock_cost.analytic.counts import PoissonCounts, RenewalCounts, counts_of
from solvers.models.shock_cost.analytic.expectations import CountExpectations
from solvers.models.shock_cost.analytic.integrals import AgeIntegrals, CycleIntegrals
from solvers.models.shock_cost.analytic.integrands import CostIntegrands
from solvers.models.shock_cost.analytic.next_shock import IntervalIntegrals, PoissonIntegrals
from solvers.models.shock_cost.analytic.survival import survival_of
from solvers.models.shock_cost.costs import ShockCosts
from solvers.models.shock_cost.failures import Failure, LifetimeFailure
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP

_COARSE, _FINE = 0, 1
# The least relative error that is stated. Both levels cut off the same tails, at probabilities of
# 1e-12 or so, and their difference does not show that.
_ERROR_FLOOR = 1e-10


class _HeavyTailIntegrals(AgeIntegrals):
    """Intervals too rare to tabulate still count in the mean life, so sum whole intervals."""

    def __init__(self, integrands: CostIntegrands, counts: RenewalCounts) -> None:
        super().__init__(integrands)
        self._whole = IntervalIntegrals(integrands, counts.interval)

    def without_limit(self) -> Floats:
        return self._whole.without_limit()


class ShockCycle(SingleLimitCycle):
    def __init__(
        self,
        shocks: Shocks,
        costs: ShockCosts,
        failure: Failure | None,
        discount_rate: float,
        timing: Timing,
    ) -> None:
        self.starts_at_zero = timing == "next_shock"
        self.can_fail = failure is not None
        self.discounted = discount_rate > 0
        self._costs = costs
        self._discount_rate = discount_rate
        self._lifetime = failure.lifetime if isinstance(failure, LifetimeFailure) else None
        self._expectations = cache(
            lambda refinement_level: CountExpectations(
                counts_of(shocks, refinement_level), survival_of(failure, refinement_level), costs
            )
        )
        self._integrals = cache(self._make_integrals)

    def grid_points(self) -> Floats:
        return self._integrals(_FINE, self._discount_rate).integrands.mesh[1:]

    def jumps(self) -> Floats:
        return self._integrals(_FINE, self._discount_rate).integrands.jumps

    def cycles(self, ages: Floats) -> Cycles:
        cost, length, failure = self._price(ages, _FINE, self._discount_rate)
        if self.discounted and self.can_fail:
            failure = self._price(ages, _FINE, 0.0)[2]
        return Cycles(cost, length, failure)

    def limiting_rate(self) -> float:
        return self._integrals(_FINE, self._discount_rate).tail.rate

    def undiscounted(self, age: float) -> tuple[float, float]:
        cost, length, _ = self._price(np.array([age]), _FINE, 0.0)
        return float(cost[0]), float(length[0])

    def error(self, age: float, rate: float) -> float:
        """Twice the change from the coarse level, plus the errors that both levels share."""
        if not math.isfinite(rate):
            return 0.0
        fine, coarse = (self._integrals(each, self._discount_rate) for each in (_FINE, _COARSE))
        cost, length, _ = self._price(np.array([age]), _COARSE, self._discount_rate)
        check = coarse.tail.rate if math.isinf(length[0]) else float(cost[0] / length[0])
        counts = fine.integrands.expectations.counts
        error_bound = _ERROR_FLOOR + counts.resolution + counts.error_bound(age)
        if fine.integrands.jumps.size:
            # The `GAP` of age just before a jump is priced as if it came after.
            error_bound += 4 * GAP
        if fine.integrands.wait is not None and self._lifetime is not None:
            # So is a wait that starts in the `GAP` before a lifetime ends.
            ends, shares = self._lifetime.atoms()
            error_bound += 4 * GAP * float(ends @ shares) / fine.integrands.wait.expectation()
        if math.isinf(age):
            error_bound += fine.tail.error_bound
        change = abs(rate - check) if math.isfinite(check) else abs(rate)
        return 2 * change + error_bound * abs(rate)

    def _price(
        self, ages: Floats, refinement_level: int, discount_rate: float
    ) -> tuple[Floats, Floats, Floats]:
        """A cycle's mean cost, length and number of failures, discounted; each [age]."""
        length, operating_cost, failure = self._integrals(refinement_level, discount_rate).totals(
            ages
        )
        failure = np.clip(failure, 0, 1)
        # Discounted, the endings of a cycle sum to 1 less the discount rate times its length.
        planned = 1 - failure - (discount_rate * length if discount_rate else 0)
        planned = np.where(np.isinf(ages), 0, np.maximum(planned, 0))
        replacing = self._costs.preventive * planned + self._costs.failure_cost() * failure
        return operating_cost + replacing, length, failure

    def _make_integrals(self, refinement_level: int, discount_rate: float) -> CycleIntegrals:
        expectations = self._expectations(refinement_level)
        counts = expectations.counts
        wait = (
            counts.interval if self.starts_at_zero and isinstance(counts, RenewalCounts) else None
        )
        integrands = CostIntegrands(expectations, self._costs, self._lifetime, discount_rate, wait)
        if isinstance(counts, PoissonCounts) and self.starts_at_zero:
            return PoissonIntegrals(integrands, counts)
        if isinstance(counts, RenewalCounts):
            if self.starts_at_zero:
                return IntervalIntegrals(integrands, counts.interval)
            is_mortal = not (integrands.expectations.survival.immortal_share or discount_rate)
            if is_mortal and RenewalArrivals(counts.interval).has_long_tail(integrands.horizon[0]):
                return _HeavyTailIntegrals(integrands, counts)
        return AgeIntegrals(integrands)
