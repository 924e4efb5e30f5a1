from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from solvers.laws import distributions as d

INF = np.inf
CASES = [
    (d.Exponential(rate=4), stats.expon(scale=0.25)),
    (d.Exponential(mean=3), stats.expon(scale=3)),
    (d.Weibull(shape=0.4, scale=2), stats.weibull_min(0.4, scale=2)),
    (d.Weibull(shape=25, scale=2), stats.weibull_min(25, scale=2)),
    (d.Weibull(shape=2.5, scale=2, location=3), stats.weibull_min(2.5, 3, 2)),
    (d.Gamma(shape=0.2, rate=2), stats.gamma(0.2, scale=0.5)),
    (d.Gamma(shape=400, scale=3), stats.gamma(400, scale=3)),
    (d.Lognormal(mu=-1, sigma=1.5), stats.lognorm(1.5, scale=np.exp(-1))),
    (d.Normal(mu=20, sigma=2), stats.truncnorm(-10, INF, 20, 2)),
    (d.Normal(mu=1, sigma=2), stats.truncnorm(-0.5, INF, 1, 2)),
    (d.Normal(mu=-6, sigma=2), stats.truncnorm(3, INF, -6, 2)),
    (d.Gompertz(shape=1e-4, rate=0.1), stats.gompertz(1e-4, scale=10)),
    (d.Gompertz(shape=80, rate=2), stats.gompertz(80, scale=0.5)),
    (d.Loglogistic(shape=5, scale=2), stats.fisk(5, scale=2)),
    (d.InverseGaussian(mean=2, shape=0.1), stats.invgauss(20, scale=0.1)),
    (d.InverseGaussian(mean=2, shape=50), stats.invgauss(0.04, scale=50)),
    (d.Uniform(low=1, high=4), stats.uniform(1, 3)),
]


def extreme_laws(scale):
    for shape in (0.05, 0.5, 1, 2, 300):
        yield d.Weibull(shape=shape, scale=scale)
    for shape in (0.1, 0.5, 0.7, 1, 1.01, 2, 300):
        yield d.Loglogistic(shape=shape, scale=scale)
    for shape in (0.05, 1, 1e5):
        yield d.Gamma(shape=shape, scale=scale)
    for ratio in (1e-6, 1, 1e6):
        yield d.Gompertz(shape=ratio, rate=1 / scale)
        yield d.InverseGaussian(mean=scale, shape=ratio * scale)
    for sigma in (1e-3, 6):
        yield d.Lognormal(mu=np.log(scale), sigma=sigma)
    for score in (-1e4, -40, -2, 0, 5, 1e3):
        yield d.Normal(mu=score * scale, sigma=scale)
    yield d.Exponential(mean=scale)


def name(law):
    return "-".join(str(value) for value in law.model_dump(exclude_none=True).values())


UNBOUNDED = [law for scale in (1e-12, 1.0, 1e12) for law in extreme_laws(scale)]
LAWS = [*UNBOUNDED, d.Uniform(low=0, high=1e-12), *(law for law, _ in CASES)]
against_scipy = pytest.mark.parametrize(("law", "known"), CASES, ids=[name(c[0]) for c in CASES])


def panel_integrals(function, edges, order):
    points, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges) / 2
    return half * (function(edges[:-1, None] + half[:, None] * (1 + points)) @ weights)


@against_scipy
def test_functions_match_scipy(law, known):
    p = np.array([[1e-5, 0.01, 0.3], [0.5, 0.9, 1 - 1e-5]])
    x = known.ppf(p)
    assert_allclose(law.cdf(x), known.cdf(x), rtol=1e-8)
    assert_allclose(law.sf(x), known.sf(x), rtol=1e-9)
    assert_allclose(law.pdf(x), known.pdf(x), rtol=1e-9)
    assert_allclose(law.hazard(x), known.pdf(x) / known.sf(x), rtol=1e-9)
    assert_allclose(law.ppf(p), x, rtol=1e-8)
    assert_allclose(law.isf(1 - p), x, rtol=1e-8)
    assert_allclose(law.quantiles(special.ndtri(p)), x, rtol=1e-8)
    assert law.support() == known.support()
    low, high = known.ppf(special.ndtr([-1, 1]))
    assert law.spread() == pytest.approx((high - low) / 2)


@against_scipy
def test_means_match_quadrature(law, known):
    edges = [0, *known.ppf([0, 0.01, 0.5, 0.99])]
    areas = [integrate.quad(known.sf, a, b, epsabs=0, epsrel=1e-10)[0] for a, b in pairwise(edges)]
    assert_allclose(law.limited_mean(np.array(edges[1:])), np.cumsum(areas), rtol=1e-9)
    assert law.expectation() == pytest.approx(known.mean(), rel=1e-7)
    values, weights = law.nodes(0.25)
    assert weights.sum() == pytest.approx(1, abs=1e-14)
    assert weights @ values == pytest.approx(law.expectation(), rel=1e-6)


