"""Wear that grows all the time, by independent increments.

Each process runs on the clock m = t^power: the wear gained between two ages depends only on how
far that clock has moved.
"""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from solvers.laws.distributions import BaseDistribution, Gamma, InverseGaussian
from solvers.numerics.arrays import Floats
from solvers.schema import AnyPositive, Frozen, Positive

POWERS = (0.1, 10.0)
"""Beyond these, the clock or its inverse overflows for ordinary ages."""
Power = Annotated[float, Field(strict=True, ge=POWERS[0], le=POWERS[1])]


class BaseWearProcess(Frozen):
    """A Lévy process L that never falls. The wear at age t is L(t^power)."""

    power: Power = 1.0
    """Mean wear grows as this power of age: above 1 it speeds up, below 1 it slows."""

    def clock(self, ages: Floats) -> Floats:
        return ages**self.power

    def age_at(self, clocks: Floats) -> Floats:
        return clocks ** (1 / self.power)

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the variance of L(1)."""

    @abstractmethod
    def below(self, clocks: Floats, levels: Floats) -> Floats:
        """P(L(m) < y), for m ≥ 0 and y ≥ 0 that broadcast together."""

    @abstractmethod
    def reaching(self, clocks: Floats, levels: Floats) -> Floats:
        """P(L(m) ≥ y), accurate also where it is small."""

    @abstractmethod
    def log_density(self, clocks: Floats, levels: Floats) -> Floats:
        """That of L(m) at y, for m > 0 and y > 0."""

    @abstractmethod
    def jump_rate(self, sizes: Floats) -> Floats:
        """The tail of the Lévy measure: jumps of at least each size, per unit of the clock."""

    @abstractmethod
    def increment(self, clock: float) -> BaseDistribution:
        """The law of L(m), for m > 0."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, clocks: Floats) -> Floats:
        """A draw of L(m) for each m."""

    @abstractmethod
    def sample_first_half(self, rng: np.random.Generator, clocks: Floats, gains: Floats) -> Floats:
        """The bridge: a draw of L(m/2) / L(m), given that L(m) is the gain."""


class GammaProcess(BaseWearProcess):
    """Wear at age t is gamma, with the shape shape_rate·t^power."""

    kind: Literal["gamma"] = "gamma"
    """The kind of wear process."""
    shape_rate: AnyPositive
    """The shape at age 1. Mean wear is shape_rate·scale·t^power."""
    scale: Positive
    """The scale, in the unit of wear: the variance of wear over its mean."""

    def moments(self) -> tuple[float, float]:
        return self.shape_rate * self.scale, self.shape_rate * self.scale**2

    def below(self, clocks: Floats, levels: Floats) -> Floats:
        return np.where(levels > 0, special.gammainc(self._shapes(clocks), levels / self.scale), 0)

    def reaching(self, clocks: Floats, levels: Floats) -> Floats:
        return np.where(levels > 0, special.gammaincc(self._shapes(clocks), levels / self.scale), 1)

    def log_density(self, clocks: Floats, levels: Floats) -> Floats:
        shapes, ratios = self._shapes(clocks), levels / self.scale
        return np.asarray(
            shapes * np.log(ratios) - ratios - special.gammaln(shapes) - np.log(levels)
        )

    def jump_rate(self, sizes: Floats) -> Floats:
        return np.asarray(self.shape_rate * special.exp1(sizes / self.scale))

    def increment(self, clock: float) -> BaseDistribution:
        return Gamma.model_construct(shape=self.shape_rate * clock, scale=self.scale)

    def sample(self, rng: np.random.Generator, clocks: Floats) -> Floats:
        return self.scale * rng.standard_gamma(self._shapes(clocks))

    def sample_first_half(self, rng: np.random.Generator, clocks: Floats, gains: Floats) -> Floats:
        half = self._shapes(clocks) / 2
        return rng.beta(half, half)

    def _shapes(self, clocks: Floats) -> Floats:
        return np.maximum(self.shape_rate * clocks, 1e-300)


class InverseGaussianProcess(BaseWearProcess):
    """Wear at age t is inverse Gaussian, with the mean mean_rate·m and the shape shape·m², where
    m = t^power."""

    kind: Literal["inverse_gaussian"] = "inverse_gaussian"
    """The kind of wear process."""
    mean_rate: AnyPositive
    """The mean wear at age 1."""
    shape: AnyPositive
    """λ at age 1. The variance of wear is mean_rate³·t^power/λ."""

    def moments(self) -> tuple[float, float]:
        return self.mean_rate, self.mean_rate * self._dispersion()

    def below(self, clocks: Floats, levels: Floats) -> Floats:
        score, reflected = self._terms(clocks, levels)
        return np.where(levels > 0, np.minimum(special.ndtr(score) + reflected, 1), 0)

    def reaching(self, clocks: Floats, levels: Floats) -> Floats:
        score, reflected = self._terms(clocks, levels)
        tail = np.where(clocks > 0, np.maximum(special.ndtr(-score) - reflected, 0), 0)
        return np.where(levels > 0, tail, 1)

    def log_density(self, clocks: Floats, levels: Floats) -> Floats:
        means, variances = self.mean_rate * clocks, self._dispersion() * levels
        exponent = (levels - means) ** 2 / variances + np.log(2 * np.pi * variances)
        return np.asarray(np.log(means / levels) - exponent / 2)

    def jump_rate(self, sizes: Floats) -> Floats:
        root = np.sqrt(sizes / self._dispersion() / 2)
        tail = np.exp(-(root**2)) * (1 / (np.sqrt(np.pi) * root) - special.erfcx(root))
        return np.asarray(self.mean_rate / self._dispersion() * tail)

    def increment(self, clock: float) -> BaseDistribution:
        mean = self.mean_rate * clock
        return InverseGaussian.model_construct(mean=mean, shape=mean * (mean / self._dispersion()))

    def sample(self, rng: np.random.Generator, clocks: Floats) -> Floats:
        """Michael, Schucany and Haas (1976), in a form that does not cancel for a short step."""
        means = np.maximum(self.mean_rate * clocks, 1e-100 * self._dispersion())
        half = rng.standard_normal(means.shape) ** 2 * (self._dispersion() / means / 2)
        ratio = 1 + half + np.sqrt(half * (half + 2))
        return means * np.where(rng.random(means.shape) * (1 + ratio) < 1, ratio, 1 / ratio)

    def sample_first_half(self, rng: np.random.Generator, clocks: Floats, gains: Floats) -> Floats:
        """With a standard normal N, the share is (1 + N/√(N² + λm²/gain)) / 2."""
        normal = rng.standard_normal(gains.shape)
        steadiness = (self.mean_rate * clocks) ** 2 / (self._dispersion() * gains)
        return np.asarray((1 + normal / np.sqrt(normal**2 + steadiness)) / 2)

    def _dispersion(self) -> float:
        """The variance of wear over its mean."""
        return self.mean_rate / self.shape * self.mean_rate

    def _terms(self, clocks: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """z and r such that P(L(m) < y) = Φ(z) + r."""
        means, spreads = self.mean_rate * clocks, np.sqrt(self._dispersion() * levels)
        score = (levels - means) / spreads
        mirrored = (levels + means) / (spreads * np.sqrt(2))
        return score, np.exp(-(score**2) / 2) * special.erfcx(mirrored) / 2


WearProcess = Annotated[GammaProcess | InverseGaussianProcess, Field(discriminator="kind")]
