"""The distribution of total damage after j shocks, and of the shock that overshoots a level."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.laws.damage import DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution
from solvers.laws.sums import Sums
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import Panels, split
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE

NEGLIGIBLE_TAIL = 1e-14
"""The probability beyond the largest damage that one shock is taken to do."""
NEVER_REPEATS = 2**62  # more terms than any sum has, and still an int64
_CROSSED_AT_ONCE = 30_000  # a bound on memory: the floats in the table [place, strength]
# Bounds the panels up to a typical damage, if its law is very narrow.
_MOST_EVEN_PANELS = 32


class DamageRule(NamedTuple):
    """A rule for integrating over the total damage after some counts of shocks."""

    places: Floats
    """Rising totals."""
    starts: Floats
    """What the next shock's own damage adds to: each place, plus any common part."""
    masses: Floats
    """[count, place]"""


class Accumulation:
    """The total of independent damages, for levels up to `top`."""

    cases = 1
    """How many values of a common part each table is averaged over."""

    def __init__(self, damage: BaseDistribution | Progression | DamageSequence, top: float) -> None:
        self._top = top
        if isinstance(damage, Progression):
            self.sums = Sums(damage.term, NEVER_REPEATS, top, top)
        elif isinstance(damage, DamageSequence):
            self.sums = Sums(damage.term, len(damage.items), top, top)
        else:
            self.sums = Sums(lambda _: damage, 1, top, top)
        self._largest_damages: dict[int, float] = {}

    def below(self, counts: Ints, levels: Floats, refinement_level: int) -> Floats:
        """The table [count, level] of P(damage after `count` shocks < level)."""
        table = self.sums.below(counts, levels, refinement_level)
        table[table < CONVOLUTION_NOISE] = 0
        return table

    def overshoot(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> Floats:
        """The table [level, count, strength] of the probability that damage is below the level
        after `count` shocks and that the next takes it to the strength.

        That is ∫P(next ≥ strength − x) dF(x) over x < level, where F is the law of total damage.
        F's listed atoms are summed, and the rest takes a Stieltjes Gauss rule. Levels rise. An
        entry whose strength is below its level means nothing.
        """
        table = np.zeros((levels.size, counts.size, strengths.size))
        (close,) = np.nonzero(strengths - levels[-1] < self._largest_damage(counts))
        rules = self._damage_rules(counts, levels, strengths, refinement_level)
        for places, starts, masses in rules:
            stops = np.searchsorted(places, levels * (1 - TIE)).tolist()
            for some in _batches(close[0], close[-1] + 1, places.size):
                needed = strengths[some] * (1 - TIE) - starts[:, None]
                for rows in self._like_shocks(counts):
                    tails = self._tails(int(counts[rows.start]), needed)
                    for level, (low, high) in enumerate(pairwise([0, *stops])):
                        table[level, rows, some] += masses[rows, low:high] @ tails[low:high]
        for lower, higher in pairwise(table):
            higher += lower
        return table

    def weighted_overshoot(
        self, counts: Ints, weights: Floats, levels: Floats, strengths: Floats, refinement: int
    ) -> Floats:
        """The table [sum, strength, level] of `overshoot`, summed over the counts with the
        `weights` [sum, count, strength].

        The counts are summed before the damage, so no table has all of level, count and strength.
        """
        table = np.zeros((len(weights), strengths.size, levels.size))
        reach = self._largest_damage(counts)
        for places, starts, masses in self._damage_rules(counts, levels, strengths, refinement):
            stops = np.searchsorted(places, levels * (1 - TIE))
            for some in _batches(0, strengths.size, places.size):
                ends = [strengths[some].min() - reach, strengths[some].max()]
                low, high = np.searchsorted(places, ends).tolist()
                needed = strengths[some, None] * (1 - TIE) - starts[low:high]
                terms = np.zeros((len(weights), len(needed), high - low + 1))
                for rows in self._like_shocks(counts) if needed.size else ():
                    mixed = np.tensordot(weights[:, rows, some], masses[rows, low:high], (1, 0))
                    mixed *= self._tails(int(counts[rows.start]), needed)
                    terms[:, :, 1:] += mixed
                table[:, some] += terms.cumsum(axis=2).take(stops - low, axis=2, mode="clip")
        return table

    def jumps(self, counts: Ints, most: int) -> Floats:
        """Levels at which total damage lands with positive probability."""
        return self.sums.jumps(counts, most)

    def is_spent(self, count: int) -> bool:
        """Whether the shocks after this one add nothing that matters."""
        if count < self.sums.distinct < NEVER_REPEATS:
            return False
        later = np.array([count, 2 * count, 10**15])
        return (
            self._largest_damage(later) * (count if self.sums.distinct > count else 1e99)
            < 1e-12 * self._top
        )

    @cached_property
    def offsets(self) -> Floats:
        """Rising distances between which one shock's damage is smooth: even, then ever wider."""
        terms = [self.sums.term(j) for j in (1, 2, 4)[: self.sums.distinct]]
        leaves = [leaf for term in terms for _, leaf in term.components()]
        bulk = max(float(leaf.ppf(np.array([0.5]))[0]) for leaf in leaves)
        spread = min((leaf.spread() for leaf in leaves if leaf.spread() > 0), default=bulk / 3)
        bulk = min(bulk + self._common_part(0.1), self._top)
        width = min(max(1.5 * spread, bulk / _MOST_EVEN_PANELS, 1e-9 * self._top), self._top / 4)
        reach = min(self._largest_damage(np.array([0, 1, 3, 30])), self._top)
        offsets = [width]
        while offsets[-1] < reach:
            offsets.append(offsets[-1] + max(width, 0.7 * (offsets[-1] - bulk)))
        return np.array(offsets)

    def _common_part(self, exceeded_by: float) -> float:
        """The part common to a unit's shocks that only this share of units exceed."""
        return 0.0

    def _largest_damage(self, counts: Ints) -> float:
        """A damage that the shock after any of these counts all but never exceeds."""
        shocks = set(np.minimum(counts + 1, self.sums.distinct).tolist())
        for j in shocks - self._largest_damages.keys():
            own = float(self.sums.term(j).isf(np.array([NEGLIGIBLE_TAIL]))[0])
            self._largest_damages[j] = own + self._common_part(NEGLIGIBLE_TAIL)
        return max(self._largest_damages[j] for j in shocks) * (1 + 1e-6)

    def _damage_rules(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> Iterator[DamageRule]:
        """Rules that together cover the damages from which one more shock can reach a strength."""
        reach = self._largest_damage(counts)
        near = strengths[strengths - levels[-1] < reach]
        if near.size == 0:
            return
        edges = self._edges(levels, max(near.min() - reach, 0), near, refinement_level)
        panels = Panels(edges, 2 if refinement_level < 0 else 4)
        for rule in self._rules_on(panels, counts, near.min(), refinement_level):
            if rule.places.size:
                yield rule

    def _rules_on(
        self, panels: Panels, counts: Ints, weakest: float, refinement_level: int
    ) -> Iterator[DamageRule]:
        points = np.concatenate([panels.edges, panels.nodes])
        yield self._rule(panels, counts, self.sums.below(counts, points, refinement_level), 0.0)

    def _rule(self, panels: Panels, counts: Ints, below: Floats, common: float) -> DamageRule:
        """Given a common part, and the table `below` at the panels' edges and then their nodes."""
        edges = panels.edges
        places, masses = self._listed_atoms(counts, common, edges[0], edges[-1])
        below = below - masses @ (places[:, None] < np.append(edges, panels.nodes) * (1 - TIE))
        if np.ptp(below, axis=1).max() > CONVOLUTION_NOISE:
            smooth = panels.stieltjes(below[:, : edges.size], below[:, edges.size :])
            places = np.concatenate([places, panels.nodes])
            order = places.argsort(kind="stable")
            places, masses = places[order], np.hstack([masses, smooth]).take(order, axis=1)
        return DamageRule(places, places + common, masses)

    def _like_shocks(self, counts: Ints) -> list[slice]:
        """The runs of the rising counts after which the next shock has one law."""
        unlike = min(int(counts.searchsorted(self.sums.distinct - 1)), counts.size - 1)
        return [*(slice(row, row + 1) for row in range(unlike)), slice(unlike, None)]

    def _edges(
        self, levels: Floats, low: float, strengths: Floats, refinement_level: int
    ) -> Floats:
        """Panels of damage, finest just below each level, where the next shock matters most."""
        offsets = self.offsets[1::2] if refinement_level < 0 else self.offsets
        graded = levels[:, None] - offsets
        parts = [np.array([low]), levels, graded[graded > np.append(0, levels[:-1])[:, None]]]
        if refinement_level >= 0:
            if self.sums.term(1).cdf(offsets[:1] / 16)[0] > 0.01:
                parts.append(offsets[0] * 3.0 ** np.arange(-3, 20))
            if strengths[0] == strengths[-1]:
                parts.append(strengths[0] - self._corners)
            parts.append(self._corners)
        first = min(low, levels[-1] / 2)
        edges = np.unique(np.concatenate([[first], *parts]).clip(first, levels[-1]))
        if refinement_level <= 0:
            return edges
        # Levels this close come from a mesh that is itself refined, so their panels are not cut.
        is_level = levels.take(levels.searchsorted(edges)) == edges
        is_fine = is_level[:-1] & is_level[1:] & (np.diff(edges) < offsets[0] / 8)
        return split(edges, np.where(is_fine, 1, 2**refinement_level))

    @cached_property
    def _corners(self) -> Floats:
        """Where one shock's distribution has a corner, or a step too narrow for `offsets`."""
        points = [np.empty(0)]
        for _, leaf in self.sums.term(1).components():
            points.append(leaf.ppf(np.array([0.0, 1.0])))
            if 0 < 2 * leaf.spread() < self.offsets[0]:
                points.append(leaf.quantiles(np.arange(-6.0, 7, 2)))
        found = np.unique(np.concatenate(points))
        return found[(found > 0) & (found < self._top)]

    def _listed_atoms(
        self, counts: Ints, common: float, low: float, high: float
    ) -> tuple[Floats, Floats]:
        """The places of the sums' atoms between two levels, and their masses [count, place]."""
        if not self.sums.has_atoms:
            undamaged = np.zeros(int(low == 0))
            return undamaged, (counts == 0)[:, None] + undamaged
        rows, places, weights = [np.empty(0, np.int64)], [np.empty(0)], [np.empty(0)]
        for row, count in enumerate(counts.tolist()):
            if (atoms := self.sums.atoms(count)) is not None:
                values = atoms.values + count * common
                keep = (values >= low * (1 - TIE)) & (values <= high)
                rows.append(np.full(keep.sum(), row))
                places.append(values[keep])
                weights.append(atoms.weights[keep])
        every = np.concatenate(places)
        _, first, column = np.unique(np.round(every / (high * TIE / 10)), True, True)
        masses = np.zeros((counts.size, first.size))
        np.add.at(masses, (np.concatenate(rows), column), np.concatenate(weights))
        return every[first], masses

    def _tails(self, count: int, needed: Floats) -> Floats:
        """P(the shock after `count` does more than each amount), less any common part."""
        tails = (needed < 0).astype(np.float64)
        within = (needed >= 0) & (needed < self._largest_damage(np.array([count])))
        tails[within] = self.sums.term(min(count + 1, self.sums.distinct)).sf(needed[within])
        return tails


def _batches(first: int, end: int, places: int) -> list[slice]:
    """Runs of strengths whose tables against so many places stay in the processor's cache."""
    size = max(_CROSSED_AT_ONCE // places, 8)
    return [slice(start, min(start + size, end)) for start in range(first, end, size)]
