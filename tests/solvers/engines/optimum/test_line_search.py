"""The one-limit search on cycles whose minima are known exactly."""

import math

import numpy as np
import pytest

from solvers.core.single_limit import Cycles, SingleLimitCycle
from solvers.engines.optimum.line_search import minimise
from solvers.errors import InfeasibleError


class Formula(SingleLimitCycle):
    """A cycle whose length is the age plus a wait."""

    def __init__(self, cost, marginal=None, limit=math.inf, wait=0.0):
        self.cost, self.marginal, self.limit, self.wait = cost, marginal, limit, wait
        self.starts_at_zero = wait > 0
        self.calls = 0

    def grid_points(self):
        return np.geomspace(0.01, 100, 80)

    def cycles(self, ages):
        self.calls += 1
        marginal = self.marginal and self.marginal(ages)
        return Cycles(self.cost(ages), ages + self.wait, np.zeros(ages.size), marginal)

    def limiting_rate(self):
        return self.limit


def best_of(cycle, low=0.0, high=math.inf):
    with np.errstate(all="ignore"):
        return minimise(cycle, "T", low, high, None)


@pytest.mark.parametrize("marginal", [None, lambda t: 2 * t], ids=["differences", "marginal"])
@pytest.mark.parametrize("age", [1e-15, 0.01, 3, 100, 1e15])
def test_a_minimum_is_found_inside_or_far_outside_the_marks(age, marginal):
    best = best_of(Formula(lambda t: age**2 + t**2, marginal))
    assert best.age / age == pytest.approx(1, rel=1e-8)
    half_width = math.sqrt(1.01**2 - 1)
    assert best.near_optimal.min / age == pytest.approx(1.01 - half_width, rel=1e-6)
    assert best.near_optimal.max / age == pytest.approx(1.01 + half_width, rel=1e-6)
    assert (best.attained, best.at_bound, best.never.rate) == (True, False, math.inf)


def test_a_smooth_minimum_takes_few_calls():
    cycle = Formula(lambda t: 9 + t**2, lambda t: 2 * t)
    best_of(cycle)
    assert cycle.calls <= 4


def test_a_profit_is_a_negative_rate():
    best = best_of(Formula(lambda t: 9 + t**2 - 10 * t, lambda t: 2 * t - 10))
    assert (best.age, best.priced.rate) == pytest.approx((3, -4))
    assert best.near_optimal.min < 2.9 < 3.1 < best.near_optimal.max


def test_a_rate_that_falls_to_its_limit_means_never():
    best = best_of(Formula(lambda t: 1 + 2 * t, limit=2.0))
    assert (best.age, best.priced.rate, best.near_optimal.max) == (math.inf, 2, None)
    assert best.near_optimal.min == pytest.approx(50)


def test_zero_is_a_policy_when_a_wait_follows():
    best = best_of(Formula(lambda t: 1 + 2 * t + t**2, wait=1.0))
    assert (best.age, best.priced.rate, best.at_bound) == (0, 1, False)
    assert (best.near_optimal.min, best.near_optimal.max) == pytest.approx((0, 0.01))


@pytest.mark.parametrize("running", [0, 1])
def test_free_replacement_has_no_minimum(running):
    assert not best_of(Formula(lambda t: running * t + t**2, lambda t: running + 2 * t)).attained


def test_endless_profit_needs_a_bound():
    cycle = Formula(lambda t: 1 - t**2, limit=-math.inf)
    with pytest.raises(InfeasibleError, match="profit"):
        best_of(cycle)
    assert best_of(cycle, high=5).age == 5
