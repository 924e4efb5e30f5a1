"""Over many seeds, the 95% interval holds the true cost rate about 95% of the time."""

import numpy as np
import pytest
from scipy import stats

from solvers import DecideRequest, EvaluateRequest, decide, evaluate
from solvers.core.method import SimulationOptions
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.estimate import RatioEstimator, run_until_precise
from tests.random_models import KINDS, random_case
from tests.solvers.engines.monte_carlo.questions import LEE, assert_covers, price

SEEDS = 200
SIMULATED = [kind for kind in KINDS if random_case(kind, 0).cycles]
# An interval that is right falls outside these counts once in 500 trials.
FEWEST, MOST = stats.binom.interval(0.998, SEEDS, 0.95)


def uncertain_case(kind, first_seed):
    """The first case that may end either way: a cycle with no luck in it is always covered."""
    for seed in range(first_seed, first_seed + 50):
        question, policy, *_ = case = random_case(kind, seed)
        answer = evaluate(EvaluateRequest(**question, policy=policy, method="analytic"))
        risk = answer.cycle.probabilities.failure
        if not case.failure_ends_cycle and "T" in policy:
            asked = {"unit": {"age": 0}, "policy": policy, "horizon": policy["T"]}
            risk = decide(DecideRequest(**question, **asked)).failure_probability
        if 0.05 < risk < 0.95:
            return question, policy
    raise AssertionError("No case is uncertain.")


def times_covered(question, policy, precision, max_cycles):
    """Prices the policy as an answer does, but without the baseline, which would take longer."""
    request = EvaluateRequest(**question, policy=policy, method="analytic")
    truth, options = (
        evaluate(request),
        SimulationOptions(precision=precision, max_cycles=max_cycles),
    )
    simulator, covered = request.model.simulator(request.timing), 0
    for seed in range(SEEDS):
        estimate = RatioEstimator(simulator)
        with np.errstate(all="ignore"):
            stream = CycleStream(simulator, request.policy, seed, Stage.PRICE)
            run_until_precise(estimate, stream, options)
            assert truth.cost_rate_error < estimate.error / 100
            covered += abs(estimate.rate - truth.cost_rate) <= estimate.error
    return covered


@pytest.mark.slow
@pytest.mark.parametrize("kind", SIMULATED)
def test_an_interval_from_a_fixed_number_of_cycles(kind):
    assert FEWEST <= times_covered(*uncertain_case(kind, 10), 1e-6, 4000) <= MOST


@pytest.mark.slow
@pytest.mark.parametrize("kind", SIMULATED)
def test_an_interval_that_stops_at_a_precision(kind):
    # With control variates a coarser interval is mostly its room for rare events, and so too wide.
    precision = 0.005 if kind == "cumulative_damage" else 0.025
    assert FEWEST <= times_covered(*uncertain_case(kind, 20), precision, 10**6) <= MOST


@pytest.mark.parametrize("failures", [0.5, 3, 20])
def test_an_interval_allows_for_rare_and_costly_failures(failures):
    lifetime = {"kind": "uniform", "low": 0, "high": 2000 / failures}
    costs = {"preventive": 1, "failure": 1e5}
    model = {"kind": "age_replacement", "lifetime": lifetime, "costs": costs}
    assert times_covered({"model": model}, {"T": 1}, 1e-6, 2000) >= FEWEST


@pytest.mark.slow
@pytest.mark.parametrize("policy", [{"Z": 6}, {"N": 5}, {"Z": 4}])
def test_an_interval_with_control_variates(policy):
    assert times_covered({"model": LEE}, policy, 1e-6, 10_000) >= FEWEST


def test_control_variates_narrow_the_interval():
    answer = price(LEE, {"Z": 6}, precision=1e-6, max_cycles=100_000)
    # A cycle fails with the chance e⁻⁴, and holds 7 shocks on average.
    risk = np.exp(-4)
    assert_covers(answer, (100 + 900 * risk) / 3.5)
    assert answer.cycle.probabilities.failure == pytest.approx(risk, rel=0.02)
    by_counting_failures = 1.96 * 900 * np.sqrt(risk * (1 - risk) / 100_000) / 3.5
    assert answer.cost_rate_error < by_counting_failures / 3


def test_controls_have_the_mean_zero():
    tested = 0
    for seed in range(40):
        question, policy, *_ = random_case("cumulative_damage", seed)
        request, rng = EvaluateRequest(**question, policy=policy), np.random.default_rng(seed)
        simulator = request.model.simulator(request.timing)
        with np.errstate(all="ignore"):
            paths = simulator.advance(simulator.start_new(rng, 5000), request.policy, np.inf, rng)
            controls = paths.controls()
        for control in controls:
            if min(np.sum(control > 1e-9), np.sum(control < -1e-9)) >= 100:
                assert abs(control.sum()) < 4 * np.linalg.norm(control)
                tested += 1
    assert tested > 50
