"""The distribution of the sum of the first j terms of a sequence, for any j and at any scale.

Gamma terms have a closed form, atoms are listed exactly while they are few, and long sums have a
short Fourier series. The rest is convolved on a ladder of lattices, each an eighth as long as the
last, so that every point is resolved relative to its own size, however long the tail.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.laws.long_sums import FEWEST_TERMS, LongSums
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.atoms import Atoms, add, common_step
from solvers.numerics.lattice import Lattice, Spectrum, exponentiate
from solvers.numerics.quadrature import TIE

NOISE = 1e-11
"""A probability below this cannot be told from the rounding of a convolution."""

_RUNG_RATIO = 8.0
_FEWEST_CELLS = 192
_MOST_CELLS = 12_288
_CACHED_VALUES = 4_000_000
_BATCH_VALUES = 200_000


def gamma_below(shapes: Floats, x: Floats, *, upper: bool = False) -> Floats:
    """The table [shape, x] of the standard gamma's distribution function, or of its tail."""
    function = special.gammaincc if upper else special.gammainc
    shape = shapes[:, None]
    most = shapes.max(initial=0)
    if shapes.size * x.size > 200 and most < min(4 * shapes.size, 400) and not (shapes % 1).any():
        # Whole shapes are running sums of Poisson probabilities, several times faster.
        k = np.arange(most)[:, None]
        mean = np.clip(x, 1e-300, 1e6)
        tails = np.zeros((k.size + 1, x.size))
        logs = k * np.log(mean) - mean - special.gammaln(k + 1)
        np.cumsum(np.exp(np.maximum(logs, -700)), axis=0, out=tails[1:])
        tails = np.where(tails > 1e-290, np.minimum(tails, 1), 0)[shapes.astype(np.int64)]
        return tails if upper else 1 - tails
    if shapes.size * x.size < 2000 or most < 200:
        table = np.asarray(function(np.maximum(shape, 1e-300), x))
    else:
        # Far from the mean the value is 0 or 1, and that is most of a table for many shocks.
        table = ((x < shape) if upper else (x > shape)).astype(np.float64)
        row, column = np.nonzero(np.abs(np.sqrt(x) - np.sqrt(shape)) < 7)
        table[row, column] = function(np.maximum(shapes[row], 1e-300), x[column])
    table[shapes == 0] = 0.0 if upper else 1.0
    return table


