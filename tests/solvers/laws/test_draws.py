"""Weights undo a tilt, whatever the law and wherever the tilt sets in."""

import numpy as np
import pytest
from scipy import stats

from solvers.laws.distributions import Empirical, Exponential
from solvers.laws.draws import Draws, TiltedGenerator, ignore_later_draws
from solvers.laws.tilts import SCORES, UNTILTED, Source, Tilt, TiltMixture

UNITS, STEPS = 50_000, 4


def tilted(start_chance):
    shifted = np.diff(stats.norm.cdf(SCORES - 1.5), prepend=0, append=1)
    tilts = [Tilt(UNTILTED[None]), Tilt((0.9 * shifted + 0.1 * UNTILTED)[None], start_chance)]
    mixture = TiltMixture([Source.DAMAGE], tilts, np.array([0.25, 0.75]))
    rng = TiltedGenerator(np.random.default_rng(0), mixture, UNITS)
    return rng, Draws(rng, Source.DAMAGE, UNITS)


def assert_mean(values, rng, exact):
    weights = rng.mixture.weights(rng.drawn())
    assert weights.max() <= 4
    error = stats.sem(weights * values)
    assert abs(np.mean(weights * values) - exact) <= 4 * error <= 0.15 * exact


@pytest.mark.parametrize("start_chance", [1, 0.4])
def test_the_tail_of_a_sum(start_chance):
    rng, draws = tilted(start_chance)
    sums = sum(draws.next(Exponential(mean=1), STEPS // 2).sum(axis=0) for _ in range(2))
    assert_mean(sums > 14, rng, stats.gamma.sf(14, STEPS))
    assert_mean(1, rng, 1)


@pytest.mark.parametrize("start_chance", [1, 0.4])
def test_draws_after_a_stopping_time_are_ignored(start_chance):
    rng, draws = tilted(start_chance)
    values = draws.next(Empirical(values=(1.0, 2.0, 3.0)), STEPS)
    used = np.where((values == 3).any(axis=0), (values == 3).argmax(axis=0) + 1, STEPS)
    ignore_later_draws(rng, used)
    assert rng.drawn().units.size == used.sum()
    assert_mean(used, rng, 3 * (1 - (2 / 3) ** STEPS))


def test_normal_draws():
    rng, draws = tilted(1)
    assert_mean(draws.normals(STEPS).sum(axis=0) > 8, rng, stats.norm.sf(4))
