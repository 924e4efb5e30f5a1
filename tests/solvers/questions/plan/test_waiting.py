import math

import numpy as np
import pytest

import shockwise
from solvers import DecideRequest, progress
from solvers.errors import InputError
from solvers.validation import validate
from tests.published.nanda import law
from tests.solvers.questions.deciding import (
    FALLING,
    LIGHT,
    POISSON,
    WEIBULL,
    aged,
    renewal,
    shocked,
    worn,
)
from tests.solvers.questions.plan.planning import asset, pump, waiting_by_quadrature


def decide(model, unit, horizon, **more):
    return shockwise.decide({"model": model, "unit": unit, "horizon": horizon, "policy": {}} | more)


def repaired(**fields):
    costs = {"preventive": 5, "failure": 20, "repair": 2, "reward_per_time": 1}
    return law("minimal_repair", lifetime=WEIBULL, costs=costs) | fields


def costly(failure=None, shocks=POISSON, **fields):
    costs = {"preventive": 20, "repair": [1, 2], "repair_increase": 0.5, "running_increase": 1}
    costs |= {"failure": 60} if failure else {}
    return law("shock_cost", shocks=shocks, costs=costs, failure=failure, **fields)


STOPS = {"preventive": 0.1, "failure": law("exponential", mean=1), "cost_per_time": 300}
SLOW_REPAIRS = {"mean": 0.05, "geometric_ratio": 0.9}
BY_DAMAGE = law("damage", damage=LIGHT, threshold=8)
UNITS = {
    "discounted age": (aged(WEIBULL) | {"discount_rate": 0.2}, {"age": 0.2}),
    "set lives": (aged(law("empirical", values=[1, 2, 2.5, 4])), {"age": 1.2}),
    "damage seen": (worn(strength=FALLING), {"age": 2, "damage": 6}),
    "weibull damage": (worn(damage=WEIBULL), {"age": 2, "damage": 7}),
    "downtime": (worn() | {"downtime": STOPS, "discount_rate": 0.1}, {"age": 2, "shocks": 5}),
    "repairs": (repaired(discount_rate=0.1), {"age": 1}),
    "catastrophes": (repaired(catastrophic_probability=0.2, replacement_time=0.3), {"age": 1}),
    "slow repairs": (repaired(catastrophic_probability=0.1, repair_time=SLOW_REPAIRS), {"age": 2}),
    "shocks counted": (costly(discount_rate=0.1), {"age": 1, "shocks": 4}),
    "shocks unknown": (costly(shocks=renewal("gamma", shape=2, scale=0.25)), {"age": 1}),
    "fatal count": (costly(law("shock_count", count=6)), {"age": 1, "shocks": 3}),
    "fatal damage": (costly(BY_DAMAGE, discount_rate=0.1), {"age": 1, "damage": 4}),
    "own lifetime": (costly(law("lifetime", lifetime=WEIBULL)), {"age": 0.3, "shocks": 2}),
}


SLOW = ("damage seen", "weibull damage", "shocks unknown", "fatal damage")


@pytest.mark.parametrize(
    ("model", "unit"),
    [
        pytest.param(*case, id=name, marks=[pytest.mark.slow] * (name in SLOW))
        for name, case in UNITS.items()
    ],
)
def test_the_two_methods_agree(model, unit):
    exact = decide(model, unit, 1.6).waiting
    sampled = decide(model, unit, 1.6, method="simulation", simulation={"precision": 0.01}).waiting
    assert (exact.method, sampled.method) == ("analytic", "simulation")
    assert exact.cost_error < 1e-4 * model["costs"]["preventive"]
    assert sampled.cost_error < 0.05 * max(abs(exact.cost), model["costs"]["preventive"])
    assert abs(sampled.cost - exact.cost) < 2 * sampled.cost_error
    assert sampled.advice == exact.advice


@pytest.mark.parametrize("age", [0, 10, 21, 60])
@pytest.mark.parametrize("discount", [0, 0.04])
def test_a_weibull_unit_has_the_cost_and_the_best_time_of_quadrature(age, discount):
    values = waiting_by_quadrature(asset("A", age), 60, discount)
    waiting = decide(pump(discount), {"age": age}, 1).waiting
    assert waiting.cost == pytest.approx(values[1] - values[0], abs=1e-7)
    assert waiting.best_time == values.argmin()


@pytest.mark.parametrize("unit", [{}, {"damage": 6}, {"shocks": 7}, {"shocks": 7, "damage": 3}])
def test_gamma_damage_has_the_risk_of_the_general_method(unit):
    shocks = law("nonhomogeneous_poisson", intensity=law("power_law", shape=1.5, scale=0.8))
    model = worn(shocks, law("gamma", shape=1.5, scale=0.6), FALLING)
    decision = shockwise.decide({"model": model, "units": [{"age": 3} | unit], "horizon": 1.5})
    assert decision.units[0].failure_probability == pytest.approx(decision.failure_probability)


def test_minimal_repair_has_its_closed_form():
    # H = t², so T* = √(5/2) and g = 2√10; from the age 1, waiting 2 brings 8 repairs.
    model = repaired(
        lifetime=law("weibull", shape=2, scale=1), costs={"preventive": 5, "repair": 2}
    )
    assert decide(model, {"age": 1}, 2).waiting.cost == pytest.approx(16 - 4 * math.sqrt(10))


