"""Tilts of any law's draws for importance sampling, and the weights that undo them.

Any draw is H⁻¹(E), where H is its law's cumulative hazard and E a unit exponential. The range of E
is cut into strata, and a tilt gives stratum k the probability q(k) in place of its own p(k). A tilt
sets in at a random step s, with the chance c at each, so its likelihood ratio for one unit is

    R = Σ_s c·(1 − c)^s · Π_{draws from step s on} q(k) / p(k).

Each unit keeps to one tilt j of a mixture with the shares a(j), and has the weight 1 / Σ a(j)·R(j).
Weighted sums over such units have the same means as plain sums over untilted ones. If a share a is
not tilted, no weight exceeds 1/a (Hesterberg's defensive mixture).
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from solvers.numerics.arrays import Bools, Floats, Ints

# The strata reach a probability of 3e-14 in each tail. Steps of this width follow a smooth tilt
# with a loss of 1% (width²/12) in its exponent.
SCORES: Floats = 0.375 * np.arange(-20, 21, dtype=np.float64)
"""The normal scores at which the strata meet."""
_FIRST_HAZARDS = np.append(0.0, -special.log_ndtr(-SCORES))
_SHARES_OF_TAIL = -np.expm1(-np.diff(_FIRST_HAZARDS, append=np.inf))
UNTILTED: Floats = np.exp(-_FIRST_HAZARDS) * _SHARES_OF_TAIL
"""The probability of each stratum."""
# Entries of the guide table for each tilt. With so many, it names the stratum of 98% of draws.
_GUIDES = 2048
# Sums of ratios up to e to this power do not overflow, and their weights are as good as 0.
_LARGEST_EXPONENT = 600.0


class Source(IntEnum):
    """A kind of draw. All of a unit's draws of one kind are tilted alike."""

    WAIT = 0
    DAMAGE = 1
    LIFE = 2
    FRAILTY = 3
    COMMON_DAMAGE = 4
    STRENGTH = 5
    TRIALS = 6

    def harmful_directions(self) -> tuple[int, ...]:
        """1 if large draws can bring failure on, and −1 if small ones can."""
        if self in (Source.DAMAGE, Source.COMMON_DAMAGE):
            return (1,)
        return (-1,) if self in (Source.LIFE, Source.STRENGTH) else (-1, 1)


class Tilt(NamedTuple):
    probabilities: Floats
    """[source, stratum]"""
    start_chance: float = 1.0
    """1 tilts every draw. Less suits a failure that comes suddenly, after an ordinary life."""

    def log_ratios(self) -> Floats:
        """[cell], where a cell is a source and a stratum."""
        return np.log(self.probabilities / UNTILTED).ravel()


