"""The rate at which shocks arrive at each age."""

from abc import abstractmethod
from math import factorial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.distributions import Distribution
from solvers.laws.elementwise import elementwise
from solvers.laws.table import AgeTable
from solvers.numerics.arrays import Floats
from solvers.schema import Frozen, Positive, Real

# Only a safeguard: from `_rough_inverse`, Newton's method needs a few steps.
_MOST_NEWTON_STEPS = 100
# Taylor's series of (e^u − 1 − u)/u² to u⁵, which leaves a relative error of 3e-15 at its reach.
_SERIES_REACH = 0.02
_REMAINDER_SERIES = [1 / factorial(power) for power in range(7, 1, -1)]


class BaseIntensity(Frozen):
    """A rate of shocks λ(t), whose integral is the mean number of shocks."""

    @abstractmethod
    def at(self, t: Floats) -> Floats:
        """The rate at each age."""

    @abstractmethod
    def cumulative(self, t: Floats) -> Floats:
        """The mean number of shocks by each age, which may be finite at an infinite age."""

    @abstractmethod
    def inverse_cumulative(self, m: Floats) -> Floats:
        """The first age at which the mean number of shocks reaches m; infinite if it never does."""

    def breakpoints(self) -> Floats:
        """The positive ages at which the rate is not smooth."""
        return np.empty(0)


class ConstantIntensity(BaseIntensity):
    """A rate that does not change with age."""

    kind: Literal["constant"] = "constant"
    """The kind of intensity."""
    rate: Positive
    """The mean number of shocks per unit time."""

    def at(self, t: Floats) -> Floats:
        return np.full(np.shape(t), self.rate)

    @elementwise
    def cumulative(self, t: Floats) -> Floats:
        return self.rate * np.maximum(t, 0.0)

    @elementwise
    def inverse_cumulative(self, m: Floats) -> Floats:
        return np.maximum(m, 0.0) / self.rate


class PowerLawIntensity(BaseIntensity):
    """The rate whose mean number of shocks by age t is (t/scale)^shape."""

    kind: Literal["power_law"] = "power_law"
    """The kind of intensity."""
    shape: Positive
    """Above 1 shocks grow more frequent with age; below 1, less."""
    scale: Positive
    """The age by which one shock is expected."""

    @elementwise
    def at(self, t: Floats) -> Floats:
        return self.shape / self.scale * (np.maximum(t, 0.0) / self.scale) ** (self.shape - 1)

    @elementwise
    def cumulative(self, t: Floats) -> Floats:
        return (np.maximum(t, 0.0) / self.scale) ** self.shape

    @elementwise
    def inverse_cumulative(self, m: Floats) -> Floats:
        return self.scale * np.maximum(m, 0.0) ** (1 / self.shape)


class ExponentialIntensity(BaseIntensity):
    """The rate amplitude·e^(growth·t) + offset, which must never be negative."""

    kind: Literal["exponential"] = "exponential"
    """The kind of intensity."""
    amplitude: Real
    """The exponential term at age 0."""
    growth: Real
    """The relative growth of the exponential term per unit time; negative if it fades."""
    offset: Real = 0.0
    """A constant added to the rate."""

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if self._initial_rate < 0:
            raise InputError(
                f"The rate at age 0 is {self._initial_rate:g}: "
                "amplitude + offset must be at least 0.",
                path=("offset" if self.offset < 0 else "amplitude",),
            )
        if self.growth > 0 and self.amplitude < 0:
            raise InputError(
                "The rate would turn negative: with positive growth, amplitude must be at least 0.",
                path=("amplitude",),
            )
        if self.growth < 0 and self.offset < 0:
            raise InputError(
                "The rate would turn negative: with negative growth, offset must be at least 0.",
                path=("offset",),
            )
        if self._is_constant and self._initial_rate == 0:
            raise InputError(
                "The rate is always 0: amplitude + offset must be above 0.", path=("amplitude",)
            )
        return self

    @property
    def _initial_rate(self) -> float:
        return self.amplitude + self.offset

    @property
    def _is_constant(self) -> bool:
        return self.amplitude == 0 or self.growth == 0

    @property
    def _is_fading(self) -> bool:
        return self.growth < 0 < self.amplitude

    @elementwise
    def at(self, t: Floats) -> Floats:
        if self._is_constant:
            return np.full_like(t, self._initial_rate)
        exponent = self.growth * np.maximum(t, 0.0)
        if self._is_fading:
            return self.amplitude * np.exp(exponent) + self.offset
        return self.amplitude * np.expm1(exponent) + self._initial_rate

    @elementwise
    def cumulative(self, t: Floats) -> Floats:
        # Each case is a sum of terms that are not negative, so nothing cancels.
        t = np.maximum(t, 0.0)
        if self._is_constant:
            return self._initial_rate * t
        size = self.amplitude / self.growth
        if self._is_fading:
            burst = size * np.expm1(self.growth * t)
            return burst + self.offset * t if self.offset else burst
        count = self._initial_rate * t + size * _exp_remainder(self.growth * t)
        return np.where(np.isinf(self.growth * t), np.inf, count)

    @elementwise
    def inverse_cumulative(self, m: Floats) -> Floats:
        m = np.maximum(m, 0.0)
        if self._is_constant:
            return m / self._initial_rate
        if self.offset == 0:
            return np.log1p(np.maximum(m * (self.growth / self.amplitude), -1.0)) / self.growth
        shape, m = m.shape, m.ravel()
        ages = np.where((m == 0) | np.isinf(m), m, self._rough_inverse(m))
        # The mean count is convex or concave throughout, so Newton's method needs no bracket.
        active = np.flatnonzero((ages > 0) & np.isfinite(ages))
        for _ in range(_MOST_NEWTON_STEPS):
            if not active.size:
                break
            age, target = ages[active], m[active]
            excess = self.cumulative(age) - target
            step = np.nan_to_num(excess / self.at(age), posinf=0.0, neginf=0.0)
            ages[active] = age - step
            active = active[(np.abs(step) > 1e-9 * age) & (np.abs(excess) > 1e-15 * target)]
        return ages.reshape(shape)

    def _rough_inverse(self, m: Floats) -> Floats:
        """A start for Newton's method, from the rate's tangent at 0 and from its asymptote."""
        size = self.amplitude / self.growth
        if self._is_fading:
            return np.maximum(m / self._initial_rate, (m + size) / self.offset)
        half_rate = self._initial_rate / 2
        slope = self.amplitude * self.growth
        on_tangent: Floats = m / (half_rate + np.hypot(half_rate, np.sqrt(slope / 2) * np.sqrt(m)))
        if self.growth < 0:
            return np.maximum(on_tangent, m / self.offset)
        return np.minimum(on_tangent, np.log1p(m / size + self.growth * on_tangent) / self.growth)


