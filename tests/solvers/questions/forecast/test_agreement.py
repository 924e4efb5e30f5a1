"""Forecasts with no closed form, against the other method and against the cost rate."""

import numpy as np
import pytest

from solvers import EvaluateRequest, evaluate
from tests.solvers.questions.forecast.asking import (
    COSTS,
    aging,
    ask,
    assert_agree,
    column,
    errors,
    law,
)

WEIBULL = law("weibull", shape=2.5, scale=3)
RENEWAL = law("renewal", interval=law("lognormal", mu=-0.7, sigma=0.6))
FRAIL = law(
    "mixed_poisson",
    intensity=law("power_law", shape=1.5, scale=1),
    frailty=law("gamma", shape=3, rate=3),
)
DAMAGE = law(
    "cumulative_damage",
    shocks=RENEWAL,
    damage=law("weibull", shape=1.5, scale=1),
    strength=law("linear", initial=8, decline=1),
    costs={**COSTS, "at_age": 1.5, "at_shock": 2},
    discount_rate=0.1,
)
SPARSE = {**DAMAGE, "shocks": law("poisson", rate=0.5)}
SPARSE["strength"] = law("linear", initial=4, decline=2)
GROWING = law("progression", first=law("gamma", shape=2, scale=0.3), parameter="shape", step=0.5)
TABLE = {"ages": [0.5, 2], "values": [1, 4]}
SHOCK = law(
    "shock_cost",
    shocks=FRAIL,
    costs={**COSTS, "repair": 0.2, "running": TABLE, "running_increase": 0.3},
    failure=law("lifetime", lifetime=WEIBULL),
    discount_rate=0.1,
)
THRESHOLD = law("damage", damage=GROWING, threshold=law("gamma", shape=9, scale=0.5))
REPAIR = law(
    "minimal_repair",
    lifetime=WEIBULL,
    catastrophic_probability=0.3,
    costs={**COSTS, "repair": 0.7, "reward_per_time": 0.1},
)
MIXED = law(
    "mixture",
    components=[
        {"weight": 0.7, "distribution": WEIBULL},
        {"weight": 0.3, "distribution": law("empirical", values=[0, 1, 1.7])},
    ],
)
AGES = [{"age": 0, "count": 2}, {"age": 0.8, "count": 3}, {"age": 1.7}]
SAMPLE = {"precision": 0.01, "max_cycles": 300_000}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "policy", "units"),
    [
        (aging(MIXED, discount_rate=0.2), {"T": 2}, [*AGES, {"age": 4}]),
        (aging(law("empirical", values=np.sqrt(np.arange(1, 60) / 20).tolist())), {}, AGES),
        (aging(WEIBULL), {"T": 2.2}, [{"age": age / 100} for age in range(300)]),
        (REPAIR, {"T": 3}, AGES),
        (DAMAGE, {"T": 3, "N": 6, "Z": 4.5}, [{"age": 0}, {"age": 1, "shocks": 6}]),
        (DAMAGE, {"T": 3}, AGES),
        (SPARSE, {}, AGES),
        ({**DAMAGE, "shocks": FRAIL, "damage": GROWING}, {"T": 2.5}, AGES),
        (SHOCK, {"T": 2.5}, AGES),
        ({**SHOCK, "shocks": RENEWAL, "failure": THRESHOLD}, {"T": 2.5}, AGES),
        ({**SHOCK, "failure": law("shock_count", count=4)}, {"T": 2.5}, AGES),
    ],
)
def test_the_two_methods_agree(model, policy, units):
    analytic = ask(model, policy, units, method="analytic")
    assert_agree(analytic, ask(model, policy, units, method="simulation", simulation=SAMPLE))


