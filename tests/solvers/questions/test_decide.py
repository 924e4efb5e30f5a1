"""The action, the default policy, and the states that are refused."""

import pytest
from pydantic import ValidationError

from solvers.errors import UnsupportedError
from tests.published.nanda import law
from tests.solvers.questions.deciding import FALLING, aged, ask, renewal, shocked, worn

LIMITS = {"T": 5, "N": 8, "Z": 6}
BOUNDARY = {"boundary": {"ages": [0, 10], "levels": [8, 3]}}


@pytest.mark.parametrize(
    ("unit", "action", "reason"),
    [
        ({"age": 4, "shocks": 7, "damage": 5}, "keep", "within_limits"),
        ({"age": 5, "shocks": 7, "damage": 5}, "replace", "T"),
        ({"age": 5, "shocks": 8, "damage": 5}, "replace", "N"),
        ({"age": 5, "shocks": 8, "damage": 6}, "replace", "Z"),
    ],
)
def test_a_unit_goes_when_it_reaches_a_limit(unit, action, reason):
    answer = ask(worn(), unit, policy=LIMITS)
    assert (answer.action, answer.reason, answer.warnings) == (action, reason, ())
    left = answer.remaining
    assert (5 - unit["age"], 8 - unit["shocks"], 6 - unit["damage"]) == (left.T, left.N, left.Z)


def test_a_limit_on_what_is_not_known_gets_a_warning():
    answer = ask(worn(), {"age": 1, "shocks": 2}, policy=LIMITS)
    assert answer.remaining.Z is None
    assert [warning.code for warning in answer.warnings] == ["limit_not_checked"]


def test_a_boundary_is_met_by_damage_or_by_falling():
    near = ask(worn(), {"age": 2, "damage": 5}, policy=BOUNDARY)
    assert (near.remaining.boundary, near.remaining.time_to_boundary) == pytest.approx((2, 4))
    assert ask(worn(), {"age": 2, "damage": 1}, policy=BOUNDARY).remaining.time_to_boundary is None
    assert ask(worn(), {"age": 6, "damage": 5}, policy=BOUNDARY).reason == "boundary"


def test_the_default_policy_uses_only_what_is_known():
    by_age = ask(worn(), {"age": 1}, policy=None).policy
    assert by_age.T
    assert (by_age.N, by_age.Z) == (None, None)
    counted = ask(worn(), {"age": 1, "shocks": 2}, policy=None).policy
    assert (counted.N, counted.Z) == (5, None)  # Lee's optimum
    assert ask(worn(), {"damage": 7}, policy=None).reason == "Z"


@pytest.mark.parametrize(("since", "reason"), [(0.5, "T"), (1.5, "awaiting_shock")])
def test_next_shock_timing_waits_for_a_shock_after_the_age(since, reason):
    unit = {"age": 3, "since_last_shock": since}
    assert ask(shocked(), unit, policy={"T": 2}, timing="next_shock").reason == reason


def test_without_a_horizon_there_is_no_risk():
    answer = ask(worn(), {"age": 1, "damage": 7}, None)
    assert answer.failure_probability is None
    assert answer.remaining_life.mean == pytest.approx(2)


@pytest.mark.parametrize(
    ("model", "unit", "field"),
    [
        (worn(), {"age": 1, "damage": 10}, "damage"),
        (worn(), {"age": 1, "shocks": 0, "damage": 1}, "damage"),
        (worn(), {"age": 0, "shocks": 1}, "shocks"),
        (worn(), {"age": 1, "since_last_shock": 2}, "since_last_shock"),
        (worn(strength=FALLING), {"age": 20}, "age"),
        (worn(strength=FALLING), {"damage": 2}, "age"),
        (worn(damage=law("constant", value=2)), {"age": 1, "shocks": 5}, "shocks"),
        (worn(renewal("uniform", low=1, high=2)), {"age": 3, "shocks": 4}, "shocks"),
        (aged(law("uniform", low=1, high=2)), {"age": 2}, "age"),
        (aged(law("exponential", mean=1)), {"age": 2, "shocks": 1}, "shocks"),
        (shocked(), {"age": 2, "damage": 1}, "damage"),
        (shocked(law("shock_count", count=3)), {"age": 2, "shocks": 3}, "shocks"),
    ],
)
def test_a_state_that_cannot_be_is_refused_at_its_field(model, unit, field):
    with pytest.raises(ValidationError) as caught:
        ask(model, unit)
    assert caught.value.errors()[0]["ctx"]["error"].path == ("unit", field)


def test_a_state_that_no_history_fits_is_refused():
    model = worn(renewal("weibull", shape=2, scale=1), law("constant", value=1))
    with pytest.raises(UnsupportedError, match="impossible"):
        ask(model, {"age": 3, "damage": 4.5}, simulation={"max_cycles": 10_000})
