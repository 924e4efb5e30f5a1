"""Another log that the same windows might have shown, for the bootstrap."""

import math

import numpy as np

from solvers.fitting.processes import FittedShocks
from solvers.fitting.shock_log import Log
from solvers.laws.distributions import Distribution
from solvers.laws.intensity import BaseIntensity, ConstantIntensity
from solvers.laws.shocks import NonhomogeneousPoissonShocks, PoissonShocks, RenewalShocks
from solvers.numerics.arrays import Floats, Ints

# After this many intervals a renewal process has all but forgotten when it began.
_MEMORY = 200


def replay(shocks: FittedShocks, log: Log, rng: np.random.Generator) -> Log:
    """Shocks drawn from a law, in the windows of a log."""
    if isinstance(shocks, RenewalShocks):
        unit, time = _renew(shocks.interval, log, rng)
    else:
        intensity = intensity_of(shocks)
        before, after = intensity.cumulative(log.start), intensity.cumulative(log.end)
        unit = np.repeat(np.arange(before.size), rng.poisson(after - before))
        time = intensity.inverse_cumulative(rng.uniform(before[unit], after[unit]))
    order = np.lexsort((time, unit))
    return Log(unit[order], time[order], log.start, log.end, np.zeros_like(log.is_open))


def intensity_of(shocks: PoissonShocks | NonhomogeneousPoissonShocks) -> BaseIntensity:
    if isinstance(shocks, PoissonShocks):
        return ConstantIntensity(rate=shocks.rate)
    return shocks.intensity


def _renew(interval: Distribution, log: Log, rng: np.random.Generator) -> tuple[Ints, Floats]:
    typical = float(interval.limited_mean(log.end.max(keepdims=True))[0])
    clock = np.maximum(log.start - _MEMORY * typical, 0.0)
    active = np.arange(clock.size)
    units, times = [], []
    while active.size:
        block = math.ceil(float((log.end - clock)[active].mean()) / typical) + 1
        ages = clock[active, None] + interval.sample(rng, (active.size, block)).cumsum(axis=1)
        is_seen = (ages > log.start[active, None]) & (ages <= log.end[active, None])
        units.append(active[is_seen.nonzero()[0]])
        times.append(ages[is_seen])
        clock[active] = ages[:, -1]
        active = active[clock[active] < log.end[active]]
    unit, time = np.concatenate(units), np.concatenate(times)
    # An interval too short for the clock to show would look like a tie.
    order = np.lexsort((time, unit))
    unit, time = unit[order], time[order]
    is_apart = (np.diff(unit, prepend=-1) > 0) | (np.diff(time, prepend=-1.0) > 0)
    return unit[is_apart], time[is_apart]
