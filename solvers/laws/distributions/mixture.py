"""Distributions that are made of others, and the union of all that they can be made of."""

from collections.abc import Callable
from math import fsum, log, prod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.distributions.atomic import Constant, Empirical
from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.distributions.competing_risks import CompetingRisks
from solvers.laws.distributions.elementary import (
    Exponential,
    Gompertz,
    Loglogistic,
    Uniform,
    Weibull,
)
from solvers.laws.distributions.gamma import Gamma
from solvers.laws.distributions.gaussian import InverseGaussian, Lognormal, Normal
from solvers.laws.distributions.inversion import bracketing_points, invert_cumulative_hazard
from solvers.laws.distributions.regression import Regression
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically
from solvers.schema import Frozen, Probability

# Lets thirds be written with six decimals.
_WEIGHT_TOLERANCE = 1e-6
# Every formula loops over the components in Python, so these bound the work of one call.
_MOST_COMPONENTS, _MOST_LEVELS, _MOST_LIVES = 1000, 10, 50


class MixtureComponent(Frozen):
    """One of the distributions in a mixture."""

    weight: Probability
    """The probability that a value comes from this distribution."""
    distribution: "Distribution"
    """The distribution."""


class Mixture(BaseDistribution):
    """A value drawn from one of several distributions, chosen at random."""

    kind: Literal["mixture"] = "mixture"
    """The kind of distribution."""
    parts: tuple[MixtureComponent, ...] = Field(
        alias="components", min_length=1, max_length=_MOST_COMPONENTS
    )
    """The distributions and their weights, which must sum to 1."""

    # The field cannot share its name with the method `components`.
    model_config = Frozen.model_config | {"serialize_by_alias": True}

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        total = fsum(part.weight for part in self.parts)
        if round(abs(total - 1), 12) > _WEIGHT_TOLERANCE:
            raise InputError(
                f"The weights must sum to 1, but they sum to {total:.9g}.", path=("components",)
            )
        return self

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        levels, count = _size(self)
        if levels > _MOST_LEVELS:
            raise InputError(f"Mixtures nest at most {_MOST_LEVELS} deep. List the parts in one.")
        if count > _MOST_COMPONENTS:
            message = f"A mixture has at most {_MOST_COMPONENTS:,} components, nested ones too."
            raise InputError(message, path=("components",))
        return self

    def components(self) -> list[tuple[float, BaseDistribution]]:
        total = fsum(part.weight for part in self.parts)
        return [
            (part.weight / total * weight, leaf)
            for part in self.parts
            if part.weight > 0
            for weight, leaf in part.distribution.components()
        ]

    def _average(self, quantity: Callable[[BaseDistribution], Floats]) -> Floats:
        # Dividing by the same sum of weights keeps a certain event at exactly 1.
        total, weights = np.zeros(1), 0.0
        for weight, leaf in self.components():
            total, weights = total + weight * quantity(leaf), weights + weight
        return total / weights

    def _weighted_logs(self, logarithm: Callable[[BaseDistribution], Floats]) -> Floats:
        return np.array([np.log(weight) + logarithm(leaf) for weight, leaf in self.components()])

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        return self._average(lambda leaf: leaf.cdf(x))

    @elementwise
    def sf(self, x: Floats) -> Floats:
        return self._average(lambda leaf: leaf.sf(x))

    @elementwise
    def pdf(self, x: Floats) -> Floats:
        return self._average(lambda leaf: leaf.pdf(x))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self._weighted_logs(lambda leaf: leaf.log_pdf(x))))

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        h = -np.log1p(-self.cdf(x))
        if (upper := h > 1).any():
            logs = self._weighted_logs(lambda leaf: -leaf.cumulative_hazard(x[upper]))
            h[upper] = -np.logaddexp.reduce(logs)
        return h

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        logs = self._weighted_logs(lambda leaf: -leaf.cumulative_hazard(x))
        hazards = np.array([leaf.hazard(x) for _, leaf in self.components()])
        shares = np.exp(logs - logs.max(axis=0))
        hazard = np.where(shares > 0, shares * hazards, 0.0).sum(axis=0) / shares.sum(axis=0)
        if (ended := np.isnan(hazard)).any():
            # With no survivors left, the limit is that of the component that lasts longest.
            ends = np.array([leaf.support()[1] for _, leaf in self.components()])
            hazard[ended] = hazards[ends == ends.max()].min(axis=0)[ended]
        return np.asarray(hazard)

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return invert_cumulative_hazard(self, h, bracketing_points(self))

    def expectation(self) -> float:
        return sum(weight * leaf.expectation() for weight, leaf in self.components())

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        return self._average(lambda leaf: leaf.limited_mean(x))

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(leaf.support() for _, leaf in self.components()), strict=True)
        return min(lows), max(highs)

    def power_tail(self) -> tuple[float, float] | None:
        tails = [(w, tail) for w, leaf in self.components() if (tail := leaf.power_tail())]
        if not tails:
            return None
        heaviest = min(power for _, (power, _) in tails)
        logs = [log(w) + log_factor for w, (power, log_factor) in tails if power == heaviest]
        return heaviest, float(np.logaddexp.reduce(logs))

    def atoms(self) -> tuple[Floats, Floats]:
        values, weights = _pool(self, lambda leaf: leaf.atoms())
        distinct, index = np.unique(values, return_inverse=True)
        return distinct, np.bincount(index, weights).astype(np.float64)

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        return _pool(self, lambda leaf: leaf.nodes(step))

    def spread(self) -> float:
        continuous = [leaf for _, leaf in self.components() if not leaf.atoms()[0].size]
        return min((leaf.spread() for leaf in continuous), default=0.0)

    def knots(self) -> Floats:
        knots = [leaf.knots() for _, leaf in self.components()]
        edges = np.unique(np.concatenate(knots))
        # Each component has filled its own range; what is left are the gaps between them.
        return fill_geometrically(edges, edges[:-1] >= min(each[-1] for each in knots))

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        components = self.components()
        bounds = np.cumsum([weight for weight, _ in components])[:-1]
        chosen = np.searchsorted(bounds, rng.random(size), side="right")
        draws = np.empty(size)
        for index, (_, leaf) in enumerate(components):
            places = np.flatnonzero(chosen == index)
            draws.reshape(-1)[places] = leaf.sample(rng, places.size)
        return draws


