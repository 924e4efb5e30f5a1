"""The continuous parts of running sums, by convolution on nested lattices.

Each lattice is an eighth as long as the last, so that every point is resolved relative to its own
size, however long the tail or sharp the peak at 0.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solvers.laws.increments import Increments
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.lattice import (
    LOG_NEGLIGIBLE,
    Lattice,
    Spectrum,
    exponentiate,
    interpolate,
    interpolate_rows,
)
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import CONVOLUTION_NOISE

# A lattice is read only above the top of the next, so at least 24 cells from the peak at 0.
_GRID_RATIO, _FEWEST_CELLS = 8.0, 192
# Six doublings. Every size is 3·2^k, which suits the FFT.
_MOST_CELLS = 12_288
# Bounds on memory, in floats: of the tables that are kept, and of those made at once.
_CACHED_VALUES, _BATCH_VALUES = 2_000_000, 100_000
_CELL_EFFORT, _TERM_EFFORT = 4, 6  # the work in a cell of a sum and of a term, in table entries
_SURE_COUNT = 20  # an event with this mean count all but never fails to come
_RESOLVED = 1e-6  # a sixth difference this small leaves an interpolation error below 1e-8


class MultigridConvolution:
    """Lattice `level` has the top anchor·8^level, where `anchor` is the size that matters most."""

    def __init__(self, terms: Increments, anchor: float) -> None:
        self._terms = terms
        self._anchor = anchor
        self._grids: dict[tuple[int, int], _LatticeSums] = {}

    def below(self, counts: Ints, x: Floats, refinement_level: int) -> Floats:
        """The table [count, x] of P(sum < x), for two terms or more, less any listed atoms."""
        table = np.zeros((counts.size, x.size))
        (needed,) = np.nonzero(x > self._smallest_sum)
        for rows, joined, places in self._readings(counts, x[needed], refinement_level):
            table[rows, needed] = interpolate_rows(joined, places)
        return table

    def below_each(self, counts: Ints, x: Floats, refinement_level: int) -> Floats:
        """`below`, where each count has points of its own: x is [count, point]."""
        needed = x > self._smallest_sum
        owners = np.nonzero(needed)[0]
        found = np.empty(owners.size)
        for rows, joined, places in self._readings(counts, x[needed], refinement_level):
            some = slice(*owners.searchsorted([rows.start, rows.stop]))
            offsets = (owners[some] - rows.start) * joined.shape[1]
            found[some] = interpolate(joined.ravel(), places[some], offsets)
        table = np.zeros(x.shape)
        table[needed] = found
        return table

    def _readings(
        self, counts: Ints, x: Floats, refinement_level: int
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """Batches of the counts, each with its tables [count, cell] and the places of x in them."""
        if x.size == 0:
            return
        levels = np.ceil(np.log(x / self._anchor) / math.log(_GRID_RATIO) - 1e-9).astype(np.int64)
        lowest = levels.min()
        used = tuple((np.flatnonzero(np.bincount(levels - lowest)) + lowest).tolist())
        which = np.searchsorted(used, levels)
        most = 2 ** math.ceil(math.log2(counts.max()))
        batch = max(
            1, _BATCH_VALUES // sum(self._cells(level, most) << refinement_level for level in used)
        )
        for start in range(0, counts.size, batch):
            rows = slice(start, start + batch)
            joined, steps, origins = self._side_by_side(
                tuple(counts[rows].tolist()), used, most, refinement_level
            )
            yield rows, joined, x / steps[which] - 0.5 + origins[which]

    @remember(8)
    def _side_by_side(
        self, counts: tuple[int, ...], levels: tuple[int, ...], most: int, refinement_level: int
    ) -> tuple[Floats, Floats, Ints]:
        """Several lattices' tables joined as [count, cell]; each one's step; its first column."""
        tables, steps = [], []
        for level in levels:
            cells = self._cells(level, most)
            grid = self._grid(level, cells)
            if refinement_level and not grid.resolves(counts):
                grid = self._grid(level, min(cells << refinement_level, 4 * _MOST_CELLS))
            tables.append(grid.tables(counts))
            steps.append(grid.lattice.step)
        widths = np.array([table.shape[1] for table in tables])
        return np.asfortranarray(np.hstack(tables)), np.array(steps), np.cumsum(widths) - widths

    def _grid(self, level: int, cells: int) -> "_LatticeSums":
        if sum(grid.size() for grid in self._grids.values()) > _CACHED_VALUES:
            for grid in self._grids.values():
                grid.forget()
        if (level, cells) not in self._grids:
            lattice = Lattice(self._anchor * _GRID_RATIO**level, cells)
            self._grids[level, cells] = _LatticeSums(self._terms, lattice)
        return self._grids[level, cells]

    @cached_property
    def _smallest_sum(self) -> float:
        """A size that two terms, unless both are 0, are all but never both below."""
        sizes = np.append(
            0, self._anchor * 2.0 ** np.append(np.arange(-990, -40, 3), np.arange(-40, 4))
        )
        both = self._terms.term(1).cdf(sizes) * self._terms.term(2).cdf(sizes)
        return float(sizes[both - both[0] <= CONVOLUTION_NOISE / 100][-1])

    @remember()
    def _cells(self, level: int, most: int) -> int:
        """Enough cells to resolve the narrowest sum, of at most `most` terms, on a lattice."""
        top = self._anchor * _GRID_RATIO**level
        low = top / _GRID_RATIO
        reached, variance, terms = 0.0, 0.0, 0.0
        while terms < most and (terms < 2 or reached < low):
            j = min(int(terms) + 1, self._terms.distinct)
            values, weights = self._terms.nodes(j)
            mean = max(float(weights @ np.minimum(values, top)), 1e-30 * top)
            repeats = 1.0
            if j == self._terms.distinct:
                repeats = min(most - terms, max(2 - terms, (low - reached) / mean, 1))
            reached += repeats * mean
            variance += repeats * (self._width(j, low, repeats) / top) ** 2
            terms += repeats
        if reached < low / 2:
            return _FEWEST_CELLS
        # Cells to a standard deviation of that sum.
        wanted = (3 if terms < 64 else 5) / max(math.sqrt(variance), 1e-30)
        doublings = max(0, math.ceil(math.log2(wanted / _FEWEST_CELLS)))
        return min(_FEWEST_CELLS << doublings, _MOST_CELLS)

    def _width(self, j: int, low: float, repeats: float) -> float:
        """What a term that comes so many times adds, each time, to the width of sums near `low`."""
        values, weights = self._terms.nodes(j)
        if self._terms.spread(j) > 0:
            if len(leaves := self._terms.leaf_spreads(j)) > 1:
                # A wide component that is sure to come blurs the peaks of the narrow ones.
                variance = sum(
                    share * width**2 for share, width in leaves if repeats * share > _SURE_COUNT
                )
                return max(self._terms.spread(j), math.sqrt(variance))
            values = np.minimum(values, low / 8)
        return max(self._terms.spread(j), math.sqrt(weights @ (values - weights @ values) ** 2))


class _LatticeSums:
    """The sums on one lattice, tabulated as they are asked for."""

    def __init__(self, terms: Increments, lattice: Lattice) -> None:
        self.lattice = lattice
        self._terms = terms
        self._tables: dict[int, Floats] = {}
        self._zeros = np.zeros(lattice.size)
        self._first_beyond = math.inf
        """The least count known to have a sum that lies wholly beyond the lattice."""
        self._reached = 0
        self._total: Spectrum = np.empty(0, np.complex128)
        self._last = self._total

    def size(self) -> int:
        return len(self._tables) * self.lattice.cells

    def forget(self) -> None:
        self._tables.clear()

    def tables(self, counts: tuple[int, ...]) -> Floats:
        """The distribution functions [count, cell] of the sums, less their listed atoms."""
        missing, sums = [], []
        for j in counts:
            if j in self._tables or j >= self._first_beyond:
                continue
            log = self._log_sum(j)
            # The tilted mass bounds the whole transform, and only falls as terms are added.
            if log[0, 0].real < LOG_NEGLIGIBLE:
                self._first_beyond = j
            else:
                missing.append(j)
                sums.append(log)
        if missing:
            self._terms.effort.spend(_CELL_EFFORT * len(missing) * self.lattice.cells)
            logs = np.array(sums)
            spectra = exponentiate(logs[:, 0])
            if self._terms.has_atoms:
                listed = np.array([self._terms.atoms(j) is not None for j in missing])
                spectra[listed] -= exponentiate(logs[listed, 1])
            self._tables.update(zip(missing, self.lattice.cumulate(spectra), strict=True))
        return np.array([self._tables.get(j, self._zeros) for j in counts])

    def resolves(self, counts: tuple[int, ...]) -> bool:
        """Whether the tables are so smooth that a finer lattice would change nothing."""
        if counts[-1] >= 256:
            return False
        used = self.tables(counts)[:, int(self.lattice.cells / _GRID_RATIO) - 4 :]
        return bool(np.abs(np.diff(used, 6)).max() < _RESOLVED)

    def _log_sum(self, count: int) -> Spectrum:
        """The sum of the first `count` terms' `_log_term`: [whole or atoms, frequency]."""
        distinct = min(count, self._terms.distinct)
        if self._reached > distinct:
            self._reached = 0
        for j in range(self._reached + 1, distinct + 1):
            self._last = self._log_term(j)
            self._total = self._last if j == 1 else self._total + self._last
            self._reached = j
        return self._total + (count - distinct) * self._last

    def _log_term(self, j: int) -> Spectrum:
        """The log transforms of a term and, if the sums have atoms, of its atoms alone."""
        self._terms.effort.spend(_TERM_EFFORT * self.lattice.cells)
        knots = self._terms.knots(j)
        logs = [self.lattice.log_spectrum(self._terms.term(j).sf, knots, 1.0)]
        if self._terms.has_atoms:
            atoms = self._terms.term_atoms(j)
            logs.append(self.lattice.log_spectrum(atoms.above, knots, atoms.weights.sum()))
        return np.array(logs)
