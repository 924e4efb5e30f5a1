"""A table of few knots that costs nearly as little as the best level at every age.

The knots lie on the grid's ages. A line between two of them has a loss of its own, so choosing
them is a shortest-path problem (Bellman's segmented approximation).
"""

import numpy as np

from solvers.core.policy import Boundary
from solvers.models.cumulative_damage.analytic.boundary.dynamic_programme import LevelPath
from solvers.models.cumulative_damage.analytic.boundary.grid import CLEARANCE, BoundaryGrid
from solvers.models.cumulative_damage.analytic.boundary.line_losses import Knots, LineLosses
from solvers.numerics.arrays import Floats, Ints
from solvers.progress import report

MOST_KNOTS = 24
"""A table that a planner can still read."""
# The share of the cost rate that may be given up for fewer knots. Moving them then wins most back.
_ALLOWED_LOSS = 1.5e-4
# Ages tried as knots: spread evenly, and as many again where most units leave at once.
_TRIED_AGES = 32
# Relative depths below the strength at which knots are tried too, where the path is that close.
# A chord of a convex strength passes above it, by a depth that grows as the square of its span.
_DEPTHS = (3e-4, 3e-3, 3e-2)
# How far the knots move, in cells and in levels of the grid. Under one cell, only levels close in.
_REACHES = 8 / 2 ** np.arange(7)
# A move that gains this share of the rate is made once more, as the knots may have further to go.
_WORTH_REPEATING = 5e-7
# An age that fewer units than this reach has no bearing on the table.
_FEWEST_UNITS = 1e-9


