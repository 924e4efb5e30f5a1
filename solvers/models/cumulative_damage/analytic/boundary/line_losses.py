"""What it costs to follow a straight line in place of the best level at every age."""

from typing import NamedTuple

import numpy as np

from solvers.models.cumulative_damage.analytic.boundary.dynamic_programme import LevelPath
from solvers.models.cumulative_damage.analytic.boundary.grid import CLEARANCE, BoundaryGrid
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE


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
        ages = self._ages
        allowed = (start.cells <= end.cells) & (start.levels >= end.levels)
        spans = (end.cells - start.cells) * allowed
        # From here on there is one entry for each cell of each line.
        line = np.repeat(np.arange(spans.size), spans)
        cells = np.arange(line.size) + (start.cells - np.cumsum(spans) + spans)[line]
        widths = np.where(spans > 0, ages[end.cells] - ages[start.cells], 1)
        slopes = ((start.levels - end.levels) / widths)[line]
        last_ages, last_levels = ages[end.cells][line], end.levels[line]
        left, right = (last_levels + slopes * (last_ages - ages[at]) for at in (cells, cells + 1))
        losses = self._smooth_part(cells, (left + right) / 2)
        if self._atoms.size:
            losses += self._mean_steps(cells, left, right)
        crosses = (left > self._ceilings[cells]) | (right > self._ceilings[cells + 1])
        losses += self._unguarded[cells] * (crosses & (left > 0))
        return np.where(allowed, np.bincount(line, losses, spans.size), np.inf)

    def _smooth_part(self, cells: Ints, levels: Floats) -> Floats:
        """Linear interpolation in the level, whose last interval ends at the cell's top."""
        known, tops = self._grid.levels, self._grid.tops[cells]
        levels = np.minimum(levels, tops)
        upper = np.searchsorted(known, levels).clip(1, known.size - 1)
        low, high = known[upper - 1], np.minimum(known[upper], tops)
        share = np.divide(levels - low, high - low, out=np.zeros_like(low), where=high > low)
        below, above = self._smooth[cells, upper - 1], self._smooth[cells, upper]
        return np.asarray((1 - share) * below + share * above)

    def _mean_steps(self, cells: Ints, left: Floats, right: Floats) -> Floats:
        """The sum over atoms a of step(a) * clip((left - a) / (left - right), 0, 1)."""
        first, last = (np.searchsorted(self._atoms, ends * (1 - TIE)) for ends in (left, right))
        throughout = self._steps[cells, last]
        crossed = left * (self._steps[cells, first] - throughout)
        crossed -= self._moments[cells, first] - self._moments[cells, last]
        return np.asarray(throughout + crossed / np.where(first > last, left - right, 1))


def _running_sums(table: Floats) -> Floats:
    """[row, n]: the sum of each row's first n entries."""
    return np.pad(np.cumsum(table, axis=1), ((0, 0), (1, 0)))
