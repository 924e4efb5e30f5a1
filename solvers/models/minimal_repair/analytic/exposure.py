"""Operating time and failures up to an age, discounted: the integrals with no closed form."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from solvers.laws.distributions.base import fill_geometrically
from solvers.models.minimal_repair.analytic.process import LARGEST, RepairProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import gauss

_ORDER = 12
_CHECK_ORDER = 8
_TOLERANCE = 1e-12
_MOST_HALVINGS = 8
# Multiples of 1/δ. The last is short of where e^(δt) overflows.
_DISCOUNT_SPANS = np.concatenate([[0.5, 1], np.arange(2.0, 60, 2), np.arange(60.0, 601, 10)])


class _Integral:
    """∫f from 0 to any age, for f ≥ 0. It stops growing at the last edge."""

    def __init__(self, integrand: Callable[[Floats], Floats], edges: Floats) -> None:
        self._integrand = integrand
        for halvings in range(_MOST_HALVINGS + 1):
            areas = self._areas(edges[:-1], edges[1:], _ORDER)
            doubts = np.abs(areas - self._areas(edges[:-1], edges[1:], _CHECK_ORDER))
            totals = np.cumsum(areas)
            rough = doubts > _TOLERANCE * totals
            if halvings == _MOST_HALVINGS or not rough.any():
                break
            edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[rough])
        self._edges = edges
        self._totals = np.append(0.0, totals)
        self._doubts = np.cumsum(np.nan_to_num(doubts, posinf=0.0))

    def _areas(self, starts: Floats, ends: Floats, order: int) -> Floats:
        nodes, weights = gauss(order)
        widths = ends - starts
        values = self._integrand(starts[:, None] + widths[:, None] * nodes)
        return np.where(widths > 0, widths * (values @ weights), 0.0)

    def up_to(self, ages: Floats) -> Floats:
        ends = np.minimum(ages, self._edges[-1])
        panel = np.searchsorted(self._edges, ends, side="right") - 1
        return np.asarray(self._totals[panel] + self._areas(self._edges[panel], ends, _ORDER))

    def relative_error(self, age: float) -> float:
        panel = int(np.searchsorted(self._edges[1:-1], age))
        total = float(self._totals[panel + 1])
        return float(self._doubts[panel]) / total if total > 0 else 0.0


class Exposure:
    """What a unit goes through up to each age, discounted at one rate (perhaps 0)."""

    def __init__(self, process: RepairProcess, discount: float) -> None:
        self.process = process
        self.discount = discount

    @cached_property
    def edges(self) -> Floats:
        edges = self.process.landmarks
        if not self.discount:
            return edges
        spans = np.minimum(_DISCOUNT_SPANS / self.discount, LARGEST)
        return fill_geometrically(np.union1d(edges[edges < spans[-1]], spans))

    def discount_factor(self, ages: Floats) -> Floats:
        return np.exp(-self.discount * ages) if self.discount else np.ones_like(ages)

    def in_service(self, ages: Floats) -> Floats:
        """The probability of reaching each age, discounted."""
        levels = self.process.lifetime.cumulative_hazard(ages)
        return self.process.survival(levels) * self.discount_factor(ages)

    def uptime(self, ages: Floats) -> Floats:
        """Mean operating time."""
        if self.process.catastrophic == 0:
            return -np.expm1(-self.discount * ages) / self.discount if self.discount else ages
        if self.discount:
            return self._uptime.up_to(ages)
        if self.process.catastrophic == 1:
            return self.process.lifetime.limited_mean(ages)
        return self._uptime.up_to(ages) + np.where(np.isinf(ages), self._uptime_past_floats, 0.0)

    def failures(self, ages: Floats) -> Floats:
        """The mean number of failures; by parts, so that no density is needed."""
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
        if abs(decay) < _TOLERANCE * self.discount:
            decay = 0.0
        whole = 1 / decay if decay > 0 else math.inf
        span = np.where(np.isinf(beyond), whole, beyond * special.exprel(-decay * beyond))
        tail = np.where(beyond > 0, hazard * self.discount_factor(last) * span, 0.0)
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
        return self.process.failures(levels) * self.discount_factor(ages)

    @cached_property
    def _uptime(self) -> _Integral:
        return _Integral(self.in_service, self.edges)

    @cached_property
    def _count_area(self) -> _Integral:
        return _Integral(self._count, self.edges)

    @cached_property
    def _uptime_past_floats(self) -> float:
        """A heavy tail goes on past the last edge, as a power of age."""
        process, last = self.process, self.edges[-1:]
        tail = process.lifetime.power_tail()
        height = self.in_service(last).item()
        if tail is None and height < 1 / LARGEST:
            return 0.0
        slope = tail[0] if tail else (last * process.lifetime.hazard(last)).item()
        excess = process.catastrophic * slope - 1
        return last.item() * height / excess if excess > _TOLERANCE else math.inf
