"""The trend's verdict: its level, its power, and what it says when the evidence disagrees."""

import math

import numpy as np
import pytest
from scipy import stats

from solvers.fitting.shock_log import ShockLog
from solvers.fitting.simulated_log import simulate_log
from solvers.laws.shocks import NonhomogeneousPoissonShocks, RenewalShocks
from tests.solvers.fitting.shock_logs import at, codes, draw_log, fitted
from tests.solvers.fitting.steady_logs import false_trend_rate


@pytest.mark.parametrize("ended_by", ["time", "failure"])
@pytest.mark.parametrize(
    ("shape", "units", "shocks", "unlike"),
    [(1, 4, 3, False), (1, 30, 3, True), (4, 30, 3, False), (0.5, 30, 3, True)],
)
def test_steady_shocks_get_a_trend_as_often_as_the_level_says(
    shape, units, shocks, ended_by, unlike
):
    least, most = stats.binom(400, 0.05).interval(0.999)
    assert least <= 400 * false_trend_rate(400, shape, units, shocks, ended_by, unlike) <= most


def test_a_shock_that_ends_the_window_is_not_counted_as_late():
    times = np.array([1.0, 4, 5, 7, 8])
    trend = fitted(events=at(*times.tolist(), 10), end=10).trend
    assert trend.laplace.statistic == pytest.approx((times - 5).sum() / math.sqrt(5 * 100 / 12))


def test_a_fleet_whose_shocks_crowd_at_the_end_is_rising():
    # The busy units' intervals lengthen, while nine others have their one shock late.
    busy = [(150, 500, 900), (200, 620, 990), (300, 560, 980), (180, 480, 800, 995)]
    busy += [(260, 610, 960), (220, 590, 950)]
    quiet = [(age,) for age in (880, 940, 830, 910, 870, 790, 970, 850, 920)]
    events = [event for unit, ages in enumerate(busy + quiet) for event in at(*ages, unit=unit)]
    answer = fitted(events=events, end=1000)
    assert (answer.trend.direction, answer.trend.decided_by) == ("rising", "laplace")
    assert "trend_disagreement" in codes(answer)


def test_a_trend_that_all_the_evidence_shows_has_no_warning():
    answer = fitted(draw_log("power_law", 2, 40, span=12))
    assert (answer.trend.direction, codes(answer)) == ("rising", set())


@pytest.mark.parametrize(
    ("shocks", "mean"),
    [
        (RenewalShocks(interval={"kind": "gamma", "shape": 2, "scale": 1}), 2),
        (NonhomogeneousPoissonShocks(intensity={"kind": "power_law", "shape": 2, "scale": 4}), 6),
    ],
)
def test_a_simulated_log_has_the_laws_mean_count_in_a_late_window(shocks, mean):
    empty, start = np.empty(0), np.full(5000, 10.0)
    windows = ShockLog(empty.astype(int), empty, start, start + 4, np.zeros(5000, bool))
    log = simulate_log(shocks, windows, np.random.default_rng(0))
    assert log.counts.mean() == pytest.approx(mean, rel=0.03)
    assert 10 < log.time.min() < log.time.max() <= 14
