"""Mixtures, and the union of all distributions that they are mixed from."""

from collections.abc import Callable
from math import fsum
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.distributions.atomic import Constant, Empirical
from solvers.laws.distributions.base import BaseDistribution, Size, fill_geometrically
from solvers.laws.distributions.elementary import (
    Exponential,
    Gompertz,
    Loglogistic,
    Uniform,
    Weibull,
)
from solvers.laws.distributions.gamma import Gamma
from solvers.laws.distributions.gaussian import InverseGaussian, Lognormal, Normal
from solvers.laws.distributions.inversion import invert_cumulative_hazard
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.schema import Frozen, Probability

_WEIGHT_TOLERANCE = 1e-6
_MOST_COMPONENTS, _MOST_LEVELS = 1000, 10
_LANDMARK_SCORES = np.concatenate([[-np.inf], np.linspace(-8.0, 8.0, 65), [np.inf]])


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
        levels, count = self._size()
        if levels > _MOST_LEVELS:
            raise InputError(f"Mixtures nest at most {_MOST_LEVELS} deep. List the parts in one.")
        if count > _MOST_COMPONENTS:
            message = f"A mixture has at most {_MOST_COMPONENTS:,} components, nested ones too."
            raise InputError(message, path=("components",))
        return self

    def _size(self) -> tuple[int, int]:
        """The levels of mixing, and the distributions that are mixed in the end."""
        laws = (part.distribution for part in self.parts)
        sizes = [law._size() if isinstance(law, Mixture) else (0, 1) for law in laws]
        return 1 + max(levels for levels, _ in sizes), sum(count for _, count in sizes)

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
        atoms = self.atoms()[0]
        quantiles = [leaf.quantiles(_LANDMARK_SCORES) for _, leaf in self.components()]
        landmarks = np.concatenate([atoms, np.nextafter(atoms, 0.0), *quantiles])
        return invert_cumulative_hazard(self, h, landmarks)

    def expectation(self) -> float:
        return sum(weight * leaf.expectation() for weight, leaf in self.components())

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        return self._average(lambda leaf: leaf.limited_mean(x))

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(leaf.support() for _, leaf in self.components()), strict=True)
        return min(lows), max(highs)

    def _pool(
        self, rule: Callable[[BaseDistribution], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        rules = [(weight, *rule(leaf)) for weight, leaf in self.components()]
        return (
            np.concatenate([values for _, values, _ in rules]),
            np.concatenate([weight * weights for weight, _, weights in rules]),
        )

    def atoms(self) -> tuple[Floats, Floats]:
        values, weights = self._pool(lambda leaf: leaf.atoms())
        distinct, index = np.unique(values, return_inverse=True)
        return distinct, np.bincount(index, weights).astype(np.float64)

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        return self._pool(lambda leaf: leaf.nodes(step))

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
    | Mixture,
    Field(discriminator="kind"),
]

MixtureComponent.model_rebuild()
Mixture.model_rebuild()