def test_waiting_is_advised_if_any_later_chance_is_better_than_now():
    # One in five fails at the age 1, which is dear; the others then serve until 100.
    model = aged(law("empirical", values=[1, 100, 100, 100, 100]))
    model["costs"] = {"preventive": 10, "failure": 30}
    waiting = decide(model, {"age": 0.5}, 1).waiting
    rate = (0.8 * 10 + 0.2 * 30) / (0.8 * 100 + 0.2)
    assert waiting.cost == pytest.approx(0.2 * 20 - rate * 0.9, rel=1e-5)
    assert (waiting.advice, waiting.best_time) == ("wait", 99)


def test_a_unit_that_does_not_age_is_never_worth_replacing():
    waiting = decide(aged(law("exponential", mean=2)), {"age": 5}, 1).waiting
    assert waiting.cost == pytest.approx(-100 * -math.expm1(-0.5))
    assert (waiting.advice, waiting.best_time) == ("wait", None)


def test_a_unit_that_only_improves_is_kept():
    decision = decide(repaired(lifetime=law("weibull", shape=0.5, scale=1)), {"age": 1}, 1)
    assert decision.waiting.advice == "wait"
    assert "never_replaced" in [each.code for each in decision.warnings]


@pytest.mark.parametrize(("age", "advice"), [(5, "wait"), (40, "replace_now")])
def test_with_a_chance_at_any_time_the_advice_is_the_best_age(age, advice):
    waiting = decide(pump(), {"age": age}, 0).waiting
    assert (waiting.cost, waiting.advice) == (0, advice)


def test_no_horizon_is_no_cost_of_waiting():
    assert decide(pump(), {"age": 5}, None).waiting is None


def test_a_model_with_only_a_simulator_has_one_and_it_makes_no_job(monkeypatch):
    model = shockwise.models.AgeReplacement
    exact = decide(pump(), {"age": 30}, 5).waiting
    monkeypatch.delattr(model, "remaining_service")
    steps = []
    with progress.listening(steps.append):
        sampled = decide(pump(), {"age": 30}, 5).waiting
    assert sampled.method == "simulation"
    assert abs(sampled.cost - exact.cost) < 2 * sampled.cost_error < 0.3
    assert not any(step.is_long for step in steps)
    refused = decide(pump(), {"age": 30}, 5, method="analytic")
    assert (refused.waiting, refused.warnings[0].code) == (None, "waiting_not_found")


def test_an_age_that_bears_on_the_cost_is_not_assumed_in_silence():
    model = shocked(BY_DAMAGE)
    assert [each.code for each in decide(model, {"damage": 4}, 1).warnings] == ["age_assumed"]
    assert decide(worn(), {"damage": 4}, 1).warnings == ()


MANY = {
    "models": {"pump": pump(0), "liner": worn()},
    "units": [
        {"id": "young", "model": "pump", "age": 5},
        {"id": "worn", "model": "liner", "age": 3, "damage": 8},
        {"id": "old", "model": "pump", "age": 45, "set": {"costs.failure": 90}},
        {"id": "ageless", "model": "liner", "shocks": 1},
    ],
    "horizon": 1,
}


def test_many_units_are_ranked_with_the_figures_that_each_has_alone():
    decision = shockwise.decide(MANY)
    assert [(each.rank, each.id) for each in decision.units] == list(
        enumerate(["worn", "old", "young", "ageless"], start=1)
    )
    for row in decision.units:
        entry = MANY["units"][row.index]
        model = pump(0, failure=90) if "set" in entry else MANY["models"][entry["model"]]
        unit = {name: entry[name] for name in ("age", "damage", "shocks") if name in entry}
        alone = decide(model, unit, 1, policy=None)
        assert (row.action, row.waiting.advice) == (alone.action, alone.waiting.advice)
        assert row.waiting.cost == pytest.approx(alone.waiting.cost)
        assert row.failure_probability == pytest.approx(alone.failure_probability)
        if row.rank == 1:
            assert decision.remaining_life == alone.remaining_life


def test_units_with_laws_of_their_own_are_priced_together():
    rng = np.random.default_rng(1)
    laws = rng.uniform([1.5, 20], [4, 60], (30, 2)).tolist()
    units = [{"age": 25, "set": {"lifetime.shape": a, "lifetime.scale": b}} for a, b in laws]
    for row in shockwise.decide({"model": pump(), "units": units, "horizon": 2}).units[::6]:
        shape, scale = laws[row.index]
        alone = decide(pump(shape=shape, scale=scale), {"age": 25}, 2)
        assert row.waiting.cost == pytest.approx(alone.waiting.cost)


def test_a_request_for_many_survives_being_stored():
    request = validate(DecideRequest, MANY)
    assert validate(DecideRequest, request.model_dump(mode="json")) == request


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"horizon": None}, ("horizon",)),
        ({"model": pump()}, ("models",)),
        ({"unit": {"age": 1}}, ("units",)),
        ({"units": [{"model": "pump"}]}, ("units", 0, "age")),
        ({"units": [{"model": "liner", "age": 1, "damage": 11}]}, ("units", 0, "damage")),
    ],
)
def test_a_wrong_request_for_many_names_its_place(change, path):
    with pytest.raises(InputError) as caught:
        shockwise.decide(MANY | change)
    assert caught.value.path == path
