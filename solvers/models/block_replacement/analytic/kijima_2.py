"""M under Kijima's second kind of repair, which multiplies the virtual age by q.

The mean number u(w, t) of failures within t of a unit of virtual age w, whose hazard is h, solves

    ∂u/∂t = ∂u/∂w + h(w)·[1 + u(qw, t) − u(w, t)],    u(w, 0) = 0,    M(t) = u(0, t).

On a lattice of virtual ages, with u a polynomial on each cell (the upwind discontinuous Galerkin
method), this is u′ = Au + b. Its matrix exponential is found by scaling and squaring, and each
squaring doubles the time covered, so every scale costs the same.
"""

import math
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import legendre, polynomial

from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.models.block_replacement.analytic import mesh
from solvers.models.block_replacement.analytic.counts import (
    TOLERANCE,
    FailureCounts,
    most_later_failures,
)
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, gauss, lagrange, powers
from solvers.progress import report

# Nodes to a cell: for the answer, and for the comparison that gives its error.
_ORDER, _CHECK_ORDER = 5, 4
# The work grows as the cube of the cells; at this many one solution takes about a second.
_MOST_CELLS, _MOST_ROUNDS = 110, 5
# Times tabulated between each time and its double.
_TIMES_PER_DOUBLING = 64
# The norm of A·t at which so many terms of Taylor's series give its exponential to rounding.
_SMALL_NORM, _TAYLOR_TERMS = 0.01, 6
# Doublings of time past the lattice's end, and the change in intensity that makes them needless.
_MOST_LATE_DOUBLINGS, _SETTLED = 16, 1e-9
# A run adds 1 to the cumulative hazard on average, so where a repair takes off twice that the
# virtual age is falling. It gets this much hazard further with a probability of about e^(−20).
_FALLING, _UNREACHED = 2.0, 20.0


@cache
def _reference_cell(order: int) -> tuple[Floats, Floats, Floats]:
    """For the Gauss nodes of [0, 1]: the Lagrange basis [power, node], the derivative
    [node, node], and the weights [node] that give the highest Legendre coefficient."""
    nodes, weights = gauss(order)
    basis = lagrange(nodes)
    highest = (2 * order - 1) * weights * legendre.legval(2 * nodes - 1, np.eye(order)[-1])
    return basis, powers(nodes, order - 1) @ polynomial.polyder(basis), highest


def _generator(life: BaseDistribution, kept: float, edges: Floats, order: int) -> Floats:
    """[[A, b], [0, 0]], with a row for each node of each cell. A unit at the last edge fails."""
    basis, derivative, _ = _reference_cell(order)
    widths, size = np.diff(edges), (edges.size - 1) * order

    def basis_at(ages: Floats) -> Floats:
        cell = np.clip(edges.searchsorted(ages) - 1, 0, widths.size - 1)
        values = np.zeros((ages.size, widths.size, order))
        values[np.arange(ages.size), cell] = (
            powers((ages - edges[cell]) / widths[cell], order) @ basis
        )
        return values.reshape(ages.size, size)

    # Failures, integrated on panels in which neither w nor qw changes cell. Scaling each panel's
    # hazard to its exact total copes with one that is unbounded.
    panels = Panels(np.union1d(edges, edges[edges < kept * edges[-1]] / kept), order + 1)
    hazards = (life.hazard(panels.nodes) * panels.weights).reshape(-1, order + 1)
    exact = np.diff(life.cumulative_hazard(panels.edges))
    hazards = np.nan_to_num(hazards * (exact / hazards.sum(axis=1))[:, None], posinf=0).ravel()
    before = basis_at(panels.nodes)
    matrix = np.zeros((size + 1, size + 1))
    matrix[:-1, :-1] = (before.T * hazards) @ (basis_at(kept * panels.nodes) - before)
    matrix[:-1, -1] = hazards @ before

    # Ageing: each cell takes its value at its upper edge from the next.
    weights, lower, upper = gauss(order)[1], basis[0], basis.sum(axis=0)
    within = weights[:, None] * derivative - np.outer(upper, upper)
    matrix[:-1, :-1] += np.kron(np.eye(widths.size), within)
    matrix[:-1, :-1] += np.kron(np.eye(widths.size, k=1), np.outer(upper, lower))
    matrix[-1 - order : -1] += np.outer(upper, np.append(basis_at(kept * edges[-1:]), 1))
    matrix[:-1] /= np.outer(widths, weights).reshape(-1, 1)
    return matrix


