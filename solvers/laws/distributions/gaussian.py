"""Distributions built on the normal one."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.distributions.inversion import invert_cumulative_hazard
from solvers.laws.distributions.tails import (
    LOG_ROOT_TWO_PI,
    SHORT,
    normal_hazard,
    normal_mean_excess,
    short_integral,
)
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Bools, Floats
from solvers.schema import Positive, Real

# Close enough that log H is nearly linear in log x between them, which gives a good first guess.
_BRACKET_SCORES = np.linspace(-10.0, 10.0, 81)
# Past this score, the inverse Gaussian's hazard equals its asymptote to rounding.
_ASYMPTOTIC_SCORE = 1e9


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
        """mean·Φ(z − sigma) + x·Φ(−z), where z is the score of log x."""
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
        # With the cut in the upper tail, the two logarithms would cancel.
        h = _choose(
            cut > 0,
            lambda: u * (cut + u / 2) + np.log(normal_hazard(z) / normal_hazard(cut)),
            lambda: special.log_ndtr(-cut) - special.log_ndtr(-z),
        )
        if (short := (u > 0) & (u < SHORT / np.maximum(1.0, abs(cut)))).any():
            # P(X ≤ x) is the density's integral: the hazard at 0 times that of e^(−s·(cut + s/2)).
            start, half = self.select(short)._cut, u[short] / 2
            area = short_integral(lambda s: np.exp(-s * (start + s / 2)), half, half)
            h[short] = -np.log1p(-normal_hazard(start) * area)
        return h

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        cut, h = self._cut, np.maximum(h, 0.0)
        x = self.mu - self.sigma * special.ndtri_exp(special.log_ndtr(-cut) - h)
        # Near 0 that difference cancels. There the hazard is constant to 1%, so three steps of
        # Newton's method from a constant hazard reach rounding.
        linear = h / normal_hazard(cut)
        reach = SHORT * np.maximum(cut, 1 / np.maximum(1.0, -cut))
        if (short := linear < reach).any():
            law = self.select(short)
            root = law.sigma * linear[short]
            for _ in range(3):
                root -= (law.cumulative_hazard(root) - h[short]) / law.hazard(root)
            x[short] = root
        return np.where(h == 0, 0.0, np.maximum(x, 0.0))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, normal_hazard(self._score(x)) / self.sigma)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        cut, u = self._cut, x / self.sigma
        value = _choose(
            cut > 0,
            lambda: np.log(normal_hazard(cut)) - u * (cut + u / 2),
            lambda: -(self._score(x) ** 2) / 2 - (LOG_ROOT_TWO_PI + special.log_ndtr(-cut)),
        )
        return np.where(x < 0, -np.inf, value - np.log(self.sigma))

    def expectation(self) -> float:
        return self._mean().item()

    def _mean(self) -> Floats:
        return self.sigma * normal_mean_excess(np.array(self._cut, ndmin=1))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """The mean, less S(x) times the mean excess over x."""
        mean = self._mean()
        area = mean - self.sigma * self.sf(x) * normal_mean_excess(self._score(x))
        if (short := (x > 0) & (x < SHORT * mean)).any():
            area[short] = short_integral(self.select(short).sf, x[short] / 2, x[short] / 2)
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
        """Φ(u − v) plus the reflected term φ(u − v)·R(u + v), which cannot overflow."""
        u, v = self._terms(x)
        reflected = np.exp(_log_density(u - v)) / normal_hazard(u + v)
        return np.minimum(special.ndtr(u - v) + reflected, 1.0)

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        h = -np.log1p(-self.cdf(x))
        if (upper := h > 1).any():
            u, v = self.select(upper)._terms(x[upper])
            # The gap underflows only where the density's exponent dwarfs its logarithm.
            gap = np.fmax(_mills_difference(u, v), np.finfo(float).tiny)
            h[upper] = -_log_density(u - v) - np.log(gap)
        return h

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return invert_cumulative_hazard(self, h, self.rough_quantiles(_BRACKET_SCORES))

    def rough_quantiles(self, z: Floats) -> Floats:
        """The x at which u − v = z: the quantiles, but for the reflected term of `cdf`."""
        relative = z * np.sqrt(self.mean / self.shape) / 2
        return np.asarray(self.mean * np.exp(2 * np.arcsinh(relative)))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        hazard = np.where(x <= 0, 0.0, v / _mills_difference(u, v) / x)
        limit = self.shape / self.mean / self.mean / 2
        return np.where(u - v > _ASYMPTOTIC_SCORE, limit * (1 - (self.mean / x) ** 2), hazard)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        u, v = self._terms(x)
        return np.where(x <= 0, -np.inf, _log_density(u - v) + np.log(v) - np.log(x))

    def expectation(self) -> float:
        return self.mean

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """mean·φ(u − v)·[R(v − u) − R(v + u)] + x·S(x), with u, v and R as in `_terms`."""
        u, v = self._terms(x)
        density = np.exp(_log_density(u - v))
        late = special.ndtr(u - v) - density / normal_hazard(u + v)
        below = self.mean * np.where(u - v > 1, late, density * _mills_difference(v, u))
        return np.where(x <= 0, x, np.where(np.isposinf(x), self.mean, below + x * self.sf(x)))

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        # Michael, Schucany and Haas (1976), in a form that does not cancel when shape is small.
        half = rng.standard_normal(size) ** 2 * (self.mean / self.shape / 2)
        ratio = 1 + half + np.sqrt(half * (half + 2))
        return self.mean * np.where(rng.random(size) * (1 + ratio) < 1, ratio, 1 / ratio)


def _choose(
    condition: bool | Bools, if_true: Callable[[], Floats], if_false: Callable[[], Floats]
) -> Floats:
    """`np.where` on a condition of the parameters, which works out only the cases that occur."""
    if isinstance(condition, bool):
        return if_true() if condition else if_false()
    return np.where(condition, if_true(), if_false()) if np.any(condition) else if_false()


def _log_density(z: Floats) -> Floats:
    return -(z**2) / 2 - LOG_ROOT_TWO_PI


def _mills_difference(middle: Floats, half: Floats) -> Floats:
    """R(middle − half) − R(middle + half), where R is the normal tail over the density."""
    gap = 1 / normal_hazard(middle - half) - 1 / normal_hazard(middle + half)
    if (short := half < SHORT * np.maximum(middle, 1.0)).any():
        gap[short] = short_integral(
            lambda z: normal_mean_excess(z) / normal_hazard(z), middle[short], half[short]
        )
    return gap
