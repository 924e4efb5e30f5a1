"""The hidden state of a unit whose damage was read some time ago."""

import math
from dataclasses import replace

import numpy as np

from solvers.core.policy import RUN_TO_FAILURE, Ending
from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import Histories
from solvers.mechanisms.shock_damage.simulator.particle_filter import ParticleFilter, WeightedStates


def draw_states(
    wear: WearLaws, unit: Unit, rng: np.random.Generator, size: int, *, needs_count: bool
) -> WeightedStates:
    """States now. Those at a reading are followed from there, and the survivors resampled."""
    if unit.reading is None or unit.inspected_at is None:
        return ParticleFilter(wear, unit, rng, size, needs_count=needs_count).run()
    if wear.volatility and unit.inspected_at < unit.age:
        message = "With a brownian strength, give the damage now in place of an earlier reading."
        raise UnsupportedError(message, ("unit", "reading"))
    then = Unit(age=unit.inspected_at, damage=unit.reading)
    draws = ParticleFilter(wear, then, rng, size, needs_count=needs_count).run()
    if draws.states is None or then.age == unit.age:
        return draws
    states = draws.states
    histories = Histories(wear, states, RUN_TO_FAILURE, unit.age - then.age, rng, math.inf)
    last_shock = states.age - states.since_last_shock
    for block in histories:
        latest = np.where(block.ages <= unit.age, block.ages, 0).max(axis=0)
        last_shock[block.units] = np.maximum(last_shock[block.units], latest)
    ends = histories.ends
    (survivors,) = np.nonzero(ends.ending == Ending.in_service)
    if not survivors.size:
        return WeightedStates(None, -math.inf, 0.0, draws.steps)
    now = replace(
        states,
        age=np.full(size, unit.age),
        shocks=states.shocks + ends.withstood,
        damage=ends.damage,
        since_last_shock=unit.age - last_shock,
    )
    share, steps = survivors.size / size, draws.steps + histories.count
    kept = now.take(np.resize(rng.permutation(survivors), size))
    effective_size = share * min(draws.effective_size, size)
    return WeightedStates(kept, draws.log_evidence + math.log(share), effective_size, steps)
