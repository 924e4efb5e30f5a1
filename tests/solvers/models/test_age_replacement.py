"""Age replacement and the one-limit search, against closed forms and scipy's quadrature."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, special, stats
from scipy.optimize import brentq

from solvers.errors import InfeasibleError, InputError
from tests.published.nanda import law
from tests.published.runner import solve


def model(lifetime, preventive=1, failure=5, discount=0):
    costs = {"preventive": preventive, "failure": failure}
    return {
        "kind": "age_replacement",
        "lifetime": lifetime,
        "costs": costs,
        "discount_rate": discount,
    }


def weibull(shape, scale=1.0, **more):
    return law("weibull", shape=shape, scale=scale, **more)


def mixture(*parts):
    return law("mixture", components=[{"weight": w, "distribution": d} for w, d in parts])


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def rate_by_quadrature(parts, age, failure, discount):
    def area(function):
        return sum(
            weight
            * integrate.quad(
                lambda t, part=part: math.exp(-discount * t) * getattr(part, function)(t),
                0,
                age,
                points=[x for x in part.support() if 0 < x < age],
                epsabs=0,
                epsrel=1e-11,
            )[0]
            for weight, part in parts
        )

    left = sum(weight * part.sf(age) for weight, part in parts) * math.exp(-discount * age)
    return (left + failure * area("pdf")) / area("sf")


LIVES = {
    "located": (weibull(1.5, 2, location=1), [(1, stats.weibull_min(1.5, 1, 2))]),
    "gamma": (law("gamma", shape=3, scale=1), [(1, stats.gamma(3))]),
    "normal": (law("normal", mu=3, sigma=1), [(1, stats.truncnorm(-3, np.inf, 3))]),
    "gompertz": (law("gompertz", shape=0.1, rate=1), [(1, stats.gompertz(0.1))]),
    "loglogistic": (law("loglogistic", shape=3, scale=2), [(1, stats.fisk(3, scale=2))]),
    "wald": (law("inverse_gaussian", mean=2, shape=8), [(1, stats.invgauss(0.25, scale=8))]),
    "uniform": (law("uniform", low=0.1, high=4), [(1, stats.uniform(0.1, 3.9))]),
    **{
        f"two-minima-{weak}": (
            mixture((weak, weibull(8, 1)), (1 - weak, weibull(8, 4))),
            [(weak, stats.weibull_min(8)), (1 - weak, stats.weibull_min(8, scale=4))],
        )
        for weak in (0.05, 0.6)
    },
}


@pytest.mark.parametrize("discount", [0, 0.3])
@pytest.mark.parametrize("name", LIVES)
def test_the_rate_is_right_and_no_age_is_cheaper(name, discount):
    lifetime, parts = LIVES[name]
    answer = solve({"model": model(lifetime, failure=20, discount=discount), "curve": 400})
    right = rate_by_quadrature(parts, answer.policy.T, 20, discount)
    assert answer.cost_rate == close(right, 1e-9)
    assert abs(answer.cost_rate - right) <= answer.cost_rate_error + 1e-11 * right
    assert min(point.cost_rate for point in answer.curve["T"]) >= right * (1 - 1e-9)
    ages = np.linspace(0, 12, 24001)
    weights = np.exp(-discount * ages)
    left = sum(weight * part.sf(ages) for weight, part in parts)
    failures = np.cumsum(-np.diff(left) * np.sqrt(weights[1:] * weights[:-1]))
    lengths = integrate.cumulative_trapezoid(left * weights, ages)
    assert right == close((((left * weights)[1:] + 20 * failures) / lengths).min(), 1e-5)
    for end in (answer.near_optimal["T"].min, answer.near_optimal["T"].max):
        assert rate_by_quadrature(parts, end, 20, discount) == close(1.01 * right, 1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1, 1e5, 1e12])
@pytest.mark.parametrize(("shape", "failure"), [(2.5, 5), (1.1, 5), (2, 1.15), (50, 2), (2, 1e20)])
def test_weibull_age_solves_the_first_order_condition(shape, failure, scale):
    def condition(log_age):
        age = math.exp(log_age)
        length = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, age**shape)
        return shape * age ** (shape - 1) * length + math.expm1(-(age**shape)) - 1 / (failure - 1)

    answer = solve({"model": model(weibull(shape, scale), failure=failure)})
    assert close(scale * math.exp(brentq(condition, -30, 3, xtol=1e-14)), 1e-8) == answer.policy.T
    assert (answer.outcome, answer.warnings) == ("optimal", ())


@pytest.mark.parametrize("discount", [0, 1e-9, 0.2, 1e4])
def test_a_constant_hazard_runs_to_failure(discount):
    answer = solve({"model": model(law("exponential", rate=2), discount=discount)})
    assert (answer.policy.T, answer.outcome, answer.saving) == (None, "run_to_failure", 0)
    assert answer.cost_rate == close(10, 1e-11)
    assert answer.cycle.mean_length == close(0.5, 1e-12)


def test_a_local_minimum_dearer_than_never_is_passed_over():
    early, dip, late = (
        rate_by_quadrature([(1, stats.lognorm(1))], t, 13, 0) for t in (0.1, 0.3, 1)
    )
    assert 13 / math.exp(0.5) < dip < min(early, late)
    answer = solve({"model": model(law("lognormal", mu=0, sigma=1), failure=13)})
    assert answer.policy.T is None
    assert answer.cost_rate == close(13 / math.exp(0.5), 1e-12)


def test_an_infinite_mean_life_costs_nothing_in_the_long_run():
    answer = solve({"model": model(law("loglogistic", shape=0.9, scale=1)), "curve": 5})
    assert (answer.policy.T, answer.cost_rate, answer.cycle.mean_length) == (None, 0, None)
    assert [notice.code for notice in answer.warnings] == ["unbounded_life"]


def test_an_infinite_mean_life_has_a_discounted_cost():
    answer = solve({"model": model(law("loglogistic", shape=1, scale=1), discount=1e-6)})
    length = math.exp(1e-6) * special.exp1(1e-6)
    assert answer.cost_rate == close(5 * (1 - 1e-6 * length) / length, 1e-10)


@pytest.mark.parametrize(
    ("lifetime", "discount", "age", "rate"),
    [
        (law("constant", value=10), 0, 10, 0.1),
        (law("constant", value=10), 0.1, 10, 0.1 / math.expm1(1)),
        (law("empirical", values=[0, 1, 10, 10, 11]), 0, 10, 2.6 / 6.2),
        (weibull(0.5, 1, location=3), 0, 3, 1 / 3),
    ],
)
def test_replacement_comes_just_before_a_sudden_risk(lifetime, discount, age, rate):
    answer = solve({"model": model(lifetime, discount=discount)})
    assert close(age, 1e-8) == answer.policy.T
    assert abs(answer.cost_rate - rate) <= answer.cost_rate_error < 1e-8 * rate
    again = solve({"model": model(lifetime, discount=discount), "policy": {"T": answer.policy.T}})
    assert again.cost_rate == close(answer.cost_rate, 1e-14)


WEARING = model(weibull(2.5, 1000))


@pytest.mark.parametrize(
    ("bounds", "age", "outcome"),
    [
        ({"max": 300}, 300, "at_bound"),
        ({"max": 1e-9}, 1e-9, "at_bound"),
        ({"min": 600}, 600, "at_bound"),
        ({"min": 7, "max": 7}, 7, "at_bound"),
        ({"min": 493, "max": 1e30}, 493.047, "optimal"),
        ({"min": 1e6}, None, "run_to_failure"),
    ],
)
def test_bounds(bounds, age, outcome):
    answer = solve({"model": WEARING, "bounds": {"T": bounds}})
    assert (answer.policy.T, answer.outcome) == (age and close(age, 1e-6), outcome)
    assert answer.run_to_failure.cost_rate == close(0.005 / math.gamma(1.4), 1e-12)


@pytest.mark.parametrize(("shape", "risk"), [(2.5, 0.01), (2.5, 1e-9), (0.5, 0.3), (1, 0.999)])
def test_a_cap_on_risk_gives_its_quantile(shape, risk):
    answer = solve({"model": model(weibull(shape)), "max_failure_probability": risk})
    assert close((-math.log1p(-risk)) ** (1 / shape), 1e-8) == answer.policy.T
    assert answer.cycle.probabilities.failure <= risk
    assert answer.outcome == "at_bound"


def test_no_risk_is_possible_only_before_the_least_life():
    safe = solve({"model": model(weibull(2, location=0.2)), "max_failure_probability": 0})
    assert (safe.policy.T, safe.cost_rate) == (0.2, close(5, 1e-12))
    for more in ({}, {"fixed": {"T": 1}}, {"bounds": {"T": {"min": 5}}}):
        with pytest.raises(InfeasibleError):
            solve({"model": WEARING, "max_failure_probability": 0} | more)


def test_a_fixed_age_is_priced():
    answer = solve({"model": model(law("uniform", low=0, high=2)), "fixed": {"T": 1}})
    assert (answer.policy.T, answer.cost_rate, answer.near_optimal) == (1, close(4, 1e-12), {})
    assert close(0.5, 1e-12) == answer.cycle.probabilities.T


def test_a_rate_too_large_to_hold_is_an_error():
    with pytest.raises(InputError, match="unbounded"):
        solve({"model": WEARING, "policy": {"T": 1e-320}})


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"timing": "next_shock"}, "age_replacement has no timing next_shock"),
        ({"policy": {"T": 0}}, "T must be above 0"),
        ({"optimize": ["N"]}, "no limit N"),
        ({"model": model(law("constant", value=0))}, "always 0"),
    ],
)
def test_what_is_not_defined_is_refused(more, message):
    with pytest.raises(ValidationError, match=message):
        solve({"model": WEARING} | more)
