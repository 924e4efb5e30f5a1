"""Many lifetimes of one family at once: a distribution whose parameters are arrays.

The formulas are the family's own, which broadcast. This adds only what a search over columns must
know of each family.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from solvers.laws import distributions as laws
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Bools, Floats, Ints


def _within(values: Floats, low: float, high: float) -> Bools:
    return np.asarray((values >= low) & (values <= high))


def _is_regular_weibull(law: Any) -> Bools:
    # After a location, a hazard that does not rise peaks in a jump.
    is_monotone: Bools = (law.location == 0) | (law.shape > 1)
    return is_monotone & _within(law.shape, 0.2, 50) & _within(law.location / law.scale, 0, 100)


class Family(NamedTuple):
    """A family whose formulas broadcast over its parameters."""

    law: type[BaseDistribution]
    is_regular: Callable[[Any], Bools]
    """Which laws are neither so narrow nor so wide that a fixed quadrature rule and fixed brackets
    would fail them. The ranges hold the lives that are met in practice."""
    is_unimodal: bool = False
    """Whether the hazard may rise and then fall. Otherwise it moves one way only."""


FAMILIES = {
    "exponential": Family(laws.Exponential, lambda law: law.expectation() > 0),
    "gamma": Family(laws.Gamma, lambda law: _within(law.shape, 0.2, 200)),
    "gompertz": Family(laws.Gompertz, lambda law: _within(law.shape, 1e-12, 50)),
    "inverse_gaussian": Family(
        laws.InverseGaussian, lambda law: _within(law.shape / law.mean, 0.2, 2500), is_unimodal=True
    ),
    "loglogistic": Family(
        laws.Loglogistic, lambda law: _within(law.shape, 1.2, 50), is_unimodal=True
    ),
    "lognormal": Family(
        laws.Lognormal,
        lambda law: _within(law.mu, -50, 50) & _within(law.sigma, 0.02, 3),
        is_unimodal=True,
    ),
    "normal": Family(laws.Normal, lambda law: _within(law.mu / law.sigma, 0, 50)),
    "uniform": Family(laws.Uniform, lambda law: _within(law.low / (law.high - law.low), 0, 20)),
    "weibull": Family(laws.Weibull, _is_regular_weibull),
}

# The share of a bounded life that is left out, since its hazard is infinite at the very end.
_LAST_SHARE = 1e-13


@dataclass(frozen=True)
class Lifetimes:
    """The last axis of every array runs over the lifetimes."""

    family: Family
    law: BaseDistribution
    size: int

    @classmethod
    def of(cls, kind: str, parameters: Mapping[str, Floats]) -> "Lifetimes":
        """From a column [lifetime] for each field that is given. Nothing is validated."""
        family, size = FAMILIES[kind], len(next(iter(parameters.values())))
        fields: dict[str, Any] = dict(parameters)
        return cls(family, family.law.model_construct(**fields), size)

    def take(self, chosen: Ints) -> "Lifetimes":
        return Lifetimes(self.family, self.law.select(chosen), chosen.size)

    def is_regular(self) -> Bools:
        return self.family.is_regular(self.law)

    @cached_property
    def mean(self) -> Floats:
        return self.law.limited_mean(np.full(self.size, np.inf))

    def least(self) -> Floats:
        """The least possible value."""
        return np.full(self.size, self.law.support()[0])

    def rough_quantile(self, score: float) -> Floats:
        """Roughly the quantile at a normal score, and short of the end of a bounded life."""
        if isinstance(self.law, laws.Uniform):
            score = min(score, -float(special.ndtri(_LAST_SHARE)))
        scores = np.full(self.size, float(score))
        if isinstance(self.law, laws.InverseGaussian):
            return self.law.rough_quantiles(scores)
        return self.law.quantiles(scores)
