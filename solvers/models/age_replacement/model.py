"""Age replacement: replace at age T or at failure, whichever comes first.

With survival S = 1 − F, hazard h and discount rate δ (Barlow and Proschan, 1965; Fox, 1966):

    cost(T)   = preventive·e^(−δT)·S(T) + failure·∫₀ᵀ e^(−δt) dF(t)
    length(T) = ∫₀ᵀ e^(−δt)·S(t) dt
    marginal  = (failure − preventive)·h(T) − δ·preventive

A unit whose life is exactly T fails.
"""

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from solvers.core.answers import Notice
from solvers.core.policy import Timing
from solvers.core.single_limit import AgeLimitModel, Cycles, SingleLimitCycle
from solvers.errors import InputError
from solvers.laws.distributions import BaseDistribution, Distribution
from solvers.laws.distributions.base import fill_geometrically
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import gauss
from solvers.schema import Frozen, NonNegative, Positive

# Cumulative hazards at even normal scores, from the start of the support to its far tail.
_MARK_HAZARDS = np.append(0.0, -special.log_ndtr(-np.arange(-35, 43) / 5))
# Values of δt, up to where the discount factor underflows.
_DISCOUNT_EDGES = np.arange(0.0, 748, 3)
_ORDER, _CHECK_ORDER = 10, 7


class AgeCosts(Frozen):
    """The cost of each way to replace a unit."""

    preventive: Positive
    """The cost of replacing a unit that still works."""
    failure: NonNegative
    """The whole cost of a failure, with the replacement."""


class AgeReplacement(AgeLimitModel):
    """A unit with a known lifetime distribution, replaced at a set age or when it fails."""

    kind: Literal["age_replacement"] = "age_replacement"
    """The kind of model."""
    lifetime: Distribution
    """The age at which a unit fails if it is left alone."""
    costs: AgeCosts
    """What replacements cost."""
    discount_rate: NonNegative = 0.0
    """The continuous rate at which future costs are discounted, per unit time."""

    @model_validator(mode="after")
    def _lives(self) -> Self:
        if self.lifetime.support()[1] == 0:
            raise InputError("The lifetime is always 0; some units must last.", ("lifetime",))
        return self

    def cycle(self, timing: Timing) -> SingleLimitCycle:
        if self.discount_rate:
            return _DiscountedCycle(self.lifetime, self.costs, self.discount_rate)
        return _Cycle(self.lifetime, self.costs)

    def notices(self) -> list[Notice]:
        if self.costs.preventive < self.costs.failure:
            return []
        message = "A preventive replacement costs as much as a failure or more, so it cannot pay."
        return [Notice(code="preventive_not_cheaper", message=message)]


class _Cycle(SingleLimitCycle):
    def __init__(self, life: BaseDistribution, costs: AgeCosts) -> None:
        self._life = life
        self._preventive, self._failure = costs.preventive, costs.failure

    def grid_points(self) -> Floats:
        leaves = [leaf for _, leaf in self._life.components()]
        grid_points = leaves[0].inverse_cumulative_hazard(_MARK_HAZARDS)
        if len(leaves) > 1:
            # Each part of a mixture has a scale of its own, however small its weight.
            others = [leaf.inverse_cumulative_hazard(_MARK_HAZARDS) for leaf in leaves[1:]]
            grid_points = np.unique(np.concatenate([grid_points, *others]))
            grid_points = fill_geometrically(grid_points[grid_points < math.inf])
        return grid_points[(grid_points > 0) & (grid_points < math.inf)]

    def jumps(self) -> Floats:
        return self._life.atoms()[0]

    def cycles(self, ages: Floats) -> Cycles:
        log_survival = -self._life.cumulative_hazard(ages)
        failed = -np.expm1(log_survival)
        return Cycles(
            self._preventive * np.exp(log_survival) + self._failure * failed,
            self._life.limited_mean(ages),
            failed,
            (self._failure - self._preventive) * self._life.hazard(ages),
        )


class _DiscountedCycle(_Cycle):
    discounted = True

    def __init__(self, life: BaseDistribution, costs: AgeCosts, discount: float) -> None:
        super().__init__(life, costs)
        self._discount = discount
        self._totals: dict[int, Floats] = {}

    def cycles(self, ages: Floats) -> Cycles:
        return self._cycles(ages, _ORDER)

    def error(self, age: float, rate: float) -> float:
        cost, length, _, _ = self._cycles(np.array([age]), _CHECK_ORDER)
        return abs(float(cost[0] / length[0]) - rate) + super().error(age, rate)

    def undiscounted(self, age: float) -> tuple[float, float]:
        cost, length, _, _ = super().cycles(np.array([age]))
        return cost.item(), length.item()

    @cached_property
    def _edges(self) -> Floats:
        ages, knots = np.minimum(_DISCOUNT_EDGES / self._discount, 1e300), self._life.knots()
        edges = np.union1d(ages, knots[knots < ages[-1]])
        return fill_geometrically(edges, edges[:-1] >= knots[-1])

    def _cycles(self, ages: Floats, order: int) -> Cycles:
        edges, discount = self._edges, self._discount
        if order not in self._totals:
            panels = self._areas(edges[:-1], edges[1:], order)
            self._totals[order] = np.concatenate([np.zeros((2, 1)), panels.cumsum(axis=1)], axis=1)
        ends = np.minimum(ages, edges[-1])
        panel = edges.searchsorted(ends, side="right") - 1
        alive, dead = self._totals[order][:, panel] + self._areas(edges[panel], ends, order)
        log_survival = -self._life.cumulative_hazard(ages)
        failed = -np.expm1(log_survival)
        at_limit = self._preventive * np.exp(log_survival) + self._failure * failed
        # Integrating dF by parts leaves only positive terms, and needs no density.
        cost = np.exp(-discount * ends) * at_limit + self._failure * discount * dead
        marginal = (self._failure - self._preventive) * self._life.hazard(ages)
        return Cycles(cost, alive, failed, marginal - discount * self._preventive)

    def _areas(self, starts: Floats, ends: Floats, order: int) -> Floats:
        """The integrals of e^(−δt)·S and of e^(−δt)·F over each panel."""
        nodes, weights = gauss(order)
        widths = ends - starts
        ages = starts[:, None] + widths[:, None] * nodes
        log_survival = -self._life.cumulative_hazard(ages)
        shares = np.array([np.exp(log_survival), -np.expm1(log_survival)])
        return np.asarray((shares * np.exp(-self._discount * ages)) @ weights * widths)
