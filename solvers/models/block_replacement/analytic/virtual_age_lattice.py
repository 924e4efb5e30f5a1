"""The failures of a unit whose virtual age each repair multiplies by q, on one lattice.

The mean number u(w, t) of failures within t of a unit of virtual age w, whose hazard is h, solves

    ∂u/∂t = ∂u/∂w + h(w)·[1 + u(qw, t) − u(w, t)],    u(w, 0) = 0,    M(t) = u(0, t).

With u a polynomial on each cell of virtual ages (the upwind discontinuous Galerkin method), this is
u′ = Au + b. Its matrix exponential is found by scaling and squaring, and each squaring doubles the
time covered, so every scale costs the same.

Without the term u(qw, t) the equation gives F. Taking that from M on the same lattice cancels the
smoothing of the first failure, which is the sharpest.
"""

import math
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import legendre, polynomial

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, gauss, lagrange, powers
from solvers.progress import report

# Times tabulated between each time and its double.
_TIMES_PER_DOUBLING = 128
# The norm of A·t at which so many terms of Taylor's series give its exponential to rounding.
_SMALL_NORM, _TAYLOR_TERMS = 0.01, 6
SETTLED = 1e-9
"""The relative change in the intensity, over one doubling of time, that ends a solution."""
# A survival at which the first failure is over, and its equation can be dropped.
_ALL_FAILED = 1e-14


@cache
def _reference_cell(order: int) -> tuple[Floats, Floats, Floats]:
    """For the Gauss nodes of [0, 1]: the Lagrange basis [power, node], the derivative
    [node, node], and the weights [node] that give the highest Legendre coefficient."""
    nodes, weights = gauss(order)
    basis = lagrange(nodes)
    highest = (2 * order - 1) * weights * legendre.legval(2 * nodes - 1, np.eye(order)[-1])
    return basis, powers(nodes, order - 1) @ polynomial.polyder(basis), highest


def _generators(life: BaseDistribution, kept: float, edges: Floats, order: int) -> Floats:
    """[[A, b], [0, 0]] for all failures, and for the first alone: [2, node + 1, node + 1].

    A unit that reaches the last edge fails there.
    """
    basis, derivative, _ = _reference_cell(order)
    widths, size = np.diff(edges), (edges.size - 1) * order

    def basis_at(ages: Floats) -> Floats:
        cell = np.clip(edges.searchsorted(ages) - 1, 0, widths.size - 1)
        values = np.zeros((ages.size, widths.size, order))
        shares = (ages - edges[cell]) / widths[cell]
        values[np.arange(ages.size), cell] = powers(shares, order) @ basis
        return values.reshape(ages.size, size)

    # Failures, integrated on panels in which neither w nor qw changes cell. Scaling each panel's
    # hazard to its exact total copes with one that is unbounded.
    panels = Panels(np.union1d(edges, edges[edges < kept * edges[-1]] / kept), order + 1)
    hazards = (life.hazard(panels.nodes) * panels.weights).reshape(-1, order + 1)
    exact = np.diff(life.cumulative_hazard(panels.edges))
    hazards = np.nan_to_num(hazards * (exact / hazards.sum(axis=1))[:, None], posinf=0).ravel()
    before = basis_at(panels.nodes)
    matrices = np.zeros((2, size + 1, size + 1))
    matrices[0, :-1, :-1] = (before.T * hazards) @ (basis_at(kept * panels.nodes) - before)
    matrices[1, :-1, :-1] = -(before.T * hazards) @ before
    matrices[:, :-1, -1] = hazards @ before

    # Ageing: each cell takes its value at its upper edge from the next.
    weights, lower, upper = gauss(order)[1], basis[0], basis.sum(axis=0)
    within = weights[:, None] * derivative - np.outer(upper, upper)
    matrices[:, :-1, :-1] += np.kron(np.eye(widths.size), within)
    matrices[:, :-1, :-1] += np.kron(np.eye(widths.size, k=1), np.outer(upper, lower))
    matrices[:, -1 - order : -1, -1] += upper
    matrices[0, -1 - order : -1, :-1] += np.outer(upper, basis_at(kept * edges[-1:]))
    matrices[:, :-1] /= np.outer(widths, weights).reshape(-1, 1)
    return matrices


class LaterFailures:
    """M − F and its slope at `times`, until the time `latest` or until M is a straight line."""

    def __init__(
        self, life: BaseDistribution, kept: float, edges: Floats, order: int, latest: float
    ) -> None:
        generators, (basis, _, highest) = (
            _generators(life, kept, edges, order),
            _reference_cell(order),
        )
        span = 2.0 ** math.floor(math.log2(_SMALL_NORM / np.abs(generators).sum(axis=2).max()))
        # exp(A·span) − I, which keeps the digits of slow changes beside fast ones.
        change = term = generators * span
        for power in range(2, _TAYLOR_TERMS + 1):
            term = term @ generators * (span / power)
            change = change + term
        # [equation, time, node + 1]: the law of the virtual age, and then the failures so far.
        laws = np.zeros((2, 1, generators.shape[1]))
        laws[..., :order] = basis[0]
        found, own = [np.zeros((3, 1))], np.arange(generators.shape[1] - 1)
        self.roughness, self.occupancy = np.zeros((2, edges.size - 1))
        """For each cell: the most that u departs from a polynomial of lower degree, relative to
        1 + M; and the greatest probability of being in it."""
        while True:
            report()
            count, later = laws.shape[1], laws + laws @ change
            counts = np.array([later[..., -1], (later @ generators[..., -1:])[..., 0]])
            first = counts[:, 1] if len(later) == 2 else [[1.0], [0.0]]
            found.append(np.vstack([span * (1 + np.arange(count) / count), counts[:, 0] - first]))
            span *= 2
            self.intensities: Floats = counts[1, 0]
            """The slope of M over the last doubling."""
            is_settled = np.ptp(self.intensities) <= SETTLED * self.intensities[-1]
            if span > latest or (span > edges[-1] and is_settled):
                break
            shares = later[0, :, :-1].reshape(count, -1, order).sum(axis=2)
            self.occupancy = np.maximum(self.occupancy, shares.max(axis=0))
            rough = np.abs(change[0, :-1, -1].reshape(-1, order) @ highest)
            self.roughness = np.maximum(self.roughness, rough / (1 + abs(later[0, 0, -1])))
            laws = np.hstack([laws, later])[:, :: 1 if count < _TIMES_PER_DOUBLING else 2]
            if np.abs(later[-1, -1, :-1]).sum() < _ALL_FAILED:
                laws, change, generators = laws[:1], change[:1], generators[:1]
            change = 2 * change + change @ change
            # Probability is conserved; a rounding error in that would double at each squaring.
            change[0, own, own] -= change[0, :-1, :-1].sum(axis=1)
        self.times, self.means, self._slopes = np.hstack(found)
        self._splines: dict[int, scipy.interpolate.CubicHermiteSpline] = {}

    def at(self, times: Floats, every: int = 1) -> tuple[Floats, Floats]:
        """M − F and its slope, by cubics through every so many of the times, and then a line."""
        last = self.times[-1]
        if every not in self._splines:
            some = np.unique(np.append(0, np.arange(self.times.size)[::-every]))
            table = self.times[some] / last, self.means[some], self._slopes[some] * last
            self._splines[every] = scipy.interpolate.CubicHermiteSpline(*table)
        spline, shares = self._splines[every], np.minimum(times / last, 1)
        beyond = self._slopes[-1] * np.maximum(times - last, 0)
        return spline(shares) + beyond, spline(shares, 1) / last
