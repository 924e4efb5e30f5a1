"""B-lives, reliability and known parameters, against profile likelihoods and closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from solvers.errors import InputError
from tests.solvers.fitting.bound_coverage import coverage
from tests.solvers.fitting.lifetimes import AGE, ask, censored, log_likelihood
from tests.solvers.fitting.shock_logs import at, codes

# Each family in scipy's terms, by a shape and a scale.
LAWS = {
    "weibull": lambda k, scale: stats.weibull_min(k, scale=scale),
    "gamma": lambda k, scale: stats.gamma(k, scale=scale),
    "lognormal": lambda k, scale: stats.lognorm(k, scale=scale),
    "loglogistic": lambda k, scale: stats.fisk(k, scale=scale),
    "gompertz": lambda k, scale: stats.gompertz(k**3, scale=scale),
    "inverse_gaussian": lambda k, scale: stats.invgauss(k**2, scale=scale),
}
DROP = stats.chi2.ppf(0.95, 1) / 2
RECORDS = censored(100 * np.random.default_rng(5).weibull(3, 14), 90)


def profile(family, records, age, share):
    """The best log-likelihood of the laws under which this share fail by this age."""

    def loss(log_shape):
        shape = math.exp(log_shape)
        return -log_likelihood(
            LAWS[family](shape, age / LAWS[family](shape, 1).ppf(share)), records
        )

    return -optimize.minimize_scalar(loss, bounds=(-3.5, 4), options={"xatol": 1e-5}).fun


@pytest.mark.parametrize("family", LAWS)
def test_each_bound_is_where_the_profile_likelihood_has_dropped_by_half_chi_square(family):
    (fit,) = ask(RECORDS, distributions=[family], quantiles=[0.1], ages=[70]).fits
    (life,), (chance,) = fit.quantiles, fit.reliability
    assert life.low < life.estimate < life.high
    assert chance.low < chance.estimate < chance.high
    for age, share in (
        (life.low, 0.1),
        (life.high, 0.1),
        (70, 1 - chance.low),
        (70, 1 - chance.high),
    ):
        drop = fit.log_likelihood - profile(family, RECORDS, age, share)
        assert drop == pytest.approx(DROP, abs=1e-3)


def test_one_failure_with_later_survivors_has_a_fit_and_bounds():
    records = at(780, 790, 1350, 1380, failed=False) + at(1200)
    answer = ask(records, quantiles=[0.5])
    fit, (median,) = answer.fits[0], answer.fits[0].quantiles
    assert (fit.distribution.shape, fit.distribution.scale) == pytest.approx((9.1234, 1497.6), 1e-4)
    for age in (median.low, median.high):
        drop = fit.log_likelihood - profile("weibull", records, age, 0.5)
        assert drop == pytest.approx(DROP, abs=1e-3)
    assert "few_failures" in codes(answer)


def test_a_bound_that_the_records_do_not_set_is_null():
    # These inspections also allow 30% to fail at once, and the rest never.
    counts = ((1, True, 3), (1, False, 7), (2, True, 4), (2, False, 6))
    records = [{"time": t, "failed": f, "count": n, "last_seen_working": 0} for t, f, n in counts]
    early, late = ask(records, quantiles=[0.01, 0.9]).fits[0].quantiles
    assert (early.low, late.high) == (0, None)


@pytest.mark.slow
def test_the_bounds_cover_the_truth():
    least, most = stats.binom(150, 0.95).interval(0.999)
    assert all(least <= round(150 * share) <= most for share in coverage(150, 50, 250))


@pytest.mark.parametrize("shape", [0.3, 2, 40])
def test_a_known_shape_gives_the_closed_form(shape):
    (fit,) = ask(RECORDS, distributions=None, known={"shape": shape}, quantiles=[0.1]).fits
    failures = sum(record["failed"] for record in RECORDS)
    scale = (sum(record["time"] ** shape for record in RECORDS) / failures) ** (1 / shape)
    assert (fit.distribution.shape, fit.distribution.scale) == pytest.approx((shape, scale))
    assert (list(fit.parameters), fit.aic) == (["scale"], 2 - 2 * fit.log_likelihood)
    ratio = (fit.quantiles[0].estimate / fit.quantiles[0].low) ** shape
    assert failures * (ratio - 1 - math.log(ratio)) == pytest.approx(DROP, abs=1e-4)


def test_any_parameter_can_be_known_and_all_of_them():
    lives = np.random.default_rng(1).lognormal(3, 0.4, 30)
    (fit,) = ask(censored(lives), distributions=None, known={"mu": 2.5}).fits
    assert fit.distribution.sigma == pytest.approx(np.mean((np.log(lives) - 2.5) ** 2) ** 0.5)
    (fit,) = ask(RECORDS, known={"shape": 2, "scale": 80}, ages=[80]).fits
    assert fit.log_likelihood == pytest.approx(log_likelihood(LAWS["weibull"](2, 80), RECORDS))
    assert fit.reliability[0].low == pytest.approx(math.exp(-1))


def test_no_failures_give_a_one_sided_bound():
    records = at(500, failed=False, count=10)
    answer = ask(records, known={"shape": 2}, ages=[500], quantiles=[0.1], model=AGE)
    fit, scale = answer.fits[0], 500 * math.sqrt(10 / math.log(20))
    assert (fit.parameters["scale"].low, fit.parameters["scale"].high) == (
        pytest.approx(scale),
        None,
    )
    # The success-run formula.
    assert fit.reliability[0].low == pytest.approx(0.05 ** (1 / 10))
    assert fit.quantiles[0].low == pytest.approx(scale * math.sqrt(-math.log(0.9)))
    assert (codes(answer), answer.policy.uncertainty) == ({"no_failures"}, None)
    mean = ask(records, distributions=["exponential"]).fits[0].parameters["mean"]
    assert mean.low == pytest.approx(2 * 5000 / stats.chi2.ppf(0.95, 2))


@pytest.mark.parametrize(
    ("records", "options", "path"),
    [
        (RECORDS, {"known": {"sigma": 1}}, ("known", "sigma")),
        (RECORDS, {"known": {"shape": 0}}, ("known", "shape")),
        (RECORDS, {"known": {"shape": 1, "mu": 1}, "distributions": None}, ("known",)),
        (RECORDS, {"known": {"location": 500}}, ("records",)),
        (RECORDS, {"quantiles": [10]}, ("quantiles", 0)),
        (RECORDS, {"at": {"heat": 1}}, ("at",)),
        (at(5, failed=False), {"known": {"scale": 2}}, ("records",)),
        (at(0, failed=False), {"known": {"shape": 2}}, ("records",)),
    ],
)
def test_what_cannot_be_asked_is_refused_at_its_place(records, options, path):
    with pytest.raises(InputError) as caught:
        ask(records, **options)
    assert caught.value.path == path


def test_ages_at_which_the_hazard_underflows_or_overflows_have_bounds():
    fit = ask(RECORDS, distributions=["lognormal"], ages=[0, 1e-30]).fits[0]
    assert [(each.low, each.high) for each in fit.reliability] == [(1, 1), (1, 1)]
    (late,) = ask(RECORDS, distributions=["gompertz"], ages=[1e12]).fits[0].reliability
    assert (late.low, late.high) == (0, 0)
