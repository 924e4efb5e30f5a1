"""Age replacement, simulated: draw a life, and replace at that or at the age T."""

import math

import numpy as np

from solvers.core.policy import Limit, Point, Timing
from solvers.core.simulator import EndlessError, Paths, Sampler
from solvers.mechanisms.lifetime.simulator import Lives, positive_atoms, tail_power, typical_value
from solvers.models.age_replacement.model import AgeReplacement
from solvers.numerics.arrays import Floats


class AgeReplacementSampler(Sampler):
    def __init__(self, model: AgeReplacement, timing: Timing) -> None:
        self._model = model
        self.failure_surcharge = abs(model.costs.failure - model.costs.preventive)

    def draw(self, rng: np.random.Generator, count: int, reach: Point) -> Paths:
        model = self._model
        if self.tail_index(reach) <= 1:
            raise EndlessError
        lives = model.lifetime.sample(rng, count)
        return Lives(lives, model.costs.preventive, model.costs.failure, model.discount_rate)

    def tail_index(self, reach: Point) -> float:
        """The least power of a cycle's length that has no mean. A sample cannot show it."""
        if math.isfinite(reach.T) or self._model.discount_rate:
            return math.inf
        return tail_power(self._model.lifetime.cumulative_hazard, self.typical_age())

    def typical_age(self) -> float:
        return typical_value(self._model.lifetime)

    def jumps(self, limit: Limit) -> Floats:
        return positive_atoms(self._model.lifetime)
