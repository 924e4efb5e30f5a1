"""Room for the assets that cannot be left until later, or the reason why there is none."""

import math
import time
from dataclasses import replace

import numpy as np

from solvers import progress
from solvers.engines.schedule.integer import Termination, solve_restricted
from solvers.engines.schedule.problem import NO_SITE, ScheduleProblem
from solvers.numerics.arrays import Ints
from solvers.numerics.tolerances import TIE

# HiGHS's own largest limit on nodes, which is none.
_ALL_NODES = 2**31 - 1
# Above this many assets, HiGHS may take more than a moment.
_FEW_ASSETS = 50
# The limit on time is for improving a schedule. Finding one at all may take this many seconds.
_LEAST_SECONDS = 10


class ConflictError(Exception):
    """Assets that must be replaced within some periods, whose limits cannot take them all."""

    def __init__(
        self, assets: Ints, first: int, last: int, limit: int | None = None, need: float = math.nan
    ) -> None:
        super().__init__()
        self.assets, self.first, self.last = assets, first, last
        self.limit = limit
        """`BUDGET` or `CREW`, if that limit alone is too small."""
        self.need = need
        """The least that the assets need of that limit."""


class UndecidedError(Exception):
    """Time ran out before a schedule was found, or shown not to exist."""


def forced_schedule(problem: ScheduleProblem, deadline: float) -> Ints:
    """A schedule that leaves until later all that can be. The others could only take up room."""
    forced = np.flatnonzero(np.isinf(problem.costs[:, -1]))
    part = problem.take(forced)
    allowed = np.isfinite(part.costs[:, :-1])
    firsts, lasts = allowed.argmax(axis=1), part.periods - 1 - allowed[:, ::-1].argmax(axis=1)
    _check_sums(part, forced, firsts, lasts)
    deadline = max(deadline, time.monotonic() + _LEAST_SECONDS)
    found = _any_schedule(part, deadline)
    if found is None:
        # Name the shortest run of periods that is too full by itself.
        spans = [(a, b) for a in np.unique(firsts).tolist() for b in np.unique(lasts).tolist()]
        for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
            inside = np.flatnonzero((firsts >= first) & (lasts <= last))
            is_all = inside.size == forced.size
            if inside.size and (is_all or _is_too_full(part.take(inside), deadline)):
                raise ConflictError(forced[inside], first, last)
    schedule = np.full(problem.size, problem.periods)
    schedule[forced] = found
    return schedule


def _check_sums(problem: ScheduleProblem, names: Ints, firsts: Ints, lasts: Ints) -> None:
    """Hall's condition: each run of periods must hold the assets that have no other."""
    for asset in np.flatnonzero(np.isinf(problem.tightened().costs).all(axis=1)).tolist():
        span = int(firsts[asset]), int(lasts[asset])
        raise ConflictError(names[asset : asset + 1], *span)
    ends = np.unique(lasts).tolist()
    spans = [(a, b) for a in np.unique(firsts).tolist() for b in ends if a <= b]
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        progress.report()
        inside = np.flatnonzero((firsts >= first) & (lasts <= last))
        visits = np.setdiff1d(problem.sites[inside], [NO_SITE]).size
        needs = problem.own_prices[inside].sum() + problem.setup * visits, inside.size
        for limit, need in enumerate(needs):
            if need > problem.limits[limit, first : last + 1].sum() * (1 + TIE):
                raise ConflictError(names[inside], first, last, limit, float(need))


def _is_too_full(problem: ScheduleProblem, deadline: float) -> bool:
    try:
        return _any_schedule(problem, deadline) is None
    except UndecidedError:
        return False


def _any_schedule(problem: ScheduleProblem, deadline: float) -> Ints | None:
    progress.report(is_long=problem.size > _FEW_ASSETS)
    allowed = np.isfinite(problem.costs)
    flat = replace(problem, costs=np.where(allowed, 0.0, np.inf), discounts=0 * problem.discounts)
    found = solve_restricted(flat, allowed, 1.0, Termination(1.0, _ALL_NODES, deadline))
    if found.schedule is None and found.bound < math.inf:
        raise UndecidedError
    return found.schedule
