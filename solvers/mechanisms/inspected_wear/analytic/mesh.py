"""Where the integrals over age and over damage are cut into panels.

Wear with the mean y has a variance of about s·y, where s is its dispersion. So in the coordinate
√(y/s) its spread is ½ everywhere, and panels of even width there resolve it at every age.
"""

import math

import numpy as np
from scipy import special

from solvers.core.cycle import SCAN_LEVEL
from solvers.errors import UnsupportedError
from solvers.laws.strength import BaseStrength
from solvers.mechanisms.inspected_wear.analytic.processes import IndependentIncrements
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.memo import remember
from solvers.numerics.quadrature import Panels, fill_geometrically, split
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE

# The width of a panel of ages in that coordinate. Four Gauss points are then right to about 1e-8.
_AGE_STEP = 0.8
# Past the mean life by this much in that coordinate, no unit is left.
_TAIL = 8.0
# Before failure is this likely, its part in the cost is below rounding.
_TOO_RARE = 1e-15
# Strength over dispersion. Steadier wear has a life that is certain to 0.1%.
_MOST_STEADINESS = 1e6
# Where the clock is a power of age, no panel's ends may differ by more than this factor.
_AGE_RATIO = 2.5
# Panels of this many discount times resolve the discount factor, until it is below rounding.
_DISCOUNT_TIMES = np.arange(2.0, 38, 2)
# Distances from a singular point, in dispersions. Each refinement goes on to two more of them.
_GRADING = 4.0 ** -np.arange(1, 12)


