import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from solvers.errors import UnsupportedError
from tests.published.nanda import constant, law, poisson, shared
from tests.solvers.models.shock_cost.asking import (
    at_shock,
    best,
    lifetime,
    mixed,
    model,
    priced,
    renewal,
    varying,
)

RISING = {"preventive": 50, "running_increase": 1}


def assert_rate(answer, right):
    """The rate is right to 1e-6, and within the error that it claims."""
    assert abs(answer.cost_rate - right) <= answer.cost_rate_error <= 1e-6 * right


@pytest.mark.parametrize("rate", [1e-6, 1, 1e9])
def test_poisson_shocks_have_a_square_root_optimum(rate):
    answer = best(model(poisson(rate), RISING))
    assert pytest.approx(math.sqrt(100 / rate), rel=1e-6) == answer.policy.T
    assert_rate(answer, math.sqrt(100 * rate))
    assert answer.run_to_failure.cost_rate is None


@pytest.mark.parametrize("preventive", [50, 5e4, 5e7])
def test_erlang_intervals_follow_their_renewal_function(preventive):
    # M(t) = t − 1/4 + e^(−4t)/4, so the rate is (preventive + 1/16)/T + T/2 − 1/4.
    costs = RISING | {"preventive": preventive}
    answer = best(model(renewal("gamma", shape=2, rate=2), costs))
    age = math.sqrt(2 * preventive + 1 / 8)
    assert pytest.approx(age, rel=1e-5) == answer.policy.T
    assert_rate(answer, age - 1 / 4)


@pytest.mark.parametrize(
    ("shocks", "costs", "right"),
    [
        (poisson(2), {"repair": 3, "running": 1}, 7),
        (poisson(2), {"repair": [9, 5, 3], "running": [4, 1]}, 7),
        (renewal("weibull", shape=0.5, scale=1), {"repair": 3}, 1.5),
        (varying("power_law", shape=0.5, scale=1), {"repair": 1, "repair_increase": 2}, 1),
        (varying("power_law", shape=0.9, scale=1), {"repair": 1, "running": 2}, 2),
        (varying("exponential", amplitude=3, growth=-1), {"running_increase": 2}, 6),
    ],
)
def test_costs_that_level_off_mean_never_replacing(shocks, costs, right):
    answer = best(model(shocks, costs | {"preventive": 50}))
    assert answer.outcome == "run_to_failure"
    assert_rate(answer, right)
    assert answer.cycle.mean_length is None


def test_discounting_bounds_the_cost_of_keeping_a_unit_for_ever():
    unit = model(poisson(2), RISING | {"repair": 3}, discount_rate=0.1)
    assert_rate(priced(unit, None), 2 / 0.1 + 6)
    length = (1 - math.exp(-0.5)) / 0.1
    cost = 50 * math.exp(-0.5) + 6 * length + 2 * (length - 5 * math.exp(-0.5)) / 0.1
    answer = priced(unit, 5)
    assert_rate(answer, cost / length)
    assert (answer.cycle.mean_length, answer.cycle.mean_cost) == pytest.approx((5, 50 + 30 + 25))


def test_shocks_that_outgrow_the_discount_rate_cost_without_bound():
    shocks = varying("exponential", amplitude=1, growth=0.2)
    assert best(model(shocks, RISING, discount_rate=0.1)).run_to_failure.cost_rate is None
    assert_rate(priced(model(shocks, RISING, discount_rate=0.3), None), 1 / (0.3 - 0.2))


@pytest.mark.parametrize("timing", ["at_age", "next_shock"])
@pytest.mark.parametrize(
    ("shocks", "mean", "count"),
    [
        (poisson(2), 0.5, 1),
        (poisson(2), 0.5, 5000),
        (renewal("lognormal", mu=0, sigma=0.5), math.exp(0.125), 300),
        (renewal("loglogistic", shape=2, scale=1), math.pi / 2, 4),
        (mixed(law("gamma", shape=3, rate=1)), 0.5, 4),
    ],
)
def test_running_to_the_fatal_shock_pays_for_each_interval(shocks, mean, count, timing):
    repairs = sum(2 + 0.5 * shock for shock in range(1, count))
    running = sum(1 + 0.3 * shock for shock in range(count)) * mean
    answer = priced(model(shocks, failure=at_shock(count)), None, timing)
    assert_rate(answer, (300 + repairs + running) / (count * mean))