class Minimum(CompetingRisks):
    """The least of independent lives: a unit that fails by whichever mode comes first."""

    kind: Literal["minimum"] = "minimum"
    """The kind of distribution."""
    parts: tuple["Distribution", ...] = Field(
        alias="components", min_length=1, max_length=_MOST_LIVES
    )
    """The life under each mode alone. Each must be continuous."""

    model_config = Mixture.model_config

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        levels, count = _size(self)
        if levels > _MOST_LEVELS:
            raise InputError(f"Minimums and mixtures nest at most {_MOST_LEVELS} deep.")
        if count > _MOST_COMPONENTS:
            message = (
                "This minimum is too large: the number of its components, times the number of "
                f"parts in each, must be at most {_MOST_COMPONENTS:,}."
            )
            raise InputError(message, path=("components",))
        for index, life in enumerate(self.parts):
            if life.atoms()[0].size:
                message = (
                    "A minimum takes no constant or empirical distribution, alone or in a mixture: "
                    "use a continuous one, such as a narrow uniform."
                )
                raise InputError(message, path=("components", index))
        return self

    def lives(self) -> tuple[BaseDistribution, ...]:
        return self.parts

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        return _pool(self, lambda leaf: leaf.nodes(step))


def _size(law: BaseDistribution) -> tuple[int, int]:
    """The levels of nesting, and a bound on the number of `components()`."""
    if isinstance(law, Mixture):
        levels, counts = zip(*(_size(part.distribution) for part in law.parts), strict=True)
        return 1 + max(levels), sum(counts)
    if isinstance(law, Minimum):
        levels, counts = zip(*map(_size, law.parts), strict=True)
        return 1 + max(levels), len(counts) * prod(counts)
    return 0, 1


def _pool(
    law: BaseDistribution, rule: Callable[[BaseDistribution], tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """The values and weights of a rule on each component, joined in the components' shares."""
    rules = [(weight, *rule(leaf)) for weight, leaf in law.components()]
    return (
        np.concatenate([values for _, values, _ in rules]),
        np.concatenate([weight * weights for weight, _, weights in rules]),
    )


Distribution = Annotated[
    Exponential
    | Weibull
    | Gamma
    | Lognormal
    | Normal
    | Gompertz
    | Loglogistic
    | InverseGaussian
    | Uniform
    | Constant
    | Empirical
    | Mixture
    | Minimum
    | Regression,
    Field(discriminator="kind"),
]

MixtureComponent.model_rebuild()
Mixture.model_rebuild()
Minimum.model_rebuild()
