"""The cycles of a whole grid of policies, from one set of tables.

Until the age at which strength meets Z, a unit leaves service when damage reaches Z, and that is a
failure only if the shock overshoots to the strength. After that age Z plays no part. So each
quantity is one cumulative integral with Z as the level, continued by another with the strength.
"""

from typing import NamedTuple

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import DamageGrid, Mesh
from solvers.models.cumulative_damage.analytic.occupancy import ShockOccupancy
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.memo import remember


class DamageCycles(NamedTuple):
    """Mean lengths and the probabilities of the endings, each indexed [T, N, Z]."""

    length: Floats
    at_age: Floats
    at_shock: Floats
    at_damage: Floats
    failure: Floats


class _LevelIntegrals(NamedTuple):
    """What has happened by age t to units that leave service at shock N or at the damage x(t).

    The last axis holds the ages t that are read: each T, and then each Z's meeting with strength.
    """

    service: Floats
    """The integral up to t of `survival`."""
    survival: Floats
    """exp(-δt) * sum over j < N of P_j(t) G_j(x(t))."""
    at_shock: Floats
    """The integral up to t of exp(-δu) G_N(x(u)) dA_N(u)."""


class DamageTables:
    """The laws on a mesh that has an edge at each T, and at each age where strength meets a Z."""

    def __init__(
        self, process: DamageProcess, mesh: Mesh, grid: DamageGrid, refinement_level: int
    ) -> None:
        self._process = process
        self._shocks = shocks = ShockOccupancy(process, mesh, refinement_level)
        series, nodes = mesh.series, shocks.nodes
        below = process.prob_below_strength(
            series.rows, np.concatenate([mesh.ages, nodes[-1:], nodes]), refinement_level
        )
        self._below_strength_at_columns = below[:, : shocks.ages.size]
        self._below_strength_at_nodes = below[:, shocks.ages.size :]

        levels = np.minimum(grid.Z, process.initial_strength)
        self._below_level = process.damage.below(series.rows, levels, refinement_level).T
        self._age_columns = np.searchsorted(mesh.ages, grid.T)
        self._meeting_columns = np.searchsorted(mesh.ages, process.age_at(levels))
        self._overshoot, self._strength_of_node = self._tabulate_overshoot(
            levels[self._meeting_columns > 0], refinement_level
        )

        places = np.searchsorted(series.edges, grid.N)
        self._is_reached = places < series.edges.size
        """[N]: whether any unit gets so far."""
        self._count_rows = np.searchsorted(series.rows, np.minimum(grid.N, series.rows[-1]))
        ends = np.append(series.ends, shocks.terms.size)[places]
        self._before_count = (np.arange(shocks.terms.size) < ends[:, None]).astype(np.float64)
        """[N, term]: 1 where j < N, so that a matrix product makes every partial sum."""

    @remember()
    def cycles(self, discount_rate: float) -> DamageCycles:
        """Every policy's cycle; lengths and probabilities are discounted at the given rate."""
        shocks = self._shocks
        sojourns, arrivals = shocks.weights(discount_rate)
        probabilities = shocks.count_probabilities(discount_rate)
        terms, rows, before = shocks.terms, self._count_rows, self._before_count
        columns = np.append(self._age_columns, self._meeting_columns)
        last_arrivals = arrivals[rows] * self._is_reached[:, None]

        below = before * self._below_level[:, None, terms]
        under_level = _LevelIntegrals(
            below @ shocks.cumulative(sojourns)[:, columns],
            below @ probabilities[:, columns],
            self._below_level[:, rows, None] * shocks.cumulative(last_arrivals)[:, columns],
        )
        at_nodes, at_columns = self._below_strength_at_nodes, self._below_strength_at_columns
        under_strength = _LevelIntegrals(
            before @ shocks.cumulative(sojourns * at_nodes[terms])[:, columns],
            before @ (probabilities * at_columns[terms])[:, columns],
            shocks.cumulative(last_arrivals * at_nodes[rows])[:, columns],
        )
        overshoots = self._overshoot_failures(arrivals, columns)
        return self._join(under_level, overshoots, under_strength, discount_rate)

    def _join(
        self,
        under_level: _LevelIntegrals,
        overshoots: Floats,
        under_strength: _LevelIntegrals,
        discount_rate: float,
    ) -> DamageCycles:
        """Join each policy's two stretches of age at s = min(T, the age at which K meets Z).

        `under_level` (L, S, C for its fields) and `overshoots` (O) are [Z, N, age read], and hold
        up to s. `under_strength` (L', S', C') is [N, age read], and holds from s to T:

            length    = L(s) + L'(T) - L'(s)
            at_shock  = C(s) + C'(T) - C'(s)
            at_age    = S(T) if s = T, or else S'(T); 0 if T is never
            at_damage = 1 - S(s) - C(s) - δ L(s) - O(s)
            failure   = O(s) + S(s) - S'(T) - (C'(T) - C'(s)) - δ (L'(T) - L'(s))

        The last two follow from integration by parts: over any stretch, the discounted endings sum
        to the fall in discounted survival less δ times the service. What is left of them is an
        ending at Z before s, and a failure after. The work is on [Z, N, T]; the result is
        transposed.
        """
        age_count = self._age_columns.size
        levels = np.arange(self._meeting_columns.size)
        ends_first = self._age_columns <= self._meeting_columns[:, None, None]

        def at_join(table: Floats) -> Floats:
            at_meeting = table[levels, :, age_count + levels][:, :, None]
            return np.where(ends_first, table[:, :, :age_count], at_meeting)

        def after_join(table: Floats) -> Floats:
            at_meeting = table[:, age_count:].T[:, :, None]
            return np.where(ends_first, 0, table[:, :age_count] - at_meeting)

        service, survival, at_shock = map(at_join, under_level)
        overshot = at_join(overshoots)
        later_service = after_join(under_strength.service)
        later_at_shock = after_join(under_strength.at_shock)
        last_survival = np.where(ends_first, survival, under_strength.survival[:, :age_count])

        at_damage = 1 - survival - at_shock - discount_rate * service - overshot
        at_damage *= (self._meeting_columns > 0)[:, None, None]
        later_failure = survival - last_survival - later_at_shock - discount_rate * later_service
        at_age = last_survival * (self._age_columns < self._shocks.ages.size - 1)
        tables = (
            service + later_service,
            at_age,
            at_shock + later_at_shock,
            at_damage,
            overshot + later_failure,
        )
        return DamageCycles(*(np.maximum(table, 0).T for table in tables))

    def _tabulate_overshoot(self, levels: Floats, refinement_level: int) -> tuple[Floats, Ints]:
        """H_j(Z, K) as [level, row, distinct strength], and the strength's index at each [node]."""
        rows = self._shocks.series.rows
        if levels.size == 0:
            return np.zeros((0, rows.size, 1)), np.zeros(self._shocks.nodes.size, np.int64)
        strengths = np.maximum(self._process.strength(self._shocks.nodes), levels[0])
        distinct, of_node = np.unique(strengths, return_inverse=True)
        return self._process.damage.overshoot(rows, levels, distinct, refinement_level), of_node

    def _overshoot_failures(self, arrivals: Floats, columns: Ints) -> Floats:
        """[Z, N, age read]: the probability of having failed at a shock from below Z,

        O(t) = sum over j < N of the integral up to t of exp(-δu) H_j(Z, K(u)) dA_{j+1}(u).
        """
        shocks = self._shocks
        terms = shocks.series.terms
        before_count = self._before_count[:, : terms.size]
        table = np.zeros((len(self._below_level), len(before_count), columns.size))
        nodes_before = np.where(
            columns < shocks.ages.size - 1, columns * shocks.panels.order, shocks.nodes.size
        )
        # Only ages up to each level's meeting with the strength are ever read.
        last = int(nodes_before[self._age_columns.size :].max())
        before_age = (np.arange(last)[:, None] < nodes_before).astype(np.float64)
        next_arrivals = shocks.series.successors(arrivals)[:, :last]
        levels = len(self._overshoot)
        if self._overshoot.shape[2] == 1:
            overshoot = before_count * self._overshoot[:, None, terms, 0]
            table[:levels] = overshoot @ (next_arrivals @ before_age)
            return table
        failures = self._overshoot[:, terms].take(self._strength_of_node[:last], axis=2)
        failures *= next_arrivals
        if len(before_count) < columns.size:  # the cheaper order of the two products
            table[:levels] = before_count @ failures @ before_age
        else:
            table[:levels] = before_count @ (failures @ before_age)
        return table
