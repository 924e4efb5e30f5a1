"""Degradation, simulated: wear is drawn in a few long steps, and passages are found by bisection.

Given the wear at two ages, that half way between has a known law, the bridge. So the age at which
a path passes a level is drawn exactly, to any depth, without drawing the rest of the path.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.paths import DowntimeLaws, Paths
from solvers.core.policy import RUN_TO_FAILURE, Limit, Policy
from solvers.core.simulator import LifeSample, Simulator, too_unlikely
from solvers.core.unit import Unit, UnitStates
from solvers.errors import UnsupportedError
from solvers.laws.draws import Draws, TiltedGenerator, draw_once
from solvers.laws.sampling import EndlessCycleError, tail_power, typical_value
from solvers.laws.strength import RandomScaleStrength
from solvers.laws.tilts import Source
from solvers.mechanisms.inspected_wear.simulator import InspectedPaths
from solvers.mechanisms.inspected_wear.terms import last_seen
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.memo import remember
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.degradation.model import Degradation

# Steps in a usual life. After twice as many they grow, so that any life takes only a few more.
_STEPS, _GROWTH, _MOST_STEPS = 4, 1.5, 600
# Only steps are tilted, not bisections; so a tilted step must be short enough that a great gain in
# it is often one jump. This is its mean² over its variance, unless that makes too many steps.
_TILTED_STEADINESS, _MOST_TILTED_STEPS = 1.0, 128
# Bisections of a step. They place a failure to a few millionths of a life, and a limit, which
# needs only to be right on average, to 1e-4.
_FAILURE_DEPTH, _LIMIT_DEPTH, _MOST_DEPTH = 16, 11, 60
# Histories that are drawn in search of those that fit what was seen: about two seconds' work.
_MOST_TRIED, _TRIED_AT_ONCE = 20_000_000, 20_000
_SENSOR_ALONE = Policy(Z=1e300)


@dataclass(frozen=True)
class DegradedStates(UnitStates):
    factor: Floats
    """What the strength curve is multiplied by."""


class _PathPoints(NamedTuple):
    clock: Floats
    wear: Floats


class DegradationSimulator(Simulator):
    can_tilt = True

    def __init__(self, model: "Degradation") -> None:
        super().__init__(model)
        self.process, self.curve, self.terms = (
            model.process,
            model.curve(),
            model.inspection_terms(),
        )
        strength = model.strength
        self._factor = strength.factor if isinstance(strength, RandomScaleStrength) else None
        self.downtime = DowntimeLaws.of(model.downtime) if model.downtime else None

    @cached_property
    def usual_life(self) -> float:
        """On the clock, and within a factor of 1.3: the median life at the median strength."""
        factor = typical_value(self._factor) if self._factor else 1.0
        mean, variance = self.process.moments()
        reach = (factor * float(self.curve.at(np.zeros(1))[0]) + variance / mean) / mean
        clocks = reach * np.geomspace(1e-40, 10, 400)
        strengths = factor * self.curve.at(self.process.age_at(clocks))
        return float(clocks[(self.process.below(clocks, strengths) < 0.5).argmax()])

    def steps_in_life(self, rng: np.random.Generator) -> float:
        if not isinstance(rng, TiltedGenerator):
            return _STEPS
        mean, variance = self.process.moments()
        steadiness = self.usual_life * mean * (mean / variance)
        return min(max(steadiness / _TILTED_STEADINESS, _STEPS), _MOST_TILTED_STEPS)

    def start_new(self, rng: np.random.Generator, count: int) -> DegradedStates:
        zeros = np.zeros(count)
        return DegradedStates(zeros, zeros, zeros, zeros, self._factors(rng, count))

    def start(
        self, rng: np.random.Generator, units: Sequence[Unit], counts: Ints, policy: Policy
    ) -> DegradedStates:
        """By rejection: the wear since it was last seen, and the strength, given that it works."""
        rows = np.array([(unit.age, *last_seen(unit)) for unit in units])
        age, seen, wear = rows.repeat(counts, axis=0).T
        elapsed, strength = self.process.clock(age) - self.process.clock(seen), self.curve.at(age)
        damage, factor = np.empty((2, age.size))
        pending, tried = np.arange(age.size), 0
        while pending.size:
            report()
            if tried > _MOST_TRIED:
                index = int(counts.cumsum().searchsorted(pending[0], side="right"))
                raise UnsupportedError(too_unlikely().message, (index,))
            each = pending.repeat(max(_TRIED_AT_ONCE // pending.size, 1) if tried else 1)
            now = wear[each] + np.where(
                elapsed[each] > 0, self.process.sample(rng, elapsed[each]), 0
            )
            factors = self._factors(rng, each.size)
            works = now < factors * strength[each]
            damage[each[works]], factor[each[works]] = now[works], factors[works]
            pending, tried = np.setdiff1d(pending, each[works]), tried + each.size
        zeros = np.zeros(age.size)
        return DegradedStates(age, zeros, damage, zeros, factor)

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        assert isinstance(states, DegradedStates)
        return DegradationPaths(self, states, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        try:
            states = self.start(rng, [unit], np.array([count]), RUN_TO_FAILURE)
        except UnsupportedError:
            raise too_unlikely() from None
        # With a sensor that never acts, even a hidden failure ends the path.
        paths = DegradationPaths(self, states, _SENSOR_ALONE, math.inf, rng)
        return LifeSample(paths.failure_ages - unit.age, count)

    def tail_index(self, policy: Policy) -> float:
        """A cycle is long only through a great strength."""
        is_limited = policy.T is not None or policy.Z is not None or self.discount_rate
        if self._factor is None or is_limited or self.curve.at(np.array([np.inf]))[0] < 1e-200:
            return math.inf
        power = tail_power(self._factor.cumulative_hazard, typical_value(self._factor))
        return power * self.process.power

    def _factors(self, rng: np.random.Generator, count: int) -> Floats:
        if self._factor is None:
            return np.ones(count)
        return draw_once(self._factor, rng, Source.STRENGTH, count)


class DegradationPaths(InspectedPaths):
    """Each path is kept as the rising points [point, unit] at which it was seen to work."""

    def __init__(
        self,
        simulator: DegradationSimulator,
        states: DegradedStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, simulator.terms, states, policy, until, rng)
        self._process, self._curve, self._factor = simulator.process, simulator.curve, states.factor
        last_age = np.maximum(np.minimum(states.age + until, policy.limit("T")), states.age)
        points = [_PathPoints(self._process.clock(states.age), states.damage)]
        beyond = self._step_to_failure(points, simulator, self._process.clock(last_age), rng)
        (failed,) = np.nonzero(np.isfinite(beyond.clock))
        low, high = (_PathPoints(*(x[failed] for x in each)) for each in (points[-1], beyond))

        def has_failed(point: _PathPoints) -> Bools:
            return self._has_failed(point, failed)

        for low, high in self._bisect(low, high, has_failed, _FAILURE_DEPTH, rng):  # noqa: B007, B020
            points.append(_with_units(points[-1], failed, low))
        self.failure_ages = np.full(self.count, np.inf)
        self.failure_ages[failed] = self._process.age_at((low.clock + high.clock) / 2)
        self._points = _PathPoints(*map(np.array, zip(*points, strict=True)))
        self.size, self._seed = self._points.wear.size, int(rng.integers(2**63))

    def reached(self, limit: Limit) -> Floats:
        return np.asarray(self._points.wear[-1]) if limit == "Z" else super().reached(limit)

    @remember(64)
    def level_ages(self, level: float) -> Floats:
        """The bisection has a seed of its own, so that pricing again gives the same."""
        clocks, wears = self._points
        rows = (wears < level).sum(axis=0)
        (units,) = np.nonzero((rows > 0) & (rows < len(wears)))
        ends = [(rows[units] - k, units) for k in (1, 0)]
        low, high = (_PathPoints(clocks[end], wears[end]) for end in ends)
        # A level far below the wear of one step is passed early in it.
        depth = _LIMIT_DEPTH + math.log2(
            max(float(high.wear.mean()) / level, 1) if units.size else 1
        )
        rng, depth = np.random.default_rng(self._seed), min(round(depth), _MOST_DEPTH)
        *_, (low, high) = self._bisect(low, high, lambda point: point.wear >= level, depth, rng)
        ages = np.where(rows > 0, np.inf, self.start_ages)
        ages[units] = self._process.age_at((low.clock + high.clock) / 2)
        return ages

    def _has_failed(self, point: _PathPoints, units: Ints) -> Bools:
        strength = self._curve.at(self._process.age_at(point.clock))
        return point.wear >= self._factor[units] * strength

    def _step_to_failure(
        self,
        points: list[_PathPoints],
        simulator: DegradationSimulator,
        last: Floats,
        rng: np.random.Generator,
    ) -> _PathPoints:
        """Add the points at which units work; give each one's first at which it does not."""
        beyond = _PathPoints(*np.full((2, self.count), np.inf))
        units = np.flatnonzero(points[0].clock < last)
        steps, draws = simulator.steps_in_life(rng), Draws(rng, Source.DAMAGE, units.size)
        step = simulator.usual_life / steps
        while units.size:
            if len(points) > _MOST_STEPS:
                raise EndlessCycleError
            clock, wear = (each[units] for each in points[-1])
            later = np.minimum(clock + step, last[units])
            if isinstance(rng, TiltedGenerator):
                # Tilted units are new, and so all take the same step.
                gains = draws.next(self._process.increment(float(later[0] - clock[0])))[0]
            else:
                gains = self._process.sample(rng, later - clock)
            point = _PathPoints(later, wear + gains)
            fails = self._has_failed(point, units)
            beyond.clock[units[fails]], beyond.wear[units[fails]] = (x[fails] for x in point)
            works = _PathPoints(*(x[~fails] for x in point))
            points.append(_with_units(points[-1], units[~fails], works))
            goes_on = ~fails & (later < last[units])
            units = units[goes_on]
            draws.keep(goes_on)
            step *= _GROWTH if len(points) > 2 * steps else 1
        return beyond

    def _bisect(
        self,
        low: _PathPoints,
        high: _PathPoints,
        has_passed: Callable[[_PathPoints], Bools],
        depth: int,
        rng: np.random.Generator,
    ) -> Iterator[tuple[_PathPoints, _PathPoints]]:
        """Ever narrower brackets of the point at which each path passes."""
        for _ in range(depth):
            span, gain = high.clock - low.clock, np.maximum(high.wear - low.wear, 1e-300)
            share = self._process.sample_first_half(rng, span, gain)
            middle = _PathPoints(low.clock + span / 2, low.wear + share * gain)
            passed = has_passed(middle)
            low = _PathPoints(*(np.where(passed, *pair) for pair in zip(low, middle, strict=True)))
            high = _PathPoints(
                *(np.where(passed, *pair) for pair in zip(middle, high, strict=True))
            )
            yield low, high


def _with_units(point: _PathPoints, units: Ints, values: _PathPoints) -> _PathPoints:
    changed = _PathPoints(point.clock.copy(), point.wear.copy())
    changed.clock[units], changed.wear[units] = values
    return changed
