"""A model's laws, and how far in shocks and in age a unit can get."""

import copy
import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.arrivals import RenewalArrivals
from solvers.laws.damage import Damage
from solvers.laws.shocks import Shocks
from solvers.laws.steady_damage import accumulate
from solvers.laws.strength import BaseStrength, Strength, falling_curve
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import CONVOLUTION_NOISE

MOST_SHOCKS = 10**7
"""The longest life that is followed. One shock more or less then moves a rate by under 1e-7."""
MOST_UNEQUAL_SHOCKS = 2000
"""The same where each shock has its own law, so that each needs a convolution of its own."""
MOST_LISTED_COUNTS = 160
"""Up to here every shock count has its own row. Blocks of five rows would save little."""
# Sums over shocks stop where fewer units survive: 1e-4 of a rate even if a failure costs 1e6.
_NEGLIGIBLE_SURVIVAL = 1e-10
# A life that has not ended at this multiple of its last shock's usual age is taken as unbounded.
# A tail of t**-1.3 needs nearly all of it to leave less than the laws' noise in the mean.
_FARTHEST_HORIZON = 1e40
# A strength that only tends to 0 has settled at this share of its start, short of underflow.
_LEAST_STRENGTH_SHARE = 1e-200
# Sums of ages miss the settled age by a few ulps, and must still see the final strength.
_AGE_ROUNDING = 1e-13


class Horizon(NamedTuple):
    """An age past which nothing new happens."""

    age: float
    all_failed: bool


class DamageProcess:
    """Shocks, damage and a strength that never rises."""

    def __init__(self, shocks: Shocks, damage: Damage, strength: Strength) -> None:
        curve = falling_curve(strength)
        self.arrivals = shocks.arrivals()
        self.renewal = self.arrivals if isinstance(self.arrivals, RenewalArrivals) else None
        self.damage = accumulate(damage, float(curve.at(np.zeros(1))[0]))
        self._set_strength(curve)

    def with_strength(self, strength: BaseStrength) -> Self:
        """The process under a strength that starts no higher. It shares the tables of the laws."""
        other = copy.copy(self)
        vars(other).pop("horizon", None)
        other._set_strength(strength)
        return other

    def _set_strength(self, strength: BaseStrength) -> None:
        self.curve = strength
        self.initial_strength, self.final_strength = strength.at(np.array([0, np.inf])).tolist()
        least = max(self.final_strength, _LEAST_STRENGTH_SHARE * self.initial_strength)
        self.settled_age = float(self.age_at(np.array([least]))[0])
        """The age after which strength no longer changes."""
        self.max_count, self.survives_all_shocks = self._find_max_count()
        """No unit survives this shock or, if some survive all, later shocks do no damage."""

    def strength(self, ages: Floats) -> Floats:
        is_settled = ages >= self.settled_age * (1 - _AGE_ROUNDING)
        return np.where(is_settled, self.final_strength, self.curve.at(ages))

    def age_at(self, levels: Floats) -> Floats:
        """The first age at which strength is at most each level."""
        return self.curve.age_at(levels)

    def prob_below_strength(self, counts: Ints, ages: Floats, refinement_level: int) -> Floats:
        """[count, age]: G_j(K(t))."""
        if self.settled_age == 0:
            level = np.array([self.final_strength])
            return self.damage.below(counts, level, refinement_level).repeat(ages.size, 1)
        return self.damage.below(counts, self.strength(ages), refinement_level)

    @cached_property
    def horizon(self) -> Horizon:
        """The first age, in ever longer steps, at which a bound on survival is negligible.

        A survivor has either had fewer than j shocks, or withstood j. So for every j,
        S(t) <= 1 - A_j(t) + G_j(K(t)).
        """
        counts = np.unique(np.geomspace(1, self.max_count, 24).round()).astype(np.int64)
        scale = self.arrivals.typical(self.max_count)
        age, ratio = min(scale, self.settled_age or scale) / 4, 1.5
        while age < _FARTHEST_HORIZON * scale:
            ages = age * ratio ** np.arange(1, 7)
            below = self.prob_below_strength(np.append(0, counts), ages, 0)
            bounds = self.arrivals.prob_fewer_than(counts, ages, 0) + below[1:]
            survival = np.minimum(below[0], bounds.min(0))
            # A renewal process knows its own mean; others are followed until t * S(t) is nothing.
            weight = 1 if self.renewal else np.maximum(ages / scale, 1)
            (ended,) = np.nonzero(survival * weight < CONVOLUTION_NOISE)
            if ended.size:
                zero_age = self.settled_age if self.final_strength == 0 else math.inf
                return Horizon(min(float(ages[ended[0]]), zero_age), all_failed=True)
            age, ratio = float(ages[-1]), min(1.3 * ratio, 8)
        return Horizon(age, all_failed=False)

    def _find_max_count(self) -> tuple[int, bool]:
        """The first count, in ever longer steps, that a negligible share of units survives.

        To survive shock j, a unit either met it early or withstood it at a later strength. So for
        every t, the probability is at most A_j(t) + G_j(K(t)).
        """
        ages = self._ages_of_falling_strength()
        distinct = self.damage.sums.distinct
        counts = np.arange(1, 9)
        while True:
            bounds = self.prob_below_strength(counts, ages, 0)
            if ages.size > 1:
                bounds += 1 - self.arrivals.prob_fewer_than(counts, ages, 0)
            (ended,) = np.nonzero(bounds.min(axis=1) < _NEGLIGIBLE_SURVIVAL)
            if ended.size:
                return int(counts[ended[0]]), False
            last = int(counts[-1])
            if self.damage.is_spent(last):
                return last, True
            if last > MOST_SHOCKS or min(last, distinct) > MOST_UNEQUAL_SHOCKS:
                message = (
                    f"A unit can survive over {last:,} shocks; the analytic method follows "
                    f"{MOST_SHOCKS:,}, or {MOST_UNEQUAL_SHOCKS:,} if their damages differ."
                )
                raise UnsupportedError(message, ("model", "damage"))
            # Overshooting is dear while each count needs a row or a convolution of its own.
            ratio = 1.1 if last < MOST_LISTED_COUNTS or distinct > last else 1.4
            counts = np.unique(np.ceil(last * ratio ** np.arange(1, 9))).astype(np.int64)

    def _ages_of_falling_strength(self) -> Floats:
        """Ages that trace the strength from its first value to its last."""
        if self.settled_age == 0:
            return np.zeros(1)
        shares = np.concatenate(
            [np.linspace(1, 0.1, 10), 0.05 * 0.4 ** np.arange(8.0), [1e-7, 1e-12]]
        )
        fall = self.initial_strength - self.final_strength
        return np.minimum(self.age_at(self.final_strength + fall * shares), self.settled_age)
