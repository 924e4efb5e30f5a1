"""Optima that lie below the whole initial grid, as with a very dear failure or cheap downtime."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from solvers.core.answers import Notice
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import VARIABLES, Limit, Policy
from solvers.engines.report import no_minimum
from solvers.engines.space import PolicySpace
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE

# Near enough to show the slope, and far enough for that to exceed rounding.
_JUST_BELOW = 0.9
# A refinement that runs into the first grid point ends at least this close to it.
_AT_START = 1.001
# A unit that is in service for less of the time is in effect never put to work.
_NEVER_IN_SERVICE = 1e-4


def falling_limits(
    price: Callable[[Policy], CostRateEstimate],
    space: PolicySpace,
    grids: Mapping[Limit, Floats],
    policy: Policy,
    estimate: CostRateEstimate,
) -> list[Limit]:
    """The limits that are at the start of their grids, and are cheaper still just below."""
    falling = []
    for limit in space.free:
        if limit not in grids or VARIABLES[limit].whole:
            continue
        value, low = policy.limit(limit), space.range(limit)[0]
        if low < value <= _AT_START * grids[limit][0] < math.inf:
            below = price(policy.with_limits({limit: max(_JUST_BELOW * value, low)}))
            if below.rate + below.error < estimate.rate * (1 - TOLERANCE) - estimate.error:
                falling.append(limit)
    return falling


def with_smaller(points: Floats, count: int) -> Floats:
    """The points, after so many more below the least; every two span three orders of magnitude."""
    return np.append(points[points > 0].min() * 0.03 ** np.arange(count, 0, -1), points)


def grid_start_notices(
    falling: list[Limit], space: PolicySpace, policy: Policy, estimate: CostRateEstimate
) -> list[Notice]:
    """With downtime the rate levels off as a limit falls to 0, so no slope shows that it does."""
    if estimate.availability is not None and estimate.availability < _NEVER_IN_SERVICE:
        chosen = [each for each in policy.limits_set() if each in space.free]
        falling = falling or [each for each in chosen if not space.range(each)[0]]
    return [no_minimum(limit, policy.limit(limit)) for limit in falling[:1]]
