"""The probability of surviving each number of shocks."""

import math

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.damage import CommonFactor
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.steady_damage import accumulate
from solvers.models.shock_cost.failures import DamageFailure, Failure, ShockCountFailure
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import Panels
from solvers.numerics.tolerances import TIE

# Bounds on work. Unequal damages need a transform for each shock, so fewer are allowed.
_MOST_SHOCKS, _MOST_UNEQUAL_SHOCKS = 2**23, 2**13
# A bound on the even panels, and on the listed jumps, in the rule over a random threshold.
_MOST_LEVELS = 300
# A bound on memory: the counts that are tabulated at once.
_BATCH = 256


class ShockSurvivalByCount:
    """Shocks that never kill."""

    last = 0
    """The count from which the probability no longer changes."""
    immortal_share = 1.0
    """The probability of surviving any number of shocks."""

    def at(self, counts: Ints) -> Floats:
        """The probability of surviving each number of shocks, [count]."""
        return np.ones(counts.size)


class _UntilCount(ShockSurvivalByCount):
    def __init__(self, count: int) -> None:
        self.last, self.immortal_share = count, 0.0

    def at(self, counts: Ints) -> Floats:
        return (counts < self.last).astype(np.float64)


class _SharedDamage:
    """Damage with a common part, against one level.

    Quadrature over the common part meets a corner where that part alone reaches the level, so
    this integrates over the sum of the individual parts.
    """

    def __init__(self, damage: CommonFactor, level: float, refinement_level: int) -> None:
        self._individual = accumulate(damage.individual, level)
        self._refinement_level = refinement_level
        graded = 0.5 ** np.arange(4.0, 34)
        edges = np.unique(
            np.concatenate([np.linspace(0, 1, 128 << refinement_level), graded, 1 - graded])
        )
        self._panels = Panels(level * edges, 6)
        self._room = level - self._panels.nodes
        self._common = damage.common

    def below(self, counts: Ints) -> Floats:
        """∫P(common ≤ (level − x)/count) dF(x), where F is the law of the individual parts' sum."""
        points = (self._panels.edges, self._panels.nodes)
        tables = (self._individual.below(counts, each, self._refinement_level) for each in points)
        fits = self._common.cdf(self._room / counts[:, None])
        return np.asarray(np.sum(self._panels.stieltjes(*tables) * fits, axis=1))


class _UntilThreshold(ShockSurvivalByCount):
    """P(total damage after j shocks < threshold), averaged over the threshold."""

    def __init__(self, failure: DamageFailure, refinement_level: int) -> None:
        given = failure.threshold
        self._threshold = given if isinstance(given, BaseDistribution) else Constant(value=given)
        self._top = float(self._threshold.isf(np.array([1e-12]))[0]) or 1.0
        self._damage = accumulate(failure.damage, self._top)
        self._refinement_level = refinement_level
        self._known = {0: 1.0}
        self._levels, self._weights = self._threshold_rule()
        law = failure.damage
        self._steady = law.value if isinstance(law, Constant) else None
        self._shared = None
        if isinstance(law, CommonFactor) and self._levels.size == 1:
            is_smooth = law.common.atoms()[0].size == law.individual.atoms()[0].size == 0
            if is_smooth and self._levels[0] > 0:
                self._shared = _SharedDamage(law, self._top, refinement_level)
        self.last = 1
        while (left := self.at(np.array([self.last]))[0]) > 1e-12:
            if self._damage.is_spent(self.last):
                break
            self.last *= 2
            if self.last > (
                _MOST_UNEQUAL_SHOCKS if self._damage.sums.distinct > self.last else _MOST_SHOCKS
            ):
                message = (
                    "The unit survives too many shocks for the analytic method: the limit is "
                    f"{_MOST_SHOCKS:,}, or {_MOST_UNEQUAL_SHOCKS:,} if their damages differ."
                )
                raise UnsupportedError(message, ("model", "failure"))
        self.immortal_share = float(left) if left > 1e-12 else 0.0

    def at(self, counts: Ints) -> Floats:
        missing = np.setdiff1d(counts, list(self._known))
        for start in range(0, missing.size, _BATCH):
            batch = missing[start : start + _BATCH]
            if self._shared is not None:
                found = self._shared.below(batch)
            elif self._steady is None:
                found = (
                    self._damage.below(batch, self._levels, self._refinement_level) @ self._weights
                )
            else:
                found = self._threshold.sf(batch * self._steady * (1 + TIE))
            self._known.update(zip(batch.tolist(), np.clip(found, 0, 1).tolist(), strict=True))
        return np.array([self._known[count] for count in counts.tolist()])

    def _threshold_rule(self) -> tuple[Floats, Floats]:
        """Levels and weights that average over the threshold: its atoms, and a Stieltjes rule."""
        levels, weights = self._threshold.atoms()
        if self._threshold.spread() == 0:
            return levels, weights
        term = self._damage.sums.term(1)
        mean = float(term.limited_mean(np.array([self._top]))[0]) or self._top
        # The spread of total damage grows as the root of its size, and so may the panels.
        step = max(term.spread() / math.sqrt(mean), math.sqrt(self._top) / _MOST_LEVELS)
        even = np.arange(0, math.sqrt(self._top), step) ** 2
        jumps = self._damage.jumps(np.arange(1, 200), _MOST_LEVELS)
        knots = self._threshold.knots()
        corners = self._threshold.breakpoints()
        edges = np.unique(np.concatenate([knots[::2], corners, even, jumps, [self._top]]))
        panels = Panels(edges[edges <= self._top], 4 + 2 * self._refinement_level)

        def continuous(x: Floats) -> Floats:
            passed = np.append(0, np.cumsum(weights))[np.searchsorted(levels, x, side="right")]
            return np.asarray(self._threshold.cdf(x) - passed)[None]

        masses = panels.stieltjes(continuous(panels.edges), continuous(panels.nodes))[0]
        used = np.abs(masses) > 1e-15
        return np.append(levels, panels.nodes[used]), np.append(weights, masses[used])


def survival_of(failure: Failure | None, refinement_level: int) -> ShockSurvivalByCount:
    if isinstance(failure, ShockCountFailure):
        return _UntilCount(failure.count)
    if isinstance(failure, DamageFailure):
        return _UntilThreshold(failure, refinement_level)
    return ShockSurvivalByCount()
