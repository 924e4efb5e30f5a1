"""How much damage a unit can bear at each age."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError, UnsupportedError
from solvers.laws.distributions import Distribution
from solvers.laws.elementwise import elementwise
from solvers.laws.table import AgeTable
from solvers.numerics.arrays import Floats
from solvers.schema import Frozen, NonNegative, Positive

# Exponential strength never reaches 0, so rounding must not make an undamaged unit fail.
_LEAST_STRENGTH = 1e-300
# Chords of this length, in units of 1/decay, and so many of them, give `corners` its accuracy.
_CHORD, _CHORDS = 0.03, 1000


class BaseStrength(Frozen):
    """A strength curve K(t)."""

    @abstractmethod
    def at(self, t: Floats) -> Floats:
        """The strength at each age."""

    @abstractmethod
    def age_at(self, level: Floats) -> Floats:
        """The first age at which strength is at most the level; infinite if it never is."""

    @abstractmethod
    def times(self, factor: float) -> Self:
        """The curve multiplied by a positive factor."""

    def breakpoints(self) -> Floats:
        """The positive ages at which the curve has a kink."""
        return np.empty(0)

    def corners(self) -> tuple[Floats, Floats]:
        """Ages from 0 and strengths that give the curve when joined by lines, flat after."""
        ages = np.append(0.0, self.breakpoints())
        return ages, self.at(ages)

    def is_falling(self) -> bool:
        """Whether strength never rises."""
        return True


class ConstantStrength(BaseStrength):
    """Strength that does not change with age."""

    kind: Literal["constant"] = "constant"
    """The kind of strength curve."""
    value: Positive
    """The damage at which the unit fails."""

    def at(self, t: Floats) -> Floats:
        return np.full(np.shape(t), self.value)

    def age_at(self, level: Floats) -> Floats:
        return np.where(level >= self.value, 0.0, np.inf)

    def times(self, factor: float) -> Self:
        return self.model_copy(update={"value": factor * self.value})


class LinearStrength(BaseStrength):
    """Strength max(initial − decline·t, 0)."""

    kind: Literal["linear"] = "linear"
    """The kind of strength curve."""
    initial: Positive
    """The strength of a new unit."""
    decline: NonNegative
    """The strength lost per unit time."""

    @elementwise
    def at(self, t: Floats) -> Floats:
        if self.decline == 0:
            return np.full_like(t, self.initial)
        # Rounding must leave no strength at the age that `age_at(0)` names.
        spent = t >= self.initial / self.decline
        return np.where(spent, 0.0, np.maximum(self.initial - self.decline * t, 0.0))

    @elementwise
    def age_at(self, level: Floats) -> Floats:
        age = np.where(level >= self.initial, 0.0, (self.initial - level) / self.decline)
        return np.where(level < 0, np.inf, age)

    def times(self, factor: float) -> Self:
        return self.model_copy(
            update={"initial": factor * self.initial, "decline": factor * self.decline}
        )

    def breakpoints(self) -> Floats:
        end = self.age_at(np.zeros(1))
        return end[np.isfinite(end)]


class ExponentialStrength(BaseStrength):
    """Strength initial·e^(−decay·t)."""

    kind: Literal["exponential"] = "exponential"
    """The kind of strength curve."""
    initial: Positive
    """The strength of a new unit."""
    decay: NonNegative
    """The relative loss of strength per unit time."""

    @elementwise
    def at(self, t: Floats) -> Floats:
        if self.decay == 0:
            return np.full_like(t, self.initial)
        return np.maximum(self.initial * np.exp(-self.decay * t), _LEAST_STRENGTH)

    @elementwise
    def age_at(self, level: Floats) -> Floats:
        ratio = self.initial / level
        drop = np.where(np.isinf(ratio), np.log(self.initial) - np.log(level), np.log(ratio))
        age = np.where(level >= self.initial, 0.0, drop / self.decay)
        return np.where(level < _LEAST_STRENGTH, np.inf, age)

    def times(self, factor: float) -> Self:
        return self.model_copy(update={"initial": factor * self.initial})

    def corners(self) -> tuple[Floats, Floats]:
        """Lines within 0.008% of the curve, and right on average, down to 1e-13 of its start."""
        if self.decay == 0:
            return super().corners()
        ages = np.linspace(0, _CHORDS * _CHORD / self.decay, _CHORDS + 1, dtype=np.float64)
        return ages, self.at(ages) * (1 - _CHORD**2 / 12)


class TableStrength(AgeTable, BaseStrength):
    """Strengths joined by lines, flat outside the table. Strength may rise again."""

    kind: Literal["table"] = "table"
    """The kind of strength curve."""

    @model_validator(mode="after")
    def _check_initial_strength(self) -> Self:
        if self.values[0] == 0:
            raise InputError(
                "The first strength must be above 0, or a new unit has already failed.",
                path=("values", 0),
            )
        return self

    @elementwise
    def age_at(self, level: Floats) -> Floats:
        ages, values = self.corners()
        first_below = np.searchsorted(-np.minimum.accumulate(values), -level)
        end = np.minimum(first_below, ages.size - 1)
        share = (level - values[end]) / (values[end - 1] - values[end])
        age = ages[end] - share * (ages[end] - ages[end - 1])
        return np.where(first_below == 0, 0.0, np.where(first_below == ages.size, np.inf, age))

    def times(self, factor: float) -> Self:
        return self.model_copy(update={"values": tuple(factor * each for each in self.values)})

    def is_falling(self) -> bool:
        return bool(np.all(np.diff(self.values) <= 0))


Curve = Annotated[
    ConstantStrength | LinearStrength | ExponentialStrength | TableStrength,
    Field(discriminator="kind"),
]


class RandomStrength(Frozen):
    """A strength that differs from unit to unit."""

    curve: Curve
    """The strength against age, before chance plays its part."""

    def is_falling(self) -> bool:
        """Whether strength is one curve that never rises."""
        return False


class RandomScaleStrength(RandomStrength):
    """A curve times a factor that is drawn once for each unit."""

    kind: Literal["random_scale"] = "random_scale"
    """The kind of strength."""
    factor: Distribution
    """What a unit's whole curve is multiplied by."""

    @model_validator(mode="after")
    def _check_factor(self) -> Self:
        if self.factor.cdf(np.zeros(1))[0] > 0:
            message = "The factor must be above 0, or a new unit has already failed."
            raise InputError(message, ("factor",))
        return self


class BrownianStrength(RandomStrength):
    """A curve plus volatility·W(t), where W is a Brownian motion that starts at 0."""

    kind: Literal["brownian"] = "brownian"
    """The kind of strength."""
    volatility: NonNegative
    """The standard deviation of strength about the curve at age 1. It grows as the root of age."""


Strength = Annotated[
    ConstantStrength
    | LinearStrength
    | ExponentialStrength
    | TableStrength
    | RandomScaleStrength
    | BrownianStrength,
    Field(discriminator="kind"),
]


def falling_curve(strength: Strength) -> BaseStrength:
    """The strength, if the analytic methods can take it."""
    if isinstance(strength, RandomStrength) or not strength.is_falling():
        message = "The analytic method needs a strength that is not random and never rises."
        raise UnsupportedError(message, ("model", "strength"))
    return strength
