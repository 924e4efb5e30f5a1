"""An asset with covariates has the law that they give: here a Weibull with a scale of its own."""

import math

import pytest

import shockwise
from solvers.errors import InputError
from tests.solvers.questions.plan.planning import SCALE, pump

HEATED = pump() | {
    "lifetime": {
        "kind": "regression",
        "baseline": pump()["lifetime"],
        "coefficients": {"heat": -0.02},
        "reference": {"heat": 50},
        "covariates": {"heat": 50},
    }
}
HEATS = (30, 50, 80)
OWN = [pump(scale=SCALE * math.exp(-0.02 * (heat - 50))) for heat in HEATS]
UNITS = [{"age": 20, "covariates": {"heat": heat}} for heat in HEATS]
CALENDAR = {"period": 2, "periods": 4, "max_replacements": 1}


def test_in_a_plan():
    named = [{"age": 20, "model": str(place)} for place in range(3)]
    plain = shockwise.plan(
        {"models": dict(zip("012", OWN, strict=True)), "assets": named} | CALENDAR
    )
    answer = shockwise.plan({"models": {"pump": HEATED}, "assets": UNITS} | CALENDAR)
    assert [each.best_time for each in answer.assets] == [each.best_time for each in plain.assets]
    assert answer.present_cost == pytest.approx(plain.present_cost)


def test_in_a_ranking():
    ranked = shockwise.decide({"model": HEATED, "units": [*UNITS, {"age": 1}], "horizon": 2})
    assert ranked.warnings[0].code == "covariates_assumed"
    for row, model in zip(ranked.units, OWN[::-1], strict=False):
        alone = shockwise.decide({"model": model, "unit": {"age": 20}, "horizon": 2})
        assert row.waiting.cost == pytest.approx(alone.waiting.cost)


def test_in_a_batch():
    items = [{"covariates": each} for each in (*({"heat": h} for h in HEATS), {"haet": 1})]
    *results, wrong = shockwise.batch({"base": {"model": HEATED}, "items": items}).items
    rates = [shockwise.optimize({"model": model}).cost_rate for model in OWN]
    assert [each.result.cost_rate for each in results] == pytest.approx(rates)
    assert wrong.error.errors[0].pointer == "/items/3/covariates/haet"
    (refused,) = shockwise.batch({"base": {"model": pump()}, "items": items[:1]}).items
    assert refused.error.errors[0].pointer == "/items/0/covariates"


def test_an_unknown_covariate_is_pointed_at():
    assets = [{"age": 1, "covariates": {"haet": 1}}]
    with pytest.raises(InputError) as caught:
        shockwise.plan({"models": {"pump": HEATED}, "assets": assets} | CALENDAR)
    assert caught.value.path == ("assets", 0, "covariates", "haet")
