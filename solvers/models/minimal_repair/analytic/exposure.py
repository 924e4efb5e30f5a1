"""Operating time and failures up to an age, discounted: the integrals with no closed form."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from solvers.laws.discounting import discount_factor, discounted_time
from solvers.models.minimal_repair.analytic.process import LARGEST, RepairProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically
from solvers.numerics.running_integral import Integrand, RunningIntegral, gauss_integrals
from solvers.numerics.tolerances import FORMULA_ROUNDING

# Two Gauss rules, whose difference bounds the error of the higher.
_ORDER, _CHECK_ORDER = 12, 8
# Bounds the work on a panel that holds a singularity; what error is left is stated.
_MOST_HALVINGS = 8
# Multiples of 1/δ. The last is short of where e^(δt) overflows.
_DISCOUNT_SPANS = np.concatenate([[0.5, 1], np.arange(2.0, 60, 2), np.arange(60.0, 601, 10)])


class _AdaptiveIntegral:
    """∫f from 0 to any age, for f ≥ 0. It stops growing at the last edge.

    Panels are halved until two Gauss rules agree on each, relative to the integral so far.
    """

    def __init__(self, integrand: Integrand, edges: Floats) -> None:
        for halvings in range(_MOST_HALVINGS + 1):
            self._running = RunningIntegral.by_gauss(integrand, edges, _ORDER)
            check = gauss_integrals(integrand, edges[:-1], edges[1:], _CHECK_ORDER)
            errors = np.abs(self._running.by_panel - check)
            rough = errors > FORMULA_ROUNDING * self._running.at_edges[1:]
            if halvings == _MOST_HALVINGS or not rough.any():
                break
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[rough])
        self._errors = np.cumsum(np.nan_to_num(errors, posinf=0.0))

    def up_to(self, ages: Floats) -> Floats:
        return self._running.up_to(ages)

    def relative_error(self, age: float) -> float:
        """A bound for the integral up to the end of the panel that holds this age."""
        panel = int(np.searchsorted(self._running.edges[1:-1], age))
        total = float(self._running.at_edges[panel + 1])
        return float(self._errors[panel]) / total if total > 0 else 0.0


class Exposure:
    """What a unit goes through up to each age, discounted at one rate (perhaps 0)."""

    def __init__(self, process: RepairProcess, discount: float) -> None:
        self.process = process
        self.discount = discount

    @cached_property
    def edges(self) -> Floats:
        edges = self.process.edges
        if not self.discount:
            return edges
        spans = np.minimum(_DISCOUNT_SPANS / self.discount, LARGEST)
        return fill_geometrically(np.union1d(edges[edges < spans[-1]], spans))

    def in_service(self, ages: Floats) -> Floats:
        """e^(−δt − pH(t)): the probability of reaching each age, discounted."""
        levels = self.process.lifetime.cumulative_hazard(ages)
        return self.process.survival(levels) * discount_factor(ages, self.discount)

    def uptime(self, ages: Floats) -> Floats:
        """Mean operating time: the integral of `in_service`."""
        if self.process.catastrophic == 0:
            return discounted_time(ages, self.discount)
        if self.discount:
            return self._uptime.up_to(ages)
        if self.process.catastrophic == 1:
            return self.process.lifetime.limited_mean(ages)
        return self._uptime.up_to(ages) + np.where(np.isinf(ages), self._uptime_past_last_edge, 0.0)

    def failures(self, ages: Floats) -> Floats:
        """The mean discounted number of failures, ∫e^(−δt) dM for the undiscounted mean M.

        By parts it is e^(−δT)·M(T) + δ·∫e^(−δt)·M dt, which needs no density.
        """
        if not self.discount:
            return self._count(ages)
        last = self.edges[-1:]
        within = np.minimum(ages, last)
        count = self._count(within) + self.discount * self._count_area.up_to(within)
        if self.process.catastrophic:
            return count
        # Failures may grow as fast as the discount shrinks them, or nearly; only an exponential
        # growth can keep that up for so long.
        lifetime, beyond = self.process.lifetime, ages - within
        hazard, level = lifetime.hazard(last), lifetime.cumulative_hazard(last)
        decay = self.discount - (hazard / level).item() if level.item() else self.discount
        if abs(decay) < FORMULA_ROUNDING * self.discount:
            decay = 0.0
        whole = 1 / decay if decay > 0 else math.inf
        span = np.where(np.isinf(beyond), whole, beyond * special.exprel(-decay * beyond))
        tail = np.where(beyond > 0, hazard * discount_factor(last, self.discount) * span, 0.0)
        return np.where(np.isinf(count), np.inf, count + tail)

    def relative_error(self, age: float) -> float:
        """Of the quadratures that `uptime` and `failures` use."""
        p = self.process.catastrophic
        error = 0.0
        if self.discount:  # the area makes up at most δ·age of the failures
            error += self._count_area.relative_error(age) * min(self.discount * age, 1)
        if p > 0 and (p < 1 or self.discount):
            error += self._uptime.relative_error(age)
        return error

    def _count(self, ages: Floats) -> Floats:
        levels = self.process.lifetime.cumulative_hazard(ages)
        return self.process.failures(levels) * discount_factor(ages, self.discount)

    @cached_property
    def _uptime(self) -> _AdaptiveIntegral:
        return _AdaptiveIntegral(self.in_service, self.edges)

    @cached_property
    def _count_area(self) -> _AdaptiveIntegral:
        return _AdaptiveIntegral(self._count, self.edges)

    @cached_property
    def _uptime_past_last_edge(self) -> float:
        """A heavy tail goes on as t^(−pβ), and so adds t·in_service(t)/(pβ − 1) from an age t."""
        process, last = self.process, self.edges[-1:]
        tail = process.lifetime.power_tail()
        height = self.in_service(last).item()
        if tail is None and height < 1 / LARGEST:
            return 0.0
        slope = tail[0] if tail else (last * process.lifetime.hazard(last)).item()
        excess = process.catastrophic * slope - 1
        return last.item() * height / excess if excess > FORMULA_ROUNDING else math.inf
