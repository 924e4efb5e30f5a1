"""What the simulators of models with shocks share: their start, and the remaining life."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from solvers import progress
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, Ending, Policy
from solvers.core.simulator import LifeSample, Simulator, too_unlikely
from solvers.core.unit import Unit, UnitStates
from solvers.errors import UnsupportedError
from solvers.laws.strength import RandomStrength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.particle_filter import MOST_STEPS, WeightedStates
from solvers.mechanisms.shock_damage.simulator.rejection import RejectionSampler
from solvers.mechanisms.shock_damage.simulator.since_reading import draw_states
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Ints

# The filter's bias falls as 1/particles, so a few states are drawn from among many.
_FEWEST_PARTICLES = 4000
# With fewer independent histories than this, the draws say little of the hidden state.
_FEWEST_EFFECTIVE = 30
# The draws for one sample of remaining lives: about a second's work.
_MOST_DRAWN = 20_000_000
# The last tenth of the units is followed this many times longer than the rest were.
_PATIENCE = 50
# Brownian motion goes on after the last shock. This many ages later it has all but surely failed.
_FAR_AGES = 1e30


class WearSimulator(Simulator):
    """Units whose state is their shocks and their damage."""

    can_tilt = True

    def __init__(self, model: ReplacementModel, wear: WearLaws) -> None:
        super().__init__(model)
        self.wear = shocks, damage, strength = wear
        self._has_latent_part = (
            shocks.kind == "mixed_poisson"
            or damage.kind == "common_factor"
            or isinstance(strength, RandomStrength)
        )
        memory = {
            "since_last_shock": shocks.kind == "renewal",
            "shocks": damage.kind in ("progression", "sequence"),
        }
        self._remembered = {name for name, matters in memory.items() if matters}
        self._rejection = RejectionSampler(wear)

    @abstractmethod
    def _needed(self, policy: Policy) -> set[str]:
        """The fields of a unit that the policy and the costs depend on."""

    def is_slow_to_start(self, unit: Unit, policy: Policy) -> bool:
        return self._has_hidden_state(unit, policy) and not self._rejection.takes(unit)

    def _has_hidden_state(self, unit: Unit, policy: Policy) -> bool:
        names = self._remembered | self._needed(policy)
        is_unknown = any(getattr(unit, name) is None for name in names)
        return unit.age > 0 and (self._has_latent_part or is_unknown or unit.reading is not None)

    def start_new(self, rng: np.random.Generator, count: int) -> WearStates:
        return WearStates.new(self.wear, rng, count)

    def start(
        self, rng: np.random.Generator, units: Sequence[Unit], counts: Ints, policy: Policy
    ) -> WearStates:
        known = UnitStates.of(units).repeat(counts)
        seen = [np.nan_to_num(each) for each in known.columns()]
        latent = self.start_new(rng, int(counts.sum())).columns()[len(seen) :]
        columns = [*seen, *(each.copy() for each in latent)]
        together = np.zeros(len(units), dtype=bool)
        for index, (unit, end) in enumerate(zip(units, counts.cumsum().tolist(), strict=True)):
            if not self._has_hidden_state(unit, policy):
                continue
            if self._rejection.takes(unit):
                together[index] = True
                continue
            count = int(counts[index])
            try:
                drawn = self._draw_hidden(rng, unit, count)
            except UnsupportedError as error:
                raise UnsupportedError(error.message, (index, *error.path[1:])) from None
            for column, values in zip(columns, drawn.columns(), strict=True):
                column[end - count : end] = values
        if (chosen := together.repeat(counts)).any():
            drawn, _ = self._rejection.draw(known.take(chosen), rng)
            for column, values in zip(columns, drawn.columns(), strict=True):
                column[chosen] = values
        return WearStates(*columns)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        if self._rejection.takes(unit):
            states, steps = self._rejection.draw(
                UnitStates.of([unit]).repeat(np.array([count])), rng
            )
            draws = WeightedStates(states, 0.0, count, steps)
        else:
            draws = draw_states(self.wear, unit, rng, count, needs_count=False)
        if draws.states is None:
            return LifeSample(np.zeros(count), 0, -math.inf, draws.steps)
        until = _FAR_AGES * (1 + unit.age) if self.wear.volatility else math.inf
        histories = Histories(self.wear, draws.states, RUN_TO_FAILURE, until, rng, math.inf)
        drawn, most = 0, MOST_STEPS
        for block in histories:
            progress.report()
            drawn += block.ages.size
            if histories.units.size < count / 10:
                most = min(most, _PATIENCE * (histories.count + 10))
            if histories.count >= most or drawn >= _MOST_DRAWN:
                break
        ends = histories.ends
        lives = np.where(ends.ending == Ending.failure, np.maximum(ends.age - unit.age, 0), np.inf)
        lives[histories.units] = np.nan
        followed = histories.ages.min(initial=math.inf) - unit.age
        shocks = draws.steps + histories.count
        return LifeSample(lives, draws.effective_size, draws.log_evidence, shocks, followed)

    def _draw_hidden(self, rng: np.random.Generator, unit: Unit, count: int) -> WearStates:
        particles = max(count, _FEWEST_PARTICLES)
        draws = draw_states(self.wear, unit, rng, particles, needs_count=True)
        if draws.states is None or draws.effective_size < _FEWEST_EFFECTIVE:
            raise too_unlikely()
        return draws.states.take(slice(count))
