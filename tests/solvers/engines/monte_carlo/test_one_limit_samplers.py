"""The simulators of the models whose only limit is T, against cycles worked by hand."""

import math

import numpy as np
import pytest

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.core.paths import Paths
from solvers.laws.sampling import EndlessCycleError
from tests.published.nanda import law
from tests.random_models import random_case
from tests.solvers.engines.monte_carlo.questions import assert_covers
from tests.solvers.models.shock_cost.asking import at_shock, lifetime, mixed, model, renewal

SIMULATED = {"method": "simulation", "simulation": {"seed": 1, "max_cycles": 20_000}}
COSTS = {"preventive": 50, "failure": 300, "repair": [1, 2, 4], "running_increase": 10}
TENTHS = renewal("constant", value=0.1)
BY_DAMAGE = law("damage", damage=law("constant", value=0.7), threshold=2.1)


@pytest.mark.parametrize("method", [SIMULATED, {"method": "analytic"}], ids=["sampled", "exact"])
@pytest.mark.parametrize(
    ("failure", "timing", "age", "rate"),
    [
        (None, "at_age", 0.25, (50 + 3 + 2) / 0.25),
        (None, "at_age", 0.3, (50 + 7 + 3) / 0.3),
        (None, "next_shock", 0, 50 / 0.1),
        (None, "next_shock", 0.3, (50 + 7 + 6) / 0.4),
        (at_shock(3), "at_age", 0.3, (300 + 3 + 3) / 0.3),
        (at_shock(3), "next_shock", 0.25, (300 + 3 + 3) / 0.3),
        (BY_DAMAGE, "at_age", None, (300 + 3 + 3) / 0.3),
        (lifetime("constant", value=0.25), "next_shock", 0.2, (300 + 3 + 2) / 0.25),
        (lifetime("constant", value=0.25), "at_age", None, (300 + 3 + 2) / 0.25),
        (lifetime("constant", value=0.2), "at_age", None, (300 + 1 + 1) / 0.2),
        (lifetime("constant", value=0.2), "next_shock", 0.15, (300 + 1 + 1) / 0.2),
        (lifetime("constant", value=0.3), "next_shock", 0.25, (300 + 3 + 3) / 0.3),
    ],
)
def test_regular_shocks_and_their_ties(failure, timing, age, rate, method):
    unit = model(TENTHS, COSTS, failure)
    answer = evaluate(EvaluateRequest(model=unit, timing=timing, policy={"T": age}, **method))
    assert answer.cost_rate == pytest.approx(rate, rel=1e-8)
    assert abs(answer.cost_rate - rate) <= answer.cost_rate_error <= 0.01 * rate


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("kind", ["shock_cost", "minimal_repair", "age_replacement"])
def test_a_grid_is_priced_as_its_ages_are_one_by_one(kind, seed):
    question, policy, *_ = random_case(kind, seed)
    stops = question["model"].get("downtime", {})
    if isinstance(stops.get("failure"), dict):
        # A total takes the mean of random downtimes, so it is exact only for fixed ones.
        stops["failure"] = stops["failure"]["mean"]
    request = EvaluateRequest(**question, policy=policy)
    grid = {"T": policy["T"] * np.array([1e-6, 0.3, 0.7, 1])}
    simulator, rng = request.model.simulator(request.timing), np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        paths = simulator.advance(simulator.start_new(rng, 300), request.policy, math.inf, rng)
        np.testing.assert_allclose(paths.totals(grid), Paths.totals(paths, grid), rtol=1e-9)
        # A forecast adds up the costs one by one; a long-run rate takes a quicker way.
        quick, by_parts = paths.outcomes(request.policy), Paths.outcomes(paths, request.policy)
    np.testing.assert_allclose(quick[:3], by_parts[:3], rtol=1e-7)


def repaired(life, **fields):
    return law("minimal_repair", lifetime=life, costs={"preventive": 5, "repair": 1}, **fields)


@pytest.mark.parametrize(
    "unit",
    [
        law(
            "age_replacement",
            lifetime=law("loglogistic", shape=1, scale=1),
            costs={"preventive": 1, "failure": 2},
        ),
        repaired(law("exponential", mean=1)),
        repaired(law("loglogistic", shape=4, scale=1), catastrophic_probability=0.25),
        repaired(
            law("exponential", mean=1),
            catastrophic_probability=0.1,
            repair_time={"mean": 1, "geometric_ratio": 0.9},
        ),
        model(TENTHS, COSTS),
        model(mixed(law("exponential", mean=1)), COSTS, at_shock(2)),
        model(renewal("loglogistic", shape=0.9, scale=1), COSTS, at_shock(2)),
    ],
)
def test_cycles_of_unbounded_mean_length_are_refused(unit):
    with pytest.raises(EndlessCycleError):
        evaluate(EvaluateRequest(model=unit, policy={}, **SIMULATED))


def test_periodic_replacement_finds_barlow_and_hunters_age():
    unit = repaired(law("weibull", shape=2, scale=1e6))
    answer = optimize(OptimizeRequest(model=unit, **SIMULATED))
    assert_covers(answer, 2e-6 * math.sqrt(5))
    assert 0.85 < answer.policy.T / (1e6 * math.sqrt(5)) < 1.15


def test_the_search_stays_inside_a_bounded_life():
    # The rate is (5 − log(1 − T))/T, whose least value r solves r = 6 + log r.
    answer = optimize(OptimizeRequest(model=repaired(law("uniform", low=0, high=1)), **SIMULATED))
    assert_covers(answer, 8.0907)
