"""The minimal repair model as a caller states it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.model import ReplacementModel
from solvers.core.policy import (
    Policy,
    Timing,
)
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.distributions import Distribution
from solvers.mechanisms.lifetime.state import check_age
from solvers.models.minimal_repair.analytic.process import RepairProcess
from solvers.models.minimal_repair.costs import RepairCosts, RepairTime
from solvers.schema import NonNegative, Probability

if TYPE_CHECKING:
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle


class MinimalRepair(ReplacementModel):
    """A minor failure is repaired, leaving the unit as old; a catastrophic one ends its life."""

    fitted_fields = ("lifetime",)
    repairs_minimally = True

    kind: Literal["minimal_repair"] = "minimal_repair"
    """The kind of model."""
    lifetime: Distribution
    """The operating time to a new unit's first failure. Its hazard is the rate of all failures."""
    catastrophic_probability: Probability = 0.0
    """The probability that a failure cannot be repaired, and forces a replacement."""
    repair_time: RepairTime | None = None
    """How long minimal repairs take; no time if left out. The unit does not age meanwhile."""
    replacement_time: NonNegative = 0.0
    """How long a replacement takes: its mean, or with a discount rate its fixed duration."""
    costs: RepairCosts
    """What repairs and replacements cost, and what operation earns."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time. It cannot be
    combined with `repair_time`."""

    @model_validator(mode="after")
    def _check_defined(self) -> Self:
        process, p = self._process(), self.catastrophic_probability
        if self.discount_rate and process.time_per_failure:
            message = (
                "discount_rate cannot be combined with repair_time: discounting needs more than "
                "the mean of a repair's duration. Remove one of the two."
            )
            raise InputError(message, ("discount_rate",))
        if p < 1 and self.lifetime.atoms()[0].size:
            message = (
                "Minimal repair needs a hazard rate, which a constant or empirical lifetime does "
                "not have. Use a continuous distribution, or set catastrophic_probability to 1."
            )
            raise InputError(message, ("lifetime",))
        end = self.lifetime.support()[1]
        if end == 0:
            raise InputError("The lifetime must not always be 0.", ("lifetime",))
        if p == 0 and math.isfinite(end) and not (self.costs.repair or process.stalls):
            message = (
                f"This lifetime ends at {end:g} in endless repairs that have no cost, so nothing "
                "is defined after it. Give costs.repair or a catastrophic_probability above 0."
            )
            raise InputError(message, ("lifetime",))
        return self

    def notices(self) -> list[Notice]:
        costs = self.costs
        idle = (
            (costs.repair_per_time and self.repair_time is None, "repair_per_time", "repair_time"),
            (
                costs.replacement_per_time and not self.replacement_time,
                "replacement_per_time",
                "replacement_time",
            ),
            (
                costs.at_failure() != costs.preventive and not self.catastrophic_probability,
                "failure",
                "catastrophic_probability",
            ),
        )
        return [
            Notice(code="unused_cost", message=f"costs.{cost} has no effect without {needs}.")
            for unused, cost, needs in idle
            if unused
        ]

    def can_fail(self) -> bool:
        return self.catastrophic_probability > 0

    def reward_rate(self) -> float:
        return self.costs.reward_per_time

    def check_state(self, unit: Unit) -> None:
        super().check_state(unit)
        check_age(self.lifetime, unit.age)

    def check_repairs_end(self, age: float) -> None:
        """Refuse a forecast in which a unit meets endless repairs by this age."""
        hazard = self.lifetime.cumulative_hazard(np.array([age]))[0]
        if math.isinf(hazard) and not self.can_fail():
            message = "Repairs come without end within this forecast; set a lower age limit T."
            raise InputError(message, ("policy", "T"))

    def any_failure_probability(self, unit: Unit, horizon: float) -> float:
        from solvers.mechanisms.lifetime.analytic import LifetimeSurvival

        return 1 - float(LifetimeSurvival(self.lifetime, unit.age).at(np.array([horizon]))[0])

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.minimal_repair.simulator import MinimalRepairSimulator

        return MinimalRepairSimulator(self)

    def cycle(self, timing: Timing) -> "SingleLimitCycle":
        from solvers.models.minimal_repair.analytic.cycle import RepairCycle

        return RepairCycle(self._process(), self.costs, self.replacement_time, self.discount_rate)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.mechanisms.lifetime.analytic import LifetimeSurvival

        return LifetimeSurvival(self.lifetime, unit.age, self.catastrophic_probability)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.models.minimal_repair.analytic.service import RepairService

        processes, costs = [each._process() for each in models], [each.costs for each in models]
        return RepairService(processes, costs, [each.age for each in units])

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.core.remaining import refuse_forecast
        from solvers.mechanisms.lifetime.analytic import LifetimeRemainingCycle

        takes_time = (self.repair_time and self.repair_time.mean) or self.replacement_time
        refuse_forecast(takes_time, "repairs or replacements that take time")
        limit, fatal_share = policy.limit("T"), self.catastrophic_probability
        self.check_repairs_end(min(limit, last_age))
        return LifetimeRemainingCycle(
            self, self.lifetime, limit, last_age, fatal_share, self.costs.repair
        )

    def _process(self) -> RepairProcess:
        time = self.repair_time or RepairTime(mean=0.0)
        p = self.catastrophic_probability
        return RepairProcess(self.lifetime, p, time.mean, time.geometric_ratio)
