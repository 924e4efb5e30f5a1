"""Age replacement: replace at age T or at failure, whichever comes first.

With survival S = 1 − F, hazard h and discount rate δ (Barlow and Proschan, 1965; Fox, 1966):

    cost(T)   = preventive·e^(−δT)·S(T) + failure·∫₀ᵀ e^(−δt) dF(t)
    length(T) = ∫₀ᵀ e^(−δt)·S(t) dt
    marginal  = (failure − preventive)·h(T) − δ·preventive

A unit whose life is exactly T fails.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.laws.discounting import discount_factor
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically
from solvers.numerics.running_integral import RunningIntegral

if TYPE_CHECKING:
    from solvers.models.age_replacement.model import AgeCosts

# Cumulative hazards at even normal scores, from the start of the support to its far tail.
_GRID_HAZARDS = np.append(0.0, -special.log_ndtr(-np.arange(-35, 43) / 5))
# Values of δt, up to where the discount factor underflows.
_DISCOUNT_EDGES = np.arange(0.0, 748, 3)
# Gauss points to a panel: for the answer, and for the comparison that gives its error.
_ORDER, CHECK_ORDER = 10, 7


class CycleParts(NamedTuple):
    """What a cycle's cost and length are made of, at each age limit."""

    planned: Floats
    """The present value of 1 paid at a preventive replacement."""
    forced: Floats
    """The present value of 1 paid at a failure."""
    uptime: Floats
    """The discounted time in service."""
    failed: Floats
    """The probability of failure."""


class AgeCycle(SingleLimitCycle):
    def __init__(self, life: BaseDistribution, costs: "AgeCosts") -> None:
        self._life = life
        self._preventive, self._failure = costs.preventive, costs.failure

    def grid_points(self) -> Floats:
        leaves = [leaf for _, leaf in self._life.components()]
        grid_points = leaves[0].inverse_cumulative_hazard(_GRID_HAZARDS)
        if len(leaves) > 1:
            # Each part of a mixture has a scale of its own, however small its weight.
            others = [leaf.inverse_cumulative_hazard(_GRID_HAZARDS) for leaf in leaves[1:]]
            grid_points = np.unique(np.concatenate([grid_points, *others]))
            grid_points = fill_geometrically(grid_points[grid_points < math.inf])
        return grid_points[(grid_points > 0) & (grid_points < math.inf)]

    def jumps(self) -> Floats:
        return self._life.atoms()[0]

    def cycles(self, ages: Floats) -> Cycles:
        planned, forced, uptime, failed = AgeCycle.parts(self, ages)
        marginal = (self._failure - self._preventive) * self._life.hazard(ages)
        return Cycles(self._preventive * planned + self._failure * forced, uptime, failed, marginal)

    def parts(self, ages: Floats, order: int = _ORDER) -> CycleParts:
        """`order` is that of the quadrature, where there is one."""
        log_survival = -self._life.cumulative_hazard(ages)
        failed = -np.expm1(log_survival)
        return CycleParts(np.exp(log_survival), failed, self._life.limited_mean(ages), failed)


class DiscountedAgeCycle(AgeCycle):
    discounted = True

    def __init__(self, life: BaseDistribution, costs: "AgeCosts", discount: float) -> None:
        super().__init__(life, costs)
        self._discount = discount
        self._integrals: dict[int, RunningIntegral] = {}

    def cycles(self, ages: Floats) -> Cycles:
        return self._cycles(ages, _ORDER)

    def error(self, age: float, rate: float) -> float:
        cost, length, _, _ = self._cycles(np.array([age]), CHECK_ORDER)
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
        parts = self.parts(ages, order)
        cost = self._preventive * parts.planned + self._failure * parts.forced
        marginal = (self._failure - self._preventive) * self._life.hazard(ages)
        return Cycles(
            cost, parts.uptime, parts.failed, marginal - self._discount * self._preventive
        )

    def parts(self, ages: Floats, order: int = _ORDER) -> CycleParts:
        edges, discount = self._edges, self._discount
        if order not in self._integrals:
            self._integrals[order] = RunningIntegral.by_gauss(self._integrands, edges, order)
        alive, dead = self._integrals[order].up_to(ages)
        factor = discount_factor(np.minimum(ages, edges[-1]), discount)
        log_survival = -self._life.cumulative_hazard(ages)
        failed = -np.expm1(log_survival)
        # Integrating dF by parts leaves only positive terms, and needs no density.
        forced = factor * failed + discount * dead
        return CycleParts(factor * np.exp(log_survival), forced, alive, failed)

    def _integrands(self, ages: Floats) -> Floats:
        """e^(−δt)·S and e^(−δt)·F, as [2, *ages.shape]."""
        log_survival = -self._life.cumulative_hazard(ages)
        shares = np.array([np.exp(log_survival), -np.expm1(log_survival)])
        return np.asarray(shares * discount_factor(ages, self._discount))
