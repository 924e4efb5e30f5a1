"""The analytic methods against the simulators, and the simulators against what else is known."""

import numpy as np
import pytest

from solvers import EvaluateRequest
from solvers.core.paths import Paths
from solvers.core.policy import Policy
from solvers.core.unit import Unit
from tests.solvers.inspections.asking import (
    BEARING,
    HIDDEN,
    LASERS,
    LEE,
    LINER,
    PIPE,
    VALVE,
    best,
    hidden,
    law,
    price,
    simulate,
    with_costs,
)

RISING = law("nonhomogeneous_poisson", intensity=law("power_law", shape=1.6, scale=1))
STEPS = law("empirical", values=[0.5, 1, 2.5])
SPLIT = law(
    "mixture",
    components=[
        {"weight": 0.3, "distribution": law("uniform", low=5, high=9)},
        {"weight": 0.7, "distribution": law("lognormal", mu=4, sigma=0.1)},
    ],
)
CASES = {
    "lee": (LEE, {"I": 0.9, "Z": 6}),
    "T at an inspection": (LEE, {"I": 0.7, "Z": 7, "T": 2.1}),
    "I alone": (hidden(LEE, 400), {"I": 1.5}),
    "liner past the crossing": (LINER, {"I": 3, "Z": 33}),
    "rising shocks": (
        hidden(LEE | {"shocks": RISING, "discount_rate": 0.2}, 300),
        {"I": 1, "Z": 6, "T": 4.5},
    ),
    "steps": (LINER | {"damage": STEPS}, {"I": 2, "Z": 26}),
    "hidden with a sensor": (hidden(LEE, 400), {"Z": 7}),
    "lasers": (LASERS, {"I": 1300, "Z": 7.5}),
    "gamma sensor": (HIDDEN, {"Z": 12, "T": 18}),
    "hidden": (HIDDEN, {"I": 4.7, "Z": 8.8, "T": 17}),
    "pipe": (PIPE, {"I": 2, "Z": 7, "T": 9}),
    "hidden pipe": (hidden(PIPE, 9), {"I": 3, "Z": 9}),
    "pipe sensor": (PIPE, {"Z": 9.8}),
    "valve": (VALVE | {"detection_probability": 0.8}, {"I": 150}),
    "bearing": (with_costs(BEARING, defective_per_time=3), {"I": 15}),
    "two kinds of onset": (BEARING | {"onset": SPLIT, "delay": STEPS}, {"I": 2}),
}


@pytest.mark.parametrize(("model", "policy"), CASES.values(), ids=CASES)
def test_the_two_methods_agree(model, policy):
    exact, sampled = price(model, **policy), simulate(model, 20_000, **policy)
    assert exact.cost_rate_error < 1e-4 * exact.cost_rate
    assert abs(sampled.cost_rate - exact.cost_rate) < min(
        1.7 * sampled.cost_rate_error, 0.04 * exact.cost_rate
    )
    assert dict(sampled.cycle.probabilities) == pytest.approx(
        dict(exact.cycle.probabilities), abs=0.012
    )
    assert sampled.cycle.mean_length == pytest.approx(exact.cycle.mean_length, rel=0.025)
    assert sampled.availability == pytest.approx(exact.availability, abs=0.005)


@pytest.mark.parametrize("model", [LEE, hidden(LEE | {"discount_rate": 0.2}, 300), hidden(PIPE, 9)])
@pytest.mark.parametrize("age", [0, 1.2])
def test_a_grid_is_priced_as_its_policies_are_one_by_one(model, age):
    model = EvaluateRequest(
        model=model | {"downtime": {"preventive": 0.1, "failure": 0.5}}, policy={}
    ).model
    grid = {"T": [2.0, 4.5, 9, np.inf], "N": [6, np.inf], "Z": [5.0, 8, np.inf], "I": [0.5, 1.5]}
    grid = {limit: np.array(grid[limit]) for limit in model.known_limits()}
    simulator, rng = model.simulator("at_age"), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        unit = Unit(age=age, damage=age, shocks=2 if age and "N" in grid else None)
        states = simulator.start(rng, [unit], np.array([300]), Policy(I=1))
        paths = simulator.advance(states, Policy(I=1), np.inf, rng)
        np.testing.assert_allclose(paths.totals(grid), Paths.totals(paths, grid), rtol=1e-9)
        listed = Paths.outcomes(paths, paths.policy)
        np.testing.assert_allclose(paths.outcomes(paths.policy).cost, listed.cost, rtol=1e-9)


