"""Fixed limits, bounds, a cap on risk, and the report around the optimum, on Lee's example."""

import math

import numpy as np
import pytest
from scipy import optimize as search
from scipy import stats

from solvers.errors import InfeasibleError
from tests.solvers.models.cumulative_damage import exact
from tests.solvers.models.cumulative_damage.asking import (
    STRENGTHS,
    assert_rate,
    evaluate,
    law,
    model,
    optimize,
)

STEADY = exact.gamma_renewal(1, 0.5)


def by_level(level):
    return 2 * (100 + 900 * math.exp(level - 10)) / (1 + level)


def by_count(count):
    holds = stats.poisson.sf(np.arange(count + 1) - 1, 10)
    return 2 * (1000 - 900 * holds[-1]) / holds[:-1].sum()


def by_age(age):
    return exact.rate(model(), STEADY, {"T": age})


def least(rate, low, high):
    return search.minimize_scalar(rate, bounds=(low, high), options={"xatol": 1e-5})


@pytest.mark.parametrize("fixed", [{"N": 6}, {"T": 3.0}, {"T": 3.0, "N": 7}])
def test_fixed_limits_apply_and_stay(fixed):
    answer = optimize(model(), "Z", fixed=fixed)
    assert_rate(answer, least(lambda z: exact.rate(model(), STEADY, fixed | {"Z": z}), 1, 10).fun)
    assert answer.policy.model_dump(exclude_none=True, exclude={"Z"}) == fixed
    assert set(answer.near_optimal) == {"Z"}


@pytest.mark.parametrize(
    ("limit", "bounds", "value", "rate"),
    [
        ("Z", {"max": 4}, 4, by_level),
        ("Z", {"min": 8}, 8, by_level),
        ("Z", {"min": 7, "max": 7}, 7, by_level),
        ("N", {"max": 3.7}, 3, by_count),
        ("N", {"min": 7.2, "max": 50}, 8, by_count),
        ("T", {"max": 1e-4}, 1e-4, by_age),
        ("T", {"min": 4, "max": 9}, 4, by_age),
    ],
)
def test_a_bound_holds_the_policy_back(limit, bounds, value, rate):
    answer = optimize(model(), limit, bounds={limit: bounds})
    assert answer.outcome == "at_bound"
    assert getattr(answer.policy, limit) == pytest.approx(value)
    assert_rate(answer, rate(value))


def test_slack_constraints_change_nothing():
    answer = optimize(model(), "Z", bounds={"Z": {"min": 1, "max": 9}}, max_failure_probability=0.5)
    assert answer.outcome == "optimal"
    assert_rate(answer, least(by_level, 1, 9).fun)


def test_a_maximum_rules_out_never():
    unit = model(costs={"preventive": 100, "failure": 101})
    answer = optimize(unit, "N", bounds={"N": {"max": 12}})
    assert (answer.policy.N, answer.outcome) == (12, "at_bound")


@pytest.mark.parametrize("risk", [1e-2, 1e-3, 1e-4])
def test_a_cap_on_risk_lowers_the_level(risk):
    answer = optimize(model(), "Z", max_failure_probability=risk)
    assert answer.outcome == "at_bound"
    assert answer.cycle.probabilities.failure <= risk
    assert_rate(answer, by_level(10 + math.log(risk)))


def test_bounded_damage_allows_no_risk_at_all():
    unit = model(damage=law("uniform", low=0, high=1))
    answer = optimize(unit, "Z", max_failure_probability=0)
    # Far from 0, the mean number of uniform terms needed to reach x is 2x + 2/3.
    assert_rate(answer, 200 / (18 + 2 / 3))
    assert answer.outcome == "at_bound"


def test_a_cap_on_risk_lowers_the_count():
    answer = optimize(model(), "N", max_failure_probability=0.005)
    assert (answer.policy.N, answer.outcome) == (3, "at_bound")
    assert_rate(answer, by_count(3))


@pytest.mark.parametrize("risk", [1e-3, 1e-7])
def test_a_cap_on_risk_lowers_the_age(risk):
    age = search.brentq(lambda t: stats.skellam.sf(0, 2 * t, 10) - risk, 1e-6, 5, xtol=1e-14)
    assert_rate(optimize(model(), "T", max_failure_probability=risk), by_age(age))


