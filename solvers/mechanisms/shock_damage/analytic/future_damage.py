"""What damage and survival say of a unit's count of shocks, and how many more it can bear.

Strength never rises here, so a unit has survived exactly if its damage now is below its strength
now. The order and the times of its shocks do not matter.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.laws.accumulation import NEVER_REPEATS
from solvers.laws.damage import CommonFactor, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.strength import BrownianStrength, RandomScaleStrength
from solvers.mechanisms.shock_damage.analytic.common_totals import CommonTotals
from solvers.mechanisms.shock_damage.analytic.partial_sums import CountLikelihood, PartialSums
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.memo import remember
from solvers.numerics.normal_scores import trapezoid_weights
from solvers.numerics.tolerances import TIE

# Bounds on work. Unequal damages need a transform for each shock, so fewer are allowed.
_MOST_EQUAL_SHOCKS, _MOST_UNEQUAL_SHOCKS = 2**26, 4096
# Only the heaviest atoms of total damage, within this many shocks, are listed as jumps.
_MOST_LISTED_ATOMS = 100
# Up to this many values of the random factor, a table of total damage saves nothing.
_FEW_FACTORS = 8


class FutureDamage:
    """Total damage against a falling strength, times a random factor if there is one."""

    def __init__(self, wear: WearLaws, unit: Unit, refinement_level: int) -> None:
        _, damage, strength = wear
        self._factor: BaseDistribution = Constant(value=1)
        if isinstance(strength, RandomScaleStrength):
            self._factor, strength = strength.factor, strength.curve
        if isinstance(strength, BrownianStrength) or not strength.is_falling():
            message = "The analytic method needs a strength that never rises; use auto."
            raise UnsupportedError(message, ("model", "strength"))
        now = float(strength.at(np.array([unit.age]))[0])
        self._top = 1.01 * now * float(self._factor.isf(np.array([1e-13]))[0])
        self._top = max(self._top, 1.01 * (unit.damage or 0))
        self._common_totals = None
        if isinstance(damage, CommonFactor):
            if unit.damage is not None:
                message = "With a measured damage, the analytic method needs independent damages."
                raise UnsupportedError(f"{message} Use auto.", ("model", "damage"))
            # A strength that no longer falls is asked about just once.
            is_falling = strength.at(np.array([np.inf]))[0] < now
            is_tabulated = is_falling and self._factor.nodes(0.4)[0].size > _FEW_FACTORS
            self._common_totals = CommonTotals(
                damage, self._top, refinement_level, is_tabulated=is_tabulated
            )
            damage = damage.individual
        self._damage, self._curve, self._unit = damage, strength, unit
        self._refinement_level = refinement_level
        self._distinct = len(damage.items) if isinstance(damage, DamageSequence) else 1
        self.most_shocks = _MOST_EQUAL_SHOCKS
        if isinstance(damage, Progression):
            self._distinct, self.most_shocks = NEVER_REPEATS, _MOST_UNEQUAL_SHOCKS
        self.needs_count = unit.damage is None or self._distinct > 1
        """Whether the shocks that the unit can still bear depend on how many it has had."""
        scores = np.arange(-6.4, 6.5, 0.4 / 2**refinement_level)
        self._hazards, self._weights = -special.log_ndtr(-scores), trapezoid_weights(scores)

    def likelihood(self, counts: Ints) -> CountLikelihood:
        """How well each count explains the unit's damage or, if that is not known, its survival."""
        totals, damage = self._sums_after(0), self._unit.damage
        if damage is None:
            working = self._prob_below_strength(0, counts, self._unit.age)
            return CountLikelihood.of(working, (self._common_totals or totals).noise)
        return totals.likelihood_of_total(counts, damage)

    def prob_working(self, counts: Ints, more: Ints, age: float) -> Floats:
        """The table [count, more] of P(working at the age), with one row if all are alike."""
        if self._unit.damage is None:
            first = int(counts[0] + more[0])
            working = self._prob_below_strength(0, np.arange(first, counts[-1] + more[-1] + 1), age)
            return np.asarray(working[np.add.outer(counts, more) - first])
        starts, rows = np.unique(np.minimum(counts, self._distinct - 1), return_inverse=True)
        table = np.array([self._prob_below_strength(start, more, age) for start in starts.tolist()])
        return table if starts.size == 1 else table[rows]

    def jumps(self, counts: Ints) -> Floats:
        """Ages at which strength has a corner, or falls to a damage that many units share."""
        start = 0 if self._unit.damage is None else min(int(counts[0]), self._distinct - 1)
        sums = self._sums_after(start).sums.jumps(
            np.arange(1, _MOST_LISTED_ATOMS), _MOST_LISTED_ATOMS
        )
        levels = np.append(0, sums) + (self._unit.damage or 0)
        factors = np.append(self._factor.atoms()[0][:8], self._factor.support())
        factors = factors[(factors > 0) & (factors < math.inf)]
        ages = self._curve.age_at(np.divide.outer(levels, factors).ravel())
        return np.append(ages, self._curve.breakpoints())

    def _prob_below_strength(self, start: int, counts: Ints, age: float) -> Floats:
        """P(the known damage and that of so many shocks after `start` are below the strength)."""
        strength = float(self._curve.at(np.array([age]))[0])
        return self._prob_below(start, tuple(counts.tolist()), strength)

    @remember(8)
    def _prob_below(self, start: int, shocks: tuple[int, ...], strength: float) -> Floats:
        """Remembered, since a strength that does not fall is the same at every age."""
        counts, damage = np.array(shocks), self._unit.damage or 0.0
        if strength == 0:
            return np.zeros(counts.size)
        factors, weights = self._factors_above(damage / strength * (1 + TIE))
        if factors.size == 0:
            return np.zeros(counts.size)
        margins = np.minimum(factors * strength, self._top) - damage
        return (self._common_totals or self._sums_after(start)).below(counts, margins) @ weights

    @remember(1)
    def _factors_above(self, least: float) -> tuple[Floats, Floats]:
        """Nodes and weights for E[f(factor); factor > least], in the normal score of that tail."""
        values, weights = [], []
        for share, leaf in self._factor.components():
            places, masses = leaf.atoms()
            if places.size == 0:
                lost = leaf.cumulative_hazard(np.array([least]))[0]
                places = leaf.inverse_cumulative_hazard(lost + self._hazards)
                masses = self._weights * np.exp(-lost)
            kept = (places > least) & (masses > 0)
            values.append(places[kept])
            weights.append(share * masses[kept])
        return np.concatenate(values), np.concatenate(weights)

    @remember()
    def _sums_after(self, start: int) -> PartialSums:
        term = partial(_later_term, self._damage, start)
        return PartialSums(term, self._distinct - start, self._top, self._refinement_level)


def _later_term(
    damage: BaseDistribution | Progression | DamageSequence, start: int, shock: int
) -> BaseDistribution:
    return damage if isinstance(damage, BaseDistribution) else damage.term(start + shock)
