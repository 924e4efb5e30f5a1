"""What minimally repaired units in service bring. Spans are of operating time.

Over a gain ΔH of cumulative hazard, a unit meets ∫e^(−pH)dH failures, and the share 1 − p of them
is repaired. The repairs that it has had already make the next ones e^(growth·H) times as long.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.remaining import ServiceAhead
from solvers.mechanisms.lifetime.service import LifetimeService
from solvers.models.minimal_repair.analytic.process import RepairProcess, weighted_count
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.histogram import total_of

if TYPE_CHECKING:
    from solvers.models.minimal_repair.costs import RepairCosts


class RepairService(LifetimeService):
    def __init__(
        self,
        processes: Sequence[RepairProcess],
        costs: Sequence["RepairCosts"],
        ages: Sequence[float],
    ) -> None:
        super().__init__([each.lifetime for each in processes], ages)
        self._laws_of_repair = np.array(
            [(p.catastrophic, p.time_per_failure, p.growth, p.net_growth) for p in processes]
        ).T
        self._costs = np.array([(c.repair, c.repair_per_time, c.reward_per_time) for c in costs]).T

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        fatal, first_time, growth, net_growth = self._laws_of_repair[:, units, None]
        repair, per_time, reward = self._costs[:, units, None]
        gained = self.hazard_gained(units, spans)
        survival = np.exp(-total_of(fatal, gained))
        next_time = total_of(first_time, np.exp(growth * self.outlived[units, None]))
        stopped = total_of(next_time, weighted_count(net_growth, gained))
        repairs = total_of(repair * (1 - fatal), weighted_count(-fatal, gained))
        paid = repairs + total_of(per_time, stopped)
        return ServiceAhead(survival, paid, -reward * survival, stopped)
