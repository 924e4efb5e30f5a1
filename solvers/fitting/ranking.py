"""Several families fitted to the same observations, best first."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy import special

from solvers.fitting.bounds import QuantileInterval, ReliabilityInterval
from solvers.fitting.candidates import fit_candidate
from solvers.fitting.families import LifetimeFamily
from solvers.fitting.likelihood import Estimate, NoFitError
from solvers.fitting.newton import jacobian
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import SIGNED, parameters_of
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import two_sided_score
from solvers.progress import portion
from solvers.schema import Frozen

FitFamily = Callable[[LifetimeFamily, Observations, Estimate | None], Estimate]
"""Fits one family, perhaps starting from its fit to similar data."""


class ParameterInterval(Frozen):
    """A fitted parameter and its confidence interval."""

    estimate: float
    """The most likely value; for records with no failures, which have none, the bound."""
    standard_error: float | None
    """From the curvature of the log-likelihood; null if the interval does not rest on that."""
    low: float
    """The lower confidence limit."""
    high: float | None
    """The upper confidence limit; null if it is too large for a number."""


class Fit(Frozen):
    """The most likely distribution of one family."""

    distribution: Distribution
    """It can be pasted unchanged into a model. With covariates it is the life when all are 0."""
    parameters: dict[str, ParameterInterval]
    """Each fitted parameter, with its confidence interval."""
    log_likelihood: float
    """The logarithm of the likelihood at its maximum."""
    aic: float
    """Akaike's information criterion; lower is better."""
    delta_aic: float
    """`aic` less that of the best fit. Below about 2, the data cannot tell the two apart."""
    quantiles: tuple[QuantileInterval, ...] = ()
    """The B-life for each of the request's `quantiles`."""
    reliability: tuple[ReliabilityInterval, ...] = ()
    """The chance of outliving each of the request's `ages`."""
    coefficients: dict[str, ParameterInterval] = Field(default_factory=dict)
    """What one unit of each covariate, or being in a `name=category`, adds to the log of life."""
    regression: Distribution | None = None
    """With covariates, the law to paste into a model: it takes each unit's own."""


class NotFitted(Frozen):
    """A candidate that was left out of the ranking."""

    kind: str
    """The candidate."""
    message: str
    """Why, and what is missing."""


class Ranking(NamedTuple):
    fits: tuple[Fit, ...]
    estimates: tuple[Estimate, ...]
    """In the order of `fits`."""
    not_fitted: tuple[NotFitted, ...]


def rank(
    observations: Observations,
    families: Iterable[LifetimeFamily],
    confidence: float = 0.95,
    fit: FitFamily = fit_candidate,
) -> Ranking:
    """Fit each family, and order by AIC. Raises `NoFitError` if none can be fitted."""
    candidates = list(dict.fromkeys(families))
    estimates: list[Estimate] = []
    refusals: list[NotFitted] = []
    for index, family in enumerate(candidates):
        try:
            with portion(index / len(candidates), (index + 1) / len(candidates)):
                estimates.append(fit(family, observations, None))
        except NoFitError as error:
            refusals.append(NotFitted(kind=family, message=error.message))
    if not estimates:
        raise NoFitError(" ".join(dict.fromkeys(refusal.message for refusal in refusals)))
    estimates.sort(key=lambda estimate: estimate.aic)
    fits = tuple(
        Fit(
            distribution=estimate.distribution,
            parameters=parameter_intervals(estimate, confidence),
            log_likelihood=estimate.log_likelihood,
            aic=estimate.aic,
            delta_aic=estimate.aic - estimates[0].aic,
        )
        for estimate in estimates
    )
    return Ranking(fits, tuple(estimates), tuple(refusals))


@np.errstate(over="ignore")
def parameter_intervals(estimate: Estimate, confidence: float) -> dict[str, ParameterInterval]:
    """Wald intervals by the delta method, on the logarithm of each positive parameter.

    For one with a ceiling they are on the logit of its share of that.
    """
    space, score = estimate.space, two_sided_score(confidence)

    def values_at(point: Floats) -> Floats:
        values = parameters_of(space.law(point))
        return np.array([values[name] for name in space.names])

    intervals = {}
    slopes = jacobian(values_at, estimate.point).T  # [parameter, coordinate]
    for name, value, slope in zip(space.names, values_at(estimate.point), slopes, strict=True):
        size = 1.0 if name == SIGNED else value
        error = np.sqrt(slope / size @ estimate.covariance @ (slope / size))
        reach = score * error * np.array([-1, 1])
        if name == SIGNED:
            low, high = value + reach
        elif top := space.ceilings.get(name):
            low, high = top * special.expit(special.logit(value / top) + reach / (1 - value / top))
        else:
            low, high = value * np.exp(reach)
        intervals[name] = ParameterInterval(
            estimate=value,
            standard_error=size * error,
            low=low,
            high=high if np.isfinite(high) else None,
        )
    return intervals
