"""Simulated annealing over the policies, all priced on one sample."""

import math

import numpy as np
from scipy.optimize import dual_annealing

from solvers.core.cycle import Grid
from solvers.core.policy import LIMITS, Point
from solvers.engines.monte_carlo.chunks import Stage
from solvers.engines.monte_carlo.survey import Survey
from solvers.numerics.arrays import Floats
from solvers.progress import report

_STEPS_PER_LIMIT = 200
_NEAR = 0.03


def anneal(survey: Survey, seed: int) -> list[Point]:
    """The policies met that cost little more than the best, cheapest first.

    The walk is over positions among the survey's marks, so it has no scale, and reaches "never".
    """
    grid, max_risk = survey.grid, survey.space.max_risk
    moving = [axis for axis, grid_points in enumerate(grid) if len(grid_points) > 1]
    steps = _STEPS_PER_LIMIT * len(moving)
    scale = abs(survey.estimate(survey.reach).rate)
    scale = scale if 0 < scale < math.inf else 1.0
    met: list[tuple[float, float, Point]] = []

    def energy(positions: Floats) -> float:
        point = _point(grid, dict(zip(moving, positions.tolist(), strict=True)))
        estimate = survey.estimate(point)
        rate = estimate.rate if math.isfinite(estimate.rate) else 1e30 * scale
        excess = max(estimate.failures / estimate.cycles - (1 if max_risk is None else max_risk), 0)
        met.append((excess, rate, point))
        report(min(len(met) / steps, 1))
        return math.asinh(rate / scale) + (100 * (1 + excess) if excess else 0)

    if not moving:
        return [survey.reach]
    dual_annealing(
        energy,
        [(0, len(grid[axis])) for axis in moving],
        maxfun=steps,
        initial_temp=50,
        no_local_search=True,
        rng=np.random.default_rng([seed, Stage.ANNEALING]),
    )
    met.sort()
    least_excess, best, first = met[0]
    near = best + _NEAR * abs(best) + survey.estimate(first).error
    return [first, *(p for excess, rate, p in met if excess <= least_excess and rate <= near)]


def _point(grid: Grid, positions: dict[int, float]) -> Point:
    values = []
    for axis, grid_points in enumerate(grid):
        position, finite = positions.get(axis, math.inf), grid_points[grid_points < math.inf]
        value = grid_points[-1]
        if position < len(grid_points) - 1:
            value = np.interp(position, np.arange(finite.size), finite)
        values.append(float(np.round(value) if LIMITS[axis] == "N" else value))
    return Point(*values)
