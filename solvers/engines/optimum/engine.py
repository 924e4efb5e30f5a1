"""The best policy, and the cost of a given one, by a model's analytic method."""

from typing import cast

import numpy as np

from solvers.core.answers import Answer, CurvePoint, Range
from solvers.core.cycle import CostRateEstimate, RenewalReward
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy, Timing
from solvers.core.single_limit import SingleLimitCycle
from solvers.engines.curves import RateFunction, cost_curve
from solvers.engines.optimum.families import FamilyOptima
from solvers.engines.optimum.grid_start import grid_start_notices
from solvers.engines.optimum.optimum import Optimum, find_optimum
from solvers.engines.optimum.single_limit import SingleLimitOptimizer
from solvers.engines.optimum.surface import CostSurface
from solvers.engines.report import build_answer, require_bounded
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError


def optimize(
    model: ReplacementModel, timing: Timing, space: PolicySpace, curve_size: int = 0
) -> Answer:
    if space.fixed.boundary is not None:
        message = "The analytic method cannot optimise beside a boundary; use auto or simulation."
        raise UnsupportedError(message, ("fixed", "boundary"))
    cycle = _cycle(model, timing)
    if isinstance(cycle, SingleLimitCycle):
        with np.errstate(all="ignore"):
            return SingleLimitOptimizer(model, cycle, curve_size).optimize(space)
    found = find_optimum(CostSurface(cycle, space))
    baseline = _baseline(cycle, found.policy, found.estimate)
    curves = _curves(cycle, found.policy, space.free, curve_size)
    return _answer(model, found, baseline, found.near_optimal(), curves)


def family_optima(model: ReplacementModel, timing: Timing, max_risk: float | None) -> FamilyOptima:
    """The shared searches of a model that has several limits."""
    return FamilyOptima(lambda: cast("RenewalReward", model.cycle(timing)), max_risk)


def best_of_family(
    model: ReplacementModel, optima: FamilyOptima, free: tuple[Limit, ...]
) -> Answer:
    """As `optimize`, with no near-optimal ranges. With no free limit, as `evaluate`."""
    if free:
        found = optima.best(free)
        return _answer(model, found, optima.baseline_of(found))
    baseline = optima.baseline
    require_bounded(baseline, "policy")
    return build_answer(RUN_TO_FAILURE, baseline, baseline, "evaluated", model.notices())


def evaluate(
    model: ReplacementModel, timing: Timing, policy: Policy, curve_size: int = 0
) -> Answer:
    cycle = _cycle(model, timing)
    if isinstance(cycle, SingleLimitCycle):
        with np.errstate(all="ignore"):
            return SingleLimitOptimizer(model, cycle, curve_size).evaluate(policy)
    if policy.boundary is None:
        estimate = cycle.price(policy)
    elif not (policy.limits_set() or curve_size):
        estimate = model.price_boundary(policy.boundary)
    else:
        message = (
            "The analytic method prices a boundary only alone, with no other limit and no curve; "
            "use auto or simulation."
        )
        raise UnsupportedError(message, ("policy", "boundary"))
    require_bounded(estimate, "policy")
    curves = _curves(cycle, policy, policy.limits_set() or cycle.limits, curve_size)
    baseline = _baseline(cycle, policy, estimate)
    return build_answer(policy, estimate, baseline, "evaluated", model.notices(), curve=curves)


def rate_function(model: ReplacementModel, timing: Timing) -> RateFunction:
    """Cost rates that are good enough to draw. Use it with numpy's warnings off."""
    cycle = _cycle(model, timing)
    if isinstance(cycle, SingleLimitCycle):
        return SingleLimitOptimizer(model, cycle, 0).rate_function()
    return _rates_of(cycle)


def _answer(
    model: ReplacementModel,
    found: Optimum,
    baseline: CostRateEstimate,
    ranges: dict[Limit, Range] | None = None,
    curves: dict[Limit, tuple[CurvePoint, ...]] | None = None,
) -> Answer:
    policy, estimate, surface = found.policy, found.estimate, found.surface
    notices = model.notices() + grid_start_notices(found.falling, surface.space, policy, estimate)
    outcome = surface.outcome(policy, estimate)
    return build_answer(policy, estimate, baseline, outcome, notices, ranges, curves)


def _cycle(model: ReplacementModel, timing: Timing) -> RenewalReward | SingleLimitCycle:
    if len(model.variables()) > 1:
        return model.cycle(timing)
    with np.errstate(all="ignore"):
        return model.cycle(timing)


def _rates_of(cycle: RenewalReward) -> RateFunction:
    return RateFunction(
        cycle.limits, lambda limit: cycle.axis(limit).grid_points, lambda grid: cycle.rates(grid, 0)
    )


def _baseline(cycle: RenewalReward, policy: Policy, estimate: CostRateEstimate) -> CostRateEstimate:
    return estimate if policy.is_run_to_failure() else cycle.price(RUN_TO_FAILURE)


def _curves(
    cycle: RenewalReward, policy: Policy, limits: tuple[Limit, ...], size: int
) -> dict[Limit, tuple[CurvePoint, ...]] | None:
    if not size:
        return None
    return {limit: cost_curve(_rates_of(cycle), policy, limit, size) for limit in limits}
