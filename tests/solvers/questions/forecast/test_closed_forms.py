"""Forecasts whose every period is known exactly."""

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special, stats

from solvers.errors import InputError, UnsupportedError
from tests.solvers.questions.forecast.asking import COSTS, aging, ask, column, errors, law

BOTH = pytest.mark.parametrize("method", ["analytic", "simulation"])
QUICK = {"max_cycles": 20_000}
STEADY = aging(law("constant", value=100), discount_rate=0.1)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.3, 2, 400])
def test_gamma_lives_give_their_renewal_function_within_the_stated_error(shape, scale):
    answer = ask(aging(law("gamma", shape=shape, scale=scale / shape)), {}, period=0.7 * scale)
    sums = special.gammainc(shape * np.arange(1, 400)[:, None], shape * 0.7 * np.arange(7))
    right = np.diff(sums.sum(axis=0))
    assert (np.abs(column(answer, "failures") - right) <= errors(answer, "failures")).all()
    assert errors(answer, "failures").max() < 1e-4


def test_with_no_wear_failures_are_steady_and_survivors_fall_due_on_the_edges():
    model = aging(law("exponential", rate=0.5), discount_rate=0.1)
    answer = ask(model, {"T": 2}, [{"age": 1}])
    assert column(answer, "failures") == pytest.approx(0.5, rel=1e-6)
    # One due at 1, 3 or 5 has never failed; any other follows a failure at least 2 earlier.
    q, first = np.exp(-1), np.exp(-0.5)
    after_failure = 0.5 * np.array([0, 0, q, q, q + q**2, q + q**2])
    right = after_failure + np.array([0, first, 0, first * q, 0, first * q**2])
    assert column(answer, "preventive") == pytest.approx(right, abs=1e-6)


@BOTH
@pytest.mark.parametrize(
    ("limit", "age", "period", "right"),
    [
        (2, 0, 1, [0, 0, 1, 0, 1, 0]),
        (2, 7, 1, [1, 0, 1, 0, 1, 0]),
        (2, 2, 2, [1, 1, 1, 1, 1, 1]),
        (0.1, 0, 0.3, [2, 3, 3, 3, 3, 3]),
        (0.7, 0.7, 2.1, [3, 3, 3, 3, 3, 3]),
        (2, 1e-7, 1, [0, 1, 0, 1, 0, 1]),
        (0.3, 0.2, 0.1, [0, 1, 0, 0, 1, 0]),
    ],
)
def test_an_event_on_an_edge_is_in_the_period_that_starts_there(method, limit, age, period, right):
    answer = ask(STEADY, {"T": limit}, [{"age": age}], period, method=method, simulation=QUICK)
    assert column(answer, "preventive") == pytest.approx(right, abs=1e-9)
    times = max(limit - age, 0) + limit * np.arange(sum(right))
    assert answer.total.present_cost == pytest.approx(np.exp(-0.1 * times).sum())
    assert [each.code for each in answer.warnings].count("overdue_units") == (age >= limit)


@pytest.mark.parametrize("long", [2, 2**0.5])
def test_lives_of_two_values_give_binomial_renewals(long):
    answer = ask(aging(law("empirical", values=[1, long])), {"T": long}, periods=12)
    draws, longs = np.meshgrid(np.arange(1, 13), np.arange(13))
    times, chances = draws + longs * (long - 1), stats.binom.pmf(longs, draws, 0.5)
    right = np.bincount(times.astype(int).ravel(), chances.ravel())[:12]
    assert column(answer, "failures") == pytest.approx(right, abs=1e-9)
    assert answer.total.preventive == pytest.approx(0, abs=1e-9)


def test_a_fleet_of_many_ages_is_the_sum_of_its_units():
    model, ages = aging(law("weibull", shape=3, scale=4)), np.linspace(0, 3.5, 3000).tolist()
    whole = ask(model, {"T": 3}, [{"age": age} for age in ages])
    parts = [ask(model, {"T": 3}, [{"age": age} for age in ages[i::3]]) for i in range(3)]
    assert column(whole, "cost") == pytest.approx(sum(column(p, "cost") for p in parts), rel=1e-5)


def test_minimal_repairs_follow_the_hazard_and_rewards_are_taken_off():
    costs = {"preventive": 10, "repair": 1, "reward_per_time": 2}
    model = law("minimal_repair", lifetime=law("weibull", shape=2, scale=1), costs=costs)
    answer = ask(model, {"T": 3}, [{"age": 1}])
    assert column(answer, "cost") == pytest.approx(np.array([3, 5, 11, 3, 5, 11]) - 2, rel=1e-6)


def test_downtime_delays_the_next_unit_and_is_paid_as_it_passes():
    model = law(
        "cumulative_damage",
        shocks=law("renewal", interval=law("constant", value=1)),
        damage=law("constant", value=1),
        strength=law("constant", value=9),
        costs={**COSTS, "at_shock": 2},
        downtime={"preventive": 1.5, "cost_per_time": 10},
    )
    answer = ask(model, {"N": 2}, [{"age": 2.5, "shocks": 2}], simulation=QUICK)
    assert column(answer, "cost") == pytest.approx([12, 5, 0, 7, 10, 0])


def test_a_unit_that_cannot_be_working_is_an_error_at_its_place():
    with pytest.raises(ValidationError) as caught:
        ask(STEADY, {}, [{"age": 1}, {"age": 100}])
    assert caught.value.errors()[0]["ctx"]["error"].path == ("units", 1, "age")


@BOTH
def test_endless_repairs_are_an_error(method):
    model = law("minimal_repair", lifetime=law("uniform", low=0, high=2), costs={"repair": 1})
    with pytest.raises(InputError, match="without end"):
        ask(model, {}, method=method)


def test_the_analytic_method_says_what_it_cannot_do():
    model = law("shock_cost", shocks=law("poisson", rate=1), costs={"preventive": 1})
    with pytest.raises(UnsupportedError, match="next_shock"):
        ask(model, {"T": 1}, timing="next_shock", method="analytic")
