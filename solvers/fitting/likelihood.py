"""Maximum likelihood for one family of distributions.

With density f and survival S, a unit contributes f(t) if it failed at age t, S(t) if it was still
working then, and S(a) − S(b) if it failed between a and b; each is divided by S(entry). See Meeker
and Escobar, Statistical Methods for Reliability Data (1998), chapters 8 and 11.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.fitting.families import FAMILIES, Family, LifetimeFamily
from solvers.fitting.newton import Derivatives, Surface, maximise
from solvers.fitting.observations import SAME_AGE, Observations
from solvers.fitting.parameter_space import ParameterSpace, space_around
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats
from solvers.progress import report

Known = Mapping[str, float]
"""Parameters that are held fixed, by name."""

# With one parameter held, the usual first guess at the other may be far out: try factors to e^±20.
_SCAN = np.linspace(-20, 20, 41)
# In a finer coordinate than this, Newton's steps could not cross a cell of that scan.
_NARROWEST = 0.02


class NoFitError(InputError):
    """The observations do not determine a distribution; the message says what is missing."""


@dataclass(frozen=True)
class Estimate:
    """A converged fit. `point` and `covariance` are in the coordinates of `space`."""

    family: LifetimeFamily
    distribution: Distribution
    log_likelihood: float
    space: ParameterSpace
    surface: Surface
    """The log-likelihood at any point."""
    point: Floats
    covariance: Floats

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.log_likelihood


def fit(
    family: Family,
    observations: Observations,
    start: Estimate | None = None,
    known: Known | None = None,
) -> Estimate:
    """The most likely member of a family. `start`, a fit to similar data, shortens the search."""
    space, starts = search_space(family, observations, known or {})
    if start is not None and start.family == family and not known:
        space, starts = start.space, [start.point, *starts]
    surface = surface_of(space, log_likelihood(observations))
    return first_maximum(family, space, surface, sorted(starts, key=surface, reverse=True))


def search_space(
    family: Family, observations: Observations, known: Known
) -> tuple[ParameterSpace, list[Floats]]:
    """Coordinates for the free parameters, and the points to start from."""
    coordinates = FAMILIES[family]
    names = tuple(name for name in coordinates.parameters if name not in known)
    require_failures(observations)
    if len(names) > 1:
        require_spread(observations)
    pivot, guesses = _first_guesses(observations)
    space = ParameterSpace(names, lambda point: coordinates.law(pivot, *point.tolist()))
    starts = [np.array(coordinates.start(*guess)) for guess in guesses]
    if not known:
        return space, starts
    origin = coordinates.law(pivot, *coordinates.start(np.log(2), 1.0)).model_copy(update=known)
    space = space_around(origin, names, {})
    scanned = [np.full(len(names), value) for value in _SCAN]
    best = max(scanned, key=surface_of(space, log_likelihood(observations)))
    if names == ("scale",):
        # The likelihood changes over a factor as large as the law is wide.
        step = float(np.fmax(log_width(origin), _NARROWEST))
        return ParameterSpace(names, lambda point: space.law(best + step * point)), [0 * best]
    return space, [best]


@np.errstate(all="ignore")
def log_width(law: Distribution) -> float:
    """The spread of the logarithm of a life: σ for a lognormal, and 1.2/shape for a Weibull."""
    low, high = law.quantiles(np.array([-0.5, 0.5]))
    return float(np.log(high / low))


def surface_of(space: ParameterSpace, of_law: Callable[[Distribution], float]) -> Surface:
    """A log-likelihood as a function of the point; −∞ where there is no law."""

    def surface(point: Floats) -> float:
        try:
            law = space.law(point)
        except (ArithmeticError, ValueError):
            return -np.inf
        report()
        return of_law(law)

    return surface


def first_maximum(
    family: LifetimeFamily,
    space: ParameterSpace,
    surface: Surface,
    starts: Iterable[Floats],
    derivatives: Derivatives | None = None,
) -> Estimate:
    """The maximum uphill of the first start that has one."""
    for start in starts:
        if (peak := maximise(surface, start, derivatives)) is not None:
            law = space.law(peak.point)
            return Estimate(family, law, peak.value, space, surface, peak.point, peak.covariance)
    raise NoFitError(
        f"The {family} fit did not converge: no clear maximum of its likelihood was found. "
        "It needs more failures or measurements over a wider range, or another family."
    )


def log_likelihood(observations: Observations) -> Callable[[Distribution], float]:
    """The log-likelihood as a function of the law; −∞ where it cannot be computed."""
    low, count = observations.low, observations.count
    exact, bracketed = observations.exact, observations.bracketed
    failures, failure_counts = _totals(low[exact], count[exact])
    ages, net_entries = _totals(
        np.concatenate([observations.entry, low[~exact]]), np.concatenate([count, -count[~exact]])
    )
    brackets = np.array([low[bracketed], observations.high[bracketed]])
    ends, places = np.unique(brackets, return_inverse=True)
    (before, after), bracket_counts = places.reshape(brackets.shape), count[bracketed]

    @np.errstate(all="ignore")
    def of_law(law: Distribution) -> float:
        total = (failure_counts * law.log_pdf(failures)).sum()
        if ages.size:
            total += (net_entries * law.cumulative_hazard(ages)).sum()
        if ends.size:
            hazard = law.cumulative_hazard(ends)
            total += (bracket_counts * np.log(-np.expm1(hazard[before] - hazard[after]))).sum()
        return float(total) if np.isfinite(total) else -np.inf

    return of_law


def require_failures(observations: Observations) -> None:
    """Refuse observations that cannot determine even a mean."""
    if not observations.failed.any():
        raise NoFitError(
            "There are no failures, so the data only show that lives are longer than the ages "
            "reached. For a lower bound on the life, give a shape in `known`, or ask for the "
            "exponential distribution."
        )
    if (observations.high == 0).any():
        raise NoFitError("A value of exactly 0 cannot come from a continuous distribution.")
    if not (observations.low > observations.entry).any():
        raise NoFitError(
            "No unit is known to have worked for any time after its entry. A fit needs some "
            "survivors, or ages at which the failed units were last seen working."
        )


def require_spread(observations: Observations) -> None:
    """Refuse observations that cannot show how lives vary: none outlived the first failure."""
    low, high = observations.low[observations.failed], observations.high[observations.failed]
    outlived = observations.low[observations.low > observations.entry].max()
    if outlived > high.min() * (1 + SAME_AGE):
        return
    if observations.failures < 2:
        raise NoFitError(
            "There is only one failure, and no unit outlived it, which cannot show how lives vary. "
            "A fit needs another failure, or a survivor of a greater age."
        )
    if max(np.ptp(low), np.ptp(high)) <= SAME_AGE * high[0]:
        when = f"at {high[0]:g}" if low[0] == high[0] else f"between {low[0]:g} and {high[0]:g}"
        raise NoFitError(
            f"The failure times are identical (all {when}), which cannot show how lives vary. "
            "A fit needs failures at two or more different ages."
        )
    raise NoFitError(
        f"Every life could have ended at the same age, {high.min():g}, so the data cannot "
        "show how lives vary. A fit needs a unit seen working at a greater age than that."
    )


def _totals(ages: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct positive ages, and the weight at each."""
    distinct, places = np.unique(ages[ages > 0], return_inverse=True)
    return distinct, np.bincount(places, weights[ages > 0], distinct.size).astype(np.float64)


def _first_guesses(observations: Observations) -> tuple[float, list[tuple[float, float]]]:
    """A typical failure age, and guesses at the cumulative hazard there and the spread of lives."""
    failed, count = observations.failed, observations.count
    ages = np.where(failed, (observations.low + observations.high) / 2, observations.low)
    logs, shares = np.log(ages[failed]), count[failed] / observations.failures
    centre = float((shares * logs).sum())
    spread = max(float((shares * (logs - centre) ** 2).sum()) ** 0.5, SAME_AGE)
    if spread == SAME_AGE:
        # Only the survivors show the spread.
        spread = max(float(np.log(observations.oldest)) - centre, SAME_AGE)
    pivot = float(np.exp(centre))
    exposure = float((count * (ages - observations.entry)).sum()) / pivot
    # One guess ignores the survivors; the other ignores wear.
    return pivot, [(np.log(2), spread), (observations.failures / exposure, 1.0)]
