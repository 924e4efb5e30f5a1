"""The cycles of a whole grid of policies under a random strength."""

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import DamageGrid, Mesh
from solvers.models.cumulative_damage.analytic.occupancy import ShockOccupancy
from solvers.models.cumulative_damage.analytic.random_strength.process import RandomStrengthProcess
from solvers.models.cumulative_damage.analytic.tables import DamageCycles
from solvers.numerics.memo import remember


class RandomStrengthTables:
    """The laws on a mesh that has an edge at each T."""

    def __init__(
        self, process: RandomStrengthProcess, mesh: Mesh, grid: DamageGrid, refinement_level: int
    ) -> None:
        self._shocks = shocks = ShockOccupancy(process, mesh, refinement_level)
        series = mesh.series
        self._columns = np.searchsorted(mesh.ages, grid.T)
        ages = np.append(shocks.nodes, np.minimum(grid.T, mesh.ages[-1]))
        self._working, self._crossing = process.threshold.under_levels(
            series.rows, grid.Z, process.nominal_strength(ages), refinement_level
        )
        """B and V, as [Z, row, node and then T]."""
        levels = grid.Z[process.initial_strength > grid.Z]
        self._below_level = np.empty((0, series.rows.size))
        if levels.size:
            self._below_level = process.damage.below(series.rows, levels, refinement_level).T

        places = np.searchsorted(series.edges, grid.N)
        self._is_reached = places < series.edges.size
        self._count_rows = np.searchsorted(series.rows, np.minimum(grid.N, series.rows[-1]))
        ends = np.append(series.ends, shocks.terms.size)[places]
        self._before_count = (np.arange(shocks.terms.size) < ends[:, None]).astype(np.float64)
        """[N, term]: 1 where j < N."""

    @remember()
    def cycles(self, discount_rate: float) -> DamageCycles:
        """With sums over j < N, integrals up to T, and a_j = ∫exp(-δt) dA_j(t):

            length    = Σ ∫exp(-δt) P_j(t) B_j(Z, K(t)) dt
            at_age    = Σ exp(-δT) P_j(T) B_j(Z, K(T))
            at_shock  = ∫exp(-δt) B_N(Z, K(t)) dA_N(t)
            at_damage = Σ (G_j(Z) - G_j+1(Z)) a_j+1 - Σ ∫exp(-δt) V_j(Z, K(t)) dA_j+1(t)
            failure   = 1 - δ length - the other endings

        The first sum of `at_damage` counts every passage of Z, and the second those of a unit that
        has failed by then. The first is summed by parts, so that it cancels exactly in `failure`.
        """
        shocks, series, columns = self._shocks, self._shocks.series, self._columns
        sojourns, arrivals = shocks.weights(discount_rate)
        before, rows, nodes = self._before_count, self._count_rows, shocks.nodes.size
        stops = np.where(columns < shocks.ages.size - 1, columns * shocks.panels.order, nodes)
        until = (np.arange(nodes)[:, None] < stops).astype(np.float64)
        working, at_limits = self._working[:, :, :nodes], self._working[:, :, nodes:]
        length = before @ ((sojourns * working[:, shocks.terms]) @ until)
        shares = shocks.count_probabilities(discount_rate)[:, columns]
        survival = before @ (shares * at_limits[:, shocks.terms])
        at_shock = (arrivals[rows] * working[:, rows]) @ until * self._is_reached[:, None]

        at_damage, below = np.zeros_like(length), self._below_level
        arrived = arrivals @ until
        arrived[0] = 1
        crossing = self._crossing[: len(below), series.terms, :nodes]
        terms = below[:, series.terms, None] * series.steps(arrived)
        terms -= (crossing * series.successors(arrivals)) @ until
        at_damage[: len(below)] = (
            1 + before[:, : series.terms.size] @ terms - below[:, rows, None] * arrived[rows]
        )
        failure = 1 - survival - at_shock - at_damage - discount_rate * length
        at_age = survival * (columns < shocks.ages.size - 1)
        tables = (length, at_age, at_shock, at_damage, failure)
        return DamageCycles(*(np.maximum(table, 0).T for table in tables))
