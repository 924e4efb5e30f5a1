"""A failure that costs a million replacements, which only importance sampling can price."""

import math

import numpy as np
import pytest
from scipy import stats

from solvers import EvaluateRequest
from solvers.core.method import SimulationOptions
from solvers.core.paths import Paths
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.estimate import RatioEstimator, run_until_precise
from solvers.engines.monte_carlo.importance import ImportanceSampler
from solvers.pieces import supplied_by
from tests.published.nanda import constant, law
from tests.random_models import KINDS, random_case
from tests.solvers.engines.monte_carlo.questions import LEE, assert_covers, best, codes, price

DEAR = {"preventive": 1, "failure": 1e6}
INSPECTED = DEAR | {"inspection": 0.1}
LIFE = law("weibull", shape=3, scale=40)
STRONG = LEE | {"strength": constant(30), "costs": DEAR}
AGE = law("age_replacement", lifetime=LIFE, costs=DEAR)
SHOCK_COST = law("shock_cost", shocks=LEE["shocks"], costs=DEAR | {"repair": 0.02})
WEAR = law("gamma", shape_rate=2, scale=1)
# A right interval covers fewer once in 1,000 trials.
FEWEST_COVERED = stats.binom.ppf(0.001, 100, 0.95)
SEARCHES = {
    "T": (STRONG, "T"),
    "N": (STRONG, "N"),
    "Z": (STRONG, "Z"),
    "falling strength": (STRONG | {"strength": law("linear", initial=30, decline=2)}, "TNZ"),
    "heavy damage": (
        STRONG | {"damage": law("lognormal", mu=0, sigma=0.8), "strength": constant(80)},
        "N",
    ),
    "discounted": (STRONG | {"discount_rate": 0.1}, "N"),
    "age": (AGE, "T"),
    "block": (AGE | {"kind": "block_replacement"}, "T"),
    "catastrophe": (AGE | {"kind": "minimal_repair", "catastrophic_probability": 0.1}, "T"),
    "repair": (law("minimal_repair", lifetime=LIFE, costs={"preventive": 1, "repair": 1e6}), "T"),
    "fatal shock": (SHOCK_COST | {"failure": law("shock_count", count=12)}, "T"),
    "defect": (law("inspection", onset=LIFE, delay=LIFE, costs=INSPECTED), "I"),
    "wear": (law("degradation", process=WEAR, strength=constant(30), costs=DEAR), "T"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("model", "limits"), SEARCHES.values(), ids=SEARCHES)
def test_the_search_comes_within_a_percent_of_the_optimum(model, limits):
    answer = best(model, optimize=list(limits), simulation={"precision": 0.01})
    chosen = price(model, answer.policy.model_dump(), "analytic")
    assert chosen.cost_rate <= 1.01 * best(model, "analytic", optimize=list(limits)).cost_rate
    assert_covers(answer, chosen.cost_rate)
    assert answer.simulation.importance_sampling
    assert codes(answer) <= {"no_baseline"}


def test_annealing_gives_way_to_the_grid():
    answer = best(AGE, simulation={"search": "annealing"})
    assert answer.simulation.search == "grid"
    # With so little risk the rate is 1/T + 1e6·T²/40³, whose least value is 1.5/T.
    assert_covers(answer, 1.5 / (40**3 / 2e6) ** (1 / 3))


def test_the_cycle_is_that_of_untilted_units():
    answer = price(STRONG, {"N": 7}, precision=0.01)
    assert answer.cycle.probabilities.failure == pytest.approx(stats.gamma.sf(30, 7), rel=0.1)
    assert answer.cycle.mean_length == pytest.approx(3.5, rel=0.02)
    assert answer.simulation.failures > answer.simulation.cycles / 100


def test_a_cap_on_a_tiny_risk_is_kept():
    options = {"max_cycles": 100_000, "precision": 0.02}
    answer = best(AGE, simulation=options, max_failure_probability=1e-7)
    assert (answer.outcome, codes(answer)) == ("at_bound", set())
    assert 0.8e-7 < (answer.policy.T / 40) ** 3 < 1e-7


def test_brownian_strength_fails_as_its_first_passage_does():
    curve = law("linear", initial=10, decline=1)
    model = STRONG | {"damage": constant(0), "strength": law("brownian", curve=curve, volatility=1)}
    same = AGE | {"lifetime": law("inverse_gaussian", mean=10, shape=100)}
    answer = best(model, optimize=["T"], bounds={"T": {"max": 9}}, simulation={"precision": 0.01})
    chosen = price(same, answer.policy.model_dump(), "analytic").cost_rate
    assert_covers(answer, chosen)
    assert chosen <= 1.01 * best(same, "analytic").cost_rate


def test_a_failure_that_no_tilt_shows_is_allowed_for():
    # Only a damage just short of Z, and then a shock of almost 2, can reach 15.
    model = STRONG | {"damage": law("uniform", low=0, high=2), "strength": constant(15)}
    answer = price(model, {"Z": 13.0003}, max_cycles=50_000)
    assert "rare_failures" in codes(answer)
    # Wald's identity gives the mean count of shocks, and the risk is 0.0003²/4.
    exact = (1 + 1e6 * 0.0003**2 / 4) / ((13.0003 + 2 / 3) / 2)
    assert abs(answer.cost_rate - exact) <= answer.cost_rate_error < exact


def test_ordinary_failures_are_not_tilted():
    assert not price(LEE, {"N": 5}).simulation.importance_sampling
    assert not price(STRONG, {"N": 30}).simulation.importance_sampling


def test_tilted_chunks_may_be_drawn_in_any_order():
    options, labels = {"precision": 1e-9, "max_cycles": 300_000}, []

    def backwards(series):
        labels.append(series.label)
        return reversed([series.compute(index) for index in reversed(range(series.most))])

    with supplied_by(backwards):
        shared = price(AGE, {"T": 0.3}, **options)
    assert shared == price(AGE, {"T": 0.3}, **options)
    assert "tilts" in labels[0]


def lees_count_rate(count):
    """Shock k is reached if the k − 1 before it do less than 30 in all."""
    shocks = 1 + stats.gamma.cdf(30, np.arange(1, count)).sum()
    return (1 + (1e6 - 1) * stats.gamma.sf(30, count)) / (shocks / 2)


def covered_of_100(model, policy, rate, cycles):
    """And the median half-width. A fit of the tilts is slow, so each serves twenty samples."""
    request = EvaluateRequest(model=model, policy=policy)
    simulator, covered, errors = request.model.simulator(request.timing), 0, []
    with np.errstate(all="ignore"):
        for seed in range(100):
            options = SimulationOptions(seed=seed, precision=1e-6, max_cycles=cycles)
            if seed % 20 == 0:
                sampler = ImportanceSampler(simulator, options)
                mixture = sampler.mixture_for(request.policy, request.policy)
            estimate = RatioEstimator(simulator)
            stream = CycleStream(simulator, request.policy, seed, Stage.PRICE, mixture=mixture)
            run_until_precise(estimate, stream, options)
            covered += abs(estimate.rate - rate) <= estimate.error
            errors.append(estimate.error)
    return covered, np.median(errors)


@pytest.mark.slow
def test_the_interval_allows_for_weights_that_are_very_uneven():
    # Failure takes a burst of shocks between two inspections, which tilts fit only roughly.
    model, policy = STRONG | {"costs": INSPECTED}, {"Z": 10, "I": 0.6}
    covered, _ = covered_of_100(model, policy, price(model, policy, "analytic").cost_rate, 5000)
    assert covered >= FEWEST_COVERED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "policy", "rate"),
    [
        (STRONG, {"N": 8}, lees_count_rate(8)),
        (STRONG, {"Z": 15}, (1 + (1e6 - 1) * math.exp(-15)) / 8),
        (AGE, {"T": 0.4}, (1 + (1e6 - 1) * -math.expm1(-1e-6)) / 0.4),
    ],
)
def test_the_interval_holds_the_rate_95_times_in_100(model, policy, rate):
    covered, error = covered_of_100(model, policy, rate, 30_000)
    assert covered >= FEWEST_COVERED
    assert error < 0.1 * rate


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if random_case(kind, 0).cycles])
def test_a_grid_of_weighted_cycles_is_priced_as_its_policies_are_one_by_one(kind, seed):
    question, policy, *_ = random_case(kind, seed)
    # A total takes the mean of random downtimes.
    question["model"].pop("downtime", None)
    request, rng = EvaluateRequest(**question, policy=policy), np.random.default_rng(seed)
    model, policy = request.model, request.policy
    limits = dict.fromkeys((*model.limits(), *policy.limits_set()))
    grid = {each: policy.limit(each) * np.array([0.5, 1]) for each in limits}
    grid = {each: np.unique(np.ceil(x) if each == "N" else x) for each, x in grid.items()}
    simulator = model.simulator(request.timing)
    with np.errstate(all="ignore"):
        paths = simulator.advance(simulator.start_new(rng, 200), policy, math.inf, rng)
        paths.weights = rng.exponential(size=200)
        np.testing.assert_allclose(paths.totals(grid)[:2], Paths.totals(paths, grid)[:2], rtol=1e-8)


def test_no_unit_fails_at_the_least_possible_life():
    """One life in 100,000 is within rounding of the location, and tilts draw many more."""
    lifetime = {"kind": "weibull", "shape": 0.3, "scale": 1, "location": 0.5}
    costs = {"preventive": 1, "failure": 30_000}
    model = {"kind": "age_replacement", "lifetime": lifetime, "costs": costs}
    answer = price(model, {"T": 0.5}, max_cycles=20_000)
    assert (answer.cost_rate, answer.simulation.failures) == (pytest.approx(1 / 0.5), 0)
