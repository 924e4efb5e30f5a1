"""The figures behind the pictures, against closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from service.examples import example_requests
from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.laws.strength import BrownianStrength, RandomScaleStrength
from solvers.questions.views.costs import cost_curves, cost_map
from solvers.questions.views.damage import sample_paths, strength_band

LEE = example_requests("optimize")["lee"]["model"]
METHODS = pytest.mark.parametrize(
    ("method", "tolerance"), [("analytic", 1e-3), ("simulation", 0.03)]
)


def solved(policy, method="auto", **changes):
    request = EvaluateRequest.model_validate(
        {"model": LEE | changes, "policy": policy, "method": method}
        | {"simulation": {"precision": 0.05}}
    )
    return request, evaluate(request)


def rate_at_count(count):
    withstood = stats.poisson.sf(np.arange(count + 1) - 1, 10)
    return 2 * (1000 - 900 * withstood[-1]) / withstood[:-1].sum()


def rate_at_age(age):
    counts = np.arange(80)

    def survival(t):
        return stats.poisson.pmf(counts, 2 * t) @ stats.poisson.sf(counts - 1, 10)

    return (1000 - 900 * survival(age)) / integrate.quad(survival, 0, age)[0]


@METHODS
def test_the_curve_of_n_is_lees(method, tolerance):
    (curve,) = cost_curves(*solved({"N": 5}, method)).values()
    assert len(curve) > 10
    expected = [rate_at_count(int(point.value)) for point in curve]
    assert [point.cost_rate for point in curve] == pytest.approx(expected, rel=tolerance)


@METHODS
def test_the_edges_of_the_map_are_the_single_limits(method, tolerance):
    ages, levels, rates = cost_map(*solved({"Z": 6}, method))
    assert ages[-1] == levels[-1] == math.inf
    assert 6 in levels
    z = np.minimum(levels, 10)
    assert rates[-1] == pytest.approx(2 * (100 + 900 * np.exp(z - 10)) / (1 + z), rel=tolerance)
    assert rates[:-1:8, -1] == pytest.approx(list(map(rate_at_age, ages[:-1:8])), rel=tolerance)


def test_a_limit_that_was_tried_has_a_curve_even_if_it_does_not_pay():
    request = OptimizeRequest.model_validate({"model": LEE})
    assert list(cost_curves(request, optimize(request))) == ["T", "N", "Z"]


@pytest.mark.parametrize(
    ("policy", "strength", "end"),
    [
        ({"T": 2.5}, {"kind": "constant", "value": 10}, (2.5, 4, "T")),
        ({"N": 3}, {"kind": "constant", "value": 10}, (3, 6, "N")),
        ({"Z": 7}, {"kind": "constant", "value": 10}, (4, 8, "Z")),
        ({}, {"kind": "constant", "value": 9}, (5, 10, "failure")),
        ({}, {"kind": "linear", "initial": 13, "decline": 2}, (3.5, 6, "failure")),
    ],
)
def test_a_clockwork_unit_ends_where_it_must(policy, strength, end):
    shocks = {"kind": "renewal", "interval": {"kind": "constant", "value": 1}}
    damage = {"kind": "constant", "value": 2}
    request, answer = solved(policy, shocks=shocks, damage=damage, strength=strength)
    (path,) = sample_paths(request.model.wear(), answer, 0, 1)
    assert (path.ages[-1], path.damages[-1], path.ending) == pytest.approx(end)
    assert path.damages == pytest.approx(2 * np.floor(path.ages))


def test_paths_fail_as_often_as_they_should():
    request, answer = solved({"Z": 9})
    endings = [path.ending for path in sample_paths(request.model.wear(), answer, 1, 1000)]
    assert endings.count("failure") / 1000 == pytest.approx(math.exp(-1), abs=0.05)


def test_the_band_of_a_random_strength_has_its_quantiles():
    curve = {"kind": "constant", "value": 10}
    scaled = RandomScaleStrength(curve=curve, factor={"kind": "uniform", "low": 1, "high": 2})
    assert [row[-1] for row in strength_band(scaled, 4)] == pytest.approx([4, 15, 10.5, 19.5])
    band = strength_band(BrownianStrength(curve=curve, volatility=0.5), 4)
    assert [row[-1] for row in band] == pytest.approx([4, 10, 8.355146, 11.644854])
