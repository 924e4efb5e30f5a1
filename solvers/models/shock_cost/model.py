"""The shock cost model as a caller states it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

from solvers.core.answers import Notice
from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit, UnitState
from solvers.errors import InputError
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.shocks import Shocks
from solvers.laws.strength import ConstantStrength, RandomScaleStrength
from solvers.mechanisms.lifetime.state import check_age
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.state import check_damage, check_shocks, likely_age
from solvers.models.shock_cost.costs import ShockCosts
from solvers.models.shock_cost.failures import (
    DamageFailure,
    Failure,
    LifetimeFailure,
    ShockCountFailure,
)
from solvers.schema import NonNegative

if TYPE_CHECKING:
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle

_NEVER_REACHED = 1e300


class ShockCost(ReplacementModel):
    """Each shock needs a repair, and leaves the unit dearer to run."""

    fitted_fields = ("shocks",)
    seconds_alone = 0.003
    timings = ("at_age", "next_shock")

    kind: Literal["shock_cost"] = "shock_cost"
    """The kind of model."""
    shocks: Shocks
    """When shocks arrive. They start afresh with each new unit."""
    costs: ShockCosts
    """What replacing, repairing and running cost. The shock that ends a cycle is not repaired."""
    failure: Failure | None = None
    """How the unit fails beyond repair; never, if left out."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    def notices(self) -> list[Notice]:
        if self.failure is not None or self.costs.failure is None:
            return []
        message = "costs.failure is never paid, because the model has no `failure`."
        return [Notice(code="unused_cost", message=message)]

    def can_fail(self) -> bool:
        return self.failure is not None

    def wear(self) -> WearLaws:
        """The failure as damage against a strength. Where there is no damage, each shock does 1."""
        failure = self.failure
        if not isinstance(failure, DamageFailure):
            fatal = failure.count if isinstance(failure, ShockCountFailure) else _NEVER_REACHED
            return WearLaws(self.shocks, Constant(value=1), ConstantStrength(value=fatal))
        if not isinstance(failure.threshold, BaseDistribution):
            return WearLaws(self.shocks, failure.damage, ConstantStrength(value=failure.threshold))
        # Unlike a strength, a threshold may be 0.
        curve = ConstantStrength(value=1)
        scaled = RandomScaleStrength.model_construct(curve=curve, factor=failure.threshold)
        return WearLaws(self.shocks, failure.damage, scaled)

    def check_state(self, unit: Unit) -> None:
        failure = self.failure
        if unit.damage is not None and not isinstance(failure, DamageFailure):
            message = "This model has no damage; remove it, or give a `failure` of the kind damage."
            raise InputError(message, ("damage",))
        check_shocks(self.shocks, unit)
        if isinstance(failure, LifetimeFailure):
            check_age(failure.lifetime, unit.age)
        if isinstance(failure, ShockCountFailure) and (unit.shocks or 0) >= failure.count:
            message = f"Shock {failure.count} is fatal, so this unit has already failed."
            raise InputError(message, ("shocks",))
        if isinstance(failure, DamageFailure):
            check_damage(self.wear(), unit)

    def likely_age(self, unit: UnitState) -> float | None:
        return likely_age(self.wear(), unit) if isinstance(self.failure, DamageFailure) else None

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.shock_cost.simulator.spells import ShockCostSimulator

        return ShockCostSimulator(self, timing)

    def cycle(self, timing: Timing) -> "SingleLimitCycle":
        from solvers.models.shock_cost.analytic.cycle import ShockCycle

        return ShockCycle(self.shocks, self.costs, self.failure, self.discount_rate, timing)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.mechanisms.lifetime.analytic import LifetimeSurvival
        from solvers.mechanisms.shock_damage.analytic.survival import ShockSurvival

        if isinstance(self.failure, LifetimeFailure):
            return LifetimeSurvival(self.failure.lifetime, unit.age)
        return ShockSurvival(self.wear(), unit.completed(), refinement_level)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.models.shock_cost.analytic.service import ShockCostService

        return ShockCostService(models, units, refinement_level)

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.models.shock_cost.analytic.remaining_cycle import remaining_cycle

        return remaining_cycle(self, policy, timing, units, last_age)
