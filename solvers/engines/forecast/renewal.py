"""The renewal equation: from what one cycle brings to the amounts in each period.

If the current cycles bring G and end at the times dG, and a new unit's cycle brings E and ends at
the times dF, then the fleet brings G + dG ∗ (1 + dF + dF² + …) ∗ E.

Chains made only of point masses are followed exactly, so that they land on the right side of a
period's edge. Every other chain has a density, and is followed on a lattice that divides the
periods.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.remaining import PointMasses
from solvers.engines.forecast.calendar import COST, Calendar, PeriodEstimates, with_total
from solvers.engines.forecast.tabulation import CumulativeCurve
from solvers.numerics.arrays import Floats
from solvers.numerics.atoms import common_step
from solvers.numerics.renewal import convolve, on_nodes, padded, renewal_masses
from solvers.numerics.tolerances import TIE
from solvers.progress import report

# The change, relative to the largest period, at which two lattices agree: 1% of what is promised.
_GOAL = 1e-5
# Cells over the whole horizon. The last lattice takes about a second and 100 MB.
_FIRST_CELLS, _MOST_CELLS = 2**12, 2**20
# Past these, chains of point masses are too many to list, and each too small to matter alone.
_MOST_PAIRS, _MOST_GENERATIONS = 2_000_000, 5000
# What the FFTs of the longest lattice may add, relative to the largest amount.
_FFT_ROUNDING = 1e-10


class CycleAmounts(NamedTuple):
    """What one cycle of a unit brings against time, or the current cycles of a whole fleet."""

    point_masses: PointMasses
    fine: CumulativeCurve
    """The part that has a density."""
    coarse: CumulativeCurve
    """The same on about half of the points, to show the error."""


def renew(
    current: CycleAmounts, new: CycleAmounts, calendar: Calendar, failures_end_cycle: bool
) -> PeriodEstimates:
    """Refine the lattice until two in a row agree."""
    chains = _PointMassChains(current.point_masses, new.point_masses, calendar, failures_end_cycle)
    exact = chains.by_period()

    def solve(first: CumulativeCurve, later: CumulativeCurve, cells: int) -> Floats:
        report()
        return with_total(exact + _on_lattice(first, later, chains, calendar, cells))

    cells = math.ceil(_FIRST_CELLS / calendar.periods)
    coarse = solve(current.fine, new.fine, cells)
    tabulation = np.abs(coarse - solve(current.coarse, new.coarse, cells))
    while True:
        cells *= 4
        fine = solve(current.fine, new.fine, cells)
        change = np.abs(fine - coarse)
        sizes = np.abs(fine[:, :-1]).max(axis=1, keepdims=True)
        rounding = _FFT_ROUNDING * np.maximum(sizes, np.abs(fine)) + 1e-14 * fine[:2, -1].sum()
        is_settled = (change[:, :-1] <= _GOAL * sizes + rounding[:, :-1]).all()
        if is_settled or 4 * cells * calendar.periods > _MOST_CELLS:
            break
        coarse = fine
    # A difference can vanish in one period by luck, but hardly in its neighbours too.
    errors = 2 * (change + tabulation)
    around = np.pad(errors[:, :-1], ((0, 0), (1, 1)))
    errors[:, :-1] = np.maximum.reduce([around[:, :-2], around[:, 1:-1], around[:, 2:]])
    errors[:, -1] = np.maximum(errors[:, -1], errors[:, :-1].max(axis=1))
    return PeriodEstimates(
        np.maximum(fine, 0), errors + rounding + chains.error_bound(new.point_masses)
    )


class _PointMassChains:
    """The events that are reached through point masses alone."""

    def __init__(
        self, current: PointMasses, new: PointMasses, calendar: Calendar, failures_end_cycle: bool
    ) -> None:
        self._failures_end_cycle = failures_end_cycle
        self._calendar, self._end = calendar, calendar.last_time
        self.current, self.new = current.merged(self._end), new.merged(self._end)
        self.unfollowed = (np.empty(0), np.empty(0))
        """The times and chances of the starts of cycles at which there were too many to list."""
        self.later = self._on_common_step() or self._by_generation()
        """The events that follow from one new unit at time 0."""

    def endings(self, amounts: Floats) -> Floats:
        """The replacements, among some amounts [amount, time], that start a new cycle."""
        return np.asarray(amounts[0] + amounts[1] * self._failures_end_cycle)

    def by_period(self) -> Floats:
        calendar, current, later = self._calendar, self.current, self.later
        places = calendar.place(current.times)
        table = np.array(
            [np.bincount(places, row, calendar.periods + 1)[:-1] for row in self._valued(current)],
            dtype=np.float64,
        )
        totals = np.pad(self._valued(later).cumsum(axis=1), ((0, 0), (1, 0)))
        weights = np.tile(self.endings(current.amounts), (4, 1))
        weights[-1] *= calendar.discount_factor(current.times)
        before = np.zeros((4, current.times.size))
        for period, edge in enumerate(calendar.edges[1:] * (1 - TIE)):
            by_edge = totals[:, later.times.searchsorted(edge - current.times)]
            table[:, period] += (weights * (by_edge - before)).sum(axis=1)
            before = by_edge
        return table

    def error_bound(self, new: PointMasses) -> Floats:
        """The most that one unfollowed point mass could move across an edge."""
        largest = self.unfollowed[1].max(initial=0) * self.endings(self.current.amounts).sum()
        return np.asarray(largest * new.amounts.sum(axis=1)[[0, 1, COST, COST], None])

    def _valued(self, masses: PointMasses) -> Floats:
        present = masses.amounts[COST] * self._calendar.discount_factor(masses.times)
        return np.vstack([masses.amounts, present])

    def _on_common_step(self) -> PointMasses | None:
        times = self.new.times
        step = common_step(times)
        if not step or self._end / step > _MOST_CELLS:
            return None
        places, size = np.round(times / step).astype(np.int64), math.ceil(self._end / step) + 1
        if np.abs(places * step - times).max() > 1e-13 * times[-1]:
            return None
        amounts = np.array([np.bincount(places, row, size) for row in self.new.amounts], float)
        starts = renewal_masses(self.endings(amounts), size)
        return PointMasses(
            step * np.arange(size, dtype=np.float64), convolve(starts, amounts, size)
        )

    def _by_generation(self) -> PointMasses:
        new, found, pairs = self.new, [self.new], 0
        while (last := found[-1]).times.size:
            chances = self.endings(last.amounts)
            pairs += last.times.size * new.times.size
            if pairs > _MOST_PAIRS or len(found) > _MOST_GENERATIONS:
                self.unfollowed = last.times, chances
                break
            chances = np.where(chances > 1e-18, chances, 0)
            times = np.add.outer(last.times, new.times).ravel()
            amounts = (new.amounts[:, None] * chances[:, None]).reshape(3, -1)
            found.append(PointMasses(times, amounts).merged(self._end))
        return PointMasses(*(np.hstack(each) for each in zip(*found, strict=True))).merged(
            self._end
        )


def _on_lattice(
    current: CumulativeCurve,
    new: CumulativeCurve,
    chains: _PointMassChains,
    calendar: Calendar,
    cells: int,
) -> Floats:
    """The amounts of all chains that have a density, on so many cells to a period."""
    step, size = calendar.period / cells, cells * calendar.periods

    def binned(times: Floats, weights: Floats) -> Floats:
        return on_nodes(times / step, weights, size)

    first_starts = binned(chains.current.times, chains.endings(chains.current.amounts))
    later_starts = binned(chains.later.times, chains.endings(chains.later.amounts))
    exact_starts = first_starts + convolve(first_starts, later_starts, size)
    amounts = padded(current.cells(step, size), size)
    amounts += convolve(exact_starts, new.cells(step, size), size)
    starts = chains.endings(amounts)
    if chains.unfollowed[0].size:
        times, chances = chains.unfollowed
        masses = np.array([binned(chains.new.times, row) for row in chains.new.amounts])
        rest = convolve(first_starts, binned(times - step / 2, chances), size)
        amounts += convolve(rest, masses, size)
        starts = chains.endings(amounts)

    cycle = padded(new.nodes(step, size), size)
    cycle += [binned(chains.new.times, row) for row in chains.new.amounts]
    amounts += convolve(
        convolve(starts, renewal_masses(chains.endings(cycle), size), size), cycle, size
    )
    present = amounts[COST] * calendar.discount_factor(step * (np.arange(size) + 0.5))
    table: Floats = np.vstack([amounts, present]).reshape(4, calendar.periods, cells).sum(axis=2)
    return table
