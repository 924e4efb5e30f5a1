"""The laws of a unit that fails when its damage reaches its strength."""

from typing import NamedTuple

from solvers.laws.damage import Damage
from solvers.laws.distributions import BaseDistribution, Constant, Exponential
from solvers.laws.intensity import BaseIntensity, ConstantIntensity
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.laws.strength import BaseStrength, BrownianStrength, RandomStrength, Strength


class WearLaws(NamedTuple):
    shocks: Shocks
    damage: Damage
    strength: Strength

    @property
    def curve(self) -> BaseStrength:
        """The strength against age, before chance plays its part."""
        strength = self.strength
        return strength.curve if isinstance(strength, RandomStrength) else strength

    @property
    def volatility(self) -> float:
        return self.strength.volatility if isinstance(self.strength, BrownianStrength) else 0.0


def poisson_form(shocks: Shocks) -> tuple[BaseIntensity, BaseDistribution] | BaseDistribution:
    """The intensity and frailty of Poisson-type shocks, or else the interval between shocks."""
    if isinstance(shocks, PoissonShocks):
        return ConstantIntensity(rate=shocks.rate), Constant(value=1)
    if isinstance(shocks, RenewalShocks):
        if isinstance(shocks.interval, Exponential):
            return ConstantIntensity(rate=1 / shocks.interval.expectation()), Constant(value=1)
        return shocks.interval
    if isinstance(shocks, MixedPoissonShocks):
        return shocks.intensity, shocks.frailty
    return shocks.intensity, Constant(value=1)
