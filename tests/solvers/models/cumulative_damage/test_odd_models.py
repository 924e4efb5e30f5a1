"""Models that are valid but strange get a right answer, and a warning where one helps."""

import math

import pytest

from solvers.errors import UnsupportedError
from tests.solvers.models.cumulative_damage.asking import (
    assert_rate,
    constant,
    evaluate,
    law,
    mixture,
    model,
    optimize,
    renewal,
    warning_codes,
)

SHRINKING = law("progression", first=constant(1), parameter="value", ratio=0.5)
FADING = law("nonhomogeneous_poisson", intensity=law("exponential", amplitude=2, growth=-1))
SOMETIMES_SPARED = law(
    "mixed_poisson", intensity=law("constant", rate=1), frailty=law("empirical", values=[0, 2])
)


@pytest.mark.parametrize("failure", [0, 50, 100])
def test_prevention_that_is_no_cheaper_never_pays(failure):
    answer = optimize(model(costs={"preventive": 100, "failure": failure}))
    assert answer.outcome == "run_to_failure"
    assert answer.cost_rate == pytest.approx(2 * failure / 11)
    assert "preventive_not_cheaper" in warning_codes(answer)


def test_one_dear_limit_does_not_mean_that_prevention_cannot_pay():
    answer = optimize(model(costs={"preventive": 100, "at_age": 2000, "failure": 1000}))
    assert answer.saving > 0.8
    assert "preventive_not_cheaper" not in warning_codes(answer)


@pytest.mark.parametrize(
    "change",
    [
        {"damage": constant(0)},
        {"damage": SHRINKING},
        {"damage": law("sequence", items=[law("exponential", mean=5), constant(0)])},
        {"shocks": FADING},
        {"shocks": SOMETIMES_SPARED},
        {"shocks": renewal(law("loglogistic", shape=0.8, scale=1))},
    ],
)
def test_an_unbounded_life_costs_nothing_in_the_long_run(change):
    answer = optimize(model(**change))
    assert (answer.outcome, answer.cost_rate) == ("run_to_failure", 0)
    assert answer.run_to_failure.mean_life is None
    assert "unbounded_life" in warning_codes(answer)


@pytest.mark.parametrize("damage", [constant(0), SHRINKING])
def test_limits_still_apply_to_a_unit_that_cannot_fail(damage):
    unit = model(damage=damage)
    assert_rate(evaluate(unit, T=400), 0.25)
    assert_rate(evaluate(unit, N=5000), 0.04)


def test_an_undamaged_unit_fails_when_its_strength_is_gone():
    unit = model(damage=constant(0), strength=law("linear", initial=10, decline=2))
    assert_rate(evaluate(unit), 200)
    assert_rate(evaluate(unit, T=5), 200)
    assert optimize(unit).cost_rate == pytest.approx(20, rel=1e-4)


def test_exponential_strength_waits_for_the_first_damage():
    strength = law("exponential", initial=1, decay=5)
    unit = model(shocks=law("poisson", rate=0.001), damage=constant(2), strength=strength)
    assert_rate(evaluate(unit), 1)


def test_the_first_shock_is_always_fatal():
    answer = optimize(model(damage=law("uniform", low=20, high=30)))
    assert answer.outcome == "run_to_failure"
    assert_rate(answer, 2000)


def test_harmless_shocks_only_thin_the_process():
    damage = mixture((0.99, constant(0)), (0.01, law("exponential", mean=1)))
    answer = evaluate(model(damage=damage), Z=6)
    assert_rate(answer, 0.02 * (100 + 900 * math.exp(-4)) / 7)


@pytest.mark.parametrize("policy", [{"T": 1e12}, {"N": 10**12}, {"Z": 1e12}])
def test_a_limit_out_of_reach_changes_nothing(policy):
    assert_rate(evaluate(model(), **policy), 2000 / 11)


def test_tiny_limits():
    assert_rate(evaluate(model(), T=1e-9), 1e11)
    assert_rate(evaluate(model(), Z=1e-9), 2 * (100 + 900 * math.exp(-10)))


@pytest.mark.parametrize("discount_rate", [1e-9, 1e-3, 3])
def test_slight_and_steep_discounting(discount_rate):
    # Failure comes at shock 1 + Poisson(10), and each interval discounts by the same factor.
    lost = discount_rate / (2 + discount_rate)
    exponent = math.log1p(-lost) - 10 * lost
    right = discount_rate * 1000 * math.exp(exponent) / -math.expm1(exponent)
    assert_rate(evaluate(model(discount_rate=discount_rate)), right)


def test_rising_strength_is_refused_by_name():
    unit = model(strength=law("table", ages=[0, 1, 2], values=[10, 5, 8]))
    with pytest.raises(UnsupportedError) as refusal:
        optimize(unit, method="analytic")
    assert refusal.value.path == ("model", "strength")
