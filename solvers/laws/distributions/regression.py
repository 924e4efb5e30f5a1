"""A life that depends on a unit's conditions: the accelerated failure time model.

A stretched member of each family is another member, so that one does all the mathematics.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.distributions.base import BaseDistribution, Size
from solvers.laws.distributions.elementary import Exponential, Gompertz, Loglogistic, Weibull
from solvers.laws.distributions.gamma import Gamma
from solvers.laws.distributions.gaussian import InverseGaussian, Lognormal, Normal
from solvers.numerics.arrays import Floats
from solvers.schema import MOST_NAMES, Frozen, Real

ScaleFamily = (
    Exponential | Weibull | Gamma | Lognormal | Normal | Gompertz | Loglogistic | InverseGaussian
)
Covariates = Annotated[
    dict[str, Real | Annotated[str, Field(strict=True)]], Field(max_length=MOST_NAMES)
]
"""A unit's conditions by name: each a number, or a category."""

# A life e^50 = 5e21 times the baseline's comes from a wrong unit, not from a unit's conditions.
_LARGEST_LOG_FACTOR = 50.0
_CATEGORIES_SHOWN = 20
# The power of time in each parameter's unit; the others have none.
_TIME_POWERS = {"mean": 1, "scale": 1, "location": 1, "rate": -1}
_FAMILY_TIME_POWERS = {"normal": {"mu": 1, "sigma": 1}, "inverse_gaussian": {"mean": 1, "shape": 1}}

_Law = TypeVar("_Law", bound=Frozen)


def stretched(law: _Law, log_factor: float) -> _Law:
    """The law of e^`log_factor`·X, for X of a `ScaleFamily`."""
    fields = vars(law)
    if isinstance(law, Lognormal):
        return law.model_copy(update={"mu": law.mu + log_factor})
    powers = _FAMILY_TIME_POWERS.get(fields["kind"], _TIME_POWERS)
    changed = {
        name: fields[name] * math.exp(power * log_factor)
        for name, power in powers.items()
        if fields.get(name)
    }
    return law.model_copy(update=changed)


class Regression(BaseDistribution):
    """A baseline life, multiplied by exp(Σ coefficient·(covariate − reference))."""

    kind: Literal["regression"] = "regression"
    """The kind of distribution."""
    baseline: Annotated[ScaleFamily, Field(discriminator="kind")]
    """The life at the `reference` values, in categories whose coefficient is 0."""
    coefficients: dict[str, Real | dict[str, Real]] = Field(max_length=MOST_NAMES)
    """For a numeric covariate, its coefficient; for a categorical one, that of each category."""
    reference: dict[str, Real] = Field(default_factory=dict)
    """The value of each numeric covariate at which the life is the baseline; 0 if left out."""
    covariates: Covariates
    """This unit's value of every covariate."""

    @model_validator(mode="after")
    def _check_covariates(self) -> Self:
        for name in self.reference:
            if not isinstance(self.coefficients.get(name), float):
                message = f"`{name}` is not a numeric covariate in `coefficients`."
                raise InputError(message, ("reference", name))
        check_covariates(self.covariates, self.coefficients, "covariates")
        if abs(log_factor := self.log_factor()) > _LARGEST_LOG_FACTOR:
            message = (
                f"These covariates multiply the life by e^{log_factor:.3g}. "
                "Give them in the units of the records that were fitted."
            )
            raise InputError(message, ("covariates",))
        return self

    def __hash__(self) -> int:
        # Solvers cache by law, and Pydantic cannot hash the fields that are dicts.
        return hash(self.life())

    def log_factor(self) -> float:
        return math.fsum(
            effect[str(self.covariates[name])]
            if isinstance(effect, dict)
            else effect * (float(self.covariates[name]) - self.reference.get(name, 0.0))
            for name, effect in self.coefficients.items()
        )

    def life(self) -> ScaleFamily:
        """This unit's own law."""
        return stretched(self.baseline, self.log_factor())

    def cumulative_hazard(self, x: Floats) -> Floats:
        return self.life().cumulative_hazard(x)

    def inverse_cumulative_hazard(self, h: Floats) -> Floats:
        return self.life().inverse_cumulative_hazard(h)

    def hazard(self, x: Floats) -> Floats:
        return self.life().hazard(x)

    def log_pdf(self, x: Floats) -> Floats:
        return self.life().log_pdf(x)

    def expectation(self) -> float:
        return self.life().expectation()

    def limited_mean(self, x: Floats) -> Floats:
        return self.life().limited_mean(x)

    def quantiles(self, z: Floats) -> Floats:
        return self.life().quantiles(z)

    def sample(self, rng: np.random.Generator, size: Size) -> Floats:
        return self.life().sample(rng, size)

    def support(self) -> tuple[float, float]:
        return self.life().support()

    def components(self) -> list[tuple[float, BaseDistribution]]:
        return self.life().components()

    def power_tail(self) -> tuple[float, float] | None:
        return self.life().power_tail()

    def gamma_form(self) -> tuple[float, float] | None:
        return self.life().gamma_form()

    def nodes(self, step: float) -> tuple[Floats, Floats]:
        return self.life().nodes(step)

    def knots(self) -> Floats:
        return self.life().knots()


def check_covariates(
    covariates: Mapping[str, float | str], coefficients: Mapping[str, object], place: str
) -> None:
    """Refuse, by name, a covariate or a category that the coefficients do not cover."""
    for name in covariates:
        if name not in coefficients:
            known = ", ".join(f"`{each}`" for each in coefficients) or "none"
            raise InputError(f"The fit has no covariate `{name}`; it has {known}.", (place, name))
    for name, effect in coefficients.items():
        value = covariates.get(name)
        if value is None:
            raise InputError(f"Give a value for the covariate `{name}`.", (place, name))
        if not isinstance(effect, dict):
            if isinstance(value, str):
                message = f'The covariate `{name}` is a number, not a category such as "{value}".'
                raise InputError(message, (place, name))
        elif value not in effect:
            seen = ", ".join(f'"{each}"' for each in list(effect)[:_CATEGORIES_SHOWN])
            given = f'"{value}"' if isinstance(value, str) else f"{value:g} (a number, not text)"
            message = f"The fit never saw the category {given} of `{name}`. It has {seen}."
            raise InputError(message, (place, name))


def with_covariates(model: Any, covariates: Mapping[str, float | str]) -> Any:
    """A copy of a model, as plain data, with these covariates in each `regression` in it.

    It equals the model if there is none.
    """
    if isinstance(model, list | tuple):
        return type(model)(with_covariates(each, covariates) for each in model)
    if not isinstance(model, Mapping):
        return model
    if model.get("kind") == "regression":
        return {**model, "covariates": dict(covariates)}
    return {name: with_covariates(each, covariates) for name, each in model.items()}
