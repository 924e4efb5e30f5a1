"""Running sums, as evidence of how many terms they hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.increments import NOISE
from solvers.laws.sums import Sums
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import GAP, TIE

_FEWEST_FOR_EXPANSION = 1e5


class Evidence(NamedTuple):
    """How well each count of shocks explains something seen, up to a common factor."""

    logs: Floats
    noise: float = 0.0
    """A likelihood below this cannot be told from 0."""

    @classmethod
    def of(cls, values: Floats, noise: float) -> "Evidence":
        return cls(np.log(np.where(values > noise, values, 0)), noise)


class Totals:
    """`Sums` at one fineness. Closed forms keep their relative accuracy in the lower tail."""

    def __init__(
        self,
        term: Callable[[int], BaseDistribution],
        distinct: int,
        top: float,
        refinement_level: int,
    ) -> None:
        self.sums = Sums(term, distinct, top, top)
        self._fineness = refinement_level
        first = self.sums.term(1)
        self._gamma = first.gamma_form() if distinct == 1 else None
        self._each = first.value if distinct == 1 and isinstance(first, Constant) else None
        self.noise = NOISE if self._gamma is None and self._each is None else 0.0

    def below(self, counts: Ints, x: Floats) -> Floats:
        """The table [count, x] of P(sum of `count` terms < x)."""
        if self._each is not None:
            return (self._each * counts[:, None] < x * (1 - TIE)).astype(np.float64)
        if self._gamma is None or self._gamma[0] * counts.max() > _FEWEST_FOR_EXPANSION:
            return self.sums.below(counts, x, self._fineness)
        shape, scale = self._gamma
        table = np.asarray(special.gammainc(shape * counts[:, None], np.maximum(x, 0) / scale))
        table[counts == 0] = x > 0
        return table

    def landing(self, counts: Ints, x: float) -> Evidence:
        """The likelihood that each sum is exactly x."""
        first = self.sums.term(1)
        if x == 0:
            terms = range(1, min(int(counts.max()), self.sums.distinct) + 2)
            zeros = np.array([self.sums.term(j).cdf(np.zeros(1))[0] for j in terms])
            listed = np.minimum(counts, zeros.size)
            chances = np.append(1.0, np.cumprod(zeros))[listed] * zeros[-1] ** (counts - listed)
            return Evidence(np.log(chances))
        if self._gamma is not None:
            shapes, size = self._gamma[0] * counts, x / self._gamma[1]
            return Evidence(shapes * np.log(size) - special.gammaln(shapes))
        if self.sums.has_atoms:
            masses = self._between(counts, x, GAP * x)
            # A probability outweighs any density.
            if first.spread() == 0 or masses.max() > 1e3 * GAP * x / first.spread():
                return Evidence.of(masses, self.noise)
        scale = min(first.spread(), x)
        half = 2e-3 / 2**self._fineness
        return Evidence.of(self._between(counts, x, half * scale) / half, 100 * NOISE)

    def _between(self, counts: Ints, x: float, half: float) -> Floats:
        return np.diff(self.below(counts, np.array([x - half, x + half])))[:, 0]
