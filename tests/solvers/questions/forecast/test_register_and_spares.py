import math

import numpy as np
import pytest
from scipy import stats

import shockwise
import solvers
from solvers import ForecastRequest
from solvers.errors import InputError
from solvers.models import AgeReplacement
from solvers.validation import validate
from tests.published.nanda import law
from tests.solvers.questions.deciding import aged, worn
from tests.solvers.questions.plan.planning import SCALE, SHAPE, best_age, pump


def forecast(model, units, period, periods, level, **more):
    request = {"model": model, "policy": {}, "units": units, "service_level": level}
    return shockwise.forecast(request | {"period": period, "periods": periods} | more)


def spares(answer):
    return [each.spares for each in (*answer.periods, answer.total)]


@pytest.mark.parametrize("count", [1, 30, 700, 10**6])
@pytest.mark.parametrize("level", [0.1, 0.95, 0.9999])
def test_units_that_do_not_age_need_poisson_spares(count, level):
    answer = forecast(aged(law("exponential", mean=2)), [{"age": 1, "count": count}], 1, 3, level)
    assert answer.total.spares_error == 0
    assert spares(answer) == stats.poisson.ppf(level, count * np.array([1, 1, 1, 3]) / 2).tolist()


def test_replacements_on_a_period_s_edge_are_in_the_later_period():
    units = [{"age": 0, "count": 5}, {"age": 0.35, "count": 2}, {"age": 3}]
    answer = forecast(aged(law("constant", value=9)), units, 2.1, 2, 0.9, policy={"T": 0.7})
    assert spares(answer) == [5 * 2 + 2 * 3 + 3, 8 * 3, 43]


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_spares_under_an_age_limit_are_those_of_whole_simulated_fleets(method):
    ages, rng, runs = [0, 3, 11, 19, 19, 30, 41, 50], np.random.default_rng(0), 100_000
    counts = np.zeros((runs, 4), int)
    for age in ages:
        now, used = np.zeros(runs), age
        while now.min() < 75:
            life = SCALE * ((used / SCALE) ** SHAPE + rng.exponential(size=runs)) ** (1 / SHAPE)
            now, used = now + np.maximum(np.minimum(life, 45) - used, 0), 0
            counts[np.arange(runs), np.minimum(now // 25, 3).astype(int)] += 1
    counts[:, 3] = counts[:, :3].sum(axis=1)
    units = [{"age": age} for age in ages]
    for level in (0.5, 0.9):
        answer = forecast(pump(), units, 25, 3, level, policy={"T": 45}, method=method)
        assert spares(answer) == np.quantile(counts, level, 0, method="inverted_cdf").tolist()


REGISTER = {
    "models": {"pump": pump(0), "liner": worn()},
    "assets": [
        {"id": 1, "model": "pump", "age": 15, "site": "north"},
        {"id": 2, "model": "liner", "age": 1},
        {"id": 3, "model": "pump", "age": 10, "set": {"costs.failure": 90}},
    ],
    "policies": {"liner": {"T": 3}},
    "period": 4,
    "periods": 3,
}


def test_a_register_is_the_sum_of_its_assets_each_under_its_own_policy():
    answer = shockwise.forecast(REGISTER | {"service_level": 0.9, "first_year": 2030})
    alone = [
        forecast(model, [{"age": age}], 4, 3, 0.9, policy={"T": limit})
        for model, age, limit in [
            (pump(0), 15, best_age(10, 50, 0)[0]),
            (worn(), 1, 3),
            (pump(0, failure=90), 10, best_age(10, 90, 0)[0]),
        ]
    ]
    for k, period in enumerate(answer.periods):
        assert period.cost == pytest.approx(sum(each.periods[k].cost for each in alone), rel=1e-5)
        assert period.year == 2030 + k
    assert spares(answer.groups["liner"]) == spares(alone[1])
    assert (answer.groups["liner"].policy.T, answer.groups["pump"].policy) == (3, None)
    assert answer.total.spares >= math.floor(answer.total.preventive + answer.total.failures)


def test_two_names_for_one_model_object_keep_their_own_policies():
    model = AgeReplacement(lifetime=law("constant", value=9), costs={"preventive": 1, "failure": 5})
    request = ForecastRequest(
        models={"renewed": model, "left": model},
        assets=[{"model": "renewed", "age": 1}, {"model": "left", "age": 1}],
        policies={"renewed": {"T": 2}, "left": {}},
        period=10,
        periods=1,
    )
    groups = solvers.forecast(request).groups
    assert {name: each.total.cost for name, each in groups.items()} == pytest.approx(
        {"renewed": 5 * 1, "left": 1 * 5}
    )
    assert (groups["renewed"].total.failures, groups["left"].total.preventive) == (0, 0)


def test_a_register_survives_being_stored():
    request = validate(ForecastRequest, REGISTER)
    assert validate(ForecastRequest, request.model_dump(mode="json")) == request


@pytest.mark.parametrize(
    ("change", "path"),
    [
        ({"policies": {"lnier": {}}}, ("policies", "lnier")),
        ({"policies": {"pump": {"N": 2}}}, ("policies", "pump", "N")),
        ({"assets": [{"age": 1}]}, ("assets", 0, "model")),
        ({"units": [{"age": 1}]}, ("assets",)),
    ],
)
def test_a_wrong_register_names_its_place(change, path):
    with pytest.raises(InputError) as caught:
        shockwise.forecast(REGISTER | change)
    assert caught.value.path == path
