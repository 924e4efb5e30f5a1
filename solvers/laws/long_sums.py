"""Sums of many terms, tabulated only in the window around their mean that holds their mass.

A long sum is smooth on the scale of its standard deviation, so a few dozen values of its
characteristic function give its Fourier series, whether it has a hundred terms or ten million.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.lattice import Spectrum, exponentiate, interpolate, log_near_one
from solvers.numerics.normal_scores import trapezoid_weights

FEWEST_TERMS = 64
"""Shorter sums are left to the lattice. For a longer one, `is_usable` decides."""
_DEVIATIONS = 9.0  # on each side of the mean; a normal tail beyond them is 1e-19
_WIDEST_WINDOW = 500  # standard deviations; a longer tail than this is left to the lattice
_CELLS_PER_FREQUENCY = 12  # the shortest wave's cells, which `interpolate` reads six at a time
_BATCH_VALUES = 100_000  # floats in the tables that are made at once


class LongSums:
    """Sums of `fewest` to twice as many terms, of which the last given repeats."""

    def __init__(
        self, terms: Sequence[BaseDistribution], fewest: int, refinement_level: int
    ) -> None:
        self._given = len(terms)
        self._tables: dict[int, Floats] = {}
        self.is_usable = False
        coarse = [_rule(term, 0.25) for term in terms]
        spreads = [_deviation(*rule) for rule in coarse]
        narrowest = spreads[-1] * math.sqrt(fewest - len(terms))
        reaches = [float(term.isf(np.array([5e-13 / fewest]))[0]) for term in terms]
        bulk = _DEVIATIONS * math.hypot(*spreads, spreads[-1] * math.sqrt(2 * fewest))
        self._lead, self._width = bulk, 2 * bulk + 1.5 * reaches[-1] + sum(reaches[:-1])
        if not 0 < self._width < _WIDEST_WINDOW * narrowest or not _peaks_have_merged(
            terms[-1], fewest
        ):
            return
        size = math.ceil(2 * self._width / narrowest * 1.5**refinement_level)
        self._cells = scipy.fft.next_fast_len(_CELLS_PER_FREQUENCY * size, real=True) or size
        self._frequencies = 2 * np.pi / self._width * np.arange(1, size + 1)
        step = min(max(narrowest / (3 * max(reaches)), 0.02), 0.25) / 1.5**refinement_level
        rules = [_rule(term, step) for term in terms]
        self._means = [float(weights @ values) for values, weights in rules]
        self._logs = [self._centred_log(*rule) for rule in rules]
        # The series has converged if its last eighth is below e^−30.
        self.is_usable = bool((fewest - len(terms)) * self._logs[-1].real[-size // 8 :].max() < -30)

    def below(self, counts: Ints, x: Floats) -> Floats:
        """The table [count, x] of the sums' distribution functions."""
        batch = max(1, _BATCH_VALUES // max(x.size, self._cells))
        return np.vstack(
            [self._read(counts[i : i + batch], x) for i in range(0, counts.size, batch)]
        )

    def _read(self, counts: Ints, x: Floats) -> Floats:
        if len(self._tables) * self._cells > 3 * _BATCH_VALUES:
            self._tables.clear()
        missing = [j for j in counts.tolist() if j not in self._tables]
        if missing:
            self._tables.update(zip(missing, self._tabulate(np.array(missing)), strict=True))
        starts = sum(self._means) + (counts - self._given) * self._means[-1] - self._lead
        places = (x - starts[:, None]) * (self._cells / self._width)
        table = (places > 2).astype(np.float64)
        row, column = np.nonzero((places > 2) & (places < self._cells - 4))
        tables = np.array([self._tables[j] for j in counts.tolist()])
        table[row, column] = interpolate(tables.ravel(), places[row, column], row * self._cells)
        return table

    def _centred_log(self, values: Floats, weights: Floats) -> Spectrum:
        """log E[e^(−iω(X − mean))] at each frequency ω, with cos − 1 as −2sin² to keep digits."""
        centred = values - weights @ values
        gaps = []
        for frequencies in np.array_split(self._frequencies, self._frequencies.size // 128 + 1):
            angles = np.outer(frequencies, centred)
            gaps.append(-2 * np.sin(angles / 2) ** 2 @ weights - 1j * (np.sin(angles) @ weights))
        return log_near_one(np.concatenate(gaps))

    def _tabulate(self, counts: Ints) -> Floats:
        """The distribution functions [count, cell], each on its own window of width W.

        At u from its start, F = u/W + Σ φ(ω)·(e^(iωu) − 1)/(iωW) over ω = ±2π/W, ±4π/W, …, where φ
        is the transform of the sum's distance from that start.
        """
        logs = sum(self._logs) + (counts[:, None] - self._given) * self._logs[-1]
        spectra = np.zeros((counts.size, self._frequencies.size + 1), np.complex128)
        spectra[:, 1:] = exponentiate(logs - 1j * self._frequencies * self._lead)
        spectra[:, 1:] *= self._cells / (1j * self._frequencies * self._width)
        waves = scipy.fft.irfft(spectra, self._cells)
        return np.asarray(waves - waves[:, :1] + np.arange(self._cells) / self._cells)


def _rule(term: BaseDistribution, step: float) -> tuple[Floats, Floats]:
    """Like `nodes`, but far enough into the tail for a term that is drawn ten million times."""
    scores = np.arange(-8, 8.6, step)
    score_weights = trapezoid_weights(scores)
    values, weights = [], []
    for share, leaf in term.components():
        rule = leaf.atoms() if leaf.spread() == 0 else (leaf.quantiles(scores), score_weights)
        values.append(rule[0])
        weights.append(share * rule[1])
    return np.minimum(np.concatenate(values), 1e100), np.concatenate(weights)


def _deviation(values: Floats, weights: Floats) -> float:
    return math.sqrt(weights @ (values - weights @ values) ** 2)


def _peaks_have_merged(term: BaseDistribution, count: int) -> bool:
    """Whether the separate peaks of a mixture have merged after so many terms."""
    leaves = term.components()
    if len(leaves) == 1 or term.spread() == 0:
        return True
    span = float(np.ptp(term.ppf(np.array([1e-3, 1 - 1e-3])))) or math.inf
    return any(
        count * share * min(1, 20 * (leaf.spread() / span) ** 2) > 30 for share, leaf in leaves
    )
