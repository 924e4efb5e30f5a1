"""How much damage each shock does."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.distributions import BaseDistribution, Distribution
from solvers.schema import Frozen, Positive, Real

_WIDEST_CHANGE = 1e60  # beyond it a term is nothing, or fatal, whatever its exact size


class Progression(Frozen):
    """Independent damages whose distribution changes steadily from shock to shock."""

    kind: Literal["progression"] = "progression"
    """The kind of damage law."""
    first: Distribution
    """The damage of the first shock."""
    parameter: str
    """The field of `first` that changes, such as `scale`."""
    step: Real | None = None
    """What each shock adds to the parameter. Give this or `ratio`."""
    ratio: Positive | None = None
    """What each shock multiplies the parameter by. Give this or `step`."""

    @model_validator(mode="after")
    def _stays_valid(self) -> Self:
        if (self.step is None) == (self.ratio is None):
            raise InputError("Give exactly one of step and ratio.", ("step",))
        numbers = [name for name, value in self.first if isinstance(value, float)]
        if self.parameter not in numbers:
            choice = ", ".join(numbers) or "it has none, so use a sequence"
            raise InputError(f"Name a number that `first` gives: {choice}.", ("parameter",))
        change = "ratio" if self.step is None else "step"
        try:
            late = self.term(10**15)
            type(late).model_validate(late.model_dump())
        except ValueError:
            message = (
                f"With this {change}, {self.parameter} leaves its valid range after some shock. "
                "Use a ratio below 1 to shrink a positive parameter, or list the shocks' "
                "distributions in a sequence."
            )
            raise InputError(message, (change,)) from None
        return self

    def term(self, shock: int) -> BaseDistribution:
        """The damage of the given shock, counted from 1."""
        value: float = getattr(self.first, self.parameter)
        if self.ratio is None:
            value += (shock - 1) * (self.step or 0.0)
        else:
            widest = math.log(_WIDEST_CHANGE)
            value *= math.exp(max(-widest, min((shock - 1) * math.log(self.ratio), widest)))
        return self.first.model_copy(update={self.parameter: value})


class DamageSequence(Frozen):
    """Independent damages with a distribution for each shock."""

    kind: Literal["sequence"] = "sequence"
    """The kind of damage law."""
    items: Annotated[tuple[Distribution, ...], Field(min_length=1, max_length=10_000)]
    """The damage of the first shock, the second, and so on. The last repeats."""

    def term(self, shock: int) -> BaseDistribution:
        """The damage of the given shock, counted from 1."""
        return self.items[min(shock, len(self.items)) - 1]


class CommonFactor(Frozen):
    """Dependent damages: every shock to one unit has a part in common."""

    kind: Literal["common_factor"] = "common_factor"
    """The kind of damage law."""
    common: Distribution
    """Drawn once for each unit, and added to each of its shocks."""
    individual: Distribution
    """Drawn afresh for each shock."""


Damage = Annotated[
    Distribution | Progression | DamageSequence | CommonFactor, Field(discriminator="kind")
]