class PolylineFit:
    """Fits a table to one path. Every loss is a share of the cost rate."""

    def __init__(self, grid: BoundaryGrid, path: LevelPath, straying_charge: float) -> None:
        self._grid, self._path = grid, path
        self._levels = np.minimum(grid.levels[path.indices], grid.tops)
        self._line_losses = LineLosses(grid, path, straying_charge)
        self._last = int(np.count_nonzero(grid.in_service(path.indices) > _FEWEST_UNITS))
        # Flat after its last knot, a table would keep for ever a unit that the path replaces.
        self._end = min(int(np.count_nonzero(self._levels)), self._levels.size - 1)
        undamaged = grid.in_service(np.ones_like(path.indices))[self._end]
        self._ends_at_zero = (
            self._levels[self._end] == 0 and undamaged > _FEWEST_UNITS
        ) or grid.tops[-1] < self._levels[max(self._last - 1, 0)]

    def boundary(self) -> Boundary:
        knots = self._choose(self._candidates())
        # The places close in on the knots at each round (iterative dynamic programming).
        for reach in _REACHES.tolist():
            knots, gain = self._move(knots, reach)
            if gain > _WORTH_REPEATING:
                knots, _ = self._move(knots, reach)
        ages, levels = self._grid.ages[knots.cells], knots.levels
        # A table's ages must rise, so a vertical drop starts a little early.
        for index in range(ages.size - 2, -1, -1):
            ages[index] = min(ages[index], ages[index + 1] * (1 - CLEARANCE))
        if ages[-1] == 0 or levels[0] == 0:
            # Replacing at once is best, which a table can only come close to.
            ages, levels = self._grid.ages[:2] * CLEARANCE, self._grid.levels[1::-1]
        keep = np.append(True, (np.diff(ages) > 0) & (levels[:-1] > 0))
        return Boundary(ages=tuple(ages[keep].tolist()), levels=tuple(levels[keep].tolist()))

    def _candidates(self) -> Knots:
        """Points on the path, in order of age and then of falling level."""
        last, levels = self._last, self._levels
        spread = np.unique(np.linspace(0, last, _TRIED_AGES).round().astype(np.int64))
        before = np.append(levels[0], levels[:-1])
        departures = self._grid.departures(self._path.indices) * (before > levels)
        drops = np.argsort(-departures[: last + 1])[:_TRIED_AGES]
        cells = np.concatenate([spread, drops, drops])
        heights = np.concatenate([(before + levels)[spread] / 2, before[drops], levels[drops]])
        ceilings = self._grid.ceilings[cells].clip(0)
        heights = np.minimum(heights, ceilings * (1 - np.array([0, *_DEPTHS]))[:, None]).ravel()
        cells = np.tile(cells, len(_DEPTHS) + 1)
        if self._ends_at_zero:
            cells, heights = np.append(cells, [last, self._end]), np.append(heights, [0, 0])
        points = np.unique(np.column_stack([cells, -heights]), axis=0)
        return Knots(points[:, 0].astype(np.int64), np.abs(points[:, 1]))

    def _choose(self, points: Knots) -> Knots:
        """The fewest of the points that lose little.

        With n lines and the last knot at b, loss[n, b] = min over a of loss[n - 1, a] + line[a, b].
        """
        report()
        size = points.cells.size
        lines = np.full((size, size), np.inf)
        first, second = np.triu_indices(size, 1)
        lines[first, second] = self._line_losses(points.take(first), points.take(second))
        losses, earlier = [self._loss_before(points)], []
        for _ in range(MOST_KNOTS - 1):
            through = losses[-1][:, None] + lines
            earlier.append(through.argmin(axis=0))
            losses.append(through.min(axis=0))
        totals = np.array(losses) + self._loss_after(points)
        least = totals.min(axis=1)
        steps = int(np.argmax(least <= max(_ALLOWED_LOSS, least.min() + _ALLOWED_LOSS / 10)))
        return points.take(_trace_back(earlier[:steps], int(totals[steps].argmin())))

    def _move(self, knots: Knots, reach: float) -> tuple[Knots, float]:
        """Move all the knots at once, each to one of nine places, by the Viterbi algorithm.

        Gives the new knots, and the loss that they save.
        """
        report()
        grid, places, count = self._grid, 9, knots.cells.size
        later, higher = np.repeat([0, -1, 1], 3), np.tile([0, -1, 1], 3)
        cells = (knots.cells[:, None] + max(int(reach), 1) * later).clip(0, grid.ages.size - 1)
        ranks = np.arange(grid.levels.size)
        moved = np.interp(knots.levels, grid.levels, ranks)[:, None] + reach * higher
        # A knot that is held down by the strength moves along it.
        levels = np.minimum(np.interp(moved, ranks, grid.levels), grid.ceilings[cells].clip(0))
        levels[:, 0] = knots.levels
        points = Knots(cells.ravel(), levels.ravel())
        pairs = np.arange((count - 1) * places**2)
        first, second = pairs // places, (pairs // places**2 + 1) * places + pairs % places
        lines = self._line_losses(points.take(first), points.take(second))
        loss, earlier = self._loss_before(Knots(cells[0], levels[0])), []
        after = self._loss_after(Knots(cells[-1], levels[-1]))
        unmoved = float(loss[0] + lines[:: places**2].sum() + after[0])
        for line in lines.reshape(-1, places, places):
            through = loss[:, None] + line
            earlier.append(through.argmin(axis=0))
            loss = through.min(axis=0)
        loss += after
        chosen = places * np.arange(count) + _trace_back(earlier, int(loss.argmin()))
        return points.take(chosen), unmoved - float(loss.min())

    def _loss_before(self, first: Knots) -> Floats:
        return self._line_losses(Knots(np.zeros_like(first.cells), first.levels), first)

    def _loss_after(self, last: Knots) -> Floats:
        end = Knots(np.full_like(last.cells, self._grid.ages.size), last.levels)
        return np.where(
            self._ends_at_zero & (last.levels > 0), np.inf, self._line_losses(last, end)
        )


def _trace_back(earlier: list[Ints], last: int) -> Ints:
    """The states of a shortest path, given each step's best predecessor of each state."""
    states = [last]
    for predecessors in reversed(earlier):
        states.append(int(predecessors[states[-1]]))
    return np.array(states[::-1])
