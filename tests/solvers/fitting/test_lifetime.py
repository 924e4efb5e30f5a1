"""Whole lifetime requests: the ranking, the curve, and records that cannot be fitted."""

import numpy as np
import pytest
from scipy import optimize, stats

from solvers import OptimizeRequest
from solvers import optimize as best_policy
from solvers.errors import InputError
from solvers.fitting.lifetime import FitLifetimeRequest, fit_lifetime
from solvers.validation import validate


def ask(records, **options):
    return fit_lifetime(FitLifetimeRequest(records=records, **options))


def failures(ages):
    return [{"time": float(age)} for age in ages]


def test_the_true_family_wins_and_every_fit_pastes_into_a_model():
    answer = ask(failures(100 * np.random.default_rng(0).weibull(2, 3000)))
    assert answer.fits[0].distribution.kind == "weibull"
    assert [fit.aic for fit in answer.fits] == sorted(fit.aic for fit in answer.fits)
    assert (len(answer.fits), len(answer.survival.points)) == (8, 200)
    for fit in answer.model_dump(mode="json")["fits"]:
        costs = {"preventive": 1, "failure": 5}
        model = {"kind": "age_replacement", "lifetime": fit["distribution"], "costs": costs}
        assert best_policy(OptimizeRequest(model=model)).cost_rate > 0


def test_a_model_gets_the_policy_of_the_best_fit():
    model = {"kind": "age_replacement", "costs": {"preventive": 1, "failure": 5}}
    records = failures(100 * np.random.default_rng(0).weibull(3, 80))
    answer = ask(records, model=model, bootstrap={"samples": 40})
    filled = OptimizeRequest(model=model | {"lifetime": answer.fits[0].distribution})
    interval = answer.policy.uncertainty.limits["T"]
    assert interval.low < answer.policy.optimum.policy.T < interval.high < 1.5 * interval.low
    assert answer.policy.optimum.policy == best_policy(filled).policy


def test_the_exponential_interval_has_its_closed_form():
    records = [{"time": 5, "entry": 1, "count": 4}, {"time": 10, "failed": False, "count": 2}]
    answer = ask(records, distributions=["exponential"], confidence=0.9)
    mean, factor = answer.fits[0].parameters["mean"], np.exp(stats.norm.ppf(0.95) / 2)
    assert (mean.low, mean.estimate, mean.high) == pytest.approx((9 / factor, 9, 9 * factor))
    assert (answer.data.units, answer.data.survivors, answer.data.late_entries) == (6, 2, 4)


def test_a_candidate_with_no_maximum_is_reported_and_the_rest_ranked():
    # A falling hazard drives the Gompertz rate to 0 and the normal's mean to minus infinity.
    answer = ask(failures(np.random.default_rng(0).weibull(0.6, 200)))
    assert {each.kind for each in answer.not_fitted} == {"gompertz", "normal"}
    assert len(answer.fits) == 6
    assert "not_fitted" in {notice.code for notice in answer.warnings}


@pytest.mark.parametrize("distributions", [None, ["weibull", "gamma"]])
@pytest.mark.parametrize(
    ("records", "missing"),
    [
        ([{"time": 5, "failed": False}], "no failures"),
        ([{"time": 5, "count": 0}], "no failures"),
        ([{"time": 5}, {"time": 4, "failed": False, "count": 9}], "only one failure"),
        (failures([5, 5, 5 + 1e-12]), "identical"),
        ([{"time": 5, "last_seen_working": 2, "count": 9}], "identical"),
        ([{"time": age, "last_seen_working": 2} for age in (5, 6)], "the same age"),
        ([{"time": age, "last_seen_working": 0} for age in (5, 6)], "last seen working"),
    ],
)
def test_degenerate_records_say_what_is_missing(records, missing, distributions):
    with pytest.raises(InputError, match=missing) as refusal:
        ask(records, distributions=distributions)
    assert refusal.value.path == ("records",)


@pytest.mark.parametrize(
    "record", [{"time": 0}, {"entry": 3, "time": 2}, {"last_seen_working": 3, "time": 2}]
)
def test_impossible_ages_are_refused(record):
    with pytest.raises(ValueError, match=r"after time|age 0"):
        validate(FitLifetimeRequest, {"records": [{"time": 1}, record]})


# scipy warns of the ages before the first failure, which our curve does not list.
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_curve_is_kaplan_and_meiers():
    rng = np.random.default_rng(4)
    ages, failed = np.ceil(20 * rng.weibull(2, 80)), rng.random(80) < 0.6
    records = [
        {"time": t, "failed": f} for t, f in zip(ages.tolist(), failed.tolist(), strict=True)
    ]
    points = ask([*records, {"time": 99, "failed": False}]).survival.points
    right = stats.ecdf(stats.CensoredData(ages[failed], right=[*ages[~failed], 99])).sf
    limits = right.confidence_interval(method="log-log")
    for name, curve in (("survival", right), ("low", limits.low), ("high", limits.high)):
        expected = curve.evaluate([point.age for point in points])
        assert [getattr(point, name) for point in points] == pytest.approx(expected)


def test_a_unit_is_at_risk_only_after_its_entry():
    records = [*failures([2, 4]), {"time": 5, "entry": 2}, {"time": 6, "entry": 3, "failed": False}]
    points = ask(records).survival.points
    assert [point.at_risk for point in points] == [2, 3, 2]
    assert [point.survival for point in points] == pytest.approx([1 / 2, 1 / 3, 1 / 6])


def test_a_curve_that_empties_before_others_enter_says_so():
    answer = ask([{"time": 1}, *({"time": age, "entry": 2} for age in (3, 4, 6))])
    assert "curve_ends_early" in {notice.code for notice in answer.warnings}


def test_single_inspections_give_the_isotonic_regression():
    found_failed = [10, 30, 20, 60, 80]
    records = [
        {"time": age, "failed": failed, "last_seen_working": 0, "count": count}
        for age, dead in enumerate(found_failed, 1)
        for failed, count in ((True, dead), (False, 100 - dead))
    ]
    curve = ask(records).survival
    right = 1 - optimize.isotonic_regression(found_failed).x / 100
    assert curve.method == "turnbull"
    assert [point.survival for point in curve.points] == pytest.approx(right, abs=2e-3)


def test_a_few_early_failures_among_thousands_keep_their_weibull():
    ages = np.array([0.2, 0.2, 1, 1, 4, 4, 20, 20, 90, 400])
    records = [*failures(ages), {"time": 1500, "failed": False, "count": 3000}]

    def score(shape):
        mass, logs = np.append(ages**shape, 3000 * 1500**shape), np.log([*ages, 1500])
        return 1 / shape + np.log(ages).mean() - mass @ logs / mass.sum()

    answer = ask(records, distributions=["weibull", "exponential"])
    assert answer.fits[0].distribution.shape == pytest.approx(optimize.brentq(score, 0.01, 5))
    assert [notice.code for notice in answer.warnings] == ["extrapolation"]
    alone = ask(records, distributions=["exponential"])
    assert "poor_fit" in [notice.code for notice in alone.warnings]


def test_an_exponential_that_wins_by_default_says_so():
    records = [{"time": 5, "last_seen_working": 0, "count": 3}, {"time": 9, "failed": False}]
    answer = ask(records, distributions=["weibull", "exponential"])
    assert "only_exponential" in [notice.code for notice in answer.warnings]
