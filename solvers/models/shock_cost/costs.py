"""What shocks, running and replacement cost."""

from typing import Annotated

import numpy as np
from pydantic import Field

from solvers.laws.table import AgeTable
from solvers.numerics.arrays import Floats, Ints
from solvers.schema import Frozen, NonNegative, Positive

ByShock = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=10_000)]


class ShockCosts(Frozen):
    """The costs of replacing a unit, repairing it after shocks, and running it."""

    preventive: Positive
    """The cost of replacing a unit that still works."""
    failure: NonNegative | None = None
    """The whole cost of a failure, with the replacement; `preventive` if left out."""
    repair: NonNegative | ByShock = 0.0
    """The cost of repairing a shock, or a list for shocks 1, 2, … whose last entry repeats."""
    repair_increase: NonNegative = 0.0
    """Shock i costs i times this, on top of `repair`."""
    running: NonNegative | ByShock | AgeTable = 0.0
    """The cost per unit time of running: a number, a table over age, or a list for after
    0, 1, 2, … shocks whose last entry repeats."""
    running_increase: NonNegative | AgeTable = 0.0
    """What each shock so far adds to the cost per unit time: a number, or a table over age."""

    def failure_cost(self) -> float:
        return self.preventive if self.failure is None else self.failure

    def repair_cost(self, shocks: Ints) -> Floats:
        """The cost of repairing each of these shocks, counted from 1."""
        return _listed(self.repair, shocks - 1) + self.repair_increase * shocks

    def running_rate(self, shocks: Ints, ages: Floats) -> Floats:
        """The cost per unit time after so many shocks, at these ages."""
        base = self.running_by_shock(shocks) * self.running_by_age(ages)
        return base + shocks * self.increase_by_age(ages)

    def running_by_shock(self, shocks: Ints) -> Floats:
        """The factor of `running` that depends on the number of shocks."""
        return _listed(1.0 if isinstance(self.running, AgeTable) else self.running, shocks)

    def running_by_age(self, ages: Floats) -> Floats:
        """The factor of `running` that depends on age."""
        return _tabled(self.running if isinstance(self.running, AgeTable) else 1.0, ages)

    def increase_by_age(self, ages: Floats) -> Floats:
        return _tabled(self.running_increase, ages)

    def listed_shocks(self) -> int:
        """The count from which both costs are linear in the number of shocks."""
        lists = [each for each in (self.repair, self.running) if isinstance(each, tuple)]
        return max(map(len, lists), default=0)

    def breakpoints(self) -> Floats:
        """The ages at which the running cost has a corner."""
        terms = (self.running, self.running_increase)
        corners = [each.breakpoints() for each in terms if isinstance(each, AgeTable)]
        return np.unique(np.concatenate([np.empty(0), *corners]))


def _listed(values: float | tuple[float, ...], places: Ints) -> Floats:
    return np.asarray(np.take(np.atleast_1d(values), places, mode="clip"), dtype=np.float64)


def _tabled(values: float | AgeTable, ages: Floats) -> Floats:
    return values.at(ages) if isinstance(values, AgeTable) else np.full(np.shape(ages), values)
