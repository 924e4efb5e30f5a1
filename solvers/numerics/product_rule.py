"""Product integration: the mean of a piecewise polynomial under many laws at once."""

from collections.abc import Callable

import numpy as np

from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, gauss, gauss_basis

# Gauss points on each piece of a panel, over which the polynomial and the law are both smooth.
_POINTS = 4


def product_weights(panels: Panels, cdf: Callable[[Floats], Floats], knots: Floats) -> Floats:
    """Weights [law, node] for ∫g dF over the panels, where g is known at their nodes.

    `cdf` takes points [law, point] to each F, which is smooth between its `knots` [law, knot].
    On a panel (a, b], with u = (x − a)/(b − a), the moments of F follow by parts:

        ∫uᵖ dF = F(b) − F(a) − ∫p·uᵖ⁻¹·(F − F(a)) du.

    The last integral is cut at the knots, so a law may have atoms, or be far narrower than a panel.
    """
    edges, laws = panels.edges, len(knots)
    count = edges.size - 1
    every = np.broadcast_to(edges, (laws, edges.size))
    cuts = np.sort(np.hstack([every, np.clip(knots, edges[0], edges[-1])]), axis=1)
    panel = np.minimum(edges.searchsorted(cuts[:, :-1], "right"), count) - 1
    nodes, weights = gauss(_POINTS)
    lengths, widths = np.diff(cuts), np.diff(edges)[panel]
    points = cuts[:, :-1, None] + lengths[..., None] * nodes
    at_edges = cdf(every)
    terms = cdf(points.reshape(laws, -1)).reshape(points.shape)
    terms = terms - np.take_along_axis(at_edges, panel, axis=1)[..., None]
    terms *= (lengths / widths)[..., None]
    places = (points - edges[panel][..., None]) / widths[..., None]
    owners = (panel + count * np.arange(laws)[:, None]).ravel()
    moments = np.tile(np.diff(at_edges).ravel(), (panels.order, 1))
    for power in range(1, panels.order):
        by_piece = terms.reshape(-1, _POINTS) @ weights
        moments[power] -= power * np.bincount(owners, by_piece, laws * count)
        terms *= places
    return np.asarray(moments.T @ gauss_basis(panels.order)).reshape(laws, -1)
