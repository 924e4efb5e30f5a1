"""The renewal equation on a lattice, and the convolutions that go with it."""

import numpy as np

from solvers import progress
from solvers.numerics.arrays import Floats

# Up to this many products, summing them directly is quicker than three FFTs.
_MOST_PRODUCTS = 300_000


def renewal_masses(masses: Floats, size: int) -> Floats:
    """The solution u [size] of u = δ₀ + f ∗ u: the expected renewals at each node, with that at 0.

    f [node] holds the probabilities of one interval. As a power series u = 1/(1 − f), which
    Newton's iteration u ← u + u·(1 − (1 − f)·u) finds with twice as many terms at each step, in
    O(size·log size).
    """
    series = np.array([1 / (1 - masses[0])])
    while (known := series.size) < size:
        wanted = min(2 * known, size)
        if known * wanted <= _MOST_PRODUCTS and wanted <= masses.size:
            residual = np.convolve(series, masses[1:wanted], "valid")
            added = np.convolve(series, residual)[: wanted - known]
        else:
            residual = convolve(series, masses[:wanted], wanted)[known:]
            added = convolve(series, residual, wanted - known)
        series = np.concatenate([series, added])
    return series


def solve_renewal_rows(first: Floats, masses: Floats) -> Floats:
    """The solution x [row, node] of x = first + masses ∗ x, by forward substitution.

    That is O(nodes²), but takes all rows at once: for many short ones, ten times as fast as
    `renewal_masses` on each.
    """
    total, stay = np.zeros(first.shape), np.maximum(1 - masses[:, 0], np.finfo(float).eps)
    for node in range(first.shape[1]):
        progress.report()
        earlier = np.einsum("rc,rc->r", total[:, :node], masses[:, node:0:-1])
        total[:, node] = (first[:, node] + earlier) / stay
    return total


def convolve(weights: Floats, rows: Floats, size: int) -> Floats:
    """The first `size` terms of weights [node] ∗ rows [..., node], by FFT if they are long."""
    from scipy import fft

    weights, rows = weights[:size], rows[..., :size]
    if not (weights.any() and rows.any()):
        return np.zeros((*rows.shape[:-1], size))
    if weights.size == 1 or rows.shape[-1] == 1:
        return padded(weights * rows, size)
    if rows.ndim == 1 and weights.size * rows.size <= _MOST_PRODUCTS:
        return padded(np.convolve(weights, rows), size)
    terms = weights.size + rows.shape[-1] - 1
    length = fft.next_fast_len(terms, real=True)
    product = fft.irfft(fft.rfft(weights, length) * fft.rfft(rows, length), length)
    return padded(np.asarray(product[..., :terms], dtype=np.float64), size)


def padded(rows: Floats, size: int) -> Floats:
    """Rows [..., node], cut or filled with zeros to `size` nodes."""
    result = np.zeros((*rows.shape[:-1], size))
    result[..., : rows.shape[-1]] = rows[..., :size]
    return result


def on_nodes(places: Floats, masses: Floats, size: int) -> Floats:
    """Masses at fractional places, each shared between the two nearest nodes so as to keep its
    mean (linear binning). What falls beyond `size` nodes is dropped."""
    below, share = np.divmod(np.clip(places, 0, size), 1)
    nodes = below.astype(np.int64)
    lower = np.bincount(nodes, masses * (1 - share), size + 2)
    return np.asarray(lower + np.bincount(nodes + 1, masses * share, size + 2), float)[:size]