BOUNDARY = {"ages": [0, 4], "levels": [5, 2]}
BROWNIAN = law("brownian", curve=law("linear", initial=8, decline=1), volatility=1)
STOPS = {"preventive": 0.2, "failure": law("exponential", mean=1), "cost_per_time": 2}
SLOW = {"repair_time": {"mean": 0.2, "geometric_ratio": 0.9}, "replacement_time": 0.3}
SLOW["costs"] = {**REPAIR["costs"], "repair_per_time": 2, "replacement_per_time": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "policy", "more"),
    [
        (aging(WEIBULL), {"T": 2.2}, {}),
        (DAMAGE, {"N": 6, "Z": 4.5}, {}),
        ({**DAMAGE, "downtime": STOPS}, {"boundary": BOUNDARY}, {}),
        (SHOCK, {"T": 2.5}, {}),
        ({**SHOCK, "shocks": RENEWAL}, {"T": 1.5}, {"timing": "next_shock"}),
        ({**REPAIR, **SLOW}, {"T": 3}, {}),
    ],
)
@pytest.mark.parametrize("discount_rate", [0, 0.3])
def test_a_long_forecast_tends_to_the_cost_rate(model, policy, more, discount_rate):
    model = {**model, "discount_rate": discount_rate}
    if discount_rate and "repair_time" in model:
        del model["repair_time"]
    right = evaluate(EvaluateRequest.model_validate({"model": model, "policy": policy, **more}))
    period = 400 if model["kind"] == "age_replacement" else 40
    answer = ask(model, policy, period=period, periods=2, simulation=SAMPLE, **more)
    if discount_rate:
        rate, error = answer.total.present_cost * 0.3, answer.total.error.present_cost * 0.3
    else:
        rate, error = column(answer, "cost")[1] / period, errors(answer, "cost")[1] / period
    assert abs(rate - right.cost_rate) <= 2 * error + right.cost_rate_error + 1e-6
    assert error + right.cost_rate_error < 0.05 * right.cost_rate


@pytest.mark.parametrize(
    ("strength", "policy"),
    [
        (BROWNIAN, {"T": 2.37, "N": 6, "Z": 4.5}),
        (law("table", ages=[0, 1.5, 3], values=[6, 3, 6]), {"T": 2.37, "boundary": BOUNDARY}),
        (DAMAGE["strength"], {"boundary": {**BOUNDARY, "on": "shocks"}}),
    ],
)
def test_a_unit_that_is_all_but_new_is_forecast_as_a_new_one(strength, policy):
    model = {**DAMAGE, "strength": strength}
    used = ask(model, policy, [{"age": 1e-6, "shocks": 0}], simulation=SAMPLE)
    assert_agree(used, ask(model, policy, simulation=SAMPLE))


def test_known_damage_leaves_the_first_unit_only_the_rest_of_its_strength():
    # Damage 3 of 4 leaves a unit 1, and with exponential damage that takes 1 + Poisson(1) shocks.
    laws = {"shocks": law("poisson", rate=2), "damage": law("exponential", mean=1)}
    model = {**DAMAGE, **laws, "strength": law("constant", value=4)}
    answer = ask(model, {}, [{"age": 2, "shocks": 3, "damage": 3}], simulation=SAMPLE)
    rng = np.random.default_rng(1)
    lives = rng.gamma(1 + rng.poisson([1] + [4] * 14, (200_000, 15)), 0.5)
    right = np.histogram(lives.cumsum(axis=1), np.arange(7))[0] / len(lives)
    assert (
        np.abs(column(answer, "failures") - right) < 2 * errors(answer, "failures") + 0.004
    ).all()
    assert errors(answer, "failures").max() < 0.02


def test_the_interval_covers_the_truth_and_a_seed_repeats():
    model, options = aging(WEIBULL), {"policy": {"T": 2}, "units": AGES}
    right = ask(model, **options).total.cost
    runs = [
        ask(model, **options, method="simulation", simulation={"seed": seed, "precision": 0.02})
        for seed in [*range(60), 0]
    ]
    assert sum(abs(run.total.cost - right) <= run.total.error.cost for run in runs[:60]) >= 53
    assert max(run.total.error.cost for run in runs) < 0.025 * right
    assert runs[0] == runs[-1] != runs[1]
