"""Distributions whose cumulative hazard and its inverse are elementary functions."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from solvers.errors import InputError
from solvers.laws.distributions.base import BaseDistribution, Size, require_one_of
from solvers.laws.distributions.tails import SHORT, scaled_exp1, short_integral
from solvers.laws.elementwise import elementwise
from solvers.numerics.arrays import Floats
from solvers.schema import AnyPositive, NonNegative, Positive

# Below this cumulative hazard min(X, x) has mean x to the last digit.
_NO_RISK = 1e-17
# A probability below this is about to lose digits to underflow.
_NEAR_UNDERFLOW = 1e-290
# The log-logistic's two series meet at odds of 4, where the second's terms fall as 4^−k: after
# 28 they are below rounding.
_SERIES_LOG_ODDS, _SERIES_TERMS = math.log(4), 28


class Exponential(BaseDistribution):
    """The exponential distribution, given by its rate or its mean."""

    kind: Literal["exponential"] = "exponential"
    """The kind of distribution."""
    rate: Positive | None = None
    """The constant hazard rate, 1/mean. Give this or the mean."""
    mean: Positive | None = None
    """The mean. Give this or the rate."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        require_one_of(self, "rate", "mean")
        return self

    def expectation(self) -> float:
        if self.mean is not None:
            return self.mean
        assert self.rate is not None
        return 1 / self.rate

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return np.maximum(x, 0.0) / self.expectation()

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return np.maximum(h, 0.0) * self.expectation()

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, 1 / self.expectation())

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        mean = self.expectation()
        return np.where(x < 0, -np.inf, -x / mean - np.log(mean))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        h = self.cumulative_hazard(x)
        return np.where(h < _NO_RISK, x, -self.expectation() * np.expm1(-h))

    def gamma_form(self) -> tuple[float, float]:
        return 1.0, self.expectation()

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return rng.exponential(self.expectation(), size)


class Weibull(BaseDistribution):
    """The Weibull distribution, with cumulative hazard ((x − location)/scale)^shape."""

    kind: Literal["weibull"] = "weibull"
    """The kind of distribution."""
    shape: Positive
    """Above 1 the hazard rises; below 1 it falls."""
    scale: Positive
    """The distance from the location within which 63.2% of values fall."""
    location: NonNegative = 0.0
    """The least possible value."""

    def _standardise(self, x: Floats) -> Floats:
        return np.maximum(x - self.location, 0.0) / self.scale

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return self._standardise(x) ** self.shape

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        excess = self.scale * np.maximum(h, 0.0) ** (1 / self.shape)
        if not np.any(self.location):
            return excess
        # With a small shape, draws would round to the location, and fail at an age limit there.
        least: Floats = np.spacing(self.location) * (h > 0)
        return self.location + np.maximum(excess, least)

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        hazard = self.shape / self.scale * self._standardise(x) ** (self.shape - 1)
        return np.where(x < self.location, 0.0, hazard)

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        y = self._standardise(x)
        value = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, y) - y**self.shape
        return np.where((x < self.location) | np.isinf(y), -np.inf, value)

    def expectation(self) -> float:
        return self.location + self.scale * float(special.gamma(1 + 1 / self.shape))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """location + scale·γ(a, H) + (x − location)·e^(−H), with a = 1 + 1/shape.

        Where the incomplete gamma function γ underflows, Kummer's function M(1, a, H) gives the
        ratio of the last two terms' sum to the last.
        """
        h, a = self.cumulative_hazard(x), 1 + 1 / self.shape
        share = special.gammainc(a, h)
        surviving = np.fmax((x - self.location) * np.exp(-h), 0.0)
        area = self.scale * np.exp(special.gammaln(a) + np.log(share)) + surviving
        if (lost := (share < _NEAR_UNDERFLOW) & (h >= _NO_RISK)).any():
            kummer = special.hyp1f1(1.0, 1 + 1 / self.select(lost).shape, h[lost])
            area[lost] = surviving[lost] * kummer
        return np.where(h < _NO_RISK, x, self.location + area)

    def support(self) -> tuple[float, float]:
        return self.location, np.inf

    def knots(self) -> Floats:
        if self.location == 0:
            return super().knots()
        # The singular point is the location, so the panels must shrink towards it.
        return np.union1d([0.0], self.location + self.model_copy(update={"location": 0.0}).knots())

    def gamma_form(self) -> tuple[float, float] | None:
        return (1.0, self.scale) if self.shape == 1 and self.location == 0 else None


class Gompertz(BaseDistribution):
    """The Gompertz distribution, with cumulative hazard shape·(e^(rate·x) − 1)."""

    kind: Literal["gompertz"] = "gompertz"
    """The kind of distribution."""
    shape: AnyPositive
    """The hazard at 0 divided by the rate."""
    rate: Positive
    """The relative growth of the hazard per unit of x."""

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return self.shape * np.expm1(self.rate * np.maximum(x, 0.0))

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return np.log1p(np.maximum(h, 0.0) / self.shape) / self.rate

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, self.shape * self.rate * np.exp(self.rate * x))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        h = self.cumulative_hazard(x)
        value = np.log(self.shape) + np.log(self.rate) + self.rate * x - h
        return np.where((x < 0) | np.isinf(h), -np.inf, value)

    def expectation(self) -> float:
        return float(self.limited_mean(np.array(np.inf)))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """(g(shape) − e^(−H)·g(shape + H))/rate, with g(y) = e^y·E₁(y)."""
        h = self.cumulative_hazard(x)
        whole = scaled_exp1(np.array(self.shape, ndmin=1))
        area = (whole - np.exp(-h) * scaled_exp1(self.shape + h)) / self.rate
        if (short := (h < SHORT) & (self.rate * x < SHORT)).any():
            area[short] = short_integral(self.select(short).sf, x[short] / 2, x[short] / 2)
        return np.where(h < _NO_RISK, x, area)


