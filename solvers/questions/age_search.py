"""The best replacement ages of many assets, found together.

With L(T) = ∫₀ᵀ e^(−δt)·S dt and D(T) = ∫₀ᵀ e^(−δt) dF, the cost rate rises just where

    h(T)·L(T) − D(T) > preventive / (failure − preventive),

and the left side moves with the hazard h. So if the hazard has at most one hump, the rate has at
most one local minimum, before the hump, and one local maximum, after it. Each is a bracketed root.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from solvers.laws.columns import Lifetimes
from solvers.numerics.arrays import Bools, Floats, Ints

_NEAR = 0.01
_FAR_SCORE = 9.0
_ROUNDING = 1e-12
_WORST_ERROR = 1e-9
_STEP = 1 / 8
# The value of δt at which integrals are cut off.
_LAST_DISCOUNT = 50


class Optima(NamedTuple):
    """One entry for each asset. Infinity is "never"."""

    age: Floats
    rate: Floats
    error: Floats
    never_rate: Floats
    near_min: Floats
    near_max: Floats
    is_sure: Bools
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
        length, failures, survivors = self._cycle(age, step)
        return (self.preventive * survivors + self.failure * failures) / length

    def slope(self, age: Floats) -> Floats:
        """Has the sign of the rate's slope, and is nearly linear in the logarithm of age."""
        length, failures, _ = self._cycle(age, _STEP)
        pressure = self.lives.hazard(age) * length - failures
        return np.log(np.maximum(pressure * (self.failure / self.preventive - 1), 1e-30))

    def dearer_below(self, rate: Floats) -> Floats:
        """An age up to which preventive replacements alone cost more than this rate."""
        return 0.999 * self.preventive / (rate + self.discount * self.preventive)

    def _cycle(self, age: Floats, step: float) -> tuple[Floats, Floats, Floats]:
        """L, D, and the discounted probability of reaching the age."""
        hazard = self.lives.cumulative_hazard(age)
        if not self.discount.any():
            return self.lives.limited_mean(age), -np.expm1(-hazard), np.exp(-hazard)
        alive, dead = self._areas(age, step)
        factor = np.exp(-self.discount * age)
        return alive, self.discount * dead - factor * np.expm1(-hazard), factor * np.exp(-hazard)

    def _areas(self, age: Floats, step: float) -> tuple[Floats, Floats]:
        """The integrals of e^(−δt)·S and of e^(−δt)·F: up to the median, then on a log scale."""
        nodes, weights = _tanh_sinh(step)
        start = np.minimum(self.lives.start(), age)
        end = np.minimum(age, start + _LAST_DISCOUNT / self.discount)
        middle = np.minimum(self.lives.landmark(0), end)
        areas = self._sums(start + (middle - start) * nodes, (middle - start) * weights)
        if (late := np.flatnonzero(end > middle)).size:
            span = np.log(end[late] / middle[late])
            ages = middle[late] * np.exp(span * nodes)
            areas[:, late] += self.take(late)._sums(ages, ages * span * weights)
        return areas[0] - np.expm1(-self.discount * start) / self.discount, areas[1]

    def _sums(self, ages: Floats, weights: Floats) -> Floats:
        failed = -np.expm1(-self.lives.cumulative_hazard(ages))
        weights = weights * np.exp(-self.discount * ages)
        return np.array([(weights * (1 - failed)).sum(axis=0), (weights * failed).sum(axis=0)])


