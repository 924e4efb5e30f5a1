"""The whole state of sampled units, with the parts that can never be seen."""

from dataclasses import dataclass

import numpy as np

from solvers.core.unit import UnitStates
from solvers.laws.damage import CommonFactor
from solvers.laws.draws import draw_once
from solvers.laws.sampling import MOST_DRAWN, DamageSampler, ShockSampler
from solvers.laws.shocks import MixedPoissonShocks
from solvers.laws.strength import RandomScaleStrength
from solvers.laws.tilts import Source
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.numerics.arrays import Floats


@dataclass(frozen=True)
class WearStates(UnitStates):
    """All that decides the future of some units. Several fields may share one array."""

    frailty: Floats
    """What the rate of shocks is multiplied by."""
    common: Floats
    """The part of each shock's damage that is the unit's own."""
    factor: Floats
    """What the strength curve is multiplied by."""
    drift: Floats
    """What Brownian motion has added to the strength."""

    @staticmethod
    def new(wear: WearLaws, rng: np.random.Generator, count: int) -> "WearStates":
        shocks, damage, strength = wear
        zeros, ones = np.zeros(count), np.ones(count)
        frailty, common, factor = ones, zeros, ones
        if isinstance(shocks, MixedPoissonShocks):
            frailty = draw_once(shocks.frailty, rng, Source.FRAILTY, count)
        if isinstance(damage, CommonFactor):
            common = draw_once(damage.common, rng, Source.COMMON_DAMAGE, count)
        if isinstance(strength, RandomScaleStrength):
            factor = draw_once(strength.factor, rng, Source.STRENGTH, count)
        return WearStates(zeros, zeros, zeros, zeros, frailty, common, factor, zeros)

    def future_shocks(
        self, wear: WearLaws, rng: np.random.Generator, most_drawn: float = MOST_DRAWN
    ) -> ShockSampler:
        since = self.since_last_shock
        return ShockSampler(wear.shocks, rng, self.age, since, self.frailty, most_drawn)

    def future_damage(self, wear: WearLaws, rng: np.random.Generator) -> DamageSampler:
        return DamageSampler(wear.damage, rng, self.shocks, self.damage, self.common)
