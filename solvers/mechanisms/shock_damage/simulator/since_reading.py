"""The hidden state of a unit whose damage was read some time ago."""

import math

import numpy as np

from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.particle_filter import ParticleFilter, WeightedStates
from solvers.mechanisms.shock_damage.simulator.rejection import follow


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
    now, works, followed = follow(wear, draws.states, np.full(size, unit.age), rng)
    survivors, steps = np.flatnonzero(works), draws.steps + followed
    if not survivors.size:
        return WeightedStates(None, -math.inf, 0.0, steps)
    share = survivors.size / size
    kept = now.take(np.resize(rng.permutation(survivors), size))
    effective_size = share * min(draws.effective_size, size)
    return WeightedStates(kept, draws.log_evidence + math.log(share), effective_size, steps)
