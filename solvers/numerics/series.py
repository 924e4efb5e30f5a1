"""Long sums over j = 0, 1, 2, ... from a few values of j.

Within a block of j, both factors of a sum are taken as polynomials through five rows, and their
product is summed exactly. A block too short to gain from that is summed term by term.
"""

from functools import lru_cache

import numpy as np
import scipy

from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import lagrange, powers

# Near the Chebyshev–Lobatto points, where interpolation errs least, and distinct when rounded in a
# block of `SHORTEST_BLOCK` terms.
_PLACES = np.array([0, 0.1875, 0.5, 0.8125, 1])
SHORTEST_BLOCK = 6


@lru_cache(maxsize=4096)
def _block(length: int) -> tuple[Ints, Floats, Floats]:
    """A block's rows, and its weights [a's row, b's row] for the two sums of `Series`."""
    if length == 1:
        return np.array([0, 1]), np.array([[-1.0, 1.0]]), np.array([[0.0, 1.0]])
    offsets = np.round(_PLACES * length)
    basis = lagrange(offsets / length)
    # Golub–Welsch: the Gauss rule of the discrete uniform law, from the eigenvectors of the Jacobi
    # matrix of the Gram polynomials. Five points sum a product of two quartics exactly.
    k = np.arange(1.0, _PLACES.size)
    off_diagonal = np.sqrt(k**2 * (length**2 - k**2) / (16 * k**2 - 4))
    roots, vectors = np.linalg.eigh(np.diag(off_diagonal, -1))
    j, weights = roots + (length - 1) / 2, length * vectors[0] ** 2
    here = powers(j / length, _PLACES.size) @ basis
    after = powers((j + 1) / length, _PLACES.size) @ basis
    step = here.T * weights @ (after - here)
    # Sums of differences must telescope to the last bit, however long the block.
    excess = step.sum(axis=0) - np.array([-1, 0, 0, 0, 1])
    return offsets.astype(np.int64), step - excess / _PLACES.size, here.T * weights @ after


class Series:
    """The sums of a[j] * (b[j + 1] - b[j]) and of a[j] * b[j + 1], up to any block edge.

    With a and b tabulated at `rows`, the terms are `a[terms] * steps(b)` and
    `a[terms] * successors(b)`, and the first `ends[i]` of them cover j < `edges[i]`.
    """

    def __init__(self, edges: Ints) -> None:
        short = np.flatnonzero((np.diff(edges) > 1) & (np.diff(edges) < SHORTEST_BLOCK))
        filled = [np.arange(edges[i], edges[i + 1]) for i in short]
        self.edges: Ints = np.unique(np.concatenate([edges, *filled]))
        self.is_complete = bool(self.edges[-1] == self.edges.size - 1)
        self.rows: Ints = self.edges
        self.ends: Ints = self.edges
        self.terms: Ints = self.edges[:-1]
        if not self.is_complete:
            self._join_blocks()

    def _join_blocks(self) -> None:
        blocks = [_block(length) for length in np.diff(self.edges).tolist()]
        rows = [start + block[0][:-1] for start, block in zip(self.edges, blocks, strict=False)]
        self.rows = np.concatenate([*rows, self.edges[-1:]])
        heights = np.array([len(block[1]) for block in blocks])
        self.ends = np.append(0, np.cumsum(heights))
        first_row = np.searchsorted(self.rows, self.edges[:-1]).repeat(heights)
        self.terms = first_row + np.arange(self.ends[-1]) - self.ends[:-1].repeat(heights)
        widths = np.maximum(heights, 2).repeat(heights)
        starts = np.append(0, np.cumsum(widths))
        columns = (first_row - starts[:-1]).repeat(widths) + np.arange(starts[-1])
        shape = (self.terms.size, self.rows.size)
        self._steps, self._successors = (
            scipy.sparse.csr_array(
                (np.concatenate([w.ravel() for w in weights]), columns, starts), shape=shape
            )
            for weights in ([block[1] for block in blocks], [block[2] for block in blocks])
        )

    def steps(self, table: Floats) -> Floats:
        """From b [row, ...], the factors [term, ...] that stand for b[j + 1] − b[j]."""
        return table[1:] - table[:-1] if self.is_complete else np.asarray(self._steps @ table)

    def successors(self, table: Floats) -> Floats:
        """From b [row, ...], the factors [term, ...] that stand for b[j + 1]."""
        return table[1:] if self.is_complete else np.asarray(self._successors @ table)


def halve(edges: Ints) -> Ints:
    """Cut every block in two."""
    return np.union1d(edges, (edges[:-1] + edges[1:]) // 2)
