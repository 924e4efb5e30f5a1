"""The integer programme over some of the choices, solved by HiGHS."""

import math
import time
from typing import NamedTuple

import numpy as np
import scipy

from solvers.engines.schedule.problem import BUDGET, CREW, NO_SITE, ScheduleProblem
from solvers.engines.schedule.quiet import standard_output_diverted
from solvers.numerics.arrays import Bools, Floats, Ints

# HiGHS's tolerances are absolute, so the cost that matters and the dearest price are made this.
_MAGNITUDE = 1e3
# HiGHS takes a value this near a whole number for one, so may overspend by this share of a price.
_INTEGRALITY = 2e-6
_INFEASIBLE = 2


class Termination(NamedTuple):
    gap: float
    """The relative gap at which to stop."""
    nodes: int
    """Of branch and bound. Unlike a time, this gives the same answer on every machine."""
    deadline: float


class Restricted(NamedTuple):
    schedule: Ints | None
    """The best that was found."""
    bound: float
    """On every schedule of these choices; infinite if there is none."""


@standard_output_diverted()
def solve_restricted(
    problem: ScheduleProblem, choices: Bools, scale: float, until: Termination
) -> Restricted:
    """`choices` is [asset, period or later], and `scale` about the size of the cost."""
    found = _solve(problem, choices, scale, until, 0.0)
    if found.schedule is None or problem.allows(found.schedule):
        return found
    again = _solve(problem, choices, scale, until, _INTEGRALITY).schedule
    return Restricted(again if again is not None and problem.allows(again) else None, found.bound)


def _solve(
    problem: ScheduleProblem, choices: Bools, scale: float, until: Termination, margin: float
) -> Restricted:
    periods, is_free = problem.periods, choices.sum(axis=1) > 1
    schedule = np.where(is_free, periods, choices.argmax(axis=1))
    fixed = problem.take(np.flatnonzero(~is_free))
    offset, room = fixed.cost(schedule[~is_free]), problem.limits - problem.use(schedule)
    if not is_free.any():
        return (
            Restricted(schedule, offset) if problem.allows(schedule) else Restricted(None, math.inf)
        )
    asset, period = np.nonzero(choices & is_free[:, None])
    planned = np.flatnonzero(period < periods)
    # A visit that a fixed asset makes is paid for already.
    linked = planned[problem.sites[asset[planned]] != NO_SITE]
    linked = linked[problem.visits(schedule)[problem.sites[asset[linked]], period[linked]] == 0]
    cells = problem.sites[asset[linked]] * periods + period[linked]
    cells, visit = np.unique(cells, return_inverse=True)
    # The variables are x, then y, then a 1 that carries the offset, which the gap is relative to.
    y = asset.size + np.arange(cells.size)
    costs = problem.own_costs[asset, period], problem.setup * problem.discounts[cells % periods]
    objective = np.concatenate([*costs, [offset]]) * (_MAGNITUDE / scale)

    def rows(values: Floats, row: Ints, column: Ints, count: int) -> "scipy.sparse.csr_array":
        return scipy.sparse.csr_array((values, (row, column)), shape=(count, objective.size))

    owner, links = np.unique(asset, return_inverse=True)[1], np.arange(linked.size)
    money = _MAGNITUDE / (problem.prices[asset].max() or 1.0)
    spends = np.append(problem.own_prices[asset[planned]], np.full(y.size, problem.setup)) * money
    once = rows(np.ones(asset.size), owner, np.arange(asset.size), int(owner[-1]) + 1)
    spend = rows(
        spends, np.append(period[planned], cells % periods), np.append(planned, y), periods
    )
    crew = rows(np.ones(planned.size), period[planned], planned, periods)
    signs = np.repeat([1.0, -1.0], linked.size)
    visited = rows(signs, np.tile(links, 2), np.append(linked, y[visit]), linked.size)
    budgets = room[BUDGET] * money
    budgets -= margin * _MAGNITUDE * (budgets > margin * _MAGNITUDE)
    constraint = scipy.optimize.LinearConstraint
    found = scipy.optimize.milp(
        objective,
        integrality=np.ones(objective.size, np.int64),
        bounds=scipy.optimize.Bounds(np.append(np.zeros(objective.size - 1), 1), 1),
        constraints=[
            constraint(once, 1, 1),
            constraint(spend, ub=budgets),
            constraint(crew, ub=room[CREW]),
            constraint(visited, ub=0),
        ],
        options={
            "mip_rel_gap": until.gap,
            "node_limit": until.nodes,
            "time_limit": max(until.deadline - time.monotonic(), 0.0),
        },
    )
    if found.status == _INFEASIBLE:
        return Restricted(None, math.inf)
    if found.x is None:
        return Restricted(None, -math.inf)
    taken = found.x[: asset.size] > 0.5
    schedule[asset[taken]] = period[taken]
    bound = -math.inf if found.mip_dual_bound is None else found.mip_dual_bound
    return Restricted(schedule, bound * scale / _MAGNITUDE)
