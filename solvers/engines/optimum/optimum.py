"""The cheapest policy in a space, and of equally cheap ones the simplest."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from solvers.core.answers import Range
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit, Policy
from solvers.engines.optimum.lagrangian import least_lagrangian
from solvers.engines.optimum.neighbourhood import Neighbourhood
from solvers.engines.optimum.risk_cap import NEAR_CAP, shorten_to_cap
from solvers.engines.optimum.surface import CostSurface, Point, through
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.numerics.constrained import follow_boundary
from solvers.numerics.grid_refinement import TOLERANCE, Axis, LocalMinimum, refine_grid
from solvers.numerics.grid_search import Constraint, refine_within, search
from solvers.numerics.tolerances import GAP

# Bounds the work: each restart lowers the rate, by moving one or more limits to another basin.
_MOST_RESTARTS = 6


class Optimum(NamedTuple):
    policy: Policy
    estimate: CostRateEstimate
    surface: CostSurface
    falling: list[Limit]
    """The limits in which the rate still falls where the search ends."""
    near_optimal: Callable[[], dict[Limit, Range]]
    """Finding the ranges takes more tables, so it waits until they are wanted."""


def find_optimum(surface: CostSurface) -> Optimum:
    """The optimum on the surface's grids or, if the rate falls where they start, far below."""
    found = _optimum_on_grids(surface)
    if found.falling:
        return _optimum_on_grids(CostSurface(surface.cycle, surface.space, found.falling))
    return found


def _optimum_on_grids(surface: CostSurface) -> Optimum:
    """Search the surface, drop the limits that save less than the error, and price the rest."""
    cycle, axes = surface.cycle, surface.axes
    objective = partial(surface.rates, refinement_level=0)
    found = search(surface.scan, objective, axes, _cap(surface, 0))
    if math.isinf(found.value):
        raise _infeasible(surface)
    found = _with_best_count(surface, found)
    neighbourhood = Neighbourhood(surface, found)
    for _ in range(_MOST_RESTARTS):
        better = neighbourhood.better()
        if better is None:
            break
        found = _refine(surface, 0, better)
        neighbourhood = Neighbourhood(surface, found)

    point = _clear_of_jumps(neighbourhood.simplest(TOLERANCE), axes[0])
    estimate = cycle.price(surface.policy(point))
    first_choice = point
    # The search saw a coarser function than the price did; that matters if they differ.
    if estimate.refinement_level > 1 or _is_near_cap(surface, estimate.cycle.probabilities.failure):
        neighbourhood = Neighbourhood(
            surface, _polish(surface, LocalMinimum(point, estimate.rate), estimate)
        )
    point = neighbourhood.simplest(
        max(TOLERANCE, estimate.error / (abs(estimate.rate) or math.inf))
    )
    point = _clear_of_jumps(point, axes[0])
    if point != first_choice:
        estimate = cycle.price(surface.policy(point))
    policy, estimate = shorten_to_cap(cycle.price, surface.space, surface.policy(point), estimate)
    if any(math.isfinite(x) and not axis.is_listed for x, axis in zip(point, axes, strict=True)):
        estimate = replace(estimate, error=estimate.error + TOLERANCE * abs(estimate.rate))
    falling = surface.falling_limits(policy, estimate)
    return Optimum(policy, estimate, surface, falling, partial(neighbourhood.near_optimal, point))


def _cap(surface: CostSurface, level: int) -> Constraint | None:
    """A cap of 0 has no slack to follow."""
    if not surface.space.max_risk:
        return None
    slack = partial(surface.slack, refinement_level=level)
    return Constraint(slack, partial(_slide_along_cap, surface, level))


def _refine(surface: CostSurface, level: int, start: Point) -> LocalMinimum:
    objective, cap = partial(surface.rates, refinement_level=level), _cap(surface, level)
    if cap is None:
        return refine_grid(objective, surface.axes, start)
    return refine_within(cap, objective, surface.axes, start)


def _with_best_count(surface: CostSurface, found: LocalMinimum) -> LocalMinimum:
    """On the cap, another count may pay only once the other limits have used the risk it saves."""
    for _ in range(_MOST_RESTARTS if surface.space.max_risk else 0):
        start = least_lagrangian(surface, found.point)
        again = found if start == found.point else _refine(surface, 0, start)
        if again.value >= found.value - TOLERANCE * abs(found.value):
            break
        found = again
    return found


def _is_near_cap(surface: CostSurface, risk: float) -> bool:
    return surface.space.max_risk is not None and risk >= NEAR_CAP * surface.space.max_risk


def _clear_of_jumps(point: Point, ages: Axis) -> Point:
    """Step back from an age so close to a jump that rounding decides which side it is on."""
    if ages.discontinuities is None or math.isinf(point[0]):
        return point
    jumps = ages.discontinuities(point[0])
    jumps = jumps[
        (jumps >= ages.grid_points[0]) & (jumps < point[0]) & (jumps > point[0] * (1 - 0.99 * GAP))
    ]
    return (float(jumps[0]), *point[1:]) if jumps.size else point


def _polish(surface: CostSurface, found: LocalMinimum, estimate: CostRateEstimate) -> LocalMinimum:
    """Search again near a point on a finer mesh, and along the cap on risk if that binds."""
    max_risk = surface.space.max_risk
    refinement_level = (
        estimate.refinement_level if max_risk is not None else min(estimate.refinement_level - 1, 2)
    )
    again = _refine(surface, refinement_level, found.point)
    if again.value < math.inf:
        return again
    return _slide_along_cap(surface, refinement_level, found) if max_risk else found


def _slide_along_cap(
    surface: CostSurface, refinement_level: int, found: LocalMinimum
) -> LocalMinimum:
    def rate_and_slack(values: dict[int, Floats]) -> tuple[Floats, Floats]:
        return surface.rates_and_slack(through(found.point, values), refinement_level)

    return follow_boundary(rate_and_slack, surface.axes, found, -math.log(NEAR_CAP))


def _infeasible(surface: CostSurface) -> InfeasibleError:
    if surface.space.max_risk is None:
        return InfeasibleError("Every allowed policy has an unbounded cost rate.", ("bounds",))
    least = surface.cycle.risks(surface.grid([axis.grid_points for axis in surface.axes]), 0).min()
    message = (
        f"No allowed policy fails this rarely; the lowest failure probability is {least:.3g}. "
        "Raise the limit, widen the bounds, or optimise more limits."
    )
    return InfeasibleError(message, ("max_failure_probability",))
