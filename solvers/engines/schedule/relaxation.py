"""The Lagrangian relaxation of the limits, by Dantzig-Wolfe column generation.

Given a price for each limit, every asset or site chooses alone. A small linear programme mixes the
choices found so far, block of assets by block, and its duals are the next prices. The work grows in
proportion to the number of assets, where that of the whole linear programme would grow far faster.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import scipy

from solvers import progress
from solvers.engines.schedule.problem import BUDGET, ScheduleProblem
from solvers.engines.schedule.sites import best_visits, with_shared_setups
from solvers.numerics.arrays import Bools, Floats, Ints, last_least

# More blocks take fewer rounds, each with a larger linear programme.
_BLOCKS = 48
_MOST_ROUNDS = 500
# The relative gap at which the prices have settled.
_SETTLED = 1e-6
# Rounds for which a column that is not used stays in the linear programme.
_IDLE_ROUNDS = 8
# Wentges's smoothing: new prices keep this share of the best so far, which damps their swings.
_SMOOTHING = 0.5
# Limits are eased by this share of one asset, so that a price is that of more, and not of less.
_EASING = 1e-5
# A block that the mix splits is cut in this many, until only single assets or sites are split.
_PARTS = 8
_LEAST_WEIGHT = 1e-9


class Relaxation(NamedTuple):
    bound: float
    """No schedule costs less than this and the sum of its choices' reduced costs."""
    prices: Floats
    """[budget or crew, period] What one more unit would save."""
    reduced_costs: Floats
    """[asset, period or later]"""
    chosen: Bools
    """[asset, period or later] The choices in a basic solution. Few assets have more than one."""


def relax(problem: ScheduleProblem, feasible: Ints, deadline: float) -> Relaxation:
    """Start from a schedule that keeps the limits. The bound holds however early this stops."""
    groups = np.arange(problem.size) + problem.site_count
    groups[problem.shared] = problem.sites[problem.shared]
    groups = np.unique(groups, return_inverse=True)[1]
    master = _Master(problem, groups % _BLOCKS)
    master.add(feasible)
    best = prices = np.zeros(problem.limits.shape)
    lower = -np.inf
    for _ in range(_MOST_ROUNDS):
        progress.report()
        totals = master.add(_choose(problem, prices))
        value = totals[0] + prices.ravel() @ (totals[1:] - master.limits)
        if value > lower:
            best, lower = prices, value
        if not master.solve():
            break
        if master.value - lower <= _SETTLED * master.scale or time.monotonic() > deadline:
            break
        prices = _SMOOTHING * best + (1 - _SMOOTHING) * master.prices
    costs = _priced(problem, best)
    if (shared := problem.shared).size:
        sites, setups = problem.sites[shared], _setups(problem, best)
        schedule = _choose(problem, best)
        known = costs[shared, schedule[shared]].sum()
        known += (problem.visits(schedule) > 0).sum(axis=0) @ setups
        slack = 10 * _SETTLED * master.scale
        costs[shared] = with_shared_setups(costs[shared], sites, setups, known, slack)
    least = costs.min(axis=1, keepdims=True)
    bound = least.sum() - (best * np.where(best > 0, problem.limits, 0)).sum()
    # A limit with room to spare has no price, however slowly the smoothing lets go of it.
    shown = np.where(master.prices > 0, best, 0)
    return Relaxation(float(bound), shown, costs - least, master.basic_choices(groups))


def _priced(problem: ScheduleProblem, prices: Floats) -> Floats:
    by_budget, by_crew = np.pad(prices, ((0, 0), (0, 1)))
    return np.asarray(problem.own_costs + problem.own_prices[:, None] * by_budget + by_crew)


def _setups(problem: ScheduleProblem, prices: Floats) -> Floats:
    return np.asarray(problem.setup * (problem.discounts + prices[BUDGET]))


def _choose(problem: ScheduleProblem, prices: Floats) -> Ints:
    costs = _priced(problem, prices)
    schedule = last_least(costs)
    if (shared := problem.shared).size:
        schedule[shared] = best_visits(
            costs[shared], problem.sites[shared], _setups(problem, prices)
        )
    return schedule


