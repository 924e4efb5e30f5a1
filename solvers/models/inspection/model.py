"""The inspection model as a caller states it."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.model import ReplacementModel
from solvers.core.policy import INSPECTION_INTERVAL, Timing, Variable
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.distributions import Distribution
from solvers.schema import Frozen, NonNegative, Probability

if TYPE_CHECKING:
    from solvers.core.periodic import PeriodicCycle
    from solvers.core.simulator import Simulator

# A defect that is missed for longer than this many inspections is as good as never found.
_LEAST_DETECTION = 1e-3


class InspectionCosts(Frozen):
    """What looking, mending and failing cost. Each is 0 if it is left out."""

    inspection: NonNegative = 0.0
    """The cost of one inspection, the one that finds the defect too."""
    preventive: NonNegative = 0.0
    """The cost of renewing a unit whose defect was found."""
    failure: NonNegative = 0.0
    """The whole cost of a failure, with the renewal."""
    defective_per_time: NonNegative = 0.0
    """The cost of each unit of time for which the defect is there."""


class Inspection(ReplacementModel):
    """A hidden defect comes at some age, and becomes a failure unless an inspection finds it."""

    kind: Literal["inspection"] = "inspection"
    """The kind of model."""
    onset: Distribution
    """The age at which the defect comes."""
    delay: Distribution | None = None
    """The time from then until the unit fails, which shows at once. Leave it out for a safety
    device, whose hidden failure is itself the defect."""
    detection_probability: Probability = 1.0
    """The chance that one inspection finds a defect that is there."""
    costs: InspectionCosts
    """What things cost."""

    @model_validator(mode="after")
    def _cycles_end(self) -> Self:
        if self.onset.support()[1] == 0:
            raise InputError("The onset is always 0; some units must be sound.", ("onset",))
        for name, law in (("onset", self.onset), ("delay", self.delay)):
            if law is not None and math.isinf(law.expectation()):
                raise InputError(f"The {name} must have a finite mean.", (name,))
        if self.detection_probability < _LEAST_DETECTION:
            message = f"Give at least {_LEAST_DETECTION:g}, or inspections find next to nothing."
            raise InputError(message, ("detection_probability",))
        return self

    def variables(self) -> tuple[Variable, ...]:
        return (INSPECTION_INTERVAL,)

    def notices(self) -> list[Notice]:
        costs, notices = self.costs, []
        if costs.failure and self.delay is None:
            message = (
                "costs.failure is never paid: with no delay the defect waits to be found. "
                "Give a delay, or put the risk of that wait into costs.defective_per_time."
            )
            notices.append(Notice(code="unused_cost", message=message))
        if not costs.defective_per_time and (not self.delay or costs.failure <= costs.preventive):
            message = (
                "A defect costs nothing while it waits, and finding it saves no dearer failure, "
                "so inspections cannot pay. Check costs.defective_per_time and costs.failure."
            )
            notices.append(Notice(code="preventive_not_cheaper", message=message))
        return notices

    def can_fail(self) -> bool:
        return self.delay is not None

    def check_risk_limit(self, max_risk: float | None) -> None:
        if max_risk is not None and self.delay is None:
            message = (
                "With no delay no cycle ends in failure, so there is no risk to limit. "
                "To keep the availability up, bound I or raise costs.defective_per_time."
            )
            raise InputError(message, ("max_failure_probability",))

    def inspection_cost(self) -> float:
        return self.costs.inspection

    def hides_failures(self) -> bool:
        return self.delay is None

    def check_state(self, unit: Unit) -> None:
        super().check_state(unit.model_copy(update={"inspected_at": None}))
        if self.delay and unit.age >= (end := self.onset.support()[1] + self.delay.support()[1]):
            message = f"Every unit has failed by age {end:g}, so none is working at {unit.age:g}."
            raise InputError(message, ("age",))
        last = self.onset.support()[1]
        if self.detection_probability == 1 and (unit.inspected_at or 0) >= last:
            message = f"Every unit has its defect by age {last:g}, so none passes an inspection."
            raise InputError(message, ("inspected_at",))

    def any_failure_probability(self, unit: Unit, horizon: float) -> float | None:
        """With no delay, the chance that the hidden failure is there by the end of the horizon.

        For a unit that passed an inspection at the age a, which misses a defect with the chance q,
        it is 1 − S(age + horizon) / (S(a) + q·F(a)). Earlier inspections are not counted.
        """
        if self.delay is not None:
            return None
        then, later = self.onset.cumulative_hazard(
            np.array([unit.inspected_at or 0, unit.age + horizon])
        )
        missed = (1 - self.detection_probability) if unit.inspected_at else 1.0
        return float(1 - np.exp(then - later) / (1 + (missed and missed * np.expm1(then))))

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.inspection.simulator import DefectSimulator

        return DefectSimulator(self)

    def periodic_cycle(self) -> "PeriodicCycle":
        from solvers.models.inspection.analytic import DefectCycle

        return DefectCycle(self)
