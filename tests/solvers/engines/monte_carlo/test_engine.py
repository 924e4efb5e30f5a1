"""Searching, stopping, warning and reporting."""

import numpy as np
import pytest
from pydantic import ValidationError

from solvers import progress
from solvers.core.paths import Paths
from solvers.core.policy import Boundary, Policy
from solvers.core.unit import Unit
from solvers.errors import InfeasibleError, UnsupportedError
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.cumulative_damage.simulator import DamageSimulator
from tests.published.nanda import constant, law
from tests.solvers.engines.monte_carlo.questions import (
    LEE,
    WEAKENING,
    assert_covers,
    best,
    codes,
    price,
)

ENDLESS_WAITS = law("renewal", interval=law("loglogistic", shape=0.9, scale=1))
DYING_SHOCKS = law("nonhomogeneous_poisson", intensity=law("exponential", amplitude=5, growth=-1))


@pytest.mark.parametrize("boundary", [None, Boundary(ages=(0.0, 8.0), levels=(9.0, 3.0))])
@pytest.mark.parametrize("limits", [{}, {"T": 5, "N": 9, "Z": 8}])
@pytest.mark.parametrize("unit", [Unit(age=0), Unit(age=0.5, shocks=2, damage=0.5), Unit(age=0.1)])
def test_histograms_equal_pricing_each_policy(boundary, limits, unit):
    costs = {"preventive": 1, "failure": 9, "at_age": 2, "at_shock": 3, "at_damage": 4}
    downtime = {"preventive": 0.1, "failure": 1, "cost_per_time": 2}
    model = WEAKENING | {"costs": costs, "discount_rate": 0.1, "downtime": downtime}
    simulator = CumulativeDamage.model_validate(model).simulator("at_age")
    policy, rng = Policy(**limits, boundary=boundary), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        states = simulator.start(rng, [unit], np.array([2000]), Policy(N=9))
        states = states.take((states.shocks < 3) & (states.damage < 1))
        paths = simulator.advance(states, policy, np.inf, rng)
    lowest = {"T": 1, "N": 3, "Z": 1}
    grid = {k: np.array([x, 4, policy.limit(k)], dtype=float) for k, x in lowest.items()}
    np.testing.assert_allclose(paths.totals(grid), Paths.totals(paths, grid), rtol=1e-9)


def test_a_seed_gives_one_answer():
    first, again, other = (best(LEE, simulation={"seed": s, "precision": 0.02}) for s in (3, 3, 4))
    assert first == again
    assert first.simulation.seed == 3
    assert first.cost_rate != other.cost_rate


def test_running_out_of_cycles_is_said():
    answer = price(LEE, {"N": 5}, max_cycles=5000)
    assert (answer.simulation.cycles, answer.simulation.stopped_by) == (5000, "max_cycles")
    assert codes(answer) == {"precision_not_reached"}


def test_unseen_failures_still_widen_the_interval(monkeypatch):
    monkeypatch.setattr(DamageSimulator, "can_tilt", False)
    model = LEE | {"costs": {"preventive": 1, "failure": 1e6}}
    answer = price(model, {"T": 0.01}, max_cycles=10_000)
    assert answer.simulation.failures == 0
    assert "rare_failures" in codes(answer)
    exact = price(model, {"T": 0.01}, "analytic").cost_rate
    assert answer.cost_rate_error > exact - answer.cost_rate > 0.5 * answer.cost_rate


@pytest.mark.parametrize("seed", range(6))
def test_a_heavy_tail_of_downtime_is_flagged_whatever_the_sample(seed):
    stop = law("loglogistic", shape=1.9, scale=0.01)
    model = LEE | {"downtime": {"preventive": stop, "failure": stop}}
    assert "heavy_tail" in codes(price(model, {"T": 3}, max_cycles=5000, seed=seed))


def test_a_heavy_tail_is_flagged():
    shocks = law("renewal", interval=law("loglogistic", shape=1.6, scale=1))
    assert "heavy_tail" in codes(price(LEE | {"shocks": shocks}, max_cycles=50_000))