class _Master:
    """The restricted master problem. A column is one block's part of one schedule."""

    def __init__(self, problem: ScheduleProblem, blocks: Ints) -> None:
        self._problem, self._blocks, self._count = problem, blocks, int(blocks.max()) + 1
        self._rows = np.flatnonzero(np.isfinite(problem.limits))
        self._units = np.repeat([problem.prices.mean() or 1.0, 1.0], problem.periods)
        self.limits = np.where(np.isfinite(problem.limits), problem.limits, 0).ravel()
        self.limits += _EASING * self._units
        self._schedules: list[Ints] = []
        self._tables: list[Floats] = []
        self._idle = np.zeros((0, self._count), np.int64)
        self._weights = np.ones((1, self._count))
        """[schedule, block]"""
        self.prices, self.value, self.scale = np.zeros(problem.limits.shape), np.inf, 0.0

    def add(self, schedule: Ints) -> Floats:
        """Its cost, then what it uses of each limit."""
        self._schedules.append(schedule.astype(np.int16))
        self._tables.append(self._table(schedule))
        self._idle = np.vstack([self._idle, np.zeros(self._count, np.int64)])
        self.scale = self.scale or float(np.abs(self._tables[-1][:, 0]).sum())
        return np.asarray(self._tables[-1].sum(axis=0))

    def solve(self) -> bool:
        """Whether HiGHS succeeded. If not, the last solution stands."""
        index, block = np.nonzero(self._idle < _IDLE_ROUNDS)
        columns, unit = np.array(self._tables)[index, block], self.scale / self._count or 1.0
        rows, places = self._rows, np.arange(index.size)
        # SciPy's stubs leave out the sparse arrays that `linprog` takes.
        one_each: Any = scipy.sparse.csr_array((np.ones(index.size), (block, places)))
        found = scipy.optimize.linprog(
            columns[:, 0] / unit,
            (columns[:, 1 + rows] / self._units[rows]).T,
            self.limits[rows] / self._units[rows],
            one_each,
            np.ones(self._count),
            method="highs-ds",
            options={"presolve": False},
        )
        if found.x is None or found.fun is None or not found.success:
            return False
        self._weights = np.zeros(self._idle.shape)
        self._weights[index, block] = found.x
        # Dropping columns while the value stands still could go round in circles.
        self._idle += found.fun * unit < self.value - _LEAST_WEIGHT * self.scale
        self._idle[self._weights > 0] = 0
        self.prices = np.zeros(self._problem.limits.shape)
        self.prices.flat[rows] = np.maximum(-found.ineqlin.marginals, 0) * unit / self._units[rows]
        self.value = found.fun * unit
        self.scale = max(float(np.abs(columns[:, 0]) @ found.x), _SETTLED * self.scale)
        return True

    def basic_choices(self, groups: Ints) -> Bools:
        """Cut the blocks that are split, and solve again, until they are single groups."""
        problem, master, stride = self._problem, self, _BLOCKS
        while stride <= groups.max():
            used = master._weights > _LEAST_WEIGHT
            is_split = (used.sum(axis=0) > 1)[master._blocks]
            labels = master._blocks * _PARTS + is_split * (groups // stride % _PARTS)
            parents, blocks = np.unique(labels, return_inverse=True)
            finer, kept = _Master(problem, blocks), np.flatnonzero(used.any(axis=1))
            for index in kept.tolist():
                finer.add(master._schedules[index])
            finer._idle[~used[kept][:, parents // _PARTS]] = _IDLE_ROUNDS
            finer.scale = self.scale
            if not finer.solve():
                break
            master, stride = finer, stride * _PARTS
        chosen = np.zeros(problem.costs.shape, dtype=bool)
        for schedule, weights in zip(master._schedules, master._weights, strict=False):
            assets = np.flatnonzero(weights[master._blocks] > _LEAST_WEIGHT)
            chosen[assets, schedule[assets]] = True
        return chosen

    def _table(self, schedule: Ints) -> Floats:
        """[block, cost then the use of each limit]"""
        problem, width = self._problem, self._problem.periods + 1
        cells, size = self._blocks * width + schedule, self._count * width
        cost = np.bincount(self._blocks, problem.own_costs[np.arange(problem.size), schedule])
        spend = np.bincount(cells, problem.own_prices, size).reshape(-1, width)[:, :-1]
        counts = np.bincount(cells, minlength=size).reshape(-1, width)[:, :-1]
        if problem.site_count:
            block_of = np.zeros(problem.site_count, np.int64)
            block_of[problem.sites[problem.shared]] = self._blocks[problem.shared]
            site, period = np.nonzero(problem.visits(schedule))
            visits = np.bincount(block_of[site] * width + period, minlength=size)
            setups = problem.setup * visits.reshape(-1, width)[:, :-1]
            cost, spend = cost + setups @ problem.discounts, spend + setups
        return np.column_stack([cost, spend, counts])
