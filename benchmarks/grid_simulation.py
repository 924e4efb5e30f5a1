"""The method of Nanda, Bhuyan and Dewanji: simulate fresh cycles at each point of a grid.

It is written to be quick. All cycles advance together, one shock at a time, and finished cycles are
dropped, so no random number is drawn that is not used. It knows only the laws of their Table 2.
"""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

Json = dict[str, Any]
Array = NDArray[np.float64]

CYCLES = 10_000
GRID_SHAPE = (20, 10, 20)


def search(model: Json, around: Json, seed: int = 0) -> Json:
    """The cheapest policy on a grid from near zero to 1.5 times the policy `around`."""
    rng = np.random.default_rng(seed)
    ages, counts, levels = (
        np.arange(1, size + 1) * 1.5 * around[limit] / size
        for limit, size in zip("TNZ", GRID_SHAPE, strict=True)
    )
    counts = np.maximum(np.round(counts), np.arange(1, counts.size + 1))
    grid = itertools.product(ages.tolist(), counts.astype(int).tolist(), levels.tolist())
    best = min(grid, key=lambda policy: cost_rate(model, *policy, rng=rng))
    return dict(zip("TNZ", best, strict=True))


def cost_rate(
    model: Json, age_limit: float, shock_limit: int, level: float, *, rng: np.random.Generator
) -> float:
    """The cost rate of one policy, from CYCLES fresh cycles."""
    age, damage = np.zeros(CYCLES), np.zeros(CYCLES)
    wear_out = _age_at_strength(model["strength"], damage)
    failures, length = 0, 0.0
    for _ in range(shock_limit):
        age = age + _intervals(model["shocks"], age.size, rng)
        stop = np.minimum(wear_out, age_limit)
        ended = age >= stop
        failures += int(np.count_nonzero(ended & (wear_out <= age_limit)))
        length += stop[ended].sum()

        age, damage = age[~ended], damage[~ended]
        damage += _draw(model["damage"], age.size, rng)
        wear_out = _age_at_strength(model["strength"], damage)
        failed = wear_out <= age
        ended = failed | (damage >= level)
        failures += int(np.count_nonzero(failed))
        length += age[ended].sum()

        running = ~ended
        age, damage, wear_out = age[running], damage[running], wear_out[running]
        if not age.size:
            break
    costs = model["costs"]
    cost = failures * costs["failure"] + (CYCLES - failures) * costs["preventive"]
    return float(cost / (length + age.sum()))


def _intervals(shocks: Json, size: int, rng: np.random.Generator) -> Array:
    if shocks["kind"] == "poisson":
        return rng.exponential(1 / shocks["rate"], size)
    return _draw(shocks["interval"], size, rng)


def _draw(law: Json, size: int, rng: np.random.Generator) -> Array:
    match law["kind"]:
        case "exponential":
            return rng.exponential(1 / law["rate"], size)
        case "lognormal":
            return rng.lognormal(law["mu"], law["sigma"], size)
        case "weibull":
            return float(law["scale"]) * rng.standard_exponential(size) ** float(1 / law["shape"])
    raise ValueError(f"The baseline has no {law['kind']} distribution.")


def _age_at_strength(strength: Json, damage: Array) -> Array:
    initial = float(strength["initial"])
    if strength["kind"] == "linear":
        return (initial - damage) / float(strength["decline"])
    with np.errstate(divide="ignore"):
        return np.log(initial / damage) / float(strength["decay"])