@pytest.mark.parametrize("shape", [2.5, 6, 400])
def test_each_frailty_waits_its_own_time_for_the_next_shock(shape):
    """Given the frailty Y, the wait after T has the mean 1/Y, with Y·T shocks before it."""
    costs = {"preventive": 50, "repair": 2, "running_increase": 0.3}
    unit = model(mixed(law("gamma", shape=shape, rate=shape)), costs)
    cost, length = 50 + 2 * 7 + 0.3 * (7**2 / 2 + 7), 7 + shape / (shape - 1)
    assert priced(unit, 7, "next_shock").cost_rate == pytest.approx(cost / length, rel=1e-9)


def test_a_polya_unit_with_an_unbounded_mean_life_costs_its_mean_running_rate():
    unit = model(mixed(law("exponential", rate=1)), failure=at_shock(5))
    assert_rate(priced(unit, None), 1 + 0.3 * 2)


def test_thousands_of_shocks_before_a_damage_failure():
    failure = law("damage", damage=law("exponential", mean=1), threshold=5000)
    shocks = np.arange(1, 7000)
    survived = stats.poisson.sf(shocks - 1, 5000)
    reached = stats.poisson.sf(np.arange(7000), 4900)
    length = reached @ np.append(1, survived)
    failed = 1 - stats.poisson.pmf(shocks, 4900) @ survived
    cost = 50 + 250 * failed + 1e-5 * (shocks * survived) @ reached[:-1]
    costs = {"preventive": 50, "failure": 300, "repair_increase": 1e-5}
    assert_rate(priced(model(poisson(1), costs, failure), 4900), cost / length)


@pytest.mark.parametrize(
    ("damage", "survives"),
    [(law("gamma", shape=2, scale=0.5), 1.05**-2), (constant(1), math.exp(-0.1))],
)
def test_an_exponential_threshold_is_a_constant_hazard(damage, survives):
    failure = law("damage", damage=damage, threshold=law("exponential", mean=10))
    answer = best(model(poisson(2), {"preventive": 50, "failure": 300, "repair": 2}, failure))
    assert answer.outcome == "run_to_failure"
    assert_rate(answer, 2 * (300 * (1 - survives) + 2 * survives))


def test_damage_with_a_common_part():
    def survives(j):
        return integrate.quad(lambda c: math.exp(-c) * stats.gamma.cdf(6 - j * c, j), 0, 6 / j)[0]

    failure = law("damage", damage=shared(1, 1), threshold=6)
    shocks = 1 + sum(map(survives, range(1, 30)))
    assert_rate(priced(model(poisson(2), {"preventive": 50}, failure), None), 100 / shocks)


def test_shocks_without_end_by_a_finite_age():
    # The mean count is −log(1 − t), so the rate is (1 − log(1 − T))/T.
    shocks = varying("hazard", distribution=law("uniform", low=0, high=1))
    answer = best(model(shocks, {"preventive": 1, "repair": 1}))
    assert_rate(answer, -special.lambertw(-math.exp(-2), -1).real)
    assert answer.run_to_failure.cost_rate is None


def test_regular_shocks_are_forestalled():
    unit = model(renewal("constant", value=2), {"preventive": 50, "repair_increase": 1})
    answer = best(unit)
    assert 20 * (1 - 1e-6) < answer.policy.T < 20
    assert_rate(answer, (50 + 45) / 20)
    assert_rate(priced(unit, 19, "next_shock"), (50 + 45) / 20)
    assert_rate(priced(unit, 20, "next_shock"), (50 + 55) / 22)


def test_running_costs_follow_their_tables():
    ramp = {"ages": [0, 4], "values": [0, 4]}
    unit = model(poisson(2), {"preventive": 50, "running": ramp, "running_increase": ramp})
    assert_rate(priced(unit, 5), (50 + 8 + 4 + 2 * 64 / 3 + 4 * 9) / 5)


@pytest.mark.parametrize("discount_rate", [0, 0.1])
@pytest.mark.parametrize("age", [0, 3])
@pytest.mark.parametrize("failure", [None, at_shock(4), lifetime("uniform", low=2, high=9)])
def test_the_two_next_shock_methods_agree_on_poisson_shocks(failure, age, discount_rate):
    ways = (poisson(2), renewal("exponential", rate=2))
    first, second = (
        priced(model(shocks, failure=failure, discount_rate=discount_rate), age, "next_shock")
        for shocks in ways
    )
    assert_rate(first, second.cost_rate)
    assert first.cycle.probabilities.failure == pytest.approx(second.cycle.probabilities.failure)


@pytest.mark.parametrize(
    "shocks", [mixed(law("exponential", rate=1)), varying("exponential", amplitude=1, growth=-1)]
)
def test_an_unbounded_wait_for_the_next_shock_is_refused_by_name(shocks):
    with pytest.raises(UnsupportedError, match="next_shock"):
        best(model(shocks), "next_shock")
