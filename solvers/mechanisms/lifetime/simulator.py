"""Units that work until they fail or reach the age T: the part that the one-limit models share."""

import math
from collections.abc import Callable

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import Point
from solvers.core.simulator import AT_AGE, FAILURE, Outcomes, Paths, Totals, discounted_time
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Bools, Floats, Ints


class Lives(Paths):
    """Ages at failure, and what the replacement costs. A life of exactly T ends in failure."""

    def __init__(self, lives: Floats, preventive: float, failure: float, discount: float) -> None:
        self.size = lives.size
        self._lives = lives
        self._preventive, self._failure, self._discount = preventive, failure, discount

    def outcomes(self, point: Point) -> Outcomes:
        failed, ends = self._lives <= point.T, np.minimum(self._lives, point.T)
        cost = np.where(failed, self._failure, self._preventive)
        length = discounted_time(ends, self._discount)
        return Outcomes(cost * worth(ends, self._discount), length, endings(failed), cost, ends)

    def totals(self, grid: Grid) -> Totals:
        ages, discount = grid.T, self._discount
        failed = Tally(self._lives, ages)
        failures = failed.count()
        working = self.size - failures
        cost = self._failure * failed.sum(worth(self._lives, discount))
        cost += self._preventive * times(working, worth(ages, discount))
        length = failed.sum(discounted_time(self._lives, discount))
        length += times(working, discounted_time(ages, discount))
        return totals_by_age(cost, length, failures)


class Tally:
    """Sums over the events that have happened by each of some rising ages."""

    def __init__(self, events: Floats, ages: Floats) -> None:
        self._first, self._size = ages.searchsorted(events), ages.size

    def sum(self, amounts: Floats | None) -> Floats:
        added = np.bincount(self._first, amounts, self._size)[: self._size]
        return np.cumsum(added, dtype=np.float64)

    def count(self) -> Floats:
        return self.sum(None)


def worth(ages: Floats, discount: float) -> Floats:
    """What a payment of 1 at each age is worth at age 0."""
    return np.exp(-discount * ages) if discount else np.ones_like(ages)


def times(counts: Floats, amounts: Floats) -> Floats:
    """The product, where none of an unbounded amount is 0."""
    return np.where(counts == 0, 0.0, counts * amounts)


def endings(failed: Bools) -> Ints:
    return np.where(failed, FAILURE, AT_AGE)


def totals_by_age(cost: Floats, length: Floats, failures: Floats) -> Totals:
    return Totals(cost[:, None, None], length[:, None, None], failures[:, None, None])


def typical_value(law: BaseDistribution) -> float:
    """The median of the values above 0."""
    return float(law.isf(law.sf(np.zeros(1)) / 2)[0])


def tail_power(cumulative_hazard: Callable[[Floats], Floats], typical: float) -> float:
    """The power of age at which survival ends up falling; huge or infinite for a light tail."""
    near, far = cumulative_hazard(typical * np.array([1e30, 1e31]))
    return round(float(far - near) / math.log(10), 9) if far < math.inf else math.inf


def positive_atoms(law: BaseDistribution) -> Floats:
    values = law.atoms()[0]
    return values[values > 0]