class _Evolution:
    """M and its slope at `times`, on one lattice."""

    def __init__(self, generator: Floats, order: int, end: float, latest: float, floor: float):
        basis, _, highest = _reference_cell(order)
        span = 2.0 ** math.floor(math.log2(_SMALL_NORM / np.abs(generator).sum(axis=1).max()))
        # exp(A·span) − I, which keeps the digits of slow changes beside fast ones.
        change = term = generator * span
        for power in range(2, _TAYLOR_TERMS + 1):
            term = term @ generator * (span / power)
            change = change + term
        # Each row holds the law of the virtual age at one time, and then M.
        rows = np.zeros((1, len(generator)))
        rows[0, :order] = basis[0]
        found = [np.array([[0.0], [0.0], rows @ generator[:, -1]])]
        self.roughness, self.occupancy = np.zeros((2, len(generator) // order))
        """For each cell: the most that u departs from a polynomial of lower degree, relative to
        M; and the greatest probability of being in it."""
        own = np.arange(len(generator) - 1)
        while True:
            report()
            later = rows + rows @ change
            times = span * (1 + np.arange(len(rows)) / len(rows))
            found.append(np.array([times, later[:, -1], later @ generator[:, -1]]))
            span *= 2
            is_settled = np.ptp(found[-1][2]) <= _SETTLED * found[-1][2, -1]
            if span > latest or (span > end and is_settled):
                break
            shares = later[:, :-1].reshape(len(later), -1, order).sum(axis=2)
            self.occupancy = np.maximum(self.occupancy, shares.max(axis=0))
            rough = np.abs(change[:-1, -1].reshape(-1, order) @ highest)
            self.roughness = np.maximum(self.roughness, rough / (floor + abs(later[0, -1])))
            rows = np.vstack([rows, later])[:: 1 if len(rows) < _TIMES_PER_DOUBLING else 2]
            change = 2 * change + change @ change
            # Probability is conserved; a rounding error in that would double at each squaring.
            change[own, own] -= change[:-1, :-1].sum(axis=1)
        self.times, self.means, self.intensities = np.hstack(found)

    def spline(self, every: int = 1) -> "scipy.interpolate.CubicHermiteSpline":
        """M against the share of the last time, through every so many of the times."""
        some, last = slice((self.times.size - 1) % every, None, every), self.times[-1]
        slopes = self.intensities[some] * last
        return scipy.interpolate.CubicHermiteSpline(
            self.times[some] / last, self.means[some], slopes
        )


class KijimaTwoCounts(FailureCounts):
    def __init__(self, life: BaseDistribution, floor: float, kept: float) -> None:
        super().__init__(life, floor)
        self._kept = kept
        end, is_reached = self._last_age()
        # The virtual age is at most the time, so until then an end that is reached does no harm.
        latest = end / 2 if is_reached else end * 2**_MOST_LATE_DOUBLINGS
        corners = np.outer(life.breakpoints(), [1 / kept, 1 / kept / kept]).ravel()
        ages = mesh.distinct(np.append(mesh.life_edges(life, self.negligible), corners))
        edges = np.append(0.0, mesh.filled(np.append(ages[ages < end * (1 - 1e-9)], end), 3.0))
        if edges.size > 2 * _MOST_CELLS:
            message = "The lifetime has too many scales for kijima_2's lattice; use simulation."
            raise UnsupportedError(message, ("model", "lifetime"))
        for _ in range(_MOST_ROUNDS):
            fine, check = (
                _Evolution(_generator(life, kept, edges, order), order, end, latest, floor)
                for order in (_ORDER, _CHECK_ORDER)
            )
            times, last = fine.times, check.times[-1]
            gaps = np.abs(
                fine.means
                - check.spline(2)(np.minimum(times / last, 1))
                - check.intensities[-1] * np.maximum(times - last, 0)
            )
            gaps = np.fmin(2 * gaps, most_later_failures(life.cdf(times)))
            room = _MOST_CELLS - edges.size
            if room <= 0 or (gaps <= 10 * TOLERANCE * (floor + fine.means)).all():
                break
            need = fine.roughness * fine.occupancy
            pieces = np.clip(np.ceil((30 * need / need.max()) ** (1 / _CHECK_ORDER)), 1, 3)
            ranked = np.argsort(-need)
            pieces[ranked[(pieces[ranked] - 1).cumsum() > room]] = 1
            edges = np.append(0.0, mesh.distinct(mesh.divided(edges, pieces.astype(np.int64))))
        self._times, self._spline = times, fine.spline()
        # Both lattices may smooth away an oscillation that neither resolves, so errors never fall.
        self._errors = np.maximum.accumulate(gaps)
        self._rate = float(fine.intensities[-1])
        recent = fine.intensities[times >= times[-1] / (16 if is_reached else 2)]
        self._rate_error = 2 * float(np.ptp(recent) + abs(check.intensities[-1] - self._rate))

    def _last_age(self) -> tuple[float, bool]:
        """Where the lattice ends, and whether the virtual age may yet get there."""
        life, farthest = self.life, mesh.FARTHEST * mesh.longest_median(self.life)
        worn = life.inverse_cumulative_hazard(2.0 ** np.arange(0, 60, 0.5))
        ages = np.union1d(np.geomspace(worn[0], farthest, 200), worn[worn < farthest])
        hazards = life.cumulative_hazard(ages)
        (rising,) = (hazards - life.cumulative_hazard(self._kept * ages) < _FALLING).nonzero()
        level = hazards[min(rising[-1] + 1, ages.size - 1) if rising.size else 0] + _UNREACHED
        # Under a heavy tail, what is improbable may still be much of the time.
        (beyond,) = (hazards >= level + np.log(ages / ages[0])).nonzero()
        if not beyond.size:
            return farthest, True
        level += math.log(ages[beyond[0]] / ages[0])
        end = float(life.inverse_cumulative_hazard(np.array([level]))[0])
        return min(end, life.support()[1] * (1 - 1e-9)), False

    def knots(self) -> Floats:
        return np.asarray(self._times[self.life.cdf(self._times) > self.negligible][::2])

    def long_run_rate(self) -> tuple[float, float]:
        """Under a power tail of index β a run multiplies a great age by β/(β − 1) on average.
        Unless repairs take more than that off, runs have no mean length in the long run."""
        if (tail := self.life.power_tail()) and self._kept * tail[0] >= tail[0] - 1:
            return 0.0, 0.0
        return self._rate, self._rate_error + _SETTLED * self._rate

    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        last = self._times[-1]
        shares = np.minimum(times / last, 1)
        mean = self._spline(shares) + self._rate * np.maximum(times - last, 0)
        return mean, self._spline(shares, 1) / last

    def _solution_error(self, times: Floats) -> Floats:
        errors = self._errors[self._times[:-1].searchsorted(times)]
        return np.asarray(errors + self._rate_error * np.maximum(times - self._times[-1], 0))
