"""Each family's fit, against scipy.stats and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

from solvers.fitting.families import FAMILIES
from solvers.fitting.likelihood import NoFitError, fit
from solvers.fitting.observations import Observations
from solvers.fitting.ranking import rank

# The law in scipy's terms, and its true parameters.
LAWS = {
    "exponential": (lambda mean: stats.expon(scale=mean), [2.0]),
    "weibull": (lambda shape, scale: stats.weibull_min(shape, scale=scale), [2.5, 2.0]),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), [4.0, 0.5]),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), [0.7, 0.5]),
    "normal": (lambda mu, sigma: stats.truncnorm(-mu / sigma, np.inf, mu, sigma), [2.0, 1.2]),
    "gompertz": (lambda shape, rate: stats.gompertz(shape, scale=1 / rate), [0.1, 1.2]),
    "loglogistic": (lambda shape, scale: stats.fisk(shape, scale=scale), [3.0, 2.0]),
    "inverse_gaussian": (lambda mean, shape: stats.invgauss(mean / shape, scale=shape), [2, 6.0]),
}


def columns(family, size=1500):
    """Synthetic records with late entry, survivors, inspections and counts."""
    rng = np.random.default_rng(1)
    make, truth = LAWS[family]
    lives = make(*truth).rvs(size, random_state=rng)
    entry = rng.choice([0, 0.5, 1.5], size)
    lives, entry = lives[lives > entry], entry[lives > entry]
    failed = lives < entry + 2
    inspected = failed & (rng.random(lives.size) < 0.5)
    seen = np.where(inspected, np.floor(2 * lives) / 2, np.nan)
    time = np.where(inspected, seen + 0.5, np.minimum(lives, entry + 2))
    return time, failed, entry, seen, rng.integers(1, 3, lives.size)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_fit_is_the_maximum_of_an_independent_likelihood(family):
    time, failed, entry, seen, count = data = columns(family)
    make, truth = LAWS[family]

    def loss(parameters):
        law = make(*parameters)
        ended = np.where(np.isnan(seen), law.pdf(time), law.sf(seen) - law.sf(time))
        return -count @ np.log(np.where(failed, ended, law.sf(time)) / law.sf(entry))

    right = optimize.minimize(loss, truth, method="Nelder-Mead", options={"xatol": 1e-6})
    (found,) = rank(Observations.of(*data), [family]).fits
    assert [p.estimate for p in found.parameters.values()] == pytest.approx(right.x, rel=1e-4)
    assert found.aic == pytest.approx(2 * right.fun + 2 * len(truth), abs=1e-5)
    steps = np.diag(right.x) * 1e-4
    information = optimize.approx_fprime(
        right.x, lambda x: np.array([loss(x + h) - loss(x - h) for h in steps]), steps.diagonal()
    ) / (2 * steps.diagonal()[:, None])
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert [p.standard_error for p in found.parameters.values()] == pytest.approx(errors, rel=0.02)
    assert (np.abs(right.x - truth) < 4 * errors).all()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e-3, 1e7])
def test_the_unit_of_time_does_not_matter(family, unit):
    time, failed, entry, seen, count = columns(family, 200)
    plain = fit(family, Observations.of(time, failed, entry, seen, count))
    scaled = fit(family, Observations.of(time * unit, failed, entry * unit, seen * unit, count))
    shares = np.array([0.01, 0.5, 0.99])
    right = unit * plain.distribution.ppf(shares)
    assert scaled.distribution.ppf(shares) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("spread", [0.003, 0.1, 2])
def test_narrow_and_wide_lives_match_the_closed_forms(spread):
    lives = np.random.default_rng(2).lognormal(5, spread, 50)
    observations = Observations.of(lives)
    lognormal = fit("lognormal", observations).distribution
    assert (lognormal.mu, lognormal.sigma) == pytest.approx(stats.norm.fit(np.log(lives)), rel=1e-6)
    shape = 1 / np.mean(1 / lives - 1 / lives.mean())
    assert fit("inverse_gaussian", observations).distribution.shape == pytest.approx(shape, 1e-5)
    shape = stats.gamma.fit(lives, floc=0)[0]
    assert fit("gamma", observations).distribution.shape == pytest.approx(shape, rel=1e-4)


def test_a_warm_start_reaches_the_same_fit():
    observations = Observations.of(*columns("weibull", 200))
    sample = observations.resample(np.random.default_rng(3))
    assert sample.units == observations.units
    warm = fit("weibull", sample, fit("weibull", observations))
    assert warm.distribution.shape == pytest.approx(fit("weibull", sample).distribution.shape, 1e-6)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "loglogistic"])
def test_a_likelihood_that_rises_for_ever_gives_no_fit(family):
    # Fewer are found failed at the later inspection, so the best law is infinitely wide.
    data = Observations.of([1, 1, 2, 2], [1, 0, 1, 0], None, [0, 0, 0, 0], [6, 4, 4, 6])
    with pytest.raises(NoFitError, match="needs more failures"):
        fit(family, data)
