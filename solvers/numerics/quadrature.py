"""Gauss rules on panels, for ordinary and for Stieltjes integrals."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial

from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import GAP

# On panels whose ends differ by less than this factor, Gauss rules integrate a law to 1e-9.
_PANEL_RATIO = 1.35


@cache
def gauss(order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def lagrange(nodes: Floats) -> Floats:
    """Coefficients [power, node] of the polynomials that are 1 at one node and 0 at the rest."""
    columns = []
    for index, node in enumerate(nodes):
        others = np.delete(nodes, index)
        columns.append(polynomial.polyfromroots(others) / np.prod(node - others))
    return np.array(columns, dtype=np.float64).T


def powers(x: Floats, count: int) -> Floats:
    """The table [point, power] of x to the powers 0 .. count - 1."""
    table = np.empty((count, x.size))
    table[0] = 1
    for power in range(1, count):
        np.multiply(table[power - 1], x, out=table[power])
    return table.T


@cache
def gauss_basis(order: int) -> Floats:
    """`lagrange` at the Gauss nodes."""
    return lagrange(gauss(order)[0])


@cache
def _by_parts(order: int) -> tuple[Floats, Floats]:
    """For each node's Lagrange polynomial Lₖ: Lₖ(1) [k], and wᵢ·Lₖ′(xᵢ) [i, k]."""
    nodes, weights = gauss(order)
    basis = gauss_basis(order)
    slopes = powers(nodes, order - 1) @ polynomial.polyder(basis)
    return basis.sum(axis=0), weights[:, None] * slopes


def split(edges: Floats, pieces: Ints | int) -> Floats:
    """Cut each panel into equal pieces, except one so narrow (`GAP`) that it only holds a jump."""
    if isinstance(pieces, int) and pieces == 1:
        return edges.astype(np.float64)
    widths = edges[1:] - edges[:-1]
    counts = np.where(widths > 2 * GAP * edges[1:], pieces, 1)
    panel = np.arange(widths.size).repeat(counts)
    step = np.arange(panel.size) - (counts.cumsum() - counts)[panel]
    return np.concatenate([edges[panel] + widths[panel] * step / counts[panel], edges[-1:]])


def fill_geometrically(
    edges: Floats, wanted: Bools | bool = True, ratio: float = _PANEL_RATIO
) -> Floats:
    """Cut each wanted panel into parts with one ratio of ends, below `ratio`; not one from 0."""
    chosen = (edges[:-1] > 0) & wanted
    starts = np.log(edges[:-1][chosen])
    widths = np.log(edges[1:][chosen]) - starts
    added = (widths / np.log(ratio)).astype(np.int64)
    panel = np.repeat(np.arange(added.size), added)
    position = np.arange(panel.size) - (np.cumsum(added) - added)[panel] + 1
    return np.union1d(edges, np.exp(starts[panel] + widths[panel] * position / (added[panel] + 1)))


class Panels:
    """A composite Gauss–Legendre rule. No node is an edge, so an integrand may jump at the edges.

    `nodes` and `weights` are flat: [panel × order].
    """

    def __init__(self, edges: Floats, order: int) -> None:
        unit_nodes, unit_weights = gauss(order)
        widths = (edges[1:] - edges[:-1])[:, None]
        self.edges = edges
        self.order = order
        self.nodes: Floats = (edges[:-1, None] + widths * unit_nodes).ravel()
        self.weights: Floats = (widths * unit_weights).ravel()

    def nodes_on_jumps(self, jump_edges: Floats) -> Floats:
        """The nodes, moved to the given edge in each panel that holds only a jump."""
        narrow = np.diff(self.edges) <= 2 * GAP * self.edges[1:]
        return np.where(narrow.repeat(self.order), jump_edges.repeat(self.order), self.nodes)

    def stieltjes(self, at_edges: Floats, at_nodes: Floats) -> Floats:
        """Weights [row, node] for ∫g dF, given F at the edges [row, edge] and nodes [row, node].

        On each panel [a, b], g's interpolant is integrated by parts: node k gets
        Lₖ(b)·(F(b) − F(a)) − ∫Lₖ′·(F − F(a)) dx. That needs no density, and gives each panel
        exactly its mass, so atoms and unbounded densities do no harm.
        """
        right, slopes = _by_parts(self.order)
        left = at_edges[:, :-1, None]
        inner = (at_nodes.reshape(len(at_nodes), -1, self.order) - left).reshape(-1, self.order)
        mass = (at_edges[:, 1:, None] - left).reshape(-1, 1)
        return (mass * right - inner @ slopes).reshape(at_nodes.shape)

    def running(self, terms: Floats) -> Floats:
        """The sums [..., edge] of terms [..., node] from the first edge up to each edge."""
        panels = self.edges.size - 1
        by_panel = terms.reshape(-1, self.order) @ np.ones(self.order)
        totals = np.zeros((*terms.shape[:-1], panels + 1))
        np.cumsum(by_panel.reshape(*terms.shape[:-1], panels), axis=-1, out=totals[..., 1:])
        return totals
