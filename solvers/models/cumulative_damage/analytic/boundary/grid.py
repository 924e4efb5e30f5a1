"""What each damage level, held for one cell of age, adds to a cycle."""

import math
from typing import NamedTuple, Self

import numpy as np

from solvers.core.cycle import SCAN_LEVEL
from solvers.models.cumulative_damage.analytic.mesh import Mesh
from solvers.models.cumulative_damage.analytic.occupancy import ShockOccupancy
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import split
from solvers.progress import report

CLEARANCE = 1e-7
"""The relative distance that a boundary keeps from the strength, since a tie counts as failure,
and from an atom of damage. It is well clear of `GAP`, and costs far less than can be seen."""
# Cells in the first grid. They need only show roughly where the boundary lies.
_FIRST_CELLS = 48
# Each gap between the first levels is cut this many times; T, N and Z need fewer than a curve.
_FIRST_LEVEL_PIECES = 2
# Beyond this many atoms of damage, each is too light for its side to matter.
_MOST_ATOMS = 100
# A refinement adds about this many cells. An age half a cell off then costs about 1e-5.
_ADDED_CELLS = 240
# It adds about this many levels, which are dearer: each needs its own panels of damage.
_ADDED_LEVELS = 160
# Cutting one cell or gap further than this gains less than the error of the rest.
_MOST_PIECES = 24
# Each strength adds a level to the tables of its batch, and each batch tabulates the other levels.
_STRENGTHS_AT_ONCE = 128


class CycleTerms(NamedTuple):
    """Parts of a cycle that add up over age. Each is a number, or an array by cell or level."""

    service: Floats
    """The discounted time in service."""
    failure: Floats
    """The discounted probability of failure."""
    risk: Floats
    """The probability of failure, with no discounting."""


