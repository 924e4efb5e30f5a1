"""Compare, decide, forecast and plan, for units that are inspected."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import shockwise
from solvers import OptimizeRequest
from solvers.errors import InputError, ShockwiseError
from solvers.questions.views.damage import sample_paths
from tests.solvers.inspections.asking import (
    BEARING,
    HIDDEN,
    LASERS,
    LEE,
    VALVE,
    best,
    codes,
    hidden,
    law,
    price,
)

QUICK = {"precision": 0.01}
READ = {"age": 3400, "inspected_at": 2600, "reading": 6.1}
LASER_POLICY = {"I": 1300, "Z": 6.4}


def decide(model, unit, **fields):
    return shockwise.decide({"model": model, "unit": unit, "simulation": QUICK} | fields)


def laser_works(age):
    """Since the reading of `READ`."""
    return stats.gamma.cdf(10 - 6.1, 0.0287535 * (age - 2600), scale=0.0708493)


def test_compare_ranks_a_sensor_inspections_and_no_monitoring():
    comparison = shockwise.compare({"model": LEE})
    rates = {}
    for entry in comparison.policies:
        rates.setdefault(entry.monitoring, entry.cost_rate)
    assert list(rates) == ["sensor", "inspections", "none"]
    assert list(rates.values()) == pytest.approx([33.281, 43.4724, 50.669], rel=1e-4)
    assert comparison.break_even_monitoring_cost == pytest.approx(17.388, abs=0.002)
    assert comparison.break_even_sensor_cost == pytest.approx(43.4724 - 33.281, abs=0.002)
    families = [entry.family for entry in comparison.policies]
    assert families.index(("Z", "I")) < families.index(("T", "Z", "I"))


def test_compare_has_inspections_only_where_they_have_a_price():
    costs = {"preventive": 20, "failure": 200}
    comparison = shockwise.compare({"model": LASERS | {"costs": costs}})
    assert {each.family for each in comparison.policies} == {("T",), ("Z",), ("T", "Z"), ()}
    assert comparison.break_even_sensor_cost is None
    free = shockwise.compare({"model": LASERS | {"costs": costs | {"inspection": 0}}})
    assert "family_left_out" in codes(free)


def test_compare_tries_inspections_that_only_find_hidden_failures():
    assert ("I",) in {each.family for each in shockwise.compare({"model": HIDDEN}).policies}
    ranked = shockwise.compare({"model": VALVE}).policies
    assert [(each.family, each.cost_rate) for each in ranked] == [
        (("I",), pytest.approx(1.45786622)),
        ((), 10),
    ]


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_the_risk_follows_from_an_earlier_reading(method):
    decision = decide(LASERS, READ, policy=LASER_POLICY, horizon=900, method=method)
    risk = 1 - laser_works(4300) / laser_works(3400)
    mean = integrate.quad(laser_works, 3400, 8000)[0] / laser_works(3400)
    slack = 1e-6 if method == "analytic" else 0.015
    assert decision.failure_probability == pytest.approx(risk, abs=slack)
    assert decision.remaining_life.mean == pytest.approx(mean, rel=slack)
    assert (decision.action, decision.remaining.I) == ("keep", 500)
    assert pytest.approx(0.3) == decision.remaining.Z
    assert "Inspect it in 500" in decision.explanation


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_the_risk_under_shocks_follows_from_an_earlier_reading(method):
    """With exponential damage, 1 + Poisson(room) shocks bring failure."""

    def works(span):
        counts = np.arange(60)
        return stats.poisson.pmf(counts, 4) @ stats.poisson.cdf(counts, 2 * span)

    unit = {"age": 4, "inspected_at": 3, "reading": 6}
    decision = decide(LEE, unit, policy={"I": 1.5, "Z": 7}, horizon=0.8, method=method)
    slack = 1e-6 if method == "analytic" else 0.015
    assert decision.failure_probability == pytest.approx(1 - works(1.8) / works(1), abs=slack)


def test_a_reading_of_regular_shocks_is_carried_forward():
    model = LEE | {"shocks": law("renewal", interval=law("constant", value=1))}
    model |= {"damage": law("constant", value=1)}
    decision = decide(model, {"age": 5.25, "inspected_at": 3.5, "reading": 3}, policy={})
    assert decision.remaining_life.mean == pytest.approx(4.75)


@pytest.mark.parametrize(
    ("unit", "limits", "action", "wait", "warnings"),
    [
        (READ | {"reading": 6.4}, {}, "replace", None, set()),
        (READ | {"age": 4000}, {}, "keep", 0, {"inspection_overdue"}),
        (READ | {"age": 3900}, {}, "keep", 0, set()),
        ({"age": 2600, "damage": 5}, {}, "keep", 1300, set()),
        ({"age": 2000}, {}, "keep", 600, {"limit_not_checked"}),
        ({"damage": 5}, {}, "keep", 1300, set()),
        (READ, {"T": 3900}, "keep", None, set()),
        ({"damage": 5}, {"T": 1000}, "keep", None, {"limit_not_checked"}),
    ],
)
def test_when_to_look_next(unit, limits, action, wait, warnings):
    decision = decide(LASERS, unit, policy=LASER_POLICY | limits)
    assert (decision.action, decision.remaining.I, codes(decision)) == (action, wait, warnings)


def test_the_default_policy_inspects_where_that_has_a_price():
    decision = decide(LEE, {"age": 1, "inspected_at": 0.9, "reading": 2})
    assert decision.policy == best(LEE, "TZI").policy
    assert pytest.approx(3 * 0.40513 - 1, abs=1e-3) == decision.remaining.I


def test_a_clean_inspection_lowers_the_risk_of_a_defect():
    onset, delay = stats.weibull_min(2, scale=100), stats.weibull_min(2, scale=30)

    def works(age):
        parts = [(0, 80, 0.3), (80, age, 1)]
        return onset.sf(age) + sum(
            missed * integrate.quad(lambda u: onset.pdf(u) * delay.sf(age - u), low, high)[0]
            for low, high, missed in parts
        )

    decision = decide(BEARING, {"age": 85, "inspected_at": 80}, horizon=20)
    assert decision.failure_probability == pytest.approx(1 - works(105) / works(85), abs=0.012)
    assert decision.waiting is None
    assert pytest.approx(0, abs=1e-9) == decision.remaining.I


def test_the_chance_that_a_safety_device_is_failed():
    model = VALVE | {"detection_probability": 0.5}
    decision = decide(model, {"age": 300, "inspected_at": 200}, horizon=50, policy={"I": 200})
    passed = math.exp(-0.2) + 0.5 * -math.expm1(-0.2)
    assert decision.any_failure_probability == pytest.approx(1 - math.exp(-0.35) / passed)


@pytest.mark.parametrize(
    ("model", "unit", "field", "words"),
    [
        (LASERS, {"age": 5, "reading": 1}, "inspected_at", "Give inspected_at"),
        (LASERS, READ | {"age": 2000}, "inspected_at", "must not be above"),
        (LASERS, READ | {"damage": 7}, "damage", "not both"),
        (LASERS, READ | {"reading": 10}, "reading", "already failed"),
        (LASERS, {"age": 5, "shocks": 1}, "shocks", "no shocks"),
        (LEE, {"age": 5, "inspected_at": 4, "reading": 11}, "reading", "already failed"),
        (BEARING, READ, "reading", "remove reading"),
        (
            law("age_replacement", lifetime=VALVE["onset"], costs={"preventive": 1, "failure": 5}),
            READ,
            "reading",
            "has no inspections",
        ),
    ],
)
def test_an_impossible_reading_is_refused(model, unit, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        decide(model, unit)
    assert refusal.value.path == ("unit", field)
    periods = {"models": {"only": model}, "assets": [unit], "period": 1, "periods": 2}
    for question, request, place in (
        (shockwise.decide, {"model": model, "units": [unit], "horizon": 1}, "units"),
        (shockwise.forecast, periods, "assets"),
        (shockwise.plan, periods, "assets"),
    ):
        with pytest.raises(InputError, match=words) as refusal:
            question(request)
        assert refusal.value.path == (place, 0, field)


def test_the_pictured_units_are_replaced_only_at_inspections():
    answer, wear = price(LEE, I=0.7, Z=6), OptimizeRequest(model=LEE).model.wear()
    paths = sample_paths(wear, answer, 0, 400)
    worn = [path for path in paths if path.ending == "Z"]
    assert len(worn) / 400 == pytest.approx(answer.cycle.probabilities.Z, abs=0.06)
    for path in worn:
        assert path.ages[-1] / 0.7 == pytest.approx(round(path.ages[-1] / 0.7))
        assert path.damages[path.ages < path.ages[-1] - 0.7].max(initial=0) < 6 <= path.damages[-1]


def forecast(model, policy, units, period, periods):
    fields = {"model": model, "policy": policy, "units": units, "simulation": QUICK}
    return shockwise.forecast(fields | {"period": period, "periods": periods})


def test_a_forecast_counts_each_inspection_in_its_period():
    """Until its first inspection after now, at 500, only failure can end a unit's service."""
    first, second = forecast(LASERS, LASER_POLICY, [READ | {"count": 10}], 400, 2).periods
    working = 10 * laser_works(3900) / laser_works(3400)
    assert first.inspections == 0
    assert second.inspections == pytest.approx(working, rel=0.005)
    assert second.preventive == pytest.approx(working, rel=0.005)
    assert second.cost == pytest.approx(21 * second.preventive + 200 * second.failures)


