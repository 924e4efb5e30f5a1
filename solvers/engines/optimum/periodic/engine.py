"""The best policy with the limit I, and the cost of a given one."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.core.answers import Answer, Notice, Outcome, Range
from solvers.core.cycle import CostRateEstimate, Grid
from solvers.core.model import ReplacementModel
from solvers.core.periodic import PeriodicCycle
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy, Timing
from solvers.engines.curves import RateFunction, cost_curve
from solvers.engines.optimum.grid_start import falling_limits, grid_start_notices
from solvers.engines.optimum.periodic.ranges import near_optimal
from solvers.engines.optimum.periodic.search import PeriodicOptimum, PeriodicSearch
from solvers.engines.optimum.periodic.surface import AXES, PeriodicSurface
from solvers.engines.report import build_answer, require_bounded
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE
from solvers.numerics.tolerances import GAP


@np.errstate(all="ignore")
def optimize(
    model: ReplacementModel, timing: Timing, space: PolicySpace, curve_size: int = 0
) -> Answer:
    _check_limits(space)
    surface = PeriodicSurface(model.periodic_cycle(), space)
    found, falling = _search(surface)
    policy, estimate, notices = found.policy, found.estimate, model.notices()
    outcome: Outcome = "optimal"
    if policy.is_run_to_failure():
        outcome = "run_to_failure"
    elif found.is_held_by_risk or space.is_at_bound(policy, GAP):
        outcome = "at_bound"
    elif found.is_at_grid_end:
        falling = falling or ["I"]
    notices += grid_start_notices(falling, space, policy, estimate)
    if set(space.free) & set(policy.limits_set()):
        estimate = replace(estimate, error=estimate.error + TOLERANCE * abs(estimate.rate))
    ranges = near_optimal(surface, policy, estimate.rate)
    return _answer(model, surface.cycle, policy, estimate, outcome, notices, ranges, curve_size)


@np.errstate(all="ignore")
def evaluate(
    model: ReplacementModel, timing: Timing, policy: Policy, curve_size: int = 0
) -> Answer:
    _check_limits(PolicySpace((), policy))
    cycle = model.periodic_cycle()
    estimate = cycle.price(policy)
    require_bounded(estimate, "policy")
    return _answer(model, cycle, policy, estimate, "evaluated", model.notices(), {}, curve_size)


def rate_function(model: ReplacementModel, timing: Timing) -> RateFunction:
    """Cost rates that are good enough to draw. Use it with numpy's warnings off."""
    return _rates_of(model.periodic_cycle())


def _search(surface: PeriodicSurface) -> tuple[PeriodicOptimum, list[Limit]]:
    """The optimum, and any limits in which the rate still falls where the search ends."""

    def falling_at(found: PeriodicOptimum) -> list[Limit]:
        grids = {limit: surface.values[limit] for limit in AXES[:2]}
        price = surface.cycle.price
        return falling_limits(price, surface.space, grids, found.policy, found.estimate)

    found = PeriodicSearch(surface).run()
    if not (falling := falling_at(found)):
        return found, []
    surface.values |= {limit: surface.extended(limit) for limit in falling}
    # So far down, the search may meet intervals that are too short to price.
    with suppress(UnsupportedError):
        if (again := PeriodicSearch(surface).run()).estimate.rate < found.estimate.rate:
            return again, falling_at(again)
    return found, falling


def _check_limits(space: PolicySpace) -> None:
    if space.uses("N") or space.fixed.boundary is not None:
        message = (
            "The analytic method takes the limit I with T and Z, not with N or a boundary; "
            "use auto or simulation."
        )
        raise UnsupportedError(message, ("method",))


def _rates_of(cycle: PeriodicCycle) -> RateFunction:
    def rates(grid: Grid) -> Floats:
        ages = np.broadcast_to(grid["T"], (grid["I"].size, grid["T"].size))
        return cycle.table(grid["I"], ages, grid["Z"], 0).rates.transpose(1, 2, 0)

    return RateFunction(AXES, cycle.grid_points, rates)


def _answer(
    model: ReplacementModel,
    cycle: PeriodicCycle,
    policy: Policy,
    estimate: CostRateEstimate,
    outcome: Outcome,
    notices: list[Notice],
    ranges: dict[Limit, Range],
    curve_size: int,
) -> Answer:
    baseline = estimate if policy.is_run_to_failure() else cycle.price(RUN_TO_FAILURE)
    curves = None
    if curve_size:
        limits = tuple(ranges) or policy.limits_set() or model.limits()
        curves = {each: cost_curve(_rates_of(cycle), policy, each, curve_size) for each in limits}
    if _first_inspection_replaces(policy, estimate):
        message = (
            "Almost no unit passes its first inspection, so the reading decides little. "
            "An age limit T in its place saves the inspection; optimise T as well."
        )
        notices.append(Notice(code="first_inspection_replaces", message=message))
    return build_answer(
        policy, estimate, baseline, outcome, notices, ranges, curves, can_fail=model.can_fail()
    )


def _first_inspection_replaces(policy: Policy, estimate: CostRateEstimate) -> bool:
    """Whether the units that go at Z all but never outlast one interval."""
    shares, length = estimate.cycle.probabilities, estimate.cycle.mean_length or math.inf
    served = length * (estimate.availability or 1)
    return shares.Z > 0.9 and served < policy.limit("I") * (1 + 0.01) and policy.T is None
