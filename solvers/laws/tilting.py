"""Tilted draws for importance sampling, and the weights that undo the tilt.

Any draw is H⁻¹(E), where H is its law's cumulative hazard and E a unit exponential. The range of E
is cut into strata, and a tilt gives stratum k the probability q(k) in place of its own p(k). So one
kind of tilt serves every law. Each unit keeps to one tilt j of a mixture with the shares a(j), and
has the weight

    1 / Σ_j a(j) · Π_draws q_j(k) / p(k).

Weighted sums over such units have the same means as plain sums over untilted ones. If a share a is
not tilted, no weight exceeds 1/a (Hesterberg's defensive mixture).
"""

from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from scipy import special

from solvers.laws.distributions import BaseDistribution, Constant
from solvers.numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import coo_array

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


class TiltMixture:
    """`tilts` [tilt, source, stratum] are probabilities, and `shares` [tilt] sum to 1."""

    def __init__(self, sources: Iterable[Source], tilts: Floats, shares: Floats) -> None:
        self.sources, self.tilts, self.shares = tuple(sources), tilts, shares

    def strata(self, source: Source, tilts: Ints, uniforms: Floats) -> Ints:
        """By inversion, with a guide table (Chen and Asau). The last axis runs over `tilts`."""
        cumulative, guide = self._tables[self.sources.index(source)]
        # Short of 1, so that rounding cannot carry a draw into the next tilt's part of the table.
        levels = uniforms * (1 - 1e-12) + tilts
        places = guide.take((levels * _GUIDES).astype(np.int64))
        further = np.flatnonzero(levels >= cumulative.take(places))
        places.put(further, cumulative.searchsorted(levels.take(further), side="right"))
        return np.asarray(places - tilts * UNTILTED.size)

    def weights(self, counts: "coo_array") -> Floats:
        """Those of units that had so many draws [unit, source and stratum]."""
        ratios = counts @ np.log(self.tilts / UNTILTED).reshape(self.shares.size, -1).T
        return np.asarray(1 / np.einsum("ut,t->u", np.exp(ratios, out=ratios), self.shares))

    @cached_property
    def _tables(self) -> list[tuple[Floats, Ints]]:
        """For each source: the tilts' distribution functions, each raised by its index; a guide."""
        tables = []
        for sums in self.tilts.cumsum(axis=2).swapaxes(0, 1):
            cumulative = (sums / sums[:, -1:] + np.arange(len(sums))[:, None]).ravel()
            entries = np.diff(np.ceil(cumulative * _GUIDES).astype(np.int64), prepend=0)
            tables.append((cumulative, np.arange(cumulative.size).repeat(entries)))
        return tables


class _Block(NamedTuple):
    source: Source
    units: Ints
    first_step: int
    strata: Ints
    """[step, unit]"""


class TiltedGenerator(np.random.Generator):
    """A generator for so many new units, which tilts whatever is drawn through `Draws`."""

    def __init__(self, rng: np.random.Generator, mixture: TiltMixture, count: int) -> None:
        super().__init__(rng.bit_generator)
        self.mixture, self._blocks = mixture, list[_Block]()
        self._tilts = self.choice(mixture.shares.size, count, p=mixture.shares)
        self.steps_used = np.full(count, np.iinfo(np.int64).max)
        self.sources_met: set[Source] = set()

    def hazards(self, source: Source, units: Ints, first_step: int, steps: int) -> Floats:
        """Tilted unit exponentials [step, unit]."""
        size = steps, units.size
        strata = self.mixture.strata(source, self._tilts.take(units), self.random(size))
        self._blocks.append(_Block(source, units, first_step, strata))
        within = np.log1p(self.random(size) * (-_SHARES_OF_TAIL).take(strata))
        return np.asarray(_FIRST_HAZARDS.take(strata) - within)

    def counts(self) -> "coo_array":
        """How many of the draws that each unit used fell in each [unit, source and stratum]."""
        sources, rows, columns = self.mixture.sources, [np.empty(0, int)], [np.empty(0, int)]
        for source, units, first, strata in self._blocks:
            is_used = np.arange(first, first + len(strata))[:, None] < self.steps_used.take(units)
            rows.append(np.broadcast_to(units, strata.shape)[is_used])
            columns.append(strata[is_used] + sources.index(source) * UNTILTED.size)
        places = np.concatenate(rows), np.concatenate(columns)
        shape = self._tilts.size, len(sources) * UNTILTED.size
        return scipy.sparse.coo_array((np.ones(places[0].size), places), shape=shape)


class Draws:
    """One source's draws for the units still followed; tilted if the generator is."""

    def __init__(self, rng: np.random.Generator, source: Source, count: int) -> None:
        self._rng, self._source, self._units, self._steps = rng, source, np.arange(count), 0

    def next(self, law: BaseDistribution, steps: int = 1) -> Floats:
        """[step, unit]"""
        if isinstance(law, Constant):
            self._steps += steps
        elif (hazards := self._tilted_hazards(steps)) is not None:
            return law.inverse_cumulative_hazard(hazards)
        return law.sample(self._rng, (steps, self._units.size))

    def normals(self, steps: int) -> Floats:
        """Standard ones, [step, unit]."""
        if (hazards := self._tilted_hazards(steps)) is not None:
            return np.asarray(-special.ndtri_exp(-hazards))
        return self._rng.standard_normal((steps, self._units.size))

    def keep(self, units: Bools | Ints) -> None:
        self._units = self._units[units]

    def _tilted_hazards(self, steps: int) -> Floats | None:
        rng, first = self._rng, self._steps
        self._steps += steps
        if not isinstance(rng, TiltedGenerator):
            return None
        rng.sources_met.add(self._source)
        if self._source not in rng.mixture.sources:
            return None
        return rng.hazards(self._source, self._units, first, steps)


def draw_once(
    law: BaseDistribution, rng: np.random.Generator, source: Source, count: int
) -> Floats:
    """A draw for each unit; tilted if the generator is."""
    return np.asarray(Draws(rng, source, count).next(law)[0])


def ignore_later_draws(rng: np.random.Generator, steps: Ints) -> None:
    """Only each unit's first `steps` bore on its cycle; spare draws would add noise to weights."""
    if isinstance(rng, TiltedGenerator):
        rng.steps_used = steps
