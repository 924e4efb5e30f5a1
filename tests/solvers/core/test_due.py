"""`decide` and `forecast` agree on which units are overdue. The models are synthetic."""

import numpy as np
import pytest

from solvers import DecideRequest, ForecastRequest, decide, forecast
from solvers.core.due import limit_reached
from solvers.core.policy import Boundary, Ending, Policy
from solvers.core.unit import Unit, UnitStates
from tests.published.nanda import law

WORN = law(
    "cumulative_damage",
    shocks=law("poisson", rate=0.05),
    damage=law("exponential", mean=5),
    strength=law("constant", value=100),
    costs={"preventive": 1, "failure": 10},
)
SHOCKED = law("shock_cost", shocks=law("poisson", rate=0.05), costs={"preventive": 1})
DIP = {"boundary": {"ages": [0, 5, 10], "levels": [20, 3, 20]}}
CLOSED = {"boundary": {"ages": [0, 5, 10], "levels": [20, 0, 20]}}
ONE_SHOCK = {"age": 10, "shocks": 1, "damage": 6}


@pytest.mark.parametrize(
    ("model", "policy", "timing", "unit", "is_due"),
    [
        (WORN, DIP, "at_age", ONE_SHOCK | {"since_last_shock": 8}, True),
        (WORN, DIP, "at_age", ONE_SHOCK | {"since_last_shock": 4.5}, True),
        (WORN, DIP, "at_age", ONE_SHOCK | {"since_last_shock": 2}, False),
        (WORN, DIP, "at_age", ONE_SHOCK, False),
        (WORN, CLOSED, "at_age", {"age": 10}, True),
        (WORN, {"T": 0.1 + 0.2}, "at_age", {"age": 0.3}, True),
        (WORN, {"Z": 0.1 + 0.2}, "at_age", {"age": 10, "damage": 0.3}, True),
        (WORN, {"N": 2}, "at_age", ONE_SHOCK, False),
        (SHOCKED, {"T": 4}, "next_shock", {"age": 10, "since_last_shock": 5}, True),
        (SHOCKED, {"T": 5}, "next_shock", {"age": 10, "since_last_shock": 5}, False),
        (SHOCKED, {"T": 0}, "next_shock", {"age": 10, "shocks": 1}, True),
    ],
)
def test_both_questions_name_the_same_units_overdue(model, policy, timing, unit, is_due):
    question = {"model": model, "policy": policy, "timing": timing}
    decision = decide(DecideRequest(**question, unit=unit))
    soon = {"period": 0.01, "periods": 1, "simulation": {"max_cycles": 5000}}
    plan = forecast(ForecastRequest(**question, units=[unit], **soon))
    assert decision.action == ("replace" if is_due else "keep")
    assert plan.total.preventive == pytest.approx(float(is_due), abs=0.005)
    assert ("overdue_units" in [each.code for each in plan.warnings]) == is_due


def test_a_boundary_is_met_where_a_fine_scan_of_the_past_says():
    rng = np.random.default_rng(0)
    boundary = Boundary(ages=tuple(np.arange(8.0)), levels=tuple(rng.uniform(1, 9, 8)))
    ages, damages = rng.uniform(0, 10, (2, 400))
    waits = ages * rng.random(400)
    units = [
        Unit(age=a, damage=d, since_last_shock=w)
        for a, d, w in zip(ages, damages, waits, strict=True)
    ]
    past = ages[:, None] - waits[:, None] * np.linspace(0, 1, 5001)
    gaps = damages - np.interp(past, boundary.ages, boundary.levels).min(axis=1)
    endings = limit_reached(Policy(boundary=boundary), "at_age", UnitStates.of(units))
    clear = np.abs(gaps) > 0.01
    assert clear.sum() > 390
    assert ((endings == Ending.boundary) == (gaps > 0))[clear].all()
