"""The search is global, keeps to its bounds, and says what is odd about a request."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize

from solvers import EvaluateRequest, OptimizeRequest, evaluate
from solvers.errors import InfeasibleError, InputError, UnsupportedError
from solvers.validation import validate
from tests.solvers.inspections.asking import (
    BEARING,
    HIDDEN,
    LASERS,
    LEE,
    LINER,
    PIPE,
    VALVE,
    best,
    codes,
    law,
    price,
    with_costs,
)


@np.errstate(all="ignore")
def least_on_a_grid(model, intervals, ages, levels, max_risk=1):
    """Every interval with every level, and with every age and the inspection before it."""
    cycle, least = EvaluateRequest(model=model, policy={}).model.periodic_cycle(), math.inf
    for interval in intervals:
        own = np.array(ages, dtype=float)
        if own.size > 1:
            own = np.union1d(own, np.ceil(own / interval) * interval)
        table = cycle.table(np.array([interval]), own[None], np.array(levels, dtype=float), 0)
        least = min(least, np.where(table.risks <= max_risk, table.rates, np.inf).min())
    return least


@pytest.mark.parametrize("inspection", [0.02, 0.15, 0.3, 0.5, 1])
def test_the_best_of_the_basins_is_found(inspection):
    """As inspections get dearer, the usual number in a life falls one by one."""
    model = with_costs(LASERS, inspection=inspection)
    least = least_on_a_grid(model, np.geomspace(150, 5000, 110), [np.inf], np.linspace(2, 9.9, 60))
    assert 0.995 * least < best(model, "IZ").cost_rate < least * (1 + 1e-6)


@pytest.mark.parametrize(
    ("model", "life", "top"),
    [(with_costs(LASERS, inspection=0.3), 5000, 10), (LINER, 16, 40), (PIPE, 10, 12)],
)
@pytest.mark.slow
def test_no_policy_of_three_limits_beats_the_optimum(model, life, top):
    ages = [*(life * np.linspace(0.5, 1.5, 25)), np.inf]
    levels = top * np.linspace(0.3, 0.95, 25)
    least = least_on_a_grid(model, life * np.geomspace(0.06, 1, 40), ages, levels)
    answer = best(model, "TZI")
    assert 0.99 * least < answer.cost_rate < least * (1 + 1e-6)
    assert price(model, **answer.policy.model_dump()).cost_rate == pytest.approx(answer.cost_rate)


def test_a_fixed_age_limit_makes_a_sawtooth_in_the_interval():
    answer = best(LEE, "IZ", fixed={"T": 3})
    intervals = np.append(np.geomspace(0.15, 3, 80), 3 / np.arange(1, 20))
    least = least_on_a_grid(LEE, intervals, [3], np.linspace(3, 8, 51))
    assert 0.999 * least < answer.cost_rate < least * (1 + 1e-6)


def test_an_age_limit_beside_a_fixed_interval():
    least = least_on_a_grid(LASERS, [1500], np.linspace(3000, 6000, 301), np.linspace(4, 9, 101))
    assert 0.999 * least < best(LASERS, fixed={"I": 1500}).cost_rate < least * (1 + 1e-6)


@pytest.mark.parametrize("delay", [None, law("gamma", shape=4, scale=2)])
def test_the_best_of_the_basins_of_a_sharp_onset_is_found(delay):
    model = with_costs(BEARING, defective_per_time=8, inspection=3)
    model |= {"onset": law("normal", mu=100, sigma=3), "delay": delay}
    least = least_on_a_grid(model, np.geomspace(2, 130, 400), [np.inf], [np.inf])
    assert 0.995 * least < best(model).cost_rate < least * (1 + 1e-6)


def test_a_cap_on_risk_is_met_at_the_least_cost():
    def at_cap(interval):
        def excess(level):
            return price(LEE, I=interval, Z=level).cycle.probabilities.failure - 0.005

        return price(LEE, I=interval, Z=optimize.brentq(excess, 0.5, 6, xtol=1e-6)).cost_rate

    least = optimize.minimize_scalar(at_cap, bounds=(0.15, 0.6), options={"xatol": 2e-3}).fun
    answer = best(LEE, "IZ", max_failure_probability=0.005)
    assert (answer.outcome, answer.cost_rate) == ("at_bound", pytest.approx(least, rel=2e-5))
    assert answer.cycle.probabilities.failure <= 0.005


def test_a_cap_on_the_risk_of_a_defect():
    answer = best(BEARING, max_failure_probability=0.005)
    assert answer.outcome == "at_bound"
    assert 0.00499 < answer.cycle.probabilities.failure <= 0.005


def test_a_risk_that_no_interval_can_reach_is_refused():
    with pytest.raises(InfeasibleError, match="lowest failure probability"):
        best(LEE, "I", fixed={"Z": 8}, bounds={"I": {"min": 0.05}}, max_failure_probability=0.01)


def test_a_low_limit_on_wear_that_slows_down_does_not_mislead_the_search():
    process = law("inverse_gaussian", mean_rate=9.7, shape=160, power=0.23)
    model = LASERS | {"process": process, "strength": law("constant", value=86)}
    assert best(model).cost_rate <= price(model, Z=82).cost_rate


def test_bounds_hold():
    for bounds, expected in (({"min": 1}, 1), ({"max": 0.01}, 0.01)):
        answer = best(LEE, "IZ", bounds={"I": bounds})
        assert (answer.outcome, answer.policy.I) == ("at_bound", expected)


@pytest.mark.parametrize(("model", "limits"), [(LEE, "IZ"), (HIDDEN, "IZ"), (BEARING, "I")])
def test_the_near_optimal_range_ends_at_one_percent(model, limits):
    answer = best(model, limits)
    for limit, end in itertools.product(limits, ("min", "max")):
        policy = answer.policy.model_dump() | {limit: getattr(answer.near_optimal[limit], end)}
        assert price(model, **policy).cost_rate / answer.cost_rate == pytest.approx(1.01, abs=2e-4)


def test_inspections_that_do_not_pay_are_dropped_and_bring_no_free_sensor():
    dear = with_costs(LEE, inspection=5000)
    assert best(dear, "IZ").outcome == "run_to_failure"
    answer = best(dear, "TZI")
    assert answer.policy.limits_set() == ("T",)
    assert answer.cost_rate == pytest.approx(best(dear, "T").cost_rate, rel=1e-5)
    assert best(with_costs(VALVE, inspection=20_000)).outcome == "run_to_failure"


def test_inspecting_once_and_always_replacing_is_pointed_out():
    assert "first_inspection_replaces" in codes(best(LASERS, "IZ"))


def test_a_request_that_does_not_ask_for_inspections_ignores_their_cost():
    plain = LEE | {"costs": {"preventive": 100, "failure": 1000}}
    answer = best(LEE)
    assert codes(answer) == {"sensor_assumed"}
    assert answer.model_copy(update={"warnings": ()}) == best(plain)
    assert best(LASERS).policy.I is None


def test_curves_pass_through_the_optimum():
    answer = best(LEE, "IZ", curve=40)
    for points in answer.curve.values():
        assert 1 - 1e-5 < min(each.cost_rate for each in points) / answer.cost_rate < 1.01


@pytest.mark.parametrize("model", [with_costs(LEE, inspection=0), with_costs(VALVE, inspection=0)])
def test_free_inspections_have_no_best_interval(model):
    limits = "I" if model["kind"] == "inspection" else "IZ"
    with pytest.raises(InputError, match="cost nothing") as refusal:
        best(model, limits)
    assert refusal.value.path == ("model", "costs", "inspection")
    answer = best(model, limits, bounds={"I": {"min": 0.1}})
    assert (answer.outcome, answer.policy.I) == ("at_bound", 0.1)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (LEE | {"costs": {"preventive": 100, "failure": 1000}}, "free_inspections"),
        (LEE | {"failure_found": "at_inspection"}, "free_hidden_failure"),
        (with_costs(LEE, failed_per_time=5), "unused_cost"),
        (with_costs(VALVE, failure=900), "unused_cost"),
        (with_costs(VALVE, defective_per_time=0), "preventive_not_cheaper"),
    ],
)
def test_odd_costs_are_pointed_out(model, code):
    assert codes(price(model, I=1)) == {code}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"model": VALVE, "optimize": ["T"]}, "no limit T"),
        ({"model": LASERS, "optimize": ["N"]}, "no limit N"),
        ({"model": VALVE, "max_failure_probability": 0.1}, "no risk to limit"),
        ({"model": VALVE | {"detection_probability": 0}}, "find next to nothing"),
        ({"model": VALVE | {"onset": law("loglogistic", shape=1, scale=5)}}, "finite mean"),
        (
            {"model": LASERS | {"strength": law("table", ages=[0, 1], values=[5, 6])}},
            "never rises",
        ),
    ],
)
def test_what_is_not_defined_is_refused_by_name(request_, words):
    with pytest.raises(InputError, match=words):
        validate(OptimizeRequest, request_)


@pytest.mark.parametrize(
    ("change", "policy", "words"),
    [
        ({"shocks": law("renewal", interval=law("gamma", shape=2, scale=0.25))}, {}, "poisson"),
        ({"damage": law("sequence", items=[law("exponential", mean=1)])}, {}, "one distribution"),
        ({}, {"N": 9}, "not with N"),
        ({}, {"I": 1e-6}, "inspections, more than"),
    ],
)
def test_the_rest_is_simulated(change, policy, words):
    policy = {"I": 1, "Z": 6} | policy
    with pytest.raises(UnsupportedError, match=words):
        price(LEE | change, **policy)
    request = EvaluateRequest(model=LEE | change, policy=policy, simulation={"precision": 0.05})
    assert evaluate(request).method == "simulation"