def test_a_joint_optimum_under_a_cap_on_risk():
    unit = model(strength=STRENGTHS["linear"])
    answer = optimize(unit, "TZ", max_failure_probability=0.003)

    def policy(x):
        return {"T": x[0], "Z": x[1] * float(exact.strength_at(unit["strength"], x[0]))}

    def slack(x):
        return math.log(0.003 / exact.cycle(unit, STEADY, policy(x), most=35)[1][3])

    found = search.minimize(
        lambda x: math.log(exact.rate(unit, STEADY, policy(x), most=35)),
        [3, 0.5],
        method="SLSQP",
        bounds=[(0.5, 8), (0.1, 1)],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-9},
    )
    assert answer.cycle.probabilities.failure <= 0.003
    assert_rate(answer, math.exp(found.fun))


@pytest.mark.parametrize(
    ("limits", "options", "field"),
    [
        ("N", {"max_failure_probability": 1e-6}, "max_failure_probability"),
        ("Z", {"max_failure_probability": 1e-6}, "max_failure_probability"),
        ("T", {"max_failure_probability": 0}, "max_failure_probability"),
        (
            "T",
            {"max_failure_probability": 0.01, "bounds": {"T": {"min": 5}}},
            "max_failure_probability",
        ),
        ("N", {"bounds": {"N": {"min": 2.2, "max": 2.8}}}, "bounds"),
    ],
)
def test_impossible_constraints_are_named(limits, options, field):
    with pytest.raises(InfeasibleError) as refusal:
        optimize(model(), limits, **options)
    assert refusal.value.path[0] == field


@pytest.mark.parametrize(("limit", "rate"), [("Z", by_level), ("T", by_age)])
def test_near_optimal_ends_cost_one_percent_more(limit, rate):
    answer = optimize(model(), limit)
    near = answer.near_optimal[limit]
    assert near.min < getattr(answer.policy, limit) < near.max
    for end in (near.min, near.max):
        assert rate(end) / answer.cost_rate == pytest.approx(1.01, abs=5e-4)


def test_near_optimal_counts():
    rates = {count: by_count(count) for count in range(1, 30)}
    near = [count for count, rate in rates.items() if rate <= 1.01 * min(rates.values())]
    found = optimize(model(), "N").near_optimal["N"]
    assert (found.min, found.max) == (min(near), max(near))


def test_a_limit_that_does_not_pay_is_near_optimal_up_to_never():
    answer = optimize(model())
    near = answer.near_optimal["T"]
    assert near.max is None
    rate = exact.rate(model(), STEADY, {"T": near.min, "Z": answer.policy.Z})
    assert rate / answer.cost_rate == pytest.approx(1.01, abs=5e-4)


@pytest.mark.parametrize(("limit", "rate"), [("Z", by_level), ("N", by_count), ("T", by_age)])
def test_the_curve_is_right_and_spans_the_optimum(limit, rate):
    answer = optimize(model(), limit, curve=12)
    points = answer.curve[limit]
    assert len(points) == 12
    assert points[0].value < getattr(answer.policy, limit) < points[-1].value
    for point in points:
        assert point.cost_rate == pytest.approx(rate(point.value), rel=1e-4)


def test_the_saving_is_against_running_to_failure():
    answer = evaluate(model(), N=5)
    assert answer.run_to_failure.mean_life == pytest.approx(5.5)
    assert answer.saving == pytest.approx(1 - by_count(5) / (2000 / 11))
    assert (answer.outcome, answer.curve) == ("evaluated", None)


def test_under_a_cap_a_count_is_found_that_pays_only_once_the_level_is_raised():
    unit = model() | {
        "shocks": law("renewal", interval=law("weibull", shape=1.256, scale=2.942, location=1.471)),
        "damage": law("gamma", shape=4.154, scale=1.988),
        "strength": law("exponential", initial=24.775, decay=0.05064),
        "costs": {"preventive": 1, "failure": 1.83},
    }
    cap = {"max_failure_probability": 0.06}
    by_fixed_count = [optimize(unit, "Z", fixed={"N": n}, **cap).cost_rate for n in (1, 2, 3, 4)]
    assert optimize(unit, "NZ", **cap).cost_rate == pytest.approx(min(by_fixed_count), rel=1e-5)
