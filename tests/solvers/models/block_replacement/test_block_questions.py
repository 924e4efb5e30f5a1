"""Block replacement in the other questions: compare, batch, decide and forecast."""

import math

import pytest
from pydantic import ValidationError
from scipy import stats

import shockwise
from tests.solvers.models.block_replacement.blocks import block, kijima, law, weibull
from tests.solvers.models.block_replacement.references import gamma_renewals

BEARING = block(weibull(2.5, 1000))
AGED = BEARING | {"kind": "age_replacement"}
ERLANG = law("gamma", shape=2, rate=1)


def erlang_renewals(time):
    return time / 2 + math.expm1(-2 * time) / 4


@pytest.mark.parametrize(("model", "other"), [(AGED, BEARING), (BEARING, AGED)])
def test_compare_sets_age_beside_block(model, other):
    ranked = shockwise.compare({"model": model, "beside": [other["kind"]]}).policies
    assert [(each.model, each.family) for each in ranked] == [
        ("age_replacement", ("T",)),
        ("block_replacement", ("T",)),
        (model["kind"], ()),
    ]
    rates = [0.003462, 0.00364352, 0.005 / math.gamma(1.4)]
    assert [each.cost_rate for each in ranked] == pytest.approx(rates, rel=1e-4)


def test_compare_sets_nothing_beside_a_model_unless_asked():
    assert [each.model for each in shockwise.compare({"model": AGED}).policies] == [None, None]


def test_compare_says_that_a_limit_on_risk_leaves_blocks_out():
    asked = {"model": AGED, "beside": ["block_replacement"], "max_failure_probability": 0.01}
    comparison = shockwise.compare(asked)
    assert [each.model for each in comparison.policies] == ["age_replacement"]
    assert "(block_replacement) is left out" in comparison.warnings[0].message


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (AGED | {"downtime": {"failure": 1}}, "has no downtime"),
        (BEARING | {"repair": kijima(1, 0.5)}, "has no repair"),
        (law("minimal_repair", lifetime=ERLANG, costs={"preventive": 1, "repair": 1}), "Only age"),
    ],
)
def test_compare_refuses_what_the_other_model_cannot_state(model, words):
    asked = {"model": model, "beside": ["age_replacement", "block_replacement"]}
    with pytest.raises(ValidationError, match=words):
        shockwise.CompareRequest.model_validate(asked)


def test_a_large_batch_does_not_take_blocks_for_ages():
    answer = shockwise.batch({"base": {"model": BEARING}, "items": [{}] * 20})
    rates = [each.result.cost_rate for each in answer.items]
    assert rates == pytest.approx([0.00364352368] * 20, rel=1e-6)


@pytest.mark.parametrize(
    ("repair", "seen", "virtual_age"),
    [
        (None, {"shocks": 0}, 1.0),
        (None, {"since_last_shock": 0.25}, 0.25),
        (None, {"since_last_shock": 0}, 0.0),
        (kijima(1, 0.4), {"since_last_shock": 0.25, "shocks": 3}, 0.55),
        (kijima(2, 0.4), {"since_last_shock": 0.25, "shocks": 1}, 0.55),
        (kijima(2, 1), {}, 1.0),
    ],
)
@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_decide_finds_the_risk_from_the_virtual_age(repair, seen, virtual_age, method):
    asked = {"unit": {"age": 1} | seen, "policy": {"T": 1.5}, "horizon": 0.5, "method": method}
    asked["simulation"] = {"precision": 0.01}
    decision = shockwise.decide({"model": block(weibull(2), repair=repair)} | asked)
    risk = -math.expm1(virtual_age**2 - (virtual_age + 0.5) ** 2)
    tolerance = 1e-9 if method == "analytic" else 0.02
    assert decision.failure_probability == pytest.approx(risk, abs=tolerance)
    assert (decision.action, decision.remaining.T) == ("keep", 0.5)


def test_a_young_part_goes_with_its_block():
    unit = {"age": 500, "since_last_shock": 3}
    assert shockwise.decide({"model": BEARING, "unit": unit}).action == "replace"


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "age"), [(0.4, 3), (2, 0.01), (2, 1e4), (200, 2.5)])
@pytest.mark.parametrize("repair", [None, kijima(1, 1e-12)])
def test_decide_averages_over_a_history_that_is_not_known(shape, age, repair):
    """By Wald's identity the next failure comes, on average, at μ·(1 + M)."""
    model = block(law("gamma", shape=shape, rate=shape), repair=repair)
    asked = {"unit": {"age": age}, "policy": {}, "method": "analytic"}
    life = shockwise.decide({"model": model} | asked).remaining_life
    assert life.mean == pytest.approx(1 + gamma_renewals(age, shape) - age, rel=1e-4)


