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
from solvers.core.remaining import refuse_forecast
from solvers.core.unit import Unit, UnitState
from solvers.laws.damage import Damage
from solvers.laws.shocks import Shocks
from solvers.laws.strength import RandomScaleStrength, Strength
from solvers.mechanisms.inspected_wear.terms import (
    FailureFound,
    InspectionTerms,
    check_reading_alone,
    refuse_hidden_failures,
)
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.state import (
    check_damage,
    check_reading,
    check_shocks,
    likely_age,
)
from solvers.schema import Frozen, NonNegative, Positive

if TYPE_CHECKING:
    from solvers.core.cycle import CostRateEstimate, RenewalReward
    from solvers.core.periodic import PeriodicCycle
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.engines.optimum.families import FamilyOptima
    from solvers.models.cumulative_damage.analytic.solver import DamageSolver


class DamageCosts(Frozen):
    """The cost of each way to replace a unit, and of looking at it."""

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
    inspection: NonNegative | None = None
    """The cost of one inspection, for a policy with the limit I."""
    failed_per_time: NonNegative = 0.0
    """The cost of each unit of time for which a failure stays hidden."""


class CumulativeDamage(ReplacementModel):
    """Shocks add damage, and the unit fails when total damage reaches its strength."""

    fitted_fields = ("shocks", "damage")
    seconds_alone = 0.02
    takes_boundary = True
    has_damage_paths = True
    limits_on_request = ("I",)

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
    failure_found: FailureFound = "at_once"
    """Whether a failure shows at once, or the unit waits for the next inspection or for T."""

    def variables(self) -> tuple[Variable, ...]:
        return AGE_LIMIT, SHOCK_LIMIT, DAMAGE_LIMIT

    def notices(self) -> list[Notice]:
        terms = self.inspection_terms()
        return [*[PREVENTIVE_NOT_CHEAPER] * terms.is_failure_cheapest(self), *terms.notices()]

    def replacement_cost(self, ending: Ending) -> float:
        costs = self.costs
        own = {Ending.T: costs.at_age, Ending.N: costs.at_shock, Ending.Z: costs.at_damage}
        return own.get(ending) or super().replacement_cost(ending)

    def at_preventive_cost(self) -> Self:
        """The model with one cost for every preventive replacement, as a boundary has.

        A boundary needs a sensor, which sees a failure at once.
        """
        costs = DamageCosts(preventive=self.costs.preventive, failure=self.costs.failure)
        return self.model_copy(update={"costs": costs, "failure_found": "at_once"})

    def inspection_cost(self) -> float | None:
        return self.costs.inspection

    def hides_failures(self) -> bool:
        return self.failure_found == "at_inspection"

    def inspection_terms(self) -> InspectionTerms:
        price, waiting = self.costs.inspection or 0.0, self.costs.failed_per_time
        return InspectionTerms(price, self.hides_failures(), waiting, self.downtime)

    def wear(self) -> WearLaws:
        return WearLaws(self.shocks, self.damage, self.strength)

    def check_state(self, unit: Unit) -> None:
        check_shocks(self.shocks, unit)
        check_damage(self.wear(), unit)
        check_reading_alone(unit)
        check_reading(self.wear(), unit)

    def likely_age(self, unit: UnitState) -> float | None:
        return likely_age(self.wear(), unit) if unit.inspected_at is None else None

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.cumulative_damage.simulator import DamageSimulator

        return DamageSimulator(self)

    def cycle(self, timing: Timing) -> "RenewalReward":
        if self.hides_failures():
            from solvers.models.cumulative_damage.analytic.inspected import hidden_failure_solver

            return hidden_failure_solver(self)
        return self.limit_solver()

    def limit_solver(self) -> "DamageSolver":
        """The analytic method for T, N and Z, where failures show at once."""
        from solvers.models.cumulative_damage.analytic.solver import DamageSolver

        if not isinstance(self.strength, RandomScaleStrength):
            return DamageSolver(self)
        from solvers.models.cumulative_damage.analytic.random_strength import solver

        return solver.RandomStrengthSolver(self, self.strength)

    def periodic_cycle(self) -> "PeriodicCycle":
        from solvers.models.cumulative_damage.analytic.inspected import inspected_solver

        return inspected_solver(self)

    def price_boundary(self, boundary: Boundary) -> "CostRateEstimate":
        from solvers.models.cumulative_damage.analytic.boundary.pricer import BoundaryPricer

        return BoundaryPricer(self).price(boundary)

    def best_boundary(self, optima: "FamilyOptima") -> Answer:
        from solvers.models.cumulative_damage.analytic.boundary.answer import best_boundary

        return best_boundary(self, optima)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        if unit.reading is not None:
            from solvers.models.cumulative_damage.analytic.inspected import survival_since_reading

            return survival_since_reading(self, unit, refinement_level)
        from solvers.mechanisms.shock_damage.analytic.survival import ShockSurvival

        return ShockSurvival(self.wear(), unit.completed(), refinement_level)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.core.remaining import ServiceUntilFailure
        from solvers.mechanisms.shock_damage.analytic.gamma_service import gamma_service

        refuse_hidden_failures(models)
        if together := gamma_service([each.wear() for each in models], units):
            return together
        pairs = zip(models, units, strict=True)
        return ServiceUntilFailure([m.remaining_life(unit, refinement_level) for m, unit in pairs])

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.models.cumulative_damage.analytic.remaining_cycle import remaining_cycle

        has_reading = any(unit.reading is not None for unit in units)
        refuse_forecast(policy.I is not None or has_reading, "inspections")
        refuse_forecast(self.hides_failures(), "hidden failures")
        return remaining_cycle(self, policy, units, last_age)