def test_a_forecast_of_failure_finding():
    total = forecast(VALVE, {"I": 100}, [{"age": 30, "count": 4}], 250, 4).total
    assert total.inspections == pytest.approx(40)
    assert total.preventive == pytest.approx(40 * -math.expm1(-0.1), rel=0.02)


@pytest.mark.parametrize(
    ("model", "policy"),
    [(hidden(LEE, 300), {"I": 1, "Z": 6}), (HIDDEN, {"I": 4.7, "Z": 8.8}), (BEARING, {"I": 12})],
)
def test_a_long_forecast_settles_at_the_cost_rate(model, policy):
    answer = price(model, **policy)
    # Whole intervals, since every cycle may end at an inspection.
    period = policy["I"] * math.ceil(4 * answer.cycle.mean_length / policy["I"])
    later = forecast(model, policy, [{"age": 0}], period, 2).periods[1]
    assert later.cost / period == pytest.approx(answer.cost_rate, rel=0.025)


def test_the_cost_of_waiting_uses_the_reading():
    rate = best(LASERS, "T").cost_rate
    works = integrate.quad(laser_works, 3400, 4300)[0] / laser_works(3400)
    expected = 180 * (1 - laser_works(4300) / laser_works(3400)) - rate * works
    waiting = decide(LASERS, READ, policy=LASER_POLICY, horizon=900).waiting
    assert (waiting.method, waiting.cost) == ("analytic", pytest.approx(expected, rel=1e-5))


