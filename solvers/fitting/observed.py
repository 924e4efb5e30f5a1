"""What an event log shows by itself, to set beside the laws fitted to it."""

import numpy as np

from solvers.fitting.shock_log import ShockLog
from solvers.fitting.survival import MOST_POINTS
from solvers.numerics.arrays import Floats, Ints, even_indices
from solvers.numerics.normal_scores import two_sided_score
from solvers.schema import Frozen


class ObservedShocks(Frozen):
    """The log's own curves, with no law assumed. Each has at most 200 points."""

    from_age: float
    """The earliest age under observation."""
    to_age: float
    """The latest age under observation."""
    ages: tuple[float, ...]
    """Ages at which shocks came, in increasing order."""
    mean_counts: tuple[float, ...]
    """Nelson's estimate of the mean number of shocks to a unit from `from_age` to each age."""
    damages: tuple[float, ...]
    """Measured damages, in increasing order."""
    damage_shares: tuple[float, ...]
    """The share of the measured damages that are at most each of `damages`."""
    mean_counts_low: tuple[float, ...] = ()
    """The lower confidence limit of each of `mean_counts`; empty for a single unit."""
    mean_counts_high: tuple[float, ...] = ()
    """The upper confidence limits. Both allow for unlike units and for clustered shocks."""


def observed_shocks(log: ShockLog, damages: Floats, confidence: float) -> ObservedShocks:
    """The mean cumulative function: each shock adds 1/(the number of units then observed)."""
    ages, shocks = np.unique(log.time, return_counts=True)
    watched = np.sort(log.start).searchsorted(ages, "right") - np.sort(log.end).searchsorted(ages)
    sizes, repeats = np.unique(damages, return_counts=True)
    some_ages, some_sizes = (even_indices(each.size, MOST_POINTS) for each in (ages, sizes))
    watched = np.maximum(watched, 1)
    means = np.cumsum(shocks / watched)[some_ages]
    low, high = np.empty((2, 0))
    if log.start.size > 1:
        errors = _robust_errors(log, ages, shocks, watched, some_ages)
        factors = np.exp(two_sided_score(confidence) * errors / means)
        low, high = means / factors, means * factors
    return ObservedShocks(
        from_age=float(log.start.min()),
        to_age=float(log.end.max()),
        ages=tuple(ages[some_ages].tolist()),
        mean_counts=tuple(means.tolist()),
        mean_counts_low=tuple(low.tolist()),
        mean_counts_high=tuple(high.tolist()),
        damages=tuple(sizes[some_sizes].tolist()),
        damage_shares=tuple((np.cumsum(repeats) / damages.size)[some_sizes].tolist()),
    )


def _robust_errors(
    log: ShockLog, ages: Floats, shocks: Ints, watched: Ints, chosen: Ints
) -> Floats:
    """Lawless and Nadeau's (1995) standard error of the mean count at each of `ages[chosen]`.

    Its square is the sum over units of (Σ (own shocks − the mean)/watched)², where the inner sum
    runs over the ages so far in the unit's window. `shocks` and `watched` are by [age].
    """
    places = ages.searchsorted(log.time)
    expected = np.append(0.0, np.cumsum(shocks / watched**2))
    opens, closes = ages.searchsorted(log.start), ages.searchsorted(log.end, "right")
    errors, weights = [], 1 / watched[places]
    for last in chosen.tolist():
        own = np.bincount(log.unit, weights * (places <= last), log.start.size)
        mean = expected[np.minimum(closes, last + 1)] - expected[np.minimum(opens, last + 1)]
        errors.append(np.linalg.norm(own - mean))
    return np.array(errors)
