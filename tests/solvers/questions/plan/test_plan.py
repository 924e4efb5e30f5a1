import itertools
import math

import numpy as np
import pytest

import shockwise
from solvers import PlanRequest, progress
from solvers.errors import InfeasibleError, InputError
from solvers.validation import faults_of, validate
from tests.solvers.questions.deciding import worn
from tests.solvers.questions.plan.planning import (
    SCALE,
    SHAPE,
    asset,
    best_age,
    plan,
    pump,
    random_assets,
    waiting_by_quadrature,
)


def spends(assets, schedule, periods, setup):
    """For each period: the spend, the replacements and the set-ups saved."""
    for period in range(periods):
        chosen = [each for each, k in zip(assets, schedule, strict=True) if k == period]
        sites = [each["site"] for each in chosen if "site" in each]
        saved = len(sites) - len(set(sites))
        yield (
            sum(each["set"]["costs.preventive"] for each in chosen) - setup * saved,
            len(chosen),
            saved,
        )


def keeps_limits(assets, schedule, fields):
    periods = len(fields["budget"])
    used = spends(assets, schedule, periods, fields["setup_cost"])
    return all(
        min(each.get("earliest", 0), periods) <= k <= each.get("latest", periods)
        for each, k in zip(assets, schedule, strict=True)
    ) and all(
        spend <= budget and count <= fields["max_replacements"]
        for (spend, count, _), budget in zip(used, fields["budget"], strict=True)
    )


def schedule_of(answer):
    return [len(answer.periods) if each.period is None else each.period for each in answer.assets]