def _exp_remainder(u: Floats) -> Floats:
    """e^u − 1 − u, accurate near 0."""
    remainder = np.expm1(u) - u
    if (small := np.abs(u) < _SERIES_REACH).any():
        remainder[small] = u[small] ** 2 * np.polyval(_REMAINDER_SERIES, u[small])
    return remainder


class TableIntensity(AgeTable, BaseIntensity):
    """Rates joined by lines, flat before the first age and after the last."""

    kind: Literal["table"] = "table"
    """The kind of intensity."""

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if not any(self.values):
            raise InputError(
                "The rate is always 0: at least one value must be above 0.", path=("values",)
            )
        return self

    def _pieces(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The age, rate, slope and mean count at the start of each line."""
        ages, rates = self.corners()
        widths = np.diff(ages)
        slopes = np.append(np.diff(rates) / widths, 0.0)
        counts = np.append(0.0, np.cumsum(widths * (rates[:-1] + rates[1:]) / 2))
        return ages, rates, slopes, counts

    @elementwise
    def cumulative(self, t: Floats) -> Floats:
        ages, rates, slopes, counts = self._pieces()
        t = np.clip(t, 0.0, np.inf if rates[-1] else ages[-1])
        piece = np.searchsorted(ages, t, side="right") - 1
        elapsed = t - ages[piece]
        count = counts[piece] + elapsed * (rates[piece] + slopes[piece] * elapsed / 2)
        return np.where(np.isinf(t), np.inf, count)

    @elementwise
    def inverse_cumulative(self, m: Floats) -> Floats:
        """The root of one line's quadratic count, in the form that does not cancel."""
        ages, rates, slopes, counts = self._pieces()
        piece = np.maximum(np.searchsorted(counts, m) - 1, 0)
        rest, rate = m - counts[piece], rates[piece]
        final_rate = np.sqrt(np.maximum(rate**2 + 2 * slopes[piece] * rest, 0.0))
        age = ages[piece] + 2 * rest / (rate + final_rate)
        return np.where(m <= 0, 0.0, np.where(np.isinf(m), np.inf, age))


class HazardIntensity(BaseIntensity):
    """The hazard rate of a distribution, as for failures that are minimally repaired."""

    kind: Literal["hazard"] = "hazard"
    """The kind of intensity."""
    distribution: Distribution
    """The time to the first shock. It must be continuous."""

    @model_validator(mode="after")
    def _check_continuous(self) -> Self:
        if self.distribution.atoms()[0].size:
            raise InputError(
                "Constant and empirical distributions have no hazard rate, alone or in a "
                "mixture: use a continuous distribution such as weibull.",
                path=("distribution",),
            )
        return self

    def at(self, t: Floats) -> Floats:
        return self.distribution.hazard(t)

    def cumulative(self, t: Floats) -> Floats:
        return self.distribution.cumulative_hazard(t)

    def inverse_cumulative(self, m: Floats) -> Floats:
        return np.where(m <= 0, 0.0, self.distribution.inverse_cumulative_hazard(m))

    def breakpoints(self) -> Floats:
        ends = self.distribution.breakpoints()
        return ends[ends > 0]


Intensity = Annotated[
    ConstantIntensity | PowerLawIntensity | ExponentialIntensity | TableIntensity | HazardIntensity,
    Field(discriminator="kind"),
]
