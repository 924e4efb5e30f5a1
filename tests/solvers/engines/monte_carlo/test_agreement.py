"""Simulation and analysis, on seeded random models of every kind."""

import pytest

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from tests.random_models import KINDS, random_case

# A 95% interval misses once in 20, so one model is held to twice its half-width: about 1 in
# 10,000. test_coverage.py holds the intervals to their stated width.
HALF_WIDTHS = 2
PRECISION = 0.01
SIMULATED = [kind for kind in KINDS if random_case(kind, 0).cycles]


def simulated(seed):
    options = {"seed": seed, "precision": PRECISION, "max_cycles": 40_000}
    return {"method": "simulation", "simulation": options}


def analysed(question, policy):
    return evaluate(EvaluateRequest(**question, policy=policy, method="analytic"))


def assert_same_rate(question, sampled, exact):
    allowed = HALF_WIDTHS * sampled.cost_rate_error + exact.cost_rate_error
    assert sampled.method == "simulation"
    # A net profit may be near 0, so the cap on the stated errors is a share of the gross cost.
    gross = abs(exact.cost_rate) + question["model"]["costs"].get("reward_per_time", 0)
    assert abs(sampled.cost_rate - exact.cost_rate) <= min(allowed, 0.05 * gross)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("kind", SIMULATED)
def test_both_methods_price_a_policy_alike(kind, seed):
    question, policy, *_ = random_case(kind, seed)
    exact = analysed(question, policy)
    sampled = evaluate(EvaluateRequest(**question, policy=policy, **simulated(seed)))
    assert_same_rate(question, sampled, exact)

    cycles = sampled.simulation.cycles
    for ending, share in exact.cycle.probabilities:
        noise = (abs(share * (1 - share)) / cycles) ** 0.5 + 1 / cycles
        assert getattr(sampled.cycle.probabilities, ending) == pytest.approx(share, abs=4 * noise)
    # These have no stated error; the allowance is four standard errors of an exponential.
    rough = 4 / cycles**0.5
    assert sampled.cycle.mean_length == pytest.approx(exact.cycle.mean_length, rel=rough)
    assert (sampled.availability is None) == (exact.availability is None)
    if exact.availability is not None:
        assert sampled.availability == pytest.approx(exact.availability, rel=rough)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", SIMULATED)
def test_both_methods_find_an_equally_cheap_policy(kind, seed):
    case = random_case(kind, seed)
    # The analytic method has no limit N where failures are hidden.
    question, sought = case.question, {"optimize": ["T", "Z"]} if case.optimize else {}
    best = optimize(OptimizeRequest(**question, **sought, method="analytic"))
    sampled = optimize(OptimizeRequest(**question, **sought, **simulated(seed)))
    chosen = analysed(question, sampled.policy)
    assert_same_rate(question, sampled, chosen)

    excess = chosen.cost_rate - best.cost_rate
    assert -excess <= best.cost_rate_error + chosen.cost_rate_error <= 1e-3 * abs(chosen.cost_rate)
    if any(notice.code == "no_minimum" for notice in sampled.warnings):
        assert best.outcome == "run_to_failure"
    else:
        assert excess <= max(PRECISION * abs(best.cost_rate), sampled.cost_rate_error)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["inspected_damage", "degradation"])
def test_both_methods_find_equally_cheap_inspections(kind, seed):
    question, sought = random_case(kind, seed).question, {"optimize": ["Z", "I"]}
    best = optimize(OptimizeRequest(**question, **sought, method="analytic"))
    sampled = optimize(OptimizeRequest(**question, **sought, **simulated(seed)))
    chosen = analysed(question, sampled.policy)
    assert_same_rate(question, sampled, chosen)
    assert chosen.cost_rate == pytest.approx(best.cost_rate, rel=2 * PRECISION)


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_random_models_are_valid_and_repeatable(kind, extreme):
    for seed in range(100):
        question, policy, *_ = case = random_case(kind, seed, extreme=extreme)
        assert EvaluateRequest(**question, policy=policy).model.kind == question["model"]["kind"]
        assert random_case(kind, seed, extreme=extreme) == case
