"""Damage that lands exactly on a limit, and shocks that come exactly on time."""

import functools
import math

import numpy as np
import pytest
from scipy import special, stats

from tests.solvers.models.cumulative_damage.asking import (
    assert_rate,
    constant,
    evaluate,
    law,
    model,
    optimize,
    renewal,
)

TENTHS = model(damage=constant(0.1), strength=constant(1))
CLOCKWORK = TENTHS | {"shocks": renewal(constant(0.1))}


@pytest.mark.parametrize(
    ("policy", "ending", "shocks"),
    [
        ({}, "failure", 10),
        ({"N": 10}, "failure", 10),
        ({"Z": 1}, "failure", 10),
        ({"N": 9}, "N", 9),
        ({"Z": 0.3}, "Z", 3),
        ({"Z": 0.8}, "Z", 8),
        ({"Z": 0.8, "N": 8}, "Z", 8),
        ({"Z": 0.81, "N": 8}, "N", 8),
        ({"Z": 0.95}, "failure", 10),
    ],
)
def test_failure_comes_before_the_level_and_the_level_before_the_count(policy, ending, shocks):
    answer = evaluate(TENTHS, **policy)
    assert getattr(answer.cycle.probabilities, ending) == pytest.approx(1)
    assert_rate(answer, (1000 if ending == "failure" else 100) * 2 / shocks)


@pytest.mark.parametrize("limits", ["N", "Z", "TNZ"])
@pytest.mark.parametrize("shocks", [10, 100_000])
def test_equal_damages_are_stopped_one_shock_short(shocks, limits):
    answer = optimize(model(damage=constant(0.1), strength=constant(shocks / 10)), limits)
    assert_rate(answer, 200 / (shocks - 1))
    assert len(answer.policy.model_dump(exclude_none=True)) == 1


def test_equal_damages_give_an_erlang_life():
    alive = stats.poisson.cdf(9, 6)
    length = stats.poisson.sf(np.arange(10), 6).sum() / 2
    assert_rate(evaluate(TENTHS, T=3), (1000 - 900 * alive) / length)


@pytest.mark.parametrize(("age", "rate"), [(0.95, 100 / 0.95), (1, 1000), (7, 1000)])
def test_a_failure_at_the_age_limit_is_a_failure(age, rate):
    assert_rate(evaluate(CLOCKWORK, T=age), rate)


@pytest.mark.parametrize("shocks", [10, 1000])
def test_the_best_age_is_just_before_a_certain_failure(shocks):
    unit = CLOCKWORK | {"strength": constant(shocks / 10)}
    answer = optimize(unit, "T")
    assert answer.cost_rate == pytest.approx(1000 / shocks, rel=1e-4)
    assert evaluate(unit, T=answer.policy.T).cycle.probabilities.failure == pytest.approx(0)


def test_strength_falls_onto_the_damage_between_shocks():
    unit = CLOCKWORK | {"strength": law("linear", initial=1.05, decline=1)}
    assert_rate(evaluate(unit), 1000 / 0.55)


@pytest.mark.parametrize("strength", [10, 400])
def test_regular_shocks_with_random_damage(strength):
    unit = model(shocks=renewal(constant(0.5)), strength=constant(strength))
    holds = np.append(1, special.gammainc(np.arange(1, 2 * strength), strength))
    just_before_shock = (1000 - 900 * holds) / (0.5 * np.cumsum(holds))
    assert optimize(unit, "T").cost_rate == pytest.approx(just_before_shock.min(), rel=1e-4)
    j = int(0.9 * strength)
    length = 0.5 * holds[:j].sum() + 0.2 * holds[j]
    assert_rate(evaluate(unit, T=0.5 * j + 0.2), (1000 - 900 * holds[j]) / length)


@pytest.mark.parametrize("strength", [10, 40])
def test_nearly_regular_shocks_make_a_minimum_before_each_shock(strength):
    unit = model(shocks=renewal(law("normal", mu=0.5, sigma=0.005)), strength=constant(strength))
    j = np.arange(1, 2 * strength)[:, None]
    fatal = stats.poisson.pmf(j[:, 0] - 1, strength)
    ages = np.arange(1, 400 * strength) * 0.001
    alive = 1 - fatal @ special.ndtr((ages - 0.5 * j) / (0.005 * np.sqrt(j)))
    lengths = 0.001 * (np.cumsum(alive) + (1 - alive) / 2)
    best = ((1000 - 900 * alive) / lengths).min()
    assert optimize(unit, "T").cost_rate == pytest.approx(best, rel=1e-4)


def enumerated_rate(steps, strength, level, count):
    """Follow every path of whole-number damages."""

    @functools.cache
    def onward(damage, shocks):
        if damage >= strength:
            return np.array([1000.0, 0])
        if damage >= level or shocks >= count:
            return np.array([100.0, 0])
        later = sum(onward(damage + step, shocks + 1) for step in steps) / len(steps)
        return later + np.array([0, 0.5])

    cost, length = onward(0, 0)
    return cost / length


@pytest.mark.parametrize("steps", [(1, 2, 2, 7), (0, 3, 5, 11), (4, 30)])
def test_empirical_damage(steps):
    unit = model(damage=law("empirical", values=[s / 10 for s in steps]), strength=constant(3))
    assert_rate(evaluate(unit, Z=2.4, N=9), enumerated_rate(steps, 30, 24, 9))
    best = min(enumerated_rate(steps, 30, level, 60) for level in range(1, 31))
    assert_rate(optimize(unit, "Z"), best)


def test_empirical_intervals():
    unit = model(shocks=renewal(law("empirical", values=[0.1, 0.3])), strength=constant(3))
    holds = np.append(1, special.gammainc(np.arange(1, 12), 3))
    j = np.arange(13)

    def alive(tenths):
        come = stats.binom.cdf((tenths - j) // 2, j, 0.5)
        return -np.diff(come) @ holds

    length = 0.1 * sum(alive(tenths) for tenths in range(7))
    assert_rate(evaluate(unit, T=0.7), (1000 - 900 * alive(7)) / length)


def test_discounting_with_a_certain_life():
    kept = math.exp(-0.3 * 0.9)
    answer = evaluate(CLOCKWORK | {"discount_rate": 0.3}, N=9)
    assert_rate(answer, 0.3 * 100 * kept / (1 - kept))


def test_a_narrow_dip_at_the_end_of_a_plateau_is_found():
    # No total damage lies between 1235 and 3705, so every level there costs the same.
    intervals = [0.941914, 1.064444, 1.395125, 0.889267, 3.097282, 2.929169, 0.936846]
    damages = [
        {"kind": "constant", "value": 1235},
        {"kind": "uniform", "low": 2470, "high": 7411},
        {"kind": "gompertz", "shape": 0.0278, "rate": 0.00081},
    ]
    unit = model(
        shocks={"kind": "renewal", "interval": {"kind": "empirical", "values": intervals}},
        damage={"kind": "sequence", "items": damages},
        strength={"kind": "table", "ages": [3.41, 5.12, 10.24], "values": [9881, 5929, 3952]},
        costs={"preventive": 64.3, "failure": 700},
    )
    found_by_simulation = evaluate(unit, T=3.98555, Z=4064)
    assert optimize(unit).cost_rate <= found_by_simulation.cost_rate
