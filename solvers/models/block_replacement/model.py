"""The block replacement model as a caller states it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.model import PREVENTIVE_NOT_CHEAPER, ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.laws.distributions import Distribution
from solvers.mechanisms.lifetime.state import check_age
from solvers.models.block_replacement.repair import RENEWAL, ImperfectRepair
from solvers.models.block_replacement.state import check_history, virtual_age
from solvers.schema import Frozen, NonNegative, Positive

if TYPE_CHECKING:
    from solvers.core.remaining import RemainingCycle, RemainingService, Survival
    from solvers.core.simulator import Simulator
    from solvers.core.single_limit import SingleLimitCycle


class BlockCosts(Frozen):
    """The cost of a block replacement, and of each failure between two."""

    preventive: Positive
    """The cost, for one unit, of the replacement at the end of a block."""
    failure: NonNegative
    """The whole cost of a failure, with the renewal or repair."""


class BlockReplacement(ReplacementModel):
    """Units are replaced at T, 2T, … whatever their age, and renewed or repaired if they fail."""

    fitted_fields = ("lifetime",)

    kind: Literal["block_replacement"] = "block_replacement"
    """The kind of model."""
    lifetime: Distribution
    """The time to a new unit's first failure."""
    costs: BlockCosts
    """What replacements and failures cost."""
    repair: ImperfectRepair | None = None
    """How a failed unit is repaired. If left out, it is replaced by a new one."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    @model_validator(mode="after")
    def _check_defined(self) -> Self:
        if self.lifetime.support()[1] == 0:
            raise InputError("The lifetime is always 0; some units must last.", ("lifetime",))
        if self.restoration().age_kept == 1 and self.lifetime.atoms()[0].size:
            message = (
                "Minimal repair needs a hazard rate, which a constant or empirical lifetime does "
                "not have. Use a continuous distribution, or an age_kept below 1."
            )
            raise InputError(message, ("lifetime",))
        return self

    def restoration(self) -> ImperfectRepair:
        """What follows a failure, with a renewal as the repair that keeps no age."""
        return self.repair or RENEWAL

    def renews(self) -> bool:
        return self.restoration().age_kept == 0

    def explosion_time(self) -> float:
        """The time in a block by which failures have come without end; often infinite.

        It is when repairs leave the virtual age at the end of a bounded lifetime.
        """
        repair = self.restoration()
        accumulates = repair.age_kept == 1 or (repair.kind == "kijima_1" and repair.age_kept > 0)
        return self.lifetime.support()[1] / repair.age_kept if accumulates else math.inf

    def check_failures_end(self, time: float) -> None:
        """Refuse to follow a block up to a time by which its failures are endless."""
        if time >= (end := self.explosion_time()):
            message = f"Failures come without end by {end:g} into a block; set a lower limit T."
            raise InputError(message, ("policy", "T"))

    def notices(self) -> list[Notice]:
        cannot_pay = self.renews() and self.costs.preventive >= self.costs.failure
        return [PREVENTIVE_NOT_CHEAPER] if cannot_pay else []

    def check_risk_limit(self, max_risk: float | None) -> None:
        if max_risk is not None:
            message = (
                "No failure ends a block, so max_failure_probability is not defined for "
                "block_replacement. To limit the risk of any failure, bound T by that quantile "
                "of the lifetime."
            )
            raise InputError(message, ("max_failure_probability",))

    def check_state(self, unit: Unit) -> None:
        check_history(unit)
        if unit.age >= (end := self.explosion_time()):
            message = f"Failures come without end by {end:g}, so no block reaches {unit.age:g}."
            raise InputError(message, ("age",))
        if (age := virtual_age(self.restoration(), unit)) is not None:
            check_age(self.lifetime, age)

    def simulator(self, timing: Timing) -> "Simulator":
        from solvers.models.block_replacement.simulator.paths import BlockSimulator

        return BlockSimulator(self)

    def cycle(self, timing: Timing) -> "SingleLimitCycle":
        from solvers.models.block_replacement.analytic.cycle import block_cycle

        return block_cycle(self)

    def remaining_life(self, unit: Unit, refinement_level: int) -> "Survival":
        from solvers.mechanisms.lifetime.analytic import LifetimeSurvival

        if (age := virtual_age(self.restoration(), unit)) is not None:
            return LifetimeSurvival(self.lifetime, age)
        from solvers.models.block_replacement.analytic.next_failure import next_failure

        return next_failure(self, unit.age, refinement_level)

    @classmethod
    def remaining_service(
        cls, models: Sequence[Self], units: Sequence[Unit], refinement_level: int
    ) -> "RemainingService":
        from solvers.models.block_replacement.analytic.remaining import BlockService

        return BlockService(models, units)

    def remaining_cycle(
        self, policy: Policy, timing: Timing, units: Sequence[Unit], last_age: float
    ) -> "RemainingCycle":
        from solvers.models.block_replacement.analytic.remaining import RemainingBlock

        return RemainingBlock(self, policy.limit("T"), units, last_age)
