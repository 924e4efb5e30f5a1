"""From cycles to a cost rate, refined until it can be trusted."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Ending
from solvers.errors import UnsupportedError
from solvers.laws.discounting import discounted_mean
from solvers.laws.strength import RandomStrength
from solvers.models.cumulative_damage.analytic.mesh import Mesh
from solvers.models.cumulative_damage.analytic.occupancy import ENDLESS
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.models.cumulative_damage.analytic.tables import DamageCycles
from solvers.numerics.arrays import Floats
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

_GOAL = 2e-5
_FINEST = 4
_LARGEST_TO_REFINE = 400_000  # table entries
_MOST_EFFORT = 6e8  # table entries: some twenty seconds
_UNBOUNDED = ENDLESS * 1e-60
_LEAST_ERROR = 1e-6  # two meshes can agree more closely than this by luck
_SMOOTHED_ATOMS_ERROR = 3e-5


class EndingCosts(NamedTuple):
    at_age: float
    at_shock: float
    at_damage: float
    failure: float


class Charges(NamedTuple):
    """What each ending costs and how long it stops the unit, valued at the moment it begins."""

    costs: EndingCosts
    planned_stop: float
    failure_stop: float

    def cost(self, cycles: DamageCycles) -> Floats:
        return np.asarray(sum(c * share for c, share in zip(self.costs, cycles[1:], strict=True)))

    def length(self, cycles: DamageCycles) -> Floats:
        if not (self.planned_stop or self.failure_stop):
            return cycles.length
        planned = cycles.at_age + cycles.at_shock + cycles.at_damage
        return cycles.length + self.planned_stop * planned + self.failure_stop * cycles.failure


class Pricing:
    """Each step of fineness halves every cell, panel and block."""

    def __init__(self, model: "CumulativeDamage") -> None:
        strength = model.strength
        if isinstance(strength, RandomStrength) or not strength.is_falling():
            message = "The analytic method needs a strength that is not random and never rises."
            raise UnsupportedError(message, ("model", "strength"))
        self.wear = DamageProcess(model.shocks, model.damage, strength)
        self.discount_rate = model.discount_rate
        self.present, self._nominal = _charges(model, self.discount_rate), _charges(model, 0)
        self._effort = self._last_size = 0

    def spend(self, mesh: Mesh, levels: int) -> None:
        """Account for the tables about to be made on a mesh."""
        report()
        self._last_size = 5 * mesh.series.rows.size * mesh.ages.size
        self._effort += self._last_size * (4 + levels)
        if self._effort > _MOST_EFFORT:
            message = "The model has too many sharp features for the analytic method."
            raise UnsupportedError(message, ("model",))

    def rates(self, cycles: DamageCycles) -> Floats:
        length = self.present.length(cycles)
        return np.where(length < _UNBOUNDED, self.present.cost(cycles) / length, 0)

    def price(
        self, cycles_at: Callable[[int, float], DamageCycles], first_rate: float
    ) -> CostRateEstimate:
        """Price one policy, given its cycle at any fineness and discount rate.

        `first_rate` is its rate at fineness 0.
        """
        wear, refinement_level, rate, change = self.wear, 0, first_rate, 0.0
        while True:
            refinement_level, coarser, earlier_change = refinement_level + 1, rate, change
            present = cycles_at(refinement_level, self.discount_rate)
            rate = self.rates(present).item()
            change = abs(rate - coarser)
            # Convergence may be slow and uneven, and one small change may be luck.
            error = max(2 * change, earlier_change / 4)
            size = self._last_size * math.sqrt(wear.damage.cases)
            if error <= _GOAL * rate or refinement_level == _FINEST or size > _LARGEST_TO_REFINE:
                break
        if rate > 0:
            rounding = 1e-11 * max(self.present.costs) / self.present.length(present).item()
            error += _LEAST_ERROR * rate + rounding
        if wear.damage.sums.smoothed_atoms or (wear.renewal and wear.renewal.sums.smoothed_atoms):
            error += _SMOOTHED_ATOMS_ERROR * rate
        cycles = cycles_at(refinement_level, 0)
        stops = self._nominal.planned_stop or self._nominal.failure_stop
        availability = (cycles.length / self._nominal.length(cycles)).item() if stops else None
        return CostRateEstimate(rate, error, self._summary(cycles), refinement_level, availability)

    def _summary(self, cycles: DamageCycles) -> Cycle:
        length = self._nominal.length(cycles).item()
        age, count, level, failure = (min(table.item(), 1) for table in cycles[1:])
        return Cycle(
            mean_length=length if length < _UNBOUNDED else None,
            mean_cost=self._nominal.cost(cycles).item(),
            probabilities=Endings(T=age, N=count, Z=level, failure=failure),
        )


def _charges(model: "CumulativeDamage", discount_rate: float) -> Charges:
    planned = failed = cost_rate = 0.0
    if downtime := model.downtime:
        planned, failed = (discounted_mean(downtime.law(f), discount_rate) for f in (False, True))
        cost_rate = downtime.cost_per_time
    stops = {Ending.T: planned, Ending.N: planned, Ending.Z: planned, Ending.failure: failed}
    costs = (model.replacement_cost(ending) + cost_rate * stop for ending, stop in stops.items())
    return Charges(EndingCosts(*costs), planned, failed)
