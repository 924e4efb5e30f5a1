"""Running totals of a cycle against the age limit."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.models.shock_cost.analytic.integrands import SPAN, CostIntegrands
from solvers.models.shock_cost.analytic.tail import Tail, extrapolate
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, gauss
from solvers.numerics.tolerances import GAP

_BATCH = 8000


class CycleTotals(NamedTuple):
    """Means for one cycle, all discounted."""

    length: Floats
    upkeep: Floats
    """The cost of repairs and running."""
    failure: Floats
    """The number of failures, which is 0 or 1."""


class PanelIntegrals:
    """A Gauss rule on each of some intervals. `points` holds the start, the nodes and the end."""

    def __init__(self, starts: Floats, ends: Floats, order: int) -> None:
        nodes, weights = gauss(order)
        widths = (ends - starts)[..., None]
        self._panel = Panels(np.array([0.0, 1.0]), order)
        self._weights = widths * weights
        self.points = starts[..., None] + widths * np.concatenate([[0], nodes, [1]])
        self.points[..., -1] = ends
        # What happens in a stretch that only holds a jump happens at its end.
        narrow = widths <= 2 * GAP * ends[..., None]
        self.nodes: Floats = np.where(narrow, ends[..., None], self.points[..., 1:-1])

    def measure(self, density: Floats) -> Floats:
        """Weights at the nodes for integrating against a density that is given at the points."""
        return self._weights * density[..., 1:-1]

    def rise(self, total: Floats) -> Floats:
        """Weights at the nodes for integrating against the rise of a total given at the points."""
        rows = total.reshape(-1, total.shape[-1])
        return self._panel.stieltjes(rows[:, [0, -1]], rows[:, 1:-1]).reshape(self.nodes.shape)


class CycleIntegrals(ABC):
    """Totals that are tabulated on the mesh, and integrated afresh from its nearest edge."""

    def __init__(self, unit: CostIntegrands) -> None:
        self.unit = unit

    @abstractmethod
    def opening(self) -> Floats:
        """The totals for T = 0."""

    @abstractmethod
    def gains(self, stretches: PanelIntegrals) -> CycleTotals:
        """What each node of each stretch adds to the totals."""

    def totals(self, ages: Floats) -> Floats:
        """The table [total, age]; ages may be infinite."""
        mesh = self.unit.mesh
        never = ages > mesh[-1] if self.unit.horizon[1] else np.isinf(ages)
        edge = np.searchsorted(mesh, ages, side="right") - 1
        found = self._table[:, edge]
        if (inside := ~never & (ages > mesh[edge])).any():
            found[:, inside] += self._integrate(mesh[edge[inside]], ages[inside])
        if never.any():
            found[:, never] = self.endless()[:, None]
        return found

    def endless(self) -> Floats:
        """The totals with no age limit."""
        return np.asarray(self._table[:, -1] + self.tail.rest)

    @cached_property
    def tail(self) -> Tail:
        horizon, is_over = self.unit.horizon
        if is_over:
            return Tail(np.zeros(3), 0.0, 0.0)
        starts = np.searchsorted(self.unit.mesh, horizon / SPAN ** np.arange(4, 0, -1))
        return extrapolate(np.add.reduceat(self._gains, starts, axis=1), self._table[:, -1])

    @cached_property
    def _gains(self) -> Floats:
        return self._integrate(self.unit.mesh[:-1], self.unit.mesh[1:])

    @cached_property
    def _table(self) -> Floats:
        return np.cumsum(np.column_stack([self.opening(), self._gains]), axis=1)

    def _integrate(self, starts: Floats, ends: Floats) -> Floats:
        order, parts = self.unit.order, []
        for first in range(0, starts.size, _BATCH):
            self.unit.tally.effort.spend(order * starts[first : first + _BATCH].size)
            stretches = PanelIntegrals(
                starts[first : first + _BATCH], ends[first : first + _BATCH], order
            )
            parts.append(np.sum(self.gains(stretches), axis=-1))
        return np.hstack(parts)


class AgeIntegrals(CycleIntegrals):
    """The unit is replaced on reaching the age limit."""

    def opening(self) -> Floats:
        return np.array([0, 0, 1 - self.unit.outlives(np.zeros(1))[0]])

    def gains(self, stretches: PanelIntegrals) -> CycleTotals:
        unit, costs, ages = self.unit, self.unit.costs, stretches.nodes
        now, so_far = unit.tally.at(stretches.points)
        weight = unit.weight(ages)
        upkeep = (
            costs.running_by_age(ages) * stretches.measure(now.running)
            + costs.increase_by_age(ages) * stretches.measure(now.shocks)
            + stretches.rise(so_far.repair)
        )
        failing = -stretches.rise(unit.outlives(stretches.points) * now.alive)
        length = weight * stretches.measure(now.alive)
        # A count of shocks that has overflowed leaves NaN, and costs without bound.
        upkeep = np.where(weight > 0, weight * np.where(np.isfinite(upkeep), upkeep, np.inf), 0)
        return CycleTotals(length, upkeep, unit.discount(ages) * failing)
