"""The rest of the cycle of units under shocks that are known by their age alone.

If a new unit's cycle brings A(t) by the age t, and has not ended by then with probability S(t),
then a unit in service at the age a brings (A(t) − A(a)) / S(a) from now until t.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solvers.core.policy import Policy
from solvers.core.remaining import PointMasses, RemainingCycle, refuse_forecast
from solvers.core.unit import Unit
from solvers.engines.forecast.tabulation import knots_until, tabulate
from solvers.laws.shocks import RenewalShocks, Shocks
from solvers.numerics.arrays import Floats

# A is tabulated a little more closely than the solvers find it, at as many ages as they can afford.
_TOLERANCE, _MOST_AGES, _MOST_KNOTS = 3e-6, 1200, 100
# Dividing by a smaller S(a) would blow that tolerance up past the 0.1% that a forecast promises.
_LEAST_SURVIVAL = 1e-3


def check_fleet(shocks: Shocks, policy: Policy, units: Sequence[Unit]) -> None:
    """Refuse the fleets for which the formula does not hold, or A has too many steps."""
    aged = [unit for unit in units if unit.age]
    refuse_forecast(any(unit != Unit(age=unit.age) for unit in aged), "a unit's shocks or damage")
    refuse_forecast(aged and (policy.N or policy.Z), "units in service under N or Z")
    is_regular = isinstance(shocks, RenewalShocks) and shocks.interval.atoms()[0].size > 0
    refuse_forecast(is_regular, "shocks at set intervals")


class TabulatedCycle(RemainingCycle):
    has_coarse = True

    def __init__(
        self,
        by_age: Sequence[Callable[[Floats], Floats]],
        knots: Floats,
        last_age: float,
        at_last_age: Floats,
        units: Sequence[Unit],
    ) -> None:
        """Each of `by_age` gives A as [amount, age], and the most accurate is first.

        A unit that reaches the last age brings `at_last_age` [amount].
        """
        self.last_age, self.knots, self._at_last_age = last_age, knots, at_last_age
        ages = knots_until(last_age, knots[:: knots.size // _MOST_KNOTS + 1])
        curves = [
            tabulate(partial(_from_zero, each), ages, _TOLERANCE, _MOST_AGES) for each in by_age
        ]
        self._curves = curves[0][0], curves[-1][1]
        oldest = np.array([max((unit.age for unit in units), default=0.0)])
        refuse_forecast(self._survival(oldest)[0] < _LEAST_SURVIVAL, "so old a unit")

    def continuous(self, ages: Floats, later: Floats, coarse: bool) -> Floats:
        curve = self._curves[coarse]
        gained = curve.at(later) - curve.at(ages)[:, :, None]
        return gained / self._survival(ages, coarse)[:, None]

    def point_masses(self, ages: Floats, counts: Floats) -> PointMasses:
        reaching = counts * self._survival(np.array([self.last_age])) / self._survival(ages)
        return PointMasses(self.last_age - ages, np.outer(self._at_last_age, reaching))

    def _survival(self, ages: Floats, coarse: bool = False) -> Floats:
        return np.asarray(np.maximum(1 - self._curves[coarse].at(ages)[:2].sum(axis=0), 0))


def _from_zero(by_age: Callable[[Floats], Floats], ages: Floats) -> Floats:
    amounts = np.zeros((3, ages.size))
    order = np.flatnonzero(ages)[np.argsort(ages[ages > 0])]
    amounts[:, order] = by_age(ages[order])
    return amounts
