"""The two questions: what is the best policy, and what does this one cost?"""

import math

import numpy as np

from solvers.analysis.curves import cost_curve
from solvers.analysis.line import Line
from solvers.analysis.optimum import find_optimum
from solvers.analysis.report import build_answer, outcome_of, require_bounded
from solvers.analysis.space import Landscape, Space
from solvers.answers import Answer, CurvePoint
from solvers.models.age_limit import AgeLimitModel
from solvers.models.cycle import Priced, Solver
from solvers.policy import Limit, Point
from solvers.requests import EvaluateRequest, OptimizeRequest, Question


def optimize(request: OptimizeRequest) -> Answer:
    """The cheapest policy that satisfies the request."""
    free = request.free_limits()
    bounds = {name: (b.min or 0.0, b.max or math.inf) for name, b in request.bounds.items()}
    space = Space(free, request.fixed.point(), bounds, request.max_failure_probability)
    if isinstance(request.model, AgeLimitModel):
        with np.errstate(all="ignore"):
            return Line(request.model, request.timing, request.curve).optimize(space)
    solver = request.model.solver()
    landscape = Landscape(solver, space)
    point, priced, near_optimal = find_optimum(landscape)
    return build_answer(
        point,
        priced,
        _baseline(solver, point, priced),
        outcome_of(landscape, point, priced),
        request.model.notices(),
        near_optimal,
        _curves(request, solver, point, free),
    )


def evaluate(request: EvaluateRequest) -> Answer:
    """The cost of the request's policy."""
    point = request.policy.point()
    if isinstance(request.model, AgeLimitModel):
        with np.errstate(all="ignore"):
            return Line(request.model, request.timing, request.curve).evaluate(point)
    solver = request.model.solver()
    priced = solver.price(point)
    require_bounded(priced, "policy")
    limits = request.model.limits()
    used = tuple(limit for limit in limits if math.isfinite(getattr(point, limit)))
    return build_answer(
        point,
        priced,
        _baseline(solver, point, priced),
        "evaluated",
        request.model.notices(),
        {},
        _curves(request, solver, point, used or limits),
    )


def _baseline(solver: Solver, point: Point, priced: Priced) -> Priced:
    return priced if point == Point() else solver.price(Point())


def _curves(
    request: Question, solver: Solver, point: Point, limits: tuple[Limit, ...]
) -> dict[Limit, tuple[CurvePoint, ...]] | None:
    if not request.curve:
        return None
    return {limit: cost_curve(solver, point, limit, request.curve) for limit in limits}
