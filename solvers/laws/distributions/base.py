"""What every distribution can do.

Most of it follows from the cumulative hazard H = −log P(X > x), which holds both tails to full
relative accuracy.

A continuous family's parameters may be arrays [law] in place of numbers (see `laws/columns.py`).
The last axis of x then runs over the laws, and a formula that treats some x apart calls `select`.
"""

from abc import abstractmethod
from typing import Self

import numpy as np
from scipy import special

from solvers.errors import InputError
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.normal_scores import trapezoid_weights
from solvers.numerics.quadrature import fill_geometrically
from solvers.schema import Frozen

Size = int | tuple[int, ...]

# Panels this narrow in normal score give `knots` their accuracy of 1e-9. The scores run from a
# probability of 1e-12 below to 1e-17 above.
_KNOT_SCORES = np.arange(-28, 35) / 4
# Relative to the median: a hundredth of that accuracy.
_NEGLIGIBLE_AREA = 1e-11
# Each tail beyond it has a probability of 4e-11.
_LAST_NODE_SCORE = 6.5


class BaseDistribution(Frozen):
    """The distribution of a random X ≥ 0."""

    @abstractmethod
    def cumulative_hazard(self, x: Floats) -> Floats:
        """−log P(X > x), accurate also where that probability underflows."""

    @abstractmethod
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        """The least x in the support whose cumulative hazard is at least h."""

    @abstractmethod
    def hazard(self, x: Floats) -> Floats:
        """The density of the continuous part over P(X > x)."""

    @abstractmethod
    def log_pdf(self, x: Floats) -> Floats:
        """The logarithm of the density of the continuous part."""

    @abstractmethod
    def expectation(self) -> float:
        """E[X], which may be infinite."""

    @abstractmethod
    def limited_mean(self, x: Floats) -> Floats:
        """E[min(X, x)]."""

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        """P(X ≤ x)."""
        return -np.expm1(-self.cumulative_hazard(x))

    @elementwise
    def sf(self, x: Floats) -> Floats:
        """P(X > x)."""
        return np.exp(-self.cumulative_hazard(x))

    @elementwise
    def pdf(self, x: Floats) -> Floats:
        """The density of the continuous part."""
        return np.exp(self.log_pdf(x))

    @elementwise
    def ppf(self, p: Floats) -> Floats:
        """The least x in the support with P(X ≤ x) ≥ p."""
        return self.inverse_cumulative_hazard(-np.log1p(-p))

    @elementwise
    def isf(self, p: Floats) -> Floats:
        """The least x in the support with P(X > x) ≤ p."""
        return self.inverse_cumulative_hazard(-np.log(p))

    @elementwise
    def quantiles(self, z: Floats) -> Floats:
        """F⁻¹(Φ(z)): the quantiles at the normal scores z."""
        return self.inverse_cumulative_hazard(-special.log_ndtr(-z))

    def select(self, chosen: Bools | Ints) -> Self:
        """The laws at `x[chosen]`, if the parameters are arrays; otherwise this law itself."""
        columns = {name: v for name, v in vars(self).items() if type(v) is np.ndarray}
        if not columns:
            return self
        places = np.nonzero(chosen)[-1] if chosen.dtype == bool else chosen
        return self.model_copy(update={name: column[places] for name, column in columns.items()})

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        """Independent draws, by inverse transform: H(X) is a standard exponential variable."""
        return self.inverse_cumulative_hazard(rng.standard_exponential(size))

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        return 0.0, np.inf

    def atoms(self) -> tuple[Floats, Floats]:
        """The values that have a probability of their own, in order, and those probabilities."""
        return np.empty(0), np.empty(0)

    def components(self) -> list[tuple[float, "BaseDistribution"]]:
        """This law as a mixture of parts: each all atoms, or smooth within its support."""
        return [(1.0, self)]

    def breakpoints(self) -> Floats:
        """The finite ends of the components' supports, in order: where `sf` may have a corner."""
        ends = np.unique([leaf.support() for _, leaf in self.components()])
        return np.asarray(ends[np.isfinite(ends)])

    def power_tail(self) -> tuple[float, float] | None:
        """(β, log c) if P(X > x) ends as c·x^(−β); None if it falls faster than any power."""
        return None

    def gamma_form(self) -> tuple[float, float] | None:
        """The shape and scale, if this is a gamma distribution."""
        return None

    def spread(self) -> float:
        """Half the 16% to 84% range of the narrowest continuous component; 0 if there is none."""
        low, high = self.quantiles(np.array([-1.0, 1.0]))
        return float(high - low) / 2

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        """Values [node] and weights [node] for E[f(X)]: the trapezoid rule in the normal score."""
        count = int(_LAST_NODE_SCORE / step + 1e-9)
        scores = step * np.arange(-count, count + 1, dtype=np.float64)
        return self.quantiles(scores), trapezoid_weights(scores)

    def knots(self) -> Floats:
        """Edges, from 0, of panels on which four Gauss points integrate `sf` to about 1e-9.

        An unbounded law has probability 1e-17 beyond the last edge. With a heavy tail that can
        still be much of the mean, which `limited_mean` accounts for.
        """
        quantiles = self.quantiles(_KNOT_SCORES)
        edges = np.unique(np.concatenate([[0.0], self.support(), quantiles]))
        edges = edges[np.isfinite(edges)]
        median = quantiles[_KNOT_SCORES == 0]
        # The area between sf and 1 bounds what a panel near 0 can get wrong.
        matters = edges[1:] * self.cdf(edges[1:]) > _NEGLIGIBLE_AREA * median
        return fill_geometrically(edges, matters)


def require_one_of(law: Frozen, first: str, second: str) -> None:
    """Check that just one of two fields, each the reciprocal of the other, is given."""
    given = [name for name in (first, second) if getattr(law, name) is not None]
    if not given:
        raise InputError(f"Give either {first} or {second}.", path=(first,))
    if len(given) == 2:
        raise InputError(
            f"Give either {first} or {second}, not both: {second} is 1/{first}.", path=(second,)
        )
