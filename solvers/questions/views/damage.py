"""Damage against age: sample units under a policy, and the strength above them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.core.answers import Answer
from solvers.core.policy import Ending
from solvers.laws.strength import BaseStrength, RandomScaleStrength, Strength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.inspected import InspectedDamagePaths
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.numerics.arrays import Floats
from solvers.progress import report

BAND = (0.05, 0.95)
"""The quantiles of a random strength that are shown."""
# More steps than this cannot be told apart in a picture.
_MOST_STEPS = 300
# Of all the units together: a fraction of a second's draws.
_MOST_SHOCKS = 3_000_000
# A unit is followed for this many mean cycles or, if those are unbounded, this many shocks.
_MEAN_LIVES, _SHOCKS_IF_ENDLESS = 4, 50


class DamagePath(NamedTuple):
    """One unit from new: its damage from each age until the next. The last age is its end."""

    ages: Floats
    damages: Floats
    ending: str | None
    """A field of `Endings`; None if the unit was still in service when it was left."""


class StrengthBand(NamedTuple):
    """Strength at each age. `low` and `high` are None unless it is random."""

    ages: Floats
    median: Floats
    low: Floats | None = None
    high: Floats | None = None


@np.errstate(all="ignore")
def sample_paths(wear: WearLaws, answer: Answer, seed: int, count: int) -> list[DamagePath]:
    """Up to `count` units, as they come: none is picked or left out for how it ends."""
    rng, length = np.random.default_rng(seed), answer.cycle.mean_length
    until = _MEAN_LIVES * length if length else wear.shocks.arrivals().typical(_SHOCKS_IF_ENDLESS)
    paths: list[DamagePath] = []
    shocks = 0
    while len(paths) < count and shocks < _MOST_SHOCKS:
        report()
        unit = Histories(wear, WearStates.new(wear, rng, 1), answer.policy, until, rng)
        paths.append(_path(unit))
        shocks += int(unit.ends.withstood[0])
    return paths


@np.errstate(all="ignore")
def sample_inspected_paths(
    model: CumulativeDamage, answer: Answer, seed: int, count: int
) -> list[DamagePath]:
    """The same under a policy with the limit I. A failed unit's path ends where it failed."""
    rng, simulator, policy = np.random.default_rng(seed), model.simulator("at_age"), answer.policy
    until = _MEAN_LIVES * (answer.cycle.mean_length or policy.limit("I"))
    units, shocks = [], 0
    while len(units) < count and shocks < _MOST_SHOCKS:
        report()
        paths = simulator.advance(simulator.start_new(rng, 1), policy, until, rng)
        assert isinstance(paths, InspectedDamagePaths)
        (time,), (ending,) = paths.replacements(policy)
        end, (ages, totals) = min(time, paths.failure_ages[0]), paths.history(0)
        last = int(ages.searchsorted(end, side="right")) - 1
        picks = np.linspace(0, last, min(last + 1, _MOST_STEPS)).round().astype(np.int64)
        level = totals[last]
        if ending == Ending.failure and isinstance(model.strength, BaseStrength):
            level = max(level, model.strength.at(np.array([end]))[0])
        name = None if ending == Ending.in_service else Ending(ending).name
        units.append(DamagePath(np.append(ages[picks], end), np.append(totals[picks], level), name))
        shocks += paths.size
    return units


def _path(unit: Histories) -> DamagePath:
    blocks = list(unit)
    end, withstood = unit.ends.age[0], int(unit.ends.withstood[0])
    ending = Ending(int(unit.ends.ending[0]))
    ages = np.concatenate([[0.0], *(block.ages[:, 0] for block in blocks)])
    totals = np.concatenate([[0.0], *(block.totals[:, 0] for block in blocks)])
    last = withstood + int(ending == Ending.failure and ages[withstood + 1] <= end)
    picks = np.linspace(0, last, min(last + 1, _MOST_STEPS)).round().astype(np.int64)
    name = None if ending == Ending.in_service else ending.name
    return DamagePath(np.append(ages[picks], end), np.append(totals[picks], totals[last]), name)


@np.errstate(all="ignore")
def strength_band(strength: Strength, until: float) -> StrengthBand:
    """Strength from new to an age."""
    curve = strength if isinstance(strength, BaseStrength) else strength.curve
    kinks = curve.breakpoints()
    ages = np.union1d(np.linspace(0, until, 200), kinks[kinks < until])
    levels = curve.at(ages)
    if isinstance(strength, BaseStrength):
        return StrengthBand(ages, levels)
    shares = np.array([0.5, *BAND])
    if isinstance(strength, RandomScaleStrength):
        quantiles = np.outer(strength.factor.ppf(shares), levels)
    else:
        quantiles = levels + np.outer(special.ndtri(shares), strength.volatility * np.sqrt(ages))
    return StrengthBand(ages, *np.clip(quantiles, 0, math.inf))