def search(assets: Assets) -> Optima:
    """Call it with floating-point warnings off."""
    far, mean = assets.lives.landmark(_FAR_SCORE), assets.lives.mean()
    never, never_error = _run_to_failure(assets, far)
    low = assets.dearer_below((1 + _NEAR) * never)
    peak = _hazard_peak(assets.lives, low, far) if assets.lives.has_hump else far
    turns = assets.slope(peak) > 0
    turn, miss = _root(assets, turns, lambda some, _, age: some.slope(age), low, peak, 1e-11)
    least = assets.rate(turn, _STEP / 2)
    # Some of the formulas subtract, which costs digits at a very early age or a very small risk.
    error = least * (_ROUNDING + 1e-15 * (assets.failure / assets.preventive + mean / turn))
    if assets.discount.any():
        error += np.abs(assets.rate(turn) - least)
    pays = turns & (never - least > 2 * _ROUNDING * never)
    # A miss is a kink rather than a root; a saving within the error is too close to call.
    is_sure = ~turns | (miss < 1e-6) & ~(pays & (never - least < error + never_error))
    rate, error = np.where(pays, least, never), np.where(pays, error, never_error)

    crest = far
    if assets.lives.has_hump:
        falls = turns & (assets.slope(far) < 0)
        crest, _ = _root(assets, falls, lambda some, _, age: some.slope(age), peak, far, 1e-6)
        crest = np.where(falls, crest, far)
    ceiling = (1 + _NEAR) * rate
    is_split = turns & (assets.rate(crest) > ceiling)

    def overshoot(some: Assets, chosen: Ints, age: Floats) -> Floats:
        # The root straightens the parabola around a minimum.
        excess = np.maximum(some.rate(age) / rate[chosen] - 1, 0)
        return np.asarray(np.sqrt(excess / _NEAR) - 1)

    first = np.where(is_split & ~pays, crest, assets.dearer_below(ceiling))
    near_min, _ = _root(assets, is_sure, overshoot, first, np.where(pays, turn, far), 1e-7)
    near_max, _ = _root(assets, pays & is_split, overshoot, turn, crest, 1e-7)
    near_max = np.where(pays & is_split, near_max, np.inf)
    is_sure &= np.isfinite(near_min) & ~np.isnan(near_max) & np.isfinite(crest)
    is_sure &= (error < _WORST_ERROR * rate) & (never_error < _WORST_ERROR * never)
    return Optima(np.where(pays, turn, np.inf), rate, error, never, near_min, near_max, is_sure)


def _run_to_failure(assets: Assets, far: Floats) -> tuple[Floats, Floats]:
    """The cost rate and its error."""
    mean = assets.lives.mean()
    if not assets.discount.any():
        return assets.failure / mean, _ROUNDING * assets.failure / mean
    rate = assets.rate(far, _STEP / 4)
    left_out = np.exp(-assets.discount * far) * np.abs(1 - assets.lives.limited_mean(far) / mean)
    cut_off = assets.failure * assets.discount * np.exp(-_LAST_DISCOUNT)
    error = np.abs(assets.rate(far, _STEP / 2) - rate) + (_ROUNDING + left_out) * rate
    return rate, error + cut_off


def _hazard_peak(lives: Lifetimes, low: Floats, high: Floats) -> Floats:
    for _ in range(26):
        middle = np.sqrt(low) * np.sqrt(high)
        rises = lives.hazard(middle * 1.00001) >= lives.hazard(middle)
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    return high


def _root(
    assets: Assets,
    wanted: Bools,
    function: Callable[[Assets, Ints, Floats], Floats],
    low: Floats,
    high: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """The age at which a function is 0, and its size there; NaN if not wanted or not found."""
    ages, misses = np.full((2, wanted.size), np.nan)

    def on_log_scale(log_age: Floats, /, *which: Any, **_: Any) -> Floats:
        return function(assets.take(which[0]), which[0], np.exp(log_age))

    if (chosen := np.flatnonzero(wanted)).size:
        found = find_root(
            on_log_scale,
            (np.log(low[chosen]), np.log(high[chosen])),
            args=(chosen,),
            tolerances={"xatol": tolerance, "xrtol": 0.0},
            maxiter=100,
        )
        ages[chosen] = np.where(found.success, np.exp(found.x), np.nan)
        misses[chosen] = np.where(found.success, np.abs(found.f_x), np.nan)
    return ages, misses


@cache
def _tanh_sinh(step: float) -> tuple[Floats, Floats]:
    """Columns of nodes and weights on [0, 1], for an integrand that may be singular at an end."""
    t = np.arange(-3.125, 3.125 + step / 2, step)[:, None]
    inner = np.pi * np.sinh(t)
    nodes = special.expit(inner)
    return nodes, step * np.pi * np.cosh(t) * nodes * special.expit(-inner)
