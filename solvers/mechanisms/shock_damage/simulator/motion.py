"""Sampled units, and the laws that take them from one shock to the next."""

from typing import NamedTuple

import numpy as np

from solvers.core.unit import WearLaws
from solvers.laws.damage import CommonFactor, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution
from solvers.laws.strength import BrownianStrength, RandomStrength
from solvers.mechanisms.shock_damage.analytic.future_shocks import poisson_form
from solvers.mechanisms.shock_damage.simulator.barriers import FallingBarrier, LineBarrier, Spells
from solvers.numerics.arrays import Bools, Floats, Ints


class States(NamedTuple):
    """All that decides the future of some units of one age, seen or hidden."""

    count: Ints  # type: ignore[assignment]
    damage: Floats
    since: Floats
    """The time since the last shock."""
    frailty: Floats
    common: Floats
    """The part of each shock's damage that is the unit's own."""
    factor: Floats
    """What the strength curve is multiplied by."""
    drift: Floats
    """What Brownian motion has added to the strength."""

    def take(self, units: Ints | Bools) -> "States":
        return States._make(column[units] for column in self)


class _DriftingBarrier(LineBarrier):
    """A barrier whose Brownian motion carries on from where each unit's has got to."""

    def meet_from(self, spells: Spells, drift: Floats) -> tuple[Floats, Bools, Floats]:
        self._drift = drift
        touches, met = self.meet(spells)
        return touches[0], met[0], self._drift


class Motion:
    """One model's laws, in the form that sampling needs."""

    def __init__(self, wearing: WearLaws, rng: np.random.Generator) -> None:
        self.wearing, self.rng = wearing, rng
        self.form = poisson_form(wearing.shocks)
        strength = wearing.strength
        self.curve = strength.curve if isinstance(strength, RandomStrength) else strength
        self.volatility = strength.volatility if isinstance(strength, BrownianStrength) else 0.0
        self.is_falling = self.curve.is_falling() and not self.volatility
        self._corners = self.curve.corners()

    def term(self, shock: int) -> BaseDistribution:
        """The damage of a shock, less any common part."""
        damage = self.wearing.damage
        if isinstance(damage, Progression | DamageSequence):
            return damage.term(shock)
        return damage.individual if isinstance(damage, CommonFactor) else damage

    def amounts(self, states: States) -> Floats:
        """The damage of each unit's next shock."""
        if not isinstance(self.wearing.damage, Progression | DamageSequence):
            return states.common + self.term(1).sample(self.rng, states.common.size)
        amounts = np.empty(states.common.size)
        for count in np.unique(states.count).tolist():
            alike = states.count == count
            amounts[alike] = self.term(count + 1).sample(self.rng, int(alike.sum()))
        return amounts

    def hazard(self, last: Floats, frailty: Floats, ages: Floats) -> Floats:
        """The hazard of a shock that builds up between the last shock and these ages."""
        if isinstance(self.form, BaseDistribution):
            return self.form.cumulative_hazard(ages - last)
        cumulative = self.form[0].cumulative
        return frailty * np.maximum(cumulative(ages) - cumulative(last), 0)

    def age_at(self, last: Floats, frailty: Floats, hazards: Floats) -> Floats:
        """The inverse of `hazard`; infinite if so much never builds up."""
        if isinstance(self.form, BaseDistribution):
            return last + self.form.inverse_cumulative_hazard(hazards)
        counts = self.form[0].cumulative(last) + hazards / frailty
        return np.where(np.isfinite(counts), self.form[0].inverse_cumulative(counts), np.inf)

    def bear(
        self, states: States, start: Floats, end: Floats, after: Floats
    ) -> tuple[Floats, Floats]:
        """Wait until `end`, when damage becomes `after`: the ages at failure, and the drifts."""
        drift = states.drift
        touches: Floats | float
        if self.is_falling:
            barrier, everyone = FallingBarrier(self.curve, states.factor), np.arange(end.size)
            touches = barrier.falls_to(states.damage, everyone)
            touches = np.where(touches <= end, touches, np.inf)
            met = barrier.is_met(end, after, everyone)
        else:
            spells = Spells(start[None], end[None], states.damage[None], after[None])
            moving = _DriftingBarrier(self._corners, self.rng, states.factor, self.volatility)
            touches, met, drift = moving.meet_from(spells, drift)
        return np.minimum(touches, np.where(met, end, np.inf)), drift
