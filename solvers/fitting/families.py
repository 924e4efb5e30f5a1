"""The distributions that can be fitted, each in coordinates that suit the search.

The first coordinate says how much risk has built up by a typical failure age, the `pivot`; the
second, how narrow the law is. Neither has a unit, and the records determine them almost separately,
even when nearly every unit survives.
"""

from collections.abc import Callable
from math import exp, expm1, log, sqrt
from typing import Literal, NamedTuple

from scipy import special

from solvers.laws import distributions as laws

Family = Literal[
    "exponential",
    "weibull",
    "gamma",
    "lognormal",
    "normal",
    "gompertz",
    "loglogistic",
    "inverse_gaussian",
]
LifetimeFamily = Literal[Family, "weibull_3", "weibull_mixture"]


class FamilyCoordinates(NamedTuple):
    """How the points of a search map to the members of a family."""

    parameters: tuple[str, ...]
    law: Callable[..., laws.Distribution]
    """The distribution at (pivot, *point)."""
    start: Callable[[float, float], tuple[float, ...]]
    """A point with roughly this cumulative hazard at the pivot and this spread of log age."""


def _score(hazard: float) -> float:
    """The normal score of the probability 1 − e^(−hazard)."""
    return -float(special.ndtri_exp(-hazard))


def _gamma(pivot: float, risk: float, narrowness: float) -> laws.Gamma:
    shape = exp(2 * narrowness)
    return laws.Gamma(shape=shape, scale=pivot / shape * exp(-risk * sqrt(1 + shape) / shape))


def _inverse_gaussian(pivot: float, risk: float, narrowness: float) -> laws.InverseGaussian:
    shape = exp(2 * narrowness)
    return laws.InverseGaussian(mean=pivot * exp(-risk / sqrt(1 + shape)), shape=pivot * shape)


def _by_hazard(hazard: float, spread: float) -> tuple[float, float]:
    return log(hazard), -log(spread)


def _by_score(hazard: float, spread: float) -> tuple[float, float]:
    return _score(hazard), -log(spread)


FAMILIES: dict[Family, FamilyCoordinates] = {
    "exponential": FamilyCoordinates(
        ("mean",),
        lambda pivot, a: laws.Exponential(mean=pivot * exp(-a)),
        lambda hazard, _: (log(hazard),),
    ),
    "weibull": FamilyCoordinates(
        ("shape", "scale"),
        lambda pivot, a, b: laws.Weibull(shape=exp(b), scale=pivot * exp(-a * exp(-b))),
        _by_hazard,
    ),
    "gamma": FamilyCoordinates(("shape", "scale"), _gamma, _by_score),
    "lognormal": FamilyCoordinates(
        ("mu", "sigma"),
        lambda pivot, a, b: laws.Lognormal(mu=log(pivot) - a * exp(-b), sigma=exp(-b)),
        _by_score,
    ),
    "normal": FamilyCoordinates(
        ("mu", "sigma"),
        lambda pivot, a, b: laws.Normal(mu=pivot * (1 - a * exp(-b)), sigma=pivot * exp(-b)),
        _by_score,
    ),
    "gompertz": FamilyCoordinates(
        ("shape", "rate"),
        lambda pivot, a, b: laws.Gompertz(shape=exp(a) / expm1(exp(b)), rate=exp(b) / pivot),
        _by_hazard,
    ),
    "loglogistic": FamilyCoordinates(
        ("shape", "scale"),
        lambda pivot, a, b: laws.Loglogistic(shape=exp(b), scale=pivot * exp(-a * exp(-b))),
        _by_hazard,
    ),
    "inverse_gaussian": FamilyCoordinates(("mean", "shape"), _inverse_gaussian, _by_score),
}
DEFAULT_FAMILIES: tuple[Family, ...] = tuple(FAMILIES)
PARAMETERS: dict[LifetimeFamily, tuple[str, ...]] = {
    **{family: each.parameters for family, each in FAMILIES.items()},
    "weibull_3": ("shape", "scale", "location"),
    "weibull_mixture": ("weight", "shape_1", "scale_1", "shape_2", "scale_2"),
}
SHAPES: dict[LifetimeFamily, tuple[str, ...]] = {
    "exponential": (),
    "weibull": ("shape",),
    "gamma": ("shape",),
    "lognormal": ("sigma",),
    "gompertz": ("shape",),
    "loglogistic": ("shape",),
}
"""For each family that one parameter stretches in time, its other parameters."""
