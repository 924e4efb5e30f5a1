import json
import math
from itertools import count

import numpy as np
import pytest
from scipy import stats

from solvers import OptimizeRequest, optimize
from solvers.errors import InputError
from solvers.fitting import replicates
from solvers.fitting.policy import PolicyQuestion, fitted_policy
from solvers.laws.distributions import Weibull
from solvers.laws.shocks import PoissonShocks
from solvers.progress import listening
from solvers.validation import validate
from tests.server import ROOT
from tests.solvers.fitting.shock_logs import at, codes, draw_log, fitted

AGE = {"kind": "age_replacement", "costs": {"preventive": 1, "failure": 5}}
REPAIRS = {"kind": "shock_cost", "costs": {"preventive": 10, "repair": 1}}
WEAR = {
    "kind": "cumulative_damage",
    "strength": {"kind": "constant", "value": 10},
    "costs": {"preventive": 100, "failure": 1000},
}
LIFE = {"lifetime": Weibull(shape=3, scale=1)}


def ask(model, laws, refit, **fields):
    return fitted_policy(validate(PolicyQuestion, {"model": model, **fields}), laws, refit)


def test_the_block_matches_a_closed_form():
    # The cost rate is 8/T + rate·T/2, so T = 4/√rate at a cost of 4√rate.
    model = {"kind": "shock_cost", "costs": {"preventive": 8, "running_increase": 1}}
    rates = np.linspace(0.5, 2, 39)
    laws = ({"shocks": PoissonShocks(rate=rate)} for rate in rates.tolist())
    block = ask(
        model,
        {"shocks": PoissonShocks(rate=1)},
        lambda _: next(laws),
        bootstrap={"samples": 39},
        confidence=0.9,
    )
    doubt, ages = block.uncertainty, 4 / np.sqrt(rates)
    assert block.optimum.cost_rate == pytest.approx(4)
    assert (doubt.limits["T"].low, doubt.limits["T"].high) == pytest.approx(ages[[-2, 1]], 1e-5)
    assert (doubt.cost_rate.low, doubt.cost_rate.high) == pytest.approx(16 / ages[[1, -2]])
    assert doubt.expected_cost_rate == pytest.approx(np.mean(8 / ages + ages / 2))
    assert doubt.expected_excess == pytest.approx(doubt.expected_cost_rate - 4)


def test_never_can_be_an_end():
    lives = ({"lifetime": Weibull(shape=3 if i % 4 else 0.9, scale=1)} for i in count())
    block = ask(AGE, LIFE, lambda _: next(lives))
    limit, best = block.uncertainty.limits["T"], block.optimum
    assert (limit.low, limit.high, limit.never_share) == (pytest.approx(best.policy.T), None, 0.25)
    loss = (5 / math.gamma(4 / 3) - best.cost_rate) / 4
    assert block.uncertainty.expected_excess == pytest.approx(loss)


@pytest.mark.parametrize(("share", "has_intervals"), [(0.2, True), (0.8, False)])
def test_failed_samples_are_reported(share, has_intervals):
    block = ask(AGE, LIFE, lambda rng: None if rng.random() < share else LIFE)
    assert codes(block) == {"bootstrap_failures"}
    assert (block.uncertainty is not None) == has_intervals


@pytest.mark.slow
def test_the_intervals_cover_the_true_optimum():
    # Boland and Proschan: the cost rate is (10 + (T/2)^1.8)/T.
    age = 2 * (10 / 0.8) ** (1 / 1.8)
    options = {"model": REPAIRS, "distributions": [], "confidence": 0.8}
    hits = np.zeros(2)
    for seed in range(30):
        log = draw_log("power_law", seed, 12, span=10)
        doubt = fitted(log, **options, bootstrap={"samples": 29, "seed": seed}).policy.uncertainty
        hits[0] += doubt.limits["T"].low <= age <= (doubt.limits["T"].high or math.inf)
        hits[1] += doubt.cost_rate.low <= 22.5 / age <= doubt.cost_rate.high
    least, most = stats.binom(30, 0.8).interval(0.99)
    assert least <= hits.min() <= hits.max() <= most


def test_the_filled_model_can_be_sent_on_and_the_seed_repeats():
    log = draw_log("renewal", 3, latest_start=2, damage=lambda rng: max(rng.normal(1, 0.7), 0.0))
    request = log | {"model": WEAR, "optimize": ["N"], "bootstrap": {"samples": 20}}
    steps = []
    with listening(steps.append):
        block = fitted(request).policy
    again = optimize(validate(OptimizeRequest, {"model": block.model, "optimize": ["N"]}))
    assert again == block.optimum
    limit = block.uncertainty.limits["N"]
    assert limit.low <= again.policy.N <= limit.high <= limit.low + 3
    assert fitted(request).policy == block
    assert 0.9 < max(step.fraction for step in steps) <= 1


@pytest.mark.parametrize(("seconds", "is_long"), [(1e-4, False), (0.05, True)])
def test_slow_samples_make_the_work_long(monkeypatch, seconds, is_long):
    clock = count(step=seconds)
    monkeypatch.setattr(replicates, "perf_counter", lambda: next(clock))
    steps = []
    with listening(steps.append):
        ask(AGE, LIFE, lambda _: LIFE)
    assert any(step.is_long for step in steps if step.fraction < 0.1) == is_long


def test_a_law_goes_inside_a_failure():
    model = REPAIRS | {"failure": {"kind": "damage", "threshold": 5}}
    block = fitted(events=at(1, 2, 3, damage=2), model=model, bootstrap={"samples": 0}).policy
    assert block.model["failure"]["damage"] == {"kind": "constant", "value": 2}
    assert block.uncertainty is None


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"model": REPAIRS | {"costs": {"preventive": -1}}}, ("model", "costs", "preventive")),
        ({"model": REPAIRS | {"kind": "shock_cots"}}, ("model", "kind")),
        ({"model": REPAIRS | {"kind": []}}, ("model", "kind")),
        ({"model": REPAIRS | {"shocks": {"kind": "poisson", "rate": 1}}}, ("model", "shocks")),
        ({"model": REPAIRS, "optimize": ["Z"]}, ("optimize", 0)),
        ({"model": REPAIRS, "bootstrap": {"samples": 5}}, ("bootstrap", "samples")),
        ({"model": AGE}, ("model", "kind")),
        ({"model": WEAR}, ("events",)),
        ({"optimize": ["T"]}, ("optimize",)),
    ],
)
def test_errors_point_into_the_request_as_written(fields, path):
    with pytest.raises(InputError) as caught:
        fitted(fields, events=at(1, 3, 4), end=5)
    assert caught.value.path == path


def test_no_sample_is_lost_because_one_family_cannot_fit_it():
    request = json.loads((ROOT / "examples/fit/shocks/wear.json").read_bytes())
    answer = fitted(request, bootstrap={"samples": 60})
    assert "gompertz" in [fit.distribution.kind for fit in answer.damage_fits]
    assert answer.policy.uncertainty.failed_samples == 0