class Loglogistic(BaseDistribution):
    """The log-logistic distribution, with P(X > x) = 1/(1 + (x/scale)^shape)."""

    kind: Literal["loglogistic"] = "loglogistic"
    """The kind of distribution."""
    shape: Positive
    """The larger, the narrower the distribution. At 1 or less the mean is infinite."""
    scale: Positive
    """The median."""

    def _log_odds(self, x: Floats) -> Floats:
        log_ratio = np.log(np.maximum(x, 0.0) / self.scale)
        if (overflowed := log_ratio == np.inf).any():
            log_ratio = np.where(overflowed, np.log(x) - np.log(self.scale), log_ratio)
        return self.shape * log_ratio

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        # Several times quicker than `logaddexp`.
        log_odds = self._log_odds(x)
        h = np.log1p(np.exp(log_odds))
        return np.where(h < np.inf, h, log_odds)

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        h = np.maximum(h, 0.0)
        return self.scale * np.exp((h + np.log(-np.expm1(-h))) / self.shape)

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        y = x / self.scale
        below = self.shape / self.scale * y ** (self.shape - 1) / (1 + y**self.shape)
        above = self.shape / x / (1 + y**-self.shape)
        return np.where(x < 0, 0.0, np.where(y < 1, below, above))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        y = np.maximum(x, 0.0) / self.scale
        value = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, y)
        return np.where((x < 0) | np.isinf(y), -np.inf, value - 2 * self.cumulative_hazard(x))

    def expectation(self) -> float:
        with np.errstate(divide="ignore"):
            return float(self._mean())

    def _mean(self) -> Floats:
        """scale·θ/sin θ with θ = π/shape; near shape 1, sin(π − θ) keeps the digits."""
        angle = np.pi * np.minimum(1.0, np.maximum(self.shape - 1, 0.0)) / self.shape
        return np.asarray(self.scale * np.pi / self.shape / np.sin(angle))

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        """x·S·₂F₁(1, 1; 1 + 1/shape; F), and past odds of 4 the integral of S = Σ(−1)^k/odds^(k+1).

        The usual incomplete beta function needs shape > 1; these two series hold for any shape.
        """
        log_odds, power, split = self._log_odds(x), 1 / self.shape, _SERIES_LOG_ODDS
        head = np.minimum(log_odds, split)
        series = special.hyp2f1(1.0, 1.0, 1 + power, special.expit(head))
        reach = np.minimum(x, self.scale * np.exp(split * power))
        area = reach * special.expit(-head) * series
        if (far := (log_odds > split) & (x < np.inf)).any():
            law, terms = self.select(far), np.arange(_SERIES_TERMS)
            exponents = 1 / law.shape - 1 - terms[:, None]
            length = log_odds[far] - split
            integrals = np.exp(exponents * split) * length * special.exprel(exponents * length)
            area[far] += law.scale / law.shape * ((-1.0) ** terms @ integrals)
        return np.where(np.isposinf(x), self._mean(), np.fmin(area, x))

    def power_tail(self) -> tuple[float, float]:
        return self.shape, self.shape * math.log(self.scale)


class Uniform(BaseDistribution):
    """The uniform distribution between two values."""

    kind: Literal["uniform"] = "uniform"
    """The kind of distribution."""
    low: NonNegative
    """The least value."""
    high: Positive
    """The greatest value."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.high <= self.low:
            raise InputError(
                f"high must be above low ({self.low:g}); for a single value use kind constant.",
                path=("high",),
            )
        return self

    @property
    def _width(self) -> float:
        return self.high - self.low

    @elementwise
    def cdf(self, x: Floats) -> Floats:
        return np.clip((x - self.low) / self._width, 0.0, 1.0)

    @elementwise
    def sf(self, x: Floats) -> Floats:
        return np.clip((self.high - x) / self._width, 0.0, 1.0)

    @elementwise
    def cumulative_hazard(self, x: Floats) -> Floats:
        return np.log1p(self.cdf(x) / self.sf(x))

    @elementwise
    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        from_low = self.low - self._width * np.expm1(-np.maximum(h, 0.0))
        return np.where(h < 1, from_low, self.high - self._width * np.exp(-h))

    @elementwise
    def hazard(self, x: Floats) -> Floats:
        return np.where(x < self.low, 0.0, 1 / np.maximum(self.high - x, 0.0))

    @elementwise
    def log_pdf(self, x: Floats) -> Floats:
        return np.where((x < self.low) | (x > self.high), -np.inf, -np.log(self._width))

    def expectation(self) -> float:
        return self.low + self._width / 2

    @elementwise
    def limited_mean(self, x: Floats) -> Floats:
        share = self.cdf(x)
        return np.minimum(x, self.low) + self._width * share * (1 - share / 2)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return rng.uniform(self.low, self.high, size)
