"""Running sums, as evidence of how many terms they hold."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.sums import Sums
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import CONVOLUTION_NOISE, GAP, TIE

# Past this shape scipy's incomplete gamma function starts to lose its lower tail.
_LARGEST_SCIPY_SHAPE = 1e5


class CountLikelihood(NamedTuple):
    """How well each count of shocks explains something seen, up to a common factor."""

    logs: Floats
    """The log-likelihood, [count]."""
    noise: float = 0.0
    """A likelihood below this cannot be told from 0."""

    @classmethod
    def of(cls, values: Floats, noise: float) -> "CountLikelihood":
        return cls(np.log(np.where(values > noise, values, 0)), noise)


class PartialSums:
    """`Sums` at one refinement level. Closed forms stay accurate far into the lower tail."""

    def __init__(
        self,
        term: Callable[[int], BaseDistribution],
        distinct: int,
        top: float,
        refinement_level: int,
    ) -> None:
        self.sums = Sums(term, distinct, top, top)
        self._refinement_level = refinement_level
        first = self.sums.term(1)
        self._gamma = first.gamma_form() if distinct == 1 else None
        self._each = first.value if distinct == 1 and isinstance(first, Constant) else None
        self.noise = CONVOLUTION_NOISE if self._gamma is None and self._each is None else 0.0

    def below(self, counts: Ints, x: Floats) -> Floats:
        """The table [count, x] of P(sum of `count` terms < x)."""
        if self._each is not None:
            return (self._each * counts[:, None] < x * (1 - TIE)).astype(np.float64)
        if self._gamma is None or self._gamma[0] * counts.max() > _LARGEST_SCIPY_SHAPE:
            return self.sums.below(counts, x, self._refinement_level)
        shape, scale = self._gamma
        table = np.asarray(special.gammainc(shape * counts[:, None], np.maximum(x, 0) / scale))
        table[counts == 0] = x > 0
        return table

    def likelihood_of_total(self, counts: Ints, x: float) -> CountLikelihood:
        """The likelihood that each sum is exactly x.

        It is a probability if some sum has an atom there, and otherwise a density: in closed form
        for gamma terms, or else by a central difference.
        """
        first = self.sums.term(1)
        if x == 0:
            terms = range(1, min(int(counts.max()), self.sums.distinct) + 2)
            zeros = np.array([self.sums.term(j).cdf(np.zeros(1))[0] for j in terms])
            listed = np.minimum(counts, zeros.size)
            chances = np.append(1.0, np.cumprod(zeros))[listed] * zeros[-1] ** (counts - listed)
            return CountLikelihood(np.log(chances))
        if self._gamma is not None:
            shapes, size = self._gamma[0] * counts, x / self._gamma[1]
            return CountLikelihood(shapes * np.log(size) - special.gammaln(shapes))
        if self.sums.has_atoms:
            masses = self._between(counts, x, GAP * x)
            # A probability outweighs any density.
            if first.spread() == 0 or masses.max() > 1e3 * GAP * x / first.spread():
                return CountLikelihood.of(masses, self.noise)
        scale = min(first.spread(), x)
        half = 2e-3 / 2**self._refinement_level
        return CountLikelihood.of(
            self._between(counts, x, half * scale) / half, 100 * CONVOLUTION_NOISE
        )

    def _between(self, counts: Ints, x: float, half: float) -> Floats:
        return np.diff(self.below(counts, np.array([x - half, x + half])))[:, 0]
