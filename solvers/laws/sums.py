"""The distribution of the sum of the first j terms of a sequence, for any j and at any scale.

Gamma terms have a closed form, atoms are listed exactly while they are few, and long sums have a
short Fourier series. The rest is convolved on lattices.
"""

import weakref
from collections.abc import Callable

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.laws.increments import Increments
from solvers.laws.long_sums import FEWEST_TERMS, LongSums
from solvers.laws.multigrid import MultigridConvolution
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.gamma import gamma_below
from solvers.numerics.tolerances import TIE


class Sums(Increments):
    """Running sums of independent terms. `anchor` is the size that matters most."""

    def __init__(
        self, term: Callable[[int], BaseDistribution], distinct: int, anchor: float, top: float
    ) -> None:
        super().__init__(term, distinct, top)
        self._gamma = self.term(1).gamma_form() if distinct == 1 else None
        self._multigrid = MultigridConvolution(weakref.proxy(self), anchor)
        self._long_sums: dict[tuple[int, int], LongSums] = {}

    def below(self, counts: Ints, x: Floats, refinement_level: int) -> Floats:
        """The table [count, x] of P(sum of `count` terms < x)."""
        self.effort.spend(counts.size * x.size)
        if self._gamma is not None:
            shape, scale = self._gamma
            table = gamma_below(shape * counts.astype(np.float64), np.maximum(x, 0) / scale)
            table[counts == 0] = x > 0
            return table
        table = np.zeros((counts.size, x.size))
        strict = x * (1 - TIE) if self.has_atoms else x
        table[counts == 0] = x > 0
        # `cdf` counts an atom at its argument, and `Atoms.below` does not.
        before = np.nextafter(strict, 0) if self.has_atoms else x
        table[counts == 1] = np.where(x > 0, self.term(1).cdf(before), 0)
        convolved = counts > 1
        if self.has_atoms:
            for row in np.flatnonzero(convolved):
                atoms = self.atoms(int(counts[row]))
                if atoms is not None:
                    table[row] = atoms.below(strict)
                    convolved[row] = not self.is_atomic(int(counts[row]))
        if convolved.any() and self.step:
            # The smooth stand-in for a staircase is right half way along each stair.
            x = np.where(x > 0, (np.ceil(strict / self.step) - 0.5) * self.step, 0)
        if counts.max(initial=0) >= max(FEWEST_TERMS, 8 * self.distinct):
            self._fill_long_sums(table, convolved, counts, x, max(refinement_level, 0))
        if convolved.any():
            table[convolved] += self._multigrid.below(
                counts[convolved], x, max(refinement_level, 0)
            )
        return np.clip(table, 0, 1, out=table)

    def below_each(self, counts: Ints, x: Floats, refinement_level: int) -> Floats:
        """`below`, where each count has points of its own: x is [count, point]."""
        table = np.zeros(x.shape)
        is_plain = self._gamma is None and not self.has_atoms
        convolved = is_plain & (counts > 1) & (counts < FEWEST_TERMS)
        for row in np.flatnonzero(~convolved & (x > 0).any(axis=1)):
            room = x[row] > 0
            table[row, room] = self.below(counts[row : row + 1], x[row, room], refinement_level)[0]
        if convolved.any():
            self.effort.spend(np.count_nonzero(convolved) * x.shape[1])
            table[convolved] = self._multigrid.below_each(
                counts[convolved], x[convolved], max(refinement_level, 0)
            )
        return np.clip(table, 0, 1, out=table)

    def _fill_long_sums(
        self, table: Floats, unfilled: Bools, counts: Ints, x: Floats, refinement_level: int
    ) -> None:
        """Fill the rows that a Fourier series can give, one series for each octave of counts."""
        octaves = 2 ** np.log2(np.maximum(counts, 1)).astype(np.int64)
        long = unfilled & (octaves >= max(FEWEST_TERMS, 8 * self.distinct))
        if self.has_atoms:
            listed = [self.atoms(j) for j in counts.tolist()]
            long &= np.array([atoms is None or atoms.values.size == 0 for atoms in listed])
        for fewest in set(octaves[long].tolist()):
            if (fewest, refinement_level) not in self._long_sums:
                terms = [self.term(j) for j in range(1, self.distinct + 1)]
                self._long_sums[fewest, refinement_level] = LongSums(
                    terms, fewest, refinement_level
                )
            sums, rows = self._long_sums[fewest, refinement_level], long & (octaves == fewest)
            if sums.is_usable:
                table[rows], unfilled[rows] = sums.below(counts[rows], x), False
