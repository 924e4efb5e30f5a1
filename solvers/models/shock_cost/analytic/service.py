"""The repairs and the running costs of units in service, given all that is known of each.

With n the count so far, m a further count, and w(n, m) the chance of withstanding them,

    running(u) = Σ_n P(n) Σ_m P(m shocks within u)·w(n, m)·rate(n + m, age + u)
    repairs(u) = Σ_n P(n) Σ_m P(m or more within u)·w(n, m)·repair(n + m)

A lifetime with survival S and density f is independent of the shocks. By parts, the repairs that
come before it ends cost S·repairs + ∫f·repairs.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solvers import progress
from solvers.core.remaining import RemainingService, ServiceAhead
from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.mechanisms.lifetime.analytic import LifetimeSurvival
from solvers.mechanisms.shock_damage.analytic.survival import ShockSurvival
from solvers.models.shock_cost.failures import LifetimeFailure
from solvers.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from solvers.models.shock_cost.model import ShockCost

# Counts so far times counts to come. Each span of some hundreds costs a pass over the table.
_LARGEST_TABLE = 200_000


class ShockCostService(RemainingService):
    def __init__(
        self, models: Sequence["ShockCost"], units: Sequence[Unit], refinement_level: int
    ) -> None:
        self._units = [
            _CostlyShocks(model, unit.completed(), refinement_level)
            for model, unit in zip(models, units, strict=True)
        ]
        self.error_bounds = np.array([each.error_bound for each in self._units])

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        table = np.empty((3, *spans.shape))
        for unit in np.unique(units).tolist():
            rows = units == unit
            distinct, places = np.unique(spans[rows], return_inverse=True)
            table[:, rows] = self._units[unit].service(distinct)[:, places]
        return ServiceAhead(*table)


class _CostlyShocks(ShockSurvival):
    def __init__(self, model: "ShockCost", unit: Unit, refinement_level: int) -> None:
        failure = model.failure
        self._lifetime = failure.lifetime if isinstance(failure, LifetimeFailure) else None
        if self._lifetime is not None and self._lifetime.atoms()[0].size:
            raise _refusal("a lifetime that has set values")
        super().__init__(model.wear(), unit, refinement_level)
        if unit.shocks is None and unit.damage is not None:
            # The risk may not depend on the count, but the costs do.
            self._counts, weights = self._likely_counts()
            now = self._wear.prob_working(self._counts, np.zeros(1, np.int64), unit.age)[:, 0]
            self._weights, self._future = weights / now, self._history.future(self._counts)
        self._costs = model.costs

    def service(self, spans: Floats) -> Floats:
        """[survival, paid or running, span]"""
        table = np.array([self._under_shocks(span) for span in spans.tolist()]).T
        if self._lifetime is None:
            return table
        alive = LifetimeSurvival(self._lifetime, self._age).at(spans)
        density = np.where(alive * spans > 0, alive * self._lifetime.hazard(self._age + spans), 0)
        by_parts = density * table[1]
        table *= alive
        table[2] += by_parts
        return table

    def _under_shocks(self, span: float) -> tuple[float, float, float]:
        progress.report()
        more = np.arange(self._likely_ahead(span)[-1] + 2 if span else 2)
        if more.size * self._counts.size > _LARGEST_TABLE:
            raise _refusal("so many shocks")
        fewer = self._future.fewer(more, span) if span else np.array([[0.0, 1.0]])
        more, ages = more[:-1], np.array([self._age + span])
        counts = np.add.outer(self._counts, more)
        working = self._weights[:, None] * self._wear.prob_working(self._counts, more, self._age)
        now, reached = np.diff(fewer) * working, (1 - fewer[:, :-1]) * working
        repairs = (reached[:, 1:] * self._costs.repair_cost(counts[:, 1:])).sum()
        running = (now * self._costs.running_rate(counts, ages)).sum()
        return float(now.sum()), float(repairs), float(running)


def _refusal(what: str) -> UnsupportedError:
    message = f"The analytic method cannot find the cost of waiting with {what}; use auto."
    return UnsupportedError(message, ("method",))
