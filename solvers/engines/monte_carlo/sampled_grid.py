"""The cost rates of a grid of policies on common random numbers, and the noise in their gaps."""

import numpy as np

from solvers.core.cycle import Grid, shape_of
from solvers.core.policy import Policy
from solvers.engines.monte_carlo.chunks import CycleStream
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.grid_refinement import Index
from solvers.progress import report

# Each batch holds a copy of the grid. This many put a standard error within about 20%.
_BATCHES = 12


class SampledGrid:
    """Sums for every policy, kept in batches whose scatter measures the noise (batch means)."""

    def __init__(self, grid: Grid, stream: CycleStream, cycles: int) -> None:
        self.grid, self.cycles, self._widest = grid, cycles, stream.policy
        sums = np.zeros((_BATCHES, 3, *shape_of(grid)))
        label = f"totals on {[points.tolist() for points in grid.values()]}"
        chunks = stream.summaries(lambda p: np.ravel(p.totals(grid)), label, cycles, _BATCHES)
        for index, totals in enumerate(chunks):
            sums[index % _BATCHES] += totals.reshape(sums.shape[1:])
            report(stream.cycles / cycles)
        cost, length, self.failures = sums.sum(axis=0)
        rates = cost / length
        self.rates: Floats = np.where(np.isfinite(rates) & (length > 0), rates, np.inf)
        if stream.policy.I is not None:
            self.rates[self._needs_sensor()] = np.inf
        self.is_tilted, self._failure_errors = stream.mixture is not None, None
        if self.is_tilted:
            # Weighted failures are not binomial. A batch's length stands for its size.
            excess = sums[:, 2] - self.failures * sums[:, 1] / length
            self._failure_errors = _standard_errors(excess)
        self._residuals = (sums[:, 0] - rates * sums[:, 1]) / length

    def policy(self, index: Index) -> Policy:
        pairs = zip(self.grid.items(), index, strict=True)
        return self._widest.with_limits({limit: values[i] for (limit, values), i in pairs})

    def _needs_sensor(self) -> Bools:
        """The policies that see damage with no inspection, which paths drawn with some must not."""
        axes = dict(zip(self.grid, np.ix_(*self.grid.values()), strict=True))
        sees_damage = np.isfinite(axes.get("Z", np.inf)) | (self._widest.boundary is not None)
        return np.broadcast_to(np.isinf(axes["I"]) & sees_damage, self.rates.shape)

    def standard_errors(self, index: Index) -> Floats:
        """Those of each policy's rate less that of the given one."""
        differences = self._residuals - self._residuals[:, *(slice(i, i + 1) for i in index)]
        return _standard_errors(differences)

    def allowed(self, max_risk: float | None, margin: float) -> Floats:
        """The rates, but infinite unless the risk is `margin` standard errors below its limit."""
        if max_risk is None:
            return self.rates
        expected = max_risk * self.cycles
        errors = self._failure_errors
        if errors is None:
            errors = np.sqrt(expected * (1 - max_risk))
        most = np.maximum(expected - margin * errors, 0)
        return np.where(self.failures <= most, self.rates, np.inf)


def _standard_errors(residuals: Floats) -> Floats:
    """Those of the sums of residuals [batch, ...]."""
    variance: Floats = (residuals**2).sum(axis=0) * _BATCHES / (_BATCHES - 1)
    return np.nan_to_num(np.sqrt(variance))
