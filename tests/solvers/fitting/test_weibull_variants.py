"""The three-parameter Weibull and the mixture of two, against scipy's simplex search."""

import numpy as np
import pytest
from scipy import stats

from solvers.errors import InputError
from tests.solvers.fitting.lifetimes import AGE, ask, censored, log_likelihood, simplex_maximum
from tests.solvers.fitting.shock_logs import codes

DELAYED = censored(500 + 100 * np.random.default_rng(3).weibull(2.2, 60), 640)
_RNG = np.random.default_rng(4)
TWO_KINDS = censored([*(10 * _RNG.weibull(1.2, 40)), *(100 * _RNG.weibull(5, 110))], 115)


def located(shape, scale, location):
    return log_likelihood(stats.weibull_min(shape, location, scale), DELAYED)


def test_three_parameters_have_the_interior_maximum():
    fit = ask(DELAYED, distributions=["weibull", "weibull_3"]).fits[0]
    right, value = simplex_maximum(lambda x: located(*x), [2.2, 100, 500])
    assert [each.estimate for each in fit.parameters.values()] == pytest.approx(right, rel=1e-4)
    assert fit.aic == pytest.approx(6 - 2 * value)
    assert fit.parameters["location"].high < min(record["time"] for record in DELAYED)


def test_reliability_before_the_location_is_still_uncertain():
    location = ask(DELAYED, distributions=["weibull_3"]).fits[0].distribution.location
    ages = [100, location - 1, 560]
    fit = ask(DELAYED, distributions=["weibull_3"], ages=ages).fits[0]
    safe, unsure, usual = fit.reliability
    assert (safe.low, unsure.estimate, unsure.high) == (1, 1, 1)
    for age, bound in ((ages[1], unsure.low), (560, usual.low), (560, usual.high)):
        _, value = simplex_maximum(
            lambda x, t=age, h=-np.log(bound): located(x[0], (t - x[1]) / h ** (1 / x[0]), x[1]),  # noqa: B008
            [2.5, 490],
        )
        assert fit.log_likelihood - value == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_a_known_location_shifts_the_ages():
    shifted = [record | {"time": record["time"] - 480} for record in DELAYED]
    law, right = ask(DELAYED, known={"location": 480}).fits[0].distribution, ask(shifted).fits[0]
    assert (law.location, law.shape) == pytest.approx((480, right.distribution.shape))


@pytest.mark.parametrize(
    ("lives", "family"),
    [
        (50 + np.random.default_rng(0).weibull(0.6, 40), "weibull_3"),
        (100 - np.random.default_rng(0).exponential(5, 40), "weibull_3"),
        ([1, 2, 4, 7], "weibull_mixture"),
    ],
)
def test_no_interior_maximum_is_said(lives, family):
    with pytest.raises(InputError, match="no interior maximum"):
        ask(censored(lives), distributions=[family])


class TwoWeibulls:
    def __init__(self, weight, *values):
        self.weights = weight, 1 - weight
        self.laws = [stats.weibull_min(values[i], scale=values[i + 1]) for i in (0, 2)]

    def sf(self, x):
        return np.dot(self.weights, [law.sf(x) for law in self.laws])

    def logsf(self, x):
        return np.log(self.sf(x))

    def logpdf(self, x):
        return np.log(np.dot(self.weights, [law.pdf(x) for law in self.laws]))


@pytest.mark.slow
def test_a_mixture_has_the_maximum_and_a_policy():
    options = {"model": AGE, "bootstrap": {"samples": 0}, "quantiles": [0.1]}
    answer = ask(TWO_KINDS, distributions=["weibull", "weibull_mixture"], **options)
    truth = [40 / 150, 1.2, 10, 5, 100]
    right, value = simplex_maximum(lambda x: log_likelihood(TwoWeibulls(*x), TWO_KINDS), truth)
    fit = answer.fits[0]
    assert [each.estimate for each in fit.parameters.values()] == pytest.approx(right, rel=1e-4)
    assert fit.aic == pytest.approx(10 - 2 * value)
    assert 1 < fit.quantiles[0].low < fit.quantiles[0].estimate < fit.quantiles[0].high < 12
    assert answer.policy.model["lifetime"]["kind"] == "mixture"


def test_two_kinds_of_unit_fit_one_weibull_badly_and_a_mixture_well():
    assert "poor_fit" in codes(ask(TWO_KINDS))
    assert not codes(ask(TWO_KINDS, distributions=["weibull_mixture"]))
