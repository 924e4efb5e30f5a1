"""Every law against a plain simulation that shares no code with the solvers."""

import numpy as np
import pytest
from scipy import stats

from tests.solvers.models.cumulative_damage import exact
from tests.solvers.models.cumulative_damage.asking import (
    SEPARATE_COSTS,
    STRENGTHS,
    constant,
    evaluate,
    law,
    mixture,
    model,
    renewal,
)

UNITS = 40_000
POLICY = {"T": 5.2, "N": 8, "Z": 6.5}
DISTRIBUTIONS = [
    law("exponential", mean=0.8),
    law("weibull", shape=0.6, scale=0.7),
    law("weibull", shape=3, scale=0.6, location=0.3),
    law("gamma", shape=2.5, scale=0.3),
    law("lognormal", mu=-0.6, sigma=1.2),
    law("normal", mu=0.5, sigma=0.8),
    law("gompertz", shape=0.3, rate=1.5),
    law("loglogistic", shape=2.2, scale=0.7),
    law("inverse_gaussian", mean=0.9, shape=0.7),
    law("uniform", low=0.2, high=1.5),
    constant(0.875),
    law("empirical", values=[0.25, 0.25, 0.625, 2.125]),
    mixture((0.7, constant(0.5)), (0.3, law("weibull", shape=2, scale=2))),
]
INTENSITIES = [
    law("constant", rate=1.5),
    law("power_law", shape=1.8, scale=1.3),
    law("exponential", amplitude=0.5, growth=0.4, offset=0.3),
    law("table", ages=[0, 1, 2, 4], values=[3, 0, 0, 4]),
    law("hazard", distribution=law("gompertz", shape=2, rate=0.4)),
]
WEIBULL = law("weibull", shape=2, scale=0.6)
UNEQUAL_DAMAGES = [
    law("progression", first=WEIBULL, parameter="scale", step=0.15),
    law("progression", first=WEIBULL, parameter="scale", ratio=1.25),
    law("progression", first=WEIBULL | {"scale": 3}, parameter="scale", ratio=0.6),
    law("progression", first=constant(0.25), parameter="value", step=0.25),
    law("sequence", items=[constant(2), law("uniform", low=0, high=3), WEIBULL]),
    law("sequence", items=[law("uniform", low=0, high=7), constant(0.5)]),
    law("common_factor", common=law("gamma", shape=0.5, scale=1), individual=WEIBULL),
    law("common_factor", common=law("empirical", values=[0, 1]), individual=constant(0.5)),
]


def draw(rng, d):
    match d["kind"]:
        case "exponential":
            return rng.exponential(d["mean"], UNITS)
        case "weibull":
            return d.get("location", 0) + d["scale"] * rng.weibull(d["shape"], UNITS)
        case "gamma":
            return rng.gamma(d["shape"], d["scale"], UNITS)
        case "lognormal":
            return rng.lognormal(d["mu"], d["sigma"], UNITS)
        case "normal":
            normal = stats.norm(d["mu"], d["sigma"])
            return normal.isf(normal.sf(0) * rng.random(UNITS))
        case "gompertz":
            return np.log1p(rng.exponential(size=UNITS) / d["shape"]) / d["rate"]
        case "loglogistic":
            return d["scale"] * np.exp(rng.logistic(size=UNITS) / d["shape"])
        case "inverse_gaussian":
            return rng.wald(d["mean"], d["shape"], UNITS)
        case "uniform":
            return rng.uniform(d["low"], d["high"], UNITS)
        case "constant":
            return np.full(UNITS, float(d["value"]))
        case "empirical":
            return rng.choice(d["values"], UNITS)
    parts = d["components"]
    chosen = rng.choice(len(parts), UNITS, p=[part["weight"] for part in parts])
    return np.choose(chosen, [draw(rng, part["distribution"]) for part in parts])


def shock_rate(d, t):
    match d["kind"]:
        case "constant":
            return np.full_like(t, d["rate"])
        case "power_law":
            return d["shape"] / d["scale"] * (t / d["scale"]) ** (d["shape"] - 1)
        case "exponential":
            return d["amplitude"] * np.exp(d["growth"] * t) + d["offset"]
        case "table":
            return np.interp(t, d["ages"], d["values"])
    gompertz = d["distribution"]
    return gompertz["shape"] * gompertz["rate"] * np.exp(gompertz["rate"] * t)


