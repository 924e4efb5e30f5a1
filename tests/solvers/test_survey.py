"""A short run of the survey, and the faults that the long one has found."""

import json
import tracemalloc

import numpy as np
import pytest

import solvers
from benchmarks.survey.__main__ import main
from benchmarks.survey.checks import CHECKS
from benchmarks.survey.examination import FAULTS, examine
from benchmarks.survey.subject import ModelKey
from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.engines.monte_carlo import search
from solvers.errors import UnsupportedError
from solvers.progress import listening
from tests.random_models import KINDS, random_case


def verdicts(key, *checks):
    return {each.check: each.verdict for each in examine(key, checks or CHECKS)}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_check_holds_of_an_ordinary_model_with_few_shocks(kind):
    assert set(verdicts(ModelKey(kind, 1, few_shocks=True)).values()) == {"held"}


@pytest.mark.slow
@pytest.mark.parametrize("few_shocks", [False, True])
@pytest.mark.parametrize("seed", [5, 6])
@pytest.mark.parametrize("kind", KINDS)
def test_extreme_models_have_no_fault(kind, seed, few_shocks):
    found = verdicts(ModelKey(kind, seed, True, few_shocks))
    assert found["rivals"] == "held"
    assert not set(found.values()) & set(FAULTS)


@pytest.mark.parametrize(
    ("key", "check"),
    [
        pytest.param(("cumulative_damage", 7, True), "simulator", id="age next to a shock"),
        pytest.param(("inspected_damage", 24), "simulator", id="age next to a step of strength"),
        pytest.param(("inspected_damage", 38, False, True), "rivals", id="level next to an atom"),
        pytest.param(("degradation", 71, True, True), "rivals", id="level below the grid"),
        pytest.param(("inspected_damage", 7, True, True), "rivals", id="age held at a jump"),
        pytest.param(("inspected_damage", 9, True, True), "rivals", id="age held at an atom"),
        pytest.param(("inspected_damage", 24, True, True), "compare", id="a sensor does not pay"),
        pytest.param(("minimal_repair", 13, True), "simulator", id="many repairs of a mixture"),
    ],
)
def test_a_fault_stays_fixed(key, check):
    assert verdicts(ModelKey(*key), check) == {check: "held"}


def test_a_unit_that_awaits_its_shock_is_not_forecast_to_go_at_once():
    shocks, costs = {"kind": "poisson", "rate": 1}, {"preventive": 5, "running": 1}
    request = solvers.ForecastRequest(
        model={"kind": "shock_cost", "shocks": shocks, "costs": costs},
        timing="next_shock",
        policy={"T": 1},
        units=[{"age": 1.1, "since_last_shock": 0.165}],
        period=0.1,
        periods=1,
        simulation={"precision": 0.02},
    )
    # It goes at its next shock, and its successor cannot reach T so soon.
    assert solvers.forecast(request).total.preventive == pytest.approx(1 - np.exp(-0.1), abs=0.01)


def _dearer(answer, factor=1.001):
    return answer.model_copy(update={"cost_rate": factor * answer.cost_rate})


def _dearer_boundary(answer):
    return _dearer(answer) if answer.policy.boundary else answer


def _dearer_last_family(comparison):
    widest = max(comparison.policies, key=lambda entry: len(entry.family))
    others = [entry for entry in comparison.policies if entry is not widest]
    return comparison.model_copy(update={"policies": (*others, _dearer(widest, 100))})


def _dearer_forecast(forecast):
    total = forecast.total.model_copy(update={"present_cost": 1.001 * forecast.total.present_cost})
    return forecast.model_copy(update={"total": total})


def _riskier(decision):
    return decision.model_copy(update={"failure_probability": decision.failure_probability + 1e-3})


