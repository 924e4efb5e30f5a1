"""The best replacement ages of many assets, found together.

With L(T) = ∫₀ᵀ e^(−δt)·S dt and D(T) = ∫₀ᵀ e^(−δt) dF, the cost rate rises just where

    h(T)·L(T) − D(T) > preventive / (failure − preventive),

and the left side moves with the hazard h. So if the hazard is monotone or unimodal, the rate has at
most one local minimum, before the mode, and one local maximum, after it. Each is a bracketed root.
Every array is [asset], or [node, asset] inside an integral.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.laws.columns import Lifetimes
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.roots import secant_roots
from solvers.numerics.tolerances import FORMULA_ROUNDING, NEAR_OPTIMAL

# The search ends at this normal score of the life, which one unit in 1e19 reaches.
_FAR_SCORE = 9.0
# An asset with a larger relative error is left to `optimize`, which adapts its quadrature.
_WORST_ERROR = 1e-9
# The tanh–sinh step of the search: 51 nodes. The answer is priced at half of it, and the
# difference is its error.
_STEP = 1 / 8
# The value of δt at which integrals are cut off: the discount factor is 2e-22.
_LAST_DISCOUNT = 50
# Relative tolerances in age: of the optimum, which is reported; of the ends of the near-optimal
# range; and of the local maximum, which only brackets them.
_OPTIMUM_TOLERANCE, _RANGE_TOLERANCE, _MAXIMUM_TOLERANCE = 1e-11, 1e-7, 1e-6
# Residuals far above those tolerances: the function has a jump there, or no root.
_LARGEST_RESIDUAL, _LARGEST_RANGE_RESIDUAL = 1e-6, 1e-3
# A first guess at the start of the near-optimal range, as a share of the best age.
_USUAL_RANGE = 0.9


class Optima(NamedTuple):
    """One entry for each asset. Infinity is "never"."""

    age: Floats
    rate: Floats
    error: Floats
    never_rate: Floats
    near_min: Floats
    near_max: Floats
    is_certain: Bools
    """Where this is false the other entries mean nothing."""


@dataclass(frozen=True)
class Assets:
    """Age replacements whose failures cost more than prevention. All discount, or none does."""

    lives: Lifetimes
    preventive: Floats
    failure: Floats
    discount: Floats

    def take(self, chosen: Ints) -> "Assets":
        columns = (self.preventive, self.failure, self.discount)
        return Assets(self.lives.take(chosen), *(column[chosen] for column in columns))

    def rate(self, age: Floats, step: float = _STEP) -> Floats:
        """(preventive·e^(−δT)·S(T) + failure·D(T)) / L(T), at T = age."""
        length, failures, survivors = self._cycle(age, step)
        return (self.preventive * survivors + self.failure * failures) / length

    def slope(self, age: Floats) -> Floats:
        """The logarithm of the ratio of the two sides of the condition above.

        It has the sign of the rate's slope, and is nearly linear in the logarithm of age.
        """
        length, failures, _ = self._cycle(age, _STEP)
        left_side = self.lives.law.hazard(age) * length - failures
        return np.log(np.maximum(left_side * (self.failure / self.preventive - 1), 1e-30))

    def dearer_below(self, rate: Floats) -> Floats:
        """An age up to which preventive replacements alone cost more than this rate."""
        return 0.999 * self.preventive / (rate + self.discount * self.preventive)

    def _cycle(self, age: Floats, step: float) -> tuple[Floats, Floats, Floats]:
        """L; D = δ·∫₀ᵀ e^(−δt)·F dt + e^(−δT)·F(T), by parts; and e^(−δT)·S(T)."""
        hazard = self.lives.law.cumulative_hazard(age)
        if not self.discount.any():
            return self.lives.law.limited_mean(age), -np.expm1(-hazard), np.exp(-hazard)
        alive, dead = self._areas(age, step)
        factor = discount_factor(age, self.discount)
        return alive, self.discount * dead - factor * np.expm1(-hazard), factor * np.exp(-hazard)

    def _areas(self, age: Floats, step: float) -> tuple[Floats, Floats]:
        """The integrals of e^(−δt)·S and of e^(−δt)·F: up to the median, then on a log scale."""
        nodes, weights = _tanh_sinh(step)
        start = np.minimum(self.lives.least(), age)
        end = np.minimum(age, start + _LAST_DISCOUNT / self.discount)
        middle = np.minimum(self.lives.rough_quantile(0), end)
        areas = self._sums(start + (middle - start) * nodes, (middle - start) * weights)
        if (late := np.flatnonzero(end > middle)).size:
            span = np.log(end[late] / middle[late])
            ages = middle[late] * np.exp(span * nodes)
            areas[:, late] += self.take(late)._sums(ages, ages * span * weights)
        return areas[0] + discounted_time(start, self.discount), areas[1]

    def _sums(self, ages: Floats, weights: Floats) -> Floats:
        """The table [2, asset] of Σ w·e^(−δt)·S and Σ w·e^(−δt)·F."""
        failed = -np.expm1(-self.lives.law.cumulative_hazard(ages))
        weights = weights * discount_factor(ages, self.discount)
        return np.array([(weights * (1 - failed)).sum(axis=0), (weights * failed).sum(axis=0)])


def search(assets: Assets) -> Optima:
    """Each asset's best age and near-optimal range. Call it with floating-point warnings off.

    The range ends where the rate crosses 1.01 times the least. If no age pays, it starts at the
    last such crossing, and has no end.
    """
    far = assets.lives.rough_quantile(_FAR_SCORE)
    never, never_error = _run_to_failure(assets, far)
    low = assets.dearer_below((1 + NEAR_OPTIMAL) * never)
    mode = _hazard_mode(assets.lives, low, far) if assets.lives.family.is_unimodal else far
    steepest = assets.slope(mode)
    has_minimum = steepest > 0

    def slope(chosen: Ints, age: Floats) -> Floats:
        return assets.take(chosen).slope(age)

    guess = assets.lives.mean / 2
    best_age, residual = _root(
        slope, has_minimum, low, mode, (mode, steepest), guess, _OPTIMUM_TOLERANCE
    )
    least = assets.rate(best_age, _STEP / 2)
    # A formula that subtracts loses digits at a very early age or a very small risk.
    cancellation = assets.failure / assets.preventive + assets.lives.mean / best_age
    error = least * (FORMULA_ROUNDING + 1e-15 * cancellation)
    if assets.discount.any():
        error += np.abs(assets.rate(best_age) - least)
    pays = has_minimum & (never - least > 2 * FORMULA_ROUNDING * never)
    too_close_to_call = pays & (never - least < error + never_error)
    is_certain = ~has_minimum | (residual < _LARGEST_RESIDUAL) & ~too_close_to_call
    rate, error = np.where(pays, least, never), np.where(pays, error, never_error)

    worst_age = far
    if assets.lives.family.is_unimodal:
        last = assets.slope(far)
        has_maximum = has_minimum & (last < 0)
        guess = np.sqrt(mode) * np.sqrt(far)
        found, _ = _root(slope, has_maximum, far, mode, (far, last), guess, _MAXIMUM_TOLERANCE)
        worst_age = np.where(has_maximum, found, far)
    ceiling = (1 + NEAR_OPTIMAL) * rate
    leaves_range = has_minimum & (assets.rate(worst_age) > ceiling)

    def beyond_range(chosen: Ints, age: Floats) -> Floats:
        # The square root straightens the parabola around a minimum.
        excess = np.maximum(assets.take(chosen).rate(age) / rate[chosen] - 1, 0)
        return np.asarray(np.sqrt(excess / NEAR_OPTIMAL) - 1)

    inside = np.where(pays, best_age, far)
    known = inside, np.full(inside.size, -1.0)

    def range_end(wanted: Bools, outside: Floats, guess: Floats) -> Floats:
        age, residual = _root(beyond_range, wanted, inside, outside, known, guess, _RANGE_TOLERANCE)
        return np.where(residual < _LARGEST_RANGE_RESIDUAL, age, np.nan)

    first = np.where(leaves_range & ~pays, worst_age, assets.dearer_below(ceiling))
    near_min = range_end(is_certain, first, np.where(pays, _USUAL_RANGE * best_age, guess))
    # On a log scale the range is nearly symmetric.
    near_max = range_end(pays & leaves_range, worst_age, best_age * (best_age / near_min))
    near_max = np.where(pays & leaves_range, near_max, np.inf)
    is_certain &= np.isfinite(near_min) & ~np.isnan(near_max) & np.isfinite(worst_age)
    is_certain &= (error < _WORST_ERROR * rate) & (never_error < _WORST_ERROR * never)
    age = np.where(pays, best_age, np.inf)
    return Optima(age, rate, error, never, near_min, near_max, is_certain)


def _run_to_failure(assets: Assets, far: Floats) -> tuple[Floats, Floats]:
    """The cost rate and its error."""
    mean = assets.lives.mean
    if not assets.discount.any():
        return assets.failure / mean, FORMULA_ROUNDING * assets.failure / mean
    rate = assets.rate(far, _STEP / 4)
    left_out = discount_factor(far, assets.discount) * np.abs(
        1 - assets.lives.law.limited_mean(far) / mean
    )
    cut_off = assets.failure * assets.discount * np.exp(-_LAST_DISCOUNT)
    error = np.abs(assets.rate(far, _STEP / 2) - rate) + (FORMULA_ROUNDING + left_out) * rate
    return rate, error + cut_off


def _hazard_mode(lives: Lifetimes, low: Floats, high: Floats) -> Floats:
    """The age of the greatest hazard, by bisection in log age on the sign of a difference."""
    for _ in range(26):
        middle = np.sqrt(low) * np.sqrt(high)
        rises = lives.law.hazard(middle * 1.00001) >= lives.law.hazard(middle)
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return high


def _root(
    function: Callable[[Ints, Floats], Floats],
    wanted: Bools,
    negative: Floats,
    positive: Floats,
    known: tuple[Floats, Floats],
    guess: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """`secant_roots` in the logarithm of age, for the wanted assets; NaN for the others."""
    ages, residuals = np.full((2, wanted.size), np.nan)
    chosen = np.flatnonzero(wanted)
    negative, positive, before, guess = (
        np.log(each[chosen]) for each in (negative, positive, known[0], guess)
    )
    roots, residuals[chosen] = secant_roots(
        lambda which, log_age: function(chosen[which], np.exp(log_age)),
        negative,
        positive,
        (before, known[1][chosen]),
        guess,
        tolerance,
    )
    ages[chosen] = np.exp(roots)
    return ages, residuals


@cache
def _tanh_sinh(step: float) -> tuple[Floats, Floats]:
    """Nodes [node, 1] and weights [node, 1] of the tanh–sinh (double exponential) rule on [0, 1].

    The integrand may be singular at an end. The outermost nodes are 3e-16 from the ends.
    """
    t = np.arange(-3.125, 3.125 + step / 2, step)[:, None]
    inner = np.pi * np.sinh(t)
    nodes = special.expit(inner)
    return nodes, step * np.pi * np.cosh(t) * nodes * special.expit(-inner)
