"""The shock cost model as a caller states it."""

from typing import Literal

from solvers.core.answers import Notice
from solvers.core.policy import Timing
from solvers.core.single_limit import AgeLimitModel, SingleLimitCycle
from solvers.laws.shocks import Shocks
from solvers.models.shock_cost.analytic.cycle import ShockCycle
from solvers.models.shock_cost.costs import ShockCosts
from solvers.models.shock_cost.failures import Failure
from solvers.schema import NonNegative


class ShockCost(AgeLimitModel):
    """Each shock needs a repair, and leaves the unit dearer to run."""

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

    def timings(self) -> tuple[Timing, ...]:
        return ("at_age", "next_shock")

    def cycle(self, timing: Timing) -> SingleLimitCycle:
        return ShockCycle(self.shocks, self.costs, self.failure, self.discount_rate, timing)

    def notices(self) -> list[Notice]:
        if self.failure is not None or self.costs.failure is None:
            return []
        message = "costs.failure is never paid, because the model has no `failure`."
        return [Notice(code="unused_cost", message=message)]
