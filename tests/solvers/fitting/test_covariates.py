"""Regressions on covariates, against scipy's likelihoods and least squares."""

import numpy as np
import pytest
from scipy import stats

from solvers import BatchRequest, LifetimeFits, OptimizeRequest, batch, optimize
from solvers.errors import InputError
from solvers.fitting.families import FAMILIES
from tests.solvers.fitting.lifetimes import AGE, ask, censored, log_likelihood, message
from tests.solvers.fitting.shock_logs import codes

_RNG = np.random.default_rng(0)
HEAT, IS_COAST = _RNG.normal(60, 8, 150), _RNG.random(150) < 0.4
LIVES = 500 * _RNG.weibull(2.5, 150) * np.exp(-0.03 * HEAT - 0.4 * IS_COAST)


def records(**changes):
    """Synthetic, with survivors, late entries, inspections and counts."""
    columns = {"heat": HEAT, "site": np.where(IS_COAST, "coast", "basin"), **changes}
    rows = censored(LIVES, 90)
    for i, row in enumerate(rows):
        row["covariates"] = {name: column[i].item() for name, column in columns.items()}
        row["count"] = 1 + i % 2
        if i % 3 == 0 and row["time"] > 20:
            row["entry"] = 20.0
        elif i % 3 == 1 and row["failed"]:
            row["last_seen_working"] = row["time"] // 10 * 10
    return rows


@pytest.mark.parametrize("inspected", [True, False])
def test_the_fit_is_the_peak_of_an_independent_likelihood(inspected):
    rows = records()
    for row in () if inspected else rows:
        row.pop("last_seen_working", None)
    answer = ask(rows)
    (fit,) = answer.fits
    intervals = [*fit.parameters.values(), fit.coefficients["heat"], fit.coefficients["site=coast"]]
    found = np.array([each.estimate for each in intervals])

    def value(x):
        scales = x[1] * np.exp(x[2] * HEAT + x[3] * IS_COAST)
        return log_likelihood(stats.weibull_min(x[0], scale=scales), rows)

    sizes = 1e-4 * np.abs(found)
    steps = np.diag(sizes)

    def slope(x):
        return np.array([value(x + h) - value(x - h) for h in steps]) / (2 * sizes)

    curvature = np.array([slope(found - h) - slope(found + h) for h in steps]) / (
        2 * sizes[:, None]
    )
    covariance = np.linalg.inv(curvature)
    assert fit.log_likelihood == pytest.approx(value(found))
    assert np.abs(covariance @ slope(found) / found).max() < 1e-4
    errors = [each.standard_error for each in intervals]
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)
    assert not codes(answer)
    assert LifetimeFits.model_validate_json(answer.model_dump_json()) == answer


def test_complete_lognormal_lives_give_least_squares_and_its_bounds():
    rows = [{"time": t, "covariates": {"heat": h}} for t, h in np.c_[LIVES, HEAT].tolist()]
    (fit,) = ask(rows, distributions=["lognormal"], quantiles=[0.5], at={"heat": 70}).fits
    line = stats.linregress(HEAT - 70, np.log(LIVES))
    assert fit.coefficients["heat"].estimate == pytest.approx(line.slope)
    assert fit.distribution.mu == pytest.approx(line.intercept - 70 * line.slope)
    # The deviance is n·log(1 + t²/(n − 2)).
    reach = line.intercept_stderr * np.sqrt(148 * np.expm1(stats.chi2.ppf(0.95, 1) / 150))
    median = fit.quantiles[0]
    right = np.exp(line.intercept + reach * np.array([-1, 0, 1]))
    assert (median.low, median.estimate, median.high) == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_units_and_origin_of_a_covariate_do_not_matter(family):
    plain = ask(records(), distributions=[family]).fits[0]
    moved = ask(records(heat=1e-6 * (HEAT + 1e5)), distributions=[family])
    assert moved.fits[0].log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-6)
    slopes = moved.fits[0].coefficients["heat"].estimate, plain.coefficients["heat"].estimate
    assert 1e-6 * slopes[0] == pytest.approx(slopes[1], rel=1e-5)
    assert "baseline_at_means" in codes(moved)


def test_each_asset_of_a_batch_has_its_own_law():
    answer = ask(records(), model=AGE, bootstrap={"samples": 20})
    fit, limit = answer.fits[0], answer.policy.uncertainty.limits["T"]
    assert limit.low < answer.policy.optimum.policy.T < limit.high < 1.5 * limit.low
    assert "site = basin" in message(answer, "typical_covariates")
    items = [
        {"id": site, "set": {"model.lifetime.covariates": {"heat": 75, "site": site}}}
        for site in ("coast", "desert")
    ]
    coast, desert = batch(BatchRequest(base={"model": answer.policy.model}, items=items)).items
    effect = 75 * fit.coefficients["heat"].estimate + fit.coefficients["site=coast"].estimate
    life = dict(fit.distribution) | {"scale": fit.distribution.scale * np.exp(effect)}
    right = optimize(OptimizeRequest(model=AGE | {"lifetime": life}))
    assert coast.result.cost_rate == pytest.approx(right.cost_rate)
    assert 'never saw the category "desert" of `site`' in desert.error.model_dump_json().replace(
        "\\", ""
    )


def test_modes_and_groups_each_have_their_own_regression():
    rows = [row | {"mode": "ab"[i % 2]} for i, row in enumerate(records())]
    grouped = ask([row | {"group": row["covariates"]["site"]} for row in rows], ages=[40])
    coast = grouped.groups["coast"]
    assert "`site`" in message(coast, "constant_covariate")
    whole = coast.fits[0]
    assert set(whole.coefficients) == {"a.heat", "b.heat"}
    assert whole.regression.sf(np.array(40.0)) == pytest.approx(whole.reliability[0].estimate)


def test_a_constant_covariate_is_named_and_changes_nothing():
    rows = censored(LIVES, 90)
    answer = ask([row | {"covariates": {"volts": 230}} for row in rows])
    assert "`volts`" in message(answer, "constant_covariate")
    assert answer.fits[0].distribution == ask(rows).fits[0].distribution


def test_nearly_collinear_covariates_are_named():
    answer = ask(records(fahrenheit=(1.8 * HEAT + 32).round(1)))
    assert "`heat` and `fahrenheit`" in message(answer, "collinear_covariates")


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (records(fahrenheit=1.8 * HEAT + 32), {}, "`heat` and `fahrenheit` are collinear"),
        (records(make=np.where(LIVES > 110, "new", "old")), {}, 'category "new" of `make`'),
        (records(coated=1.0 * (LIVES > 110)), {}, "same `coated`"),
        (records(), {"at": {"site": "desert"}}, 'category "desert" of `site`'),
        (records(), {"known": {"scale": 3}}, "`scale`"),
        (records(), {"distributions": ["weibull_3"]}, "weibull_3 cannot"),
        ([*records(), {"time": 1, "covariates": {"heat": 1}}], {}, "covariate `site`"),
        ([*records(), {"time": 1, "covariates": {"heat": "1", "site": "x"}}], {}, "`heat` is a"),
    ],
)
def test_a_covariate_that_cannot_be_fitted_is_named(rows, options, words):
    with pytest.raises(InputError, match=words):
        ask(rows, **options)


def test_a_group_that_spoils_the_pooled_fit_does_not_spoil_the_others():
    spare = {"time": 9, "failed": False, "group": "b", "covariates": {"heat": 1, "site": "store"}}
    answer = ask([*(row | {"group": "a"} for row in records()), spare])
    assert (answer.fits, list(answer.groups), list(answer.groups_not_fitted)) == ((), ["a"], ["b"])
