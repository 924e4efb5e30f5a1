"""The risk, the mean and the quantiles of a remaining life, from its survival function S."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from solvers.core.remaining import Survival
from solvers.engines.remaining_life.summary import LEVELS, LifeSummary
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import gauss
from solvers.numerics.tolerances import PROMISED_ACCURACY

# Each level costs several times the last, and beyond this a simulation is quicker.
_FINEST_LEVEL = 3
# The tail is followed this many times as far as the span at which survival began to fall.
_LONGEST_TAIL = 1e40
# Bisections of the integral's panels: enough to close in on a jump that was not announced.
_MOST_SPLITS = 40


def summarise(survival_at: Callable[[int], Survival], horizon: float) -> LifeSummary:
    """Refine until two levels agree. Their difference is the error of the finer."""
    before = _measure(survival_at(0), horizon)
    for refinement_level in range(1, _FINEST_LEVEL + 1):
        after = _measure(survival_at(refinement_level), horizon)
        change = np.where(np.isfinite(after.values), np.abs(after.values - before.values), 0)
        change = np.where(np.isfinite(change), change, after.values)
        if LifeSummary(after.values, change).is_within(PROMISED_ACCURACY):
            break
        before = after
    return LifeSummary(after.values, after.errors + change)


def _measure(survival: Survival, horizon: float) -> LifeSummary:
    known: dict[float, float] = {}

    def at_each(spans: Floats) -> Floats:
        wanted = spans.tolist()
        if new := sorted(set(wanted) - known.keys()):
            known.update(zip(new, survival.at(np.array(new)).tolist(), strict=True))
        return np.array([known[span] for span in wanted])

    def at(span: float) -> float:
        return float(at_each(np.array([span]))[0])

    risk = 1 - at(horizon)
    spans, chances, is_whole = _scan(at, horizon or 1.0, survival.least)
    found = [(risk, survival.error_bound), _mean(survival, at_each, spans, chances, is_whole)]
    # The mean's nodes bracket each quantile closely.
    seen = sorted(each for each in known.items() if 0 < each[0] <= spans[-1])
    spans, chances = np.array([(0.0, 1.0), *seen]).T
    for level in LEVELS.tolist():
        time = _quantile(at, spans, chances, 1 - level, is_whole)
        found.append((time, time * (1e-8 + survival.error_bound / min(level, 1 - level))))
    values, errors = np.array(found).T
    return LifeSummary(values, np.where(np.isfinite(values), errors, 0))


def _scan(at: Callable[[float], float], start: float, least: float) -> tuple[Floats, Floats, bool]:
    """S at spans a factor of 4 apart, and whether they reach as far as it matters."""
    while start > 1e-290 and at(start) < 1 - LEVELS[0] / 2:
        start /= 16
    spans, chances, falls_at = [0.0], [1.0], math.inf
    span = start
    try:
        while chances[-1] > least and span < min(_LONGEST_TAIL * falls_at, 1e290):
            chance = at(span)
            if chance > 1 - 1e-4:
                del spans[1:], chances[1:]
            else:
                falls_at = min(falls_at, span)
            spans.append(span)
            chances.append(chance)
            span *= 4
    except UnsupportedError:
        return np.array(spans), np.array(chances), False
    return np.array(spans), np.array(chances), True


def _quantile(
    at: Callable[[float], float], spans: Floats, chances: Floats, chance: float, is_whole: bool
) -> float:
    """The first span by which S has come down to the chance, by Brent's method."""
    chance += 1e-12  # so that on a flat stretch at exactly this height the root is its start
    if chances[-1] > chance:
        return math.inf if is_whole else math.nan
    end = int(np.argmax(chances <= chance))
    low, high = spans[end - 1], spans[end]
    root = scipy.optimize.brentq(
        lambda span: at(span) - chance, low, high, xtol=1e-9 * high, maxiter=500
    )
    return float(root)


def _mean(
    survival: Survival,
    at_each: Callable[[Floats], Floats],
    spans: Floats,
    chances: Floats,
    is_whole: bool,
) -> tuple[float, float]:
    """∫S dt. Past the scan's end t, S is taken to fall as a power a, which adds t·S(t)/(a − 1)."""
    if not is_whole:
        return math.nan, 0.0
    tail = 0.0
    if chances[-1] > 1e-5 * survival.least:
        power = math.log(chances[-2] / chances[-1]) / math.log(4)
        if power < 1.001:
            return math.inf, 0.0
        tail = spans[-1] * chances[-1] / (power - 1)
    jumps = survival.jumps()
    edges = np.union1d(spans, jumps[(jumps > 0) & (jumps < spans[-1])])
    area, error = _integrate(at_each, edges)
    return area + tail, error + tail + survival.error_bound * area


def _integrate(function: Callable[[Floats], Floats], edges: Floats) -> tuple[float, float]:
    """Globally adaptive quadrature: halve the panel on which Gauss and Lobatto differ most.

    Lobatto's rule includes the ends, so no step hides beside one.
    """
    inner, inner_weights = gauss(5)
    # Lobatto's five points, the ends just inside in case the function jumps there.
    outer = np.array([1e-8, 0.5 - math.sqrt(3 / 28), 0.5, 0.5 + math.sqrt(3 / 28), 1 - 1e-8])
    outer_weights = np.array([9, 49, 64, 49, 9]) / 180

    def panel(low: float, high: float) -> tuple[float, float, float, float]:
        values = function(low + (high - low) * np.append(inner, outer)) * (high - low)
        area = float(values[:5] @ inner_weights)
        return abs(area - float(values[5:] @ outer_weights)), area, low, high

    panels = list(map(panel, edges[:-1], edges[1:]))
    for _ in range(_MOST_SPLITS):
        if sum(each[0] for each in panels) < 1e-6 * sum(each[1] for each in panels):
            break
        panels.sort()
        *_, low, high = panels.pop()
        panels += [panel(low, (low + high) / 2), panel((low + high) / 2, high)]
    return sum(each[1] for each in panels), sum(each[0] for each in panels)
