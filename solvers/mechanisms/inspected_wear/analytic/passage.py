"""The probability that a unit was below a limit Z at one age and has reached the strength since.

With F the distribution of the wear at the first age, and H the tail of what it has gained since,

    P(X(a) < Z, X(t) ≥ K) = ∫ over x < Z of H(K − x) dF(x),    for Z < K.

One running sum over x gives it for every Z.
"""

from functools import cached_property

import numpy as np

from solvers.core.cycle import SCAN_LEVEL
from solvers.mechanisms.inspected_wear.analytic.mesh import WearMesh
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import Panels, lagrange, powers
from solvers.numerics.tolerances import TIE

# The step of a table in √(y/s), where the spread is ½. Interpolation is then right to about 1e-7.
_STEP = 0.09
# How soon the coordinate turns from a square root into a logarithm, on the way down to 0.
_SOFTNESS = 3.0
# In dispersions: the least mean wear, and the least level, that a table holds.
_LEAST_MEAN, _LEAST_LEVEL = 1e-4, 1e-7
# A larger table over clocks and levels would take longer to fill than it saves.
_MOST_ENTRIES = 1_000_000
# From this many, it pays to look for clocks that are the same.
_MANY_CLOCKS = 300
_STENCIL = np.arange(-2, 4)
_BASIS = lagrange(_STENCIL.astype(np.float64))


class SoftRootGrid:
    """Points that are even in log(e^(a√x) − 1)/a: like √x for large x, and like log x near 0."""

    def __init__(self, unit: float, least: float, most: float, step: float) -> None:
        self._unit, self._step, self.least, self._most = unit, step, least, most
        first, last = self._coordinates(np.array([least, most])).tolist()
        self._origin = first + (_STENCIL[0] - 0.5) * step
        places = self._origin + step * np.arange((last - self._origin) / step + _STENCIL[-1] + 1)
        self.points: Floats = unit * (np.logaddexp(0, _SOFTNESS * places) / _SOFTNESS) ** 2

    def stencils(self, values: Floats) -> tuple[Ints, Floats]:
        """Six-point Lagrange interpolation: the indices and the weights, each [value, 6]."""
        places = self._coordinates(np.clip(values, self.least, self._most)) - self._origin
        places /= self._step
        cells = places.astype(np.int64)
        return cells[:, None] + _STENCIL, powers(places - cells, _STENCIL.size) @ _BASIS

    def _coordinates(self, values: Floats) -> Floats:
        roots = np.sqrt(values / self._unit)
        return np.asarray(roots + np.log(-np.expm1(-_SOFTNESS * roots)) / _SOFTNESS)


