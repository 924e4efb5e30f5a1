"""Distributions on finitely many equally likely values."""

from abc import abstractmethod
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically
from solvers.schema import MOST_ENTRIES, NonNegative


class _Atomic(BaseDistribution):
    @abstractmethod
    def _sorted(self) -> Floats:
        """The equally likely values in order, with repeats."""

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        values = self._sorted()
        return np.searchsorted(values, x, side="right") / values.size

    @elementwise
    def sf(self, x: Floats) -> Floats:
        values = self._sorted()
        return (values.size - np.searchsorted(values, x, side="right")) / values.size

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        values = self._sorted()
        below = np.searchsorted(values, x, side="right")
        return np.log1p(below / (values.size - below))

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return self.ppf(-np.expm1(-h))

    @elementwise
    def ppf(self, p: Floats) -> Floats:
        values = self._sorted()
        # A probability that rounding has put just above a step belongs on it.
        steps = np.arange(1, values.size) / values.size + 1e-15
        return values[np.searchsorted(steps, p)]

    def hazard(self, x: Floats) -> Floats:
        return np.zeros(np.shape(x))

    def log_pdf(self, x: Floats) -> Floats:
        return np.full(np.shape(x), -np.inf)

    def expectation(self) -> float:
        return float(self._sorted().mean())

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        values = self._sorted()
        below = np.searchsorted(values, x, side="right")
        sums = np.append(0.0, np.cumsum(values))
        share_above = (values.size - below) / values.size
        return np.asarray(sums[below] / values.size + np.minimum(x, values[-1]) * share_above)

    def support(self) -> tuple[float, float]:
        values = self._sorted()
        return float(values[0]), float(values[-1])

    def atoms(self) -> tuple[Floats, Floats]:
        values, counts = np.unique(self._sorted(), return_counts=True)
        return values, counts / counts.sum()

    def spread(self) -> float:
        return 0.0

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        return self.atoms()

    def knots(self) -> Floats:
        return fill_geometrically(np.union1d([0.0], self._sorted()))


class Constant(_Atomic):
    """A quantity that is not random."""

    kind: Literal["constant"] = "constant"
    """The kind of distribution."""
    value: NonNegative
    """The only possible value."""

    def _sorted(self) -> Floats:
        return np.array([self.value])

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return np.full(size, self.value)


# A frozen law cannot keep its sorted values itself, and a request has only a few laws.
@lru_cache(8)
def _in_order(values: tuple[float, ...]) -> Floats:
    ordered = np.sort(np.fromiter(values, np.float64, len(values)))
    ordered.flags.writeable = False
    return ordered


class Empirical(_Atomic):
    """Observed values, each equally likely."""

    kind: Literal["empirical"] = "empirical"
    """The kind of distribution."""
    values: tuple[NonNegative, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    """The observations, in any order. A repeated value counts each time."""

    def _sorted(self) -> Floats:
        return _in_order(self.values)

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return self._sorted()[rng.integers(len(self.values), size=size)]
