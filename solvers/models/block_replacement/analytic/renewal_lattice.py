"""The renewal function on one lattice over [0, top], refined by Richardson's extrapolation.

Each life is shared between the two nearest nodes so that its mean is kept. The lattice's renewal
function then errs by a series in the square of the step. Only the remainder is taken from it: the
first failure, and the chains of atoms that can be listed, are known exactly.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from solvers.laws.distributions import BaseDistribution
from solvers.models.block_replacement.analytic.atom_chains import AtomChains
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, lagrange, powers
from solvers.numerics.renewal import convolve, on_nodes, renewal_masses
from solvers.progress import report

FIRST_CELLS, MOST_CELLS = 2**7, 2**16
"""The cells of the coarsest of the three lattices compared; and of the finest table."""
# Quintics through six nodes, whose error is of higher order than the extrapolation's.
_STENCIL = np.arange(6)
_BASIS = lagrange((_STENCIL - 2).astype(np.float64))
_SLOPES = polynomial.polyder(_BASIS)
# A lattice is coarse for a lifetime if its first cell holds more than this probability.
_CROWDED = 0.05
# A quadrature of the first cell, graded towards 0.
_FIRST_CELL = Panels(np.append(0.0, 4.0 ** np.arange(-16, 1)), 5)


class LatticeRemainder:
    """The remainder at `nodes`, with its `errors`."""

    def __init__(
        self,
        life: BaseDistribution,
        chains: AtomChains | None,
        top: float,
        cells: int,
        is_accurate: Callable[["LatticeRemainder"], bool],
    ) -> None:
        self._life, self._chains, self.top = life, chains, top
        self._is_crowded = life.cdf(np.array([top / cells]))[0] > _CROWDED
        self._finest = 4 * cells
        self._areas = life.limited_mean(top / self._finest * np.arange(self._finest + 5.0))
        coarse, fine = self._solve(cells), self._solve(2 * cells)
        self.values = fine[::2] + (fine[::2] - coarse) / 3
        while True:
            cells *= 2
            coarse, fine = fine, self._solve(2 * cells)
            self.nodes: Floats = np.arange(cells + 1, dtype=np.float64) * (top / cells)
            previous = self.at(self.nodes)[0]
            self.values = fine[::2] + (fine[::2] - coarse) / 3
            # A change can vanish at one node by luck, but hardly at its neighbours too. Twice
            # the change covers any convergence of order 0.6 or more.
            change = np.concatenate([[0, 0], np.abs(self.values - previous), [0, 0]])
            self.errors = 2 * np.maximum.reduce([change[k : k + cells + 1] for k in range(5)])
            if is_accurate(self) or cells >= MOST_CELLS:
                return

    @property
    def cells(self) -> int:
        return self.values.size - 1

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The remainder and its slope."""
        places = times * (self.cells / self.top)
        first = np.minimum(np.maximum(places.astype(np.int64) - 2, 0), self.cells - 5)
        near = self.values[first[:, None] + _STENCIL]
        terms = powers(places - first - 2, _STENCIL.size)
        slopes = np.einsum("tk,tk->t", terms[:, :-1] @ _SLOPES, near) * (self.cells / self.top)
        return np.einsum("tk,tk->t", terms @ _BASIS, near), slopes

    def _solve(self, cells: int) -> Floats:
        """The remainder at the nodes of one lattice, by the trapezoid rule on its masses."""
        report()
        step, size = self.top / cells, cells + 1
        # With s the mean survival in each cell, the masses f have 1 − f(z) = (1 − z)·s(z). Solving
        # in s loses no digits when nearly all of a life lies in the first cell.
        if cells <= self._finest:
            areas = self._areas[:: self._finest // cells][: size + 1]
        else:
            areas = self._life.limited_mean(step * np.arange(size + 1.0))
        survival = (areas[1:] - areas[:-1]) / step
        masses = np.append(1.0, survival[:-1]) - survival
        if self._is_crowded:
            # Take out the variance that sharing adds to those lives; else the error is O(step).
            mean_area = _FIRST_CELL.weights @ self._life.limited_mean(step * _FIRST_CELL.nodes)
            survival[:2] += (mean_area - areas[1] / 2) / step * np.array([1, -1])
        ratios = survival / -survival[0]
        ratios[0] = 0
        renewals = renewal_masses(ratios, size).cumsum() / survival[0]
        remainder = self._remainder(masses, renewals, step)
        totals: Floats = remainder.cumsum() - remainder / 2
        totals[0] = 0
        return totals

    def _remainder(self, masses: Floats, renewals: Floats, step: float) -> Floats:
        """The masses of every renewal that is neither the first nor listed."""
        size, successors = masses.size, np.append(renewals[0] - 1, renewals[1:])
        if (chains := self._chains) is None:
            return convolve(masses, successors, size)
        first, followed, last = (
            on_nodes(atoms.values / step, atoms.weights, size)
            for atoms in (chains.first, chains.followed, chains.last)
        )
        continuous = masses - first
        unlisted = convolve(followed, continuous, size) + convolve(last, masses, size)
        return convolve(continuous, successors, size) + convolve(unlisted, renewals, size)
