"""The formulas of Nanda, Bhuyan and Dewanji for gamma damage, by double-exponential quadrature.

Nothing here comes from the solvers. A shock process is a function from counts j and ages t to
P(exactly j shocks by t) and the density of shock j + 1 at t. The rule is fine enough for
damage shapes up to about 5; narrower damage needs a smaller step when there is a level Z.
"""

import itertools
import math

import numpy as np
from scipy import special, stats

_STEPS = np.arange(-3.5, 3.51, 0.1)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = 0.1 * np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1]


def gamma_renewal(shape, scale):
    def process(j, t):
        come = np.where(j == 0, 1, special.gammainc(np.maximum(j, 1) * shape, t / scale))
        following = (j + 1) * shape
        density = stats.gamma.pdf(t, following, scale=scale)
        return come - special.gammainc(following, t / scale), density

    return process


def poisson(mean, rate):
    def process(j, t):
        exactly = stats.poisson.pmf(j, mean(t))
        return exactly, exactly * rate(t)

    return process


def polya(shape, scale):
    """A unit rate times a gamma frailty."""

    def process(j, t):
        exactly = stats.nbinom.pmf(j, shape, 1 / (1 + scale * t))
        return exactly, exactly * (shape + j) * scale / (1 + scale * t)

    return process


def strength_at(curve, t):
    match curve["kind"]:
        case "constant":
            return np.full(np.shape(t), float(curve["value"]))
        case "linear":
            return np.maximum(curve["initial"] - curve["decline"] * t, 0)
        case "exponential":
            return np.maximum(curve["initial"] * np.exp(-curve["decay"] * t), 1e-300)
    return np.interp(t, curve["ages"], curve["values"])


def age_at(curve, level):
    """The first age at which strength is at most the level."""
    level = np.asarray(level, dtype=float)
    with np.errstate(divide="ignore"):
        match curve["kind"]:
            case "constant":
                return np.where(level >= curve["value"], 0, np.inf)
            case "linear":
                return np.maximum(curve["initial"] - level, 0) / curve["decline"]
            case "exponential":
                return np.maximum(np.log(curve["initial"]) - np.log(level), 0) / curve["decay"]
    ages = np.interp(level, curve["values"][::-1], curve["ages"][::-1], left=np.inf)
    return np.where(level >= curve["values"][0], 0, ages)


def ending_costs(unit):
    costs = unit["costs"]
    planned = [costs.get(k, costs["preventive"]) for k in ("at_age", "at_shock", "at_damage")]
    return np.array([*planned, costs["failure"]])


def cycle(unit, process, policy, shapes=(1.0,), scale=1.0, most=60):
    """The discounted length, and the discounted probabilities of T, N, Z and failure.

    Shock i does gamma damage of shape `shapes[i - 1]`; the last shape repeats.
    """
    age, count, level = (policy.get(limit) or math.inf for limit in "TNZ")
    curve, discount = unit["strength"], unit.get("discount_rate", 0)
    j = np.arange(min(count, most))[:, None]
    adds = np.array(shapes)[np.minimum(j, len(shapes) - 1)]
    totals = np.cumsum(adds, axis=0)

    def under_after(t):
        return special.gammainc(totals, np.minimum(level, strength_at(curve, t)) / scale)

    def under(t):
        return np.vstack([strength_at(curve, t) > 0, under_after(t)[:-1]])

    meeting = float(age_at(curve, level))
    corners = [0, *2.0 ** np.arange(16), *curve.get("ages", []), meeting, age_at(curve, 0), age]
    edges = np.unique([x for x in corners if x <= age and x < math.inf])
    length = at_shock = at_damage = 0.0
    for low, high in itertools.pairwise(edges):
        t = low + (high - low) * _NODES
        weights = (high - low) * _WEIGHTS * np.exp(-discount * t)
        exactly, arriving = process(j, t)
        alive = (exactly * under(t)).sum(axis=0)
        length += alive @ weights
        if count <= most:
            at_shock += (arriving[-1] * under_after(t)[-1]) @ weights
        if high <= meeting and level < math.inf:
            lands = _lands_between(totals, adds, level / scale, strength_at(curve, t) / scale)
            at_damage += (arriving * lands).sum(axis=0) @ weights
        if alive[-1] * high < 1e-15:
            break
    at_age = 0.0
    if age < math.inf:
        t = np.array([age], dtype=float)
        at_age = (process(j, t)[0] * under(t)).sum() * math.exp(-discount * age)
    failure = 1 - discount * length - at_age - at_shock - at_damage
    return length, np.array([at_age, at_shock, at_damage, failure])


def rate(unit, process, policy, **damage):
    length, endings = cycle(unit, process, policy, **damage)
    return endings @ ending_costs(unit) / length


def _lands_between(totals, adds, level, strengths):
    """P(damage is below the level after j shocks, and from there to the strength after j + 1)."""
    x = level * _NODES
    masses = stats.gamma.pdf(x, totals[:-1]) * level * _WEIGHTS
    table = special.gammainc(adds, strengths) - special.gammainc(adds, level)
    for shape in np.unique(adds[1:]):
        rows = np.flatnonzero(adds[1:, 0] == shape)
        gap = level * _NODES[::-1, None]
        room = np.maximum(strengths - level, 0)
        table[rows + 1] = masses[rows] @ (
            special.gammainc(shape, gap + room) - special.gammainc(shape, gap)
        )
    return table
