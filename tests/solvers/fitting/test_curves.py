"""The curves of a log and of fitted laws, against sums by hand and closed forms."""

import numpy as np
import pytest

from solvers import FitShocksRequest, fit_shocks
from solvers.fitting.curves import mean_count_from, survival_from
from solvers.laws.distributions import Weibull
from solvers.laws.shocks import RenewalShocks


def test_the_mean_count_allows_for_units_that_come_and_go():
    events = [("a", 1, 3), ("a", 3, 1), ("b", 3, 3), ("b", 6, None)]
    request = FitShocksRequest(
        events=[dict(zip(("unit", "time", "damage"), each, strict=True)) for each in events],
        units=[{"unit": "a", "end": 4}, {"unit": "b", "start": 2, "end": 8}],
    )
    log = fit_shocks(request).observed
    assert (log.from_age, log.to_age, log.ages, log.mean_counts) == (0, 8, (1, 3, 6), (1, 2, 3))
    assert log.damages == (1, 3)
    assert log.damage_shares == pytest.approx((1 / 3, 1))


@pytest.mark.parametrize("last", [3, 50, 5000])
def test_the_renewal_function_of_erlang_intervals(last):
    ages = np.linspace(0, last, 20)
    shocks = RenewalShocks(interval={"kind": "gamma", "shape": 2, "scale": 1})
    exact = ages / 2 - (1 - np.exp(-2 * ages)) / 4
    assert mean_count_from(shocks, ages) == pytest.approx(exact, rel=1e-5, abs=1e-5)


def test_the_renewal_function_of_intervals_that_are_rarely_very_long():
    """For a mixture of two exponentials it is t/μ + (E X²/2μ² − 1)·(1 − e^(−rt))."""
    weights, means = np.array([0.9999, 0.0001]), np.array([1.0, 10_000.0])
    parts = [
        {"weight": weight, "distribution": {"kind": "exponential", "mean": mean}}
        for weight, mean in zip(weights, means, strict=True)
    ]
    shocks = RenewalShocks(interval={"kind": "mixture", "components": parts})
    ages, mean, rate = np.linspace(0, 20_000, 20), weights @ means, weights[::-1] @ (1 / means)
    exact = ages / mean - (weights @ means**2 / mean**2 - 1) * np.expm1(-rate * ages)
    assert mean_count_from(shocks, ages) == pytest.approx(exact, rel=1e-4)


def test_survival_is_of_the_units_that_reach_the_first_age():
    shares = survival_from(Weibull(shape=2, scale=1), np.array([1.0, 2.0]))
    assert shares == pytest.approx([1, np.exp(-3)])
