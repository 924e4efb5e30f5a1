"""The cumulative damage model as a caller states it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

from solvers.core.answers import Answer, Notice
from solvers.core.downtime import Downtime
from solvers.core.model import PREVENTIVE_NOT_CHEAPER, ReplacementModel
from solvers.core.policy import (
    AGE_LIMIT,
    DAMAGE_LIMIT,
    SHOCK_LIMIT,
    Boundary,
    Ending,
    Policy,
    Timing,
    Variable,
)
from solvers.core.unit import Unit, UnitState
from solvers.laws.damage import Damage
from solvers.laws.shocks import Shocks
from solvers.laws.strength import Strength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.state import check_damage, check_shocks, likely_age
from solvers.schema import Frozen, NonNegative, Positive

if TYPE_CHECKING:
    from solvers.core.cycle import CostRateEstimate, RenewalReward
    from solvers.core.remaining import RemainingCycle, Survival
    from solvers.core.simulator import Simulator


class DamageCosts(Frozen):
    """The cost of each way to replace a unit."""

    preventive: Positive
    """The cost of replacing a unit that still works."""
    failure: NonNegative
    """The whole cost of a failure, with the replacement."""
    at_age: Positive | None = None
    """The cost of replacing at age T, in place of `preventive`."""
    at_shock: Positive | None = None
    """The cost of replacing at shock N, in place of `preventive`."""
    at_damage: Positive | None = None
    """The cost of replacing at damage Z, in place of `preventive`."""


class CumulativeDamage(ReplacementModel):
    """Shocks add damage, and the unit fails when total damage reaches its strength."""

    fitted_fields = ("shocks", "damage")
    takes_boundary = True

    kind: Literal["cumulative_damage"] = "cumulative_damage"
    """The kind of model."""
    shocks: Shocks
    """When shocks arrive. They start afresh with each new unit."""
    damage: Damage
    """The damage that each shock adds."""
    strength: Strength
    """The damage at which the unit fails, against its age."""
    costs: DamageCosts
    """What replacements cost."""
    downtime: Downtime | None = None
    """How long replacements take, if they are not instant."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    def variables(self) -> tuple[Variable, ...]:
        return AGE_LIMIT, SHOCK_LIMIT, DAMAGE_LIMIT

    def notices(self) -> list[Notice]:
        planned = min(self._whole_cost(each) for each in (Ending.T, Ending.N, Ending.Z))
        return [] if planned < self._whole_cost(Ending.failure) else [PREVENTIVE_NOT_CHEAPER]

    def replacement_cost(self, ending: Ending) -> float:
        costs = self.costs
        own = {Ending.T: costs.at_age, Ending.N: costs.at_shock, Ending.Z: costs.at_damage}
        return own.get(ending) or super().replacement_cost(ending)

    def at_preventive_cost(self) -> Self:
        """The model with one cost for every preventive replacement, as a boundary has."""
        costs = DamageCosts(preventive=self.costs.preventive, failure=self.costs.failure)
        return self.model_copy(update={"costs": costs})

    def wear(self) -> WearLaws:
        return WearLaws(self.shocks, self.damage, self.strength)

    def check_state(self, unit: Unit) -> None:
        check_shocks(self.shocks, unit)
        check_damage(self.wear(), unit)

    def likely_age(self, unit: UnitState) -> float | None:
        return likely_age(self.wear(), unit)

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.cumulative_damage.simulator import DamageSimulator

        return DamageSimulator(self)

    def cycle(self, timing: Timing) -> "RenewalReward":
        from solvers.models.cumulative_damage.analytic.solver import DamageSolver

        return DamageSolver(self)

    def price_boundary(self, boundary: Boundary) -> "CostRateEstimate":
        from solvers.models.cumulative_damage.analytic.boundary.pricer import BoundaryPricer

        return BoundaryPricer(self).price(boundary)

    def best_boundary(self, max_risk: float | None) -> Answer:
        from solvers.models.cumulative_damage.analytic.boundary.answer import best_boundary

        return best_boundary(self, max_risk)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.mechanisms.shock_damage.analytic.survival import ShockSurvival

        return ShockSurvival(self.wear(), unit.completed(), refinement_level)

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.models.cumulative_damage.analytic.remaining_cycle import remaining_cycle

        return remaining_cycle(self, policy, units, last_age)

    def _whole_cost(self, ending: Ending) -> float:
        downtime = self.downtime or Downtime()
        stop = downtime.law(ending == Ending.failure).expectation()
        return self.replacement_cost(ending) + downtime.cost_per_time * stop
