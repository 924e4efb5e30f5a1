"""The vectorised pass and `optimize` share no search and no quadrature, so each tests the other."""

import math

import numpy as np
import pytest

from solvers import (
    Answer,
    BatchRequest,
    EvaluateRequest,
    OptimizeRequest,
    batch,
    evaluate,
    optimize,
)
from solvers.laws.columns import FAMILIES
from solvers.models.age_replacement.analytic import fleet
from solvers.models.age_replacement.analytic.fleet_search import search
from solvers.models.age_replacement.model import AgeReplacement
from solvers.questions.changes import ChangeList
from solvers.questions.together import optimize_groups, optimize_together


def as_columns(models, **options):
    """The places of the models that are solved together."""
    variations = ChangeList([{"model": model} for model in models.values()])
    groups = optimize_groups(options, variations, np.arange(len(models)))
    return {row for rows, _ in groups for row in rows.tolist()}


def random_model(rng, kind, discounted):
    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    scale, preventive = spread(1e-4, 1e7), spread(1e-2, 1e6)
    location = scale * rng.choice([0, 0, 0, spread(0.01, 3)])
    fields = {
        "exponential": {"mean": scale},
        "gamma": {"shape": spread(0.4, 40), "rate": 1 / scale},
        "gompertz": {"shape": spread(1e-5, 5), "rate": 1 / scale},
        "inverse_gaussian": {"mean": scale, "shape": scale * spread(0.3, 100)},
        "loglogistic": {"shape": spread(1.2, 15), "scale": scale},
        "lognormal": {"mu": math.log(scale), "sigma": spread(0.05, 2)},
        "normal": {"mu": scale, "sigma": scale * spread(0.03, 3)},
        "uniform": {"low": location, "high": location + scale},
        "weibull": {"shape": spread(0.6, 15), "scale": scale, "location": location},
    }[kind]
    return AgeReplacement(
        lifetime={"kind": kind, **fields},
        costs={"preventive": preventive, "failure": preventive * (1 + spread(0.05, 1000))},
        discount_rate=spread(1e-3, 3) / scale if discounted else 0.0,
    )


def numbers(part):
    return [math.inf if value is None else value for _, value in part]


def assert_same(found, model):
    right = optimize(OptimizeRequest(model=model))
    assert Answer.model_validate_json(found.model_dump_json()) == found
    assert (found.outcome, found.warnings) == (right.outcome, right.warnings)
    allowed = min(found.cost_rate_error + right.cost_rate_error, 1e-8 * right.cost_rate)
    assert abs(found.cost_rate - right.cost_rate) <= allowed
    assert found.saving == pytest.approx(right.saving, abs=1e-9)
    for part, rel in [
        (lambda answer: answer.policy, 1e-7),
        (lambda answer: answer.run_to_failure, 1e-9),
        (lambda answer: answer.near_optimal["T"], 1e-4),
    ]:
        assert numbers(part(found)) == pytest.approx(numbers(part(right)), rel=rel)
    # At the very same age: just after a location, the risk moves with the last digits of T.
    cycle = evaluate(EvaluateRequest(model=model, policy=found.policy)).cycle
    assert numbers(found.cycle.probabilities) == pytest.approx(numbers(cycle.probabilities), 1e-9)
    assert found.cycle.mean_cost == pytest.approx(cycle.mean_cost, rel=1e-9)
    assert found.cycle.mean_length == pytest.approx(cycle.mean_length, rel=1e-9)


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize("kind", FAMILIES)
def test_together_is_the_same_as_alone(kind, discounted):
    rng = np.random.default_rng(5)
    models = {index: random_model(rng, kind, discounted) for index in range(80)}
    answers = optimize_together(models)
    assert len(answers) >= 56
    for index, answer in answers.items():
        assert_same(answer, models[index])


def test_uniform_lives_have_a_closed_form():
    # On [0, 1] the condition is T²/(2(1 − T)) = preventive/(failure − preventive).
    life = {"kind": "uniform", "low": 0, "high": 1}
    models = {
        failure: AgeReplacement(lifetime=life, costs={"preventive": 1, "failure": failure})
        for failure in range(2, 40)
    }
    answers = optimize_together(models)
    for failure in models:
        ratio = 1 / (failure - 1)
        age = answers[failure].policy.T
        assert age == pytest.approx(math.sqrt(ratio**2 + 2 * ratio) - ratio, rel=1e-9)


@pytest.mark.parametrize("discount", [0.0, 0.1])
def test_extreme_lifetimes_are_left_to_optimize(discount):
    model = AgeReplacement(
        lifetime={"kind": "weibull", "shape": 1e6, "scale": 1},
        costs={"preventive": 1, "failure": 5},
        discount_rate=discount,
    )
    assert optimize_together(dict.fromkeys(range(20), model)) == {}


PUMP = {
    "kind": "age_replacement",
    "lifetime": {"kind": "uniform", "low": 1, "high": 4.0},
    "costs": {"preventive": 1, "failure": 2.0},
}


@pytest.mark.parametrize(
    "change",
    [
        *({"costs": {"preventive": v, "failure": 5}} for v in (True, "1", 0, 1e-60, None, [1])),
        *({"discount_rate": v} for v in (-1, math.inf, math.nan, None, 10**400)),
        *({"lifetime": PUMP["lifetime"] | {"high": v}} for v in (1, 0.5, None, {})),
        {"lifetime": PUMP["lifetime"] | {"scale": None}},
        {"lifetime": PUMP["lifetime"] | {"scale": 1}},
        {"lifetime": {"kind": "exponential", "rate": 1, "mean": 1}},
        {"lifetime": {"kind": "weibull", "shape": 2}},
        {"lifetime": {"kind": "weibull"}},
        {"lifetime": {"kind": ["weibull"]}},
        {"lifetime": 3},
        {"costs": PUMP["costs"] | {"other": 1}},
        {"kind": "minimal_repair"},
        {"other": 1},
        {"other": None},
    ],
)
@pytest.mark.parametrize("wrong", [1, 20])
def test_columns_take_nothing_that_a_request_would_refuse(change, wrong):
    models = dict(enumerate([PUMP | change] * wrong + [PUMP] * 20))
    assert as_columns(models) == set(range(wrong, wrong + 20))


def test_options_that_change_nothing_keep_the_columns():
    models = dict.fromkeys(range(20), PUMP)
    assert len(as_columns(models, method="analytic", optimize=["T"])) == 20
    assert as_columns(models, method="analytical") == set()


@pytest.mark.parametrize("discount", [0.0, 0.1])
def test_an_impossible_rate_is_left_to_optimize(monkeypatch, discount):
    def too_cheap(assets):
        optima = search(assets)
        return optima._replace(rate=optima.rate / 10)

    monkeypatch.setattr(fleet, "search", too_cheap)
    assert as_columns(dict.fromkeys(range(20), PUMP | {"discount_rate": discount})) == set()


def test_a_batch_repeats_the_warnings_of_its_table():
    notice = {"code": "assumed", "message": "Costs were read with a decimal comma."}
    table = {"format": "csv", "header_row": 1, "rows": 1, "warnings": [notice]}
    answer = batch(BatchRequest(base={"model": PUMP}, items=[{}], table=table))
    assert [each.model_dump() for each in answer.warnings] == [notice]