class TailTable:
    """P(L(m) ≥ y) at one level of refinement.

    A search, at level 0, interpolates in one table that is filled once. A price does not.
    """

    def __init__(self, mesh: WearMesh, refinement_level: int) -> None:
        self._mesh, self._process, self._level = mesh, mesh.process, refinement_level
        self._atoms = atoms = mesh.process.atoms()
        step = _STEP / 2**refinement_level
        least = _LEAST_LEVEL * mesh.finest / 1000**refinement_level
        self._levels = SoftRootGrid(mesh.finest, least, mesh.top, step)
        self._points = self._levels.points if atoms is None else np.append(atoms, mesh.top * 2)
        unit = mesh.dispersion / mesh.mean_rate
        most = max(float(self._process.clock(mesh.knots[-1:])[0]), unit)
        self._clocks = SoftRootGrid(unit, _LEAST_MEAN * unit, most, step)
        size = self._clocks.points.size * self._points.size
        is_smooth = atoms is not None or not mesh.process.corners().size
        self._is_filled = refinement_level == 0 and size <= _MOST_ENTRIES and is_smooth

    def at(self, clocks: Floats, levels: Floats) -> Floats:
        """The table [clock, level]."""
        if not self._is_filled:
            distinct, rows = _distinct(clocks)
            return self._process.reaching(distinct, levels, self._level).take(rows, axis=0)
        indices, weights = self._level_stencils(levels)
        columns = np.einsum("qs,qsm->mq", weights, self._filled.take(indices, axis=0))
        if clocks.size > _MANY_CLOCKS:
            distinct, rows = _distinct(clocks)
            table = self._between_clocks(distinct, columns).take(rows, axis=0)
        else:
            table = self._between_clocks(clocks, columns)
        table[:, levels <= 0] = 1
        return table

    def along(self, clocks: Floats, rows: Ints, levels: Floats) -> Floats:
        """The same for pairs of a clock, given by its place among `clocks`, and a level."""
        distinct, places = _distinct(clocks)
        if self._is_filled:
            table = self._between_clocks(distinct, self._filled.T)
        else:
            table = self._exact(distinct)
        indices, weights = self._level_stencils(levels)
        indices += (places * self._points.size).take(rows)[:, None]
        return np.asarray(np.einsum("ps,ps->p", weights, table.take(indices)))

    def survival(self, ages: Floats) -> Floats:
        """P(X(t) < K(t))."""
        clocks, levels = self._process.clock(ages), self._mesh.strength.at(ages)
        if not self._is_filled:
            return self._process.below_each(clocks, levels, self._level)
        rows, across = self._level_stencils(levels)
        columns, along = self._clock_stencils(clocks)
        block = self._filled.take(rows[:, :, None] * self._filled.shape[1] + columns[:, None])
        survival = 1 - np.einsum("pl,plc,pc->p", across, block, along)
        (low,) = np.nonzero(levels < self._levels.least)
        if low.size:
            survival[low] = self._process.below_each(clocks[low], levels[low], self._level)
        return np.asarray(np.clip(survival, 0, 1))

    @cached_property
    def _filled(self) -> Floats:
        """[level, clock]"""
        return np.ascontiguousarray(self._exact(self._clocks.points).T)

    def _exact(self, clocks: Floats) -> Floats:
        # No sum is followed past the strength, where a staircase stays as it is there.
        levels = self._points if self._atoms is None else np.minimum(self._points, self._mesh.top)
        return self._process.reaching(clocks, levels, self._level)

    def _level_stencils(self, levels: Floats) -> tuple[Ints, Floats]:
        if self._atoms is None:
            return self._levels.stencils(levels)
        return self._atoms.searchsorted(levels * (1 - TIE))[:, None], np.ones((levels.size, 1))

    def _clock_stencils(self, clocks: Floats) -> tuple[Ints, Floats]:
        indices, weights = self._clocks.stencils(clocks)
        # On a very short clock the tail is in proportion to it.
        weights *= np.minimum(clocks / self._clocks.least, 1)[:, None]
        return indices, weights

    def _between_clocks(self, clocks: Floats, table: Floats) -> Floats:
        """Rows of a table [clock, ...]. A dense product is quicker here than a gather."""
        indices, weights = self._clock_stencils(clocks)
        first, last = indices.min(initial=len(table) - 1), indices.max(initial=0) + 1
        matrix = np.zeros((clocks.size, max(last - first, 0)))
        matrix[np.arange(clocks.size)[:, None], indices - first] = weights
        return np.asarray(matrix @ table[first:last])


class LevelQuadrature:
    """Nodes in damage for integrals against the distribution of wear, up to each of some limits."""

    def __init__(
        self, mesh: WearMesh, tails: TailTable, levels: Floats, refinement_level: int
    ) -> None:
        self._tails, atoms = tails, mesh.process.atoms()
        self._panels = None
        if atoms is None:
            edges = mesh.level_edges(levels, refinement_level)
            self._panels = Panels(edges, 2 if refinement_level == SCAN_LEVEL else 4)
            self.nodes, self._points = self._panels.nodes, np.append(edges, self._panels.nodes)
        else:
            self.nodes = atoms[atoms < levels[-1] * (1 - TIE)]
            self._points = np.append(self.nodes, levels[-1])
        self._is_below = (self.nodes[:, None] < levels * (1 - TIE)).astype(np.float64)

    def masses(self, clocks: Floats) -> Floats:
        """The weights [clock, node] of dF."""
        below = 1 - self._tails.at(clocks, self._points)
        if self._panels is None:
            return np.diff(below, axis=1)
        edges = self._panels.edges.size
        return self._panels.stieltjes(below[:, :edges], below[:, edges:])

    def up_to_limits(self, terms: Floats) -> Floats:
        """From terms [row, node], their sums [row, limit] over the nodes below each limit."""
        return terms @ self._is_below


def _distinct(clocks: Floats) -> tuple[Floats, Ints]:
    """The clocks that differ by more than rounding, and the place of each among them.

    Where wear is stationary, every interval between inspections asks for the same few.
    """
    scale = float(clocks.max(initial=0)) or 1.0
    _, first, rows = np.unique(
        np.round(clocks / scale / TIE), return_index=True, return_inverse=True
    )
    return clocks[first], rows
