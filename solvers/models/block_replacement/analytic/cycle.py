"""The cost of a block (Barlow and Proschan, 1965).

With M the mean number of failures, m = M′ and the discount rate δ:

    cost(T)   = preventive·e^(−δT) + failure·∫₀ᵀ e^(−δt) dM(t)
    length(T) = ∫₀ᵀ e^(−δt) dt
    marginal  = failure·m(T) − δ·preventive

A failure at exactly T is paid for. With no T, the cycle is one life if failures renew the unit, and
else has no end.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.answers import Details
from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.errors import UnsupportedError
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.models.block_replacement.analytic.dispatch import failure_counts
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, fill_geometrically
from solvers.numerics.running_integral import RunningIntegral

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

# However dear a block, M is found to within the tolerance of this many failures.
_HIGHEST_FLOOR = 1.0
# Values of δt, up to where the discount factor is about to underflow.
_DISCOUNT_EDGES = np.concatenate([np.arange(0.0, 40, 2), np.arange(40.0, 701, 4)])
# Gauss points to a panel: for the answer, and for the comparison that gives its error.
_ORDER, _CHECK_ORDER = 6, 4
# A present cost diverges if its last panel still adds more than this share.
_CONVERGED = 1e-9
# A simulation at the default precision is far better than this relative error.
_ROUGHEST = 1e-2


def block_cycle(model: "BlockReplacement") -> SingleLimitCycle:
    return DiscountedBlockCycle(model) if model.discount_rate else BlockCycle(model)


class BlockCycle(SingleLimitCycle):
    def __init__(self, model: "BlockReplacement") -> None:
        self._model, self.can_fail = model, model.renews()
        self._preventive, self._failure = model.costs.preventive, model.costs.failure
        floor = self._preventive / max(self._failure, self._preventive / _HIGHEST_FLOOR)
        self._counts = failure_counts(model, floor)

    def grid_points(self) -> Floats:
        return self._counts.grid_points()

    def jumps(self) -> Floats:
        return self._counts.jumps()

    def cycles(self, ages: Floats) -> Cycles:
        never = np.isinf(ages)
        mean, intensity = self._counts.at(np.where(never, 0, ages))
        cost, length = self._preventive + self._price(mean), ages.copy()
        if never.any():
            cost[never] = self._failure if self.can_fail else math.inf
            length[never] = self._model.lifetime.expectation() if self.can_fail else math.inf
        return Cycles(cost, length, never * float(self.can_fail), self._price(intensity))

    def limiting_rate(self) -> float:
        return self._failure and self._failure * self._counts.long_run_rate()[0]

    def error(self, age: float, rate: float) -> float:
        if age == math.inf:
            return self._failure * self._counts.long_run_rate()[1] + super().error(age, rate)
        error = self._price(self._counts.error(np.array([age]))).item() / age
        return error + super().error(age, rate)

    def details(self, age: float) -> Details:
        """Adds nothing, but refuses the chosen block if its error is above `_ROUGHEST`."""
        if age < math.inf:
            ages = np.array([age])
            error = self._price(self._counts.error(ages)).item()
            if (
                error > _ROUGHEST * self._preventive
                and error > _ROUGHEST * self.undiscounted(age)[0]
            ):
                message = (
                    "The lifetime is too regular for the analytic method's mesh over so long a "
                    "block; use auto or simulation."
                )
                raise UnsupportedError(message, ("method",))
        return Details()

    def undiscounted(self, age: float) -> tuple[float, float]:
        cost, length, _, _ = BlockCycle.cycles(self, np.array([age]))
        return cost.item(), length.item()

    def _price(self, failures: Floats) -> Floats:
        """Even endless failures are free if each one is."""
        return self._failure * failures if self._failure else np.zeros_like(failures)


class DiscountedBlockCycle(BlockCycle):
    discounted = True

    def __init__(self, model: "BlockReplacement") -> None:
        super().__init__(model)
        self._discount = model.discount_rate
        self._integrals: dict[int, RunningIntegral] = {}

    def cycles(self, ages: Floats) -> Cycles:
        _, _, failure, marginal = super().cycles(ages)
        assert marginal is not None
        cost = self._preventive * discount_factor(ages, self._discount)
        cost += self._price(self._present_failures(ages, _ORDER)[0])
        length = discounted_time(ages, self._discount)
        return Cycles(cost, length, failure, marginal - self._discount * self._preventive)

    def error(self, age: float, rate: float) -> float:
        ages = np.array([age])
        (fine, error), (check, _) = (
            self._present_failures(ages, n) for n in (_ORDER, _CHECK_ORDER)
        )
        cost = self._price(error + 2 * np.abs(fine - check))
        rounding = SingleLimitCycle.error(self, age, rate)
        return float(cost[0] / discounted_time(ages, self._discount)[0]) + rounding

    def _present_failures(self, ages: Floats, order: int) -> Floats:
        """∫₀ᵀ e^(−δt) dM and its error, [2, age]. By parts it is e^(−δT)·M(T) + δ∫e^(−δt)·M dt."""
        if order not in self._integrals:
            self._integrals[order] = RunningIntegral.by_gauss(self._discounted, self._edges, order)
        integral, ends = self._integrals[order], np.minimum(ages, self._edges[-1])
        totals = self._discounted(ends) + self._discount * integral.up_to(ends)
        diverges = not integral.by_panel[0, -1] <= _CONVERGED * integral.at_edges[0, -1]
        endless = (ages >= self._model.explosion_time()) & (self._model.explosion_time() < math.inf)
        totals[0, endless | (diverges & (ages > ends))] = math.inf
        if self.can_fail and (never := np.isinf(ages)).any():
            totals[:, never] = [[self._present_renewals(order)], [0.0]]
        return np.asarray(totals)

    def _present_renewals(self, order: int) -> float:
        """With no blocks: Σφⁿ = φ/(1 − φ), where φ = δ∫e^(−δt)·F dt is a life's discount factor."""
        life, panels = self._model.lifetime, Panels(self._edges, order)
        weights = panels.weights * discount_factor(panels.nodes, self._discount)
        return float(weights @ life.cdf(panels.nodes) / (weights @ life.sf(panels.nodes)))

    def _discounted(self, times: Floats) -> Floats:
        """e^(−δt) times M and its error, as [2, *times.shape]."""
        flat = times.ravel()
        both = np.array([self._counts.at(flat)[0], self._counts.error(flat)])
        return np.asarray(both * discount_factor(flat, self._discount)).reshape(2, *times.shape)

    @cached_property
    def _edges(self) -> Floats:
        times = np.minimum(_DISCOUNT_EDGES / self._discount, 1e300)
        own = np.concatenate([self.grid_points(), self.jumps(), self._model.lifetime.knots()])
        return fill_geometrically(np.union1d(times, own[own < times[-1]]))