@against_scipy
def test_samples_follow_the_law(law, known):
    draws = law.sample(np.random.default_rng(1), (200, 100))
    assert draws.shape == (200, 100)
    assert stats.kstest(draws.ravel(), known.cdf).pvalue > 1e-3


@pytest.mark.parametrize("law", LAWS, ids=name)
def test_every_argument_gives_a_sound_value(law):
    x = np.concatenate([[-INF, -1, 0, 5e-324], np.logspace(-300, 308, 153), [INF]])
    assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    assert list(law.cdf(x[[0, 1, 2, -1]])) == [0, 0, 0, 1]
    assert (law.pdf(x) >= 0).all()
    assert (law.hazard(x) >= 0).all()
    for rising in (law.cumulative_hazard(x), law.limited_mean(x[2:])):
        assert (rising[1:] >= rising[:-1] * (1 - 1e-12)).all()
    assert (law.limited_mean(x[2:]) <= x[2:] * (1 + 1e-12)).all()
    assert law.limited_mean(INF) == pytest.approx(law.expectation(), rel=1e-12, abs=0)
    assert tuple(law.ppf(np.array([0.0, 1.0]))) == law.support()
    assert law.sf(np.empty((0, 2))).shape == law.ppf(np.empty((0, 2))).shape == (0, 2)


@pytest.mark.parametrize("law", UNBOUNDED, ids=name)
def test_cumulative_hazard_inverts_in_both_tails(law):
    h = np.logspace(-12, 1.5 if law.kind == "loglogistic" else 3.5, 60)
    assert_allclose(law.cumulative_hazard(law.inverse_cumulative_hazard(h)), h, rtol=1e-9)


@pytest.mark.parametrize("law", UNBOUNDED, ids=name)
def test_hazard_integrates_to_cumulative_hazard_beyond_underflow(law):
    for h in (1e-9, 1e-3, 0.5, 30) + (() if law.kind == "loglogistic" else (190, 2000)):
        edges = np.geomspace(*law.inverse_cumulative_hazard(np.array([h, 2 * h])), 400)
        assert panel_integrals(law.hazard, edges, 8).sum() == pytest.approx(h, rel=1e-8, abs=0)


@pytest.mark.parametrize("law", [*LAWS, d.Weibull(shape=0.5, scale=1, location=2)], ids=name)
def test_knots_integrate_the_survival_function(law):
    knots = law.knots()
    assert knots[0] == 0
    assert (np.diff(knots) > 0).all()
    assert knots.size < 2000
    areas = np.cumsum(panel_integrals(law.sf, knots, 4))
    bulk = knots[1:] >= law.ppf(0.4)
    assert_allclose(areas[bulk], law.limited_mean(knots[1:][bulk]), rtol=2e-9)
    assert (knots[1:][bulk] <= 1.5000001 * knots[:-1][bulk]).all()


def test_tails_match_closed_forms():
    x = np.array([1e3, 1e8, 1e200])
    gamma = d.Gamma(shape=2, scale=1)
    assert_allclose(gamma.cumulative_hazard(x), x - np.log1p(x), rtol=1e-14)
    assert_allclose(gamma.hazard(x), x / (1 + x), rtol=1e-14)
    half_normal = d.Normal(mu=0, sigma=1)
    assert_allclose(half_normal.cdf(1 / x), special.erf(1 / x / np.sqrt(2)), rtol=1e-14)
    assert_allclose(d.Loglogistic(shape=1, scale=1).limited_mean(x), np.log1p(x), rtol=1e-13)
    assert d.InverseGaussian(mean=2, shape=3).hazard(INF) == 3 / 8


def test_gamma_form():
    assert d.Exponential(rate=4).gamma_form() == (1, 0.25)
    assert d.Gamma(shape=3, rate=2).gamma_form() == (3, 0.5)
    assert d.Weibull(shape=1, scale=5).gamma_form() == (1, 5)
    assert d.Weibull(shape=1, scale=5, location=1).gamma_form() is None
    assert d.Weibull(shape=2, scale=5).gamma_form() is None


def test_a_copy_uses_its_new_parameters():
    law = d.Gamma(shape=2, rate=4)
    assert law.expectation() == 0.5
    assert law.model_copy(update={"rate": 1.0}).expectation() == 2
    assert {law} == {d.Gamma(shape=2, rate=4)}
