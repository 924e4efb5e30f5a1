"""Total damage against a threshold F·K, where the factor F is random and K is a given strength.

Any probability is found for fixed thresholds y, on panels that resolve the damage, and is then
averaged over y = F·K by product integration. So F may be wide, narrow, bounded or discrete.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solvers.laws.accumulation import Accumulation
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.effort import Effort
from solvers.numerics.memo import remember
from solvers.numerics.normal_scores import scores_of
from solvers.numerics.product_rule import product_weights
from solvers.numerics.quadrature import Panels, split
from solvers.numerics.tolerances import GAP, TIE

FACTOR_TAIL = 1e-13
"""The probability that is left out at each end of the factor: a hundredth of the sums' noise."""
# The factor's distribution function is smooth between the quantiles at these normal scores.
_FACTOR_SCORES = np.array([-7.3, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4.2, 5.6, 7.3])
# Over a panel no count's normal score moves by more than this. Six nodes then follow its
# probability to about 1e-6, and an average over a smooth factor far more closely.
_SCORE_STEP, _NODES = 1.5, 6
# Bounds on work: the panels, and the rounds of cutting them. What they leave shows on refinement.
_MOST_PANELS, _MOST_ROUNDS = 2000, 12
# The panels halve towards 0 at most this often, to 1e-30 of the top.
_MOST_HALVINGS = 100
_VALUES_AT_ONCE = 200_000  # a bound on memory: the entries of a table [strength, node]
_MOST_EFFORT = 4e8  # table entries: some twenty seconds


