"""How long a unit spends at each shock count, and when it moves on, whatever its damage."""

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import Mesh
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels

ENDLESS = 1e200
"""Stands for an infinite time, which a probability of 0 must still be able to cancel."""


class Occupancy:
    """The shock process on a mesh. Columns are the mesh's ages and then infinity."""

    def __init__(self, wear: DamageProcess, mesh: Mesh, refinement_level: int) -> None:
        self._wear = wear
        self.series = series = mesh.series
        self.panels = panels = Panels(mesh.ages, 2 if refinement_level < 0 else 4)
        self.ages = ages = np.append(mesh.ages, np.inf)
        self.nodes = nodes = np.append(panels.nodes_on_jumps(mesh.ages[1:]), mesh.ages[-1])
        """The last node stands for all the time after the mesh."""
        self.terms = np.append(series.terms, np.full(int(wear.is_endless), series.rows.size - 1))
        """The row of each term in a sum over shock counts."""
        prob_fewer_than = wear.arrivals.prob_fewer_than(
            series.rows, np.concatenate([ages, nodes[:-1]]), refinement_level
        )
        self._pending, self._pending_inside = (
            prob_fewer_than[:, : ages.size],
            prob_fewer_than[:, ages.size :],
        )
        self._arriving = -panels.stieltjes(self._pending[:, :-1], self._pending_inside)

    def present(self, discount_rate: float) -> Floats:
        """The table [term, column] of the discounted probability of that many shocks."""
        shares = self._steps(self._pending, np.ones(self.ages.size))
        return shares * np.exp(-discount_rate * self.ages) if discount_rate else shares

    def weights(self, discount_rate: float) -> tuple[Floats, Floats]:
        """At each node: the time that each term spends there, and each row's arrivals."""
        discounts = np.exp(-discount_rate * self.nodes)
        spans = self.panels.weights * discounts[:-1]
        waiting = self._pending_inside * spans
        arriving = self._arriving * discounts[:-1]
        last = self._pending[:, -2]
        renewal = self._wear.renewal
        if renewal is None:
            wait_after = self._wait_after_mesh(discount_rate) * discounts[-1]
            arrive_after = (last - self._pending[:, -1]) * discounts[-1]
        else:
            rows = self.series.rows
            wait = np.minimum(renewal.wait(rows, discount_rate), ENDLESS * rows)
            to_come = (last > 1e-9) | renewal.has_long_tail(self.nodes[-1])
            wait_after = (wait - waiting.sum(axis=1)) * to_come
            arrive_after = (1 - discount_rate * wait - arriving.sum(axis=1)) * (
                to_come & (rows > 0)
            )
        for_ever = discounts[-1] / discount_rate if discount_rate else ENDLESS * 1e9
        staying = self._steps(np.column_stack([waiting, wait_after]), np.append(spans, for_ever))
        return staying, np.column_stack([arriving, arrive_after])

    def _wait_after_mesh(self, discount_rate: float) -> Floats:
        """The time still to wait for each shock, taking its tail as a power of age."""
        age, all_failed = self._wear.last_age
        last = self._pending[:, -2]
        if all_failed:
            return np.zeros_like(last)
        earlier = self._wear.arrivals.prob_fewer_than(self.series.rows, np.array([age / 2]), 0)[
            :, 0
        ]
        power = np.log2(np.maximum(earlier, 1e-300) / np.maximum(last, 1e-300))
        span = np.where(power > 1.001, age / np.maximum(power - 1, 1e-3), ENDLESS)
        return last * np.minimum(span, 1 / discount_rate if discount_rate else ENDLESS)

    def _steps(self, table: Floats, for_ever: Floats) -> Floats:
        """From "fewer than j shocks" to "exactly j"; an endless unit adds "any more"."""
        steps = self.series.steps(table)
        return np.vstack([steps, for_ever - table[-1]]) if self._wear.is_endless else steps

    def running(self, terms: Floats) -> Floats:
        totals = self.panels.running(terms[..., :-1])
        return np.concatenate([totals, totals[..., -1:] + terms[..., -1:]], axis=-1)
