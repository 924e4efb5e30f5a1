"""Cost rates around an answer's policy: along each limit, and over T and Z together."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Answer, CurvePoint
from solvers.core.cycle import grid_through
from solvers.core.policy import Limit
from solvers.engines.curves import RateFunction, cost_curve
from solvers.engines.monte_carlo.engine import MonteCarlo
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats
from solvers.questions.requests import CostQuestion, OptimizeRequest
from solvers.questions.solve import analytic_engine

# Enough for a line, and for a map's contours, to look smooth.
_CURVE_POINTS, _MAP_POINTS = 120, 40


class CostMap(NamedTuple):
    """Cost rates indexed [T, Z]. The last age and level are infinite if "never" can be priced."""

    ages: Floats
    levels: Floats
    rates: Floats


@np.errstate(all="ignore")
def cost_curves(request: CostQuestion, answer: Answer) -> dict[Limit, tuple[CurvePoint, ...]]:
    """Cost against each limit that was chosen or given, with the others held."""
    chosen = request.free_limits() if isinstance(request, OptimizeRequest) else ()
    return {
        limit: cost_curve(_rates(request, answer, (limit,)), answer.policy, limit, _CURVE_POINTS)
        for limit in chosen or answer.policy.limits_set() or request.model.limits()
    }


@np.errstate(all="ignore")
def cost_map(request: CostQuestion, answer: Answer) -> CostMap:
    """Cost over T and Z, with the other limits held. The policy itself is on the grid."""
    policy, function = answer.policy, _rates(request, answer, ("T", "Z"))

    def values(limit: Limit) -> Floats:
        even = [each.value for each in cost_curve(function, policy, limit, _MAP_POINTS)]
        if len(even) < 2:
            raise UnsupportedError(f"{limit} makes no difference in this model.", ("model",))
        never = [math.inf] if function.widest.limit(limit) == math.inf else []
        return np.unique([*even, policy.limit(limit), *never])

    ages, levels = values("T"), values("Z")
    rates = function.rates(grid_through(policy, function.limits, {"T": ages, "Z": levels}))
    return CostMap(ages, levels, rates.reshape(ages.size, levels.size))


def _rates(request: CostQuestion, answer: Answer, free: tuple[Limit, ...]) -> RateFunction:
    if answer.method == "analytic" and answer.policy.boundary is None:
        engine = analytic_engine(request.model, PolicySpace(free, answer.policy))
        return engine.rate_function(request.model, request.timing)
    simulation = MonteCarlo(request.model, request.timing, request.simulation)
    return simulation.rate_function(answer.policy, free)
