"""The remaining life by simulation: draw hidden states, then follow each to failure.

Draws within a batch share ancestors, so the intervals come from the spread between batches.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from solvers import progress
from solvers.core.unit import Unit, wearing_or_counting
from solvers.engines.remaining_life.analytic import LEVELS, Summary
from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.mechanisms.shock_damage.analytic.survival import AgeSurvival, lifetime_of
from solvers.mechanisms.shock_damage.simulator.motion import Motion, States
from solvers.mechanisms.shock_damage.simulator.particle_filter import (
    MOST_STEPS,
    draw_weighted,
    too_unlikely,
)
from solvers.models import Model
from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP
from solvers.questions.requests import SimulationOptions

Stop = Literal["precision", "max_cycles", "effort"]

_FEWEST_BATCHES = 20
_FEWEST_EFFECTIVE_BATCHES = 8
_SMALLEST_BATCH, _LARGEST_BATCH = 500, 20_000
_BATCH_EFFORT = 2_000_000  # shocks drawn
_MOST_EFFORT = 200_000_000
_MOST_LIVES = 4_000_000
_PATIENCE = 50  # how many times longer than most units the last few are followed


class Simulated(NamedTuple):
    summary: Summary
    lives: int
    stopped_by: Stop


class _Batch(NamedTuple):
    lives: Floats
    """In order. NaN for a unit that was still working when the simulation gave up on it."""
    log_weight: float
    effective: float
    steps: int
    followed: float = math.inf
    """A span through which every unit was followed."""


def simulate(model: Model, unit: Unit, horizon: float, options: SimulationOptions) -> Simulated:
    """Draw batches until the risk, and the mean relative to itself, are within the precision."""
    progress.report(0, is_long=True)
    rng = np.random.default_rng(options.seed)
    most = options.max_cycles // _FEWEST_BATCHES
    steps = 1 + _draw(model, unit, rng, min(_SMALLEST_BATCH, most)).steps
    size = min(max(_BATCH_EFFORT // steps, _SMALLEST_BATCH), _LARGEST_BATCH, most)
    batches: list[_Batch] = []
    stopped_by: Stop | None = None
    while stopped_by is None:
        batches.append(_draw(model, unit, rng, size))
        if batches[-1].followed <= horizon:
            message = "The horizon holds too many shocks to simulate; shorten it."
            raise UnsupportedError(message, ("horizon",))
        lives = size * len(batches)
        effort = max(lives * steps / _MOST_EFFORT, lives / _MOST_LIVES)
        progress.report(min(max(effort, lives / options.max_cycles), 1))
        if len(batches) < _FEWEST_BATCHES:
            continue
        if _Pool(batches).is_precise(horizon, options.precision):
            stopped_by = "precision"
        elif lives + size > options.max_cycles:
            stopped_by = "max_cycles"
        elif effort >= 1:
            stopped_by = "effort"
    return Simulated(_Pool(batches).summary(horizon), lives, stopped_by)


def _draw(model: Model, unit: Unit, rng: np.random.Generator, size: int) -> _Batch:
    lifetime = lifetime_of(model)
    if lifetime is not None:
        lives = AgeSurvival(*lifetime, unit.age).span_at(rng.standard_exponential(size))
        return _Batch(np.sort(lives), 0.0, size, 0)
    motion = Motion(wearing_or_counting(model), rng)
    draws = draw_weighted(motion, unit, size, needs_count=False)
    if draws.states is None:
        return _Batch(np.zeros(size), -math.inf, 0, draws.steps)
    lives, steps, followed = _follow(motion, draws.states, unit.age)
    return _Batch(
        np.sort(lives), draws.log_evidence, draws.effective, draws.steps + steps, followed
    )


def _follow(motion: Motion, states: States, age: float) -> tuple[Floats, int, float]:
    """The remaining lives, the most shocks in one, and a span through which all were followed."""
    size = states.damage.size
    lives, units = np.full(size, np.nan), np.arange(size)
    now, last = np.full(size, age), age - states.since
    spent = motion.hazard(last, states.frailty, now * (1 + GAP))
    steps, effort, most = 0, 0, MOST_STEPS
    while units.size and steps < most and effort < 10 * _BATCH_EFFORT:
        progress.report()
        steps, effort = steps + 1, effort + units.size
        if units.size < size / 10:
            most = min(most, _PATIENCE * (steps + 10))
        if steps > 1 and isinstance(motion.form, BaseDistribution):
            ages = now + motion.form.sample(motion.rng, units.size)  # far faster than inverting
        else:
            hazards = spent + motion.rng.standard_exponential(units.size)
            ages = np.maximum(motion.age_at(last, states.frailty, hazards), now)
        after = states.damage + np.where(np.isinf(ages), 0, motion.amounts(states))
        # Brownian motion goes on after the last shock.
        ends = np.where(np.isinf(ages), 1e30 * (1 + now), ages) if motion.volatility else ages
        failures, drift = motion.bear(states, now, ends, after)
        going = np.isinf(failures) & np.isfinite(ages)
        lives[units[~going]] = np.maximum(failures[~going] - age, 0)
        states = states._replace(count=states.count + 1, damage=after, drift=drift).take(going)
        units, now, last, spent = units[going], ages[going], ages[going], np.zeros(going.sum())
    return lives, steps, now.min(initial=math.inf) - age


class _Pool:
    """Batches, each weighted by how well its histories explain what was seen."""

    def __init__(self, batches: list[_Batch]) -> None:
        self._batches = [batch for batch in batches if batch.effective > 0]
        if not self._batches:
            raise too_unlikely()
        self._weights = special.softmax([batch.log_weight for batch in self._batches])
        self._independent = 1 / (self._weights**2).sum()
        worth = np.array([min(batch.effective, batch.lives.size) for batch in self._batches])
        self._effective = 1 / (self._weights**2 / worth).sum()

    def is_precise(self, horizon: float, precision: float) -> bool:
        mean, error = self._mean()
        enough = self._independent >= _FEWEST_EFFECTIVE_BATCHES
        return enough and self._risk(horizon)[1] <= precision and not error > precision * mean

    def summary(self, horizon: float) -> Summary:
        if self._independent < _FEWEST_EFFECTIVE_BATCHES:
            raise too_unlikely()
        lives = np.concatenate([batch.lives for batch in self._batches])
        order = np.argsort(lives)
        size = self._batches[0].lives.size
        lives, shares = lives[order], np.cumsum(self._weights[order // size] / size)
        followed = min(batch.followed for batch in self._batches)

        def quantile(level: float) -> float:
            time = lives[min(int(np.searchsorted(shares, level)), lives.size - 1)]
            return float(time) if time <= followed else math.nan

        found = [self._risk(horizon), self._mean()]
        for level in LEVELS.tolist():
            time = quantile(level)
            slack = self._risk(time)[1] if math.isfinite(time) else 0
            gaps = np.array([time - quantile(level - slack), quantile(level + slack) - time])
            found.append((time, float(np.where(np.isfinite(gaps), gaps, time).max())))
        values, errors = np.array(found).T
        return Summary(values, np.where(np.isfinite(values), errors, 0))

    def _risk(self, span: float) -> tuple[float, float]:
        reach = span * (1 + GAP)
        risk, error = self._average(
            [np.searchsorted(b.lives, reach, "right") / b.lives.size for b in self._batches]
        )
        # A sample with no failure in it still allows about three.
        return min(risk, 1), math.hypot(error, 3 / self._effective)

    def _mean(self) -> tuple[float, float]:
        if any(np.isinf(batch.lives).any() for batch in self._batches):
            return math.inf, 0.0
        return self._average([batch.lives.mean() for batch in self._batches])

    def _average(self, values: list[np.float64]) -> tuple[float, float]:
        mean = float(self._weights @ values)
        freedom = max(self._independent - 1, 1)
        variance = ((self._weights * (np.array(values) - mean)) ** 2).sum() * (1 + 1 / freedom)
        return mean, float(special.stdtrit(freedom, 0.975) * np.sqrt(variance))
