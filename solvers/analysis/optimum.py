"""The cheapest policy in a space, and of equally cheap ones the simplest."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.analysis.space import Landscape, through
from solvers.errors import InfeasibleError
from solvers.models.cycle import ROUGH, Priced
from solvers.numerics.constrained import follow_boundary
from solvers.numerics.grid_search import TOLERANCE, Found, search, simplest, zoom
from solvers.policy import LIMITS, Point


def find_optimum(landscape: Landscape) -> tuple[Point, Priced]:
    solver, axes = landscape.solver, landscape.axes
    exact = partial(landscape.rates, fineness=0)
    found = search(partial(landscape.rates, fineness=ROUGH), exact, axes)
    if math.isinf(found.value):
        raise _infeasible(landscape)
    found = _simplify(landscape, found, TOLERANCE, 0)
    for _ in range(3):
        better = _better_on_a_line(landscape, found)
        if better is None:
            break
        found = _simplify(landscape, zoom(exact, axes, better), TOLERANCE, 0)

    priced = solver.price(Point(*found.point))
    first_choice = found.point
    # The search saw a coarser function than the price did; that matters if they differ.
    if priced.fineness > 1 or is_held_by_risk(landscape, priced):
        found = _polish(landscape, found, priced)
    if priced.error > TOLERANCE * abs(priced.rate):
        found = _simplify(
            landscape, found, priced.error / abs(priced.rate), min(priced.fineness, 2)
        )
    if found.point != first_choice:
        priced = solver.price(Point(*found.point))
    point = Point(*found.point)
    if any(math.isfinite(x) and not axis.is_listed() for x, axis in zip(point, axes, strict=True)):
        priced = replace(priced, error=priced.error + TOLERANCE * abs(priced.rate))
    return point, priced


def is_held_by_risk(landscape: Landscape, priced: Priced) -> bool:
    limit = landscape.space.max_risk
    return limit is not None and priced.cycle.probabilities.failure > 0.9 * limit


def _simplify(landscape: Landscape, found: Found, tolerance: float, fineness: int) -> Found:
    """Drop the limits that save less than the tolerance."""
    grid = [
        np.union1d([x], axis.marks[np.isinf(axis.marks)])
        for x, axis in zip(found.point, landscape.axes, strict=True)
    ]
    if all(each.size == 1 for each in grid):
        return found
    rates = landscape.rates(grid, fineness).ravel().tolist()
    points = itertools.product(*(each.tolist() for each in grid))
    best = simplest([Found(*pair) for pair in zip(points, rates, strict=True)], tolerance)
    return best if best.value < math.inf else found


def _better_on_a_line(landscape: Landscape, found: Found) -> Point | None:
    """A limit that did not pay in the scan may pay once the others are tuned."""
    point = Point(*found.point)
    best, goal = None, found.value - 10 * TOLERANCE * abs(found.value)
    for axis, limit in enumerate(LIMITS):
        if limit in landscape.space.free:
            values, rates = landscape.line(point, axis)
            own = rates[values == point[axis]][0]
            if rates.min() < min(goal, own - 10 * TOLERANCE * abs(found.value)):
                best, goal = point._replace(**{limit: float(values[rates.argmin()])}), rates.min()
    return best


def _polish(landscape: Landscape, found: Found, priced: Priced) -> Found:
    solver, max_risk = landscape.solver, landscape.space.max_risk
    fineness = priced.fineness if max_risk is not None else min(priced.fineness - 1, 2)
    again = zoom(partial(landscape.rates, fineness=fineness), landscape.axes, found.point)
    found = again if again.value < math.inf else found
    if max_risk and is_held_by_risk(landscape, priced):
        point = Point(*found.point)

        def rate_and_slack(values: dict[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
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
