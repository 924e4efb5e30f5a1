"""Newton's method, its differences, and the test of fit, each by itself."""

import numpy as np
import pytest

from solvers.fitting.goodness_of_fit import misfit
from solvers.fitting.likelihood import fit
from solvers.fitting.newton import central_differences, jacobian, maximise
from solvers.fitting.observations import Observations


def test_newton_follows_a_curved_ridge_to_its_peak():
    peak = maximise(lambda p: -((1 - p[0]) ** 2) - 100 * (p[1] - p[0] ** 2) ** 2, [-1.2, 1])
    assert peak.point == pytest.approx([1, 1], abs=1e-4)
    assert peak.covariance == pytest.approx(np.linalg.inv([[802, -400], [-400, 200]]), rel=5e-3)


@pytest.mark.parametrize(
    "surface",
    [
        lambda p: -np.exp(-p[0]) - p[1] ** 2,
        lambda p: p[0] ** 2 - p[1] ** 2,
        lambda p: -(p.sum() ** 2),
    ],
)
def test_a_plateau_a_saddle_and_a_level_ridge_have_no_peak(surface):
    assert maximise(surface, [0, 0.5]) is None


def test_differences_are_exact_for_quadratics_and_take_arrays():
    def function(p):
        return np.array([p[0] * p[1], p[0] ** 2])

    point = np.array([2.0, 3.0])
    slopes, drops = central_differences(function, point, function(point), np.eye(2))
    assert slopes.tolist() == [[3, 4], [2, 0]]
    assert (-drops).tolist() == [[[0, 2], [1, 0]], [[1, 0], [0, 0]]]
    assert jacobian(function, point) == pytest.approx(slopes)


@pytest.mark.parametrize("recorded", ["exactly", "rounded", "by inspection"])
def test_the_right_family_is_seldom_called_poor_and_a_wrong_one_usually(recorded):
    rng, alarms = np.random.default_rng(0), {"weibull": 0, "exponential": 0}
    for _ in range(60):
        lives, entry = 12 * rng.weibull(2.5, 150), rng.choice([0, 6], 150)
        lives, entry = lives[lives > entry + 0.5], entry[lives > entry + 0.5]
        time, seen = lives.round() if recorded == "rounded" else lives, None
        if recorded == "by inspection":
            time, seen = 3 * np.ceil(lives / 3), 3 * np.floor(lives / 3)
        data = Observations.of(np.minimum(time, 15), time <= 15, entry, seen)
        for family in alarms:
            alarms[family] += misfit(data, fit(family, data).distribution) is not None
    assert alarms["weibull"] <= 2
    assert alarms["exponential"] >= 55
