"""M(t), the mean number of failures by the time t in a block, whatever solves for it.

With F the lifetime's distribution function, no run that starts before t ends before t with a
probability above F/(1 − F). So under any repair

    F ≤ M ≤ F + F²/(1 − 2F)    while F < 1/2,

which settles M early in a block, where a mesh would have to be finest.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically

TOLERANCE = 1e-6
"""The estimated error that is aimed at, relative to `floor` + M: 1% of what answers promise."""
# Cumulative hazards at even normal scores, from the start of the support to its far tail.
_SCAN_HAZARDS = np.append(0.0, -special.log_ndtr(-np.arange(-21, 13) / 3))
# In typical lives. Between these, the mean hazard of every law shows whether it has a limit.
_FAR_AGES = np.array([1e100, 1e150])


class FailureCounts(ABC):
    """One request's M. Use it with numpy's floating-point warnings off."""

    def __init__(self, life: BaseDistribution, floor: float) -> None:
        self.life = life
        self.floor = floor
        """The number of failures that cost as much as the rest of a block does."""
        self.negligible = max(TOLERANCE / 10, math.sqrt(TOLERANCE / 10 * floor))
        """Up to this value of F, the bounds alone give M accurately enough."""

    @abstractmethod
    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        """M and its slope at finite times [time], at which F is `failed`."""

    @abstractmethod
    def _solution_error(self, times: Floats) -> Floats:
        """How far that M may be from the truth."""

    @abstractmethod
    def knots(self) -> Floats:
        """Times between which the slope of M is smooth, and turns at most once."""

    @abstractmethod
    def long_run_rate(self) -> tuple[float, float]:
        """The limit of M(t)/t, which may be infinite, and its error."""

    def jumps(self) -> Floats:
        """The times at which M is known to jump."""
        return np.empty(0)

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """M and its slope, the failure intensity, at finite times [time]."""
        failed = self.life.cdf(times)
        mean, intensity = self._solution(times, failed)
        if (early := failed < self.negligible).any():
            intensity[early] = self.life.pdf(times[early])
        mean = np.minimum(np.maximum(mean, failed), failed + most_later_failures(failed))
        return mean, np.maximum(intensity, 0)

    def error(self, times: Floats) -> Floats:
        return np.fmin(self._solution_error(times), most_later_failures(self.life.cdf(times)))

    def grid_points(self) -> Floats:
        """The knots, and times on the scale of each part of the lifetime."""
        leaves = [leaf for _, leaf in self.life.components()]
        own = [leaf.inverse_cumulative_hazard(_SCAN_HAZARDS) for leaf in leaves]
        times = np.unique(np.concatenate([self.knots(), self.life.breakpoints(), *own]))
        return fill_geometrically(times[(times > 0) & (times < math.inf)])

    @cached_property
    def typical_life(self) -> float:
        """The median of the lives above 0."""
        return float(self.life.isf(self.life.sf(np.zeros(1)) / 2)[0])

    def limiting_hazard(self) -> float:
        """The limit of H(t)/t, with H the cumulative hazard."""
        ages = self.typical_life * _FAR_AGES
        near, far = (self.life.cumulative_hazard(ages) / ages).tolist()
        if far < math.inf and math.isclose(near, far, rel_tol=1e-9):
            return float(far)
        return 0.0 if far < near else math.inf


def most_later_failures(failed: Floats) -> Floats:
    """The bound on M − F."""
    return np.asarray(failed**2 / np.maximum(1 - 2 * failed, 0))


class MinimalRepairCounts(FailureCounts):
    """A repair that keeps all age: failures are a Poisson process, and M is H."""

    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        return self.life.cumulative_hazard(times), self.life.hazard(times)

    def _solution_error(self, times: Floats) -> Floats:
        return np.zeros(times.size)

    def knots(self) -> Floats:
        return self.life.knots()

    def long_run_rate(self) -> tuple[float, float]:
        return self.limiting_hazard(), 0.0
