"""The cumulative damage model as a caller states it."""

from typing import Literal

from solvers.answers import Notice
from solvers.errors import UnsupportedError
from solvers.laws.damage import Damage
from solvers.laws.shocks import Shocks
from solvers.laws.strength import Strength
from solvers.models.cumulative_damage.solver import DamageSolver, EndingCosts
from solvers.models.cumulative_damage.wear import Wear
from solvers.models.cycle import ReplacementModel, Solver
from solvers.policy import LIMITS, Limit
from solvers.schema import Frozen, NonNegative, Positive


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

    def by_ending(self) -> EndingCosts:
        planned = (self.at_age, self.at_shock, self.at_damage)
        age, count, level = (cost or self.preventive for cost in planned)
        return EndingCosts(age, count, level, self.failure)


class CumulativeDamage(ReplacementModel):
    """Shocks add damage, and the unit fails when total damage reaches its strength."""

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
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    def limits(self) -> tuple[Limit, ...]:
        return LIMITS

    def solver(self) -> Solver:
        if not self.strength.is_falling():
            message = "The analytic method needs a strength that never rises."
            raise UnsupportedError(message, ("model", "strength"))
        wear = Wear(self.shocks, self.damage, self.strength)
        return DamageSolver(wear, self.costs.by_ending(), self.discount_rate)

    def notices(self) -> list[Notice]:
        *planned, failure = self.costs.by_ending()
        if min(planned) < failure:
            return []
        message = "A preventive replacement costs as much as a failure or more, so it cannot pay."
        return [Notice(code="preventive_not_cheaper", message=message)]