def random_request(seed, count, periods):
    rng = np.random.default_rng(seed)
    assets = random_assets(rng, count, sites=seed % 2 * (count // 4 + 1))
    for each in assets:
        if rng.random() < 0.15:
            each["earliest"] = int(rng.integers(periods + 1))
        elif rng.random() < 0.15:
            each["latest"] = int(rng.integers(periods + 1))
    share = count / periods
    return assets, {
        "budget": rng.integers(4 * share, 16 * share, periods).tolist(),
        "max_replacements": math.ceil(rng.uniform(0.5, 1.5) * share),
        "setup_cost": int(rng.integers(1, 6)),
    }


@pytest.mark.parametrize("seed", range(24))
def test_a_small_plan_is_the_best_by_enumeration(seed):
    (assets, fields), discount = random_request(seed, 6, 3), 0.04 * (seed % 3)
    values = np.array([waiting_by_quadrature(each, 3, discount) for each in assets])
    excess = values - values.min(axis=1, keepdims=True)

    def cost(schedule):
        used = enumerate(spends(assets, schedule, 3, 0))
        saved = sum(count * math.exp(-discount * k) for k, (_, _, count) in used)
        return excess[range(6), schedule].sum() - fields["setup_cost"] * saved

    every = itertools.product(range(4), repeat=6)
    costs = [cost(each) for each in every if keeps_limits(assets, each, fields)]
    if not costs:
        with pytest.raises(InfeasibleError):
            plan(assets, 3, discount, **fields)
        return
    answer = plan(assets, 3, discount, **fields)
    assert keeps_limits(assets, schedule_of(answer), fields)
    found = answer.excess_cost, answer.lower_bound, cost(schedule_of(answer))
    assert found == pytest.approx([min(costs)] * 3, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_larger_plan_keeps_every_limit_and_adds_up(seed):
    assets, fields = random_request(seed, 400, 4)
    answer = plan(assets, 4, gap=0.005, **fields)
    assert keeps_limits(assets, schedule_of(answer), fields)
    used = list(spends(assets, schedule_of(answer), 4, fields["setup_cost"]))
    assert [(each.spend, each.replacements, each.setups_saved) for each in answer.periods] == used
    saved = fields["setup_cost"] * sum(n * math.exp(-0.04 * k) for k, (_, _, n) in enumerate(used))
    delays = sum(each.delay_cost for each in answer.assets)
    assert answer.excess_cost == pytest.approx(delays - saved)
    assert answer.lower_bound <= answer.excess_cost <= answer.oldest_first.excess_cost
    assert answer.gap <= 0.005


@pytest.mark.parametrize("sites", [0, 3])
def test_more_budget_never_costs_more(sites):
    assets = random_assets(np.random.default_rng(5), 12, sites)
    factors = [0, 0.5, 1, 1.5, 2, 100]
    alone = [plan(assets, budget=30 * each, setup_cost=2).excess_cost for each in factors]
    assert alone == sorted(alone, reverse=True)
    answer = plan(assets, budget=30, setup_cost=2, budget_factors=factors)
    assert [each.excess_cost for each in answer.budget_curve] == pytest.approx(alone)
    assert answer.budget_curve[0].failures == pytest.approx(answer.do_nothing.failures)
    assert answer.do_nothing.saving == pytest.approx(alone[0] - alone[2])


def test_the_value_of_a_budget_is_what_more_of_it_saves():
    assets = random_assets(np.random.default_rng(2), 600)
    budgets = np.array([[1000, 1000, 10**5], [1100, 1000, 10**5]]).tolist()
    less, more = (plan(assets, budget=each, gap=1e-4) for each in budgets)
    slope = (less.excess_cost - more.excess_cost) / 100
    assert more.periods[0].budget_value < slope < less.periods[0].budget_value < 1.2 * slope
    assert less.periods[2].budget_value == 0


def test_oldest_first_takes_the_oldest_that_are_due():
    assets = [asset("old", 45, 10, 20), asset("critical", 30, 10, 200), asset("new", 1)]
    old, critical = (waiting_by_quadrature(each, 2, 0.04) for each in assets[:2])
    assert old.argmin() == critical.argmin() == 0
    answer = plan(assets, 2, budget=10)
    assert schedule_of(answer) == [1, 0, 2]
    assert answer.oldest_first.excess_cost == pytest.approx(critical[1] - critical[0], abs=1e-6)
    risk = 1 - math.exp((45 / SCALE) ** SHAPE - (46 / SCALE) ** SHAPE)
    assert answer.assets[0].failure_probability == pytest.approx(risk)
    assert [each.best_period for each in answer.assets] == [0, 0, None]


def test_a_simulation_of_a_plan_has_its_failures_and_its_cost():
    """Periods are long, so that many failures are those of successors."""
    rng, period, runs = np.random.default_rng(3), 9, 100_000
    assets = random_assets(rng, 10)
    answer = plan(assets, 4, period=period, budget=40)
    failures, paid, present = np.zeros((runs, 5)), np.zeros((runs, 5)), np.zeros(runs)
    for entry, planned in zip(assets, answer.assets, strict=True):
        preventive, failure = entry["set"].values()
        first = planned.best_time if planned.period is None else period * planned.period
        if planned.period is None:
            first = max(first, 4 * period)
        now, age, allowed = np.zeros(runs), entry["age"], first
        while now.min() < 300:
            life = (
                SCALE * ((age / SCALE) ** SHAPE + rng.exponential(size=runs)) ** (1 / SHAPE) - age
            )
            now, failed = now + np.minimum(life, allowed), life < allowed
            present += np.where(failed, failure, preventive) * np.exp(-0.04 * now)
            cells = np.arange(runs), np.minimum(now // period, 4).astype(int)
            failures[cells] += failed
            paid[cells] += failed * failure
            age, allowed = 0, best_age(preventive, failure, 0.04)[0]
    for k, each in enumerate(answer.periods):
        assert each.failures == pytest.approx(failures[:, k].mean(), rel=0.015)
        assert each.failure_cost == pytest.approx(paid[:, k].mean(), rel=0.015)
    assert answer.present_cost == pytest.approx(present.mean(), rel=0.003)
    assert answer.periods[3].first_failures < 0.5 * answer.periods[3].failures
    assert [each.code for each in answer.warnings] == ["replaced_again"]


MIXED = {
    "models": {"pump": pump(0, 100, 500), "liner": worn()},
    "assets": [
        {"id": "P", "model": "pump", "age": 35},
        {"id": "L", "model": "liner", "age": 3, "damage": 7},
        {"id": "M", "model": "liner", "age": 1, "shocks": 4},
    ],
    "period": 0.5,
    "periods": 3,
    "max_replacements": 1,
    "first_year": 2030,
}


def test_a_mixed_fleet_has_one_plan_by_both_methods():
    exact = shockwise.plan(MIXED)
    sampled = shockwise.plan(MIXED | {"method": "simulation"})
    assert [each.year for each in exact.assets] == [2032, 2030, 2031]
    assert schedule_of(sampled) == schedule_of(exact)
    assert abs(sampled.excess_cost - exact.excess_cost) < sampled.excess_cost_error < 3
    assert sampled.total.failures == pytest.approx(exact.total.failures, rel=0.1)


def test_a_failure_that_ends_no_cycle_is_still_a_risk():
    model = pump(0) | {"kind": "block_replacement"}
    unit, risk = {"age": 10, "shocks": 0}, 1 - math.exp((10 / 40) ** 3 - (12 / 40) ** 3)
    answer = shockwise.plan({"models": {"m": model}, "assets": [unit], "period": 1, "periods": 2})
    assert answer.assets[0].failure_probability == pytest.approx(risk, rel=1e-4)
    (ranked,) = shockwise.decide({"model": model, "units": [unit], "horizon": 2}).units
    assert ranked.failure_probability == pytest.approx(risk, rel=1e-4)


def test_a_request_survives_being_stored():
    request = validate(PlanRequest, MIXED)
    assert validate(PlanRequest, request.model_dump(mode="json")) == request


def test_progress_is_reported_along_the_way():
    steps = []
    with progress.listening(steps.append):
        plan(random_assets(np.random.default_rng(0), 50), budget=100)
    fractions = np.maximum.accumulate([step.fraction or 0 for step in steps])
    assert fractions[0] == 0
    assert 0.7 < fractions[-1] <= 1
    assert np.unique(fractions).size > 5


def test_a_time_limit_gives_a_plan_with_a_true_bound():
    assets, fields = random_request(1, 400, 4)
    hurried, best = plan(assets, 4, time_limit=1e-9, **fields), plan(assets, 4, gap=0.01, **fields)
    assert (hurried.stopped_by, hurried.warnings[-1].code) == ("time_limit", "time_limit_reached")
    assert keeps_limits(assets, schedule_of(hurried), fields)
    assert hurried.lower_bound <= best.excess_cost <= hurried.excess_cost


def test_an_asset_dearer_than_any_budget_is_named():
    answer = plan([asset("big", 45, 30, 200), asset("small", 45)], budget=[20, 25, 10])
    assert schedule_of(answer) == [3, 0]
    assert answer.warnings[0].code == "dearer_than_budget"
    assert answer.warnings[0].message.endswith(": big.")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"budget": [5, 5, 99]}, "B must be replaced in periods 0 to 1. No period"),
        ({"budget": 12}, "B, C, D must be replaced in periods 0 to 1. That costs at least 30"),
        ({"budget": 15}, "B, C, D must be replaced in periods 0 to 1. No way"),
        ({"max_replacements": 1, "first_year": 2030}, "years 2030 to 2031. That is 3 replacements"),
    ],
)
def test_limits_that_cannot_be_met_name_the_assets_and_the_periods(fields, words):
    assets = [asset("A", 30), *(asset(name, 30, latest=1) for name in "BCD")]
    with pytest.raises(InfeasibleError, match=words) as caught:
        plan(assets, **fields)
    assert caught.value.path == ("assets", 1, "latest")


