"""A schedule by rank, as a planner would make one by hand."""

import numpy as np

from solvers import progress
from solvers.engines.schedule.problem import NO_SITE, ScheduleProblem
from solvers.numerics.arrays import Floats, Ints, last_least
from solvers.numerics.tolerances import TIE


def by_rank(problem: ScheduleProblem, ranks: Floats) -> Ints | None:
    """In order of falling rank, each asset takes the first period with room, from its own best on.

    Those that cannot be left until later go first, the earliest deadline first, and may be brought
    forward. None if one of them finds no room.
    """
    periods, allowed = problem.periods, np.isfinite(problem.costs)
    deadlines = periods - allowed[:, ::-1].argmax(axis=1)
    best = last_least(problem.costs)
    order = np.lexsort((-ranks, deadlines))
    order = order[(best[order] < periods) | ~allowed[order, -1]]
    (money, crews), visits = (problem.limits * (1 + TIE)).tolist(), set[tuple[int, int]]()
    schedule = np.full(problem.size, periods)
    columns = order, best[order], deadlines[order], problem.prices[order], problem.sites[order]
    progress.report()
    for asset, due, deadline, price, site in zip(*(each.tolist() for each in columns), strict=True):
        tried = list(range(due, min(deadline + 1, periods)))
        if is_forced := not allowed[asset, -1]:
            tried += range(min(due, periods) - 1, -1, -1)
        for period in tried:
            spend = price - problem.setup * ((site, period) in visits)
            if spend <= money[period] and crews[period] >= 1 and allowed[asset, period]:
                schedule[asset] = period
                money[period] -= spend
                crews[period] -= 1
                if site != NO_SITE:
                    visits.add((site, period))
                break
        else:
            if is_forced:
                return None
    return schedule
