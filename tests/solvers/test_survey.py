"""A short run of the survey, and the faults that the long one has found."""

import json
import tracemalloc

import numpy as np
import pytest

from benchmarks import survey
from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.engines.monte_carlo import search
from solvers.errors import UnsupportedError
from solvers.progress import listening
from tests.random_models import KINDS, random_case


@pytest.mark.parametrize("seed", [2, 5, 6])
@pytest.mark.parametrize("kind", KINDS)
def test_extreme_models_agree_with_the_simulator(kind, seed):
    assert survey.examine(kind, seed, extreme=True, scout=True).verdict == "agreed"


@pytest.mark.parametrize(
    ("kind", "seed", "extreme"),
    [
        pytest.param("cumulative_damage", 7, True, id="best age within rounding of a shock"),
        pytest.param("minimal_repair", 13, True, id="many repairs of a mixed lifetime"),
    ],
)
def test_a_fault_stays_fixed(kind, seed, extreme):
    assert survey.examine(kind, seed, extreme=extreme).verdict == "agreed"


@pytest.mark.parametrize(("method", "verdict"), [("evaluate", "wrong"), ("optimize", "beaten")])
def test_the_survey_notices_a_fault(monkeypatch, method, verdict):
    def biased(request):
        answer = evaluate(request)
        factor = 1.05 if answer.simulation else 1
        return answer.model_copy(update={"cost_rate": factor * answer.cost_rate})

    def hasty(request):
        return evaluate(EvaluateRequest(model=request.model, policy={"T": usual["T"] / 100}))

    _, usual = random_case("age_replacement", 0)
    monkeypatch.setattr(survey, method, biased if method == "evaluate" else hasty)
    assert survey.examine("age_replacement", 0, extreme=False).verdict == verdict


def test_a_run_resumes_from_its_log(tmp_path):
    log = tmp_path / "survey.jsonl"
    for below in ("1", "2"):
        arguments = ["--seeds", "0", below, "--kinds", "age_replacement", "--log", str(log)]
        assert survey.main(arguments) == 0
    assert [json.loads(line)["seed"] for line in log.read_text().splitlines()] == [0, 0, 1, 1]


@pytest.mark.parametrize("seed", [4, 25, 39])
def test_an_analysis_of_shock_costs_can_be_cancelled(seed):
    steps = []

    def cancel(step):
        steps.append(step)
        if len(steps) == 20:
            raise InterruptedError

    question, _ = random_case("shock_cost", seed)
    with listening(cancel), pytest.raises(InterruptedError):
        optimize(OptimizeRequest(**question, method="analytic"))


@pytest.mark.parametrize(
    "module", ["solvers.laws.increments", "solvers.models.shock_cost.analytic.expectations"]
)
def test_too_much_analysis_is_refused_by_name_or_simulated(monkeypatch, module):
    monkeypatch.setattr(f"{module}._MOST_EFFORT", 1000)
    question, policy = random_case("shock_cost", 39)
    with pytest.raises(UnsupportedError, match="limit of 1,000 table entries"):
        evaluate(EvaluateRequest(**question, policy=policy, method="analytic"))
    answer = evaluate(EvaluateRequest(**question, policy=policy, simulation={"precision": 0.05}))
    assert answer.method == "simulation"


def test_a_simulation_stops_at_its_limit_of_shocks_and_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SHOCKS", 500_000)
    monkeypatch.setattr(search, "_MOST_SHOCKS_EACH", 0)
    question, _ = random_case("cumulative_damage", 0)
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
    monkeypatch.setattr("solvers.laws.accumulation._MOST_EFFORT", 4e6)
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


def test_a_minimum_just_after_a_jump_is_found():
    question, _ = random_case("shock_cost", 4)
    best = optimize(OptimizeRequest(**question))
    rival = evaluate(EvaluateRequest(**question, policy={"T": 849.61}))
    assert best.cost_rate <= rival.cost_rate + best.cost_rate_error
