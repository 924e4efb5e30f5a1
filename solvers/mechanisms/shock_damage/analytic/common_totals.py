"""The law of a unit's total damage under a common factor, for the many strengths of its future."""

import math

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.common_factor import CommonFactorAccumulation
from solvers.laws.damage import CommonFactor
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.lattice import interpolate_rows

# Bounds on work, past which a simulation is quicker: the shocks that a unit can survive, and the
# entries of the first level's table for all values of the common part.
_FATAL_COUNTS = np.array([8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256])
_LARGEST_TABLE = 4_000_000
_FEWEST_CELLS, _CELLS_PER_DEVIATION = 128, 4
# The cells that interpolation reads before 0 and after the top.
_CELLS_BEFORE, _CELLS_AFTER = 2, 4


class CommonTotals:
    """P(total damage after j shocks < x), for x up to `top`.

    A random strength needs it at dozens of levels for each age. It is then tabulated once and
    interpolated in √x, in which totals of any number of shocks have about the same spread.
    """

    noise = 1e-10
    """The rule over the common part leaves out this much of its tails."""

    def __init__(
        self, damage: CommonFactor, top: float, refinement_level: int, *, is_tabulated: bool
    ) -> None:
        if damage.individual.atoms()[0].size:
            raise _refusal("individual damages that have set values")
        self._total = CommonFactorAccumulation(damage, 1.1 * top)
        # With no random strength to smooth them, the corners of the individual law slow the
        # convergence over the common part. So it starts a level finer.
        self._refinement_level = refinement_level + 1
        survivors = self._total.below(_FATAL_COUNTS, np.array([top]), 0)[:, 0]
        if survivors[-1] > 0:
            raise _refusal("so many shocks")
        self._fatal_count = int(_FATAL_COUNTS[survivors == 0][0])
        self._table: Floats | None = None
        if is_tabulated:
            shock = sum(part.ppf(np.array([0.5]))[0] for part in (damage.common, damage.individual))
            deviations = 2 * math.sqrt(top) * math.sqrt(shock) / damage.individual.spread()
            cells = max(_CELLS_PER_DEVIATION * deviations, _FEWEST_CELLS)
            if cells * self._fatal_count * self._total.cases > _LARGEST_TABLE:
                raise _refusal("so many shocks and a random strength")
            cells = math.ceil(cells) << refinement_level
            self._step = math.sqrt(top) / cells
            roots = self._step * np.arange(-_CELLS_BEFORE, cells + _CELLS_AFTER).clip(0)
            counts = np.arange(self._fatal_count)
            self._table = self._total.below(counts, roots**2, refinement_level)

    def below(self, counts: Ints, x: Floats) -> Floats:
        """The table [count, x], for positive x."""
        table = np.zeros((counts.size, x.size))
        rows = (counts > 0) & (counts < self._fatal_count)
        if self._table is None:
            table[rows] = self._total.below(counts[rows], x, self._refinement_level)
        else:
            places = np.sqrt(x) / self._step + _CELLS_BEFORE
            table[rows] = interpolate_rows(self._table[counts[rows]], places).clip(0, 1)
        table[counts == 0] = 1
        return table


def _refusal(what: str) -> UnsupportedError:
    message = f"The analytic method cannot follow a common factor with {what}; use auto."
    return UnsupportedError(message, ("model", "damage"))
