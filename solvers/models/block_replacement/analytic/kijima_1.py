"""M under Kijima's first kind of repair, after which the virtual age is q times the time.

A unit repaired at u runs on to t with probability S(t | u) = S(qu + t − u)/S(qu). One that has
failed by t had a last failure, so the intensity m = M′ solves the Volterra equation

    ∫₀ᵗ S(t | u)·m(u) du = F(t).

It is solved by collocation at the Radau points of an adaptive mesh, with m a polynomial on each
cell. The kernel has a quadrature of its own, so a cell may hold any number of runs. Beyond the mesh
m is a fixed multiple of the hazard at qt, as it becomes when runs are short or the tail is a power.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.models.block_replacement.analytic import mesh
from solvers.models.block_replacement.analytic.counts import (
    TOLERANCE,
    FailureCounts,
    most_later_failures,
)
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically, gauss, lagrange, powers, split
from solvers.progress import report

# Collocation points to a cell: for the answer, and for the comparison that gives its error.
_ORDER, _CHECK_ORDER = 6, 5
# The work grows as the square of the cells; at this many it is about a second.
_MOST_CELLS, _MOST_ROUNDS = 300, 6
# The cumulative hazard at qt where the mesh ends; m is then the hazard to about 1 part in this.
_LAST_HAZARD = 1e6
# A kernel below e^(−this) adds nothing.
_LAST_EXPONENT = 36.0
# Doublings of the lag t − u, from a typical run, and the longest mesh in median lives.
_MOST_LAGS, _LONGEST = 48, 1e30
# Where in a cell the two solutions are compared.
_PROBES = np.linspace(0, 1, 8)


@cache
def _radau(order: int) -> tuple[Floats, Floats]:
    """The Radau IIA points [order] of (0, 1], and their Lagrange basis [power, point]."""
    points = np.append((special.roots_jacobi(order - 1, 1, 0)[0] + 1) / 2, 1.0)
    return points, lagrange(points)


class _Collocation:
    """M as a polynomial on each cell of one mesh."""

    def __init__(
        self, life: BaseDistribution, kept: float, ages: Floats, edges: Floats, order: int
    ) -> None:
        report()
        self._life, self._kept, self._ages = life, kept, ages
        self.edges, self._widths = edges, np.diff(edges)
        points, basis = _radau(order)
        cells = self._widths.size
        times = (edges[:-1, None] + self._widths[:, None] * points).ravel()
        matrix = (self._moments(times, order) @ basis).reshape(cells, order, cells * order)
        failed, own = life.cdf(times).reshape(cells, order), np.arange(cells)
        inverses = np.linalg.inv(matrix.reshape(cells, order, cells, order)[own, :, own])
        # The unknowns are m times the cell's width, found by forward substitution.
        masses = np.zeros((cells, order))
        for cell in range(cells):
            masses[cell] = inverses[cell] @ (failed[cell] - matrix[cell] @ masses.ravel())
        self._slopes = masses @ basis.T
        self.means = polynomial.polyint(self._slopes, axis=1)
        """Coefficients [cell, power] of M in the share of the cell."""
        self.means[1:, 0] = self.means.sum(axis=1).cumsum()[:-1]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        cell = np.clip(self.edges.searchsorted(times) - 1, 0, self._widths.size - 1)
        terms = powers((times - self.edges[cell]) / self._widths[cell], self.means.shape[1])
        slopes = np.einsum("tk,tk->t", terms[:, :-1], self._slopes[cell]) / self._widths[cell]
        return np.einsum("tk,tk->t", terms, self.means[cell]), slopes

    def probed(self) -> Floats:
        """M [cell, probe]."""
        return self.means @ powers(_PROBES, self.means.shape[1]).T

    def _moments(self, times: Floats, order: int) -> Floats:
        """[time, cell, k]: the integral of S(t | u)·x^k over x, the share of the cell at u."""
        lags = self._lag_edges(times)
        exponents = self._exponents(times[:, None], lags)
        matters = np.minimum(exponents[:, 1:], exponents[:, :-1]) < _LAST_EXPONENT
        row, panel = np.nonzero(matters & (lags[:, 1:] > lags[:, :-1]))
        ends, starts = times[row], lags[row, panel]
        spans, cells = lags[row, panel + 1] - starts, self._widths.size
        cell = np.clip(self.edges.searchsorted(ends - starts - spans / 2) - 1, 0, row // order)
        nodes, weights = gauss(order)
        lag, widths = starts + np.outer(nodes, spans), self._widths[cell]
        terms = np.exp(-self._exponents(ends, lag)) * np.outer(weights, spans / widths)
        shares = np.clip(((ends - self.edges[cell]) - lag) / widths, 0, 1)
        moments = np.empty((times.size * cells, order))
        for power in range(order):
            moments[:, power] = np.bincount(row * cells + cell, terms.sum(axis=0), len(moments))
            terms *= shares
        return moments.reshape(times.size, cells, order)

    def _lag_edges(self, times: Floats) -> Floats:
        """[time, edge]: rising lags t − u from 0 to t, between which the integrand is smooth."""
        life, virtual, ends = self._life, self._kept * times, times[:, None]
        run = life.inverse_cumulative_hazard(life.cumulative_hazard(virtual) + 1) - virtual
        run = np.fmax(run, 1e-15 * virtual)
        doublings = int(np.clip(np.log2((times / run).max()) + 2, 1, _MOST_LAGS))
        lags = (
            ends - self.edges,
            (self._ages - virtual[:, None]) / (1 - self._kept),
            np.outer(run, 2.0 ** np.arange(-1, doublings)),
        )
        return np.sort(np.clip(np.hstack(lags), 0, ends), axis=1)

    def _exponents(self, times: Floats, lags: Floats) -> Floats:
        """−log S(t | t − lag)."""
        virtual = self._kept * (times - lags)
        return self._life.cumulative_hazard(virtual + lags) - self._life.cumulative_hazard(virtual)


class KijimaOneCounts(FailureCounts):
    def __init__(self, life: BaseDistribution, floor: float, kept: float) -> None:
        super().__init__(life, floor)
        self._kept = kept
        ages = mesh.life_edges(life, self.negligible)
        edges = self._first_mesh(ages)
        for _ in range(_MOST_ROUNDS):
            self._fine = _Collocation(life, kept, ages, edges, _ORDER)
            check = _Collocation(life, kept, ages, edges, _CHECK_ORDER)
            means = self._fine.probed()
            gaps, bounds = means - check.probed(), most_later_failures(life.cdf(edges[1:]))
            excess = np.minimum(np.ptp(gaps, axis=1), bounds) / (TOLERANCE * (floor + means[:, -1]))
            pieces = np.clip(np.ceil((2 * excess) ** (1 / _CHECK_ORDER)), 1, 4).astype(np.int64)
            # Errors travel forwards, so the earliest cells are served first.
            pieces[edges.size + (pieces - 1).cumsum() > _MOST_CELLS] = 1
            if pieces.max() == 1:
                break
            edges = np.append(0.0, mesh.distinct(split(edges, pieces)))
        # Both meshes may smooth away an oscillation that neither resolves, so errors never fall.
        self._errors = np.maximum.accumulate(np.minimum(2 * np.abs(gaps).max(axis=1), bounds))
        last = self._fine.edges[-2:]
        hazards = np.maximum(life.hazard(kept * last), np.finfo(float).tiny)
        before, self._multiple = (self._fine.at(last)[1] / hazards).tolist()
        unsettled = abs(check.at(last)[1][1] / hazards[1] - self._multiple)
        self._multiple_error = 2 * (abs(self._multiple - before) + unsettled)

    def _first_mesh(self, ages: Floats) -> Floats:
        life, kept, median = self.life, self._kept, mesh.longest_median(self.life)
        worn = life.inverse_cumulative_hazard(_LAST_HAZARD / 4.0 ** np.arange(9)) / kept
        top = life.support()[1] / kept
        end = min(
            worn[0], top * (1 - 1 / _LAST_HAZARD), median * min(mesh.FARTHEST / kept, _LONGEST)
        )
        # The corners of the law come again when the virtual age passes them.
        corners = life.breakpoints() / kept
        closing = top * (1 - 3.0 ** -np.arange(1, 13))
        edges = mesh.distinct(np.concatenate([ages, worn, corners, closing]))
        edges = np.append(edges[edges < end * (1 - 1e-7)], end)
        return np.append(0.0, fill_geometrically(edges, ratio=2.5))

    def knots(self) -> Floats:
        edges = self._fine.edges
        return split(edges, 4)

    def long_run_rate(self) -> tuple[float, float]:
        return self.limiting_hazard(), 0.0

    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        end = self._fine.edges[-1]
        mean, intensity = self._fine.at(np.minimum(times, end))
        if (late := times > end).any():
            mean[late] += self._multiple * self._hazard_beyond(times[late])
            intensity[late] = self._multiple * self.life.hazard(self._kept * times[late])
        return mean, intensity

    def _solution_error(self, times: Floats) -> Floats:
        edges = self._fine.edges
        errors = self._errors[edges[1:-1].searchsorted(times)]
        if (late := times > edges[-1]).any():
            drift = self._multiple_error * (1 + np.log(times[late] / edges[-1]))
            errors[late] += drift * self._hazard_beyond(times[late])
        return errors

    def _hazard_beyond(self, times: Floats) -> Floats:
        """The integral of the hazard at qt, from the end of the mesh."""
        hazards = self.life.cumulative_hazard(self._kept * np.append(times, self._fine.edges[-1]))
        return np.asarray((hazards[:-1] - hazards[-1]) / self._kept)
