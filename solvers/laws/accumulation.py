"""The distribution of total damage after j shocks, and of the shock that overshoots a level."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution
from solvers.laws.sums import Sums
from solvers.laws.survival_table import SurvivalTable
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.effort import Effort
from solvers.numerics.quadrature import Panels, split
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE
from solvers.progress import report

_NEVER_REPEATS = 2**62  # more terms than any sum has, and still an int64
# Bounds on memory, in floats: of the tables of sums, and of the table [place, strength].
_BATCH_VALUES, _CROSSED_AT_ONCE = 1_000_000, 30_000
# Bounds the panels up to a typical damage, if its law is very narrow.
_MOST_EVEN_PANELS = 32
_MOST_EFFORT = 6e7  # table entries: some ten seconds
_CALL_EFFORT = 1000  # the fixed cost of a call, in table entries


class Accumulation:
    """Total damage, for levels up to `top`."""

    def __init__(self, damage: Damage, top: float) -> None:
        self._top = top
        self._common: BaseDistribution | None = None
        if isinstance(damage, Progression):
            self.sums = Sums(damage.term, _NEVER_REPEATS, top, top)
        elif isinstance(damage, DamageSequence):
            self.sums = Sums(damage.term, len(damage.items), top, top)
        elif isinstance(damage, CommonFactor):
            self._common = damage.common
            self.sums = Sums(lambda _: damage.individual, 1, top, top)
        else:
            self.sums = Sums(lambda _: damage, 1, top, top)
        self.cases = 1 if self._common is None else self._common.nodes(self._common_step)[0].size
        """How many values of the common part each table is averaged over."""
        self._effort = Effort(_MOST_EFFORT, "A common factor over this many shocks")
        self._largest_damages: dict[int, float] = {}

    def below(self, counts: Ints, levels: Floats, refinement_level: int) -> Floats:
        """The table [count, level] of P(damage after `count` shocks < level)."""
        if self._common is None:
            table = self.sums.below(counts, levels, refinement_level)
        else:
            table = np.zeros((counts.size, levels.size))
            for _, weight, shifted in self._given_common(counts, levels, refinement_level):
                table += weight * shifted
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
        for common, places, masses in rules:
            stops = np.searchsorted(places, levels * (1 - TIE)).tolist()
            for some in _batches(close[0], close[-1] + 1, places.size):
                needed = strengths[some] * (1 - TIE) - common - places[:, None]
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
        for common, places, masses in self._damage_rules(counts, levels, strengths, refinement):
            stops = np.searchsorted(places, levels * (1 - TIE))
            for some in _batches(0, strengths.size, places.size):
                ends = [strengths[some].min() - reach, strengths[some].max()]
                low, high = np.searchsorted(places, ends).tolist()
                needed = strengths[some, None] * (1 - TIE) - common - places[low:high]
                terms = np.zeros((len(weights), len(needed), high - low + 1))
                for rows in self._like_shocks(counts) if needed.size else ():
                    mixed = weights[:, rows, some].transpose(0, 2, 1) @ masses[rows, low:high]
                    terms[:, :, 1:] += mixed * self._tails(int(counts[rows.start]), needed)
                table[:, some] += terms.cumsum(axis=2).take(stops - low, axis=2, mode="clip")
        return table

    def jumps(self, counts: Ints, most: int) -> Floats:
        """Levels at which total damage lands with positive probability."""
        if self._common is None:
            return self.sums.jumps(counts, most)
        if not self.sums.has_atoms or self._common.atoms()[0].size == 0:
            return np.empty(0)
        commons = self._common.atoms()[0]
        listed = [(j, self.sums.atoms(j)) for j in counts.tolist()]
        # Where the atoms are too many to list, each is too light to matter.
        few = _BATCH_VALUES / (commons.size * max(counts.size, 1))
        values = [
            np.add.outer(j * commons, atoms.values).ravel()
            for j, atoms in listed
            if atoms is not None and atoms.values.size <= few
        ]
        levels = np.unique(np.concatenate([np.empty(0), *values]))
        levels = levels[(levels > 0) & (levels <= self._top)]
        return levels[:: math.ceil(levels.size / most) or 1]

    def is_spent(self, count: int) -> bool:
        """Whether the shocks after this one add nothing that matters."""
        if self._common is not None and self._common.isf(np.array([1e-14]))[0] > 0:
            return False
        if count < self.sums.distinct < _NEVER_REPEATS:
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
        if self._common is not None:
            bulk += float(self._common.ppf(np.array([0.9]))[0])
        bulk = min(bulk, self._top)
        width = min(max(1.5 * spread, bulk / _MOST_EVEN_PANELS, 1e-9 * self._top), self._top / 4)
        reach = min(self._largest_damage(np.array([0, 1, 3, 30])), self._top)
        offsets = [width]
        while offsets[-1] < reach:
            offsets.append(offsets[-1] + max(width, 0.7 * (offsets[-1] - bulk)))
        return np.array(offsets)

    def _largest_damage(self, counts: Ints) -> float:
        """A damage that the shock after any of these counts all but never exceeds."""
        shocks = set(np.minimum(counts + 1, self.sums.distinct).tolist())
        for j in shocks - self._largest_damages.keys():
            parts = [self.sums.term(j)] + ([self._common] if self._common else [])
            self._largest_damages[j] = sum(float(part.isf(np.array([1e-14]))[0]) for part in parts)
        return max(self._largest_damages[j] for j in shocks) * (1 + 1e-6)

    def _damage_rules(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> Iterator[tuple[float, Floats, Floats]]:
        """Rules for integrating over total damage, where one more shock can reach a strength.

        For each value of the common damage: that value, rising places, and masses [count, place].
        """
        reach = self._largest_damage(counts)
        near = strengths[strengths - levels[-1] < reach]
        if near.size == 0:
            return
        edges = self._edges(levels, max(near.min() - reach, 0), near, refinement_level)
        panels = Panels(edges, 2 if refinement_level < 0 else 4)
        points = np.concatenate([edges, panels.nodes])
        for common, weight, below in self._given_common(counts, points, refinement_level):
            self._effort.spend(0 if self._common is None else _CALL_EFFORT)
            places, masses = self._listed_atoms(counts, common, edges[0], levels[-1])
            below -= masses @ (places[:, None] < points * (1 - TIE))
            if np.ptp(below, axis=1).max() > CONVOLUTION_NOISE:
                smooth = panels.stieltjes(below[:, : edges.size], below[:, edges.size :])
                places = np.concatenate([places, panels.nodes])
                order = places.argsort(kind="stable")
                places, masses = places[order], np.hstack([masses, smooth]).take(order, axis=1)
            if places.size:
                yield common, places, weight * masses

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
        edges = np.unique(np.concatenate(parts))
        edges = edges[(edges >= min(low, levels[-1] / 2)) & (edges <= levels[-1])]
        return split(np.union1d(edges, [min(low, levels[-1] / 2)]), 2 ** max(refinement_level, 0))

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

    def _given_common(
        self, counts: Ints, levels: Floats, refinement_level: int
    ) -> Iterator[tuple[float, float, Floats]]:
        """Each value of the common damage, its weight, and the table `below` given that value."""
        if self._common is None:
            yield 0.0, 1.0, self.sums.below(counts, levels, refinement_level)
            return
        values, weights = self._common.nodes(self._common_step / 1.5**refinement_level)
        self._effort.spend(counts.size * (values.size * levels.size + _CALL_EFFORT))
        batch = max(1, _BATCH_VALUES // (counts.size * levels.size + 1))
        for start in range(0, values.size, batch):
            report()
            commons = values[start : start + batch]
            tables = np.zeros((commons.size, counts.size, levels.size))
            for row, count in enumerate(counts.tolist()):
                left = levels - count * commons[:, None]
                room = left > TIE * levels
                if room.any():
                    tables[:, row][room] = self.sums.below(
                        counts[row : row + 1], left[room], refinement_level
                    )[0]
            yield from zip(commons.tolist(), weights[start:].tolist(), tables, strict=False)

    @cached_property
    def _common_step(self) -> float:
        """A step in the common part's normal score that moves total damage by its spread."""
        common, individual = self._common or self.sums.term(1), self.sums.term(1)
        half = np.array([0.5])
        shocks = self._top / max(
            float((common.ppf(half) + individual.ppf(half))[0]), TIE * self._top
        )
        widest = max(leaf.spread() for _, leaf in common.components())
        step = 1.4 * individual.spread() / max(widest * math.sqrt(shocks), TIE * self._top)
        return min(max(step, 0.08), 0.6)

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
        if self._tail_table is not None and needed.max() <= self._top:
            return self._tail_table.at(needed)
        tails = (needed < 0).astype(np.float64)
        within = (needed >= 0) & (needed < self._largest_damage(np.array([count])))
        tails[within] = self.sums.term(min(count + 1, self.sums.distinct)).sf(needed[within])
        return tails

    @cached_property
    def _tail_table(self) -> SurvivalTable | None:
        """With a common part, the same tail is wanted at some hundred million points."""
        if self._common is None:
            return None
        reach = self._largest_damage(np.zeros(1, np.int64))
        return SurvivalTable.of(self.sums.term(1), min(reach, self._top))


def _batches(first: int, end: int, places: int) -> list[slice]:
    """Runs of strengths whose tables against so many places stay in the processor's cache."""
    size = max(_CROSSED_AT_ONCE // places, 8)
    return [slice(start, min(start + size, end)) for start in range(first, end, size)]
