"""The laws of a model whose strength is a falling curve times a random factor."""

from functools import cached_property

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.damage import Damage
from solvers.laws.random_threshold import FACTOR_TAIL, RandomThreshold
from solvers.laws.shocks import Shocks
from solvers.laws.strength import RandomScaleStrength
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats, Ints

# The greatest factor over the median. Sums over shocks leave out the last 1e-10 of the units,
# whose lives up to this ratio hold under 1e-6 of the mean.
_LONGEST_TAIL = 1e4
# Strength meets a level while the factor passes through its quantiles at these normal scores.
_MEETING_SCORES = np.arange(-5.0, 4.1)
# Panels of age about a meeting are this many deviations of the factor wide.
_MEETING_STEP = 2.0
# Bounds the edges that a discrete factor's values add to the mesh, for each level.
_MOST_CORNERS = 40


class RandomStrengthProcess(DamageProcess):
    """Its `strength` is that of the strongest unit, which bounds every life."""

    def __init__(self, shocks: Shocks, damage: Damage, strength: RandomScaleStrength) -> None:
        self.factor = factor = strength.factor
        self.greatest_factor, median = factor.isf(np.array([FACTOR_TAIL, 0.5])).tolist()
        if self.greatest_factor > _LONGEST_TAIL * median:
            message = "The analytic method needs a strength factor with a lighter tail."
            raise UnsupportedError(message, ("model", "strength", "factor"))
        self._known: dict[int, dict[int, float]] = {}
        super().__init__(shocks, damage, strength.curve.times(self.greatest_factor))
        is_stepped = factor.atoms()[0].size and self.damage.jumps(np.arange(1, 3), 1).size
        if is_stepped and self.settled_age > 0:
            message = (
                "The analytic method cannot follow set amounts of damage against a falling "
                "strength whose factor has set values."
            )
            raise UnsupportedError(message, ("model", "strength", "factor"))

    @cached_property
    def threshold(self) -> RandomThreshold:
        weakest = self.final_strength / self.greatest_factor
        return RandomThreshold(self.damage, self.factor, weakest, self.initial_strength)

    def nominal_strength(self, ages: Floats) -> Floats:
        """K(t), before the factor."""
        return np.asarray(self.strength(ages) / self.greatest_factor)

    def prob_below_strength(self, counts: Ints, ages: Floats, refinement_level: int) -> Floats:
        """[count, age]: B_j(∞, K(t))."""
        if self.settled_age > 0:
            return self.threshold.below(counts, self.nominal_strength(ages), refinement_level)
        # Meshes for a long life ask again and again for mostly the same counts.
        known = self._known.setdefault(refinement_level, {})
        if missing := [j for j in counts.tolist() if j not in known]:
            strength = self.nominal_strength(np.zeros(1))
            table = self.threshold.below(np.array(missing), strength, refinement_level)
            known.update(zip(missing, table[:, 0].tolist(), strict=True))
        return np.outer([known[j] for j in counts.tolist()], np.ones(ages.size))

    def meeting_ages(self, levels: Floats) -> Floats:
        """Ages between which the share of units that are weaker than each level is smooth."""
        corners = np.union1d(self.factor.atoms()[0], self.factor.breakpoints())
        corners = corners[corners > 0][:: corners.size // _MOST_CORNERS + 1]
        strengths = [np.divide.outer(levels, corners).ravel()]
        for _, leaf in self.factor.components():
            if leaf.spread() > 0:
                logs = np.log(np.maximum(leaf.quantiles(_MEETING_SCORES), 1e-300))
                # On one lattice of log strength, so that levels close together share their edges.
                step = _MEETING_STEP * float(np.median(np.diff(logs)))
                places = np.round(np.subtract.outer(np.log(levels), logs) / step)
                strengths.append(np.exp(step * np.unique(places)))
        ages = self.age_at(np.concatenate(strengths) * self.greatest_factor)
        return ages[(ages > 0) & (ages < self.settled_age)]
