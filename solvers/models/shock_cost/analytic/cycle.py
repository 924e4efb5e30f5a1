"""The shock cost model's cycle, worked out at two finenesses whose difference is the error."""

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
_ROUNDING = 1e-10


class _HeavyTailLedger(AgeIntegrals):
    """Intervals too rare to tabulate still count in the mean life, so sum whole intervals."""

    def __init__(self, unit: CostIntegrands, counts: RenewalCounts) -> None:
        super().__init__(unit)
        self._whole = IntervalIntegrals(unit, counts.interval)

    def endless(self) -> Floats:
        return self._whole.endless()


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
        self._tally = cache(
            lambda refinement_level: CountExpectations(
                counts_of(shocks, refinement_level), survival_of(failure, refinement_level), costs
            )
        )
        self._ledger = cache(self._open_ledger)

    def grid_points(self) -> Floats:
        return self._ledger(_FINE, self._discount_rate).unit.mesh[1:]

    def jumps(self) -> Floats:
        return self._ledger(_FINE, self._discount_rate).unit.jumps

    def cycles(self, ages: Floats) -> Cycles:
        cost, length, failure = self._price(ages, _FINE, self._discount_rate)
        if self.discounted and self.can_fail:
            failure = self._price(ages, _FINE, 0.0)[2]
        return Cycles(cost, length, failure)

    def limiting_rate(self) -> float:
        return self._ledger(_FINE, self._discount_rate).tail.rate

    def undiscounted(self, age: float) -> tuple[float, float]:
        cost, length, _ = self._price(np.array([age]), _FINE, 0.0)
        return float(cost[0]), float(length[0])

    def error(self, age: float, rate: float) -> float:
        if not math.isfinite(rate):
            return 0.0
        fine, coarse = (self._ledger(each, self._discount_rate) for each in (_FINE, _COARSE))
        cost, length, _ = self._price(np.array([age]), _COARSE, self._discount_rate)
        check = coarse.tail.rate if math.isinf(length[0]) else float(cost[0] / length[0])
        counts = fine.unit.tally.counts
        error_bound = _ROUNDING + counts.resolution + counts.error_bound(age)
        if fine.unit.jumps.size:
            # The sliver of age just before a jump is priced as if it came after.
            error_bound += 4 * GAP
        if fine.unit.wait is not None and self._lifetime is not None:
            # So is a wait that starts in the sliver before a lifetime ends.
            ends, shares = self._lifetime.atoms()
            error_bound += 4 * GAP * float(ends @ shares) / fine.unit.wait.expectation()
        if math.isinf(age):
            error_bound += fine.tail.error_bound
        change = abs(rate - check) if math.isfinite(check) else abs(rate)
        return 2 * change + error_bound * abs(rate)

    def _price(
        self, ages: Floats, refinement_level: int, discount_rate: float
    ) -> tuple[Floats, Floats, Floats]:
        length, upkeep, failure = self._ledger(refinement_level, discount_rate).totals(ages)
        failure = np.clip(failure, 0, 1)
        # Discounted, the endings of a cycle sum to 1 less the discount rate times its length.
        planned = 1 - failure - (discount_rate * length if discount_rate else 0)
        planned = np.where(np.isinf(ages), 0, np.maximum(planned, 0))
        replacing = self._costs.preventive * planned + self._costs.failure_cost() * failure
        return upkeep + replacing, length, failure

    def _open_ledger(self, refinement_level: int, discount_rate: float) -> CycleIntegrals:
        tally = self._tally(refinement_level)
        counts = tally.counts
        wait = (
            counts.interval if self.starts_at_zero and isinstance(counts, RenewalCounts) else None
        )
        unit = CostIntegrands(tally, self._costs, self._lifetime, discount_rate, wait)
        if isinstance(counts, PoissonCounts) and self.starts_at_zero:
            return PoissonIntegrals(unit, counts)
        if isinstance(counts, RenewalCounts):
            if self.starts_at_zero:
                return IntervalIntegrals(unit, counts.interval)
            is_mortal = not (unit.tally.survival.lasting or discount_rate)
            if is_mortal and RenewalArrivals(counts.interval).has_long_tail(unit.horizon[0]):
                return _HeavyTailLedger(unit, counts)
        return AgeIntegrals(unit)
