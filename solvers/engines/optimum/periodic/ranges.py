"""For each free limit, the unbroken range that costs within 1% of the best."""

import math

import numpy as np

from solvers.core.answers import Range
from solvers.core.policy import Limit, Policy
from solvers.engines.optimum.periodic.surface import AXES, PeriodicSurface
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import NEAR_OPTIMAL

# Relative steps that are tried beside the grid points. The first finds a jump at the policy.
_STEPS = np.array([1e-6, 0.03, 0.08, 0.16, 0.3])
# Intervals are dear to price, so each side is followed only until it crosses.
_INTERVALS_AT_ONCE = 6
# A crossing is interpolated once the rates on its two sides differ by less than this many margins.
_CLOSE = 1.2
# Each cut narrows a bracket fivefold, so this places even a jump to a few parts in a million.
_CUTS, _MOST_CUTS = np.linspace(0, 1, 6)[1:-1], 7


def near_optimal(surface: PeriodicSurface, policy: Policy, best: float) -> dict[Limit, Range]:
    ranges = {}
    for limit in surface.space.free:
        chosen, (low, high) = policy.limit(limit), surface.range(limit)
        near = chosen * np.append(1 + _STEPS, 1 / (1 + _STEPS))
        values = np.union1d(surface.values[limit], near[(near > low) & (near < high)])
        at_once = _INTERVALS_AT_ONCE if limit == "I" else values.size
        outwards = values[values < chosen][::-1], values[values > chosen]
        sides = [_Side(chosen, best, each, at_once) for each in outwards]
        while (wanted := [side.next_values() for side in sides]) and any(map(len, wanted)):
            grid = {name: np.array([policy.limit(name)]) for name in AXES}
            grid[limit], places = np.unique(np.concatenate(wanted), return_inverse=True)
            rates = surface.allowed(surface.table(grid["I"], grid["T"], grid["Z"], 0)).ravel()
            parts = rates[places[: len(wanted[0])]], rates[places[len(wanted[0]) :]]
            for side, tried, found in zip(sides, wanted, parts, strict=True):
                side.add(tried, found)
        lowest, highest = (end if (end := side.end()) < math.inf else None for side in sides)
        ranges[limit] = Range(min=lowest, max=highest)
    return ranges


class _Side:
    """Values of a limit, followed outwards to where the rate first passes the ceiling."""

    def __init__(self, chosen: float, best: float, outwards: Floats, at_once: int) -> None:
        self._best, self._margin = best, NEAR_OPTIMAL * abs(best)
        self._left, self._at_once, self._cuts = outwards, at_once, 0
        self._inside = self._outside = chosen
        self._below, self._above = best, -math.inf

    def next_values(self) -> Floats:
        if self._above == -math.inf:
            values, self._left = self._left[: self._at_once], self._left[self._at_once :]
            return values
        inside, width = self._inside, self._outside - self._inside
        is_steep = self._above - self._below > _CLOSE * self._margin
        if not (
            is_steep and _STEPS[0] * inside < abs(width) < math.inf and self._cuts < _MOST_CUTS
        ):
            return np.empty(0)
        self._cuts += 1
        return inside + width * _CUTS

    def add(self, values: Floats, rates: Floats) -> None:
        for value, rate in zip(values.tolist(), rates.tolist(), strict=True):
            if rate > self._best + self._margin:
                self._outside, self._above = value, rate
                return
            self._inside, self._below = value, rate

    def end(self) -> float:
        """The rise from a minimum is close to a parabola, so its square root is close to a line."""
        inside, outside = self._inside, self._outside
        if not math.isfinite(inside + outside + self._above):
            return inside
        start, end = (math.sqrt(max(rate - self._best, 0)) for rate in (self._below, self._above))
        return inside + (outside - inside) * (math.sqrt(self._margin) - start) / (end - start)
