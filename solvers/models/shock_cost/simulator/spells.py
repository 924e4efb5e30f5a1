"""Shocks that raise costs, simulated: a life is a row of spells, each from a shock to the next.

A shock at exactly the age T comes first. A lifetime that ends just as a shock comes is a failure.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.due import limit_reached
from solvers.core.paths import Paths
from solvers.core.policy import Ending, Limit, Policy, Timing
from solvers.core.simulator import LifeSample
from solvers.core.unit import Unit, UnitStates
from solvers.errors import UnsupportedError
from solvers.laws.draws import ignore_later_draws
from solvers.laws.sampling import (
    EndlessCycleError,
    SampleTooLargeError,
    first_shock_hazard,
    positive_atoms,
    sample_beyond,
    tail_power,
    typical_value,
)
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.laws.tilts import Source
from solvers.mechanisms.lifetime.simulator import sample_remaining_lives
from solvers.mechanisms.shock_damage.simulator.base import WearSimulator
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.models.shock_cost.failures import DamageFailure, LifetimeFailure, ShockCountFailure
from solvers.models.shock_cost.simulator.paths import CostSpells, ShockCostPaths
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.shock_cost.model import ShockCost

# Sums of set intervals are listed as jumps only while they are this few.
_MOST_SHOCK_AGES = 1000
# Pricing needs some 150 bytes for each.
_MOST_SPELLS = 1_000_000


class ShockCostSimulator(WearSimulator):
    def __init__(self, model: "ShockCost", timing: Timing) -> None:
        super().__init__(model, model.wear())
        self._model, self._timing = model, timing
        self._waits = self.starts_at_zero = timing == "next_shock"

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        assert isinstance(states, WearStates)
        is_open = until == math.inf
        if is_open and policy.T is None and not self.can_fail:
            raise EndlessCycleError
        is_due = np.zeros(states.size, dtype=bool)
        if states.age.any():
            is_due = limit_reached(policy, self._timing, states) != Ending.in_service
        last_ages = np.minimum(states.age + until, policy.limit("T") * (1 + TIE))
        spells = self._follow(states, last_ages, np.flatnonzero(~is_due), rng)
        ignore_later_draws(rng, np.bincount(spells.unit, minlength=states.size))
        if is_open and (policy.T is None or self._waits) and np.isinf(spells.end).any():
            raise EndlessCycleError
        return ShockCostPaths(self, self._model.costs, states, spells, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        if isinstance(failure := self._model.failure, LifetimeFailure):
            return sample_remaining_lives(failure.lifetime, unit.age, rng, count)
        return super().remaining_lives(rng, unit, count)

    def typical_age(self) -> float:
        shocks, failure = self._model.shocks, self._model.failure
        if isinstance(shocks, PoissonShocks):
            age = 1 / shocks.rate
        elif isinstance(shocks, RenewalShocks):
            age = typical_value(shocks.interval)
        else:
            # Shocks that die out may never add up to one.
            level = np.minimum(1.0, shocks.intensity.cumulative(np.array([np.inf])) / 2)
            age = float(shocks.intensity.inverse_cumulative(level)[0])
        if isinstance(failure, LifetimeFailure):
            return min(age, typical_value(failure.lifetime) or age)
        return age

    def jumps(self, limit: Limit) -> Floats:
        shocks, failure = self._model.shocks, self._model.failure
        ages = np.empty(0)
        if isinstance(shocks, RenewalShocks):
            steps = ages = positive_atoms(shocks.interval)
            # The first shocks' ages hold the largest jumps.
            while 0 < ages.size * steps.size < _MOST_SHOCK_AGES:
                ages = np.union1d(steps, ages[:, None] + steps)
        if isinstance(failure, LifetimeFailure):
            return np.union1d(ages, positive_atoms(failure.lifetime))
        return ages

    def failure_surcharge(self) -> float:
        """A dear repair is as much of a risk as a dear failure."""
        first_repair = self._model.costs.repair_cost(np.ones(1, np.int64))[0]
        return max(super().failure_surcharge(), float(first_repair))

    def tail_index(self, policy: Policy) -> float:
        shocks, failure, unlimited = self._model.shocks, self._model.failure, policy.T is None
        if self.discount_rate or not (unlimited or self._waits):
            return math.inf

        def hazard(ages: Floats) -> Floats:
            if not isinstance(failure, LifetimeFailure):
                return first_shock_hazard(shocks, ages)
            lifetime = failure.lifetime.cumulative_hazard(ages)
            return lifetime if unlimited else lifetime + first_shock_hazard(shocks, ages)

        return tail_power(hazard, self.typical_age())

    def check_cycles_end(self, policy: Policy) -> None:
        if self._waits and self.tail_index(Policy(T=0.0)) <= 1:
            message = (
                "With these shocks the mean wait for the next one is unbounded, so next_shock "
                "timing cannot be priced; use at_age."
            )
            raise UnsupportedError(message, ("timing",))
        super().check_cycles_end(policy)

    def _needed(self, policy: Policy) -> set[str]:
        names = {"shocks", "since_last_shock"} if self._waits else {"shocks"}
        return names | {"damage"} if isinstance(self._model.failure, DamageFailure) else names

    def _follow(
        self, states: WearStates, last_ages: Floats, units: Ints, rng: np.random.Generator
    ) -> CostSpells:
        """Every spell of the given units that starts by its unit's last age."""
        going = states if units.size == states.size else states.take(units)
        sampler, fate = going.future_shocks(self.wear, rng), _Fate(self._model, going, rng)
        none = np.empty(0)
        latest, found = going.age, [(units[:0], units[:0], none, none, none > 0)]
        earlier, held = states.shocks.astype(np.int64), 0
        while units.size:
            report()
            first = sampler.shocks_each
            shocks = sampler.next(sampler.width())
            ends, fatal = fate.meet(shocks, first)
            goes_on = ~fatal & (shocks <= last_ages[units]) & (shocks < np.inf)
            begun = np.vstack([np.ones(units.size, np.bool_), goes_on[:-1]])
            starts = np.vstack([latest, shocks[:-1]])
            row, column = np.nonzero(begun)
            owners = units[column]
            counts = earlier[owners] + first + row
            found.append((owners, counts, starts[begun], ends[begun], fatal[begun]))
            held += row.size
            if held > _MOST_SPELLS:
                raise SampleTooLargeError if states.size > 1 else EndlessCycleError
            kept = np.flatnonzero(goes_on[-1])
            units, latest = units[kept], shocks[-1, kept]
            sampler.keep(kept)
            fate.keep(kept)
        return CostSpells(*map(np.concatenate, zip(*found, strict=True)))


