import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import TypeAdapter
from scipy import stats

from solvers.laws import distributions as d

INF = np.inf


def mix(*pairs):
    return d.Mixture(components=[{"weight": w, "distribution": law} for w, law in pairs])


WEAR = d.Weibull(shape=3, scale=10)
NESTED = mix(
    (0.5, WEAR),
    (0.1, d.Constant(value=2)),
    (0.4, mix((0.5, d.Empirical(values=(0, 2))), (0.5, d.Exponential(mean=1)))),
)


def nested_cdf(x):
    continuous = 0.5 * stats.weibull_min.cdf(x, 3, scale=10) + 0.2 * stats.expon.cdf(x)
    return continuous + 0.1 * (x >= 0) + 0.2 * (x >= 2)


def test_empirical_counts_repeats():
    law = d.Empirical(values=(5, 0, 2, 2))
    x = np.array([-INF, 0, 1, 2, 5, INF])
    assert_array_equal(law.cdf(x), [0, 0.25, 0.25, 0.75, 1, 1])
    assert_array_equal(law.sf(x), [1, 0.75, 0.75, 0.25, 0, 0])
    assert_allclose(law.cumulative_hazard(x), [0, *np.log([4 / 3, 4 / 3, 4]), INF, INF])
    assert_array_equal(law.limited_mean(x[1:]), [0, 0.75, 1.5, 2.25, 2.25])
    assert_array_equal(law.nodes(0.5), [[0, 2, 5], [0.25, 0.5, 0.25]])
    assert (law.expectation(), law.spread(), law.pdf(2)) == (2.25, 0, 0)
    assert {0, 2, 5} <= set(law.knots())
    assert law.sample(np.random.default_rng(1), 40_000).mean() == pytest.approx(2.25, abs=0.03)


@pytest.mark.parametrize("count", [3, 10, 49])
def test_a_quantile_on_a_step_is_the_lower_value(count):
    values = np.arange(1.0, count + 1)
    as_mixture = mix(*((1 / count, d.Constant(value=value)) for value in values))
    for law in (d.Empirical(values=tuple(values)), as_mixture):
        assert_array_equal(law.ppf(values / count), values)
        assert_array_equal(law.isf((count - values) / count), values)
        assert_array_equal(law.ppf((values - 0.5) / count), values)


@pytest.mark.parametrize("value", [0, 1e-12, 7])
def test_constant(value):
    law = d.Constant(value=value)
    assert_array_equal(law.quantiles(np.array([-INF, 0, INF])), value)
    assert_array_equal(law.sample(np.random.default_rng(1), (2, 2)), value)
    assert (law.cdf(value), law.limited_mean(INF)) == (1, value)
    assert set(law.knots()) == {0, value}


def test_nested_mixture_is_flattened():
    assert [weight for weight, _ in NESTED.components()] == pytest.approx([0.5, 0.1, 0.2, 0.2])
    assert_allclose(NESTED.atoms(), [[0, 2], [0.1, 0.2]])
    mean = 0.5 * stats.weibull_min.mean(3, scale=10) + 0.6
    assert NESTED.expectation() == pytest.approx(mean)
    assert np.dot(*NESTED.nodes(0.25)) == pytest.approx(mean)
    assert NESTED.spread() == d.Exponential(mean=1).spread()
    assert set(WEAR.knots()) | {2} <= set(NESTED.knots())


def test_mixture_functions():
    x = np.array([0, 0.5, 2, 9, 20])
    density = 0.5 * stats.weibull_min.pdf(x, 3, scale=10) + 0.2 * np.exp(-x)
    assert_allclose(NESTED.cdf(x), nested_cdf(x))
    assert_allclose(NESTED.log_pdf(x), np.log(density))
    assert_allclose(NESTED.hazard(x), density / (1 - nested_cdf(x)))
    assert_allclose(NESTED.cumulative_hazard(np.array([1e4, INF])), [1e4 + np.log(5), INF])
    assert_array_equal(NESTED.hazard(np.array([-INF, 1e4, INF])), [0, 1, 1])
    draws = NESTED.sample(np.random.default_rng(1), (400, 100))
    assert_allclose((draws.reshape(-1, 1) <= x).mean(axis=0), nested_cdf(x), atol=0.01)


def test_mixture_quantiles_land_on_atoms_and_skip_gaps():
    x = np.array([0.5, 1.99, 2, 9, 20])
    assert_allclose(NESTED.ppf(nested_cdf(x)), x, rtol=1e-10)
    assert_array_equal(NESTED.ppf(np.array([0, 0.05, 0.3, 0.45, 1])), [0, 0, 2, 2, INF])
    gap = mix((0.3, d.Uniform(low=1, high=2)), (0.7, d.Uniform(low=5, high=6)))
    assert_allclose(gap.ppf(np.array([0, 0.15, 0.3, 0.300007, 1])), [1, 1.5, 2, 5.00001, 6])


def test_mixture_of_distant_scales():
    law = mix((0.5, d.Gamma(shape=0.3, scale=1e-12)), (0.5, d.Lognormal(mu=27, sigma=0.01)))
    h = np.logspace(-15, 6, 500)
    assert_allclose(law.cumulative_hazard(law.inverse_cumulative_hazard(h)), h, rtol=1e-10)
    knots = law.knots()[law.knots() > 1e-13]
    assert (knots[1:] <= 1.5000001 * knots[:-1]).all()


def test_weights_are_normalised_and_zero_weights_ignored():
    law = mix(*[(0.333333, WEAR)] * 3, (0, d.Loglogistic(shape=0.5, scale=1)))
    assert law.expectation() == pytest.approx(WEAR.expectation(), rel=1e-14)
    assert law.cdf(INF) == 1
    assert_array_equal(law.atoms(), [[], []])


def test_mixture_survives_json():
    adapter = TypeAdapter(d.Distribution)
    assert set(NESTED.model_dump()) == {"kind", "components"}
    assert {adapter.validate_json(adapter.dump_json(NESTED))} == {NESTED}
