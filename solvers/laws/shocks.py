"""When shocks arrive."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.laws.arrivals import Arrivals, PoissonArrivals, RenewalArrivals
from solvers.laws.distributions import Distribution, Exponential
from solvers.laws.intensity import Intensity
from solvers.schema import Frozen, Positive


class PoissonShocks(Frozen):
    """Shocks at random, at a steady rate."""

    kind: Literal["poisson"] = "poisson"
    """The kind of shock process."""
    rate: Positive
    """The mean number of shocks per unit time."""

    def arrivals(self) -> Arrivals:
        return RenewalArrivals(Exponential(rate=self.rate))


class RenewalShocks(Frozen):
    """Shocks separated by independent intervals of one distribution."""

    kind: Literal["renewal"] = "renewal"
    """The kind of shock process."""
    interval: Distribution
    """The time from one shock to the next, and from new to the first."""

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if self.interval.cdf(np.zeros(1))[0] > 0:
            raise InputError("Intervals must be above 0: shocks come one at a time.", ("interval",))
        return self

    def arrivals(self) -> Arrivals:
        return RenewalArrivals(self.interval)


class NonhomogeneousPoissonShocks(Frozen):
    """Shocks at random, at a rate that changes with the unit's age."""

    kind: Literal["nonhomogeneous_poisson"] = "nonhomogeneous_poisson"
    """The kind of shock process."""
    intensity: Intensity
    """The rate of shocks against age."""

    def arrivals(self) -> Arrivals:
        return PoissonArrivals(self.intensity, None)


class MixedPoissonShocks(Frozen):
    """Shocks at random, with some units more exposed than others."""

    kind: Literal["mixed_poisson"] = "mixed_poisson"
    """The kind of shock process."""
    intensity: Intensity
    """The rate of shocks against age, before it is multiplied by the frailty."""
    frailty: Distribution
    """A multiplier of the rate, drawn once for each unit."""

    def arrivals(self) -> Arrivals:
        return PoissonArrivals(self.intensity, self.frailty)


Shocks = Annotated[
    PoissonShocks | RenewalShocks | NonhomogeneousPoissonShocks | MixedPoissonShocks,
    Field(discriminator="kind"),
]
