"""Simulated annealing over the policies, all priced on one sample."""

import math

import numpy as np
import scipy

from solvers.core.policy import VARIABLES, Limit, Policy
from solvers.engines.monte_carlo.chunks import Stage
from solvers.engines.monte_carlo.pilot import PilotRun
from solvers.numerics.arrays import Floats
from solvers.progress import report

# The walk need only find the basin, which grids then refine.
_STEPS_PER_LIMIT = 200
# Policies this near the best on the pilot's small sample may be the best on a large one.
_PLAUSIBLE = 0.03


def anneal(pilot: PilotRun, seed: int) -> list[Policy]:
    """The policies met that cost little more than the best, cheapest first.

    The walk (SciPy's dual annealing) is over positions among the pilot's grid points, so it has no
    scale, and reaches "never".
    """
    grid, max_risk = pilot.grid, pilot.space.max_risk
    moving = [limit for limit, points in grid.items() if len(points) > 1]
    if not moving:
        return [pilot.widest]
    steps = _STEPS_PER_LIMIT * len(moving)
    scale = abs(pilot.estimate(pilot.widest).rate)
    scale = scale if 0 < scale < math.inf else 1.0
    met: list[tuple[float, float, Policy]] = []

    def energy(positions: Floats) -> float:
        pairs = zip(moving, positions.tolist(), strict=True)
        policy = pilot.widest.with_limits({k: _value_at(k, grid[k], x) for k, x in pairs})
        estimate = pilot.estimate(policy)
        is_allowed = math.isfinite(estimate.rate) and not pilot.needs_sensor(policy)
        rate = estimate.rate if is_allowed else 1e30 * scale
        excess = max(estimate.failures / estimate.cycles - (1 if max_risk is None else max_risk), 0)
        met.append((excess, rate, policy))
        report(min(len(met) / steps, 1))
        # The penalty puts any policy that is too risky above every one that is not.
        return math.asinh(rate / scale) + (100 * (1 + excess) if excess else 0)

    scipy.optimize.dual_annealing(
        energy,
        [(0, len(grid[limit])) for limit in moving],
        maxfun=steps,
        initial_temp=50,
        no_local_search=True,
        rng=np.random.default_rng([seed, Stage.ANNEALING]),
    )
    met.sort(key=lambda each: (*each[:2], *map(each[2].limit, grid)))
    least_excess, best, first = met[0]
    near = best + _PLAUSIBLE * abs(best) + pilot.estimate(first).error
    return [first, *(p for excess, rate, p in met if excess <= least_excess and rate <= near)]


def _value_at(limit: Limit, points: Floats, position: float) -> float:
    if position >= len(points) - 1:
        return float(points[-1])
    finite = points[points < math.inf]
    value = float(np.interp(position, np.arange(finite.size), finite))
    return round(value) if VARIABLES[limit].whole else value
