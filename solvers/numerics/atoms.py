"""Exact sums of variables that take only a few values."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import TIE

# Bounds on the work of one addition: the atoms kept, the pairs sorted, and the cells of an FFT.
_MOST_ATOMS, MOST_PAIRS, _MOST_CELLS = 5000, 60_000, 50_000
# A mass below this cannot be told from the FFT's rounding.
_NEGLIGIBLE_MASS = 1e-15


class Atoms(NamedTuple):
    """Masses [atom] at rising values [atom]. They may total less than 1."""

    values: Floats
    weights: Floats

    def below(self, x: Floats) -> Floats:
        """The mass strictly below x."""
        return np.append(0.0, np.cumsum(self.weights))[np.searchsorted(self.values, x)]

    def above(self, x: Floats) -> Floats:
        """The mass strictly above x."""
        tails = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)
        return tails[np.searchsorted(self.values, x, side="right")]


def common_step(values: Floats) -> float:
    """The largest step of which every value is a multiple, by Euclid's algorithm.

    A remainder below 1e-9 of the largest value is rounding. A step below 1e-6 of it could be
    chance, and gives 0.
    """
    slack = 1e-9 * values.max(initial=0)
    step = 0.0
    for value in values.tolist():
        rest = value
        while rest > slack:
            step, rest = rest, abs(math.remainder(step, rest))
        if 0 < step < 1e3 * slack:
            return 0.0
        if step:
            step = value / round(value / step)
    return step


def add(first: Atoms, second: Atoms, top: float) -> Atoms | None:
    """The atoms of the sum of two independent variables up to `top`; None if too many to list."""
    if first.values.size * second.values.size <= MOST_PAIRS:
        total: Atoms | None = _add_pairs(first, second)
    else:
        total = _add_on_common_grid(first, second)
    if total is None:
        return None
    keep = (total.weights > _NEGLIGIBLE_MASS) & (total.values <= top)
    return Atoms(total.values[keep], total.weights[keep]) if keep.sum() <= _MOST_ATOMS else None


def _add_pairs(first: Atoms, second: Atoms) -> Atoms:
    """Convolve directly, and merge the sums that differ only by rounding."""
    values = np.add.outer(first.values, second.values).ravel()
    weights = np.outer(first.weights, second.weights).ravel()
    if values.size < 2:
        return Atoms(values, weights)
    order = np.argsort(values, kind="stable")
    values = values[order]
    starts = np.flatnonzero(np.append(True, np.diff(values) > TIE / 10 * values[1:]))
    return Atoms(values[starts], np.add.reduceat(weights[order], starts))


def _add_on_common_grid(first: Atoms, second: Atoms) -> Atoms | None:
    """Convolve by FFT, if all the values are whole steps apart, as rounded measurements are."""
    offsets = [atoms.values - atoms.values[0] for atoms in (first, second)]
    span = offsets[0][-1] + offsets[1][-1]
    cells = np.round(span / min(np.diff(each).min(initial=np.inf) for each in offsets))
    if cells > _MOST_CELLS:
        return None
    places = [each * cells / span for each in offsets]
    if any(np.abs(each - np.round(each)).max() > 1e-7 for each in places):
        return None
    size = int(cells) + 1
    period = scipy.fft.next_fast_len(size, real=True) or size
    left, right = (
        scipy.fft.rfft(np.bincount(np.round(each).astype(np.int64), atoms.weights), period)
        for each, atoms in zip(places, (first, second), strict=True)
    )
    values = first.values[0] + second.values[0] + np.arange(size) * (span / cells)
    return Atoms(values, scipy.fft.irfft(left * right, period)[:size])
