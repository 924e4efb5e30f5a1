import json
import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

import solvers
from solvers.errors import UnsupportedError
from solvers.models.cumulative_damage.analytic.boundary import polyline
from solvers.models.cumulative_damage.analytic.boundary.grid import BoundaryGrid
from tests.solvers.models.cumulative_damage.asking import (
    constant,
    evaluate,
    law,
    mixture,
    model,
    optimize,
    renewal,
    warning_codes,
)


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


@pytest.mark.slow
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


# Few shocks in a cycle, each with a table that is known to be good and its independent price.
FEW_SHOCKS = json.loads(Path(__file__).with_name("boundary_cases.json").read_text())


@pytest.mark.parametrize("case", FEW_SHOCKS.values(), ids=FEW_SHOCKS)
def test_with_few_shocks_it_costs_no_more_than_a_known_table(case):
    known = evaluate(case["model"], boundary=case["known_boundary"])
    assert known.cost_rate == pytest.approx(case["known_rate"], rel=2e-4)
    answer = best(case["model"], max_failure_probability=case["max_risk"])
    assert 0.96 * case["known_rate"] < answer.cost_rate < case["known_rate"] * (1 + 1e-4)
    assert answer.cycle.probabilities.failure <= (case["max_risk"] or 1)
    assert not answer.warnings


def test_the_table_reaches_zero_when_an_undamaged_unit_stops_paying():
    unit = FEW_SHOCKS["power-law-constant-strength"]["model"]
    answer = best(unit)
    # There, intensity * P(one shock is fatal) * the extra cost of a failure is the cost rate.
    intensity = answer.cost_rate / (np.exp(-100 / 25) * 99)
    assert answer.policy.boundary.levels[-1] == 0
    assert answer.policy.boundary.ages[-1] == pytest.approx(
        10 * (intensity / 0.25) ** (2 / 3), 0.01
    )


def test_a_table_stays_above_zero_if_a_sound_unit_always_pays():
    assert best(FEW_SHOCKS["flat-level-misses-age-limit"]["model"]).policy.boundary.levels[-1] > 0.3


def frail(damage, costs):
    shocks = law(
        "mixed_poisson",
        intensity=law("constant", rate=0.0579),
        frailty=law("gamma", shape=13.5, scale=0.074),
    )
    return model(shocks=shocks, damage=damage, costs=costs)


def test_a_long_tail_of_shocks_past_the_last_unit_does_not_make_the_cycle_endless():
    heavy = law("weibull", shape=4.51, scale=1.78)
    unit = frail(heavy, {"preventive": 100, "failure": 1000})
    answer = evaluate(unit, boundary={"ages": [0], "levels": [6]})
    assert (answer.method, answer.cost_rate) == ("analytic", pytest.approx(1.2666977, rel=1e-5))

    damage = mixture((0.25, law("gamma", shape=6.25, scale=0.0521)), (0.75, heavy))
    unit = frail(damage, {"preventive": 284, "failure": 2600})
    assert best(unit).cost_rate == pytest.approx(2.37475994, rel=1e-5)
    ranked = solvers.compare(solvers.CompareRequest(model=unit, method="analytic"))
    assert ranked.policies[0].cost_rate == pytest.approx(2.37475994, rel=1e-5)
    assert not ranked.warnings


def test_a_table_that_starts_above_the_strength_meets_each_atom_at_its_own_age():
    # Shocks at 1, 2, ... do 3 each, and the line 16 - 4t falls to a damage of 6 at age 2.5.
    unit = model(shocks=renewal(constant(1)), damage=constant(3))
    answer = evaluate(unit, boundary={"ages": [0, 4], "levels": [16, 0]})
    assert answer.cost_rate == pytest.approx(100 / 2.5, rel=1e-6)


def test_a_cap_that_only_an_age_can_meet_gives_that_age():
    # Only undamaged units stay, and each leaves at its first shock, which is fatal with e**-10.
    cap = 2e-5
    share = cap / np.exp(-10)
    answer = best(model(), max_failure_probability=cap)
    assert answer.outcome == "at_bound"
    assert answer.cost_rate <= (100 + 900 * cap) / (share / 2) * (1 + 1e-4)
    assert answer.cycle.probabilities.failure <= cap
    assert not answer.warnings


def test_a_tight_cap_under_a_frailty_is_met_with_no_false_doubt():
    shocks = law(
        "mixed_poisson", intensity=law("constant", rate=1), frailty=law("gamma", shape=3, rate=3)
    )
    unit = model(shocks=shocks, damage=law("exponential", mean=5))
    answer = best(unit, max_failure_probability=0.05)
    limits = optimize(unit, "TZ", max_failure_probability=0.05)
    assert answer.cost_rate <= limits.cost_rate * (1 + 1e-5)
    assert not answer.warnings


@pytest.mark.slow
def test_a_table_with_too_few_knots_says_how_much_it_may_lose(monkeypatch):
    unit = VARIED["regular_shocks"]
    least = best(unit).cost_rate
    monkeypatch.setattr(polyline, "MOST_KNOTS", 3)
    answer = best(unit)
    (notice,) = answer.warnings
    assert notice.code == "boundary_not_converged"
    stated = float(re.search(r"([\d.]+)%", notice.message)[1]) / 100
    assert stated == pytest.approx(1 - least / answer.cost_rate, abs=3e-4)
    assert stated > 0.005


def test_a_search_that_runs_out_of_work_returns_the_best_limits_and_says_so(monkeypatch):
    def refuse(*_):
        raise UnsupportedError("Too much work.")

    monkeypatch.setattr(BoundaryGrid, "refined", refuse)
    answer = best(LINEAR)
    assert warning_codes(answer) == {"boundary_not_converged"}
    limits = optimize(LINEAR, "TZ")
    assert answer.cost_rate == pytest.approx(limits.cost_rate, rel=1e-6)
    as_table = evaluate(LINEAR, boundary=answer.policy.boundary)
    assert as_table.cost_rate == pytest.approx(limits.cost_rate, rel=1e-5)
