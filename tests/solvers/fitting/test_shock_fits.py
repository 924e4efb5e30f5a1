import math

import numpy as np
import pytest
from scipy import optimize, stats

from solvers.errors import InputError
from solvers.fitting.shocks import ShockFits
from tests.solvers.fitting.shock_logs import at, codes, draw_log, fit_of, fitted

KINDS = {"poisson": "poisson", "renewal": "renewal", "power_law": "nonhomogeneous_poisson"}


def truth(process, scale=1.0):
    return {
        "poisson": {"rate": 2 / scale},
        "renewal": {"shape": 4, "scale": 0.25 * scale},
        "power_law": {"shape": 1.8, "scale": 2 * scale},
    }[process]


@pytest.mark.parametrize("process", KINDS)
@pytest.mark.parametrize("scale", [1e-3, 1, 1e7])
@pytest.mark.parametrize("latest_start", [0, 5])
def test_synthetic_logs_give_back_their_parameters(process, scale, latest_start):
    log = draw_log(process, 1, 300, scale, latest_start, damage=lambda rng: 3 * rng.weibull(2))
    answer = fitted(log, distributions=["gamma"], damage_distributions=["gamma", "weibull"])
    fit, damage = fit_of(answer, KINDS[process]), answer.damage_fits[0]
    # A law that contains the Poisson process beats it now and then, but never by much.
    assert fit.delta_aic <= (6 if process == "poisson" else 0)
    assert damage.distribution.kind == "weibull"
    for found, right in ((fit, truth(process, scale)), (damage, {"shape": 2, "scale": 3 * scale})):
        for name, value in right.items():
            parameter = found.parameters[name]
            assert abs(parameter.estimate - value) < 3.5 * parameter.standard_error < 0.25 * value
    # From new, regular shocks do start slowly, and the Laplace test sees that.
    assert codes(answer) <= ({"trend_disagreement"} if process == "renewal" else set())


@pytest.mark.parametrize("process", KINDS)
def test_intervals_cover_the_truth(process):
    hits = dict.fromkeys(truth(process), 0)
    families = ["gamma"] if process == "renewal" else []
    for seed in range(150):
        log = draw_log(process, seed, 15, latest_start=2)
        fit = fit_of(fitted(log, distributions=families, confidence=0.8), KINDS[process])
        for name, value in truth(process).items():
            hits[name] += fit.parameters[name].low <= value <= fit.parameters[name].high
    least, most = stats.binom(150, 0.8).interval(0.999)
    assert all(least <= count <= most for count in hits.values())


def test_one_unit_matches_the_closed_forms():
    times = np.array([3.0, 9, 14, 16, 19])
    answer = fitted(events=at(*times.tolist()), end=20)
    rate = fit_of(answer, "poisson").parameters["rate"]
    garwood = stats.chi2.ppf([0.025, 0.975], [10, 12]) / 40
    assert (rate.estimate, rate.low, rate.high) == pytest.approx([0.25, *garwood])
    shape = 5 / np.log(20 / times).sum()
    scale = 20 / 5 ** (1 / shape)
    crow = fit_of(answer, "nonhomogeneous_poisson")
    assert (crow.shocks.intensity.shape, crow.shocks.intensity.scale) == pytest.approx(
        (shape, scale)
    )
    density = np.log(shape / scale * (times / scale) ** (shape - 1)).sum() - 5
    assert crow.aic == pytest.approx(4 - 2 * density)
    assert answer.trend.laplace.statistic == pytest.approx((times.mean() - 10) / 20 * math.sqrt(60))


def test_the_last_interval_and_a_quiet_unit_are_censored():
    units = [{"unit": "a", "end": 25}, {"unit": "b", "end": 4}]
    answer = fitted(events=at(3, 9, 14, 16, 19, unit="a"), units=units, distributions=["weibull"])

    def loss(point):
        law = stats.weibull_min(point[0], scale=point[1])
        return -law.logpdf([3, 6, 5, 2, 3]).sum() - law.logsf([6, 4]).sum()

    right = optimize.minimize(loss, [2, 5], method="Nelder-Mead", tol=1e-9)
    fit = fit_of(answer, "renewal")
    assert (fit.shocks.interval.shape, fit.shocks.interval.scale) == pytest.approx(right.x, 1e-5)
    assert fit.log_likelihood == pytest.approx(-right.fun)
    assert fit_of(answer, "poisson").shocks.rate == pytest.approx(5 / 29)


