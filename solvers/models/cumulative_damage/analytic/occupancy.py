"""How long a unit spends at each shock count, and when it moves on, whatever its damage."""

import numpy as np

from solvers.core.cycle import SCAN_LEVEL
from solvers.laws.arrivals import RenewalArrivals
from solvers.models.cumulative_damage.analytic.mesh import EMPTY_SHARE, Mesh
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.memo import remember
from solvers.numerics.quadrature import Panels

INFINITE_TIME = 1e200
"""Stands for an infinite time, which a probability of 0 must still be able to cancel."""
# The time with any number of shocks. It must exceed the wait for every one that is followed.
_ALL_TIME = 1e9 * INFINITE_TIME
# A tail that falls no faster than age to this power is taken to have no mean. The margin over 1
# covers the rounding of a power that is read from two points.
_LEAST_TAIL_POWER = 1.001


class ShockOccupancy:
    """The shock process on a mesh: the weights of Gauss's rule for P_j(t) dt and for dA_j(t)."""

    def __init__(self, process: DamageProcess, mesh: Mesh, refinement_level: int) -> None:
        self._process, self._outlasts_units = process, mesh.outlasts_units
        self.series = series = mesh.series
        self.panels = panels = Panels(mesh.ages, 2 if refinement_level == SCAN_LEVEL else 4)
        self.ages = ages = np.append(mesh.ages, np.inf)
        """[column]"""
        self.nodes = nodes = np.append(panels.nodes_on_jumps(mesh.ages[1:]), mesh.ages[-1])
        """[node]. The last stands for all the time after the mesh."""
        any_more = np.full(int(process.survives_all_shocks), series.rows.size - 1)
        self.terms = np.append(series.terms, any_more)
        """[term]: the row of each term in a sum over shock counts."""
        fewer = process.arrivals.prob_fewer_than(
            series.rows, np.concatenate([ages, nodes[:-1]]), refinement_level
        )
        self._fewer_at_columns, self._fewer_at_nodes = fewer[:, : ages.size], fewer[:, ages.size :]
        self._arrivals = -panels.stieltjes(self._fewer_at_columns[:, :-1], self._fewer_at_nodes)

    def count_probabilities(self, discount_rate: float) -> Floats:
        """[term, column]: exp(-δt) * P_j(t)."""
        shares = self._exactly(self._fewer_at_columns, np.ones(self.ages.size))
        return shares * np.exp(-discount_rate * self.ages) if discount_rate else shares

    @remember()
    def weights(self, discount_rate: float) -> tuple[Floats, Floats]:
        """The sojourns [term, node] and the arrivals [row, node].

        Summed over the nodes against any f(t), they give the integrals of exp(-δt) f(t) P_j(t) dt
        and of exp(-δt) f(t) dA_j(t).
        """
        discounts = np.exp(-discount_rate * self.nodes)
        spans = self.panels.weights * discounts[:-1]
        waits = self._fewer_at_nodes * spans
        arrivals = self._arrivals * discounts[:-1]
        renewal = self._process.renewal
        if renewal is None:
            later_waits = self._power_law_tail(discount_rate) * discounts[-1]
            still_to_come = self._fewer_at_columns[:, -2] - self._fewer_at_columns[:, -1]
            later_arrivals = still_to_come * discounts[-1]
        else:
            later_waits, later_arrivals = self._renewal_tail(
                renewal, discount_rate, waits, arrivals
            )
        all_time = discounts[-1] / discount_rate if discount_rate else _ALL_TIME
        waits = np.concatenate([waits, later_waits[:, None]], axis=1)
        sojourns = self._exactly(waits, np.concatenate([spans, [all_time]]))
        return sojourns, np.concatenate([arrivals, later_arrivals[:, None]], axis=1)

    def next_arrivals(self, discount_rate: float) -> Floats:
        """[discounted, and not if that differs; row; node]: weights for the sum over j of the
        integral of f_j(t) dA_{j+1}(t), given f at the rows."""
        series, rates = self.series, dict.fromkeys([discount_rate, 0])
        terms = np.array([series.successors(self.weights(rate)[1]) for rate in rates])
        return np.asarray((np.arange(series.rows.size)[:, None] == series.terms) @ terms)

    def cumulative(self, at_nodes: Floats) -> Floats:
        """From [..., node] to the sums up to each [..., column]."""
        totals = self.panels.running(at_nodes[..., :-1])
        return np.concatenate([totals, totals[..., -1:] + at_nodes[..., -1:]], axis=-1)

    def _renewal_tail(
        self, renewal: RenewalArrivals, discount_rate: float, waits: Floats, arrivals: Floats
    ) -> tuple[Floats, Floats]:
        """[row] twice: the wait and the arrival after the mesh, as known totals less the rest.

        The whole discounted wait W_j for shock j has a closed form, and its arrival is 1 - δ W_j.
        """
        rows = self.series.rows
        whole_waits = np.minimum(renewal.wait(rows, discount_rate), INFINITE_TIME * rows)
        # Where a shock has surely come, the difference is only the quadrature's error.
        to_come = self._fewer_at_columns[:, -2] > EMPTY_SHARE
        to_come |= renewal.has_long_tail(self.nodes[-1])
        return (
            (whole_waits - waits.sum(axis=1)) * to_come,
            (1 - discount_rate * whole_waits - arrivals.sum(axis=1)) * (to_come & (rows > 0)),
        )

    def _power_law_tail(self, discount_rate: float) -> Floats:
        """[row]: the time still to wait for each shock at the mesh's last age a.

        If 1 - A_j(t) falls as t**-p, that is (1 - A_j(a)) * a / (p - 1). The power is read from
        the values at a / 2 and a.
        """
        age, fewer = self.nodes[-1], self._fewer_at_columns[:, -2]
        if self._outlasts_units or self._process.horizon.all_failed:
            return np.zeros_like(fewer)
        arrivals = self._process.arrivals
        earlier = arrivals.prob_fewer_than(self.series.rows, np.array([age / 2]), 0)[:, 0]
        power = np.log2(np.maximum(earlier, 1e-300) / np.maximum(fewer, 1e-300))
        span = age / (np.maximum(power, _LEAST_TAIL_POWER) - 1)
        span = np.where(power > _LEAST_TAIL_POWER, span, INFINITE_TIME)
        return fewer * np.minimum(span, 1 / discount_rate if discount_rate else INFINITE_TIME)

    def _exactly(self, fewer: Floats, total: Floats) -> Floats:
        """From "fewer than j shocks" [row, ...] to "exactly j" [term, ...].

        If a unit can survive all shocks, a last term holds "any more": the rest of `total`.
        """
        steps = self.series.steps(fewer)
        return np.vstack([steps, total - fewer[-1]]) if self._process.survives_all_shocks else steps
