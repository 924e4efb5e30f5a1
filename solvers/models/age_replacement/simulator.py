"""Age replacement, simulated: draw a life, and replace at that or at the age T."""

import math
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.paths import DowntimeLaws, Paths
from solvers.core.policy import Limit, Policy
from solvers.core.simulator import LifeSample, Simulator
from solvers.core.unit import Unit, UnitStates
from solvers.laws.sampling import positive_atoms, sample_beyond, tail_power, typical_value
from solvers.laws.tilts import Source
from solvers.mechanisms.lifetime.simulator import LifetimePaths, sample_remaining_lives
from solvers.numerics.arrays import Floats

if TYPE_CHECKING:
    from solvers.models.age_replacement.model import AgeReplacement


class AgeReplacementSimulator(Simulator):
    can_tilt = True

    def __init__(self, model: "AgeReplacement") -> None:
        super().__init__(model)
        self._lifetime = model.lifetime
        self.downtime = DowntimeLaws.of(model.downtime) if model.downtime else None

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        failure_ages = sample_beyond(self._lifetime, states.age, rng, Source.LIFE)
        return LifetimePaths(self, states, failure_ages, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        return sample_remaining_lives(self._lifetime, unit.age, rng, count)

    def tail_index(self, policy: Policy) -> float:
        if policy.T is not None or self.discount_rate:
            return math.inf
        return tail_power(self._lifetime.cumulative_hazard, self.typical_age())

    def typical_age(self) -> float:
        return typical_value(self._lifetime)

    def jumps(self, limit: Limit) -> Floats:
        return positive_atoms(self._lifetime)
