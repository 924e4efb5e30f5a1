"""The cost rates of a grid of policies on shared paths, and the noise in their differences."""

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import Point
from solvers.engines.monte_carlo.chunks import Chunks
from solvers.numerics.arrays import Bools, Floats
from solvers.progress import report

Index = tuple[int, ...]
_BATCHES = 12


class Table:
    """Sums for every policy, kept in batches whose scatter measures the noise."""

    def __init__(self, grid: Grid, chunks: Chunks, cycles: int) -> None:
        self.grid, self.cycles = grid, cycles
        sums = np.zeros((_BATCHES, 3, *map(len, grid)))
        for index, (paths, _) in enumerate(chunks.up_to(cycles, _BATCHES)):
            sums[index % _BATCHES] += paths.totals(grid)
            report(chunks.cycles / cycles)
        cost, length, self.failures = sums.sum(axis=0)
        rates = cost / length
        self.rates: Floats = np.where(np.isfinite(rates) & (length > 0), rates, np.inf)
        self._residuals = (sums[:, 0] - rates * sums[:, 1]) / length

    def point(self, index: Index) -> Point:
        return Point(*(float(values[i]) for values, i in zip(self.grid, index, strict=True)))

    def noise(self, index: Index) -> Floats:
        """The standard error of each policy's rate less that of the given one."""
        differences = self._residuals - self._residuals[:, *index][:, None, None, None]
        variance: Floats = (differences**2).sum(axis=0) * _BATCHES / (_BATCHES - 1)
        return np.nan_to_num(np.sqrt(variance))

    def allowed(self, max_risk: float | None, margin: float) -> Floats:
        """The rates, but infinite unless the risk is `margin` standard errors below its limit."""
        safe = is_safe(self.failures, self.cycles, max_risk, margin)
        return np.where(safe, self.rates, np.inf)


def is_safe(failures: Floats, cycles: int, max_risk: float | None, margin: float) -> Bools:
    if max_risk is None:
        return np.ones(np.shape(failures), dtype=bool)
    expected = max_risk * cycles
    return failures <= max(expected - margin * np.sqrt(expected * (1 - max_risk)), 0)


def lowest(rates: Floats) -> Index:
    return tuple(map(int, np.unravel_index(rates.argmin(), rates.shape)))


def line(values: Floats, index: Index, axis: int) -> Floats:
    """The values along one axis, through a policy."""
    return values[tuple(slice(None) if k == axis else i for k, i in enumerate(index))]