def test_deadlines_are_met_where_taking_the_oldest_first_would_miss_one():
    assets = [asset("A", 50, 10, latest=1), asset("B", 40, 20, 90, latest=1)]
    answer = plan(assets, 2, budget=[20, 10])
    assert (schedule_of(answer), answer.oldest_first) == ([1, 0], None)


@pytest.mark.parametrize(
    ("second", "path"),
    [
        ({"id": "A"}, ("id",)),
        ({"model": "pmup"}, ("model",)),
        ({"age": -1}, ("age",)),
        ({"damage": 1}, ("damage",)),
        ({"earliest": 2, "latest": 1}, ("earliest",)),
        ({"set": {"costs.failure": -1}}, ("set", "costs.failure")),
        ({"set": {"cost.failure": 1}}, ("set", "cost.failure")),
        ({"set": {"discount_rate": 0.1}}, ()),
        ({"covariates": {"heat": 1}}, ("covariates",)),
    ],
)
def test_a_wrong_asset_is_pointed_at(second, path):
    with pytest.raises(InputError) as caught:
        plan([asset("A", 30), asset("B", 30) | second])
    assert [each.path for each in faults_of(caught.value)] == [("assets", 1, *path)]


@pytest.mark.parametrize(
    "fields", [{"budget": [1, 2]}, {"budget_factors": [2]}, {"setup_cost": 11}]
)
def test_a_wrong_limit_is_pointed_at(fields):
    with pytest.raises(InputError) as caught:
        plan([asset("A", 30, site="north")], **fields)
    assert caught.value.path == tuple(fields)
