"""Many lifetimes of one family at once, with a column of values for each parameter.

These are the plain formulas of `solvers.laws.distributions`, without its care for extreme
parameters; `is_tame` says where they keep their digits. Call them with numpy's warnings off.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from solvers.laws.distributions.tails import LOG_ROOT_TWO_PI, normal_hazard
from solvers.numerics.arrays import Bools, Floats, Ints


class Lifetimes(ABC):
    """The last axis of every age runs over the lifetimes."""

    has_hump: ClassVar[bool] = False
    """Whether the hazard may rise and then fall. Otherwise it moves one way only."""

    def __init__(self, parameters: Floats) -> None:
        self._columns = parameters

    def take(self, chosen: Ints) -> Self:
        return type(self)(self._columns.take(chosen, axis=1))

    @staticmethod
    @abstractmethod
    def read(law: Any) -> tuple[float, ...]:
        """The parameters of one distribution of the family."""

    @abstractmethod
    def is_tame(self) -> Bools: ...

    @abstractmethod
    def landmark(self, score: float) -> Floats:
        """Roughly the quantile at a normal score of 0 or more."""

    @abstractmethod
    def cumulative_hazard(self, x: Floats) -> Floats: ...

    @abstractmethod
    def hazard(self, x: Floats) -> Floats: ...

    @abstractmethod
    def limited_mean(self, x: Floats) -> Floats:
        """E[min(X, x)], for finite x."""

    @abstractmethod
    def mean(self) -> Floats: ...

    def start(self) -> Floats:
        """The least possible value."""
        return np.zeros(self._columns.shape[1])


def _hazard_at(score: float) -> float:
    return -float(special.log_ndtr(-score))


def _within(values: Floats, low: float, high: float) -> Bools:
    return (values >= low) & (values <= high)


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


class _Weibulls(Lifetimes):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.shape, law.scale, law.location

    def is_tame(self) -> Bools:
        shape, scale, location = self._columns
        # After a location, a hazard that does not rise is a hump.
        is_monotone: Bools = (location == 0) | (shape > 1)
        return is_monotone & _within(shape, 0.2, 50) & _within(location / scale, 0, 100)

    def landmark(self, score: float) -> Floats:
        shape, scale, location = self._columns
        return _floats(location + scale * _hazard_at(score) ** (1 / shape))

    def cumulative_hazard(self, x: Floats) -> Floats:
        shape, scale, location = self._columns
        return _floats((np.maximum(x - location, 0) / scale) ** shape)

    def hazard(self, x: Floats) -> Floats:
        shape, scale, location = self._columns
        return _floats(shape / scale * (np.maximum(x - location, 0) / scale) ** (shape - 1))

    def limited_mean(self, x: Floats) -> Floats:
        shape, scale, location = self._columns
        h = self.cumulative_hazard(x)
        # scipy's gammainc is several times quicker with a first argument above 1.
        share = special.gammainc(1 + 1 / shape, h)
        early = scale * special.gamma(1 + 1 / shape) * share
        return _floats(np.minimum(x, location) + early + np.maximum(x - location, 0) * np.exp(-h))

    def mean(self) -> Floats:
        shape, scale, location = self._columns
        return _floats(location + scale * special.gamma(1 + 1 / shape))

    def start(self) -> Floats:
        return _floats(self._columns[2])


class _Exponentials(_Weibulls):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return 1.0, law.expectation(), 0.0


class _Gammas(Lifetimes):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return tuple(law.gamma_form())

    def is_tame(self) -> Bools:
        return _within(self._columns[0], 0.2, 200)

    def landmark(self, score: float) -> Floats:
        shape, scale = self._columns
        return _floats(scale * special.gammainccinv(shape, special.ndtr(-score)))

    def cumulative_hazard(self, x: Floats) -> Floats:
        shape, y = np.broadcast_arrays(self._columns[0], x / self._columns[1])
        h = _floats(-np.log1p(-special.gammainc(shape, y)))
        late = ~(h < 3)
        h[late] = -np.log(special.gammaincc(shape[late], y[late]))
        return h

    def hazard(self, x: Floats) -> Floats:
        shape, scale = self._columns
        log_density = shape * np.log(x / scale) - x / scale - special.gammaln(shape)
        return _floats(np.exp(log_density + self.cumulative_hazard(x)) / x)

    def limited_mean(self, x: Floats) -> Floats:
        shape, scale = self._columns
        below = shape * scale * special.gammainc(shape + 1, x / scale)
        return _floats(below + x * special.gammaincc(shape, x / scale))

    def mean(self) -> Floats:
        return _floats(self._columns.prod(axis=0))


class _Lognormals(Lifetimes):
    has_hump = True

    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.mu, law.sigma

    def _score(self, x: Floats) -> Floats:
        return _floats((np.log(x) - self._columns[0]) / self._columns[1])

    def is_tame(self) -> Bools:
        return _within(self._columns[0], -50, 50) & _within(self._columns[1], 0.02, 3)

    def landmark(self, score: float) -> Floats:
        return _floats(np.exp(self._columns[0] + self._columns[1] * score))

    def cumulative_hazard(self, x: Floats) -> Floats:
        return -special.log_ndtr(-self._score(x))

    def hazard(self, x: Floats) -> Floats:
        return _floats(normal_hazard(self._score(x)) / self._columns[1] / x)

    def limited_mean(self, x: Floats) -> Floats:
        z = self._score(x)
        return _floats(self.mean() * special.ndtr(z - self._columns[1]) + x * special.ndtr(-z))

    def mean(self) -> Floats:
        return _floats(np.exp(self._columns[0] + self._columns[1] ** 2 / 2))


class _Normals(Lifetimes):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.mu, law.sigma

    def is_tame(self) -> Bools:
        return _within(self._columns[0] / self._columns[1], 0, 50)

    def landmark(self, score: float) -> Floats:
        mu, sigma = self._columns
        return _floats(mu - sigma * special.ndtri(special.ndtr(-score) * special.ndtr(mu / sigma)))

    def cumulative_hazard(self, x: Floats) -> Floats:
        mu, sigma = self._columns
        return _floats(special.log_ndtr(mu / sigma) - special.log_ndtr((mu - x) / sigma))

    def hazard(self, x: Floats) -> Floats:
        mu, sigma = self._columns
        return _floats(normal_hazard((x - mu) / sigma) / sigma)

    def limited_mean(self, x: Floats) -> Floats:
        mu, sigma = self._columns
        excess = sigma * normal_hazard((x - mu) / sigma) - (x - mu)
        return _floats(self.mean() - np.exp(-self.cumulative_hazard(x)) * excess)

    def mean(self) -> Floats:
        mu, sigma = self._columns
        return _floats(mu + sigma * normal_hazard(-mu / sigma))


class _Gompertzes(Lifetimes):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.shape, law.rate

    def is_tame(self) -> Bools:
        return _within(self._columns[0], 1e-12, 50)

    def landmark(self, score: float) -> Floats:
        return _floats(np.log1p(_hazard_at(score) / self._columns[0]) / self._columns[1])

    def cumulative_hazard(self, x: Floats) -> Floats:
        return _floats(self._columns[0] * np.expm1(self._columns[1] * x))

    def hazard(self, x: Floats) -> Floats:
        shape, rate = self._columns
        return _floats(shape * rate * np.exp(rate * x))

    def limited_mean(self, x: Floats) -> Floats:
        shape, rate = self._columns
        return _floats(self.mean() - np.exp(shape) * special.exp1(shape * np.exp(rate * x)) / rate)

    def mean(self) -> Floats:
        shape, rate = self._columns
        return _floats(np.exp(shape) * special.exp1(shape) / rate)


class _Loglogistics(Lifetimes):
    has_hump = True

    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.shape, law.scale

    def _odds(self, x: Floats) -> Floats:
        return _floats((x / self._columns[1]) ** self._columns[0])

    def is_tame(self) -> Bools:
        return _within(self._columns[0], 1.2, 50)

    def landmark(self, score: float) -> Floats:
        return _floats(self._columns[1] * np.expm1(_hazard_at(score)) ** (1 / self._columns[0]))

    def cumulative_hazard(self, x: Floats) -> Floats:
        return np.log1p(self._odds(x))

    def hazard(self, x: Floats) -> Floats:
        return _floats(self._columns[0] / x / (1 + 1 / self._odds(x)))

    def limited_mean(self, x: Floats) -> Floats:
        power, odds = 1 / self._columns[0], self._odds(x)
        first = np.where(odds < 1, power, 1 - power)
        share = special.betainc(first, 1 - first, np.minimum(odds, 1) / (1 + odds))
        return _floats(self.mean() * np.where(odds < 1, share, 1 - share))

    def mean(self) -> Floats:
        return _floats(self._columns[1] / np.sinc(1 / self._columns[0]))


class _InverseGaussians(Lifetimes):
    has_hump = True

    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.mean, law.shape

    def _terms(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The score z, its density, and the reflected term: P(X ≤ x) is Φ(z) plus that term."""
        mean, shape = self._columns
        root = np.sqrt(shape / x)
        z = root * (x / mean - 1)
        density = np.exp(-(z**2) / 2 - LOG_ROOT_TWO_PI)
        return z, density, density / normal_hazard(root * (x / mean + 1))

    def is_tame(self) -> Bools:
        return _within(self._columns[1] / self._columns[0], 0.2, 2500)

    def landmark(self, score: float) -> Floats:
        mean, shape = self._columns
        return _floats(mean * np.exp(2 * np.arcsinh(score * np.sqrt(mean / shape) / 2)))

    def cumulative_hazard(self, x: Floats) -> Floats:
        z, _, reflected = self._terms(x)
        tail = special.ndtr(-np.abs(z))
        return np.where(z < 0, -np.log1p(-tail - reflected), -np.log(tail - reflected))

    def hazard(self, x: Floats) -> Floats:
        z, density, reflected = self._terms(x)
        return _floats(density * np.sqrt(self._columns[1] / x) / x / (special.ndtr(-z) - reflected))

    def limited_mean(self, x: Floats) -> Floats:
        z, _, reflected = self._terms(x)
        below = self.mean() * (special.ndtr(z) - reflected)
        return _floats(below + x * (special.ndtr(-z) - reflected))

    def mean(self) -> Floats:
        return _floats(self._columns[0])