class _Fate:
    """What will make each unit fail."""

    def __init__(self, model: "ShockCost", states: WearStates, rng: np.random.Generator) -> None:
        failure = self._failure = model.failure
        self._damage = None
        self._endurance = np.full(states.size, np.inf)
        """The age, the total damage or the further shocks that are fatal."""
        if isinstance(failure, LifetimeFailure):
            self._endurance = sample_beyond(failure.lifetime, states.age, rng, Source.LIFE)
        elif isinstance(failure, ShockCountFailure):
            self._endurance = failure.count - states.shocks
        elif isinstance(failure, DamageFailure):
            self._damage, level = states.future_damage(model.wear(), rng), failure.threshold
            self._endurance[:] = level if isinstance(level, float) else states.factor

    def meet(self, shocks: Floats, before: int) -> tuple[Floats, Bools]:
        """When the spell up to each shock ends, and whether the unit has failed by then."""
        if isinstance(self._failure, LifetimeFailure):
            return np.minimum(shocks, self._endurance), shocks * (1 + TIE) >= self._endurance
        if self._damage is not None:
            return shocks, self._damage.next(len(shocks)) * (1 + TIE) >= self._endurance
        return shocks, before + 1 + np.arange(len(shocks))[:, None] >= self._endurance

    def keep(self, units: Ints) -> None:
        self._endurance = self._endurance[units]
        if self._damage is not None:
            self._damage.keep(units)
