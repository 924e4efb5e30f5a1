"""Maximum likelihood for one family of distributions.

With density f and survival S, a unit contributes f(t) if it failed at age t, S(t) if it was still
working then, and S(a) − S(b) if it failed between a and b; each is divided by S(entry). See Meeker
and Escobar, Statistical Methods for Reliability Data (1998), chapters 8 and 11.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.fitting.families import FAMILIES, Family
from solvers.fitting.newton import maximise
from solvers.fitting.observations import SAME_AGE, Observations
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats
from solvers.progress import report

# A median this many times the oldest age, or that much smaller, comes from the formula alone.
_WILD = 1e9


class NoFitError(InputError):
    """The observations do not determine a distribution; the message says what is missing."""


@dataclass(frozen=True)
class Estimate:
    """A converged fit. `point` and `covariance` are in the family's coordinates about `pivot`."""

    family: Family
    distribution: Distribution
    log_likelihood: float
    pivot: float
    point: Floats
    covariance: Floats

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.log_likelihood

    def at(self, point: Floats) -> Distribution:
        """The member of the same family at another point."""
        return FAMILIES[self.family].law(self.pivot, *point.tolist())


def fit(family: Family, observations: Observations, start: Estimate | None = None) -> Estimate:
    """The most likely member of a family. `start`, a fit to similar data, shortens the search."""
    coordinates = FAMILIES[family]
    require_failures(observations)
    if len(coordinates.parameters) > 1:
        require_spread(observations)
    pivot, guesses = _first_guesses(observations)
    starts = [np.array(coordinates.start(*guess)) for guess in guesses]
    if start is not None and start.family == family:
        pivot, starts = start.pivot, [start.point, *starts]
    of_law = log_likelihood(observations)

    def surface(point: Floats) -> float:
        try:
            law = coordinates.law(pivot, *point.tolist())
        except (ArithmeticError, ValueError):
            return -np.inf
        report()
        return of_law(law)

    for point in sorted(starts, key=surface, reverse=True):
        if (peak := maximise(surface, point)) is None:
            continue
        law = coordinates.law(pivot, *peak.point.tolist())
        if not 1 / _WILD < float(law.ppf(np.array(0.5))) / observations.oldest < _WILD:
            raise NoFitError(
                f"The most likely {family} distribution has a median nowhere near the ages on "
                "record. It needs more failures, over more of the units' lives."
            )
        return Estimate(family, law, peak.value, pivot, peak.point, peak.covariance)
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
            "reached. A fit needs at least two failures, at different ages."
        )
    if (observations.high == 0).any():
        raise NoFitError("A value of exactly 0 cannot come from a continuous distribution.")
    if not (observations.low > observations.entry).any():
        raise NoFitError(
            "No unit is known to have worked for any time after its entry. A fit needs some "
            "survivors, or ages at which the failed units were last seen working."
        )


def require_spread(observations: Observations) -> None:
    """Refuse observations that cannot show how lives vary."""
    if observations.failures < 2:
        raise NoFitError(
            "There is only one failure, which cannot show how lives vary. "
            "A fit needs at least two, at different ages."
        )
    low, high = observations.low[observations.failed], observations.high[observations.failed]
    if max(np.ptp(low), np.ptp(high)) <= SAME_AGE * high[0]:
        when = f"at {high[0]:g}" if low[0] == high[0] else f"between {low[0]:g} and {high[0]:g}"
        raise NoFitError(
            f"The failure times are identical (all {when}), which cannot show how lives vary. "
            "A fit needs failures at two or more different ages."
        )
    if observations.low.max() <= high.min():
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
    pivot = float(np.exp(centre))
    exposure = float((count * (ages - observations.entry)).sum()) / pivot
    # One guess ignores the survivors; the other ignores wear.
    return pivot, [(np.log(2), spread), (observations.failures / exposure, 1.0)]