class BoundaryGrid:
    """The terms of a cycle on cells of age and levels of damage, by the midpoint rule.

    For the cell i and the level x_k,

        service[i, k] = sum_j G_j(x_k) * integral over cell i of exp(-δt) P_j(t) dt
        failure[i, k] = sum_j H_j(x_k, K(middle of cell i)) * integral of exp(-δt) dA_{j+1}(t)

    The last cell stands for all the time after the last age. A level is capped at `tops`, just
    under its cell's strength, so that no unit fails between shocks.
    """

    def __init__(
        self,
        process: DamageProcess,
        discount_rate: float,
        mesh: Mesh,
        levels: Floats,
        damage_refinement: int = SCAN_LEVEL,
    ) -> None:
        """`damage_refinement` is the refinement level of the laws of damage."""
        self._process, self._discount_rate, self._mesh = process, discount_rate, mesh
        self.ages = ages = mesh.ages
        """[cell]: the age at which each cell starts."""
        self.levels = levels
        """[level], rising from 0."""
        self.holds_atom = np.diff(levels) < 3 * CLEARANCE * levels[1:]
        """[level - 1]: whether the gap to the next level holds an atom of damage, and no more."""
        self._shocks = shocks = ShockOccupancy(process, mesh, SCAN_LEVEL)
        self._sojourns = self._by_cell(shocks.weights(discount_rate)[0])
        self._arrivals = self._by_cell(shocks.next_arrivals(discount_rate))
        self._middles = np.append(shocks.nodes[:-1].reshape(-1, 2).mean(axis=1), ages[-1])
        self._strengths = process.strength(self._middles)
        self.tops: Floats = self._strengths * (1 - CLEARANCE)
        """[cell]: the highest level."""
        self.terms = self._tabulate(damage_refinement)
        """[term, cell, level], with the terms of `CycleTerms`."""
        self.ceilings = self._ceilings()
        """[cell]: a line that is below these at a cell's two ends is below the strength in it."""
        self.unguarded = self._failures_between_shocks()
        """[term, cell]: what a cell adds if the boundary is not below the strength there."""

    @classmethod
    def first(
        cls, process: DamageProcess, discount_rate: float, mesh: Mesh, ages: Floats, levels: Floats
    ) -> Self:
        """A rough grid: the mesh for running to failure, with some ages and levels of interest."""
        ages = np.union1d(mesh.ages, ages[ages < mesh.ages[-1]])
        if process.final_strength == 0 and process.settled_age <= ages[-1]:
            # Even an undamaged unit fails when strength runs out, so it must go just before.
            ages = np.union1d(ages, [process.settled_age * (1 - CLEARANCE)])
        ages = split(ages, math.ceil(_FIRST_CELLS / ages.size))
        highest = process.initial_strength * (1 - CLEARANCE)
        levels = split(np.union1d([0, highest], levels[levels < highest]), _FIRST_LEVEL_PIECES)
        # The undamaged units are an atom too, and "only they stay" is often the best level.
        atoms = process.damage.jumps(mesh.series.rows, _MOST_ATOMS)
        beside = np.outer(atoms, [1 - CLEARANCE, 1 + CLEARANCE]).ravel()
        on_atom = np.isclose(levels[:, None], atoms, rtol=CLEARANCE, atol=0).any(axis=1)
        levels = np.concatenate([levels[~on_atom], beside, [CLEARANCE * levels[1]]])
        mesh = Mesh(mesh.series, ages)
        return cls(process, discount_rate, mesh, np.unique(levels[levels <= highest]))

    def refined(self, path: Ints, failure_weight: float, damage_refinement: int) -> "BoundaryGrid":
        """The grid cut finer where units leave service under a path of level indices [cell].

        Misplacing the boundary by d costs about d**2 for each unit that meets it there. The sum
        of such losses is least when each cell is cut in proportion to the cube root of its own.
        `failure_weight` is how many planned replacements a failure counts for.
        """
        service, failure, _ = self.along(path)
        leaving = self.departures(path) + failure_weight * failure
        leaving = _with_neighbours(leaving)[:-1]
        # Each value of a common factor needs tables of its own.
        economy = self._process.damage.cases**0.25
        weights = np.cbrt(leaving * np.diff(self.ages)) + 0.2 * np.cbrt(service[:-1].clip(0))
        ages = split(self.ages, _pieces(weights, _ADDED_CELLS / economy))
        at_level = np.zeros(self.levels.size)
        np.add.at(at_level, path[:-1], leaving)
        at_level = _with_neighbours(at_level)
        gaps = np.diff(self.levels) * ~self.holds_atom
        gaps[0] = 0
        weights = np.cbrt((at_level[1:] + at_level[:-1]) * gaps**2)
        levels = split(self.levels, _pieces(weights, _ADDED_LEVELS / economy))
        mesh = Mesh(self._mesh.series, ages)
        return BoundaryGrid(self._process, self._discount_rate, mesh, levels, damage_refinement)

    def along(self, path: Ints) -> CycleTerms:
        """Each cell's terms under a path of level indices [cell]."""
        return CycleTerms(*self.terms[:, np.arange(path.size), path])

    def in_service(self, path: Ints) -> Floats:
        """[cell]: the discounted probability of being in service, under a path."""
        return np.append(self.along(path).service[:-1] / np.diff(self.ages), 0).clip(0)

    def departures(self, path: Ints) -> Floats:
        """[cell]: how far `in_service` falls at the start of each cell."""
        return np.diff(-self.in_service(path), prepend=-1).clip(0)

    def _by_cell(self, at_nodes: Floats) -> Floats:
        """From [..., node] to [..., cell]. A cell has two nodes, and the last has one."""
        return np.add.reduceat(at_nodes, np.arange(0, at_nodes.shape[-1], 2), axis=-1)

    def _tabulate(self, refinement_level: int) -> Floats:
        damage, rows = self._process.damage, self._mesh.series.rows
        terms = np.zeros((3, self.ages.size, self.levels.size))
        for cells in batches_of_distinct(self._strengths, _STRENGTHS_AT_ONCE):
            report(cells[0] / self.ages.size)
            tops = self.tops[cells]
            levels = np.union1d(self.levels[1:][self.levels[1:] < tops.max()], tops)
            below = damage.below(rows, levels, max(refinement_level, 0))[self._shocks.terms]
            failing = damage.weighted_overshoot(
                rows, self._arrivals[:, :, cells], levels, self._strengths[cells], refinement_level
            )
            columns = np.minimum(
                np.searchsorted(levels, self.levels[1:]), np.searchsorted(levels, tops)[:, None]
            )
            entries = columns + levels.size * np.arange(cells.size)[:, None]
            terms[0, cells, 1:] = (self._sojourns[:, cells].T @ below).take(entries)
            terms[1:, cells, 1:] = failing.reshape(len(failing), -1).take(entries, axis=1)
        return terms

    def _ceilings(self) -> Floats:
        """The strength at each age, less the most that a chord passes above it on either side."""
        strengths = self._process.strength(self.ages)
        sags = ((strengths[:-1] + strengths[1:]) / 2 - self._strengths[:-1]).clip(0)
        # The widest gap is a little off the middle of the cell.
        sags = 1.1 * np.maximum(np.append(sags, 0), np.append(0, sags))
        return np.where(strengths > 0, (strengths * (1 - CLEARANCE) - sags).clip(0), -1)

    def _failures_between_shocks(self) -> Floats:
        """sum_j P_j * (G_j(K at the cell's start) - G_j(K at its end)), in each cell."""
        surviving = self._process.prob_below_strength(self._mesh.series.rows, self.ages, 0)
        lost = -np.diff(surviving[self._shocks.terms], axis=1) * self._sojourns[:, :-1]
        failure = np.append(lost.sum(axis=0) / np.diff(self.ages), 0).clip(0)
        # Beyond e**200 the discounted probability has long been nothing.
        risk = failure * np.exp(np.minimum(self._discount_rate * self._middles, 200))
        return np.array([np.zeros_like(failure), failure, risk])


def batches_of_distinct(values: Floats, most: int) -> list[Ints]:
    """The indices of the positive values, in even batches of at most so many distinct values."""
    (positive,) = np.nonzero(values > 0)
    distinct, ranks = np.unique(values[positive], return_inverse=True)
    count = math.ceil(distinct.size / most)
    return [positive[ranks * count // distinct.size == batch] for batch in reversed(range(count))]


def _with_neighbours(values: Floats) -> Floats:
    """Each value or, if greater, one beside it: a rough path may be one step off."""
    padded = np.pad(values, 1)
    return np.asarray(np.maximum.reduce([padded[:-2], values, padded[2:]]))


def _pieces(weights: Floats, added: float) -> Ints:
    shares = weights / (weights.sum() or 1)
    return np.minimum(1 + np.round(added * shares), _MOST_PIECES).astype(np.int64)
