"""The remaining life of a unit whose wear was last seen at some age."""

import numpy as np

from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.laws.strength import BaseStrength
from solvers.mechanisms.inspected_wear.analytic.processes import IndependentIncrements
from solvers.mechanisms.inspected_wear.terms import last_seen
from solvers.numerics.arrays import Floats


class WearSurvival:
    """With the wear x seen at the age a, the unit works at the age t with the probability
    P(X(t) − X(a) < K(t) − x). That is divided by its value now, since the unit still works."""

    def __init__(
        self,
        process: IndependentIncrements,
        strength: BaseStrength,
        unit: Unit,
        refinement_level: int,
    ) -> None:
        self._process, self._strength, self._level = process, strength, refinement_level
        self._age, (seen, self._wear) = unit.age, last_seen(unit)
        self._clock_then = process.clock(np.array([seen]))
        self._now = float(self._works_at(np.array([unit.age]))[0])
        if not self._now > 1e4 * process.noise:
            message = (
                f"By this model it is all but impossible for the unit to work at the age "
                f"{unit.age:g}. Check the state and the model's units."
            )
            raise UnsupportedError(message, ("unit", "age"))
        self.error_bound = max(process.noise / self._now, 1e-13)
        self.least = 10 * self.error_bound

    def at(self, spans: Floats) -> Floats:
        return np.minimum(self._works_at(self._age + spans) / self._now, 1)

    def jumps(self) -> Floats:
        atoms = self._process.atoms()
        levels = self._wear + (np.zeros(1) if atoms is None else atoms)
        ages = np.append(self._strength.age_at(levels), self._strength.breakpoints())
        return np.unique(ages[np.isfinite(ages)]) - self._age

    def _works_at(self, ages: Floats) -> Floats:
        gains = np.maximum(self._process.clock(ages) - self._clock_then, 0)
        room = np.maximum(self._strength.at(ages) - self._wear, 0)
        return self._process.below_each(np.minimum(gains, 1e290), room, self._level)
