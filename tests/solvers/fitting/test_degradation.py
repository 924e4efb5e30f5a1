"""Fits of wear: against scipy's densities, against known processes, and on bad readings."""

import numpy as np
import pytest
from scipy import optimize, stats

import shockwise
from solvers.errors import InputError
from tests.solvers.fitting.wear_readings import (
    GAMMA,
    INVERSE_GAUSSIAN,
    SPEEDING,
    synthetic_readings,
)

CLEAN = synthetic_readings(GAMMA, 8, 6, seed=1)
SIX_LASERS = [
    [0.0934, 0.2725, 0.5047, 0.7062, 1.0433],
    [0.1968, 0.309, 0.4298, 0.6891, 0.847],
    [0.1001, 0.3003, 0.4418, 0.5435, 0.6692],
    [0.062, 0.2651, 0.3021, 0.4486, 0.7069],
    [0.3264, 0.3743, 0.409, 0.6857, 0.8861],
    [0.2924, 0.6024, 0.6795, 1.2026, 1.8975],
]
MODEL = {
    "kind": "degradation",
    "strength": {"kind": "constant", "value": 10},
    "costs": {"preventive": 20, "failure": 200, "inspection": 1},
}


def fit(readings, **fields):
    return shockwise.fit_degradation({"readings": readings} | fields)


def codes(answer):
    return {each.code for each in answer.warnings}


def numbers(answer):
    return answer.fits[0].process.model_dump(exclude={"kind"})


def changed(readings, place, **fields):
    return [each | fields if k == place else each for k, each in enumerate(readings)]


def test_reference_case():
    readings = [
        {"unit": unit, "time": time, "level": level}
        for unit, levels in enumerate(SIX_LASERS)
        for time, level in zip((90, 200, 260, 400, 520), levels, strict=True)
    ]
    answer = fit(readings, processes=["gamma"], known={"power": 1})
    expected = {"shape_rate": 0.0289262955, "scale": 0.0670359797, "power": 1}
    assert numbers(answer) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("truth", [SPEEDING, INVERSE_GAUSSIAN])
def test_the_maximum_is_that_of_scipys_densities(truth):
    readings = synthetic_readings(truth, 20, 8, seed=2)
    times, levels = (np.reshape([r[name] for r in readings], (20, 8)) for name in ("time", "level"))
    gains = np.diff(levels, prepend=0)

    def deviance(logs):
        first, second, power = np.exp(logs)
        steps = np.diff(times**power, prepend=0)
        if truth["kind"] == "gamma":
            return -stats.gamma.logpdf(gains, first * steps, scale=second).sum()
        shapes = second * steps**2
        return -stats.invgauss.logpdf(gains, first * steps / shapes, scale=shapes).sum()

    names = list(truth)[1:]
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 5000}
    start = np.log([truth[name] for name in names])
    right = optimize.minimize(deviance, start, method="Nelder-Mead", options=options)
    answer = fit(readings)
    assert answer.fits[0].process.kind == truth["kind"]
    assert answer.fits[0].log_likelihood == pytest.approx(-right.fun, abs=1e-6)
    assert [numbers(answer)[name] for name in names] == pytest.approx(np.exp(right.x), rel=1e-4)


