"""Running totals of a cycle against the age limit."""

import weakref
from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from solvers.models.shock_cost.analytic.integrands import SPAN, CostIntegrands
from solvers.models.shock_cost.analytic.tail import Tail, extrapolate
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, gauss
from solvers.numerics.running_integral import RunningIntegral
from solvers.numerics.tolerances import GAP

# A bound on memory: the panels that are integrated at once.
_BATCH = 8000


class CycleTotals(NamedTuple):
    """Means for one cycle, all discounted."""

    length: Floats
    operating_cost: Floats
    """The cost of repairs and running."""
    failure: Floats
    """The number of failures, which is 0 or 1."""


class PanelIntegrals:
    """A Gauss–Legendre rule on each of some intervals, whose starts and ends have any one shape.

    `points` [..., order + 2] holds the start, the nodes and the end; weights are [..., order].
    """

    def __init__(self, starts: Floats, ends: Floats, order: int) -> None:
        nodes, weights = gauss(order)
        widths = (ends - starts)[..., None]
        self._panel = Panels(np.array([0.0, 1.0]), order)
        self._weights = widths * weights
        self.points = starts[..., None] + widths * np.concatenate([[0], nodes, [1]])
        self.points[..., -1] = ends
        # What happens in a panel that only holds a jump happens at its end.
        narrow = widths <= 2 * GAP * ends[..., None]
        self.nodes: Floats = np.where(narrow, ends[..., None], self.points[..., 1:-1])

    def measure(self, density: Floats) -> Floats:
        """Weights at the nodes for integrating against a density that is given at the points."""
        return self._weights * density[..., 1:-1]

    def rise(self, total: Floats) -> Floats:
        """Weights for the Stieltjes integral against a function that is given at the points."""
        rows = total.reshape(-1, total.shape[-1])
        return self._panel.stieltjes(rows[:, [0, -1]], rows[:, 1:-1]).reshape(self.nodes.shape)


class CycleIntegrals(ABC):
    """A cycle's totals as running integrals over the age limit, on the unit's mesh."""

    def __init__(self, integrands: CostIntegrands) -> None:
        self.integrands = integrands

    @abstractmethod
    def at_zero(self) -> Floats:
        """The totals for T = 0."""

    @abstractmethod
    def increments(self, panels: PanelIntegrals) -> CycleTotals:
        """What each node adds to each total: [panel, node]."""

    def totals(self, ages: Floats) -> Floats:
        """The table [field of CycleTotals, age]; ages may be infinite."""
        found = self._running.up_to(ages)
        never = ages > self.integrands.mesh[-1] if self.integrands.horizon[1] else np.isinf(ages)
        if never.any():
            found[:, never] = self.without_limit()[:, None]
        return found

    def without_limit(self) -> Floats:
        """The totals with no age limit."""
        return np.asarray(self._running.at_edges[:, -1] + self.tail.rest)

    @cached_property
    def tail(self) -> Tail:
        horizon, is_complete = self.integrands.horizon
        if is_complete:
            return Tail(np.zeros(3), 0.0, 0.0)
        starts = np.searchsorted(self.integrands.mesh, horizon / SPAN ** np.arange(4, 0, -1))
        by_span = np.add.reduceat(self._running.by_panel, starts, axis=1)
        return extrapolate(by_span, self._running.at_edges[:, -1])

    @cached_property
    def _running(self) -> RunningIntegral:
        # Through a proxy, so that no reference cycle keeps the tables in memory after a solve.
        rule = partial(CycleIntegrals._integrate, weakref.proxy(self))
        return RunningIntegral(rule, self.integrands.mesh, self.at_zero())

    def _integrate(self, starts: Floats, ends: Floats) -> Floats:
        order, parts = self.integrands.order, []
        for first in range(0, starts.size, _BATCH):
            self.integrands.expectations.effort.spend(order * starts[first : first + _BATCH].size)
            panels = PanelIntegrals(
                starts[first : first + _BATCH], ends[first : first + _BATCH], order
            )
            parts.append(np.sum(self.increments(panels), axis=-1))
        return np.hstack(parts)


class AgeIntegrals(CycleIntegrals):
    """The unit is replaced on reaching the age limit.

    With the lifetime's survival S, the chance A(t) of surviving the shocks so far, and the mean
    cost R(t) of the repairs so far, over t from 0 to T:

        length         = ∫e^(−δt)·S·A dt
        operating_cost = ∫e^(−δt)·S·(E[running cost rate; alive] dt + dR)
        failure        = −∫e^(−δt) d(S·A)
    """

    def at_zero(self) -> Floats:
        return np.array([0, 0, 1 - self.integrands.lifetime_survival(np.zeros(1))[0]])

    def increments(self, panels: PanelIntegrals) -> CycleTotals:
        integrands, costs, ages = self.integrands, self.integrands.costs, panels.nodes
        now, so_far = integrands.expectations.at(panels.points)
        weight = integrands.weight(ages)
        operating_cost = (
            costs.running_by_age(ages) * panels.measure(now.running)
            + costs.increase_by_age(ages) * panels.measure(now.shocks)
            + panels.rise(so_far.repair)
        )
        failing = -panels.rise(integrands.lifetime_survival(panels.points) * now.alive)
        length = weight * panels.measure(now.alive)
        # A count of shocks that has overflowed leaves NaN, and costs without bound.
        operating_cost = np.where(
            weight > 0, weight * np.where(np.isfinite(operating_cost), operating_cost, np.inf), 0
        )
        return CycleTotals(length, operating_cost, integrands.discount(ages) * failing)