def shock_times(rng, shocks, count):
    if shocks["kind"] == "renewal":
        return np.cumsum([draw(rng, shocks["interval"]) for _ in range(count)], axis=0)
    steady = rng.exponential(size=(count, UNITS)).cumsum(axis=0)
    if shocks["kind"] == "poisson":
        return steady / shocks["rate"]
    if "frailty" in shocks:
        steady /= draw(rng, shocks["frailty"])
    ages = np.linspace(0, 10, 2001)
    means = np.append(0, np.cumsum(shock_rate(shocks["intensity"], ages[1:] - 0.0025) * 0.005))
    return np.interp(steady, means, ages)


def damages(rng, d, count):
    match d["kind"]:
        case "progression":
            start = d["first"][d["parameter"]]
            values = [start * d.get("ratio", 1) ** i + d.get("step", 0) * i for i in range(count)]
            return [draw(rng, d["first"] | {d["parameter"]: value}) for value in values]
        case "sequence":
            return [draw(rng, d["items"][min(i, len(d["items"]) - 1)]) for i in range(count)]
        case "common_factor":
            return draw(rng, d["common"]) + damages(rng, d["individual"], count)
    return [draw(rng, d) for _ in range(count)]


def simulate(unit, policy):
    """Each unit's age at replacement, and the cause: 0 to 3 for T, N, Z and failure."""
    rng = np.random.default_rng(7)
    curve, count = unit["strength"], policy["N"]
    times = shock_times(rng, unit["shocks"], count)
    totals = np.cumsum(damages(rng, unit["damage"], count), axis=0)
    ages, causes = np.full(UNITS, np.inf), np.zeros(UNITS, dtype=int)

    def end(when, cause):
        # Among events at one age, the one offered first wins.
        sooner = when < ages
        ages[sooner], causes[sooner] = when[sooner], cause

    end(exact.age_at(curve, np.zeros(UNITS)), 3)
    for time, total in zip(times, totals, strict=True):
        end(np.maximum(time, exact.age_at(curve, total)), 3)
    for time, total in zip(times, totals, strict=True):
        end(np.where(total >= policy["Z"], time, np.inf), 2)
    end(times[-1], 1)
    end(np.full(UNITS, policy["T"]), 0)
    return ages, causes


def assert_agrees(**changes):
    defaults = {"strength": STRENGTHS["linear"], "costs": SEPARATE_COSTS, "discount_rate": 0.05}
    unit = model(**defaults | changes)
    answer = evaluate(unit, **POLICY)
    ages, causes = simulate(unit, POLICY)
    costs = exact.ending_costs(unit)[causes] * np.exp(-0.05 * ages)
    lengths = -np.expm1(-0.05 * ages) / 0.05
    shares = dict(answer.cycle.probabilities).values()
    residuals = [
        (costs - answer.cost_rate * lengths) / costs.mean(),
        ages / answer.cycle.mean_length - 1,
        *((causes == cause) - share for cause, share in enumerate(shares)),
    ]
    for residual in residuals:
        assert abs(residual.mean()) <= 4.5 * residual.std() / UNITS**0.5 + 3 / UNITS


def kind(value):
    return value["kind"]


@pytest.mark.parametrize("damage", DISTRIBUTIONS + UNEQUAL_DAMAGES, ids=kind)
def test_damage(damage):
    assert_agrees(damage=damage, shocks=law("poisson", rate=1.4))


@pytest.mark.parametrize("interval", DISTRIBUTIONS, ids=kind)
def test_intervals(interval):
    assert_agrees(shocks=renewal(interval), strength=STRENGTHS["exponential"])


@pytest.mark.parametrize("intensity", INTENSITIES, ids=kind)
def test_intensities(intensity):
    shocks = law("nonhomogeneous_poisson", intensity=intensity)
    assert_agrees(shocks=shocks, strength=STRENGTHS["table"])


@pytest.mark.parametrize("frailty", DISTRIBUTIONS, ids=kind)
def test_frailties(frailty):
    assert_agrees(shocks=law("mixed_poisson", intensity=INTENSITIES[1], frailty=frailty))
