"""For each free limit, the unbroken range that costs within 1% of the best."""

import math
from collections.abc import Callable

import numpy as np

from solvers.core.answers import Range
from solvers.core.policy import Limit, Policy
from solvers.engines.optimum.periodic.surface import AXES, PeriodicSurface
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import NEAR_OPTIMAL

# Relative steps that are tried beside the grid points. The first finds a jump at the policy.
_STEPS = np.array([1e-6, 0.04, 0.1, 0.2, 0.35])
# Intervals are dear to price, so each side is followed only until it crosses.
_INTERVALS_AT_ONCE = 5
# A crossing is interpolated once the rates on its two sides differ by less than this many margins.
_CLOSE = 0.4
# Each cut narrows a bracket fivefold, so this places even a jump to a few parts in a million.
_CUTS, _MOST_CUTS = np.linspace(0, 1, 6)[1:-1], 7


def near_optimal(surface: PeriodicSurface, policy: Policy) -> dict[Limit, Range]:
    best = surface.at(tuple(map(policy.limit, AXES)), 0).rates.item()
    ranges = {}
    for limit in surface.space.free:
        chosen, grid = policy.limit(limit), surface.values[limit]
        near = chosen * np.append(1 + _STEPS, 1 / (1 + _STEPS))
        low, high = surface.range(limit)
        values = np.union1d(grid, near[(near > low) & (near < high)])
        at_once = _INTERVALS_AT_ONCE if limit == "I" else values.size
        along = _rates_along(surface, policy, limit)
        sides = values[values < chosen][::-1], values[values > chosen]
        ends = [_last_within(along, chosen, best, side, at_once) for side in sides]
        lowest, highest = (end if end < math.inf else None for end in ends)
        ranges[limit] = Range(min=lowest, max=highest)
    return ranges


def _rates_along(
    surface: PeriodicSurface, policy: Policy, limit: Limit
) -> Callable[[Floats], Floats]:
    def rates(values: Floats) -> Floats:
        grid = {name: np.array([policy.limit(name)]) for name in AXES}
        grid[limit], places = np.unique(values, return_inverse=True)
        return surface.allowed(surface.table(grid["I"], grid["T"], grid["Z"], 0)).ravel()[places]

    return rates


def _last_within(
    rates_at: Callable[[Floats], Floats], inside: float, best: float, side: Floats, at_once: int
) -> float:
    """Follow some values outwards from `inside` to where the rate first passes the ceiling."""
    margin = NEAR_OPTIMAL * abs(best)
    below, outside, above = best, inside, best
    batches, cuts = [side[k : k + at_once] for k in range(0, side.size, at_once)], 0
    while batches:
        values = batches.pop(0)
        for value, rate in zip(values.tolist(), rates_at(values).tolist(), strict=True):
            if rate > best + margin:
                outside, above, batches = value, rate, []
                break
            inside, below = value, rate
        is_wide = above - below > _CLOSE * margin and 2e-6 < abs(outside / inside - 1) < math.inf
        if above > best + margin and is_wide and cuts < _MOST_CUTS and inside < math.inf:
            batches, cuts = [inside + (outside - inside) * _CUTS], cuts + 1
    if not (above > best + margin and math.isfinite(inside + outside + above)):
        return inside
    # The rise from a minimum is close to a parabola, so its square root is close to a line.
    start, end = (math.sqrt(max(rate - best, 0)) for rate in (below, above))
    return inside + (outside - inside) * (math.sqrt(margin) - start) / (end - start)