class Sums:
    """Running sums of independent terms; term `distinct` repeats for ever.

    Only values up to `top` are ever asked for. `anchor` is the size that matters most.
    """

    def __init__(
        self, term: Callable[[int], BaseDistribution], distinct: int, anchor: float, top: float
    ) -> None:
        self.distinct = distinct
        self._term = cache(term)
        self.knots = cache(lambda j: self._term(j).knots())
        self._spread = cache(lambda j: self._term(j).spread())
        self._nodes = cache(lambda j: self._term(j).nodes(0.5))
        self._term_atoms = cache(lambda j: Atoms(*self._term(j).atoms()))
        self._anchor = anchor
        self._top = top
        self._gamma = self._term(1).gamma_form() if distinct == 1 else None
        self._atoms: dict[int, Atoms | None] = {0: Atoms(np.zeros(1), np.ones(1))}
        self._rungs: dict[tuple[int, int], _Rung] = {}
        self._long_sums: dict[tuple[int, int], LongSums] = {}
        self._cells = cache(self._count_cells)
        self.has_atoms = self._term_atoms(1).values.size > 0
        self.smoothed_atoms = False
        """Whether some sum had too many atoms to list, and was treated as continuous."""

    def term(self, j: int) -> BaseDistribution:
        return self._term(min(j, self.distinct))

    def below(self, counts: Ints, x: Floats, fineness: int) -> Floats:
        """The table [count, x] of P(sum of `count` terms < x)."""
        if self._gamma is not None:
            shape, scale = self._gamma
            table = gamma_below(shape * counts.astype(np.float64), np.maximum(x, 0) / scale)
            table[counts == 0] = x > 0
            return table
        table = np.zeros((counts.size, x.size))
        strict = x * (1 - TIE) if self.has_atoms else x
        table[counts == 0] = x > 0
        table[counts == 1] = np.where(x > 0, self._term(1).cdf(strict), 0)
        convolved = counts > 1
        if self.has_atoms:
            for row in np.flatnonzero(convolved):
                atoms = self.atoms(int(counts[row]))
                if atoms is not None:
                    table[row] = atoms.below(strict)
                    convolved[row] = not self._is_atomic(int(counts[row]))
        if convolved.any() and self._step:
            # The smooth stand-in for a staircase is right half way along each stair.
            x = np.where(x > 0, (np.ceil(strict / self._step) - 0.5) * self._step, 0)
        if counts.max(initial=0) >= max(FEWEST_TERMS, 8 * self.distinct):
            self._fill_long_sums(table, convolved, counts, x, max(fineness, 0))
        if convolved.any():
            table[convolved] += self._continuous_part(counts[convolved], x, max(fineness, 0))
        return np.clip(table, 0, 1, out=table)

    def atoms(self, count: int) -> Atoms | None:
        """The atoms of a sum, or None if they are too many."""
        if count not in self._atoms:
            if self.distinct == 1 and count > 1 and count - 1 not in self._atoms:
                self._join(count, self.atoms(count // 2), self.atoms(count - count // 2))
            else:
                for j in range(max(j for j in self._atoms if j < count) + 1, count + 1):
                    self._join(j, self._atoms[j - 1], self._term_atoms(min(j, self.distinct)))
        return self._atoms[count]

    def jumps(self, counts: Ints, most: int) -> Floats:
        """The positive values of the heaviest atoms of these sums."""
        found = [self.atoms(j) for j in counts.tolist()] if self.has_atoms else []
        listed = [atoms for atoms in found if atoms is not None]
        if not listed:
            return np.empty(0)
        values = np.concatenate([atoms.values for atoms in listed])
        weights = np.concatenate([atoms.weights for atoms in listed])
        order = np.argsort(values)
        order = order[(values[order] > 0) & (weights[order] > NOISE)]
        values, weights = values[order], weights[order]
        if values.size == 0:
            return values
        starts = np.flatnonzero(np.append(True, np.diff(values) > TIE * values[1:]))
        heaviest = np.argsort(-np.add.reduceat(weights, starts), kind="stable")[:most]
        return np.sort(values[starts][heaviest])

    def _join(self, count: int, first: Atoms | None, second: Atoms | None) -> None:
        total = None if first is None or second is None else add(first, second, self._top)
        self.smoothed_atoms |= total is None
        self._atoms[count] = total

    def _is_atomic(self, count: int) -> bool:
        return all(self._spread(j) == 0 for j in range(1, min(count, self.distinct) + 1))

    @cached_property
    def _step(self) -> float:
        """The step of which every sum is a multiple, or 0."""
        if self.distinct > 1 or not self._is_atomic(1):
            return 0.0
        return common_step(self._term_atoms(1).values)

    def _fill_long_sums(
        self, table: Floats, unfilled: Bools, counts: Ints, x: Floats, fineness: int
    ) -> None:
        octaves = 2 ** np.log2(np.maximum(counts, 1)).astype(np.int64)
        long = unfilled & (octaves >= max(FEWEST_TERMS, 8 * self.distinct))
        if self.has_atoms:
            listed = [self.atoms(j) for j in counts.tolist()]
            long &= np.array([atoms is None or atoms.values.size == 0 for atoms in listed])
        for fewest in set(octaves[long].tolist()):
            if (fewest, fineness) not in self._long_sums:
                terms = [self._term(j) for j in range(1, self.distinct + 1)]
                self._long_sums[fewest, fineness] = LongSums(terms, fewest, fineness)
            sums, rows = self._long_sums[fewest, fineness], long & (octaves == fewest)
            if sums.is_usable:
                table[rows], unfilled[rows] = sums.below(counts[rows], x), False

    @cached_property
    def _smallest_sum(self) -> float:
        """A size that two terms, unless both are 0, are all but never both below."""
        sizes = np.append(
            0, self._anchor * 2.0 ** np.append(np.arange(-990, -40, 3), np.arange(-40, 4))
        )
        both = self._term(1).cdf(sizes) * self.term(2).cdf(sizes)
        return float(sizes[both - both[0] <= NOISE / 100][-1])

    def _continuous_part(self, counts: Ints, x: Floats, fineness: int) -> Floats:
        table = np.zeros((counts.size, x.size))
        (needed,) = np.nonzero(x > self._smallest_sum)
        heights = np.log(x[needed] / self._anchor) / math.log(_RUNG_RATIO)
        levels = np.ceil(heights - 1e-9).astype(np.int64)
        most = 2 ** math.ceil(math.log2(counts.max()))
        for level in set(levels.tolist()):
            key = (level, self._cells(level, most) << fineness)
            if key not in self._rungs:
                if sum(rung.size() for rung in self._rungs.values()) > _CACHED_VALUES:
                    self._rungs.clear()
                self._rungs[key] = _Rung(self, self._anchor * _RUNG_RATIO**level, key[1])
            columns = needed[levels == level]
            table[:, columns] = self._rungs[key].read(counts, x[columns])
        return table

    def _count_cells(self, level: int, most: int) -> int:
        """Enough cells to resolve the narrowest sum, of at most `most` terms, on a rung."""
        top = self._anchor * _RUNG_RATIO**level
        low = top / _RUNG_RATIO
        reached, variance, terms = 0.0, 0.0, 0.0
        while terms < most and (terms < 2 or reached < low):
            j = min(int(terms) + 1, self.distinct)
            values, weights = self._nodes(j)
            mean = max(float(weights @ np.minimum(values, top)), 1e-30 * top)
            repeats = 1.0
            if j == self.distinct:
                repeats = min(most - terms, max(2 - terms, (low - reached) / mean, 1))
            reached += repeats * mean
            variance += repeats * (self._width(j, low) / top) ** 2
            terms += repeats
        if reached < low / 2:
            return _FEWEST_CELLS
        wanted = (3 if terms < 64 else 5) / max(math.sqrt(variance), 1e-30)
        doublings = max(0, math.ceil(math.log2(wanted / _FEWEST_CELLS)))
        return min(_FEWEST_CELLS << doublings, _MOST_CELLS)

    def _width(self, j: int, low: float) -> float:
        """What one term adds to the width of sums near `low`."""
        values, weights = self._nodes(j)
        if self._spread(j) > 0:
            if len(self._term(j).components()) > 1:
                return self._spread(j)
            values = np.minimum(values, low / 8)
        return max(self._spread(j), math.sqrt(weights @ (values - weights @ values) ** 2))


class _Rung:
    """The continuous parts of the sums on one lattice, tabulated as they are asked for."""

    def __init__(self, sums: Sums, top: float, cells: int) -> None:
        self._sums = sums
        self._lattice = Lattice(top, cells)
        self._tables: dict[int, Floats] = {}
        self._logs: list[Spectrum] = []
        self._last: Spectrum = np.empty(0, np.complex128)

    def size(self) -> int:
        return (len(self._tables) + 8 * len(self._logs)) * self._lattice.cells

    def read(self, counts: Ints, x: Floats) -> Floats:
        batch = max(1, _BATCH_VALUES // self._lattice.cells)
        parts = []
        for start in range(0, counts.size, batch):
            wanted = counts[start : start + batch].tolist()
            if len(self._tables) * self._lattice.cells > _CACHED_VALUES:
                self._tables.clear()
            missing = [j for j in wanted if j not in self._tables]
            if missing:
                self._tables.update(zip(missing, self._tabulate(missing), strict=True))
            parts.append(self._lattice.read(np.array([self._tables[j] for j in wanted]), x))
        return np.concatenate(parts)

    def _tabulate(self, counts: list[int]) -> Floats:
        sums = self._sums
        while len(self._logs) < min(max(counts), sums.distinct):
            self._last = self._log_term(len(self._logs) + 1)
            self._logs.append(self._last + self._logs[-1] if self._logs else self._last)
        logs = np.array([self._logs[min(j, sums.distinct) - 1] for j in counts])
        logs += np.maximum(np.array(counts) - sums.distinct, 0)[:, None, None] * self._last
        spectra = exponentiate(logs[:, 0])
        if sums.has_atoms:
            listed = np.array([sums.atoms(j) is not None for j in counts])
            spectra[listed] -= exponentiate(logs[listed, 1])
        return self._lattice.cumulate(spectra)

    def _log_term(self, j: int) -> Spectrum:
        """The log transforms of a term and, if the sums have atoms, of its atoms alone."""
        term, knots = self._sums.term(j), self._sums.knots(j)
        logs = [self._lattice.log_spectrum(term.sf, knots, 1.0)]
        if self._sums.has_atoms:
            atoms = Atoms(*term.atoms())
            logs.append(self._lattice.log_spectrum(atoms.above, knots, atoms.weights.sum()))
        return np.array(logs)
