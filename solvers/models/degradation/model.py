"""The degradation model as a caller states it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.downtime import Downtime
from solvers.core.model import PREVENTIVE_NOT_CHEAPER, ReplacementModel
from solvers.core.policy import AGE_LIMIT, DAMAGE_LIMIT, Ending, Timing, Variable
from solvers.core.unit import Unit, UnitState
from solvers.errors import InputError
from solvers.laws.strength import (
    BaseStrength,
    BrownianStrength,
    ConstantStrength,
    RandomScaleStrength,
    RandomStrength,
    Strength,
)
from solvers.laws.wear import WearProcess
from solvers.mechanisms.inspected_wear.terms import (
    FailureFound,
    InspectionTerms,
    check_reading_alone,
    last_seen,
    refuse_hidden_failures,
)
from solvers.numerics.tolerances import TIE
from solvers.schema import Frozen, NonNegative, Positive

if TYPE_CHECKING:
    from solvers.core.cycle import RenewalReward
    from solvers.core.periodic import PeriodicCycle
    from solvers.core.remaining import RemainingService, Survival
    from solvers.core.simulator import Simulator


class DegradationCosts(Frozen):
    """The cost of each way to replace a unit, and of looking at it."""

    preventive: Positive
    """The cost of replacing a unit that still works."""
    failure: NonNegative
    """The whole cost of a failure, with the replacement."""
    at_age: Positive | None = None
    """The cost of replacing at age T, in place of `preventive`."""
    at_damage: Positive | None = None
    """The cost of replacing at wear Z, in place of `preventive`."""
    inspection: NonNegative | None = None
    """The cost of one inspection, for a policy with the limit I."""
    failed_per_time: NonNegative = 0.0
    """The cost of each unit of time for which a failure stays hidden."""


class Degradation(ReplacementModel):
    """Wear grows all the time, and the unit fails when it reaches the strength."""

    fitted_fields = ("process",)
    seconds_alone = 0.05
    limits_on_request = ("I",)

    kind: Literal["degradation"] = "degradation"
    """The kind of model."""
    process: WearProcess
    """How wear grows with age, from 0."""
    strength: Strength
    """The wear at which the unit fails, against its age. It must not rise, or be `brownian`."""
    costs: DegradationCosts
    """What replacements and inspections cost."""
    failure_found: FailureFound = "at_once"
    """Whether a failure shows at once, or the unit waits for the next inspection or for T."""
    downtime: Downtime | None = None
    """How long replacements take, if they are not instant."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    @model_validator(mode="after")
    def _strength_never_rises(self) -> Self:
        if isinstance(self.strength, BrownianStrength) or not self.curve().is_falling():
            message = (
                "The model degradation needs a strength that never rises, so not brownian. "
                "For one that varies between units, use random_scale."
            )
            raise InputError(message, ("strength",))
        return self

    def curve(self) -> BaseStrength:
        """The strength against age, before chance plays its part."""
        return self.strength.curve if isinstance(self.strength, RandomStrength) else self.strength

    def inspection_terms(self) -> InspectionTerms:
        price, waiting = self.costs.inspection or 0.0, self.costs.failed_per_time
        return InspectionTerms(price, self.hides_failures(), waiting, self.downtime)

    def variables(self) -> tuple[Variable, ...]:
        return AGE_LIMIT, DAMAGE_LIMIT

    def notices(self) -> list[Notice]:
        terms = self.inspection_terms()
        return [*[PREVENTIVE_NOT_CHEAPER] * terms.is_failure_cheapest(self), *terms.notices()]

    def replacement_cost(self, ending: Ending) -> float:
        own = {Ending.T: self.costs.at_age, Ending.Z: self.costs.at_damage}
        return own.get(ending) or super().replacement_cost(ending)

    def inspection_cost(self) -> float | None:
        return self.costs.inspection

    def hides_failures(self) -> bool:
        return self.failure_found == "at_inspection"

    def check_state(self, unit: Unit) -> None:
        for name in ("shocks", "since_last_shock"):
            if getattr(unit, name) is not None and unit.age > 0:
                raise InputError(f"The model degradation has no shocks; remove {name}.", (name,))
        check_reading_alone(unit)
        if unit.age == 0 and unit.damage:
            raise InputError("A new unit has no wear, so at age 0 damage is 0.", ("damage",))
        weakest = float(self.curve().at(np.array([unit.age]))[0])
        if weakest == 0:
            raise InputError(f"Strength is 0 by age {unit.age:g}, so no unit works.", ("age",))
        if isinstance(self.strength, RandomScaleStrength):
            weakest *= self.strength.factor.support()[1]
        if (wear := last_seen(unit)[1]) >= weakest * (1 - TIE):
            message = (
                f"A wear of {wear:g} has reached the strength of {weakest:g}, "
                "so this unit has already failed."
            )
            raise InputError(message, ("reading" if unit.damage is None else "damage",))

    def likely_age(self, unit: UnitState) -> float | None:
        is_ageless = self.process.power == 1 and isinstance(self.curve(), ConstantStrength)
        if not is_ageless or unit.damage is None or unit.inspected_at is not None:
            return None
        return (unit.damage or self.process.moments()[0]) / self.process.moments()[0]

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.degradation.simulator import DegradationSimulator

        return DegradationSimulator(self)

    def cycle(self, timing: Timing) -> "RenewalReward":
        from solvers.models.degradation.analytic import monitored_solver

        return monitored_solver(self)

    def periodic_cycle(self) -> "PeriodicCycle":
        from solvers.models.degradation.analytic import inspected_solver

        return inspected_solver(self)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.models.degradation.analytic import survival

        return survival(self, unit)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.core.remaining import ServiceUntilFailure

        refuse_hidden_failures(models)
        pairs = zip(models, units, strict=True)
        return ServiceUntilFailure([m.remaining_life(unit, refinement_level) for m, unit in pairs])
