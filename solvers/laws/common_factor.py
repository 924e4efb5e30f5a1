"""Total damage when every shock to one unit has a part c in common.

Given c, the total after j shocks is j·c plus a sum of independent parts. Each table is that of
those sums, shifted, and averaged over c by the trapezoid rule in its normal score.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solvers.laws.accumulation import NEGLIGIBLE_TAIL, Accumulation, DamageRule
from solvers.laws.damage import CommonFactor
from solvers.laws.distributions import BaseDistribution
from solvers.laws.survival_table import SurvivalTable
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.effort import Effort
from solvers.numerics.memo import remember
from solvers.numerics.normal_scores import graded_trapezoid
from solvers.numerics.quadrature import Panels
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE

# Bounds on memory, in floats: of the table [count, common, point], and of the listed jumps.
_BATCH_VALUES, _MOST_JUMPS = 250_000, 1_000_000
# A batch's rule makes tables of this many rows, however few the counts, and they must stay small.
_FEWEST_ROWS = 64
_MOST_EFFORT = 1e8  # table entries: some ten seconds
_CALL_EFFORT = 1000  # the fixed cost of a call, in table entries
# The ends of unit intervals of the common part's normal score. Beyond them lies 8e-11.
_SCORE_EDGES = np.arange(-6.5, 7)
# From one node to the next, total damage moves by this many of its standard deviations.
_NODE_SPACING = 1.4
# Nodes per unit of score: enough for the normal density alone, and a bound on work.
_FEWEST_NODES, _MOST_NODES = 1.7, 12.5
# Beyond this score lie so few units that the nodes may thin out.
_RARE_SCORE = 4.0
_SCAN_SHARE = 2 / 3  # of the nodes, for a first scan


class CommonFactorAccumulation(Accumulation):
    def __init__(self, damage: CommonFactor, top: float) -> None:
        super().__init__(damage.individual, top)
        self._common = damage.common
        self._effort = Effort(_MOST_EFFORT, "A common factor over this many shocks")
        self.cases = self._common_nodes(0)[0].size

    def below(self, counts: Ints, levels: Floats, refinement_level: int) -> Floats:
        table = np.zeros((counts.size, levels.size))
        for commons, weights in self._batches(counts.size * levels.size, refinement_level):
            points = np.broadcast_to(levels, (commons.size, levels.size))
            table += weights @ self._below_given(commons, counts, points, refinement_level)
        table[table < CONVOLUTION_NOISE] = 0
        return table

    def jumps(self, counts: Ints, most: int) -> Floats:
        commons = self._common.atoms()[0]
        if not self.sums.has_atoms or commons.size == 0:
            return np.empty(0)
        listed = [(j, self.sums.atoms(j)) for j in counts.tolist()]
        # Where the atoms are too many to list, each is too light to matter.
        few = _MOST_JUMPS / (commons.size * max(counts.size, 1))
        values = [
            np.add.outer(j * commons, atoms.values).ravel()
            for j, atoms in listed
            if atoms is not None and atoms.values.size <= few
        ]
        levels = np.unique(np.concatenate([np.empty(0), *values]))
        levels = levels[(levels > 0) & (levels <= self._top)]
        return levels[:: math.ceil(levels.size / most) or 1]

    def is_spent(self, count: int) -> bool:
        return self._common_part(NEGLIGIBLE_TAIL) == 0 and super().is_spent(count)

    def _common_part(self, exceeded_by: float) -> float:
        return float(self._common.isf(np.array([exceeded_by]))[0])

    def _rules_on(
        self, panels: Panels, counts: Ints, weakest: float, refinement_level: int
    ) -> Iterator[DamageRule]:
        edges = panels.edges
        points = np.concatenate([edges, panels.nodes])
        entries = max(counts.size, _FEWEST_ROWS) * points.size
        for commons, weights in self._batches(entries, refinement_level):
            # Given c, no shock reaches a strength from below this edge, so no table is needed.
            farthest = weakest - commons - self._largest_individual
            first = edges[np.maximum(edges.searchsorted(farthest) - 1, 0), None]
            below = self._below_given(commons, counts, points * (points >= first), refinement_level)
            if self.sums.has_atoms:
                for case, common in enumerate(commons.tolist()):
                    self._effort.spend(_CALL_EFFORT)
                    rule = self._rule(panels, counts, below[:, case], common)
                    yield rule._replace(masses=weights[case] * rule.masses)
                continue
            # The only atom is the damage of 0 before any shock, so one rule holds the whole batch.
            below[counts == 0] = 0
            rows = below.reshape(-1, points.size)
            masses = panels.stieltjes(rows[:, : edges.size], rows[:, edges.size :])
            masses = masses.reshape(counts.size, commons.size, -1)
            node, cases = np.nonzero((panels.nodes >= first).T)
            places = np.append(np.zeros(commons.size), panels.nodes[node])
            yield DamageRule(
                places,
                places + np.append(commons, commons[cases]),
                np.hstack(
                    [np.outer(counts == 0, weights), masses[:, cases, node] * weights[cases]]
                ),
            )

    def _below_given(
        self, commons: Floats, counts: Ints, levels: Floats, refinement_level: int
    ) -> Floats:
        """`below` given each common part, as [count, common, level]; levels are [common, level]."""
        self._effort.spend(counts.size * (int(np.count_nonzero(levels)) + _CALL_EFFORT))
        left = levels - counts[:, None, None] * commons[:, None]
        left *= left > TIE * levels
        rows = left.reshape(counts.size, levels.size)
        return self.sums.below_each(counts, rows, refinement_level).reshape(left.shape)

    def _batches(self, entries: int, refinement_level: int) -> Iterator[tuple[Floats, Floats]]:
        """Values of the common part and their weights, where each needs so many table entries."""
        values, weights = self._common_nodes(refinement_level)
        size = _BATCH_VALUES // (entries + 1) + 1
        for start in range(0, values.size, size):
            yield values[start : start + size], weights[start : start + size]

    @remember()
    def _common_nodes(self, refinement_level: int) -> tuple[Floats, Floats]:
        """Each level halves the last one's steps. Where the individual law has a corner, two rules
        that share no nodes too often agree by chance, and so hide their error. Where it has atoms,
        every level is needed, and the last would cost too much at that rate.
        """
        growth = 1.5 if self.sums.has_atoms else 2.0
        values, weights = [], []
        for share, leaf in self._common.components():
            places, masses = leaf.atoms()
            if places.size == 0:
                densities = self._node_densities(leaf) * max(growth**refinement_level, _SCAN_SHARE)
                scores, masses = graded_trapezoid(densities, _SCORE_EDGES[-1])
                places = leaf.quantiles(scores)
            values.append(places)
            weights.append(share * masses)
        return np.concatenate(values), np.concatenate(weights)

    def _node_densities(self, common: BaseDistribution) -> Floats:
        """The nodes that each unit interval of the normal score needs.

        If the individual parts have median m and spread s, a unit meets j = 1 + top/(c + m) shocks,
        and a change of s/√j in c moves its total damage by one standard deviation. Beyond the top,
        c makes no difference.
        """
        individual, edges = self.sums.term(1), common.quantiles(_SCORE_EDGES)
        shock = (edges[:-1] + edges[1:]) / 2 + individual.ppf(np.array([0.5]))
        shocks = 1 + self._top / np.maximum(shock, TIE * self._top)
        spread = max(individual.spread(), TIE * self._top)
        deviations = np.where(edges[:-1] < self._top, np.diff(edges) * np.sqrt(shocks) / spread, 0)
        rarity = np.maximum(np.abs(_SCORE_EDGES[:-1] + 0.5) / _RARE_SCORE, 1) ** 2
        wanted = np.hypot(_FEWEST_NODES, deviations / _NODE_SPACING / rarity)
        return np.asarray(np.minimum(wanted, _MOST_NODES))

    def _tails(self, count: int, needed: Floats) -> Floats:
        if self._tail_table is not None and needed.max() <= self._top:
            return self._tail_table.at(needed)
        return super()._tails(count, needed)

    @cached_property
    def _tail_table(self) -> SurvivalTable | None:
        """The same tail may be wanted at some hundred million points."""
        reach = self._largest_damage(np.zeros(1, np.int64))
        return SurvivalTable.of(self.sums.term(1), min(reach, self._top))

    @cached_property
    def _largest_individual(self) -> float:
        return float(self.sums.term(1).isf(np.array([NEGLIGIBLE_TAIL]))[0]) * (1 + 1e-6)
