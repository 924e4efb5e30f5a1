"""Age replacement in which replacements take time.

Let d be a downtime's mean, discounted to its start, and c the price of its replacement with
`cost_per_time`·d added. With P and Q the present values of 1 paid at a preventive replacement and
at a failure, and U the discounted time in service,

    rate(T) = (c_p·P + c_f·Q) / (U + d_p·P + d_f·Q).

That length can fall as T rises, which the search does not allow for. So it is given the same rate
as (rate·U) / U.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.downtime import Downtime
from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.laws.discounting import discounted_mean
from solvers.laws.distributions import BaseDistribution
from solvers.models.age_replacement.analytic.cycle import (
    CHECK_ORDER,
    AgeCycle,
    CycleParts,
    DiscountedAgeCycle,
)
from solvers.numerics.arrays import Floats

if TYPE_CHECKING:
    from solvers.models.age_replacement.model import AgeCosts

# The relative error of the quadrature that discounts a downtime.
_DOWNTIME_ERROR = 1e-9


class DowntimeCycle(SingleLimitCycle):
    # Even with no discounting, the cycle to report is not the one that `cycles` gives.
    discounted = True

    def __init__(
        self, life: BaseDistribution, costs: "AgeCosts", downtime: Downtime, discount: float
    ) -> None:
        self._life, self._discount, self._plain = life, discount, AgeCycle(life, costs)
        self._instant = DiscountedAgeCycle(life, costs, discount) if discount else self._plain
        laws, prices = (downtime.law(False), downtime.law(True)), (costs.preventive, costs.failure)
        # Each of these is [preventive or failure].
        self._stops = np.array([discounted_mean(law, discount) for law in laws])
        self._mean_stops = np.array([law.expectation() for law in laws])
        self._prices = prices + downtime.cost_per_time * self._stops
        self._mean_prices = prices + downtime.cost_per_time * self._mean_stops

    def grid_points(self) -> Floats:
        return self._plain.grid_points()

    def jumps(self) -> Floats:
        return self._plain.jumps()

    def cycles(self, ages: Floats) -> Cycles:
        parts = self._instant.parts(ages)
        rate, length = self._rate_and_length(parts)
        # What each replacement costs beyond the running cost of the time that it takes.
        planned, forced = self._prices[:, None] - self._stops[:, None] * rate
        excess = (forced - planned) * self._life.hazard(ages) - self._discount * planned - rate
        marginal = rate + excess * parts.uptime / length
        return Cycles(rate * parts.uptime, parts.uptime, parts.failed, marginal)

    def error(self, age: float, rate: float) -> float:
        error = super().error(age, rate)
        if self._discount:
            check = self._rate_and_length(self._instant.parts(np.array([age]), CHECK_ORDER))[0]
            error += abs(check.item() - rate) + _DOWNTIME_ERROR * rate
        return error

    def undiscounted(self, age: float) -> tuple[float, float]:
        planned, forced, uptime, _ = self._plain.parts(np.array([age]))
        endings = np.append(planned, forced)
        return float(self._mean_prices @ endings), uptime.item() + float(self._mean_stops @ endings)

    def availability(self, age: float) -> float:
        uptime = self._life.limited_mean(np.array([age])).item()
        return float(uptime / self.undiscounted(age)[1]) if uptime < math.inf else 1.0

    def _rate_and_length(self, parts: CycleParts) -> tuple[Floats, Floats]:
        endings = np.array([parts.planned, parts.forced])
        length = parts.uptime + self._stops @ endings
        return self._prices @ endings / length, length
