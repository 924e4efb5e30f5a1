"""The rest of a block, for units of which only the time in the block is known.

From the time a to the time t such a unit has M(t) − M(a) failures on average.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.remaining import PointMasses, RemainingCycle, RemainingService, ServiceAhead
from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.models.block_replacement.analytic.counts import FailureCounts
from solvers.models.block_replacement.analytic.dispatch import COUNTING_FLOOR, failure_counts
from solvers.models.block_replacement.state import virtual_age
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.histogram import total_of

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement


def _require_new_or_unknown(model: "BlockReplacement", units: Sequence[Unit]) -> None:
    repair = model.restoration()
    is_known = any(each.age and virtual_age(repair, each) is not None for each in units)
    if is_known and repair.age_kept < 1:
        message = (
            "The analytic method cannot follow a block on from a unit's own failures; "
            "give age alone, or use auto or simulation."
        )
        raise UnsupportedError(message, ("method",))
    if model.lifetime.atoms()[0].size:
        message = (
            "The analytic method cannot follow a block of constant or empirical lives; "
            "use auto or simulation."
        )
        raise UnsupportedError(message, ("method",))


class BlockService(RemainingService):
    is_exact = True

    def __init__(self, models: Sequence["BlockReplacement"], units: Sequence[Unit]) -> None:
        # M does not depend on the costs, so units that differ only in those share it.
        places: dict[object, int] = {}
        self._counts: list[FailureCounts] = []
        for model, unit in zip(models, units, strict=True):
            _require_new_or_unknown(model, [unit])
            if (key := (model.lifetime, model.restoration())) not in places:
                places[key] = len(self._counts)
                self._counts.append(failure_counts(model, COUNTING_FLOOR))
        self._law_of = np.array([places[each.lifetime, each.restoration()] for each in models])
        self._ages = np.array([each.age for each in units], dtype=np.float64)
        self._prices = np.array([each.costs.failure for each in models], dtype=np.float64)
        self._so_far, self.error_bounds = np.empty((2, len(units)))
        for law, counts in enumerate(self._counts):
            some = self._law_of == law
            self._so_far[some] = counts.at(self._ages[some])[0]
            self.error_bounds[some] = _relative_error(counts, self._ages[some].max())

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        failures, laws = np.empty(spans.shape), self._law_of[units]
        for law in np.unique(laws).tolist():
            rows = laws == law
            times = self._ages[units[rows], None] + spans[rows]
            failures[rows] = self._counts[law].at(times.ravel())[0].reshape(times.shape)
        failures = np.maximum(failures - self._so_far[units, None], 0)
        paid = total_of(self._prices[units, None], failures)
        return ServiceAhead(np.ones(spans.shape), paid, failures=failures)


def _relative_error(counts: FailureCounts, age: float) -> float:
    """That of the failures in a typical life after the age, or in a few."""
    times = age + counts.typical_life * np.array([0.0, 0.5, 1, 2, 4])
    means = counts.at(times)[0]
    known = np.isfinite(means)
    errors = 2 * counts.error(times[known]) / np.maximum(means[known] - means[0], 1)
    return float(errors.max())


class RemainingBlock(RemainingCycle):
    failures_end_cycle = False

    def __init__(
        self, model: "BlockReplacement", limit: float, units: Sequence[Unit], last_age: float
    ) -> None:
        _require_new_or_unknown(model, units)
        self._costs, self._limit, self.last_age = model.costs, limit, min(limit, last_age)
        model.check_failures_end(self.last_age)
        self._counts = failure_counts(model, COUNTING_FLOOR)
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
