"""The three-parameter Weibull, and the mixture of two.

Both likelihoods are unbounded: as the location nears the first failure with a shape below 1, and as
a component narrows onto one failure. The estimate is the highest interior maximum (Smith, 1985;
Hathaway, 1985), and there may be none.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solvers.fitting.families import PARAMETERS, LifetimeFamily
from solvers.fitting.likelihood import (
    Estimate,
    Known,
    NoFitError,
    first_maximum,
    fit,
    log_likelihood,
    require_failures,
    require_spread,
    surface_of,
)
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import parameters_of, space_around, weibull_mixture
from solvers.laws.distributions import Distribution, Mixture
from solvers.numerics.arrays import Floats

# The profile is smooth in the logarithm of the gap from the location to the first failure. It is
# scanned down to this share of the ages' range, with extra points near a location of 0.
_SMALLEST_GAP, _GAPS_PER_DECADE = 1e-5, 6
_SMALL_LOCATIONS = (0.01, 0.05, 0.1, 0.2)
# The shares of the failures that the searches first give to the earlier component.
_SPLITS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# A component with fewer failures than its three parameters, or far narrower than the other, is
# fitted to a chance cluster. Early failures of shape 0.5 beside wear of shape 20 are still allowed.
_FEWEST_PER_COMPONENT, _LARGEST_SHAPE_RATIO = 3, 50.0


def fit_weibull_3(observations: Observations, known: Known) -> Estimate:
    """Scan the profile likelihood of the location, and refine each local maximum."""
    require_failures(observations)
    first = float(observations.high.min())
    others = {name: value for name, value in known.items() if name != "location"}
    names = tuple(name for name in PARAMETERS["weibull_3"] if name not in known)

    def at_location(location: float) -> tuple[float, Distribution]:
        shifted = observations.with_ages(lambda ages: np.maximum(ages - location, 0.0))
        found = fit("weibull", shifted, known=others)
        return found.log_likelihood, found.distribution.model_copy(update={"location": location})

    def refined(origin: Distribution) -> Estimate:
        return _maximum_near("weibull_3", origin, names, {"location": first}, observations)

    if "location" in known:
        if known["location"] >= first:
            raise NoFitError(f"The known location must be below the first failure, at {first:g}.")
        return refined(at_location(known["location"])[1])
    if not others:
        require_spread(observations)
    smallest = _SMALLEST_GAP * min(observations.oldest / first - 1 or 1.0, 1.0)
    gaps = np.geomspace(1, smallest, math.ceil(-math.log10(smallest) * _GAPS_PER_DECADE))
    profile = []
    for location in (first * np.union1d(1 - gaps, _SMALL_LOCATIONS)).tolist():
        with suppress(NoFitError):
            profile.append(at_location(location))
    maxima = []
    for before, (value, law), after in zip(profile, profile[1:], profile[2:], strict=False):
        if before[0] < value >= after[0]:
            with suppress(NoFitError):
                maxima.append(refined(law))
    if maxima:
        return max(maxima, key=lambda each: each.log_likelihood)
    falls = len(profile) > 1 and profile[0][0] > profile[1][0]
    cause = (
        "is best with a location of 0" if falls else "has no clear peak before the first failure"
    )
    raise NoFitError(
        f"The weibull_3 likelihood has no interior maximum: it {cause}. "
        "Use weibull, or give the `location` in `known`."
    )


def fit_weibull_mixture(observations: Observations) -> Estimate:
    """Newton's method from several starts. The component with the smaller scale comes first."""
    require_failures(observations)
    require_spread(observations)

    def refined(origin: Distribution) -> Estimate:
        names = PARAMETERS["weibull_mixture"]
        return _maximum_near("weibull_mixture", origin, names, {"weight": 1.0}, observations)

    maxima = []
    for origin in _mixture_starts(observations):
        with suppress(NoFitError):
            maxima.append(refined(origin))
    maxima = [each for each in maxima if _is_interior(each.distribution, observations)]
    if not maxima:
        raise NoFitError(
            "The weibull_mixture likelihood has no interior maximum at which each component "
            f"explains {_FEWEST_PER_COMPONENT} failures or more. The records do not show two "
            "kinds of unit; use weibull."
        )
    best = max(maxima, key=lambda each: each.log_likelihood)
    weight, shape_1, scale_1, shape_2, scale_2 = parameters_of(best.distribution).values()
    if scale_1 <= scale_2:
        return best
    return refined(weibull_mixture(1 - weight, shape_2, scale_2, shape_1, scale_1))


def _maximum_near(
    family: LifetimeFamily,
    origin: Distribution,
    names: tuple[str, ...],
    ceilings: Known,
    observations: Observations,
) -> Estimate:
    space = space_around(origin, names, ceilings)
    surface = surface_of(space, log_likelihood(observations))
    return first_maximum(family, space, surface, [np.zeros(len(names))])


def _mixture_starts(observations: Observations) -> Iterator[Mixture]:
    """Early failures beside the rest, at several splits; then a narrow law within a wide one."""
    failed, count = observations.failed, observations.count
    order = np.argsort(observations.high[failed])
    ages, shares = observations.high[failed][order], count[failed][order].cumsum()
    for split in np.unique(ages[shares.searchsorted(shares[-1] * np.array(_SPLITS))]):
        is_early = observations.high <= split
        if is_early[failed].all():
            continue
        with suppress(NoFitError):
            early, late = (_shape_and_scale(observations.rows(r)) for r in (is_early, ~is_early))
            yield weibull_mixture(count[is_early].sum() / observations.units, *early, *late)
    with suppress(NoFitError):
        shape, scale = _shape_and_scale(observations)
        for weight in (0.2, 0.5, 0.8):
            yield weibull_mixture(weight, shape / 1.5, scale, 3 * shape, scale)


def _shape_and_scale(observations: Observations) -> tuple[float, float]:
    values = parameters_of(fit("weibull", observations).distribution)
    return values["shape"], values["scale"]


@np.errstate(all="ignore")
def _is_interior(law: Distribution, observations: Observations) -> bool:
    assert isinstance(law, Mixture)
    values, failures = parameters_of(law), observations.rows(observations.failed)

    def chances(life: Distribution) -> Floats:
        between = life.sf(failures.low) - life.sf(failures.high)
        return np.where(failures.exact, life.pdf(failures.low), between)

    first = values["weight"] * chances(law.parts[0].distribution) / chances(law)
    explained = float(np.nansum(failures.count * first))
    # Neighbours of the other component take a little of a cluster's own failures.
    fewest = min(explained, failures.units - explained) + 0.5
    ratio = abs(math.log(values["shape_1"] / values["shape_2"]))
    return fewest >= _FEWEST_PER_COMPONENT and ratio < math.log(_LARGEST_SHAPE_RATIO)
