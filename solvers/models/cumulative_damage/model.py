"""The cumulative damage model as a caller states it."""

import math
from typing import Literal, Self

from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.cycle import RenewalReward, ReplacementModel
from solvers.core.policy import LIMITS, Limit
from solvers.errors import InputError, UnsupportedError
from solvers.laws.damage import Damage
from solvers.laws.discounting import discounted_mean
from solvers.laws.distributions import BaseDistribution, Constant, Distribution
from solvers.laws.shocks import Shocks
from solvers.laws.strength import RandomStrength, Strength
from solvers.models.cumulative_damage.analytic.boundary import BoundaryPricer
from solvers.models.cumulative_damage.analytic.pricing import Charges, EndingCosts, Pricing
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.models.cumulative_damage.analytic.solver import DamageSolver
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


class Downtime(Frozen):
    """Time out of service at each replacement. It lengthens the cycle."""

    preventive: NonNegative | Distribution = 0.0
    """How long a preventive replacement takes: a number or a distribution."""
    failure: NonNegative | Distribution = 0.0
    """How long a replacement after a failure takes: a number or a distribution."""
    cost_per_time: NonNegative = 0.0
    """The cost of each unit of time out of service."""

    @model_validator(mode="after")
    def _ends(self) -> Self:
        for name, failed in (("preventive", False), ("failure", True)):
            if math.isinf(self.law(failed).expectation()):
                raise InputError("A downtime must have a finite mean.", (name,))
        return self

    def law(self, failed: bool) -> BaseDistribution:
        given = self.failure if failed else self.preventive
        return given if isinstance(given, BaseDistribution) else Constant(value=given)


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
    downtime: Downtime | None = None
    """How long replacements take, if they are not instant."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    def limits(self) -> tuple[Limit, ...]:
        return LIMITS

    def solver(self) -> RenewalReward:
        return DamageSolver(self._pricing())

    def boundary_pricer(self) -> BoundaryPricer:
        """The analytic method for a damage limit that falls with age."""
        return BoundaryPricer(self.at_preventive_cost()._pricing())

    def at_preventive_cost(self) -> Self:
        """The model with one cost for every preventive replacement, as a boundary has."""
        costs = DamageCosts(preventive=self.costs.preventive, failure=self.costs.failure)
        return self.model_copy(update={"costs": costs})

    def _pricing(self) -> Pricing:
        if isinstance(self.strength, RandomStrength) or not self.strength.is_falling():
            message = "The analytic method needs a strength that is not random and never rises."
            raise UnsupportedError(message, ("model", "strength"))
        wear = DamageProcess(self.shocks, self.damage, self.strength)
        return Pricing(wear, self._charges, self.discount_rate)

    def _charges(self, discount_rate: float) -> Charges:
        downtime = self.downtime or Downtime()
        planned, failed = (discounted_mean(downtime.law(f), discount_rate) for f in (False, True))
        stops = (planned, planned, planned, failed)
        pairs = zip(self.costs.by_ending(), stops, strict=True)
        return Charges(
            EndingCosts(*(c + downtime.cost_per_time * t for c, t in pairs)), planned, failed
        )

    def notices(self) -> list[Notice]:
        *planned, failure = self._charges(0).costs
        if min(planned) < failure:
            return []
        message = "A preventive replacement costs as much as a failure or more, so it cannot pay."
        return [Notice(code="preventive_not_cheaper", message=message)]