class WearMesh:
    """The scales of one process under one strength, which never rises."""

    def __init__(
        self, process: IndependentIncrements, strength: BaseStrength, discount_rate: float
    ) -> None:
        self.process, self.strength, self._discount_rate = process, strength, discount_rate
        self.top, self.final = strength.at(np.array([0, np.inf])).tolist()
        self.is_flat = self.top == self.final
        self.mean_rate, self.dispersion = self._truncated_moments()
        self.finest = min(self.dispersion, process.finest_dispersion())
        if not self.top / self.finest <= _MOST_STEADINESS:
            message = "The wear is too steady for the analytic method; use auto or simulation."
            raise UnsupportedError(message, ("model",))
        self._roots = np.arange(0, math.sqrt(self.top / self.finest) + 1)
        knots = self._life_knots()
        survival = self.survival(knots, 0)
        if survival[-1] > CONVOLUTION_NOISE:
            message = "The analytic method needs every unit to fail in the end, but some never do."
            raise UnsupportedError(message, ("model",))
        size = int((survival <= CONVOLUTION_NOISE).argmax()) + 1
        self.knots, self._survival = knots[:size], survival[:size]
        self.last_age = float(self.knots[-1])
        """By this age every unit has failed."""
        self.first_age = float(self.knots[max(int(np.argmax(survival < 1 - _TOO_RARE)) - 1, 0)])
        """Before this age none has."""

    def survival(self, ages: Floats, refinement_level: int) -> Floats:
        """P(X(t) < K(t)): the survival of a unit that is left alone."""
        clocks = self.process.clock(ages)
        return self.process.below_each(clocks, self.strength.at(ages), refinement_level)

    def life_quantiles(self, scores: Floats) -> Floats:
        """Roughly the ages by which failure has come with the probabilities Φ(score)."""
        known = -special.ndtri(np.clip(self._survival, 1e-16, 1 - 1e-16))
        return np.asarray(np.interp(scores, np.maximum.accumulate(known), self.knots))

    def age_knots(self, levels: Floats, refinement_level: int) -> Floats:
        """Ages from 0 to `last_age`, between which every integrand is smooth."""
        knots = self._refined_knots(refinement_level)
        if self.is_flat or refinement_level == SCAN_LEVEL:
            return knots
        # The rate of failure has a singularity where the strength comes down to a limit Z.
        above = np.append(0, self.dispersion * _GRADING[: 2 * refinement_level])
        ages = self.strength.age_at(np.add.outer(levels[levels < self.top], above).ravel())
        return np.union1d(knots, ages[ages < self.last_age])

    def early_knots(self, level: float, refinement_level: int) -> Floats:
        """Ages before the first few knots, which resolve the passage of a low level."""
        least = math.sqrt(min(level / self.dispersion, 1)) / 100
        shares = np.exp(np.arange(0, math.log(least), -1.0))
        ages = self.process.age_at(shares * (self.dispersion / self.mean_rate))
        ages = np.union1d([0.0, self.knots[1] / 16], ages[ages < self.last_age])
        return split(fill_geometrically(ages, ratio=_AGE_RATIO), 2 ** max(refinement_level, 0))

    def level_edges(self, levels: Floats, refinement_level: int) -> Floats:
        """Panels of damage from 0 to the last of some rising limits, with each limit an edge.

        They are finest near 0, where young units are, and just below where the strength may be.
        """
        is_scan = refinement_level == SCAN_LEVEL
        grading = _GRADING[: 0 if is_scan else 2 + 2 * refinement_level]
        distances = self.finest * np.append(grading, self._roots[1:] ** 2)
        if self.is_flat:
            closest = (self.top - levels[-1]) / self.finest
            distances = np.append(distances, self.finest * _GRADING[closest < _GRADING])
            half = distances[distances < self.top / 2]
            corners = self.process.corners()
            parts = [half, self.top - half, corners, self.top - corners]
        else:
            graded = levels[:, None] - distances
            floors = np.append(levels[0] / 2, levels[:-1])[:, None]
            parts = [distances, graded[(graded > floors) & (not is_scan)], self.process.corners()]
        edges = np.concatenate(parts)
        edges = edges[(edges < levels[-1]) & ~_is_among(edges, levels)]
        edges = np.unique(np.concatenate([[0.0], edges, levels]))
        return split(edges, 2 ** max(refinement_level, 0))

    @remember()
    def _refined_knots(self, refinement_level: int) -> Floats:
        return split(self.knots, 2 ** max(refinement_level, 0))

    def _truncated_moments(self) -> tuple[float, float]:
        """The mean of L(1) and its dispersion, with each jump cut at the initial strength."""
        panels = Panels(self.top * np.append(0, np.geomspace(1e-12, 1, 56)), 2)
        rates = panels.weights * self.process.jump_rate(panels.nodes)
        if not 0 < (mean := float(rates.sum())) < math.inf:
            message = "The wear is too slow or too steady for the analytic method."
            raise UnsupportedError(message, ("model",))
        return mean, 2 * float(rates @ panels.nodes) / mean

    def _life_knots(self) -> Floats:
        process, strength = self.process, self.strength
        roots = np.arange(0, math.sqrt(self.top / self.dispersion) + _TAIL, _AGE_STEP)
        roots = np.append(roots, _AGE_STEP / 2)
        parts = [process.age_at(roots**2 * (self.dispersion / self.mean_rate)), process.kinks()]
        if not self.is_flat:
            atoms = process.atoms()
            levels = [
                self.finest
                * np.append((_AGE_STEP * np.arange(self._roots.size / _AGE_STEP)) ** 2, _GRADING),
                self.top * 0.1 ** np.arange(1.0, 40, 2) * (strength.age_at(np.zeros(1)) == np.inf),
                process.corners() if atoms is None else atoms,
            ]
            parts += [strength.age_at(np.concatenate(levels)), strength.breakpoints()]
        knots = np.unique(np.concatenate(parts))
        knots = knots[np.isfinite(knots)]
        if self._discount_rate:
            times = _DISCOUNT_TIMES / self._discount_rate
            knots = np.union1d(knots, times[times < knots[-1]])
        return fill_geometrically(knots, ratio=_AGE_RATIO)


def _is_among(values: Floats, others: Floats) -> Bools:
    return np.asarray((np.abs(values[:, None] - others) <= 10 * TIE * others).any(axis=1))
