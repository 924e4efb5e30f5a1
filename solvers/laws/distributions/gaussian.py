"""Distributions built on the normal one."""

from typing import Literal

import numpy as np
from scipy import special

from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.distributions.inversion import invert_cumulative_hazard
from solvers.laws.distributions.tails import (
    LOG_ROOT_TWO_PI,
    normal_hazard,
    normal_mean_excess,
    short_integral,
)
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.schema import Positive, Real

# Over a range this short, relative to a function's own scale, its differences would cancel.
_SHORT = 0.01
_LANDMARK_SCORES = np.linspace(-10.0, 10.0, 81)


class Lognormal(BaseDistribution):
    """The distribution whose natural logarithm is normal."""

    kind: Literal["lognormal"] = "lognormal"
    """The kind of distribution."""
    mu: Real
    """The mean of the logarithm; the median is e^mu."""
    sigma: Positive
    """The standard deviation of the logarithm."""

    def _score(self, x: Floats) -> Floats:
        return (np.log(np.maximum(x, 0.0)) - self.mu) / self.sigma

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    @elementwise
    def sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return -special.log_ndtr(-self._score(x))

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return self.quantiles(-special.ndtri_exp(-np.maximum(h, 0.0)))

    @elementwise
    def quantiles(self, z: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * z)

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        hazard = normal_hazard(self._score(x)) / self.sigma / x
        return np.where((x <= 0) | np.isinf(x), 0.0, hazard)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        value = -(self._score(x) ** 2) / 2 - np.log(x) - (np.log(self.sigma) + LOG_ROOT_TWO_PI)
        return np.where(x <= 0, -np.inf, value)

    def expectation(self) -> float:
        return float(self.limited_mean(np.array(np.inf)))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        z = self._score(x)
        below = np.exp(self.mu + self.sigma * self.sigma / 2 + special.log_ndtr(z - self.sigma))
        return np.where(np.isposinf(x), below, below + x * special.ndtr(-z))

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return self.quantiles(rng.standard_normal(size))


class Normal(BaseDistribution):
    """The normal distribution, cut at 0 and scaled back to probability 1."""

    kind: Literal["normal"] = "normal"
    """The kind of distribution."""
    mu: Real
    """The mean before the cut."""
    sigma: Positive
    """The standard deviation before the cut."""

    @property
    def _cut(self) -> float:
        """The normal score of 0."""
        return -self.mu / self.sigma

    def _score(self, x: Floats) -> Floats:
        return (np.maximum(x, 0.0) - self.mu) / self.sigma

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        cut, z, u = self._cut, self._score(x), np.maximum(x, 0.0) / self.sigma
        h: Floats
        if cut > 0:
            h = u * (cut + u / 2) + np.log(normal_hazard(z) / normal_hazard(np.array(cut)))
        else:
            h = special.log_ndtr(-cut) - special.log_ndtr(-z)
        if (short := (u > 0) & (u * max(1.0, abs(cut)) < _SHORT)).any():
            h[short] = short_integral(normal_hazard, cut + u[short] / 2, u[short] / 2)
        return h

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        cut, h = self._cut, np.maximum(h, 0.0)
        x = self.mu - self.sigma * special.ndtri_exp(special.log_ndtr(-cut) - h)
        # Near 0 that difference cancels, but the hazard is almost constant.
        linear = h / normal_hazard(np.array(cut))
        reach = _SHORT * (cut if cut > 1 else 1 / max(1.0, -cut))
        if (short := linear < reach).any():
            root = self.sigma * linear[short]
            for _ in range(3):
                root -= (self.cumulative_hazard(root) - h[short]) / self.hazard(root)
            x[short] = root
        return np.where(h == 0, 0.0, np.maximum(x, 0.0))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, normal_hazard(self._score(x)) / self.sigma)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        cut, u = self._cut, x / self.sigma
        if cut > 0:
            value = np.log(normal_hazard(np.array(cut))) - u * (cut + u / 2)
        else:
            value = -(self._score(x) ** 2) / 2 - (LOG_ROOT_TWO_PI + special.log_ndtr(-cut))
        return np.where(x < 0, -np.inf, value - np.log(self.sigma))

    def expectation(self) -> float:
        return self.sigma * float(normal_mean_excess(np.array([self._cut]))[0])

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        mean = self.expectation()
        area = mean - self.sigma * self.sf(x) * normal_mean_excess(self._score(x))
        if (short := (x > 0) & (x < _SHORT * mean)).any():
            area[short] = short_integral(self.sf, x[short] / 2, x[short] / 2)
        return np.where(x <= 0, x, area)

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        if self.mu < 0:
            return super().sample(rng, size)
        draws = rng.normal(self.mu, self.sigma, size)
        if (cut_off := draws < 0).any():
            draws[cut_off] = self.sample(rng, int(cut_off.sum()))
        return draws


