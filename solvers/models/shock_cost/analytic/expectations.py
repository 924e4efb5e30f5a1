"""Expectations over the number of shocks, at any age."""

from typing import NamedTuple

import numpy as np

from solvers.models.shock_cost.analytic.counts import BATCH_VALUES, Counts
from solvers.models.shock_cost.analytic.survival import ShockSurvivalByCount
from solvers.models.shock_cost.costs import ShockCosts
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.effort import Effort
from solvers.numerics.histogram import total_of
from solvers.numerics.normal_scores import scores_of
from solvers.numerics.series import Series

_MOST_EFFORT = 3e8  # table entries: some twenty seconds
# Across a block of counts, the normal score of survival falls by at most this, so that a quartic
# follows it.
_WIDEST_SCORE_STEP = 0.5


class CountFunctions(NamedTuple):
    """Functions of the count j, each 0 for a unit that j shocks have killed."""

    alive: Floats
    """1."""
    shocks: Floats
    """j."""
    running: Floats
    """The factor of the running cost that depends on j."""
    repair: Floats
    """The cost of repairing shock j."""
    fatal: Floats
    """1 if shock j + 1 will kill."""


class CountExpectations:
    """E[g(N)] and E[g(0) + … + g(N)] for each g of `CountFunctions`, and N shocks by an age.

    Each g is a line in j, which needs only two moments of N, plus an excess e at low counts, which
    adds Σe(j)·P(N = j) to the first and Σe(j)·P(N ≥ j) to the second.
    """

    def __init__(self, counts: Counts, survival: ShockSurvivalByCount, costs: ShockCosts) -> None:
        self.counts = counts
        self.survival = survival
        self._costs = costs
        self.effort = Effort(_MOST_EFFORT, "Pricing these shocks")
        listed = costs.listed_shocks()
        far = np.array([listed + 1])
        increase = costs.repair_increase
        repair = float(costs.repair_cost(far)[0] - increase * far[0])
        running = float(costs.running_by_shock(far)[0])
        self._intercepts = survival.immortal_share * np.array([[1, 0, running, repair, 0]]).T
        self._slopes = survival.immortal_share * np.array([[0, 1, 0, increase, 0]]).T
        self._series = Series(self._blocks(listed)) if survival.last or listed else None
        if self._series is not None:
            rows = self._series.rows
            excess = self._functions(rows) - self._intercepts - self._slopes * rows
            self._excess = excess[:, self._series.terms]

    def at(self, ages: Floats) -> tuple[CountFunctions, CountFunctions]:
        """The two expectations, with each field in the shape of `ages`."""
        flat = ages.ravel()
        now, so_far = np.zeros((2, len(CountFunctions._fields), flat.size))
        if self.survival.immortal_share:
            mean, pairs = self.counts.moments(flat)
            now += self._intercepts + total_of(self._slopes, mean)
            so_far += total_of(self._intercepts, mean + 1) + total_of(self._slopes, pairs)
        if (series := self._series) is not None:
            batch = max(1, BATCH_VALUES // series.rows.size)
            for start in range(0, flat.size, batch):
                part = slice(start, start + batch)
                self.effort.spend(series.rows.size * flat[part].size)
                table = self.counts.prob_fewer_than(series.rows, flat[part])
                here = self._excess @ series.steps(table)
                now[:, part] += here
                so_far[:, part] += here + self._excess @ series.successors(1 - table)
        else:
            # There is no shock 0 to repair.
            so_far[CountFunctions._fields.index("repair")] -= self._intercepts[
                CountFunctions._fields.index("repair")
            ]
        shape = (-1, *ages.shape)
        return CountFunctions(*now.reshape(shape)), CountFunctions(*so_far.reshape(shape))

    def _functions(self, counts: Ints) -> Floats:
        """The table [field of CountFunctions, count]."""
        alive = self.survival.at(counts)
        repair = np.where(counts > 0, self._costs.repair_cost(counts), 0)
        running = self._costs.running_by_shock(counts)
        fatal = alive - self.survival.at(counts + 1)
        return np.array(
            CountFunctions(alive, alive * counts, alive * running, alive * repair, fatal)
        )

    def _blocks(self, listed: int) -> Ints:
        """Blocks of counts within which the functions and the counts' probabilities are smooth."""
        last = max(self.survival.last, listed) + 1
        edges = np.union1d(self.counts.blocks(last), np.arange(min(listed + 2, last)))
        widest = _WIDEST_SCORE_STEP / 1.5**self.counts.refinement_level
        while True:
            # A block's functions read survival up to one count beyond its end.
            falls = scores_of(self.survival.at(edges[:-1])) - scores_of(
                self.survival.at(edges[1:] + 1)
            )
            coarse = (falls > widest) & (np.diff(edges) > 1)
            if not coarse.any():
                break
            edges = np.union1d(edges, (edges[:-1] + edges[1:])[coarse] // 2)
        if not self.survival.immortal_share:
            edges = edges[: np.count_nonzero(self.survival.at(edges) > 1e-14) + 1]
        return edges
