import numpy as np
import pytest
from pydantic import ValidationError

import solvers
from solvers.errors import UnsupportedError
from tests.solvers.models.cumulative_damage.asking import evaluate, model, optimize


def poisson(rate):
    return {"kind": "poisson", "rate": rate}


def lognormal_shocks(mu):
    return {"kind": "renewal", "interval": {"kind": "lognormal", "mu": mu, "sigma": 1}}


def exponential(initial, decay):
    return {"kind": "exponential", "initial": initial, "decay": decay}


def linear(initial):
    return {"kind": "linear", "initial": initial, "decline": 1}


def unit(shocks, damage, strength, failure):
    costs = {"preventive": 1, "failure": failure}
    return model(shocks=shocks, damage=damage, strength=strength, costs=costs)


# Nanda et al.'s Table 2: the simulated cost of a tuned boundary, and the best (T, N, Z).
PUBLISHED = {
    "a": (
        unit(poisson(0.4), {"kind": "exponential", "rate": 4}, exponential(100, 0.1), 4),
        0.031476,
        0.033739,
    ),
    "b": (
        unit(poisson(0.5), {"kind": "exponential", "rate": 0.5}, linear(50), 6),
        0.048673,
        0.0522932,
    ),
    "d": (
        unit(
            lognormal_shocks(2),
            {"kind": "weibull", "scale": 10, "shape": 15},
            exponential(150, 0.05),
            2,
        ),
        0.032753,
        0.0379046,
    ),
    "e": (
        unit(lognormal_shocks(1), {"kind": "weibull", "scale": 10, "shape": 5}, linear(60), 4),
        0.061589,
        0.0705901,
    ),
}
LINEAR = PUBLISHED["b"][0]
VARIED = {
    "discounted": {**LINEAR, "discount_rate": 0.05},
    "downtime": {**LINEAR, "downtime": {"preventive": 0.5, "failure": 4, "cost_per_time": 0.3}},
    "cheap_failure": {**PUBLISHED["a"][0], "costs": {"preventive": 1, "failure": 1.05}},
    "table": {**LINEAR, "strength": {"kind": "table", "ages": [10, 20], "values": [40, 15]}},
    "equal_damages": {**LINEAR, "damage": {"kind": "constant", "value": 3}},
    "regular_shocks": {
        **LINEAR,
        "shocks": {"kind": "renewal", "interval": {"kind": "constant", "value": 2}},
    },
    "frailty": {
        **LINEAR,
        "shocks": {
            "kind": "mixed_poisson",
            "intensity": {"kind": "power_law", "shape": 1.5, "scale": 4},
            "frailty": {"kind": "gamma", "shape": 4, "rate": 4},
        },
    },
    "many_shocks": {**LINEAR, "shocks": poisson(20), "damage": {"kind": "exponential", "rate": 20}},
}


def best(unit, **options):
    return optimize(unit, ["boundary"], **options)


def simulated(unit, policy):
    options = {"method": "simulation", "simulation": {"precision": 0.004}}
    return solvers.evaluate(solvers.EvaluateRequest(model=unit, policy=policy, **options))


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_examples_reach_their_best_known_cost(name):
    unit, tuned, limits = PUBLISHED[name]
    answer = best(unit)
    assert answer.cost_rate == pytest.approx(tuned, rel=2e-3)
    assert answer.versus_limits.saving == pytest.approx(1 - tuned / limits, abs=2e-3)
    assert len(answer.policy.boundary.ages) <= 12


@pytest.mark.parametrize("unit", [PUBLISHED["d"][0], *VARIED.values()], ids=["d", *VARIED])
def test_the_simulator_agrees_and_no_fixed_limits_do_better(unit):
    answer = best(unit)
    check = simulated(unit, answer.policy)
    assert answer.cost_rate == pytest.approx(check.cost_rate, abs=2 * check.cost_rate_error)
    assert answer.cost_rate <= optimize(unit, "TZ").cost_rate * (1 + 1e-4)


def test_with_poisson_shocks_the_margin_is_where_one_more_shock_stops_paying():
    answer = best(LINEAR)
    margin = 2 * np.log(0.5 * (6 - 1) / answer.cost_rate)
    table = answer.policy.boundary
    ages = np.array([15, 20, 25, 30])
    assert np.interp(ages, table.ages, table.levels) == pytest.approx(50 - ages - margin, abs=0.15)


def test_with_constant_strength_it_is_nakagawas_level():
    answer = best(model())
    assert answer.policy.boundary.levels == pytest.approx([6.009443], rel=1e-3)
    assert answer.cost_rate == pytest.approx(33.280953, rel=1e-5)
    assert best(model(costs={"preventive": 950, "failure": 1000})).outcome == "run_to_failure"


def test_a_boundary_that_crosses_the_strength_is_priced_as_the_simulator_prices_it():
    policy = {"boundary": {"ages": [0, 15, 30], "levels": [60, 25, 24]}}
    answer, check = evaluate(LINEAR, **policy), simulated(LINEAR, policy)
    assert answer.method == "analytic"
    assert answer.cost_rate == pytest.approx(check.cost_rate, abs=2 * check.cost_rate_error)


def test_other_units_rescale_the_table():
    shocks, damage = poisson(0.5e-6), {"kind": "exponential", "rate": 0.5e6}
    strength = {"kind": "linear", "initial": 50e-6, "decline": 1e-12}
    rescaled = best(unit(shocks, damage, strength, 6))
    assert rescaled.cost_rate * 1e6 == pytest.approx(best(LINEAR).cost_rate, rel=1e-4)


def test_a_cap_on_risk_is_met_as_a_dearer_failure_would_meet_it():
    dearer = best({**LINEAR, "costs": {"preventive": 1, "failure": 50}})
    cap = dearer.cycle.probabilities.failure
    answer = best(LINEAR, max_failure_probability=cap)
    assert answer.outcome == "at_bound"
    assert answer.cycle.probabilities.failure <= cap
    same_table = evaluate(LINEAR, boundary=dearer.policy.boundary)
    assert answer.cost_rate == pytest.approx(same_table.cost_rate, rel=2e-3)


def test_what_cannot_be_searched_is_refused_by_name():
    with pytest.raises(ValidationError, match="alone"):
        optimize(LINEAR, ["boundary", "T"])
    wandering = {"kind": "brownian", "curve": linear(50), "volatility": 1}
    with pytest.raises(UnsupportedError, match="only analytically"):
        best({**LINEAR, "strength": wandering})