class _Uniforms(Lifetimes):
    @staticmethod
    def read(law: Any) -> tuple[float, ...]:
        return law.low, law.high - law.low

    def _share(self, x: Floats) -> Floats:
        return _floats(np.clip((x - self._columns[0]) / self._columns[1], 0, 1))

    def is_tame(self) -> Bools:
        return _within(self._columns[0] / self._columns[1], 0, 20)

    def landmark(self, score: float) -> Floats:
        # Short of the end, where the hazard is infinite.
        share = min(float(special.ndtr(score)), 1 - 1e-13)
        return _floats(self._columns[0] + self._columns[1] * share)

    def cumulative_hazard(self, x: Floats) -> Floats:
        return -np.log1p(-self._share(x))

    def hazard(self, x: Floats) -> Floats:
        low, width = self._columns
        return np.where(x < low, 0.0, 1 / (width * (1 - self._share(x))))

    def limited_mean(self, x: Floats) -> Floats:
        (low, width), share = self._columns, self._share(x)
        return _floats(np.minimum(x, low) + width * share * (1 - share / 2))

    def mean(self) -> Floats:
        return _floats(self._columns[0] + self._columns[1] / 2)

    def start(self) -> Floats:
        return _floats(self._columns[0])


FAMILIES: dict[str, type[Lifetimes]] = {
    "exponential": _Exponentials,
    "gamma": _Gammas,
    "gompertz": _Gompertzes,
    "inverse_gaussian": _InverseGaussians,
    "loglogistic": _Loglogistics,
    "lognormal": _Lognormals,
    "normal": _Normals,
    "uniform": _Uniforms,
    "weibull": _Weibulls,
}
