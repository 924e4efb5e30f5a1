"""How a minimally repaired unit fails, and how long it spends in repair.

Failures come at the lifetime's hazard h, with integral H, and each is catastrophic with
probability p. So the unit reaches age t with probability e^(−pH), and all that it meets on the way
has the form ∫e^(kH)dH = H·exprel(kH), which is accurate on both sides of k = 0.
"""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from solvers.laws.distributions.base import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.histogram import total_of
from solvers.numerics.quadrature import fill_geometrically

LARGEST = 1e300
"""The last age or level that is used, with room left to multiply it."""
# Just past minus the logarithm of the least positive float.
_UNDERFLOW = 750.0
# Below this H, e^(−pH) is 1 to within `FORMULA_ROUNDING`, so one panel will do.
_LEAST_LEVEL = 1e-12
# The ratio of H across a panel, before any halving.
_LEVEL_RATIO = 1.5


def times(factor: float, amounts: Floats) -> Floats:
    """The product, where none of an unbounded amount is 0."""
    return factor * amounts if factor else np.zeros_like(amounts)


def weighted_count(exponent: Floats | float, levels: Floats) -> Floats:
    """∫e^(exponent·H)dH from 0 to each level of the cumulative hazard."""
    if not np.count_nonzero(exponent):
        return levels
    x = total_of(exponent, levels)
    return np.where(np.abs(x) < 1, levels * special.exprel(x), np.expm1(x) / exponent)


@dataclass(frozen=True)
class RepairProcess:
    """Repair j lasts repair_time/ratio^(j − 1) on average. A level is a value of H."""

    lifetime: BaseDistribution
    catastrophic: float
    repair_time: float
    ratio: float

    @property
    def time_per_failure(self) -> float:
        """The mean repair time that the first failure brings."""
        return (1 - self.catastrophic) * self.repair_time

    @property
    def growth(self) -> float:
        """For a unit in service, the mean time of the next repair grows as e^(this·H)."""
        return (1 - self.catastrophic) * (1 - self.ratio) / self.ratio

    @cached_property
    def net_growth(self) -> float:
        """`growth` less the catastrophes: (1 − p)/a − 1. Below 0, total repair time is bounded."""
        gap = math.fsum([1, -self.catastrophic, -self.ratio])
        # 0.9 and 0.1 are meant to sum to 1, although as floats they do not.
        rounding = min(sys.float_info.epsilon, 1e-9 * min(self.catastrophic, self.ratio))
        return 0.0 if abs(gap) <= rounding else gap / self.ratio

    @property
    def stalls(self) -> bool:
        """Whether a unit that is left alone spends an unbounded mean time in repair."""
        return self.time_per_failure > 0 and self.net_growth >= 0

    def survival(self, levels: Floats) -> Floats:
        """e^(−pH): the probability of no catastrophic failure."""
        return np.exp(-times(self.catastrophic, levels))

    def failures(self, levels: Floats) -> Floats:
        """The mean number of failures of either type."""
        return weighted_count(-self.catastrophic, levels)

    def time_in_repair(self, levels: Floats) -> Floats:
        """The mean time spent in repair: time_per_failure·∫e^(net_growth·H)dH."""
        return times(self.time_per_failure, weighted_count(self.net_growth, levels))

    @cached_property
    def edges(self) -> Floats:
        """Ages from 0, close in both age and H, until no unit is left or floats run out."""
        p = self.catastrophic
        top = min(_UNDERFLOW / p, LARGEST) if p else 1 / _LEAST_LEVEL
        steps = (math.log(top) - math.log(_LEAST_LEVEL)) / math.log(_LEVEL_RATIO)
        levels = np.geomspace(_LEAST_LEVEL, top, math.ceil(steps))
        ages = np.append(self.lifetime.inverse_cumulative_hazard(levels), self.lifetime.knots())
        return fill_geometrically(np.unique(np.fmin(ages[(ages == 0) | (ages > 1e-300)], LARGEST)))

    def final_hazard(self) -> float:
        return float(self.lifetime.hazard(np.array([np.inf]))[0])

    def final_repair_load(self) -> float:
        """The limit, with age, of time in repair per unit of operating time."""
        if self.time_per_failure == 0 or self.growth < 0:
            return 0.0
        if self.growth == 0:
            return self.time_per_failure * self.final_hazard()
        if (tail := self.lifetime.power_tail()) is None:
            return math.inf
        power, log_weight = tail
        if math.isclose(power * self.growth, 1, rel_tol=1e-12):
            return self.time_per_failure * power * math.exp(-self.growth * log_weight)
        return math.inf if power * self.growth > 1 else 0.0
