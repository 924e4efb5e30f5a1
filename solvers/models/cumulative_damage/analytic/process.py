"""A model's laws, and how far in shocks and in age a unit can get."""

import math
from functools import cached_property

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.arrivals import RenewalArrivals
from solvers.laws.damage import Damage
from solvers.laws.increments import NOISE
from solvers.laws.shocks import Shocks
from solvers.laws.steady_damage import accumulate
from solvers.laws.strength import BaseStrength
from solvers.numerics.arrays import Floats, Ints

MOST_SHOCKS = 10**7
MOST_UNEQUAL_SHOCKS = 2000
_NEGLIGIBLE = 1e-10
_FARTHEST = 1e40  # times the age of the last shock that matters


class DamageProcess:
    """Shocks, damage and a strength that never rises."""

    def __init__(self, shocks: Shocks, damage: Damage, strength: BaseStrength) -> None:
        self._laws = shocks, damage
        self.curve = strength
        self.initial, self.final = strength.at(np.array([0, np.inf])).tolist()
        self.settled_age = float(self.age_at(np.array([max(self.final, 1e-200 * self.initial)]))[0])
        """The age after which strength no longer changes."""
        self.arrivals = shocks.arrivals()
        self.renewal = self.arrivals if isinstance(self.arrivals, RenewalArrivals) else None
        self.damage = accumulate(damage, self.initial)
        self.last_count, self.is_endless = self._find_last_count()
        """No unit survives this shock or, if endless, later shocks do no damage."""

    def with_strength(self, strength: BaseStrength) -> "DamageProcess":
        return DamageProcess(*self._laws, strength)

    def strength(self, ages: Floats) -> Floats:
        return np.where(ages >= self.settled_age * (1 - 1e-13), self.final, self.curve.at(ages))

    def age_at(self, levels: Floats) -> Floats:
        return self.curve.age_at(levels)

    def holding(self, counts: Ints, ages: Floats, refinement_level: int) -> Floats:
        """The table [count, age] of the probability that damage is below the strength."""
        if self.settled_age == 0:
            return self.damage.below(counts, np.array([self.final]), refinement_level).repeat(
                ages.size, 1
            )
        return self.damage.below(counts, self.strength(ages), refinement_level)

    @cached_property
    def last_age(self) -> tuple[float, bool]:
        """An age past which nothing new happens, and whether every unit has failed by then."""
        counts = np.unique(np.geomspace(1, self.last_count, 24).round()).astype(np.int64)
        scale = self.arrivals.typical(self.last_count)
        age, ratio = min(scale, self.settled_age or scale) / 4, 1.5
        while age < _FARTHEST * scale:
            ages = age * ratio ** np.arange(1, 7)
            # A survivor has either had fewer than j shocks, or withstood j.
            holding = self.holding(np.append(0, counts), ages, 0)
            alive = np.minimum(
                holding[0], (self.arrivals.prob_fewer_than(counts, ages, 0) + holding[1:]).min(0)
            )
            # A renewal process prices its own tail; others must be followed until it is nothing.
            weight = 1 if self.renewal else np.maximum(ages / scale, 1)
            (gone,) = np.nonzero(alive * weight < NOISE)
            if gone.size:
                zero_age = self.settled_age if self.final == 0 else math.inf
                return min(float(ages[gone[0]]), zero_age), True
            age, ratio = float(ages[-1]), min(1.3 * ratio, 8)
        return age, False

    def _find_last_count(self) -> tuple[int, bool]:
        ages = self._falling_ages()
        distinct = self.damage.sums.distinct
        counts = np.arange(1, 9)
        while True:
            # To survive shock j, a unit either met it early or withstood it at a later strength.
            alive = self.holding(counts, ages, 0)
            if ages.size > 1:
                alive += 1 - self.arrivals.prob_fewer_than(counts, ages, 0)
            (gone,) = np.nonzero(alive.min(axis=1) < _NEGLIGIBLE)
            if gone.size:
                return int(counts[gone[0]]), False
            last = int(counts[-1])
            if self.damage.is_spent(last):
                return last, True
            if last > MOST_SHOCKS or min(last, distinct) > MOST_UNEQUAL_SHOCKS:
                message = (
                    f"A unit can survive over {last:,} shocks; the analytic method follows "
                    f"{MOST_SHOCKS:,}, or {MOST_UNEQUAL_SHOCKS:,} if their damages differ."
                )
                raise UnsupportedError(message, ("model", "damage"))
            ratio = 1.1 if last < 160 or distinct > last else 1.4
            counts = np.unique(np.ceil(last * ratio ** np.arange(1, 9))).astype(np.int64)

    def _falling_ages(self) -> Floats:
        """Ages that trace the strength from its first value to its last."""
        if self.settled_age == 0:
            return np.zeros(1)
        shares = np.concatenate(
            [np.linspace(1, 0.1, 10), 0.05 * 0.4 ** np.arange(8.0), [1e-7, 1e-12]]
        )
        ages = self.age_at(self.final + (self.initial - self.final) * shares)
        return np.minimum(ages, self.settled_age)
