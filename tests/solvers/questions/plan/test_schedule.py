"""The search by itself, on costs of any shape, against the plain integer programme."""

import math

import numpy as np
import pytest

from benchmarks.plan import plain_milp
from solvers.engines.schedule.problem import NO_SITE, ScheduleProblem
from solvers.engines.schedule.search import best_schedule


def random_problem(seed, size=60, periods=5):
    rng = np.random.default_rng(seed)
    costs = (
        rng.uniform(0, 1, (size, 1)) * (np.arange(periods + 1) - rng.uniform(-2, 5, (size, 1))) ** 2
    )
    if seed % 3 == 0:
        costs = rng.uniform(0, 10, costs.shape)
    sites = rng.integers(20, size=size) if seed % 2 else np.full(size, NO_SITE)
    limits = np.array(
        [rng.uniform(1, 5, periods) * size, rng.integers(size // 6, size // 3, periods)]
    )
    prices, discounts = rng.uniform(3, 20, size), np.exp(-0.05 * np.arange(periods))
    return ScheduleProblem(
        costs - costs.min(axis=1)[:, None], prices, sites, 1.0, discounts, limits
    )


@pytest.mark.parametrize(
    "seed", [0, 2, 4, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3))]
)
def test_the_bound_is_below_every_plan_and_the_plan_above_every_bound(seed):
    problem = random_problem(seed)
    cost, bound = plain_milp(problem, 0.01, math.inf)
    gap = 0.02
    found = best_schedule(problem, [np.full(problem.size, problem.periods)], gap, 60)
    assert problem.allows(found.periods)
    assert found.bound <= cost + 1e-6
    assert bound - 1e-6 <= found.cost
    assert found.gap <= gap


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(unit):
    plain = random_problem(1, size=20)
    limits = plain.limits * [[unit], [1]]
    scaled = ScheduleProblem(
        plain.costs * unit, plain.prices * unit, plain.sites, unit, plain.discounts, limits
    )
    first, second = (best_schedule(each, [np.full(20, 5)], 0, 60) for each in (plain, scaled))
    assert second.cost == pytest.approx(unit * first.cost)


def test_thousands_of_equal_assets_fill_each_period():
    costs, limits = np.tile(np.arange(4.0), (5000, 1)), np.array([[10_005.0] * 3, [np.inf] * 3])
    problem = ScheduleProblem(
        costs, np.full(5000, 10.0), np.full(5000, NO_SITE), 0, np.ones(3), limits
    )
    found = best_schedule(problem, [np.full(5000, 3)], 1e-6, 60)
    assert (found.cost, found.bound) == pytest.approx((9000, 9000))
    assert found.prices[0] == pytest.approx([0.3, 0.2, 0.1], rel=1e-3)
