"""What it costs to follow a straight line in place of the best level at every age."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.models.cumulative_damage.analytic.boundary.dynamic_programme import LevelPath
from solvers.models.cumulative_damage.analytic.boundary.grid import CLEARANCE, BoundaryGrid
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE

# Tables of this size stay in the processor's cache.
_CELLS_AT_ONCE = 14_000


class Knots(NamedTuple):
    """Points of a boundary, in arrays of one shape."""

    cells: Ints
    """The cell at whose start each lies."""
    levels: Floats

    def take(self, indices: Ints) -> "Knots":
        return Knots(self.cells[indices], self.levels[indices])


class LineLosses:
    """The Lagrangian of a line less that of the path, as a share of the cost rate.

    In each cell that is a smooth function of the level, plus a step at each atom of damage. The
    smooth part is read at the line's midpoint. Each step counts for the exact share of the cell
    that the line spends above its atom, since a moment too long there can be very dear.

    Under a cap, tables of very different risks can have one Lagrangian, and only one meets the cap.
    So `straying_charge` times the multiplier is added for leaving the path's risk either way.
    """

    def __init__(self, grid: BoundaryGrid, path: LevelPath, straying_charge: float) -> None:
        self._grid = grid
        losses = np.tensordot(path.weights, grid.terms, 1)
        straying = np.abs(grid.terms[2] - grid.along(path.indices).risk[:, None])
        losses += straying_charge * path.weights[2] * straying
        losses -= losses[np.arange(grid.ages.size), path.indices][:, None]
        if path.is_branch:
            losses = np.abs(losses)  # what looks like a gain leads to another branch
        steps = np.diff(losses) * grid.holds_atom
        self._smooth = losses - _running_sums(steps)
        """[cell, level]"""
        # The interval that holds a cell's top ends there, so its slope is steeper than it looks.
        gaps = np.diff(grid.levels)
        widths = np.minimum(gaps, grid.tops[:, None] - grid.levels[:-1])
        self._rises = np.zeros_like(losses)
        """[cell, level]: the slope of `_smooth` against the rank of the level."""
        np.divide(np.diff(self._smooth) * gaps, widths, out=self._rises[:, :-1], where=widths > 0)
        self._ranks = np.arange(float(grid.levels.size))
        self._atoms = (grid.levels[:-1] + grid.levels[1:])[grid.holds_atom] / 2
        self._steps = _running_sums(steps[:, grid.holds_atom])
        """[cell, n]: the sum of the steps at the lowest n atoms."""
        self._moments = _running_sums(steps[:, grid.holds_atom] * self._atoms)
        """The same, with each step times its atom."""
        self._unguarded = (path.weights @ grid.unguarded).clip(0)
        # The last cell has no end, and only flat lines cross it.
        self._ages = np.append(grid.ages, 2 * grid.ages[-1])
        self._ceilings = np.append(grid.ceilings, grid.ceilings[-1]) * (1 + CLEARANCE / 2)

    def __call__(self, start: Knots, end: Knots) -> Floats:
        """[line]: the sum of the losses in the cells that each crosses; infinite if it rises."""
        totals = np.where((start.cells <= end.cells) & (start.levels >= end.levels), 0, np.inf)
        (lines,) = np.nonzero((totals == 0) & (start.cells < end.cells))
        for some in _batches(lines, end.cells[lines] - start.cells[lines]):
            totals[some] = self._sums(start.take(some), end.take(some))
        return totals

    def _sums(self, start: Knots, end: Knots) -> Floats:
        """[line]: the same for lines that each cross a cell at least."""
        ages, spans = self._ages, end.cells - start.cells
        slopes = (start.levels - end.levels) / (ages[end.cells] - ages[start.cells])
        stops = spans.cumsum()
        # From here on there is one entry for each cell of each line.
        cells = np.arange(stops[-1]) + (end.cells - stops).repeat(spans)
        left = slopes.repeat(spans) * (ages[end.cells].repeat(spans) - ages.take(cells))
        left += end.levels.repeat(spans)
        right = np.concatenate([left[1:], left[:1]])
        right[stops - 1] = end.levels
        losses = self._smooth_part(cells, (left + right) / 2)
        if self._atoms.size:
            losses += self._mean_steps(cells, left, right)
        crosses = (left > self._ceilings.take(cells)) | (right > self._ceilings[1:].take(cells))
        if crosses.any():
            losses += self._unguarded.take(cells) * (crosses & (left > 0))
        return np.add.reduceat(losses, stops - spans)

    def _smooth_part(self, cells: Ints, levels: Floats) -> Floats:
        """Linear interpolation in the level, whose last interval ends at the cell's top."""
        grid = self._grid
        ranks = np.interp(np.minimum(levels, grid.tops.take(cells)), grid.levels, self._ranks)
        lower = ranks.astype(np.int64)
        entries = cells * grid.levels.size + lower
        return np.asarray(self._smooth.take(entries) + (ranks - lower) * self._rises.take(entries))

    def _mean_steps(self, cells: Ints, left: Floats, right: Floats) -> Floats:
        """The sum over atoms a of step(a) * clip((left - a) / (left - right), 0, 1)."""
        first, last = (np.searchsorted(self._atoms, ends * (1 - TIE)) for ends in (left, right))
        throughout = self._steps[cells, last]
        crossed = left * (self._steps[cells, first] - throughout)
        crossed -= self._moments[cells, first] - self._moments[cells, last]
        return np.asarray(throughout + crossed / np.where(first > last, left - right, 1))


def _batches(lines: Ints, spans: Ints) -> list[Ints]:
    """The lines, in runs that cross about `_CELLS_AT_ONCE` cells in all."""
    if 0 < spans.sum() < 2 * _CELLS_AT_ONCE:
        return [lines]
    starts = np.flatnonzero(np.diff(spans.cumsum() // _CELLS_AT_ONCE, prepend=-1)).tolist()
    return [lines[start:stop] for start, stop in pairwise([*starts, lines.size])]


def _running_sums(table: Floats) -> Floats:
    """[row, n]: the sum of each row's first n entries."""
    return np.pad(np.cumsum(table, axis=1), ((0, 0), (1, 0)))
