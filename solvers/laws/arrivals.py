"""The distribution of the time of the j-th shock, for any j."""

import math
from typing import Protocol

import numpy as np
from scipy import special

from solvers.laws.discounting import discounted_mean
from solvers.laws.distributions import BaseDistribution
from solvers.laws.intensity import Intensity
from solvers.laws.sums import Sums
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.effort import Effort
from solvers.numerics.gamma import gamma_below, negative_binomial_below
from solvers.numerics.memo import remember
from solvers.numerics.normal_scores import trapezoid_weights
from solvers.numerics.tolerances import TIE

# Each listed age adds panels to a solver's mesh, so only the likeliest are listed.
_MOST_LISTED_AGES = 200
_MOST_EFFORT = 2e9  # table entries: some twenty seconds
_CALL_EFFORT = 5000  # the fixed cost of a call, in table entries


class Arrivals(Protocol):
    """The shock times of one unit."""

    def prob_fewer_than(self, counts: Ints, t: Floats, refinement_level: int) -> Floats:
        """The table [count, t] of the probability of fewer than `count` shocks by age t."""

    def typical(self, count: float) -> float:
        """Roughly when the given shock comes; finite and positive."""

    def jumps(self, counts: Ints) -> Floats:
        """Ages at which one of these shocks falls with positive probability."""

    def kinks(self) -> Floats:
        """Ages at which the rate of shocks is not smooth."""


class RenewalArrivals:
    """Independent intervals, so that the mean wait for any shock is known exactly."""

    def __init__(self, interval: BaseDistribution) -> None:
        self._interval = interval
        self._gamma = interval.gamma_form()
        self._median = float(interval.ppf(np.array([0.5]))[0])
        self._mean = interval.expectation()
        self.sums = Sums(lambda _: interval, 1, 2.5 * self._median, math.inf)

    def prob_fewer_than(self, counts: Ints, t: Floats, refinement_level: int) -> Floats:
        if self._gamma is not None:
            shape, scale = self._gamma
            return gamma_below(shape * counts.astype(np.float64), t / scale, upper=True)
        table = np.zeros((counts.size, t.size))
        finite = np.isfinite(t)
        # A shock that falls exactly on an age has come by that age.
        ages = t[finite] * (1 + 2 * TIE) if self.sums.has_atoms else t[finite]
        table[:, finite] = 1 - self.sums.below(counts, ages, refinement_level)
        table[counts == 0] = 0
        return table

    def wait(self, counts: Ints, discount_rate: float) -> Floats:
        """The mean discounted time until shock j: (1 − E[e^(−δX)]^j)/δ for an interval X."""
        if discount_rate == 0:
            return np.where(counts > 0, self._mean, 0) * counts
        lost = min(discount_rate * self._discounted_interval(discount_rate), 1 - 1e-16)
        return np.asarray(-np.expm1(counts * math.log1p(-lost)) / discount_rate)

    @remember()
    def _discounted_interval(self, discount_rate: float) -> float:
        return discounted_mean(self._interval, discount_rate)

    def ages_before_regular_shocks(self, counts: Ints) -> Floats:
        """Ages just before those of these shocks that are regular enough to stand apart."""
        spreads = self._interval.spread() * np.sqrt(counts)
        return np.asarray(counts * self._mean - 2 * spreads)[spreads < self._mean / 2]

    def has_long_tail(self, age: float) -> bool:
        """Whether intervals longer than this, however rare, count in the mean."""
        return bool(age * self._interval.sf(np.array([age]))[0] > 1e-8 * self._median)

    def typical(self, count: float) -> float:
        return count * min(self._mean, count * self._median)

    def jumps(self, counts: Ints) -> Floats:
        return self.sums.jumps(counts, max(_MOST_LISTED_AGES, counts.size))

    def kinks(self) -> Floats:
        leaves = [leaf for _, leaf in self._interval.components() if leaf.spread() > 0]
        ends = np.concatenate([[0.0], *(leaf.ppf(np.array([0.0, 1.0])) for leaf in leaves)])
        ends = np.unique(ends[np.isfinite(ends)])[:8]
        return np.unique(np.add.outer(ends, ends))


class PoissonArrivals:
    """Poisson counts whose mean is a cumulative intensity, times a frailty if there is one."""

    def __init__(self, intensity: Intensity, frailty: BaseDistribution | None) -> None:
        self._intensity = intensity
        self._frailty = frailty
        self._effort = Effort(_MOST_EFFORT, "Averaging over this frailty")

    def prob_fewer_than(self, counts: Ints, t: Floats, refinement_level: int) -> Floats:
        means = np.minimum(self._intensity.cumulative(t), 1e200)
        shapes = counts.astype(np.float64)
        if self._frailty is None:
            return gamma_below(shapes, means, upper=True)
        step = 0.5 / 2 ** max(refinement_level, 0)
        table = np.zeros((counts.size, t.size))
        for weight, leaf in self._frailty.components():
            table[counts > 0] += weight * _mixed_prob_fewer_than(
                leaf, shapes[counts > 0], means, step, self._effort
            )
        return table

    def typical(self, count: float) -> float:
        frailty = 1.0 if self._frailty is None else float(self._frailty.isf(np.array([0.4]))[0])
        total = float(self._intensity.cumulative(np.array([np.inf]))[0])
        mean = min(count / (frailty or 1.0), total / 2)
        return float(self._intensity.inverse_cumulative(np.array([mean]))[0])

    def jumps(self, counts: Ints) -> Floats:
        return np.empty(0)

    def kinks(self) -> Floats:
        return np.asarray(self._intensity.breakpoints())


def _mixed_prob_fewer_than(
    frailty: BaseDistribution, counts: Floats, means: Floats, step: float, effort: Effort
) -> Floats:
    """The table [count, mean] of P(frailty·mean < G), where G is gamma with shape `count`.

    G is the time of the count-th event of a unit-rate Poisson process. A gamma frailty gives the
    negative binomial law; any other takes the trapezoid rule in the normal score, at `step`.
    """
    gamma = frailty.gamma_form()
    if gamma is not None:
        return negative_binomial_below(counts, gamma[0], gamma[1] * means)
    table = np.zeros((counts.size, means.size))
    # Quadrature over the narrower of the two sees a smooth integrand. A frailty with much mass
    # near 0 makes the tail of the life, so that one always keeps its own distribution function.
    median = frailty.ppf(np.array([0.5]))
    over_gamma = np.sqrt(counts) * frailty.spread() > median
    if frailty.spread() > 0 and frailty.cdf(1e-6 * median)[0] > 1e-9:
        over_gamma[:] = True
    if not over_gamma.all():
        for value, weight in zip(*frailty.nodes(step), strict=True):
            effort.spend(table.size + _CALL_EFFORT)
            table[~over_gamma] += weight * gamma_below(
                counts[~over_gamma], value * means, upper=True
            )
    if over_gamma.any():
        scores = np.arange(-6.5, 6.6, step)
        times = special.gammaincinv(counts[over_gamma, None], special.ndtr(scores))
        for time, weight in zip(times.T, trapezoid_weights(scores), strict=True):
            effort.spend(table.size + _CALL_EFFORT)
            table[over_gamma] += weight * frailty.cdf(time[:, None] / np.maximum(means, 1e-200))
    return table
