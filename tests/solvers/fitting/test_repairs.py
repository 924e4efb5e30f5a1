"""Repair histories: Kijima's q, the minimal repair policy, and the mean cumulative function."""

import numpy as np
import pytest
from scipy import stats

from solvers import OptimizeRequest, ShockFits, optimize
from tests.solvers.fitting.lifetimes import simplex_maximum
from tests.solvers.fitting.shock_logs import at, codes, fit_of, fitted

MINIMAL = {"kind": "minimal_repair", "costs": {"preventive": 10, "repair": 2}}
END = 30


def repaired(kind, q, age, run):
    return age + q * run if kind == "kijima_1" else q * (age + run)


def histories(kind, q, seed=0, units=12, shape=2.5):
    rng, found = np.random.default_rng(seed), []
    for _ in range(units):
        times, time, age = [], 0.0, 0.0
        while True:
            run = 10 * ((age / 10) ** shape + rng.exponential()) ** (1 / shape) - age
            if (time := time + run) > END:
                break
            times.append(time)
            age = repaired(kind, q, age, run)
        found.append(times)
    return found


def ask(found, **fields):
    events = [event for unit, times in enumerate(found) for event in at(*times, unit=unit)]
    units = [{"unit": unit} for unit in range(len(found))]
    return fitted(events=events, units=units, end=END, distributions=[], **fields)


def log_likelihood(found, kind, shape, scale, q):
    if min(shape, scale) <= 0 or not 0 <= q <= 1:
        return -1e100
    total = 0.0
    for times in found:
        age = 0.0
        for index, run in enumerate(np.diff([0, *times, END]).tolist()):
            total -= ((age + run) / scale) ** shape - (age / scale) ** shape
            if index < len(times):
                total += np.log(shape / scale * ((age + run) / scale) ** (shape - 1))
            age = repaired(kind, q, age, run)
    return total


@pytest.mark.parametrize(("kind", "q"), [("kijima_1", 0.3), ("kijima_2", 0.6)])
def test_the_fit_and_the_bounds_on_q_are_those_of_a_plain_likelihood(kind, q):
    found = histories(kind, q)
    answer = ask(found, repairs=[kind])
    (fit,) = answer.repair_fits
    right, value = simplex_maximum(lambda x: log_likelihood(found, kind, *x), [2.5, 10, q])
    assert [each.estimate for each in fit.parameters.values()] == pytest.approx(right, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(value)
    drop, low = stats.chi2.ppf(0.95, 1) / 2, fit.parameters["age_kept"].low
    _, edge = simplex_maximum(lambda x: log_likelihood(found, kind, *x, low), right[:2])
    assert value - edge == pytest.approx(drop, abs=1e-4)
    # The shape's bound is approximate: the exact one is within 3% of it.
    inner, outer = (
        simplex_maximum(lambda x, k=shape: log_likelihood(found, kind, k, *x), right[1:])[1]
        for shape in fit.parameters["shape"].high * np.array([0.97, 1.03])
    )
    assert outer < value - drop < inner
    model = {"kind": "block_replacement", "costs": {"preventive": 5, "failure": 2}}
    pasted = fit.model_dump(include={"lifetime", "repair"})
    assert OptimizeRequest(model=model | pasted).model.repair == fit.repair
    assert ShockFits.model_validate_json(answer.model_dump_json()) == answer


def test_the_highest_of_several_maxima_is_found():
    several = 0
    for seed in range(6):
        found = histories("kijima_2", 0.5, seed, units=3, shape=1.2)
        peaks = [
            simplex_maximum(lambda x, f=found: log_likelihood(f, "kijima_2", *x), [1.2, 10, q])[1]
            for q in (0.001, 0.3, 0.95)
        ]
        several += np.ptp(peaks) > 0.01
        assert ask(found, repairs=["kijima_2"]).repair_fits[0].log_likelihood > max(peaks) - 1e-6
    assert several


def test_a_repair_history_gives_a_minimal_repair_policy():
    answer = ask(histories("kijima_1", 1), model=MINIMAL, bootstrap={"samples": 39})
    law, policy = fit_of(answer, "nonhomogeneous_poisson").shocks.intensity, answer.policy
    # Barlow and Hunter's age.
    age = law.scale * (10 / 2 / (law.shape - 1)) ** (1 / law.shape)
    assert pytest.approx(age, rel=1e-5) == policy.optimum.policy.T
    limit = policy.uncertainty.limits["T"]
    assert 0.7 * age < limit.low < age < limit.high < 1.4 * age
    assert optimize(OptimizeRequest(model=policy.model)) == policy.optimum
    assert [fit.parameters["age_kept"].high for fit in answer.repair_fits] == [1, 1]
    assert not codes(answer) | codes(policy)


def test_repairs_that_renew_are_not_passed_off_as_minimal():
    answer = ask(histories("kijima_1", 0, shape=4), model=MINIMAL, bootstrap={"samples": 0})
    assert "repair_not_minimal" in codes(answer)
    assert answer.repair_fits[0].repair.age_kept < 0.1


def test_a_late_start_hides_the_virtual_age():
    answer = fitted(events=at(2, 4, 5, 7, 11), units=[{"start": 1}], repairs=["kijima_1"])
    assert "from new" in answer.repair_not_fitted[0].message
    assert "repair_not_fitted" in codes(answer)


def test_the_mean_counts_limits_come_from_the_spread_between_units():
    found = histories("kijima_1", 1)
    log, counts = ask(found).observed, np.array([len(times) for times in found])
    factor = np.exp(stats.norm.ppf(0.975) * stats.sem(counts, ddof=0) / counts.mean())
    ends = log.mean_counts_low[-1], log.mean_counts[-1], log.mean_counts_high[-1]
    assert ends == pytest.approx(counts.mean() * factor ** np.array([-1, 0, 1]))
