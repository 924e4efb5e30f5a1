"""The best schedule, and a proof of how near the optimum it is.

The relaxation settles nearly every asset. HiGHS then solves the integer programme over a core: the
choices of least reduced cost. A schedule that uses any other costs at least the relaxation's bound
and that choice's reduced cost, so the core's bound extends to the whole. The core grows until the
gap is closed.
"""

import time
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from solvers import progress
from solvers.engines.schedule.conflicts import forced_schedule
from solvers.engines.schedule.integer import Termination, solve_restricted
from solvers.engines.schedule.problem import ScheduleProblem
from solvers.engines.schedule.relaxation import Relaxation, relax
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import GAP

Stop = Literal["gap", "time_limit"]

# With no more choices than this, the optimum itself is sought, whatever gap would do.
_FEW_CHOICES = 300
# Choices in the first core for each period, and in the largest core, which bounds the memory.
_CORE_PER_PERIOD, _LARGEST_CORE = 20, 50_000
_FIRST_NODES, _MOST_NODES = 200, 2**31 - 1
# From one attempt to the next, so that all earlier ones cost less than the last.
_GROWTH = 4
# HiGHS cannot be interrupted, so a core larger than this is work for a job.
_QUICK_CORE = 2000
# Tightening that takes less than this share of a budget leaves its price as it was.
_SLIGHT = 1e-3


class Schedule(NamedTuple):
    periods: Ints
    cost: float
    bound: float
    gap: float
    prices: Floats
    """[budget or crew, period] What one more unit would save, if assets could be split."""
    stopped_by: Stop


def best_schedule(
    problem: ScheduleProblem, known: Iterable[Ints | None], gap: float, seconds: float
) -> Schedule:
    """It is never worse than any of the known schedules that keep the limits."""
    deadline, tight = time.monotonic() + seconds, problem.tightened()
    candidates = [each for each in known if each is not None and problem.allows(each)]
    best = min(candidates or [forced_schedule(problem, deadline)], key=problem.cost)
    with progress.portion(0, 0.5), np.errstate(invalid="ignore"):
        relaxation = relax(tight, best, deadline)
        is_alike = (tight.costs == problem.costs).all() and np.allclose(
            tight.limits, problem.limits, rtol=_SLIGHT, atol=0
        )
        prices = (relaxation if is_alike else relax(problem, best, deadline)).prices
    # The relaxation's own schedule, with the few assets that it splits put off.
    rounded = np.where(
        relaxation.chosen.sum(axis=1) > 1, tight.periods, relaxation.chosen.argmax(1)
    )
    best = min([best, rounded] if problem.allows(rounded) else [best], key=problem.cost)

    bound, size, nodes = relaxation.bound, _CORE_PER_PERIOD * problem.periods, _FIRST_NODES
    aim = gap
    if np.isfinite(tight.costs).sum() <= _FEW_CHOICES:
        aim, size = min(gap, GAP), _FEW_CHOICES
    while _gap(problem, best, bound) > aim and time.monotonic() < deadline:
        core, excluded = _core(relaxation, problem.cost(best), size)
        is_large = core[core.sum(axis=1) > 1].sum() > _QUICK_CORE
        progress.report(1 - 0.5 * _FIRST_NODES / nodes, is_long=bool(is_large))
        # A core that is not the whole must do better than the aim, as its own bound proves nothing.
        is_whole = relaxation.bound + excluded >= problem.cost(best)
        scale = _scale(problem, best) or abs(bound)
        share = abs(problem.cost(best)) / scale or 1.0
        until = Termination(aim * (0.9 if is_whole else 0.5) / max(share, 0.1), nodes, deadline)
        found = solve_restricted(tight, core, scale, until)
        if found.schedule is not None:
            best = min(best, found.schedule, key=problem.cost)
        bound = max(bound, min(found.bound, relaxation.bound + excluded))
        size, nodes = min(size * _GROWTH, _LARGEST_CORE), min(nodes * _GROWTH, _MOST_NODES)
        aim = gap
    cost, left = problem.cost(best), _gap(problem, best, bound)
    stop: Stop = "gap" if left <= gap else "time_limit"
    return Schedule(best, cost, min(bound, cost), left, prices, stop)


def _scale(problem: ScheduleProblem, schedule: Ints) -> float:
    """The cost or, as set-ups saved may cancel it, those if they are more."""
    return max(abs(problem.cost(schedule)), problem.saving(schedule))


def _gap(problem: ScheduleProblem, schedule: Ints, bound: float) -> float:
    excess = problem.cost(schedule) - bound
    if excess <= GAP * problem.prices.mean():
        return 0.0
    return excess / (_scale(problem, schedule) or excess)


def _core(relaxation: Relaxation, best_cost: float, size: int) -> tuple[Bools, float]:
    """So many choices beyond the relaxation's own, and the least reduced cost of those left out."""
    reduced, core = relaxation.reduced_costs, relaxation.chosen.copy()
    is_useful = reduced <= (best_cost - relaxation.bound) * (1 + GAP)
    candidates = np.flatnonzero(is_useful & ~core)
    if candidates.size > size:
        # Equal assets tie by the thousand, and the first of them would all be of one period.
        candidates = np.random.default_rng(0).permutation(candidates)
        candidates = candidates[np.argpartition(reduced.flat[candidates], size)[:size]]
    core.flat[candidates] = True
    # Putting an asset off always makes room.
    core[:, -1] |= (core.sum(axis=1) > 1) & is_useful[:, -1]
    return core, float(reduced[~core].min(initial=np.inf))