COVERED = {
    "few exact readings": (GAMMA, 6, 5, {}),
    "speeding": (SPEEDING, 10, 8, {}),
    "inverse Gaussian": (INVERSE_GAUSSIAN, 10, 8, {}),
    "a poor gauge": (GAMMA, 15, 12, {"gauge_error": 0.2}),
    "rounded": (SPEEDING, 15, 10, {"decimals": 1}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("truth", "units", "each", "gauge"), COVERED.values(), ids=COVERED)
def test_intervals_cover_the_truth(truth, units, each, gauge):
    """At 90%, 200 fits cover 180 times with a standard deviation of 4.2."""
    covered = dict.fromkeys([*list(truth)[1:], "mean_wear"], 0)
    rate = truth.get("mean_rate") or truth["shape_rate"] * truth["scale"]
    for seed in range(200):
        readings = synthetic_readings(truth, units, each, seed, **gauge)
        answer = fit(readings, processes=[truth["kind"]], confidence=0.9)
        right = truth | {"mean_wear": rate * answer.data.oldest ** truth["power"]}
        for name, found in (
            answer.fits[0].parameters | {"mean_wear": answer.fits[0].mean_wear}
        ).items():
            covered[name] += found.low <= right[name] <= (found.high or np.inf)
    assert all(167 <= count <= 193 for count in covered.values()), covered


def test_readings_that_dip_by_gauge_error_bias_nothing():
    answer = fit(synthetic_readings(GAMMA, 150, 12, 3, gauge_error=0.25), known={"power": 1})
    best = answer.fits[0]
    assert answer.data.dips > 100
    assert codes(answer) == {"gauge_error"}
    assert best.process.shape_rate * best.process.scale == pytest.approx(0.0021, rel=0.03)
    assert best.process.scale == pytest.approx(0.07, rel=0.2)
    assert best.gauge_error == pytest.approx(0.25, rel=0.06)


def test_one_repeated_reading_changes_little():
    answer = fit(changed(CLEAN, 3, level=CLEAN[2]["level"]), known={"power": 1})
    assert (answer.data.repeats, codes(answer)) == (1, {"gauge_error"})
    exact = fit(CLEAN, known={"power": 1}).fits[0].mean_wear
    assert abs(answer.fits[0].mean_wear.estimate - exact.estimate) < exact.standard_error


def test_a_spread_that_the_gauge_hides_is_given_as_a_bound():
    readings = [
        {"unit": unit, "time": time, "level": 0.1 * time + 0.15 * (-1) ** (time + unit)}
        for unit in range(4)
        for time in range(1, 13)
    ]
    answer = fit(readings, known={"power": 1})
    scale = answer.fits[0].parameters["scale"]
    assert "spread_not_seen" in codes(answer)
    assert 0 == scale.low < scale.estimate == scale.high < 0.02


@pytest.mark.parametrize(
    "known", [{"scale": 0.07}, {"shape_rate": 0.03}, dict(list(GAMMA.items())[1:])]
)
def test_known_parameters_are_held(known):
    answer = fit(CLEAN, known=known)
    assert numbers(answer).items() >= known.items()
    assert answer.fits[0].parameters.keys().isdisjoint(known)
    assert [each.kind for each in answer.not_fitted] == ["inverse_gaussian"]


def test_other_units_give_the_same_process():
    scaled = [r | {"time": 3600 * r["time"], "level": 1e-6 * r["level"]} for r in CLEAN]
    first, second = (fit(each).fits[0] for each in (CLEAN, scaled))
    assert second.process.power == pytest.approx(first.process.power)
    assert second.mean_wear.high == pytest.approx(1e-6 * first.mean_wear.high, rel=1e-5)


def test_a_measure_that_falls_from_its_nominal_value():
    walls = [each | {"level": 12 - each["level"]} for each in CLEAN]
    when_new = [{"unit": each["unit"], "time": 0, "level": 12} for each in CLEAN[::6]]
    for answer in (fit(walls, nominal=12), fit([*when_new, *walls])):
        assert numbers(answer) == pytest.approx(numbers(fit(CLEAN)), rel=1e-5)
        assert (answer.data.direction, codes(answer)) == ("falls", {"falling_measure"})
    assert "was not used" in fit(walls).warnings[0].message


@pytest.mark.parametrize(
    ("readings", "code"),
    [(CLEAN[::-1], "readings_out_of_order"), ([CLEAN[0], *CLEAN], "duplicate_readings")],
)
def test_untidy_readings_give_the_same_fit_and_a_warning(readings, code):
    answer = fit(readings)
    assert numbers(answer) == pytest.approx(numbers(fit(CLEAN)), rel=1e-5)
    assert codes(answer) == {code}


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        ([each | {"level": 5 + each["level"]} for each in CLEAN], "first_readings_high"),
        ([r | {"level": r["level"] * (1 + int(r["unit"][1]))} for r in CLEAN], "units_differ"),
        ([each | {"time": 1000} for each in CLEAN[5::6]], "power_assumed"),
        (CLEAN[:6], "few_readings"),
    ],
)
def test_what_weakens_a_fit_is_pointed_out(readings, code):
    assert code in codes(fit(readings))


@pytest.mark.parametrize(
    ("readings", "fields", "words", "path"),
    [
        (CLEAN[:1], {}, "only one reading", ("readings",)),
        ([each | {"level": 0} for each in CLEAN], {}, "no wear", ("readings",)),
        ([r | {"level": r["time"] / 8} for r in CLEAN], {}, "exact proportion", ("readings",)),
        (changed(CLEAN, 5, level=0.1), {}, "renewed", ("readings", 5, "level")),
        (CLEAN, {"known": {"mu": 1}}, "No process", ("known", "mu")),
        (CLEAN, {"known": {"power": 50}}, "from 0.1 to 10", ("known", "power")),
        (CLEAN, {"model": MODEL | {"kind": "inspection"}}, "use degradation", ("model", "kind")),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(readings, fields, words, path):
    with pytest.raises(InputError, match=words) as refusal:
        fit(readings, **fields)
    assert refusal.value.path == path


def test_the_policy_and_how_sure_it_is():
    bootstrap = {"samples": 20}
    fields = {"model": MODEL, "optimize": ["T"], "known": {"power": 1}, "confidence": 0.9}
    policy = fit(CLEAN, bootstrap=bootstrap, **fields).policy
    right = shockwise.optimize({"model": MODEL | {"process": GAMMA}, "optimize": ["T"]})
    assert policy.optimum.run_to_failure.mean_life == pytest.approx(10 / 0.0021, rel=0.1)
    # T is about inverse to the rate of wear, which a total wear of 25 gives to √(0.07/25).
    interval, spread = policy.uncertainty.limits["T"], 1.645 * (0.07 / 25) ** 0.5
    assert interval.low < right.policy.T < interval.high
    assert np.log(interval.high / interval.low) == pytest.approx(2 * spread, rel=0.5)
