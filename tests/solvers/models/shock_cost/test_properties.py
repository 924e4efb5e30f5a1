import numpy as np
import pytest

from solvers.models.shock_cost.model import ShockCost
from tests.published.nanda import constant, cumulative_damage, law, poisson
from tests.published.runner import solve
from tests.solvers.models.shock_cost.asking import (
    COSTS,
    at_shock,
    best,
    lifetime,
    mixed,
    model,
    priced,
    renewal,
    varying,
)

REPLACING = {"preventive": 100, "failure": 1000}
TIMINGS = ["at_age", "next_shock"]


def assert_same_optimum(ours, theirs, rtol):
    assert ours.cost_rate == pytest.approx(theirs.cost_rate, rel=rtol)
    assert pytest.approx(theirs.policy.limit("T"), rel=100 * rtol) == ours.policy.limit("T")
    assert ours.run_to_failure.cost_rate == pytest.approx(theirs.run_to_failure.cost_rate, rel=rtol)


@pytest.mark.parametrize("discount_rate", [0, 0.05])
@pytest.mark.parametrize(
    ("shocks", "damage"),
    [
        (poisson(2), law("exponential", mean=1)),
        (renewal("lognormal", mu=0, sigma=0.6), law("weibull", shape=2, scale=1)),
        (
            varying("power_law", shape=2, scale=1),
            law("progression", first=law("exponential", mean=1), parameter="mean", ratio=1.1),
        ),
    ],
)
def test_a_damage_failure_alone_is_cumulative_damage(shocks, damage, discount_rate):
    failure = law("damage", damage=damage, threshold=10)
    other = cumulative_damage(shocks, damage, constant(10), REPLACING)
    theirs = solve({"model": other | {"discount_rate": discount_rate}, "optimize": ["T"]})
    assert_same_optimum(best(model(shocks, REPLACING, failure, discount_rate)), theirs, 1e-5)


@pytest.mark.parametrize("discount_rate", [0, 0.05])
@pytest.mark.parametrize(
    "failure",
    [
        lifetime("weibull", shape=2.5, scale=1e-3),
        lifetime("weibull", shape=0.5, scale=10),
        lifetime("lognormal", mu=1, sigma=0.4),
        lifetime("loglogistic", shape=1.5, scale=3),
        lifetime("empirical", values=[2, 3, 3.5, 8]),
    ],
)
def test_a_lifetime_failure_alone_is_age_replacement(failure, discount_rate):
    other = law("age_replacement", lifetime=failure["lifetime"], costs=REPLACING)
    theirs = solve({"model": other | {"discount_rate": discount_rate}})
    assert_same_optimum(best(model(poisson(2), REPLACING, failure, discount_rate)), theirs, 1e-6)


def units(time=1.0, money=1.0):
    """Some models, with their times and their costs multiplied by these factors."""
    costs = {
        name: cost * money / (time if "running" in name else 1) for name, cost in COSTS.items()
    }
    damage = law("damage", damage=constant(1), threshold=law("weibull", shape=3, scale=12))
    polya = mixed(law("gamma", shape=4, rate=2)) | {"intensity": law("constant", rate=1 / time)}
    return [
        model(varying("power_law", shape=1.5, scale=time), costs, discount_rate=0.05 / time),
        model(renewal("weibull", shape=3, scale=time), costs, damage),
        model(poisson(2 / time), costs, lifetime("gamma", shape=3, scale=4 * time)),
        model(polya, costs, at_shock(12)),
    ]


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize(("index", "time"), [(0, 1e-7), (1, 1e8), (2, 1e-5), (3, 1e6)])
def test_a_change_of_units_changes_nothing_else(index, time, timing):
    plain, scaled = best(units()[index], timing), best(units(time, 1e4)[index], timing)
    assert scaled.cost_rate == pytest.approx(plain.cost_rate * 1e4 / time, rel=1e-7, abs=0)
    assert pytest.approx(plain.policy.T * time, rel=1e-4, abs=0) == scaled.policy.T


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("index", range(4))
def test_no_other_age_is_cheaper(index, timing):
    unit = units()[index]
    answer = best(unit, timing)
    with np.errstate(all="ignore"):
        ages = answer.policy.T * np.append(np.geomspace(0.01, 100, 40), [0.999, 1.001])
        cycles = ShockCost.model_validate(unit).cycle(timing).cycles(ages)
    assert (cycles.cost / cycles.length).min() >= answer.cost_rate - answer.cost_rate_error
    assert priced(unit, answer.policy.T, timing).cost_rate == pytest.approx(answer.cost_rate)


def test_a_failure_cost_with_no_failure_is_pointed_out():
    assert [notice.code for notice in best(model(poisson(1))).warnings] == ["unused_cost"]


def test_waiting_for_one_of_many_shocks_does_not_hide_a_fixed_lifetime():
    costs = {"preventive": 1, "failure": 100}
    unit = model(renewal("gamma", shape=2, rate=2000), costs, lifetime("constant", value=1))
    answer = solve({"model": unit, "timing": "next_shock", "policy": {}})
    assert abs(answer.cost_rate - 100) <= answer.cost_rate_error < 1e-3
