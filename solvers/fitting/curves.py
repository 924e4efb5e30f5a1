"""The curves that fitted laws imply, on the same terms as those of the data."""

import math

import numpy as np

from solvers.fitting.processes import FittedShocks
from solvers.laws.distributions import Distribution
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.numerics.arrays import Floats

# A million draws put the renewal function within about 0.3% of its range.
_INTERVALS_DRAWN = 1_000_000
# Beyond this many renewals, age/mean is as close.
_MANY_SHOCKS = 1000


@np.errstate(all="ignore")
def survival_from(lifetime: Distribution, ages: Floats) -> Floats:
    """Of the units that reach the first age, the share that outlive each."""
    hazards = lifetime.cumulative_hazard(ages)
    return np.asarray(np.exp(hazards[0] - hazards))


@np.errstate(all="ignore")
def mean_count_from(shocks: FittedShocks, ages: Floats) -> Floats:
    """The mean number of shocks from the first age to each."""
    if isinstance(shocks, PoissonShocks):
        counts = shocks.rate * ages
    elif isinstance(shocks, RenewalShocks):
        counts = _renewals(shocks.interval, ages)
    else:
        counts = shocks.intensity.cumulative(ages)
    return np.asarray(counts - counts[0])


def _renewals(interval: Distribution, ages: Floats) -> Floats:
    """The renewal function from a fixed sample, good to about the width of a drawn line."""
    rough = ages[-1] / interval.limited_mean(ages[-1:])[0]
    if not rough < _MANY_SHOCKS:
        return np.asarray(ages / interval.limited_mean(ages[-1:])[0])
    width = math.ceil(2 * rough) + 4
    rng, units = np.random.default_rng(0), _INTERVALS_DRAWN // width
    clock, counts = np.zeros(units), np.zeros(ages.size)
    while clock.size:
        times = clock + np.cumsum(interval.sample(rng, (width, clock.size)), axis=0)
        counts += np.sort(times, axis=None).searchsorted(ages, "right")
        clock = times[-1, times[-1] <= ages[-1]]
    return np.asarray(counts / units)
