"""Another log that the same windows might have shown, for the parametric bootstrap."""

import math

import numpy as np

from solvers.fitting.processes import FittedShocks
from solvers.fitting.shock_log import ShockLog
from solvers.laws.sampling import ShockSampler
from solvers.laws.shocks import RenewalShocks

# After this many intervals a renewal process has all but forgotten when it began.
_WARM_UP_INTERVALS = 200


def simulate_log(shocks: FittedShocks, log: ShockLog, rng: np.random.Generator) -> ShockLog:
    """Shocks drawn from a law, in the windows of a log."""
    begin = log.start
    if isinstance(shocks, RenewalShocks):
        typical = float(shocks.interval.limited_mean(log.end.max(keepdims=True))[0])
        begin = np.maximum(log.start - _WARM_UP_INTERVALS * typical, 0.0)
    sampler = ShockSampler(shocks, rng, begin, most_drawn=math.inf)
    active = np.arange(begin.size)
    units, times = [], []
    while active.size:
        ages = sampler.next(sampler.width())  # [shock, active unit]
        is_seen = (ages > log.start[active]) & (ages <= log.end[active])
        units.append(active[is_seen.nonzero()[1]])
        times.append(ages[is_seen])
        goes_on = ages[-1] < log.end[active]
        sampler.keep(goes_on)
        active = active[goes_on]
    unit, time = np.concatenate(units), np.concatenate(times)
    order = np.lexsort((time, unit))
    unit, time = unit[order], time[order]
    # An interval too short for the clock to show would look like a tie.
    is_apart = (np.diff(unit, prepend=-1) > 0) | (np.diff(time, prepend=-1.0) > 0)
    return ShockLog(unit[is_apart], time[is_apart], log.start, log.end, np.zeros_like(log.is_open))
