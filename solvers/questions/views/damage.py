"""Damage against age: sample units under a policy, and the strength above them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.core.answers import Answer
from solvers.core.simulator import AT_AGE, ENDINGS
from solvers.laws.strength import BaseStrength, RandomScaleStrength, Strength
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.numerics.arrays import Floats
from solvers.progress import report

BAND = (0.05, 0.95)
"""The quantiles of a random strength that are shown."""
_MOST_STEPS = 300
_MOST_SHOCKS = 3_000_000
_MEAN_LIVES = 4
_SHOCKS_IF_ENDLESS = 50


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
def sample_paths(
    model: CumulativeDamage, answer: Answer, seed: int, count: int
) -> list[DamagePath]:
    """Up to `count` units, as they come: none is picked or left out for how it ends."""
    rng, point = np.random.default_rng(seed), answer.policy.point()
    length = answer.cycle.mean_length
    horizon = (
        _MEAN_LIVES * length if length else model.shocks.arrivals().typical(_SHOCKS_IF_ENDLESS)
    )
    reach = point._replace(T=min(point.T, horizon))
    paths: list[DamagePath] = []
    shocks = 0
    while len(paths) < count and shocks < _MOST_SHOCKS:
        report()
        unit = Histories(model, answer.policy.boundary, rng, 1, reach)
        paths.append(_path(unit, is_cut=reach.T < point.T))
        shocks += int(unit.ends.number[0])
    return paths


def _path(unit: Histories, *, is_cut: bool) -> DamagePath:
    end, withstood, ending = unit.ends.age[0], int(unit.ends.number[0]), unit.ends.ending[0]
    ages = np.concatenate([[0.0], *(block.ages[:, 0] for block in unit.blocks)])
    totals = np.concatenate([[0.0], *(block.totals[:, 0] for block in unit.blocks)])
    name = None if is_cut and ending == AT_AGE else ENDINGS[ending]
    last = withstood + int(name == "failure" and ages[withstood + 1] <= end)
    picks = np.linspace(0, last, min(last + 1, _MOST_STEPS)).round().astype(np.int64)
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
