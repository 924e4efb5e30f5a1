"""A lower bound on the life from records with no failures, given the shape (Weibayes).

The likelihood is then the chance that every unit survives. The bound is the law under which that is
1 − confidence. For a Weibull its scale is (Σt^shape / −log(1 − confidence))^(1/shape).
"""

import math

import numpy as np

from solvers.fitting.bounds import QuantileInterval, ReliabilityInterval
from solvers.fitting.families import FAMILIES, PARAMETERS, SHAPES, LifetimeFamily
from solvers.fitting.lifetime_schema import FitLifetimeRequest
from solvers.fitting.likelihood import NoFitError, log_likelihood
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import parameters_of
from solvers.fitting.ranking import Fit, ParameterInterval
from solvers.laws.distributions.regression import stretched

# The bound is sought within e^±100 of the oldest age, the range of the numbers in a request.
_LARGEST_LOG_FACTOR = 100.0


def bound_without_failures(
    family: LifetimeFamily, observations: Observations, request: FitLifetimeRequest
) -> Fit:
    """The shortest-lived law that the records allow. Each interval is one-sided."""
    from scipy.optimize import bisect

    if family not in FAMILIES or SHAPES.get(family) != tuple(request.known):
        raise NoFitError(
            f"There are no failures, so the {family} distribution cannot be fitted. For a lower "
            "bound on the life, give only the shape of a weibull in `known`, or ask for the "
            "exponential with nothing known."
        )
    coordinates, of_law = FAMILIES[family], log_likelihood(observations)
    origin = coordinates.law(observations.oldest, *coordinates.start(1.0, 1.0))
    origin = origin.model_copy(update=request.known)
    level = math.log1p(-request.confidence)

    def excess(log_factor: float) -> float:
        return of_law(stretched(origin, log_factor)) - level

    if not excess(-_LARGEST_LOG_FACTOR) < 0 < excess(_LARGEST_LOG_FACTOR):
        raise NoFitError(f"There are no failures, and too little service to bound a {family} life.")
    law = stretched(origin, bisect(excess, -_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR))
    (name,) = (each for each in PARAMETERS[family] if each not in request.known)
    value = parameters_of(law)[name]
    low, high = (0.0, value) if name == "rate" else (value, None)
    lives = zip(request.quantiles, law.ppf(np.array(request.quantiles)).tolist(), strict=True)
    chances = zip(request.ages, law.sf(np.array(request.ages)).tolist(), strict=True)
    return Fit(
        distribution=law,
        parameters={
            name: ParameterInterval(estimate=value, standard_error=None, low=low, high=high)
        },
        log_likelihood=level,
        aic=2 - 2 * level,
        delta_aic=0,
        quantiles=tuple(
            QuantileInterval(probability=p, estimate=age, low=age, high=None) for p, age in lives
        ),
        reliability=tuple(
            ReliabilityInterval(age=age, estimate=p, low=p, high=1) for age, p in chances
        ),
    )
