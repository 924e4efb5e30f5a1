"""A survival function that is read from a table, for laws whose own is slow."""

import math

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats

_CELLS = 2**15
# The most that a cell's midpoint may be off: relatively, and for a tail too small to matter.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 2e-6, 1e-15
# A density may be unbounded at 0. These first cells span 1e-6 of the table, and are not checked.
_UNCHECKED_CELLS = 32


class SurvivalTable:
    """Linear interpolation in √x, which straightens a power at 0. Beyond its end it is constant."""

    def __init__(self, values: Floats, end: float) -> None:
        self._values, self._slopes = values, np.diff(values, append=values[-1])
        self._scale = _CELLS / math.sqrt(end)

    @classmethod
    def of(cls, law: BaseDistribution, end: float) -> "SurvivalTable | None":
        """Up to `end`; None if the law is too sharp for that."""
        if law.atoms()[0].size or not end > 0:
            return None
        exact = law.sf(end * np.linspace(0, 1, 2 * _CELLS + 1) ** 2)
        values, middles = exact[::2].copy(), exact[1::2]
        errors = np.abs((values[:-1] + values[1:]) / 2 - middles)
        is_close = errors <= _RELATIVE_ERROR * middles + _ABSOLUTE_ERROR
        return cls(values, end) if is_close[_UNCHECKED_CELLS:].all() else None

    def at(self, x: Floats) -> Floats:
        places = np.sqrt(np.maximum(x, 0))
        places *= self._scale
        np.minimum(places, _CELLS, out=places)
        cells = places.astype(np.intp)
        places -= cells
        places *= self._slopes.take(cells)
        places += self._values.take(cells)
        return places
