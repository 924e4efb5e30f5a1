"""The cycles of a whole grid of policies, from one set of tables.

Until the age at which strength meets Z, a unit leaves service when damage reaches Z, and that is a
failure only if the shock overshoots to the strength. After that age Z plays no part. So each
quantity is one running sum with Z as the level, continued by another with the strength.
"""

from typing import NamedTuple

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import DamageGrid, Mesh
from solvers.models.cumulative_damage.analytic.occupancy import Occupancy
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


class Tables:
    """The laws on a mesh. Columns are the mesh's ages and then infinity; rows are shock counts."""

    def __init__(
        self, wear: DamageProcess, mesh: Mesh, grid: DamageGrid, refinement_level: int
    ) -> None:
        self._wear = wear
        self._shocks = shocks = Occupancy(wear, mesh, refinement_level)
        series, ages, nodes = mesh.series, shocks.ages, shocks.nodes
        holding = wear.holding(
            series.rows, np.concatenate([mesh.ages, nodes[-1:], nodes]), refinement_level
        )
        self._holding, self._holding_inside = holding[:, : ages.size], holding[:, ages.size :]

        levels = np.minimum(grid.Z, wear.initial)
        self._under = wear.damage.below(series.rows, levels, refinement_level).T
        self._age_columns = np.searchsorted(mesh.ages, grid.T)
        self._meeting_columns = np.searchsorted(mesh.ages, wear.age_at(levels))
        self._overshoot = self._tabulate_overshoot(
            levels[self._meeting_columns > 0], refinement_level
        )

        places = np.searchsorted(series.edges, grid.N)
        self._counted = places < series.edges.size
        self._count_rows = np.searchsorted(series.rows, np.minimum(grid.N, series.rows[-1]))
        ends = np.append(series.ends, self._shocks.terms.size)[places]
        self._before_count = (np.arange(self._shocks.terms.size) < ends[:, None]).astype(np.float64)

    @remember()
    def cycles(self, discount_rate: float) -> DamageCycles:
        """Every policy's cycle; lengths and probabilities are discounted at the given rate."""
        staying, arriving = self._shocks.weights(discount_rate)
        present = self._shocks.present(discount_rate)
        terms, rows, select = self._shocks.terms, self._count_rows, self._before_count

        # [Z, N, column] with Z as the level, and [N, column] with the strength.
        columns = np.append(self._age_columns, self._meeting_columns)
        under = select * self._under[:, None, terms]
        counted = arriving[rows] * self._counted[:, None]
        early = (
            under @ self._shocks.running(staying)[:, columns],
            under @ present[:, columns],
            self._under[:, rows, None] * self._shocks.running(counted)[:, columns],
            self._overshoots(arriving, columns),
        )
        late = (
            select @ self._shocks.running(staying * self._holding_inside[terms])[:, columns],
            select @ (present * self._holding[terms])[:, columns],
            self._shocks.running(counted * self._holding_inside[rows])[:, columns],
        )
        return self._join(early, late, discount_rate)

    def _join(
        self, early: tuple[Floats, ...], late: tuple[Floats, ...], rate: float
    ) -> DamageCycles:
        ages = self._age_columns.size
        levels = np.arange(self._meeting_columns.size)
        is_early = self._age_columns <= self._meeting_columns[:, None, None]
        length, alive, counted, overshot = (
            np.where(is_early, table[:, :, :ages], table[levels, :, ages + levels][:, :, None])
            for table in early
        )
        more_length, more_counted = (
            np.where(is_early, 0, table[:, :ages] - table[:, ages:].T[:, :, None])
            for table in (late[0], late[2])
        )
        still_alive = np.where(is_early, alive, late[1][:, :ages])
        at_damage = (1 - alive - counted - rate * length - overshot) * (self._meeting_columns > 0)[
            :, None, None
        ]
        failure = overshot + (alive - still_alive - more_counted - rate * more_length)
        at_age = still_alive * (self._age_columns < self._shocks.ages.size - 1)
        tables = (length + more_length, at_age, counted + more_counted, at_damage, failure)
        return DamageCycles(*(np.maximum(table, 0).T for table in tables))

    def _tabulate_overshoot(self, levels: Floats, refinement_level: int) -> Floats:
        """[level, row, node], for the levels that start below the strength."""
        rows = self._shocks.series.rows
        if levels.size == 0:
            return np.zeros((0, rows.size, 1))
        strengths = np.maximum(self._wear.strength(self._shocks.nodes), levels[0])
        distinct, self._strength_columns = np.unique(strengths, return_inverse=True)
        return self._wear.damage.overshoot(rows, levels, distinct, refinement_level)

    def _overshoots(self, arriving: Floats, columns: Ints) -> Floats:
        """[Z, N, column]: the probability of having failed at a shock from below Z."""
        terms = self._shocks.series.terms
        select = self._before_count[:, : terms.size]
        table = np.zeros((len(self._under), len(select), columns.size))
        arrivals = self._shocks.series.successors(arriving)
        reached = np.where(
            columns < self._shocks.ages.size - 1,
            columns * self._shocks.panels.order,
            self._shocks.nodes.size,
        )
        # Only ages up to each level's meeting with the strength are ever read.
        last = int(reached[self._age_columns.size :].max())
        before = (np.arange(last)[:, None] < reached).astype(np.float64)
        arrivals = arrivals[:, :last]
        if self._overshoot.shape[2] == 1:
            levels = len(self._overshoot)
            table[:levels] = (select * self._overshoot[:, None, terms, 0]) @ (arrivals @ before)
            return table
        hits = self._overshoot[:, terms].take(self._strength_columns[:last], axis=2)
        hits *= arrivals
        table[: len(hits)] = (
            select @ hits @ before if len(select) < columns.size else select @ (hits @ before)
        )
        return table
