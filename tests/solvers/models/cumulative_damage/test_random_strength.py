"""A strength with a random factor, against closed forms, quadrature and the simulator."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import minimize_scalar

import solvers
from tests.solvers.engines.monte_carlo.questions import assert_covers, price
from tests.solvers.models.cumulative_damage.asking import (
    SEPARATE_COSTS,
    STRENGTHS,
    assert_rate,
    constant,
    evaluate,
    law,
    model,
    optimize,
    renewal,
)

FACTORS = {
    "lognormal": (law("lognormal", mu=0, sigma=0.25), stats.lognorm(0.25)),
    "narrow": (law("lognormal", mu=0, sigma=0.002), stats.lognorm(0.002)),
    "uniform": (law("uniform", low=0.5, high=1.3), stats.uniform(0.5, 0.8)),
    "often-weak": (law("weibull", shape=0.9, scale=1), stats.weibull_min(0.9)),
}


def scaled(curve, factor):
    return law("random_scale", curve=curve, factor=factor)


def lee_rate(factor, level, failure_cost=1000):
    """With exponential damage, 1 + x shocks pass x, and overshoot it by an exponential amount."""

    def mean(function):
        edges = np.union1d(factor.ppf([0, 1e-9, 1e-3, 0.5, 1 - 1e-3, 1 - 1e-13]), level / 10)
        return sum(
            integrate.quad(lambda f: function(10 * f) * factor.pdf(f), a, b, epsabs=1e-14)[0]
            for a, b in pairwise(edges)
        )

    risk = mean(lambda strength: math.exp(min(level - strength, 0)))
    return (100 + (failure_cost - 100) * risk) / mean(
        lambda strength: (1 + min(level, strength)) / 2
    )


@pytest.mark.parametrize("level", [2, 6.5, 11])
@pytest.mark.parametrize("name", FACTORS)
def test_a_damage_limit_costs_what_the_closed_form_says(name, level):
    factor, exact = FACTORS[name]
    answer = evaluate(model(strength=scaled(constant(10), factor)), Z=level)
    assert answer.method == "analytic"
    assert_rate(answer, lee_rate(exact, level))


@pytest.mark.parametrize("failure_cost", [1000, 1e5])
def test_the_best_damage_limit_is_that_of_the_closed_form(failure_cost):
    factor, exact = FACTORS["lognormal"]
    costs = {"preventive": 100, "failure": failure_cost}
    best = minimize_scalar(lambda z: lee_rate(exact, z, failure_cost), bounds=(0.01, 10))
    assert_rate(optimize(model(strength=scaled(constant(10), factor), costs=costs), "Z"), best.fun)


def test_a_rare_and_dear_failure_under_a_count():
    factor, exact = FACTORS["lognormal"]
    damage, costs = law("gamma", shape=2, scale=0.2), {"preventive": 100, "failure": 1e8}
    unit = model(strength=scaled(constant(10), factor), damage=damage, costs=costs)
    failed = [
        integrate.quad(
            lambda f, j=j: stats.gamma.sf(10 * f, 2 * j, scale=0.2) * exact.pdf(f),
            *(0.05, 3),
            epsabs=1e-18,
        )[0]
        for j in (1, 2, 3)
    ]
    rate = (100 + (1e8 - 100) * failed[2]) / ((3 - failed[0] - failed[1]) / 2)
    assert_rate(evaluate(unit, N=3), rate)


def times(curve, factor):
    fields = {"value", "initial", "decline", "values"} & curve.keys()
    return curve | {name: (factor * np.array(curve[name])).tolist() for name in fields}


def mixed_rate(unit, curve, factors, weights, policy):
    """Given its factor, a unit has a fixed curve. Cycles are averaged, and not their rates."""
    cycles = [evaluate(unit | {"strength": times(curve, f)}, **policy).cycle for f in factors]
    cost, length = weights @ np.array([(each.mean_cost, each.mean_length) for each in cycles])
    return cost / length


@pytest.mark.parametrize("policy", [{}, {"Z": 6}, {"T": 3.5, "N": 7, "Z": 5.5}])
@pytest.mark.parametrize("name", STRENGTHS)
def test_a_discrete_factor_mixes_the_cycles_of_its_curves(name, policy):
    unit = model(damage=law("weibull", shape=1.5, scale=1), costs=SEPARATE_COSTS)
    factors = [0.45, 0.9, 1.4]
    strength = scaled(STRENGTHS[name], law("empirical", values=factors))
    rate = mixed_rate(unit, STRENGTHS[name], factors, np.ones(3), policy)
    assert_rate(evaluate(unit | {"strength": strength}, **policy), rate)


def test_a_continuous_factor_and_a_falling_curve_match_quadrature_over_the_factor():
    unit, curve = model(costs=SEPARATE_COSTS), STRENGTHS["linear"]
    policy = {"T": 4, "N": 9, "Z": 7}
    # The cycle has a corner at the factors for which strength meets Z at age 0, and at T.
    edges = np.array([0.4, 7 / 14, 7 / 8, 1.2])
    nodes, weights = np.polynomial.legendre.leggauss(7)
    factors = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    rate = mixed_rate(unit, curve, factors, np.outer(np.diff(edges), weights).ravel(), policy)
    strength = scaled(curve, law("uniform", low=0.4, high=1.2))
    assert_rate(evaluate(unit | {"strength": strength}, **policy), rate)


def test_damage_that_lands_on_the_strength_is_a_failure():
    strength = scaled(constant(1), law("empirical", values=[0.3, 0.7]))
    assert_rate(evaluate(model(damage=constant(0.1), strength=strength)), 1000 / (5 / 2))


def test_a_long_life_has_the_mean_that_its_mean_strength_gives():
    factor, exact = FACTORS["lognormal"]
    answer = evaluate(model(strength=scaled(constant(2000), factor)))
    assert_rate(answer, 1000 / ((1 + 2000 * exact.mean()) / 2))


SAMPLED = {
    "discounted": {"discount_rate": 0.1, "downtime": {"preventive": 0.1, "failure": 1}},
    "renewal": {"shocks": renewal(law("lognormal", mu=-1, sigma=0.6))},
    "set-damage": {"damage": law("empirical", values=[0.5, 2])},
    "common-factor": {
        "damage": law(
            "common_factor",
            common=law("gamma", shape=3, scale=0.2),
            individual=law("exponential", mean=0.5),
        )
    },
}


@pytest.mark.parametrize("name", SAMPLED)
def test_the_best_policy_costs_what_the_simulator_finds(name):
    strength = scaled(STRENGTHS["table"], FACTORS["lognormal"][0])
    unit = model(strength=strength, **SAMPLED[name])
    best = optimize(unit)
    assert best.method == "analytic"
    assert_covers(price(unit, best.policy.model_dump()), best.cost_rate)


def test_policies_are_compared_analytically():
    unit = model(strength=scaled(constant(10), FACTORS["lognormal"][0]))
    answer = solvers.compare(solvers.CompareRequest.model_validate({"model": unit}))
    assert {each.method for each in answer.policies} == {"analytic"}


def test_a_factor_with_a_heavy_tail_is_left_to_simulation():
    strength = scaled(constant(10), law("lognormal", mu=0, sigma=2))
    assert evaluate(model(strength=strength), T=1).method == "simulation"
