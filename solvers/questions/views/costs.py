"""Cost rates around an answer's policy: along each limit, and over T and Z together."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Answer, CurvePoint
from solvers.core.cycle import Grid
from solvers.core.policy import LIMITS, Limit
from solvers.core.single_limit import AgeLimitModel
from solvers.engines.monte_carlo.chunks import Chunks, Stage
from solvers.engines.monte_carlo.engine import sampler_for
from solvers.engines.monte_carlo.survey import Survey
from solvers.engines.monte_carlo.table import Table
from solvers.engines.optimum.curves import sample_curve
from solvers.engines.optimum.line import Line
from solvers.engines.optimum.space import PolicySpace, through
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats
from solvers.questions.requests import CostQuestion, OptimizeRequest

_CURVE_POINTS = 120
_MAP_POINTS = 40
_SHOCKS_DRAWN = 2_000_000
_CYCLES = (48, 200_000)


class CostMap(NamedTuple):
    """Cost rates indexed [T, Z]. The last age and level are infinite if "never" can be priced."""

    ages: Floats
    levels: Floats
    rates: Floats


class _Surface(NamedTuple):
    """Cost rates by either method."""

    grid_points: Callable[[Limit], Floats]
    rates: Callable[[Grid], Floats]
    reach: tuple[float, ...] = (math.inf,) * len(LIMITS)


@np.errstate(all="ignore")
def cost_curves(request: CostQuestion, answer: Answer) -> dict[Limit, tuple[CurvePoint, ...]]:
    """Cost against each limit that was chosen or given, with the others held."""
    point, limits = answer.policy.point(), request.model.limits()
    if isinstance(request.model, AgeLimitModel) and answer.method == "analytic":
        return Line(request.model, request.timing, _CURVE_POINTS).evaluate(point).curve or {}
    chosen = request.free_limits() if isinstance(request, OptimizeRequest) else ()
    used = tuple(limit for limit in limits if math.isfinite(getattr(point, limit)))
    return {
        limit: _curve(_surface(request, answer, (limit,)), answer, limit, _CURVE_POINTS)
        for limit in chosen or used or limits
    }


@np.errstate(all="ignore")
def cost_map(request: CostQuestion, answer: Answer) -> CostMap:
    """Cost over T and Z, with N held. The policy itself is on the grid."""
    point, surface = answer.policy.point(), _surface(request, answer, ("T", "Z"))

    def values(limit: Limit) -> Floats:
        even = [each.value for each in _curve(surface, answer, limit, _MAP_POINTS)]
        if len(even) < 2:
            raise UnsupportedError(f"{limit} makes no difference in this model.", ("model",))
        never = [math.inf] if surface.reach[LIMITS.index(limit)] == math.inf else []
        return np.unique([*even, getattr(point, limit), *never])

    ages, levels = values("T"), values("Z")
    return CostMap(ages, levels, surface.rates(through(point, {0: ages, 2: levels}))[:, 0, :])


def _curve(surface: _Surface, answer: Answer, limit: Limit, size: int) -> tuple[CurvePoint, ...]:
    point, axis, grid_points = (
        answer.policy.point(),
        LIMITS.index(limit),
        surface.grid_points(limit),
    )
    if not np.any((grid_points > 0) & (grid_points < math.inf)):
        return ()

    def rates(values: Floats) -> Floats:
        within, places = np.unique(np.minimum(values, surface.reach[axis]), return_inverse=True)
        return surface.rates(through(point, {axis: within})).ravel()[places]

    curve = sample_curve(rates, grid_points, point[axis], size, whole=limit == "N")
    return tuple(each for each in curve if each.value <= surface.reach[axis])


def _surface(request: CostQuestion, answer: Answer, free: tuple[Limit, ...]) -> _Surface:
    model, boundary = request.model, answer.policy.boundary
    if answer.method == "analytic" and boundary is None and not isinstance(model, AgeLimitModel):
        solver = model.solver()
        return _Surface(
            lambda limit: solver.axis(limit).grid_points, lambda grid: solver.rates(grid, 0)
        )
    options, sampler = request.simulation, sampler_for(request, boundary)
    survey = Survey(
        sampler, PolicySpace(free, answer.policy.point()), options.seed, options.precision
    )
    cycles = int(np.clip(_SHOCKS_DRAWN / survey.size_each, *_CYCLES))

    def rates(grid: Grid) -> Floats:
        # Every call draws the same paths, so the surface is smooth.
        paths = Chunks(sampler, survey.reach, options.seed, Stage.CURVE, size_each=survey.size_each)
        return Table(grid, paths, cycles).rates

    return _Surface(lambda limit: survey.grid[LIMITS.index(limit)], rates, survey.reach)