@pytest.mark.parametrize("life", [weibull(2), law("uniform", low=0.5, high=2)])
def test_both_methods_average_over_repairs_alike(life):
    asked = {"model": block(life, repair=kijima(1, 0.6)), "unit": {"age": 2.2}, "horizon": 0.3}
    asked |= {"policy": {}, "simulation": {"precision": 0.005}}
    exact, sampled = (shockwise.decide(asked | {"method": m}) for m in ("analytic", "simulation"))
    assert exact.failure_probability == pytest.approx(sampled.failure_probability, abs=0.01)
    assert exact.remaining_life.mean == pytest.approx(sampled.remaining_life.mean, rel=0.01)


@pytest.mark.parametrize(
    ("repair", "unit", "words"),
    [
        (None, {"age": 1, "damage": 2}, "no damage"),
        (None, {"age": 1, "since_last_shock": 2}, "cannot be more than age"),
        (None, {"age": 1, "shocks": 0, "since_last_shock": 0.5}, "must equal age"),
        (None, {"age": 1, "shocks": 2, "since_last_shock": 1}, "no failure in it"),
        (None, {"age": 1, "shocks": 2}, "give since_last_shock"),
        (None, {"age": 3, "shocks": 0}, "Every unit has failed"),
        (kijima(2, 0.5), {"age": 1, "since_last_shock": 0.5}, "depends on every run"),
        (kijima(1, 0.5), {"age": 4}, "without end"),
    ],
)
def test_a_state_that_settles_nothing_is_refused(repair, unit, words):
    model = block(law("uniform", low=0, high=2), repair=repair)
    with pytest.raises(ValidationError, match=words):
        shockwise.DecideRequest.model_validate({"model": model, "unit": unit})


def forecast(model, policy, unit, method, **fields):
    asked = {"units": [unit | {"count": 10}], "period": 2, "periods": 3, "method": method}
    asked |= {"simulation": {"precision": 0.003}} | fields
    return shockwise.forecast({"model": model, "policy": policy} | asked)


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_a_forecast_counts_failures_within_blocks(method):
    """The unit is 2 into a block of 3, so blocks end at 1 and at 4, which opens a period."""
    answer = forecast(block(ERLANG), {"T": 3}, {"age": 2}, method)
    one, two, three = map(erlang_renewals, (1, 2, 3))
    failures, close = [three - two + one, three - one, two], 1e-5 if method == "analytic" else 0.02
    assert [each.preventive / 10 for each in answer.periods] == pytest.approx([1, 0, 1], abs=1e-9)
    assert [each.failures / 10 for each in answer.periods] == pytest.approx(failures, rel=close)
    assert answer.total.cost / 10 == pytest.approx(2 + 5 * sum(failures), rel=close)


@pytest.mark.parametrize("method", ["analytic", "simulation"])
@pytest.mark.parametrize("repair", [None, kijima(1, 0.5), kijima(2, 0.5)])
def test_a_forecast_with_no_blocks(method, repair):
    model = block(law("exponential", rate=1), repair=repair, discount_rate=0.1)
    total, close = (
        forecast(model, {}, {"age": 1}, method).total,
        1e-5 if method == "analytic" else 0.01,
    )
    assert (total.preventive, total.failures) == pytest.approx((0, 60), rel=close)
    assert total.present_cost == pytest.approx(-500 * math.expm1(-0.6), rel=close)


def test_a_forecast_starts_from_the_age_of_the_part():
    answer = forecast(block(ERLANG), {"T": 20}, {"age": 9, "since_last_shock": 0}, "auto")
    assert answer.periods[0].failures == pytest.approx(10 * erlang_renewals(2), rel=0.02)


def test_spares_cover_the_failures_within_blocks_too():
    model = block(law("exponential", rate=1))
    answer = forecast(model, {"T": 3}, {"age": 2}, "auto", service_level=0.9)
    assert abs(answer.total.spares - 20 - stats.poisson.ppf(0.9, 60)) <= 1


@pytest.mark.parametrize("method", ["auto", "simulation"])
@pytest.mark.parametrize("seen", [{}, {"since_last_shock": 0}])
def test_the_cost_of_waiting_is_the_failures_less_the_worth_of_the_time(method, seen):
    model = block(ERLANG, 1, 20)
    rate = min((1 + 20 * erlang_renewals(k / 1000)) / k * 1000 for k in range(1, 2000))
    asked = {"unit": {"age": 1} | seen, "horizon": 2, "method": method}
    asked |= {"policy": {"T": 9}, "simulation": {"precision": 0.01}}
    waiting = shockwise.decide({"model": model} | asked).waiting
    failures = erlang_renewals(2) if seen else erlang_renewals(3) - erlang_renewals(1)
    tolerance = 0.4 if seen or method == "simulation" else 1e-4
    assert waiting.cost == pytest.approx(20 * failures - 2 * rate, abs=tolerance)


def test_a_plan_ends_each_block_when_it_is_due():
    """The best block is 0.412 long: the root of (1 + 2T)·e^(−2T) = 0.8."""
    assets = [{"id": "old", "model": "m", "age": 2}, {"id": "new", "model": "m", "age": 0}]
    asked = {"assets": assets, "period": 0.2, "periods": 6}
    plan = shockwise.plan({"models": {"m": block(ERLANG, 1, 20)}} | asked)
    assert [each.period for each in plan.assets] == [0, 2]
