"""The failures under a schedule: of the units in service, and of those that replace them.

A successor follows the best age limit. Its renewals solve the discrete renewal equation u = δ + q∗u
on the lattice of `Starts.risk_times`, where each cell's probability is shared between its two ends.
The time that a replacement or a repair takes is neglected.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.engines.waiting.terms import LongRun, Risks, Starts, WaitingCosts
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.renewal import solve_renewal_rows

# The lattice's error falls as the square of its step; with this many to a cycle it is about 0.1%.
_STEPS_IN_A_CYCLE = 16
# Cells for one unit, whose square the work follows, and for all, which bounds the memory.
_MOST_CELLS, _MOST_CELLS_IN_ALL = 600, 4_000_000


class Outlook(NamedTuple):
    """Expected values for each period."""

    failures: Floats
    failure_cost: Floats
    first_failures: Floats
    """Of the units in service now."""
    later_replacements: Floats
    """Of successors that reach their age limit."""


def steps_for(runs: Sequence[LongRun], period: float, periods: int) -> tuple[int, bool]:
    """The parts into which to cut a period, and whether those are short beside every cycle."""
    wanted = _STEPS_IN_A_CYCLE * period / min(run.mean_length for run in runs)
    most = min(_MOST_CELLS, _MOST_CELLS_IN_ALL // len(runs)) // periods
    steps = max(math.ceil(min(wanted, most)), 1)
    return steps, steps >= wanted / 4


class Successors:
    def __init__(
        self, runs: Sequence[LongRun], new: Risks, run_of: Ints, costs: WaitingCosts, starts: Starts
    ) -> None:
        """`new` is for a new unit of each run, and `run_of` gives each asset's run."""
        self._run_of, self._costs, self._starts = run_of, costs, starts
        self._prices = np.array([run.failure_cost for run in runs])[run_of]
        cells, every = starts.count * starts.steps, np.arange(len(runs))
        limit, risk = np.array([(run.age_limit, run.risk) for run in runs]).T
        place = np.minimum(limit * starts.steps / starts.period, cells + 1)
        node, share = place.astype(np.int64), place % 1
        low, high = (new.failures[every, np.minimum(each, cells)] for each in (node, node + 1))
        at_limit = np.where(new.ended[:, -1] > 0, risk, low + share * (high - low))
        is_cut = np.arange(cells + 1) > place[:, None]
        failing = np.diff(np.where(is_cut, at_limit[:, None], new.failures))
        planned = np.zeros((len(runs), cells + 3))
        planned[every, node], planned[every, node + 1] = (
            (1 - risk) * (1 - share),
            (1 - risk) * share,
        )
        planned = planned[:, :cells]
        ending = _at_nodes(np.diff(np.where(is_cut, risk[:, None], new.ended))) + planned
        # Each is [run, cell]: what follows from a new unit at time 0, and from its successors.
        self._failures, self._planned = (
            solve_renewal_rows(failing, ending),
            solve_renewal_rows(planned, ending),
        )

    def outlook(self, schedule: Ints) -> Outlook:
        steps, ended = self._starts.steps, self._costs.ended
        cells = ended.shape[1] - 1
        serves = np.arange(cells) < steps * schedule[:, None]
        first = np.diff(self._costs.failures) * serves
        begun = _at_nodes(np.diff(ended) * serves)
        planned = np.flatnonzero(schedule < self._starts.count)
        begun[planned, steps * schedule[planned]] += 1 - ended[planned, steps * schedule[planned]]
        lags = np.add.outer(np.arange(cells), np.arange(cells)).ravel()

        def convolved(following: Floats) -> Floats:
            return np.asarray(np.bincount(lags, (begun.T @ following).ravel())[:cells], np.float64)

        failures = self._failures[self._run_of]
        by_cell = (
            first.sum(axis=0) + convolved(failures),
            self._prices @ first + convolved(self._prices[:, None] * failures),
            first.sum(axis=0),
            convolved(self._planned[self._run_of]),
        )
        return Outlook(*(each.reshape(-1, steps).sum(axis=1) for each in by_cell))


def _at_nodes(cells: Floats) -> Floats:
    """Half of each cell at its start, and half at its end; the last node is left out."""
    nodes = cells / 2
    nodes[:, 1:] += cells[:, :-1] / 2
    return nodes
