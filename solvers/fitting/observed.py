"""What an event log shows by itself, to set beside the laws fitted to it."""

import numpy as np

from solvers.fitting.shock_log import ShockLog
from solvers.fitting.survival import MOST_POINTS
from solvers.numerics.arrays import Floats, Ints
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


def observed_shocks(log: ShockLog, damages: Floats) -> ObservedShocks:
    """Each shock adds to the mean count one over the number of units then observed."""
    ages, shocks = np.unique(log.time, return_counts=True)
    watched = np.sort(log.start).searchsorted(ages, "right") - np.sort(log.end).searchsorted(ages)
    sizes, repeats = np.unique(damages, return_counts=True)
    some_ages, some_sizes = _evenly(ages.size), _evenly(sizes.size)
    return ObservedShocks(
        from_age=float(log.start.min()),
        to_age=float(log.end.max()),
        ages=tuple(ages[some_ages].tolist()),
        mean_counts=tuple(np.cumsum(shocks / np.maximum(watched, 1))[some_ages].tolist()),
        damages=tuple(sizes[some_sizes].tolist()),
        damage_shares=tuple((np.cumsum(repeats) / damages.size)[some_sizes].tolist()),
    )


def _evenly(size: int) -> Ints:
    return np.linspace(0, size - 1, min(size, MOST_POINTS)).round().astype(np.int64)
