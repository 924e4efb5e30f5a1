"""What must hold for every model: units do not matter, and the optimum is the best."""

import functools

import numpy as np
import pytest

from tests.solvers.models.cumulative_damage import exact
from tests.solvers.models.cumulative_damage.asking import (
    constant,
    evaluate,
    law,
    model,
    optimize,
    renewal,
)


def unit_in(name, time=1.0, damage=1.0, money=1.0):
    """A model whose times, damages and costs are multiplied by the given factors."""
    weibull = law("weibull", shape=2, scale=damage)
    changes = {
        "constant": {
            "shocks": law("poisson", rate=2 / time),
            "damage": law("exponential", mean=damage),
            "strength": constant(10 * damage),
        },
        "linear": {
            "shocks": renewal(law("lognormal", mu=np.log(time), sigma=0.8)),
            "damage": weibull,
            "strength": law("linear", initial=12 * damage, decline=0.7 * damage / time),
        },
        "discounted": {
            "shocks": law("poisson", rate=0.5 / time),
            "damage": law("gamma", shape=3, scale=damage),
            "strength": law("exponential", initial=40 * damage, decay=0.1 / time),
            "discount_rate": 0.03 / time,
        },
        "unequal": {
            "shocks": law(
                "nonhomogeneous_poisson", intensity=law("power_law", shape=1.5, scale=time)
            ),
            "damage": law("progression", first=weibull, parameter="scale", ratio=1.2),
            "strength": law(
                "table", ages=[0, 2 * time, 5 * time], values=[k * damage for k in (12, 10, 3)]
            ),
        },
        "atoms": {
            "shocks": renewal(law("gamma", shape=2, scale=time)),
            "damage": law("empirical", values=[k * damage for k in (0.1, 0.3, 0.8)]),
            "strength": law("linear", initial=4 * damage, decline=0.2 * damage / time),
        },
    }[name]
    return model(**changes, costs={"preventive": money, "failure": 4 * money})


NAMES = ["constant", "linear", "discounted", "unequal", "atoms"]


@functools.cache
def best(name, limits="TNZ"):
    return optimize(unit_in(name), limits)


@pytest.mark.parametrize(("time", "damage", "money"), [(1e6, 1e-6, 1e-6), (1e-6, 1e6, 1e6)])
@pytest.mark.parametrize("name", NAMES)
def test_units_rescale_the_answer_and_nothing_else(name, time, damage, money):
    plain, scaled = best(name), optimize(unit_in(name, time, damage, money))
    assert scaled.cost_rate * time / money == pytest.approx(plain.cost_rate, rel=1e-5)
    assert scaled.saving == pytest.approx(plain.saving, abs=1e-5)
    assert (scaled.outcome, scaled.warnings) == (plain.outcome, plain.warnings)
    for limit, factor in {"T": time, "N": 1, "Z": damage}.items():
        value = getattr(plain.policy, limit)
        assert getattr(scaled.policy, limit) == (value and pytest.approx(value * factor, rel=5e-3))


@pytest.mark.parametrize("name", NAMES)
def test_more_limits_are_never_worse(name):
    for limits in ["T", "N", "Z", "TN", "TZ", "NZ"]:
        fewer = best(name, limits)
        assert best(name).cost_rate <= fewer.cost_rate * (1 + 1e-5)
        assert fewer.cost_rate <= min(best(name, one).cost_rate for one in limits) * (1 + 1e-5)
        assert fewer.cost_rate <= fewer.run_to_failure.cost_rate * (1 + 1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_the_optimum_can_be_sent_back(name):
    answer = best(name)
    again = evaluate(unit_in(name), **answer.policy.model_dump())
    assert again.cost_rate == pytest.approx(answer.cost_rate, abs=answer.cost_rate_error)
    assert answer.cost_rate_error < 1e-4 * answer.cost_rate


@pytest.mark.parametrize("name", NAMES)
def test_no_sampled_policy_beats_the_optimum_and_endings_sum_to_one(name):
    rng, answer, unit = np.random.default_rng(3), best(name), unit_in(name)
    age = answer.policy.T or 2 * answer.cycle.mean_length
    level = answer.policy.Z or float(exact.strength_at(unit["strength"], age))
    for spread in [0.02, 0.1, 0.7] * 3:
        t, n, z = np.exp(rng.normal(0, spread, 3)).tolist()
        count = max(1, round((answer.policy.N or 20) * n))
        other = evaluate(unit, T=age * t, N=count, Z=level * z)
        assert other.cost_rate >= answer.cost_rate * (1 - 1e-5)
        assert sum(dict(other.cycle.probabilities).values()) == pytest.approx(1, abs=1e-6)


def assert_none_cheaper_where_level_meets_strength(unit, answer):
    """The cost has a crease along Z = K(T), and the optimum often lies in it."""
    for factor in [0.95, 0.98, 0.993, 1.007, 1.02, 1.05]:
        age = answer.policy.T * factor
        level = float(exact.strength_at(unit["strength"], age))
        other = evaluate(unit, T=age, N=answer.policy.N, Z=level)
        assert other.cost_rate >= answer.cost_rate * (1 - 1e-5), other.policy


@pytest.mark.parametrize("name", NAMES[1:])
def test_the_search_follows_the_crease(name):
    assert_none_cheaper_where_level_meets_strength(unit_in(name), best(name))


@pytest.mark.parametrize(
    "changes",
    [
        {
            "shocks": renewal(law("lognormal", mu=2, sigma=1)),
            "damage": law(
                "progression",
                first=law("weibull", scale=10, shape=15),
                parameter="scale",
                ratio=0.6,
            ),
            "strength": law("exponential", initial=50, decay=0.05),
        },
        {
            "shocks": law("poisson", rate=0.2),
            "damage": law(
                "common_factor",
                common=law("gamma", shape=0.5, rate=1),
                individual=law("gamma", shape=10, rate=1),
            ),
            "strength": law("exponential", initial=100, decay=0.1),
        },
    ],
    ids=["shrinking", "dependent"],
)
def test_the_search_follows_the_crease_with_large_shocks(changes):
    unit = model(**changes, costs={"preventive": 1, "failure": 2})
    assert_none_cheaper_where_level_meets_strength(unit, optimize(unit))