@pytest.mark.parametrize(
    ("kind", "check", "question", "spoil"),
    [
        (
            "age_replacement",
            "simulator",
            "evaluate",
            lambda a: _dearer(a, 1 + 0.05 * bool(a.simulation)),
        ),
        ("age_replacement", "rivals", "optimize", _dearer),
        ("cost_ratio", "units", "evaluate", lambda a: a.model_copy(update={"cost_rate": 1.0})),
        ("age_replacement", "compare", "compare", _dearer_last_family),
        ("cumulative_damage", "flat boundary", "evaluate", _dearer_boundary),
        ("cumulative_damage", "best boundary", "optimize", _dearer_boundary),
        ("age_replacement", "decide", "decide", _riskier),
        ("age_replacement", "forecast", "forecast", _dearer_forecast),
        ("age_replacement", "overdue", "decide", lambda d: d.model_copy(update={"action": "keep"})),
    ],
)
def test_each_check_notices_a_fault(monkeypatch, kind, check, question, spoil):
    answer = getattr(solvers, question)
    monkeypatch.setattr(solvers, question, lambda request: spoil(answer(request)))
    assert verdicts(ModelKey(kind, 1, few_shocks=True), check)[check] in ("wrong", "beaten")


def test_a_run_resumes_from_its_log(tmp_path):
    log = tmp_path / "survey.jsonl"
    for below in ("1", "2"):
        assert main(["--seeds", "0", below, "--kinds", "cost_ratio", "--log", str(log)]) == 0
    assert [json.loads(line)[0][1] for line in log.read_text().splitlines()] == [0] * 4 + [1] * 3


@pytest.mark.parametrize("seed", [4, 25, 39])
def test_an_analysis_of_shock_costs_can_be_cancelled(seed):
    steps = []

    def cancel(step):
        steps.append(step)
        if len(steps) == 20:
            raise InterruptedError

    question = random_case("shock_cost", seed).question
    with listening(cancel), pytest.raises(InterruptedError):
        optimize(OptimizeRequest(**question, method="analytic"))


@pytest.mark.parametrize(
    "module", ["solvers.laws.increments", "solvers.models.shock_cost.analytic.expectations"]
)
def test_too_much_analysis_is_refused_by_name_or_simulated(monkeypatch, module):
    monkeypatch.setattr(f"{module}._MOST_EFFORT", 1000)
    question, policy, *_ = random_case("shock_cost", 39)
    with pytest.raises(UnsupportedError, match="limit of 1,000 table entries"):
        evaluate(EvaluateRequest(**question, policy=policy, method="analytic"))
    answer = evaluate(EvaluateRequest(**question, policy=policy, simulation={"precision": 0.05}))
    assert answer.method == "simulation"


def test_a_simulation_stops_at_its_limit_of_shocks_and_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SHOCKS", 500_000)
    monkeypatch.setattr(search, "_MOST_SHOCKS_EACH", 0)
    question = random_case("cumulative_damage", 0).question
    options = {"precision": 1e-6, "max_cycles": 1_000_000}
    answer = optimize(OptimizeRequest(**question, method="simulation", simulation=options))
    assert answer.simulation.cycles < 500_000
    assert {"shock_limit", "precision_not_reached"} <= {each.code for each in answer.warnings}


def _measured(scale):
    values = scale * np.random.default_rng(0).weibull(2, 5000)
    return {"kind": "empirical", "values": values.tolist()}


@pytest.mark.parametrize("kind", ["shock_cost", "cumulative_damage"])
def test_thousands_of_atoms_need_little_memory(monkeypatch, kind):
    monkeypatch.setattr("solvers.models.shock_cost.analytic.expectations._MOST_EFFORT", 2e7)
    monkeypatch.setattr("solvers.laws.common_factor._MOST_EFFORT", 4e6)
    model = {
        "kind": kind,
        "shocks": {"kind": "poisson", "rate": 1},
        "costs": {"preventive": 1, "failure": 9},
    }
    if kind == "shock_cost":
        model["failure"] = {"kind": "lifetime", "lifetime": _measured(10)}
    else:
        parts = {"common": _measured(1), "individual": _measured(1)}
        model["damage"] = {"kind": "common_factor", **parts}
        model["strength"] = {"kind": "constant", "value": 10}
    timing = "next_shock" if kind == "shock_cost" else "at_age"
    tracemalloc.start()
    try:
        with pytest.raises(UnsupportedError):
            optimize(OptimizeRequest(model=model, timing=timing, method="analytic"))
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_a_minimum_just_after_a_jump_is_found():
    question = random_case("shock_cost", 4).question
    best = optimize(OptimizeRequest(**question))
    rival = evaluate(EvaluateRequest(**question, policy={"T": 849.61}))
    assert best.cost_rate <= rival.cost_rate + best.cost_rate_error