class InverseGaussian(BaseDistribution):
    """The inverse Gaussian distribution: the time a drifting Brownian motion takes to a level."""

    kind: Literal["inverse_gaussian"] = "inverse_gaussian"
    """The kind of distribution."""
    mean: Positive
    """The mean."""
    shape: Positive
    """λ, in the units of the mean; the variance is mean³/λ."""

    def _terms(self, x: Floats) -> tuple[Floats, Floats]:
        """u and v such that P(X > x) = φ(u − v)·[R(u − v) − R(u + v)], with Mills' ratio R."""
        root, root_shape = np.sqrt(np.maximum(x, 0.0)), np.sqrt(self.shape)
        return root * (root_shape / self.mean), root_shape / root

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        reflected = np.exp(_log_density(u - v)) / normal_hazard(u + v)
        return np.minimum(special.ndtr(u - v) + reflected, 1.0)

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        h = -np.log1p(-self.cdf(x))
        if (upper := h > 1).any():
            u, v = self._terms(x[upper])
            # The gap underflows only where the density's exponent dwarfs its logarithm.
            gap = np.fmax(_mills_gap(u, v), np.finfo(float).tiny)
            h[upper] = -_log_density(u - v) - np.log(gap)
        return h

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        # The values of x at which u − v takes evenly spaced scores.
        relative = _LANDMARK_SCORES * np.sqrt(self.mean / self.shape) / 2
        return invert_cumulative_hazard(self, h, self.mean * np.exp(2 * np.arcsinh(relative)))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        hazard = np.where(x <= 0, 0.0, v / _mills_gap(u, v) / x)
        limit = self.shape / self.mean / self.mean / 2
        return np.where(u - v > 1e9, limit * (1 - (self.mean / x) ** 2), hazard)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        return np.where(x <= 0, -np.inf, _log_density(u - v) + np.log(v) - np.log(x))

    def expectation(self) -> float:
        return self.mean

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        density = np.exp(_log_density(u - v))
        late = special.ndtr(u - v) - density / normal_hazard(u + v)
        below = self.mean * np.where(u - v > 1, late, density * _mills_gap(v, u))
        return np.where(x <= 0, x, np.where(np.isposinf(x), self.mean, below + x * self.sf(x)))

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        # Michael, Schucany and Haas (1976), in a form that does not cancel when shape is small.
        half = rng.standard_normal(size) ** 2 * (self.mean / self.shape / 2)
        ratio = 1 + half + np.sqrt(half * (half + 2))
        return self.mean * np.where(rng.random(size) * (1 + ratio) < 1, ratio, 1 / ratio)


def _log_density(z: Floats) -> Floats:
    return -(z**2) / 2 - LOG_ROOT_TWO_PI


def _mills_gap(middle: Floats, half: Floats) -> Floats:
    """R(middle − half) − R(middle + half), where R is the normal tail over the density."""
    gap = 1 / normal_hazard(middle - half) - 1 / normal_hazard(middle + half)
    if (short := half < _SHORT * np.maximum(middle, 1.0)).any():
        gap[short] = short_integral(
            lambda z: normal_mean_excess(z) / normal_hazard(z), middle[short], half[short]
        )
    return gap
