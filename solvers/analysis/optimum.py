"""The cheapest policy in a space, and of equally cheap ones the simplest."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.analysis.neighbourhood import Neighbourhood
from solvers.analysis.space import Landscape, through
from solvers.answers import Range
from solvers.errors import InfeasibleError
from solvers.models.cycle import Priced
from solvers.numerics.arrays import Floats
from solvers.numerics.constrained import follow_boundary
from solvers.numerics.grid_search import search
from solvers.numerics.quadrature import GAP
from solvers.numerics.zoom import TOLERANCE, Axis, Found, zoom
from solvers.policy import Limit, Point


class Optimum(NamedTuple):
    point: Point
    priced: Priced
    near_optimal: dict[Limit, Range]


def find_optimum(landscape: Landscape) -> Optimum:
    solver, axes = landscape.solver, landscape.axes
    objective = partial(landscape.rates, fineness=0)
    found = search(landscape.scan, objective, axes)
    if math.isinf(found.value):
        raise _infeasible(landscape)
    around = Neighbourhood(landscape, found)
    for _ in range(6):
        better = around.better()
        if better is None:
            break
        found = zoom(objective, axes, better)
        around = Neighbourhood(landscape, found)

    point = _clear_of_jumps(around.simplest(TOLERANCE), axes[0])
    priced = solver.price(point)
    first_choice = point
    # The search saw a coarser function than the price did; that matters if they differ.
    if priced.fineness > 1 or is_held_by_risk(landscape, priced):
        around = Neighbourhood(landscape, _polish(landscape, Found(point, priced.rate), priced))
    point = around.simplest(max(TOLERANCE, priced.error / (abs(priced.rate) or math.inf)))
    point = _clear_of_jumps(point, axes[0])
    if point != first_choice:
        priced = solver.price(point)
    if any(math.isfinite(x) and not axis.is_listed for x, axis in zip(point, axes, strict=True)):
        priced = replace(priced, error=priced.error + TOLERANCE * abs(priced.rate))
    return Optimum(point, priced, around.near_optimal(point))


def is_held_by_risk(landscape: Landscape, priced: Priced) -> bool:
    limit = landscape.space.max_risk
    return limit is not None and priced.cycle.probabilities.failure >= 0.9 * limit


def _clear_of_jumps(point: Point, ages: Axis) -> Point:
    """Step back from an age so close to a jump that rounding decides which side it is on."""
    if ages.teeth is None or math.isinf(point.T):
        return point
    tips = ages.teeth(point.T)
    tips = tips[(tips >= ages.marks[0]) & (tips < point.T) & (tips > point.T * (1 - 0.99 * GAP))]
    return point._replace(T=float(tips[0])) if tips.size else point


def _polish(landscape: Landscape, found: Found, priced: Priced) -> Found:
    solver, max_risk = landscape.solver, landscape.space.max_risk
    fineness = priced.fineness if max_risk is not None else min(priced.fineness - 1, 2)
    again = zoom(partial(landscape.rates, fineness=fineness), landscape.axes, found.point)
    found = again if again.value < math.inf else found
    if max_risk and is_held_by_risk(landscape, priced):
        point = Point(*found.point)

        def rate_and_slack(values: dict[int, Floats]) -> tuple[Floats, Floats]:
            grid = through(point, values)
            risks = np.maximum(solver.risks(grid, fineness), 1e-300)
            return solver.rates(grid, fineness), np.log(max_risk / risks)

        found = follow_boundary(rate_and_slack, landscape.axes, found)
    return found


def _infeasible(landscape: Landscape) -> InfeasibleError:
    marks = dict(enumerate(axis.marks for axis in landscape.axes))
    if landscape.space.max_risk is None:
        return InfeasibleError("Every allowed policy has an unbounded cost rate.", ("bounds",))
    least = landscape.solver.risks(through(Point(), marks), 0).min()
    message = (
        f"No allowed policy fails this rarely; the lowest failure probability is {least:.3g}. "
        "Raise the limit, widen the bounds, or optimise more limits."
    )
    return InfeasibleError(message, ("max_failure_probability",))