def test_a_boundary_applies_only_at_inspections():
    """This one dips between inspections, and is 6 at each of them."""
    ages = np.arange(0, 30.5, 0.5)
    boundary = {"ages": ages.tolist(), "levels": np.where(ages % 1, 0.5, 6).tolist()}
    assert simulate(LEE, 5000, I=1, boundary=boundary).cost_rate == pytest.approx(
        simulate(LEE, 5000, I=1, Z=6).cost_rate
    )


def test_a_falling_boundary_ends_every_cycle_at_the_inspection_where_it_is_0():
    sampled = simulate(LEE, I=1, boundary={"ages": [0, 2, 3], "levels": [6, 6, 0]})
    exact = price(LEE, I=1, Z=6, T=3 + 1e-9)
    assert abs(sampled.cost_rate - exact.cost_rate) < 1.7 * sampled.cost_rate_error


def test_regular_shocks_are_simulated_exactly():
    model = LEE | {"shocks": law("renewal", interval=law("constant", value=1))}
    model |= {"damage": law("constant", value=1)}
    assert price(model, "auto", I=2.5, Z=6).cost_rate == pytest.approx((100 + 3 * 2) / 7.5)
    assert price(model, "auto", I=2.5, Z=6, N=7).cost_rate == pytest.approx((100 + 2 * 2) / 7)
    assert price(model, "auto", I=2.5, Z=6, T=7.5).cost_rate == pytest.approx((100 + 2 * 2) / 7.5)
    waits = price(hidden(model, 30), "auto", I=4, Z=9)
    assert waits.cost_rate == pytest.approx((1000 + 3 * 2 + 2 * 30) / 12)


def test_a_random_strength_mixes_the_cycles_of_its_values():
    factor = law("empirical", values=[0.8, 1.3])
    strength = law("random_scale", curve=law("constant", value=15), factor=factor)
    parts = [
        price(HIDDEN | {"strength": law("constant", value=15 * f)}, I=4, Z=9).cycle
        for f in (0.8, 1.3)
    ]
    expected = sum(each.mean_cost for each in parts) / sum(each.mean_length for each in parts)
    sampled = simulate(HIDDEN | {"strength": strength}, I=4, Z=9)
    assert abs(sampled.cost_rate - expected) < 1.7 * sampled.cost_rate_error < 0.02 * expected


@pytest.mark.parametrize(
    ("model", "limits", "options"),
    [
        pytest.param(LEE, "IZ", {}, marks=pytest.mark.slow),
        (LEE, "I", {"fixed": {"Z": 5}}),
        (BEARING, "I", {}),
        pytest.param(HIDDEN, "TZI", {}, marks=pytest.mark.slow),
        pytest.param(LASERS, "IZ", {}, marks=pytest.mark.slow),
        pytest.param(
            LEE, "IZ", {"simulation": {"search": "annealing", "precision": 0.02}}, id="annealing"
        ),
    ],
)
def test_a_simulated_search_comes_near_the_optimum(model, limits, options):
    options = {"simulation": {"precision": 0.02}} | options
    found = best(model, limits, method="simulation", **options).policy
    assert found.I is not None
    rate = price(model, **found.model_dump()).cost_rate
    assert rate < 1.025 * best(model, limits, **options).cost_rate
