"""The law of the replacements at each position of a fleet, from the renewal equation.

With F the law of a new unit's cycle and R a position's expected replacements, a window that ends at
b holds n or more exactly if one of them is followed by just n − 1 others before b:

    P(N ≥ n) = ∫ over the window of [F^(n−1)(b − s) − F^n(b − s)] dR(s).

It is found on a lattice, which is refined until its means are those of the forecast itself.
"""

import math

import numpy as np

from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.remaining import PointMasses, RemainingCycle
from solvers.engines.forecast.calendar import Calendar
from solvers.engines.forecast.counts import ReplacementCounts
from solvers.engines.forecast.fleet import Fleet
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.renewal import convolve, renewal_masses
from solvers.numerics.tolerances import GAP
from solvers.progress import report

# Cells over the whole horizon, in the first lattice and the finest.
_FIRST_CELLS, _MOST_CELLS = 2**10, 2**17
# Replacements at one position, and entries in the table of kernels, beyond which to simulate.
_MOST_IN_A_ROW, _LARGEST_KERNEL = 400, 20_000_000
_NEGLIGIBLE = 1e-12
# The error in a mean, in standard deviations. It moves a probability by less than half as much.
_TOLERANCE = 5e-4
# Cohorts times cells at once, which bounds the memory.
_VALUES_AT_ONCE = 500_000


def count_replacements(
    model: ReplacementModel,
    policy: Policy,
    timing: Timing,
    fleet: Fleet,
    calendar: Calendar,
    means: Floats,
    errors: Floats,
) -> ReplacementCounts:
    """`means` [window] are the forecast's expected replacements, and `errors` are theirs."""
    units = [cohort.unit for cohort in fleet.cohorts]
    last_age = (fleet.oldest + calendar.horizon) * (1 + GAP)
    cycle = model.remaining_cycle(policy, timing, units, last_age)
    cells = math.ceil(_FIRST_CELLS / calendar.periods)
    while cycle.failures_end_cycle and cells * calendar.periods <= _MOST_CELLS:
        counts = _Lattice(cycle, calendar, cells).counts(fleet)
        mean, variance = counts.cumulants[:2]
        if (np.abs(mean - means) <= _TOLERANCE * np.sqrt(variance + 1) + errors).all():
            return counts
        cells *= 4
    raise _refusal()


class _Lattice:
    """A first replacement counts at the start of its cell, and later ones at the nearest node.

    An event at an exact time is rounded up, so that one on a period's edge is in the later period.
    """

    def __init__(self, cycle: RemainingCycle, calendar: Calendar, cells: int) -> None:
        self._cycle, self._periods = cycle, calendar.periods
        self._step, self._size = calendar.period / cells, cells * calendar.periods
        size, new = self._size, np.zeros(1)
        cycle_law = self._continuous(new, np.append(0, np.arange(size) + 0.5))[0]
        cycle_law += self._on_nodes(cycle.point_masses(new, np.ones(1)))
        # [n − 1, lag]: the chance of n − 1 or more further replacements within the lag.
        powers = [np.eye(1, size)[0]]
        while powers[-1].sum() > _NEGLIGIBLE:
            if len(powers) > _MOST_IN_A_ROW:
                raise _refusal()
            powers.append(convolve(powers[-1], cycle_law, size))
        at_least = np.cumsum(powers, axis=1)
        self._in_all = at_least[:, ::-1].T
        depth = max(int((at_least[:, cells - 1] > _NEGLIGIBLE).sum()), 1)
        if depth * size * calendar.periods > _LARGEST_KERNEL:
            raise _refusal()
        exactly = -np.diff(at_least[: depth + 1, :cells], axis=0)
        by_lag = convolve(renewal_masses(cycle_law, size), exactly, size).T
        self._by_period = np.zeros((size, calendar.periods, depth))
        for period in range(calendar.periods):
            self._by_period[: cells * (period + 1), period] = by_lag[: cells * (period + 1)][::-1]

    def counts(self, fleet: Fleet) -> ReplacementCounts:
        counts, batch = ReplacementCounts(self._periods + 1), _VALUES_AT_ONCE // self._size + 1
        if fleet.overdue:
            counts.add(self._laws(np.eye(1, self._size)), np.array([fleet.overdue]))
        for start in range(0, len(fleet.cohorts), batch):
            report()
            some = fleet.cohorts[start : start + batch]
            ages = np.array([cohort.unit.age for cohort in some], dtype=np.float64)
            firsts = self._continuous(ages, np.arange(self._size + 1.0))
            for row in range(ages.size):
                firsts[row] += self._on_nodes(self._cycle.point_masses(ages[[row]], np.ones(1)))
            counts.add(self._laws(firsts), np.array([cohort.size for cohort in some]))
        return counts

    def _laws(self, firsts: Floats) -> Floats:
        """[cohort, window, count], from the law [cohort, node] of the first replacement."""
        tails = np.zeros((len(firsts), self._periods + 1, self._in_all.shape[1] + 2))
        by_period = np.tensordot(firsts, self._by_period, 1)
        tails[:, :, 0], tails[:, -1, 1:-1] = 1, firsts @ self._in_all
        tails[:, :-1, 1 : 1 + by_period.shape[2]] = by_period
        return -np.diff(tails)

    def _continuous(self, ages: Floats, edges: Floats) -> Floats:
        later = np.minimum(ages[:, None] + self._step * edges, self._cycle.last_age)
        return np.asarray(np.diff(self._cycle.continuous(ages, later, False)[:2].sum(axis=0)))

    def _on_nodes(self, masses: PointMasses) -> Floats:
        nodes: Ints = np.ceil(np.clip(masses.times / self._step * (1 - GAP), 0, self._size)).astype(
            np.int64
        )
        return np.asarray(np.bincount(nodes, masses.endings(), self._size + 1)[:-1], np.float64)


def _refusal() -> UnsupportedError:
    message = "The analytic method cannot find the spares of this fleet; use auto or simulation."
    return UnsupportedError(message, ("method",))