def test_the_cost_of_waiting_counts_the_time_for_which_a_failure_hides():
    def failed(span):
        return stats.gamma.sf(15 - 9, span / 3, scale=3)

    rate = best(HIDDEN, "T").cost_rate
    expected = 50 * failed(5) + 25 * integrate.quad(failed, 0, 5)[0] - rate * 5
    waiting = decide(HIDDEN, {"age": 8, "damage": 9}, policy={}, horizon=5).waiting
    assert abs(waiting.cost - expected) < 1.5 * waiting.cost_error < 2


def test_a_plan_replaces_first_the_unit_with_the_worse_reading():
    rate = best(LASERS, "T").cost_rate

    def best_period(reading):
        def works(span):
            return stats.gamma.cdf(10 - reading, 0.0287535 * (800 + span), scale=0.0708493)

        costs = [
            -180 * works(t) - rate * integrate.quad(works, 0, t)[0] for t in 300 * np.arange(9)
        ]
        return np.argmin(costs)

    assets = [READ | {"id": k, "model": "laser", "reading": each} for k, each in enumerate([4, 7])]
    request = {"models": {"laser": LASERS}, "assets": assets, "period": 300, "periods": 8}
    sound, worn = (each.period for each in shockwise.plan(request).assets)
    assert worn == best_period(7) < best_period(4) == sound


def test_a_plan_is_refused_for_a_model_with_no_age_limit():
    assets = [{"id": 1, "model": "valve", "age": 5}]
    with pytest.raises(ShockwiseError, match="inspection"):
        shockwise.plan({"models": {"valve": VALVE}, "assets": assets, "period": 1, "periods": 2})
