"""Cycles sampled shock by shock with numpy alone, against the analytic cycle."""

import numpy as np
import pytest

from tests.published.nanda import law
from tests.solvers.models.shock_cost.asking import (
    at_shock,
    lifetime,
    mixed,
    model,
    priced,
    renewal,
    varying,
)

SIZE = (30_000, 60)
AGE, DISCOUNT = 4.0, 0.08
COSTS = {
    "preventive": 20,
    "failure": 60,
    "repair": [1, 6, 3],
    "repair_increase": 0.5,
    "running": [5, 0, 2],
    "running_increase": 0.7,
}
SHOCKS = {
    "renewal": (
        renewal("lognormal", mu=0, sigma=0.8),
        lambda rng: rng.lognormal(0, 0.8, SIZE).cumsum(axis=1),
    ),
    "power_law": (
        varying("power_law", shape=1.5, scale=1.5),
        lambda rng: 1.5 * rng.exponential(size=SIZE).cumsum(axis=1) ** (1 / 1.5),
    ),
    "mixed": (
        mixed(law("uniform", low=0.3, high=2)),
        lambda rng: rng.exponential(size=SIZE).cumsum(axis=1) / rng.uniform(0.3, 2, (SIZE[0], 1)),
    ),
}


def by_damage(rng, times):
    fatal = rng.weibull(2, SIZE).cumsum(axis=1) >= rng.uniform(2, 7, (SIZE[0], 1))
    return np.where(fatal, times, np.inf).min(axis=1)


FAILURES = {
    "never": (None, lambda rng, times: np.full(SIZE[0], np.inf)),
    "count": (at_shock(5), lambda rng, times: times[:, 4]),
    "lifetime": (
        lifetime("weibull", shape=2, scale=6),
        lambda rng, times: 6 * rng.weibull(2, SIZE[0]),
    ),
    "damage": (
        law(
            "damage",
            damage=law("weibull", shape=2, scale=1),
            threshold=law("uniform", low=2, high=7),
        ),
        by_damage,
    ),
}


@pytest.mark.parametrize("timing", ["at_age", "next_shock"])
@pytest.mark.parametrize("failure", FAILURES)
@pytest.mark.parametrize("shocks", SHOCKS)
def test_the_rate_and_the_risk_match_sampled_cycles(shocks, failure, timing):
    rng = np.random.default_rng(3)
    times = SHOCKS[shocks][1](rng)
    life = FAILURES[failure][1](rng, times)
    planned = AGE if timing == "at_age" else np.where(times > AGE, times, np.inf).min(axis=1)
    end, failed = np.minimum(life, planned)[:, None], life <= planned

    before = np.arange(SIZE[1])
    worth = np.exp(-DISCOUNT * np.minimum(times, end))
    spans = -np.diff(worth, prepend=1, axis=1) / DISCOUNT
    repairs = np.take([1, 6, 3], before, mode="clip") + 0.5 * (before + 1)
    running = np.take([5, 0, 2], before, mode="clip") + 0.7 * before
    cost = (worth * (times < end)) @ repairs + spans @ running
    cost += np.where(failed, 60, 20) * worth[:, -1]
    length = spans.sum(axis=1)
    rate = cost.mean() / length.mean()
    noise = (cost - rate * length).std() / length.mean() / np.sqrt(SIZE[0])

    answer = priced(model(SHOCKS[shocks][0], COSTS, FAILURES[failure][0], DISCOUNT), AGE, timing)
    assert answer.cost_rate == pytest.approx(rate, abs=4 * noise)
    assert answer.cost_rate_error < 1e-6 * rate
    assert answer.cycle.probabilities.failure == pytest.approx(failed.mean(), abs=0.012)
    assert answer.cycle.mean_length == pytest.approx(end.mean(), rel=0.01)
