"""Strengths that are random or recover, boundaries and downtime, against other methods."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, special, stats

from solvers.errors import UnsupportedError
from tests.published.nanda import constant, law, poisson
from tests.solvers.engines.monte_carlo.questions import LEE, WEAKENING, assert_covers, price

CLOCKWORK = LEE | {"shocks": law("renewal", interval=constant(1)), "damage": constant(1)}


def brownian(curve, volatility):
    return law("brownian", curve=curve, volatility=volatility)


@pytest.mark.parametrize("shock_rate", [0.001, 5])
def test_brownian_strength_has_an_inverse_gaussian_life_however_far_apart_the_shocks(shock_rate):
    strength = brownian(law("linear", initial=10, decline=1), 2)
    model = LEE | {"shocks": poisson(shock_rate), "damage": constant(0), "strength": strength}
    life = stats.invgauss(10 / 25, scale=25)
    rate = (100 + 900 * life.cdf(8)) / integrate.quad(life.sf, 0, 8)[0]
    assert_covers(price(model, {"T": 8}, "auto"), rate)


def test_brownian_strength_races_a_fatal_shock():
    model = LEE | {"damage": constant(1e3), "strength": brownian(constant(1), 3)}
    life = -math.expm1(-math.sqrt(2 * 2) / 3) / 2
    assert_covers(price(model), 1000 / life)


def test_brownian_strength_meets_damage_where_walds_identity_says():
    # The gap falls at the mean rate of damage, and ends at most one small shock below 0.
    model = LEE | {"shocks": poisson(50), "damage": constant(0.002)}
    answer = price(model | {"strength": brownian(constant(0.2), 0.04)}, precision=0.004)
    assert 1000 / 2.02 - 2 * answer.cost_rate_error < answer.cost_rate
    assert answer.cost_rate < 1000 / 2 + 2 * answer.cost_rate_error < 505


@pytest.mark.parametrize("policy", [{}, {"T": 3, "N": 7, "Z": 5}])
def test_calm_brownian_strength_is_its_curve(policy):
    curve = law("exponential", initial=20, decay=0.3)
    exact = price(LEE | {"strength": curve}, policy, "analytic")
    assert_covers(price(LEE | {"strength": brownian(curve, 1e-6)}, policy), exact.cost_rate)


def test_random_scale_mixes_the_cycles_of_its_curves():
    def scaled(factor):
        strength = law("linear", initial=14 * factor, decline=factor)
        return price(LEE | {"strength": strength}, {"T": 4, "Z": 7}, "analytic").cycle

    cycles = [scaled(0.5), scaled(2.0)]
    rate = sum(c.mean_cost for c in cycles) / sum(c.mean_length for c in cycles)
    factor = law("empirical", values=[0.5, 2])
    strength = law("random_scale", curve=WEAKENING["strength"], factor=factor)
    assert_covers(price(LEE | {"strength": strength}, {"T": 4, "Z": 7}), rate)


def test_a_dip_in_strength_between_shocks_is_fatal():
    strength = law("table", ages=[3.2, 3.4, 3.6], values=[10, 2, 10])
    answer = price(CLOCKWORK | {"strength": strength}, method="auto")
    assert answer.cycle.mean_length == pytest.approx(3.375)


def test_strength_that_recovers_matches_a_chain_on_the_count():
    ages, values = [0, 2, 4], [6.5, 3.5, 12.5]
    step, alive, length = 1e-3, np.eye(14)[0], 0.0
    jumps = stats.poisson.pmf(range(4), 2 * step)
    for age in np.arange(0.5, 5000) * step:
        length += alive.sum() * step
        alive = np.convolve(alive, jumps)
        alive = alive[:14] * (np.arange(14) < np.interp(age, ages, values))
    model = LEE | {"damage": constant(1), "strength": law("table", ages=ages, values=values)}
    assert_covers(price(model, {"T": 5}, "auto"), (1000 - 900 * alive.sum()) / length)


@pytest.mark.parametrize("discount", [0, 0.2])
def test_a_falling_boundary_agrees_with_analysis(discount):
    model = WEAKENING | {"discount_rate": discount}
    policy = {"boundary": {"ages": [1, 9], "levels": [9, 2]}}
    exact, answer = price(model, policy, "auto"), price(model, policy)
    assert exact.method == "analytic"
    assert_covers(answer, exact.cost_rate)
    assert answer.policy == exact.policy
    assert answer.policy.boundary.levels == (9, 2)
    ends = answer.cycle.probabilities
    assert ends.boundary == pytest.approx(exact.cycle.probabilities.boundary, abs=0.003)
    assert answer.run_to_failure.cost_rate == pytest.approx(exact.run_to_failure.cost_rate, 0.01)


@pytest.mark.parametrize(
    ("policy", "same"),
    [
        ({"boundary": {"ages": [2], "levels": [5], "on": "shocks"}}, {"N": 5}),
        ({"boundary": {"ages": [2], "levels": [6]}, "T": 3, "N": 7}, {"Z": 6, "T": 3, "N": 7}),
        ({"boundary": {"ages": [3, 3.00001], "levels": [99, 0]}, "Z": 6}, {"T": 3, "Z": 6}),
    ],
)
def test_a_boundary_can_stand_for_a_plain_limit(policy, same):
    assert_covers(price(WEAKENING, policy, "auto"), price(WEAKENING, same, "analytic").cost_rate)


@pytest.mark.parametrize(
    ("levels", "others", "ending", "age"),
    [
        ([6, 0], {}, "boundary", 3),
        ([2.5, 8.5], {}, "boundary", 9),
        ([7, 0], {}, "boundary", 24 / 7),
        ([4, 4], {"N": 4}, "N", 4),
        ([4, 4], {"Z": 4, "N": 4}, "Z", 4),
        ([4, 4], {"T": 4}, "boundary", 4),
        ([10, 10], {}, "failure", 10),
    ],
)
def test_which_ending_comes_first(levels, others, ending, age):
    cycle = price(CLOCKWORK, {"boundary": {"ages": [0, 6], "levels": levels}} | others).cycle
    assert getattr(cycle.probabilities, ending) == 1
    assert cycle.mean_length == pytest.approx(age)


@pytest.mark.parametrize("discount", [0, 0.3])
def test_downtime(discount):
    downtime = {"preventive": 0.2, "failure": law("exponential", mean=2), "cost_per_time": 400}
    model = LEE | {"downtime": downtime, "discount_rate": discount}
    answer = price(model, {"N": 7})
    assert_covers(answer, price(model, {"N": 7}, "analytic").cost_rate)
    holds = special.gammainc(np.arange(1, 8), 10)
    working = (1 + holds[:-1].sum()) / 2
    stopped = 0.2 * holds[-1] + 2 * (1 - holds[-1])
    assert answer.availability == pytest.approx(working / (working + stopped), rel=0.003)
    assert answer.run_to_failure.mean_life == pytest.approx(5.5, rel=0.01)


def test_the_analytic_method_refuses_what_it_cannot_do():
    with pytest.raises(UnsupportedError):
        price(LEE | {"strength": brownian(constant(10), 1)}, method="analytic")
    with pytest.raises(UnsupportedError):
        price(LEE, {"boundary": {"ages": [0, 1], "levels": [1, 2]}}, "analytic")


@pytest.mark.parametrize(
    ("ages", "levels", "complaint"),
    [([0, 1], [1], "one level"), ([1, 1], [2, 1], "increase"), ([0], [0], "above 0")],
)
def test_a_bad_boundary_is_refused(ages, levels, complaint):
    with pytest.raises(ValidationError, match=complaint):
        price(LEE, {"boundary": {"ages": ages, "levels": levels}})
