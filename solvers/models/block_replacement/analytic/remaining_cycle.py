"""The rest of a block, for units of which only the time in the block is known.

From the time a to the time t such a unit has M(t) − M(a) failures on average.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.remaining import PointMasses, RemainingCycle, refuse_forecast
from solvers.core.unit import Unit
from solvers.models.block_replacement.analytic.dispatch import failure_counts
from solvers.models.block_replacement.state import virtual_age
from solvers.numerics.arrays import Floats

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

# Failures are reported apart from costs, so even this few must be counted accurately.
_FLOOR = 1e-3


class RemainingBlock(RemainingCycle):
    failures_end_cycle = False

    def __init__(
        self, model: "BlockReplacement", limit: float, units: Sequence[Unit], last_age: float
    ) -> None:
        repair = model.restoration()
        refuse_forecast(model.lifetime.atoms()[0].size, "blocks of constant or empirical lives")
        is_known = any(each.age and virtual_age(repair, each) is not None for each in units)
        refuse_forecast(is_known and repair.age_kept < 1, "a unit's own failures in its block")
        self._costs, self._limit, self.last_age = model.costs, limit, min(limit, last_age)
        model.check_failures_end(self.last_age)
        self._counts = failure_counts(model, _FLOOR)
        self.knots = self._counts.grid_points()
        times = np.append(self.knots[self.knots < self.last_age], self.last_age)
        total = self._counts.at(times[-1:])[0].item()
        self.error_bound = 2 * float(self._counts.error(times).max()) / total if total else 0.0

    def continuous(self, ages: Floats, later: Floats, coarse: bool) -> Floats:
        by_then = self._counts.at(later.ravel())[0].reshape(later.shape)
        failures = np.maximum(by_then - self._counts.at(ages)[0][:, None], 0)
        return np.multiply.outer([0, 1, self._costs.failure], failures)

    def point_masses(self, ages: Floats, counts: Floats) -> PointMasses:
        return PointMasses(self._limit - ages, np.outer([1, 0, self._costs.preventive], counts))
