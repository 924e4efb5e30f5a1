"""Everything about one unit that depends on its age, and the mesh of ages that resolves it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.laws.discounting import discount_factor
from solvers.laws.distributions import BaseDistribution
from solvers.models.shock_cost.analytic.expectations import CountExpectations
from solvers.models.shock_cost.costs import ShockCosts
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import scores_of
from solvers.numerics.tolerances import GAP

SPAN = 4.0
"""The ratio of the ends of the last four spans of age, from which the tail is judged."""
# The mesh ends by this multiple of the model's longest time, where all its times are as nothing.
_FARTHEST = 1e15
# The ratio of a panel's ends: four panels make a span.
_RATIO = 2**0.5
# Bounds on the size of the mesh, and so on the work.
_MOST_PANELS, _MOST_AGES_BEFORE_ATOMS = 6000, 1000


@dataclass(frozen=True)
class CostIntegrands:
    """A unit under one discount rate."""

    expectations: CountExpectations
    costs: ShockCosts
    lifetime: BaseDistribution | None
    discount_rate: float
    wait: BaseDistribution | None = None
    """The renewal interval, if the unit serves each one to its end."""

    @property
    def order(self) -> int:
        """The number of Gauss points in a panel."""
        return 6 + 2 * self.expectations.counts.refinement_level

    def discount(self, ages: Floats) -> Floats:
        return discount_factor(ages, self.discount_rate)

    def lifetime_survival(self, ages: Floats) -> Floats:
        return np.ones(ages.shape) if self.lifetime is None else self.lifetime.sf(ages)

    def weight(self, ages: Floats) -> Floats:
        """What a cost at each age counts for, if no shock has killed the unit."""
        return self.discount(ages) * self.lifetime_survival(ages)

    @cached_property
    def corners(self) -> Floats:
        """Ages between which the lifetime and the running costs are smooth."""
        if self.lifetime is None:
            return self.costs.breakpoints()
        knots = self.lifetime.knots()
        parts = [self.costs.breakpoints(), knots[::2], knots[-1:], self.lifetime.atoms()[0]]
        ages = np.unique(np.concatenate([*parts, self.lifetime.breakpoints()]))
        return np.asarray(ages[np.isfinite(ages)])

    @cached_property
    def jumps(self) -> Floats:
        atoms = np.empty(0) if self.lifetime is None else self.lifetime.atoms()[0]
        survival = self.expectations.survival
        last = math.inf if survival.immortal_share else survival.last
        ages = np.union1d(atoms, self.expectations.counts.jumps(last))
        return np.asarray(ages[(ages > 0) & (ages <= self.horizon[0])])

    @cached_property
    def horizon(self) -> tuple[float, bool]:
        """The last age of the mesh, and whether nothing that matters happens after it."""
        shortest, longest = self._scales
        counts, immortal_share = self.expectations.counts, self.expectations.survival.immortal_share
        farthest = min(longest * _FARTHEST, counts.oldest)
        ages = np.geomspace(shortest, farthest, math.ceil(math.log2(farthest / shortest)) + 1)
        if immortal_share:
            reach = 1 + ages / shortest
            matters = self.weight(ages) * reach * (1 + counts.rough_second_moment(ages)) > 1e-14
            first = int(np.flatnonzero(matters).max(initial=-1)) + 1
            return (float(ages[first]), True) if first < ages.size else (farthest, False)
        for start in range(0, ages.size, 8):
            some = ages[start : start + 8]
            alive = self.expectations.at(some)[0].alive
            over = self.weight(some) * alive * (1 + some / shortest) < 1e-14
            if counts.resolution > 1e-14:
                over |= alive < counts.resolution
            if over.any():
                return float(some[over][0]), True
        return farthest, False

    @cached_property
    def mesh(self) -> Floats:
        """The edges of the panels of age, from 0 to the horizon.

        They are geometric, and graded more steeply towards 0, where a rate may be singular. Every
        corner is an edge, and every jump has a panel of its own.
        """
        shortest, horizon = self._scales[0], self.horizon[0]
        steps = math.ceil(math.log(1e3 * horizon / shortest, _RATIO))
        parts = [
            shortest * 1e-3 / 3.0 ** np.arange(1, 16),
            horizon / _RATIO ** np.arange(1, steps),
            horizon / SPAN ** np.arange(5),
            self.expectations.counts.required_edges(),
            self.corners,
            self._ages_before_atoms(),
        ]
        if self.discount_rate:
            parts.append(np.arange(2.0, 40, 2) / self.discount_rate)
        edges = np.concatenate([[0.0], *parts, self.jumps, self.jumps * (1 - GAP)])
        edges = np.unique(edges[edges <= horizon])
        return self._follow_failures(edges) if self.expectations.survival.last else edges

    def _ages_before_atoms(self) -> Floats:
        """Ages one wait before each atom of the lifetime: only waits from there meet it."""
        if self.wait is None or self.lifetime is None:
            return np.empty(0)
        waits = np.union1d(self.wait.quantiles(np.arange(-3.0, 7)), self.wait.atoms()[0])
        ends = self.lifetime.atoms()[0]
        stride = ends.size * waits.size // _MOST_AGES_BEFORE_ATOMS + 1
        ages = (ends[:, None] - waits[::-stride]).ravel()
        return np.asarray(ages[ages > 0])

    def _follow_failures(self, edges: Floats) -> Floats:
        """Halve the panels across which shocks kill a large share of the units."""
        found = scores_of(self.expectations.at(edges)[0].alive)
        while edges.size < _MOST_PANELS:
            coarse = (np.abs(np.diff(found)) > 0.75) & (np.diff(edges) > 1e-6 * edges[1:])
            coarse[0] = False
            if not coarse.any():
                break
            places = np.flatnonzero(coarse) + 1
            middles = (edges[places - 1] + edges[places]) / 2
            edges = np.insert(edges, places, middles)
            found = np.insert(found, places, scores_of(self.expectations.at(middles)[0].alive))
        return edges

    @cached_property
    def _scales(self) -> tuple[float, float]:
        """The shortest and the longest of the model's own times."""
        arrivals = self.expectations.counts.arrivals
        shocks = max(self.expectations.survival.last, self.costs.listed_shocks(), 1)
        times = [arrivals.typical(1), arrivals.typical(shocks), *self.costs.breakpoints()]
        times += arrivals.kinks().tolist()
        if self.lifetime is not None:
            times += self.lifetime.ppf(np.array([0.5, 0.999])).tolist()
        if self.discount_rate:
            times.append(1 / self.discount_rate)
        times = [time for time in times if 0 < time < math.inf]
        return min(times), max(times)
