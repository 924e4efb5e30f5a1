"""The two questions: what is the best policy, and what does this one cost?"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from solvers.core.answers import Answer, CurvePoint
from solvers.core.cycle import CostRateEstimate, RenewalReward
from solvers.core.policy import Limit, Point
from solvers.core.single_limit import AgeLimitModel
from solvers.engines.monte_carlo import engine
from solvers.engines.optimum.curves import cost_curve
from solvers.engines.optimum.line import Line
from solvers.engines.optimum.optimum import find_optimum
from solvers.engines.optimum.report import build_answer, outcome_of, require_bounded
from solvers.engines.optimum.space import CostSurface, PolicySpace
from solvers.errors import InfeasibleError, UnsupportedError
from solvers.models.cumulative_damage.analytic.best_boundary import best_boundary, versus
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.questions.requests import CostQuestion, EvaluateRequest, OptimizeRequest, Question


def optimize(request: OptimizeRequest) -> Answer:
    """The cheapest policy that satisfies the request."""
    if "boundary" in (request.optimize or ()) and isinstance(request.model, CumulativeDamage):
        return _optimize_boundary(request, request.model)
    free = request.free_limits()
    bounds = {name: (b.min or 0.0, b.max or math.inf) for name, b in request.bounds.items()}
    space = PolicySpace(free, request.fixed.point(), bounds, request.max_failure_probability)
    return _by_method(
        request,
        partial(_optimize_analytically, request, space),
        partial(engine.optimize, request, space),
    )


def evaluate(request: EvaluateRequest) -> Answer:
    """The cost of the request's policy."""
    return _by_method(
        request,
        partial(_evaluate_analytically, request),
        partial(engine.evaluate, request),
    )


def _by_method(
    request: Question, analyse: Callable[[], Answer], simulate: Callable[[], Answer]
) -> Answer:
    if request.method != "simulation":
        try:
            return analyse()
        except UnsupportedError:
            if request.method == "analytic" or request.model.kind == "cost_ratio":
                raise
    return simulate()


def _optimize_boundary(request: OptimizeRequest, model: CumulativeDamage) -> Answer:
    """The search is always analytic; a simulation, if asked for, prices what it finds."""
    try:
        model.boundary_pricer()
    except UnsupportedError as error:
        message = f"A boundary is optimised only analytically. {error.message}"
        raise UnsupportedError(message, error.path) from None
    cap = request.max_failure_probability
    ask = partial(OptimizeRequest, method="analytic", max_failure_probability=cap)
    level = None
    with suppress(InfeasibleError):
        level = optimize(ask(model=model.at_preventive_cost(), optimize=("Z",))).policy.Z
    limits = optimize(ask(model=model))
    answer = best_boundary(model, level, limits, cap)
    if request.method != "simulation":
        return answer
    priced = evaluate(
        EvaluateRequest(
            model=model, policy=answer.policy, method="simulation", simulation=request.simulation
        )
    )
    update = {"outcome": answer.outcome, "versus_limits": versus(priced.cost_rate, limits)}
    return priced.model_copy(update=update)


def _optimize_analytically(request: OptimizeRequest, space: PolicySpace) -> Answer:
    if request.fixed.boundary is not None:
        message = "The analytic method cannot optimise beside a boundary; use auto or simulation."
        raise UnsupportedError(message, ("fixed", "boundary"))
    if isinstance(request.model, AgeLimitModel):
        with np.errstate(all="ignore"):
            return Line(request.model, request.timing, request.curve).optimize(space)
    solver = request.model.solver()
    surface = CostSurface(solver, space)
    point, priced, near_optimal = find_optimum(surface)
    return build_answer(
        point,
        priced,
        _baseline(solver, point, priced),
        outcome_of(surface, point, priced),
        request.model.notices(),
        near_optimal,
        _curves(request, solver, point, space.free),
    )


def _evaluate_analytically(request: EvaluateRequest) -> Answer:
    point = request.policy.point()
    if isinstance(request.model, AgeLimitModel):
        with np.errstate(all="ignore"):
            return Line(request.model, request.timing, request.curve).evaluate(point)
    solver, boundary = request.model.solver(), request.policy.boundary
    if boundary is None:
        priced = solver.price(point)
    elif point == Point() and not request.curve and isinstance(request.model, CumulativeDamage):
        priced = request.model.boundary_pricer().price(boundary)
    else:
        message = (
            "The analytic method prices a boundary only alone, with no other limit and no curve; "
            "use auto or simulation."
        )
        raise UnsupportedError(message, ("policy", "boundary"))
    require_bounded(priced, "policy")
    limits = request.model.limits()
    used = tuple(limit for limit in limits if math.isfinite(getattr(point, limit)))
    return build_answer(
        point,
        priced,
        _baseline(solver, point, priced) if boundary is None else solver.price(Point()),
        "evaluated",
        request.model.notices(),
        {},
        _curves(request, solver, point, used or limits),
        boundary=boundary,
    )


def _baseline(solver: RenewalReward, point: Point, priced: CostRateEstimate) -> CostRateEstimate:
    return priced if point == Point() else solver.price(Point())


def _curves(
    request: CostQuestion, solver: RenewalReward, point: Point, limits: tuple[Limit, ...]
) -> dict[Limit, tuple[CurvePoint, ...]] | None:
    if not request.curve:
        return None
    return {limit: cost_curve(solver, point, limit, request.curve) for limit in limits}
