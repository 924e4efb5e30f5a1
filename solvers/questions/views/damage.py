"""Damage against age: sample units under a policy, and the strength above them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.core.answers import Answer
from solvers.core.due import limit_reached
from solvers.core.periodic import first_inspection_from
from solvers.core.policy import Ending, Policy
from solvers.core.unit import UnitStates
from solvers.laws.strength import BaseStrength, RandomScaleStrength, Strength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.inspected import followed_under
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Floats, even_indices
from solvers.progress import report

BAND = (0.05, 0.95)
"""The quantiles of a random strength that are shown."""
# More steps than this cannot be told apart in a picture.
_MOST_STEPS, _MOST_INSPECTIONS = 300, 100_000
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
    shocks, policy = 0, answer.policy
    followed = policy if policy.I is None else followed_under(policy)
    while len(paths) < count and shocks < _MOST_SHOCKS:
        report()
        unit = Histories(wear, WearStates.new(wear, rng, 1), followed, until, rng)
        paths.append(_path(unit, policy))
        shocks += int(unit.ends.withstood[0])
    return paths


def _path(unit: Histories, policy: Policy) -> DamagePath:
    blocks = list(unit)
    end, withstood = unit.ends.age[0], int(unit.ends.withstood[0])
    ending = Ending(int(unit.ends.ending[0]))
    ages = np.concatenate([[0.0], *(block.ages[:, 0] for block in blocks)])
    totals = np.concatenate([[0.0], *(block.totals[:, 0] for block in blocks)])
    last = withstood + int(ending == Ending.failure and ages[withstood + 1] <= end)
    if policy.I is not None and (seen := _seen_at_limit(ages[: last + 1], totals, end, policy)):
        end, last, ending = seen
    picks = even_indices(last + 1, _MOST_STEPS)
    name = None if ending == Ending.in_service else ending.name
    return DamagePath(np.append(ages[picks], end), np.append(totals[picks], totals[last]), name)


def _seen_at_limit(
    ages: Floats, totals: Floats, end: float, policy: Policy
) -> tuple[float, int, Ending] | None:
    """The first inspection before the end that finds a limit reached, and the shocks by then."""
    interval = policy.limit("I")
    before_end = int(first_inspection_from(end, interval)) - 1
    # Where inspections are too many to tell apart, some stand for all.
    times = interval * np.arange(1.0, before_end + 1, 1 + before_end // _MOST_INSPECTIONS)
    counts = ages.searchsorted(times, side="right") - 1
    units = UnitStates(times, counts.astype(np.float64), totals[counts], np.zeros(times.size))
    endings = limit_reached(policy, "at_age", units)
    for k in np.flatnonzero(endings != Ending.in_service)[:1].tolist():
        return float(times[k]), int(counts[k]), Ending(int(endings[k]))
    return None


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