class DrawnStrata:
    """The draws of `count` units: the unit, the step and the cell of each."""

    def __init__(self, count: int, units: Ints, steps: Ints, cells: Ints) -> None:
        self.count, self.units, self.steps, self.cells = count, units, steps, cells

    @staticmethod
    def joined(parts: Sequence["DrawnStrata"]) -> "DrawnStrata":
        firsts = np.cumsum([0, *(each.count for each in parts)])
        columns = [(p.units + k, p.steps, p.cells) for p, k in zip(parts, firsts, strict=False)]
        return DrawnStrata(int(firsts[-1]), *map(np.concatenate, zip(*columns, strict=True)))

    def of(self, chosen: Bools) -> "DrawnStrata":
        """Those of some units."""
        kept = chosen.take(self.units)
        units = (chosen.cumsum() - 1).take(self.units[kept])
        return DrawnStrata(int(chosen.sum()), units, self.steps[kept], self.cells[kept])

    @cached_property
    def lengths(self) -> Ints:
        """How many steps each unit has."""
        lengths = np.ones(self.count, np.int64)
        np.maximum.at(lengths, self.units, self.steps + 1)
        return lengths

    def likelihood_ratios(self, tilts: Sequence[Tilt]) -> Floats:
        """[unit, tilt]"""
        logs = np.column_stack([each.log_ratios() for each in tilts])
        entries = np.ones(self.units.size), (self.units, self.cells)
        # A sparse product, unlike BLAS, rounds alike with any number of threads.
        counts = scipy.sparse.coo_array(entries, shape=(self.count, len(logs)))
        ratios = np.exp(np.asarray(counts @ logs))
        for index, tilt in enumerate(tilts):
            if tilt.start_chance < 1:
                ratios[:, index] = self._by_start(tilt)[1]
        return np.asarray(ratios)

    def chances_started(self, tilt: Tilt) -> Floats:
        """For each draw, the chance that the tilt had set in, given all its unit's draws."""
        terms, ratios = self._by_start(tilt)
        chances = terms / ratios.repeat(self.lengths)
        so_far = chances.cumsum()
        so_far -= (so_far - chances).take(self._firsts).repeat(self.lengths)
        return np.asarray(np.clip(so_far, 0, 1).take(self._places))

    def _by_start(self, tilt: Tilt) -> tuple[Floats, Floats]:
        """The terms of R for each step of each unit, unit after unit; and R."""
        lengths, firsts, stays = self.lengths, self._firsts, np.log1p(-tilt.start_chance)
        logs = np.bincount(self._places, tilt.log_ratios().take(self.cells), lengths.sum())
        so_far = logs.cumsum()
        logs += so_far.take(firsts + lengths - 1).repeat(lengths) - so_far
        logs += stays * (np.arange(logs.size) - firsts.repeat(lengths))
        terms = tilt.start_chance * np.exp(np.minimum(logs, _LARGEST_EXPONENT))
        return terms, np.add.reduceat(terms, firsts) + np.exp(stays * lengths)

    @cached_property
    def _firsts(self) -> Ints:
        return np.asarray(self.lengths.cumsum() - self.lengths)

    @cached_property
    def _places(self) -> Ints:
        return self._firsts.take(self.units) + self.steps


class TiltMixture:
    """The first tilt is none at all, and `shares` [tilt] sum to 1."""

    def __init__(self, sources: Sequence[Source], tilts: Sequence[Tilt], shares: Floats) -> None:
        self.sources, self.tilts, self.shares = sources, tilts, shares
        self.probabilities = np.array([each.probabilities for each in tilts])

    def choose(self, rng: np.random.Generator, count: int) -> tuple[Ints, Ints]:
        """For each unit, its tilt and the step at which that sets in."""
        tilts = rng.choice(self.shares.size, count, p=self.shares)
        chances = np.array([each.start_chance for each in self.tilts])
        return tilts, rng.geometric(chances.take(tilts)) - 1

    def draw(self, rng: np.random.Generator, source: Source, tilts: Ints) -> tuple[Floats, Ints]:
        """A unit exponential under each of the tilts, and its cell.

        Strata are drawn by inversion, with a guide table (Chen and Asau).
        """
        index = self.sources.index(source)
        cumulative, guide = self._tables[index]
        # Short of 1, so that rounding cannot carry a draw into the next tilt's part of the table.
        levels = rng.random(tilts.shape) * (1 - 1e-12) + tilts
        places = guide.take((levels * _GUIDES).astype(np.int64))
        further = np.flatnonzero(levels >= cumulative.take(places))
        places.put(further, cumulative.searchsorted(levels.take(further), side="right"))
        strata = places - tilts * UNTILTED.size
        within = np.log1p(rng.random(tilts.shape) * (-_SHARES_OF_TAIL).take(strata))
        return _FIRST_HAZARDS.take(strata) - within, strata + index * UNTILTED.size

    def weights(self, drawn: DrawnStrata) -> Floats:
        ratios = drawn.likelihood_ratios(self.tilts)
        return np.asarray(1 / np.einsum("ut,t->u", ratios, self.shares))

    @cached_property
    def _tables(self) -> list[tuple[Floats, Ints]]:
        """For each source: the tilts' distribution functions, each raised by its index; a guide."""
        tables = []
        for sums in self.probabilities.cumsum(axis=2).swapaxes(0, 1):
            cumulative = (sums / sums[:, -1:] + np.arange(len(sums))[:, None]).ravel()
            entries = np.diff(np.ceil(cumulative * _GUIDES).astype(np.int64), prepend=0)
            tables.append((cumulative, np.arange(cumulative.size).repeat(entries)))
        return tables
