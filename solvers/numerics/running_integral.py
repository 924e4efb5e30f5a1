"""An integral as a function of its upper limit."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import gauss

Integrand = Callable[[Floats], Floats]
"""From points of any shape to values of that shape, after any leading axes of its own."""
PanelRule = Callable[[Floats, Floats], Floats]
"""From starts [panel] and ends [panel] to the integrals over them, [..., panel]."""


def gauss_integrals(integrand: Integrand, starts: Floats, ends: Floats, order: int) -> Floats:
    """The integral over each panel, [..., panel], by the Gauss–Legendre rule of `order` points."""
    nodes, weights = gauss(order)
    widths = ends - starts
    return np.asarray(integrand(starts[:, None] + widths[:, None] * nodes) @ weights * widths)


class RunningIntegral:
    """I(x) = initial + ∫ f from edges[0] to x, which stops growing at the last edge.

    I is tabulated at the edges, and the rule is applied afresh from the last edge below x. Unlike
    interpolation in the table, that is as accurate between the edges as on them.
    """

    def __init__(self, rule: PanelRule, edges: Floats, initial: Floats | float = 0.0) -> None:
        self._rule = rule
        self.edges = edges
        self.by_panel = rule(edges[:-1], edges[1:])
        """The integral over each panel, [..., panel]."""
        table = np.empty((*self.by_panel.shape[:-1], edges.size))
        table[..., 0], table[..., 1:] = initial, self.by_panel
        self.at_edges: Floats = np.cumsum(table, axis=-1, out=table)
        """I at each edge, [..., edge]."""

    @classmethod
    def by_gauss(cls, integrand: Integrand, edges: Floats, order: int) -> Self:
        """The integral of a function that is smooth between the edges."""
        return cls(partial(gauss_integrals, integrand, order=order), edges)

    def up_to(self, x: Floats) -> Floats:
        """I at each x [point], none of which is below the first edge: [..., point]."""
        ends = np.minimum(x, self.edges[-1])
        panel = self.edges.searchsorted(ends, side="right") - 1
        starts, totals = self.edges[panel], self.at_edges[..., panel]
        inside = ends > starts
        if inside.any():
            totals[..., inside] += self._rule(starts[inside], ends[inside])
        return totals
