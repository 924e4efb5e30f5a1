"""The cost rate against one limit, by either method, for plotting."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.core.answers import CurvePoint
from solvers.core.cycle import Grid, grid_through
from solvers.core.policy import RUN_TO_FAILURE, VARIABLES, Limit, Policy
from solvers.numerics.arrays import Floats

# A relative difference in the cost rate that is too small to see in a picture.
_VISIBLE = 0.005
# More values in one grid would make a solver's tables large.
_VALUES_AT_ONCE = 50


class RateFunction(NamedTuple):
    """Cost rates on any grid of some limits."""

    limits: tuple[Limit, ...]
    grid_points: Callable[[Limit], Floats]
    """Values of a limit, over the range in which it makes a difference."""
    rates: Callable[[Grid], Floats]
    widest: Policy = RUN_TO_FAILURE
    """The widest limits that can be priced."""


def cost_curve(
    function: RateFunction, policy: Policy, limit: Limit, size: int
) -> tuple[CurvePoint, ...]:
    """Evenly spaced values of one limit, with the others held as in the policy.

    They end where the rate has come as near to that of "never" as the eye can tell, but lie within
    1.5 to 4 times the policy's own value, so that it is always well in view.
    """
    chosen, widest = policy.limit(limit), function.widest.limit(limit)

    def rates_at(values: Floats) -> Floats:
        within, places = np.unique(np.minimum(values, widest), return_inverse=True)
        grid = grid_through(policy, function.limits, {limit: within})
        return function.rates(grid).ravel()[places]

    points = function.grid_points(limit)
    points = points[(points > 0) & (points < math.inf)]
    if not points.size:
        return ()
    rates = rates_at(np.append(points, np.inf))
    (differs,) = np.nonzero(~np.isclose(rates[:-1], rates[-1], rtol=_VISIBLE, atol=0))
    top = points[min(differs[-1] + 1, points.size - 1)] if differs.size else points[-1]
    if 0 < chosen < math.inf:
        top = min(max(top, min(1.5 * chosen, points[-1]), chosen), 4 * chosen)
    values = top * (np.arange(1, size + 1) / size)
    if VARIABLES[limit].whole:
        values = np.unique(np.ceil(values * (1 - 1e-15)))
    parts = np.array_split(values, math.ceil(values.size / _VALUES_AT_ONCE))
    rates = np.concatenate([rates_at(part) for part in parts])
    return tuple(
        CurvePoint(value=value, cost_rate=rate)
        for value, rate in zip(values.tolist(), rates.tolist(), strict=True)
        if math.isfinite(rate) and value <= widest
    )
