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
    """What has happened by age t to units that leave service at shock N or at the damage x(t)."""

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
        levels = np.minimum(grid.Z, process.initial_strength)
        ages = np.concatenate([mesh.ages, nodes[-1:], nodes])
        # A constant strength is one level, however many the ages.
        strengths = process.strength(ages if process.settled_age else ages[:1])
        below = process.damage.below(
            series.rows, np.concatenate([levels, strengths]), refinement_level
        )
        self._below_level = below[:, : levels.size].T
        """[Z, row]"""
        below = below[:, levels.size :].repeat(ages.size // strengths.size, axis=1)
        self._below_strength_at_columns = below[:, : shocks.ages.size]
        self._below_strength_at_nodes = below[:, shocks.ages.size :]

        self._age_columns = mesh.ages.searchsorted(grid.T)
        self._meeting_columns = mesh.ages.searchsorted(process.age_at(levels))
        self._join_columns = np.minimum(self._age_columns, self._meeting_columns[:, None])
        """[Z, T]: the column of s = min(T, the age at which K meets Z)."""
        self._overshoot = self._tabulate_overshoot(levels, refinement_level)

        places = np.searchsorted(series.edges, grid.N)
        self._is_reached = places < series.edges.size
        """[N]: whether any unit gets so far."""
        self._count_rows = np.searchsorted(series.rows, np.minimum(grid.N, series.rows[-1]))
        ends = np.append(series.ends, shocks.terms.size)[places]
        self._before_count = (np.arange(shocks.terms.size)[:, None] < ends).astype(np.float64)
        """[term, N]: 1 where j < N, so that a matrix product makes every partial sum."""

    @remember()
    def cycles(self, discount_rate: float) -> DamageCycles:
        """Every policy's cycle; lengths and probabilities are discounted at the given rate."""
        shocks = self._shocks
        sojourns, arrivals = shocks.weights(discount_rate)
        probabilities = shocks.count_probabilities(discount_rate)
        terms, rows, before = shocks.terms, self._count_rows, self._before_count
        last_arrivals = arrivals[rows] * self._is_reached[:, None]

        joins, below = self._join_columns, self._below_level[:, None]
        below_terms = below.take(terms, axis=2)
        under_level = _LevelIntegrals(
            (shocks.cumulative(sojourns).T[joins] * below_terms) @ before,
            (probabilities.T[joins] * below_terms) @ before,
            shocks.cumulative(last_arrivals).T[joins] * below.take(rows, axis=2),
        )
        at_nodes, at_columns = self._below_strength_at_nodes, self._below_strength_at_columns
        under_strength = _LevelIntegrals(
            shocks.cumulative(sojourns * at_nodes[terms]).T @ before,
            (probabilities * at_columns[terms]).T @ before,
            shocks.cumulative(last_arrivals * at_nodes[rows]).T,
        )
        overshot = self._overshoot_failures(arrivals)
        return self._join(under_level, overshot, under_strength, discount_rate)

    def _join(
        self,
        under_level: _LevelIntegrals,
        overshot: Floats,
        under_strength: _LevelIntegrals,
        discount_rate: float,
    ) -> DamageCycles:
        """Join each policy's two stretches of age at s = min(T, the age at which K meets Z).

        `under_level` (L, S, C for its fields) and `overshot` (O) are [Z, T, N], and hold up to s.
        `under_strength` (L', S', C') is [column, N], and holds from s to T:

            length    = L(s) + L'(T) - L'(s)
            at_shock  = C(s) + C'(T) - C'(s)
            at_age    = S(T) if s = T, or else S'(T); 0 if T is never
            at_damage = 1 - S(s) - C(s) - δ L(s) - O(s)
            failure   = O(s) + S(s) - S'(T) - (C'(T) - C'(s)) - δ (L'(T) - L'(s))

        The last two follow from integration by parts: over any stretch, the discounted endings sum
        to the fall in discounted survival less δ times the service. What is left of them is an
        ending at Z before s, and a failure after.
        """
        ages, joins = self._age_columns, self._join_columns
        service, survival, at_shock = under_level
        later_service = under_strength.service[ages] - under_strength.service[joins]
        later_at_shock = under_strength.at_shock[ages] - under_strength.at_shock[joins]
        at_age = np.where((joins == ages)[:, :, None], survival, under_strength.survival[ages])
        at_damage = 1 - survival - at_shock - overshot
        failure = survival - at_age - later_at_shock
        if discount_rate:
            at_damage -= discount_rate * service
            failure -= discount_rate * later_service
        failure += overshot
        at_damage[self._meeting_columns == 0] = 0
        at_age[:, ages == self._shocks.ages.size - 1] = 0
        tables = (service + later_service, at_age, at_shock + later_at_shock, at_damage, failure)
        return DamageCycles(*(np.maximum(each, 0, out=each).transpose(1, 2, 0) for each in tables))

    def _nodes_before(self, columns: Ints) -> Ints:
        shocks = self._shocks
        return np.minimum(columns * shocks.panels.order, shocks.nodes.size)

    def _tabulate_overshoot(self, levels: Floats, refinement_level: int) -> Floats:
        """H_j(Z, K) as [level, term, node], for the levels below the first strength and the nodes
        before the last join. If the strength is the same at all those nodes, one stands for all."""
        series, levels = self._shocks.series, levels[self._meeting_columns > 0]
        nodes = self._shocks.nodes[: self._nodes_before(self._join_columns[0, -1])]
        if levels.size == 0 or nodes.size == 0:
            return np.empty((0, series.terms.size, 1))
        strengths = np.maximum(self._process.strength(nodes), levels[0])
        is_new = np.concatenate([[True], strengths[1:] != strengths[:-1]])
        table = self._process.damage.overshoot(
            series.rows, levels, strengths[is_new], refinement_level
        ).take(series.terms, axis=1)
        return table.take(is_new.cumsum() - 1, axis=2) if 1 < table.shape[2] < nodes.size else table

    def _overshoot_failures(self, arrivals: Floats) -> Floats:
        """[Z, T, N]: the probability of having failed by s at a shock from below Z,

        O(s) = sum over j < N of the integral up to s of exp(-δu) H_j(Z, K(u)) dA_{j+1}(u).
        """
        overshoot, series = self._overshoot, self._shocks.series
        before_count = self._before_count[: series.terms.size]
        table = np.zeros((*self._join_columns.shape, before_count.shape[1]))
        if not (levels := len(overshoot)):
            return table
        joins = self._join_columns[:levels]
        # The columns that are read, and the place of each join among them.
        (columns,) = np.bincount(joins.ravel()).nonzero()
        places, stops = columns.searchsorted(joins), self._nodes_before(columns)
        before_age = (np.arange(stops[-1]) < stops[:, None]).astype(np.float64)
        next_arrivals = series.successors(arrivals)[:, : stops[-1]]
        if overshoot.shape[2] == 1:
            terms = (before_age @ next_arrivals.T)[places] * overshoot.transpose(0, 2, 1)
            table[:levels] = terms @ before_count
            return table
        failures = (overshoot * next_arrivals).transpose(0, 2, 1)
        own = np.arange(levels)[:, None], places
        if before_count.shape[1] < columns.size:  # the cheaper order of the two products
            table[:levels] = (before_age @ (failures @ before_count))[own]
        else:
            table[:levels] = (before_age @ failures)[own] @ before_count
        return table
