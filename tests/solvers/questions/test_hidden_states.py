"""States drawn by rejection, against the laws that a unit's survival implies."""

import numpy as np
import pytest
from scipy import stats

from solvers import OptimizeRequest
from solvers.core.policy import Policy
from solvers.core.unit import Unit

RATE, MEAN, STRENGTH, DRAWS = 2.0, 1.0, 8.0, 40_000
MODEL = {
    "kind": "cumulative_damage",
    "shocks": {"kind": "poisson", "rate": RATE},
    "damage": {"kind": "exponential", "mean": MEAN},
    "strength": {"kind": "constant", "value": STRENGTH},
    "costs": {"preventive": 1, "failure": 5},
}
POLICY = Policy(N=50)


@pytest.fixture
def simulator():
    return OptimizeRequest(model=MODEL).model.simulator("at_age")


def withstood(counts):
    return stats.poisson.sf(counts - 1, STRENGTH / MEAN)


def damage_if_withstood(counts):
    """E[S; S < K] for a gamma sum S of so many damages."""
    return counts * MEAN * withstood(counts + 1)


def test_each_unit_gets_the_states_of_its_own_age_and_count(simulator):
    units = [Unit(age=1), Unit(age=5), Unit(age=3, shocks=9)]
    assert not any(simulator.is_slow_to_start(unit, POLICY) for unit in units)
    with np.errstate(all="ignore"):
        states = simulator.start(np.random.default_rng(0), units, np.full(3, DRAWS), POLICY)
    shocks, damage, since = (
        column.reshape(3, DRAWS).mean(axis=1)
        for column in (states.shocks, states.damage, states.since_last_shock)
    )
    counts = np.arange(80)
    for place, age in enumerate((1, 5)):
        chances = stats.poisson.pmf(counts, RATE * age)
        survival = chances @ withstood(counts)
        assert shocks[place] == pytest.approx(
            chances @ (counts * withstood(counts)) / survival, rel=0.015
        )
        assert damage[place] == pytest.approx(
            chances @ damage_if_withstood(counts) / survival, rel=0.02
        )
    assert shocks[2] == 9
    assert damage[2] == pytest.approx(damage_if_withstood(9) / withstood(9), rel=0.005)
    assert since[2] == pytest.approx(3 / 10, rel=0.02)


@pytest.mark.parametrize("unit", [Unit(age=15), Unit(age=3, shocks=20), Unit(age=3, damage=2)])
def test_a_state_that_few_units_reach_is_left_to_the_filter(simulator, unit):
    with np.errstate(all="ignore"):
        assert simulator.is_slow_to_start(unit, POLICY)