class RandomThreshold:
    """For strengths from `weakest` on. `top` is the greatest threshold, which `damage` reaches."""

    def __init__(
        self, damage: Accumulation, factor: BaseDistribution, weakest: float, top: float
    ) -> None:
        self._damage, self._factor, self._weakest, self._top = damage, factor, weakest, top
        leaves = [leaf for _, leaf in factor.components() if leaf.spread() > 0]
        parts = [leaf.quantiles(_FACTOR_SCORES) for leaf in leaves]
        self._knots = np.unique(np.concatenate([*parts, factor.atoms()[0], factor.breakpoints()]))
        self._least = float(factor.ppf(np.array([FACTOR_TAIL]))[0])
        self._effort = Effort(_MOST_EFFORT, "Averaging over this random strength")

    def below(self, counts: Ints, strengths: Floats, refinement_level: int) -> Floats:
        """The table [count, strength] of P(damage after `count` shocks < F·K)."""
        tables = self.under_levels(counts, np.array([np.inf]), strengths, refinement_level)
        return np.asarray(tables[0][0])

    def under_levels(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> tuple[Floats, Floats]:
        """Two tables [level, count, strength], for rising levels Z and the damage S_j:

            P(S_j < min(Z, F·K))           = E[G_j(min(Z, F·K))]
            P(S_j < Z, S_j+1 ≥ max(Z, F·K)) = E[H_j(Z, max(Z, F·K))]

        where G is `Accumulation.below` and H is `overshoot`. The second is 0 from the top on.
        """
        distinct, places = np.unique(strengths, return_inverse=True)
        limits = levels[levels < self._top]
        panels = self._panels(counts, limits, distinct, refinement_level)
        points = np.append(panels.nodes, limits)
        below = self._damage.below(counts, points, refinement_level)
        stops, size = panels.nodes.searchsorted(levels).tolist(), panels.nodes.size
        working, crossing = np.zeros((2, levels.size, counts.size, distinct.size))
        overshoot = np.empty((0, counts.size, points.size))
        if limits.size:
            overshoot = np.zeros((limits.size, counts.size, points.size))
            overshoot[:, :, stops[0] :] = self._damage.overshoot(
                counts, limits, points[stops[0] :], refinement_level
            )
        for some, weights in self._weights(panels, distinct):
            weaker = self._cdf(limits, distinct[some]).T
            so_far = np.zeros((counts.size, weights.shape[1]))
            for index, (start, stop) in enumerate(zip([0, *stops], stops, strict=False)):
                so_far += below[:, start:stop] @ weights[start:stop]
                working[index, :, some] = so_far
                if index < limits.size:
                    at_level, table = size + index, overshoot[index]
                    working[index, :, some] += np.outer(below[:, at_level], 1 - weaker[index])
                    crossing[index, :, some] = table[:, stop:size] @ weights[stop:]
                    crossing[index, :, some] += np.outer(table[:, at_level], weaker[index])
        return np.clip(working, 0, 1).take(places, axis=2), crossing.take(places, axis=2)

    def _weights(self, panels: Panels, strengths: Floats) -> Iterator[tuple[slice, Floats]]:
        """Batches of the strengths, each with its weights [node, strength]."""
        size = panels.nodes.size + _NODES * self._knots.size
        batch = _VALUES_AT_ONCE // size + 1
        for start in range(0, strengths.size, batch):
            some = strengths[start : start + batch]
            self._effort.spend(size * some.size)
            knots = np.outer(some, self._knots)
            weights = product_weights(panels, partial(self._cdf, strengths=some), knots)
            yield slice(start, start + batch), weights.T

    def _cdf(self, thresholds: Floats, strengths: Floats) -> Floats:
        """P(F·K ≤ threshold), as [strength, threshold]."""
        ratios = np.minimum(thresholds * (1 + TIE) / np.maximum(strengths, 1e-250)[:, None], 1e250)
        return np.where(strengths[:, None] > 0, self._factor.cdf(ratios), 1)

    def _panels(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> Panels:
        """Panels of thresholds, with an edge at each level and more within a shock above it."""
        graded = levels[:, None] + self._damage.offsets
        graded = graded[graded < np.append(levels[1:], self._top)[: levels.size, None]]
        edges = np.union1d(self._resolving(tuple(counts.tolist())), graded)
        if refinement_level < 0 and not self._damage.sums.has_atoms:
            edges = np.append(edges[:-1:2], self._top)
        lowest = self._least * strengths[strengths > 0].min(initial=self._top)
        first = max(int(edges.searchsorted(lowest * (1 - GAP))) - 1, 1)
        edges = np.union1d(edges[first:], np.append(0, levels))
        return Panels(split(edges, 2 ** max(refinement_level, 0)), _NODES)

    @remember(4)
    def _resolving(self, counts: tuple[int, ...]) -> Floats:
        """Edges from 0 to the top, between which these counts' damage is smooth."""
        damage, rows = self._damage, np.array(counts)
        halves = self._top * 0.5 ** np.arange(_MOST_HALVINGS)
        halves = halves[: 2 + np.count_nonzero(halves > self._least * self._weakest)]
        table = damage.below(rows, halves, 0)
        varying = np.count_nonzero((table - table[:, -1:]).max(axis=0) > FACTOR_TAIL)
        ends = np.append(0, damage.sums.term(1).breakpoints()[:8])
        parts = [halves[: varying + 1], np.add.outer(ends, ends).ravel()]
        edges = np.unique(np.concatenate([*parts, damage.jumps(rows, _MOST_PANELS)]))
        edges = edges[edges <= self._top]
        starts, stops = edges[1:-1], edges[2:]
        for _ in range(_MOST_ROUNDS if starts.size else 0):
            # Damage that lands on an edge counts only past it.
            table = damage.below(rows, np.append(starts * (1 + GAP), stops), 0)
            before, after = np.hsplit(scores_of(table), 2)
            pieces = np.clip(np.ceil((after - before).max(axis=0) / _SCORE_STEP), 1, 8)
            panel = np.repeat(np.arange(starts.size), np.where(pieces > 1, pieces, 0).astype(int))
            if not panel.size or edges.size + panel.size > 2 * _MOST_PANELS:
                break
            widths = ((stops - starts) / pieces)[panel]
            starts = starts[panel] + widths * (np.arange(panel.size) - panel.searchsorted(panel))
            stops = starts + widths
            edges = np.union1d(edges, starts)
        return edges