def test_likelihoods_are_comparable_with_late_starts():
    # Each of these contains the Poisson process, so twice its gain is chi-square with mean 1.
    gains = []
    for seed in range(60):
        log = draw_log("poisson", seed, 60, latest_start=3, span=1.2)
        answer = fitted(log, distributions=["weibull"])
        base = fit_of(answer, "poisson").log_likelihood
        others = [fit_of(answer, kind) for kind in ("renewal", "nonhomogeneous_poisson")]
        gains.append([2 * (fit.log_likelihood - base) for fit in others])
    assert np.min(gains) > -1e-6
    assert np.mean(gains, axis=0) == pytest.approx([1, 1], abs=0.6)


def test_the_trend_test_sees_ageing_but_not_regularity():
    rising = fitted(draw_log("power_law", 2, 40, span=12), distributions=[])
    assert rising.trend.direction == "rising"
    logs = (draw_log("renewal", seed, 20) for seed in range(200))
    scores = [fitted(log, distributions=[]).trend.lewis_robinson.statistic for log in logs]
    assert stats.kstest(scores, "norm").pvalue > 0.01


def test_zero_and_missing_damages_are_accounted_for():
    damages = [0, 0, None, 1, 2, 6, None, 3]
    events = [{"time": (i + 1) ** 1.1, "damage": damage} for i, damage in enumerate(damages)]
    answer = fitted(events=events, end=11, damage_distributions=["exponential"])
    zero, rest = answer.damage_fits[0].distribution.parts
    assert (zero.weight, rest.distribution.mean) == pytest.approx((1 / 3, 3))
    share = answer.damage_fits[0].parameters["zero_share"]
    assert (share.low, share.high) == pytest.approx(stats.binomtest(2, 6).proportion_ci())
    assert {"zero_damage", "damage_missing"} <= codes(answer)
    assert (answer.data.shocks, answer.data.damages) == (8, 6)
    assert ShockFits.model_validate_json(answer.model_dump_json()) == answer


def test_clockwork_gives_constants():
    answer = fitted(events=at(0.1, 0.2, 0.3, 0.4, damage=2), end=0.45)
    assert answer.fits[0].shocks.interval.value == pytest.approx(0.1)
    assert answer.damage_fits[0].distribution.value == 2
    assert {"regular_shocks", "constant_damage"} <= codes(answer)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"events": at(1, 3, 4)}, "end_not_given"),
        ({"events": at(1, 3, 3, 4), "end": 5}, "tied_shocks"),
        ({"events": at(3, 3, 3, 3), "end": 5}, "tied_shocks"),
        ({"events": at(0, 3, 4), "end": 5}, "shock_at_zero"),
        ({"events": at(1, 3, 4, damage=0), "end": 5}, "damage_not_fitted"),
        ({"events": [{"time": i**1.1, "damage": i} for i in range(1, 30)]}, "damage_trend"),
        ({"events": [{"time": i**1.1, "damage": i} for i in range(1, 8)]}, "running_total"),
        (
            {
                "events": [
                    {"time": i**1.1, "damage": 9 * (i % 2) + 1 + i % 7 / 9} for i in range(80)
                ]
            },
            "damage_poor_fit",
        ),
        ({"events": at(*range(1, 60), unit=1) + at(7, 30, unit=2), "end": 60}, "units_differ"),
    ],
)
def test_a_doubtful_log_is_answered_with_a_warning(fields, code):
    assert code in codes(fitted(fields))


def test_ties_leave_the_other_candidates_ranked():
    answer = fitted(events=at(1, 3, 3, 4), end=5, distributions=["gamma"])
    assert [each.kind for each in answer.not_fitted] == ["renewal gamma"]
    assert fit_of(answer, "poisson").shocks.rate == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"events": []}, ("events",), "no shocks"),
        ({"events": at(1)}, ("events",), "only one"),
        ({"events": at(0, 0)}, ("events",), "No time passes"),
        ({"events": at(9, 1), "end": 5}, ("events", 0, "time"), "until 5"),
        ({"events": at(9, 1), "units": [{"start": 2}]}, ("events", 1, "time"), "from 2"),
        ({"events": at(1, 2), "units": [{"start": 3, "end": 2}]}, ("units", 0, "end"), "before"),
        ({"events": at(1, 2, unit=1), "units": [{"unit": 2}]}, ("units", 0, "end"), "no shock"),
        ({"events": at(1, unit=1) + at(2)}, ("events", 1, "unit"), "which"),
        ({"events": [], "units": [{"unit": 1}, {"unit": "1"}]}, ("units", 1, "unit"), "twice"),
    ],
)
def test_a_wrong_log_is_refused_at_its_place(fields, path, words):
    with pytest.raises(InputError, match=words) as caught:
        fitted(fields)
    assert caught.value.path == path
