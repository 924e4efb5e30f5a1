"""A unit in service whose failures come at a lifetime's hazard, of which a share p is fatal.

With H the cumulative hazard, a unit of age a lasts to the age t with probability
exp(−p·[H(t) − H(a)]), and on the way meets (1 − that)/p failures, fatal or repaired.
"""

import numpy as np

from solvers.core.model import ReplacementModel
from solvers.core.policy import Ending
from solvers.core.remaining import PointMasses, RemainingCycle
from solvers.laws.discounting import discounted_time
from solvers.laws.distributions import BaseDistribution
from solvers.mechanisms.lifetime.state import ROUNDING, hazard_outlived
from solvers.numerics.arrays import Floats

# Normal scores of the quantiles that bound the panels of an integral over the remaining life.
_PANEL_SCORES = np.arange(-6.0, 7, 2)
_LARGEST_EXPONENT = 700


class LifetimeSurvival:
    """The remaining life. The formula holds however unlikely the age is."""

    least = 1e-30

    def __init__(self, lifetime: BaseDistribution, age: float, fatal_share: float = 1.0) -> None:
        self._lifetime, self._share, self._age = lifetime, fatal_share, age
        self._outlived = hazard_outlived(lifetime, age)
        self.error_bound = ROUNDING * (1 + self._outlived)

    def at(self, spans: Floats) -> Floats:
        added = self._lifetime.cumulative_hazard(self._age + spans) - self._outlived
        return np.exp(-self._share * np.maximum(added, 0))

    def jumps(self) -> Floats:
        leaves = [leaf for _, leaf in self._lifetime.components()]
        quantiles = [leaf.quantiles(_PANEL_SCORES) for leaf in leaves]
        atoms, ends = self._lifetime.atoms()[0], self._lifetime.breakpoints()
        return np.asarray(np.concatenate([atoms, *quantiles, ends]) - self._age)


class LifetimeRemainingCycle(RemainingCycle):
    """The rest of the cycle under an age limit. Only a lifetime with p = 1 may have atoms."""

    def __init__(
        self,
        model: ReplacementModel,
        lifetime: BaseDistribution,
        age_limit: float,
        last_age: float,
        fatal_share: float = 1.0,
        repair_cost: float = 0.0,
    ) -> None:
        self._lifetime, self._share, self._limit = lifetime, fatal_share, age_limit
        self._preventive = model.replacement_cost(Ending.T)
        self._failure, self._repair = model.replacement_cost(Ending.failure), repair_cost
        self.last_age, self.knots = min(age_limit, last_age), lifetime.knots()
        self.reward_rate = model.reward_rate()
        self._atoms, self._masses = lifetime.atoms()

    def continuous(self, ages: Floats, later: Floats, coarse: bool) -> Floats:
        if self._masses.sum() > 1 - 10 * ROUNDING:
            return np.zeros((3, *later.shape))
        so_far = self._outlived(ages)[:, None]
        gained = np.maximum(self._lifetime.cumulative_hazard(later) - so_far, 0)
        # The failures of either kind, (1 − e^(−p·gained))/p, have the form of a discounted time.
        events = discounted_time(gained, self._share)
        if self._atoms.size:
            tails = np.append(self._masses[::-1].cumsum()[::-1], 0)
            start, stop = (tails[self._atoms.searchsorted(x, "right")] for x in (ages, later))
            start[ages == 0] = tails[0]
            events -= (start[:, None] - stop) * np.exp(np.minimum(so_far, _LARGEST_EXPONENT))
        price = self._share * self._failure + (1 - self._share) * self._repair
        return np.multiply.outer([0, self._share, price], events)

    def point_masses(self, ages: Floats, counts: Floats) -> PointMasses:
        so_far = self._outlived(ages)
        to_come = (self._atoms > ages[:, None]) | (ages[:, None] == 0)
        unit, atom = np.nonzero(to_come & (self._atoms <= self.last_age))
        failures = counts[unit] * self._masses[atom] * np.exp(so_far[unit])
        gained = self._lifetime.cumulative_hazard(np.array([self.last_age])) - so_far
        planned = counts * np.exp(-self._share * gained)
        amounts = (
            np.outer([0, 1, self._failure], failures),
            np.outer([1, 0, self._preventive], planned),
        )
        times = np.append(self._atoms[atom] - ages[unit], self._limit - ages)
        return PointMasses(times, np.hstack(amounts))

    def _outlived(self, ages: Floats) -> Floats:
        """The hazard that each unit has come through. A new one may yet be dead on arrival."""
        return np.where(ages > 0, self._lifetime.cumulative_hazard(ages), 0)