@pytest.mark.parametrize(
    "change", [{"shocks": DYING_SHOCKS}, {"shocks": ENDLESS_WAITS}, {"damage": constant(0)}]
)
def test_cycles_that_never_end_are_refused_unless_a_limit_ends_them(change):
    with pytest.raises(UnsupportedError, match="never end"):
        price(LEE | change)
    answer = price(LEE | change, {"T": 2})
    assert "no_baseline" in codes(answer)
    assert answer.saving is None


def test_a_rate_that_falls_for_ever_is_flagged():
    answer = best(LEE | {"shocks": DYING_SHOCKS}, optimize=["T"])
    assert "no_minimum" in codes(answer)


@pytest.mark.parametrize("search", ["grid", "annealing"])
@pytest.mark.parametrize(
    "fields",
    [
        {"optimize": ["T"], "bounds": {"T": {"max": 1}}},
        {"optimize": ["N"], "bounds": {"N": {"min": 7.5}}},
        {"optimize": ["Z"], "fixed": {"T": 4}},
        {"optimize": ["T"], "max_failure_probability": 0.01},
        {"fixed": {"T": 4, "N": 6, "Z": 7}},
    ],
)
def test_constraints_are_kept(fields, search):
    exact = best(WEAKENING, "analytic", **fields)
    answer = best(WEAKENING, simulation={"search": search}, **fields)
    assert answer.outcome == exact.outcome
    chosen = price(WEAKENING, answer.policy.model_dump(), "analytic")
    assert_covers(answer, chosen.cost_rate)
    assert chosen.cost_rate == pytest.approx(exact.cost_rate, rel=0.01)
    assert chosen.cycle.probabilities.failure <= fields.get("max_failure_probability", 1)


def test_an_impossible_risk_is_refused():
    with pytest.raises(InfeasibleError):
        best(LEE, optimize=["N"], bounds={"N": {"min": 9}}, max_failure_probability=0.1)


def test_limits_that_save_nothing_are_dropped():
    answer = best(LEE)
    assert (answer.policy.T, answer.policy.N) == (None, None)
    exact = best(LEE, "analytic", optimize=["Z"]).near_optimal["Z"]
    near = answer.near_optimal["Z"]
    assert (near.min, near.max) == pytest.approx((exact.min, exact.max), rel=0.04)
    assert answer.near_optimal["T"].max is None
    assert best(LEE | {"costs": {"preventive": 9, "failure": 9}}).outcome == "run_to_failure"


def test_the_best_age_is_just_before_a_certain_failure():
    model = LEE | {"shocks": law("renewal", interval=constant(0.1)), "damage": constant(1)}
    assert best(model, optimize=["T"]).cost_rate == pytest.approx(100, rel=0.005)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    model = LEE | {"shocks": law("poisson", rate=2 / scale), "strength": constant(10 * scale)}
    answer = best(model | {"damage": law("exponential", mean=scale)})
    assert answer.cost_rate * scale == pytest.approx(33.280953, rel=0.012)


def test_the_curve_follows_the_analytic_one():
    curve = price(LEE, {"N": 5}, curve=6).curve["N"]
    assert len(curve) == 6
    for each in curve:
        exact = price(LEE, {"N": each.value}, "analytic").cost_rate
        assert each.cost_rate == pytest.approx(exact, rel=0.02)


def test_progress_starts_before_the_work_and_never_falls():
    steps = []
    with progress.listening(steps.append):
        answer = best(LEE, curve=3)
    assert steps[0] == progress.Step(0, None, is_long=True)
    fractions = [step.fraction for step in steps]
    assert np.diff(fractions).min() > -1e-12
    assert (steps[-1].fraction, steps[-1].estimate) == (1, answer.cost_rate)


def test_a_table_of_costs_cannot_be_simulated():
    with pytest.raises(ValidationError, match="nothing random"):
        best(law("cost_ratio", fixed_cost=1, cost=[1, 3], length=[1, 2]))
