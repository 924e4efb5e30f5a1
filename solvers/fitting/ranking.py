"""Several families fitted to the same observations, best first."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.fitting.families import FAMILIES, Family
from solvers.fitting.likelihood import Estimate, NoFitError, fit
from solvers.fitting.observations import Observations
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats
from solvers.progress import portion
from solvers.schema import Frozen

_DIFFERENCE = 1e-5
_SIGNED = "mu"


class ParameterInterval(Frozen):
    """A fitted parameter and its confidence interval."""

    estimate: float
    """The most likely value."""
    standard_error: float
    """From the curvature of the log-likelihood."""
    low: float
    """The lower confidence limit."""
    high: float | None
    """The upper confidence limit; null if it is too large for a number."""


class Fit(Frozen):
    """The most likely distribution of one family."""

    distribution: Distribution
    """It can be pasted unchanged into a model."""
    parameters: dict[str, ParameterInterval]
    """Each fitted parameter, with its confidence interval."""
    log_likelihood: float
    """The logarithm of the likelihood at its maximum."""
    aic: float
    """Akaike's information criterion; lower is better."""
    delta_aic: float
    """`aic` less that of the best fit. Below about 2, the data cannot tell the two apart."""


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
    observations: Observations, families: Iterable[Family], confidence: float = 0.95
) -> Ranking:
    """Fit each family, and order by AIC. Raises `NoFitError` if none can be fitted."""
    candidates = list(dict.fromkeys(families))
    estimates: list[Estimate] = []
    refusals: list[NotFitted] = []
    for index, family in enumerate(candidates):
        try:
            with portion(index / len(candidates), (index + 1) / len(candidates)):
                estimates.append(fit(family, observations))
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
    """Wald intervals by the delta method, on the logarithm of each positive parameter."""
    names = FAMILIES[estimate.family].parameters

    def unbounded(point: Floats) -> Floats:
        law = dict(estimate.at(point))
        return np.array([law[name] if name == _SIGNED else np.log(law[name]) for name in names])

    steps = _DIFFERENCE * np.eye(len(names))
    changes = [unbounded(estimate.point + h) - unbounded(estimate.point - h) for h in steps]
    jacobian = np.transpose(changes) / (2 * _DIFFERENCE)
    errors = np.sqrt(np.diag(jacobian @ estimate.covariance @ jacobian.T))
    score = special.ndtri((1 + confidence) / 2)
    intervals = {}
    for name, error in zip(names, errors, strict=True):
        value, reach = getattr(estimate.distribution, name), score * error * np.array([-1, 1])
        low, high = value + reach if name == _SIGNED else value * np.exp(reach)
        intervals[name] = ParameterInterval(
            estimate=value,
            standard_error=error if name == _SIGNED else value * error,
            low=low,
            high=high if np.isfinite(high) else None,
        )
    return intervals
