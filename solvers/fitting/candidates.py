"""The method that fits each candidate, and what each cannot be combined with."""

from solvers.fitting.accelerated_life import fit_accelerated_life
from solvers.fitting.families import PARAMETERS, SHAPES, LifetimeFamily
from solvers.fitting.likelihood import Estimate, Known, NoFitError, fit
from solvers.fitting.observations import Observations
from solvers.fitting.weibull_variants import fit_weibull_3, fit_weibull_mixture


def fit_candidate(
    family: LifetimeFamily,
    observations: Observations,
    start: Estimate | None = None,
    known: Known | None = None,
) -> Estimate:
    """`start` is the family's fit to similar data. The Weibull's variants take no covariates."""
    known = known or {}
    if family == "weibull" and "location" in known:
        family = "weibull_3"
    if unknown := [name for name in known if name not in holdable(family)]:
        raise NoFitError(f"The {family} fit has no `{unknown[0]}` that can be held fixed.")
    if observations.covariates.size and (timed := sorted(set(known) - set(SHAPES.get(family, ())))):
        raise NoFitError(f"Covariates change the life's `{timed[0]}`, so it cannot be known.")
    if family == "weibull_3":
        return fit_weibull_3(observations, known)
    if family == "weibull_mixture":
        return fit_weibull_mixture(observations)
    if observations.covariates.size:
        return fit_accelerated_life(family, observations, known)
    return fit(family, observations, start, known)


def holdable(family: LifetimeFamily) -> tuple[str, ...]:
    """The parameters that `known` may name."""
    if family == "weibull_mixture":
        return ()
    return PARAMETERS["weibull_3" if family == "weibull" else family]
