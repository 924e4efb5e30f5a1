"""The free parameters of a fit, as unbounded coordinates for a search."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from scipy import special

from solvers.laws.distributions import Distribution, Mixture, MixtureComponent, Weibull
from solvers.numerics.arrays import Floats

SIGNED = "mu"
"""The one parameter that may be negative."""


class ParameterSpace(NamedTuple):
    """A family of laws, indexed by points [coordinate]."""

    names: tuple[str, ...]
    """The parameters that are fitted. A regression has further coordinates after theirs."""
    law: Callable[[Floats], Distribution]
    """It raises `ArithmeticError` or `ValueError` at a point too far out for a law."""
    ceilings: Mapping[str, float] = {}
    """The upper limit of each parameter that has one."""


def parameters_of(law: Distribution) -> dict[str, float]:
    """A law's parameters by name. Those of a mixture of two are numbered."""
    if not isinstance(law, Mixture):
        return {name: value for name, value in vars(law).items() if isinstance(value, float)}
    numbered = {
        f"{name}_{number}": getattr(part.distribution, name)
        for number, part in enumerate(law.parts, 1)
        for name in ("shape", "scale")
    }
    return {"weight": law.parts[0].weight, **numbered}


def weibull_mixture(
    weight: float, shape_1: float, scale_1: float, shape_2: float, scale_2: float
) -> Mixture:
    first = MixtureComponent(weight=weight, distribution=Weibull(shape=shape_1, scale=scale_1))
    second = MixtureComponent(weight=1 - weight, distribution=Weibull(shape=shape_2, scale=scale_2))
    return Mixture(components=(first, second))


def space_around(
    origin: Distribution, names: tuple[str, ...], ceilings: Mapping[str, float]
) -> ParameterSpace:
    """The laws that differ from `origin`, which is at the point 0, in the named parameters.

    A coordinate is the change in the logarithm of a parameter, or in its logit if it has a ceiling;
    or the change in `mu`, counted in `sigma`s.
    """
    values = parameters_of(origin)
    build: Callable[..., Distribution] = (
        weibull_mixture if isinstance(origin, Mixture) else type(origin)
    )

    def moved(name: str, by: float) -> float:
        if name == SIGNED:
            return values[name] + by * values["sigma"]
        if top := ceilings.get(name):
            return top * float(special.expit(special.logit(values[name] / top) + by))
        return values[name] * math.exp(by)

    def law(point: Floats) -> Distribution:
        changes = zip(names, point.tolist(), strict=True)
        return build(**values | {name: moved(name, by) for name, by in changes})

    return ParameterSpace(names, law, ceilings)
