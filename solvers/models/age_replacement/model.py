"""The age replacement model as a caller states it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.downtime import Downtime
from solvers.core.model import PREVENTIVE_NOT_CHEAPER, ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.distributions import Distribution
from solvers.mechanisms.lifetime.state import check_age
from solvers.numerics.arrays import Ints
from solvers.schema import Frozen, NonNegative, Positive

if TYPE_CHECKING:
    from solvers.core.age_optima import AgeOptima
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle


class AgeCosts(Frozen):
    """The cost of each way to replace a unit."""

    preventive: Positive
    """The cost of replacing a unit that still works."""
    failure: NonNegative
    """The whole cost of a failure, with the replacement."""


class AgeReplacement(ReplacementModel):
    """A unit with a known lifetime distribution, replaced at a set age or when it fails."""

    fitted_fields = ("lifetime",)
    seconds_alone = 5e-4
    is_solved_together = True

    kind: Literal["age_replacement"] = "age_replacement"
    """The kind of model."""
    lifetime: Distribution
    """The age at which a unit fails if it is left alone."""
    costs: AgeCosts
    """What replacements cost."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""
    downtime: Downtime | None = None
    """How long replacements take, if they are not instant."""

    @model_validator(mode="after")
    def _lives(self) -> Self:
        if self.lifetime.support()[1] == 0:
            raise InputError("The lifetime is always 0; some units must last.", ("lifetime",))
        return self

    def notices(self) -> list[Notice]:
        planned, forced = self.costs.preventive, self.costs.failure
        if stops := self.downtime:
            planned += stops.cost_per_time * stops.law(False).expectation()
            forced += stops.cost_per_time * stops.law(True).expectation()
        return [] if planned < forced else [PREVENTIVE_NOT_CHEAPER]

    def check_state(self, unit: Unit) -> None:
        super().check_state(unit)
        check_age(self.lifetime, unit.age)

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.age_replacement.simulator import AgeReplacementSimulator

        return AgeReplacementSimulator(self)

    def cycle(self, timing: Timing) -> "SingleLimitCycle":
        from solvers.models.age_replacement.analytic.cycle import AgeCycle, DiscountedAgeCycle

        if self.downtime:
            from solvers.models.age_replacement.analytic.downtime import DowntimeCycle

            return DowntimeCycle(self.lifetime, self.costs, self.downtime, self.discount_rate)
        if self.discount_rate:
            return DiscountedAgeCycle(self.lifetime, self.costs, self.discount_rate)
        return AgeCycle(self.lifetime, self.costs)

    @classmethod
    def optimize_many(
        cls, fields: Mapping[str, Any], size: int
    ) -> Iterable[tuple[Ints, "AgeOptima"]]:
        from solvers.models.age_replacement.analytic.fleet import optimize_many

        return optimize_many(cls, fields, size)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.mechanisms.lifetime.analytic import LifetimeSurvival

        return LifetimeSurvival(self.lifetime, unit.age)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.mechanisms.lifetime.service import LifetimeService

        return LifetimeService([each.lifetime for each in models], [each.age for each in units])

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.core.remaining import refuse_forecast
        from solvers.mechanisms.lifetime.analytic import LifetimeRemainingCycle

        refuse_forecast(self.downtime, "downtime")
        return LifetimeRemainingCycle(self, self.lifetime, policy.limit("T"), last_age)
