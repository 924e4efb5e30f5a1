"""Exact draws of the hidden state of units that are known by their age, or by their shocks too.

New units are followed to each age, and drawn again if they fail first (rejection sampling). All
ages go in one pass, so this is far quicker than a particle filter for each. It is used only where a
pilot sample shows that enough units get so far.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from solvers import progress
from solvers.core.policy import RUN_TO_FAILURE, Ending
from solvers.core.unit import Unit, UnitStates
from solvers.laws.intensity import BaseIntensity
from solvers.laws.shocks import MixedPoissonShocks, RenewalShocks
from solvers.mechanisms.shock_damage.laws import WearLaws, poisson_form
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.tolerances import GAP, TIE

# A state must be reached by this many of the pilot's units, so takes some 20 draws at the most.
_PILOT_UNITS, _FEWEST_SURVIVORS = 400, 20
# The pilot follows a life through this many shocks, and lists the damage after this many.
_MOST_SHOCKS, _MOST_COUNTED_SHOCKS = 5000, 250
# A smaller round would be all overhead, so the last few units are each tried several times.
_SMALLEST_ROUND = 1000


def follow(
    wear: WearLaws, states: WearStates, ages: Floats, rng: np.random.Generator
) -> tuple[WearStates, Bools, int]:
    """The units at later ages, which of them still work, and the most shocks followed."""
    # A shock that is due at the age, but for rounding, has come.
    until = ages * (1 + GAP)
    histories = Histories(wear, states, RUN_TO_FAILURE, until - states.age, rng, math.inf)
    last_shock = states.age - states.since_last_shock
    for block in histories:
        progress.report()
        latest = np.where(block.ages <= until[block.units], block.ages, 0).max(axis=0)
        last_shock[block.units] = np.maximum(last_shock[block.units], latest)
    ends = histories.ends
    later = replace(
        states,
        age=ages,
        shocks=states.shocks + ends.withstood,
        damage=ends.damage,
        since_last_shock=np.maximum(ages - last_shock, 0),
    )
    return later, ends.ending == Ending.in_service, histories.count


class RejectionSampler:
    def __init__(self, wear: WearLaws) -> None:
        self._wear = wear

    def takes(self, unit: Unit) -> bool:
        if self._wear.volatility or unit.damage is not None or unit.reading is not None:
            return False
        if unit.shocks is None:
            return unit.since_last_shock is None and unit.age * (1 + GAP) < self._oldest
        oldest = self._oldest_by_count
        return unit.shocks < oldest.size and unit.age * (1 + GAP) < oldest[unit.shocks]

    def draw(self, seen: UnitStates, rng: np.random.Generator) -> tuple[WearStates, int]:
        """A state for each of these units, and the most shocks followed."""
        drawn, steps = np.empty((len(WearStates.__dataclass_fields__), seen.size)), 0
        is_counted = ~np.isnan(seen.shocks)
        for chosen, attempt in ((~is_counted, self._by_age), (is_counted, self._by_count)):
            pending = np.flatnonzero(chosen)
            while pending.size:
                tried = pending.repeat(_SMALLEST_ROUND // max(pending.size, 30) or 1)
                states, works, followed = attempt(seen.take(tried), rng)
                done, first = np.unique(tried[works], return_index=True)
                drawn[:, done] = states.take(np.flatnonzero(works)[first]).columns()
                pending, steps = np.setdiff1d(pending, done, True), max(steps, followed)
        return WearStates(*drawn), steps

    def _by_age(self, seen: UnitStates, rng: np.random.Generator) -> tuple[WearStates, Bools, int]:
        return follow(self._wear, WearStates.new(self._wear, rng, seen.size), seen.age, rng)

    def _by_count(
        self, seen: UnitStates, rng: np.random.Generator
    ) -> tuple[WearStates, Bools, int]:
        """Strength never rises, so a unit has survived if its damage is below its strength now."""
        wear, most = self._wear, int(seen.shocks.max())
        states = WearStates.new(wear, rng, seen.size)
        sampler, damage = states.future_damage(wear, rng), np.zeros(seen.size)
        for count in range(1, most + 1):
            damage = np.where(count <= seen.shocks, sampler.next(1)[0], damage)
        # Given their number, Poisson shocks fall evenly over the cumulative intensity.
        intensity, _ = cast(tuple[BaseIntensity, object], poisson_form(wear.shocks))
        shares = rng.random(seen.size) ** (1 / np.maximum(seen.shocks, 1)) * (seen.shocks > 0)
        last_shock = intensity.inverse_cumulative(shares * intensity.cumulative(seen.age))
        since = np.where(seen.shocks > 0, np.maximum(seen.age - last_shock, 0), seen.age)
        since = np.where(np.isnan(seen.since_last_shock), since, seen.since_last_shock)
        states = replace(
            states, age=seen.age, shocks=seen.shocks, damage=damage, since_last_shock=since
        )
        return states, damage * (1 + TIE) < states.factor * wear.curve.at(seen.age), most

    @cached_property
    def _oldest(self) -> float:
        wear, rng = self._wear, np.random.default_rng(0)
        states = WearStates.new(wear, rng, _PILOT_UNITS)
        histories = Histories(wear, states, RUN_TO_FAILURE, math.inf, rng, math.inf)
        for _ in histories:
            if histories.count >= _MOST_SHOCKS or histories.units.size < _FEWEST_SURVIVORS / 2:
                break
        lives = histories.ends.age
        lives[histories.units] = histories.ages
        return float(np.sort(lives)[-_FEWEST_SURVIVORS])

    @cached_property
    def _oldest_by_count(self) -> Floats:
        """[count]; empty where a count says something of the shocks to come, or order matters."""
        wear, rng = self._wear, np.random.default_rng(0)
        is_poisson = not isinstance(wear.shocks, MixedPoissonShocks | RenewalShocks)
        if not (is_poisson and wear.curve.is_falling()):
            return np.empty(0)
        states = WearStates.new(wear, rng, _PILOT_UNITS)
        totals = states.future_damage(wear, rng).next(_MOST_COUNTED_SHOCKS)
        needed = np.sort(totals / states.factor, axis=1)[:, _FEWEST_SURVIVORS]
        return wear.curve.age_at(np.append(0, needed) * (1 + GAP))
