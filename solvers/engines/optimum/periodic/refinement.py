"""The local minimum of one region, near a starting policy."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from solvers.engines.optimum.periodic.surface import Point, Region
from solvers.engines.optimum.risk_cap import NEAR_CAP
from solvers.numerics.arrays import Floats
from solvers.numerics.constrained import follow_boundary
from solvers.numerics.grid_refinement import TOLERANCE, Axis, LocalMinimum, argmin, refine_grid

# Sliding along the cap moves two limits at a time, so three need several rounds.
_MOST_SLIDES = 6
# After so many grids in a row that gain nothing, the search is only following rounding.
_MOST_IDLE = 3


class _OnPlateauError(Exception):
    """Ends a refinement."""


class _Objective:
    """The allowed rates of a region, and the best seen.

    Z makes no difference anywhere between the usual readings of two inspections, and a refinement
    would wander across that plateau.
    """

    def __init__(self, region: Region, refinement_level: int, place: Point) -> None:
        self._region, self._level, self._idle = region, refinement_level, 0
        self.best = LocalMinimum(place, math.inf)

    def __call__(self, grid: Sequence[Floats]) -> Floats:
        rates = self._region.surface.allowed(self._region.table(grid, self._level))
        index = argmin(rates)
        along = rates[index[0], :, index[2]]
        is_level = along.size > 1 and np.ptp(along) < 10 * TOLERANCE * rates[index]
        is_gain = rates[index] < self.best.value * (1 - TOLERANCE / 10)
        self._idle = self._idle + 1 if is_level and not is_gain else 0
        if rates[index] < self.best.value:
            point = tuple(float(each[i]) for each, i in zip(grid, index, strict=True))
            self.best = LocalMinimum(point, float(rates[index]))
        if self._idle == _MOST_IDLE:
            raise _OnPlateauError
        return rates


def refine(region: Region, start: Point, refinement_level: int, to_beat: float) -> LocalMinimum:
    """A policy and its rate; given up early if it cannot come down to `to_beat`."""
    (region, place), cap = region.starting_from(start), region.surface.space.max_risk
    objective = _Objective(region, refinement_level, place)
    try:
        found = refine_grid(objective, region.axes, place, math.inf if cap else to_beat)
    except _OnPlateauError:
        found = objective.best
    if cap and found.value < math.inf:
        found = _slide_along_cap(region, found, refinement_level, cap)
    return LocalMinimum(region.policy_at(found.point), found.value)


def _slide_along_cap(
    region: Region, found: LocalMinimum, refinement_level: int, cap: float
) -> LocalMinimum:
    def through(values: dict[int, Floats]) -> tuple[Floats, Floats]:
        grid = [values.get(k, np.array([x])) for k, x in enumerate(found.point)]
        if 0 in values and region.number:
            grid[0] = np.minimum(grid[0], 1)
        rates, risks = region.table(grid, refinement_level)
        return rates, np.log(cap / np.maximum(risks, 1e-300))

    if through({})[1].item() > -math.log(NEAR_CAP):
        return found
    moving = [k for k, x in enumerate(found.point) if x < math.inf and not region.axes[k].is_listed]
    for _ in range(_MOST_SLIDES if len(moving) > 2 else 1):
        before = found.value
        for pair in itertools.combinations(moving, 2):
            held = [Axis(np.array([x])) for x in found.point]
            axes = [region.axes[k] if k in pair else each for k, each in enumerate(held)]
            found = follow_boundary(through, axes, found)
        if found.value >= before * (1 - TOLERANCE):
            break
    return found
