from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter, ValidationError
from scipy import integrate, stats

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.laws import distributions as d

INF = np.inf


def least(*lives):
    return d.Minimum(components=lives)


def mix(*pairs):
    return d.Mixture(components=[{"weight": w, "distribution": law} for w, law in pairs])


# A corner at 3, a sharp wear-out near 8, two populations, and a last age of 12.
AWKWARD = least(
    d.Weibull(shape=0.7, scale=30, location=3),
    mix((0.4, d.Normal(mu=8, sigma=0.01)), (0.6, d.Gamma(shape=2, scale=9))),
    least(d.Uniform(low=1, high=12), d.Exponential(mean=50)),
)
AGES = np.array([0.5, 1, 2, 3, 3.001, 7.9, 8, 8.1, 11.9])


def awkward_sf(x):
    populations = 0.4 * stats.norm.sf(x, 8, 0.01) + 0.6 * stats.gamma.sf(x, 2, scale=9)
    rest = stats.weibull_min.sf(x, 0.7, 3, 30) * stats.uniform.sf(x, 1, 11) * np.exp(-x / 50)
    return populations * rest


@pytest.mark.parametrize("scale", [1e-40, 1.0, 1e40])
@pytest.mark.parametrize("shape", [0.1, 1, 2.5, 200])
def test_weibulls_of_one_shape_make_a_weibull(shape, scale):
    law = least(*(d.Weibull(shape=shape, scale=scale * n ** (1 / shape)) for n in (1.5, 3)))
    known = d.Weibull(shape=shape, scale=scale)
    h = np.logspace(-14, 4, 37)
    x = known.inverse_cumulative_hazard(h)
    assert_allclose(law.inverse_cumulative_hazard(h), x, rtol=1e-11)
    for name in ("cumulative_hazard", "hazard", "cdf", "limited_mean"):
        assert_allclose(getattr(law, name)(x), getattr(known, name)(x), rtol=1e-11, err_msg=name)
    assert_allclose(law.log_pdf(x), known.log_pdf(x), rtol=1e-11, atol=1e-11)
    assert law.expectation() == pytest.approx(known.expectation(), rel=1e-12, abs=0)
    ends = np.array([-INF, 0, INF])
    assert list(law.sf(ends)) == [1, 1, 0]
    assert list(law.pdf(ends[::2])) == [0, 0]
    assert list(law.ppf(np.array([0.0, 1.0]))) == [0, INF]


@pytest.mark.parametrize("scale", [1e-40, 1.0, 1e40])
@pytest.mark.parametrize("shape", [0.3, 0.5, 0.501, 0.6, 3])
def test_the_mean_of_a_heavy_tail(shape, scale):
    law = least(*[d.Loglogistic(shape=shape, scale=scale)] * 2)
    # ∫(1 + x^k)^−2 dx = B(1/k, 2 − 1/k)/k, which diverges unless 2k > 1.
    mean = (1 - 1 / shape) / np.sinc(1 / shape) if shape > 0.5 else INF
    assert law.expectation() == pytest.approx(scale * mean, rel=1e-11, abs=0)
    assert law.power_tail() == pytest.approx((2 * shape, 2 * shape * np.log(scale)))


def test_functions_with_corners_and_mixtures():
    assert_allclose(AWKWARD.sf(AGES), awkward_sf(AGES), rtol=1e-12)
    assert_allclose(AWKWARD.isf(awkward_sf(AGES)), AGES, rtol=1e-11)
    x = np.array([0.5, 2, 5, 8, 11])
    assert_allclose(AWKWARD.pdf(x), (awkward_sf(x - 1e-6) - awkward_sf(x + 1e-6)) / 2e-6, rtol=1e-6)
    edges = [0, *AGES, 12]
    areas = [
        integrate.quad(awkward_sf, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairwise(edges)
    ]
    assert_allclose(AWKWARD.limited_mean(np.array(edges[1:])), np.cumsum(areas), rtol=1e-11)
    assert np.dot(*AWKWARD.nodes(0.25)) == pytest.approx(sum(areas), rel=1e-7)
    assert AWKWARD.support() == (0, 12)
    assert list(AWKWARD.breakpoints()) == [0, 1, 3, 12]
    assert AWKWARD.spread() == pytest.approx(0.01)
    draws = AWKWARD.sample(np.random.default_rng(1), (100, 100))
    assert stats.kstest(draws.ravel(), lambda x: 1 - awkward_sf(x)).pvalue > 1e-3


def test_its_components_add_up_to_it():
    mixed = mix((1, AWKWARD))
    x = AGES[[0, 2, 4, 6, 8]]
    for name in ("sf", "cdf", "pdf", "hazard", "limited_mean"):
        assert_allclose(getattr(mixed, name)(x), getattr(AWKWARD, name)(x), rtol=1e-10)


def test_exponentials_make_an_exponential():
    assert least(d.Exponential(rate=1), d.Exponential(rate=3)).gamma_form() == (1, 0.25)
    assert least(d.Exponential(rate=1), d.Gamma(shape=2, rate=3)).gamma_form() is None


@pytest.mark.parametrize(
    ("lives", "path", "advice"),
    [
        ([AWKWARD, d.Constant(value=1)], ("components", 1), "constant or empirical"),
        ([mix((0.5, AWKWARD), (0.5, d.Empirical(values=(1, 2))))], ("components", 0), "empirical"),
        ([mix(*[(0.5, d.Exponential(rate=1))] * 2)] * 8, ("components",), "too large"),
    ],
)
def test_what_it_cannot_hold_is_refused_by_name(lives, path, advice):
    with pytest.raises(ValidationError) as caught:
        least(*lives)
    error = caught.value.errors()[0]["ctx"]["error"]
    assert error.path == path
    assert advice in error.message


def test_it_survives_json():
    adapter = TypeAdapter(d.Distribution)
    assert set(AWKWARD.model_dump()) == {"kind", "components"}
    assert adapter.validate_json(adapter.dump_json(AWKWARD)) == AWKWARD


def models(life):
    costs = {"preventive": 1, "failure": 6}
    renewal = {"kind": "renewal", "interval": life}
    return [
        {"kind": "age_replacement", "lifetime": life, "costs": costs, "discount_rate": 0.05},
        {
            "kind": "minimal_repair",
            "lifetime": life,
            "catastrophic_probability": 0.3,
            "costs": costs | {"repair": 0.5},
        },
        {"kind": "shock_cost", "shocks": renewal, "costs": {"preventive": 3, "repair_increase": 1}},
        {
            "kind": "cumulative_damage",
            "shocks": renewal,
            "damage": life,
            "strength": {"kind": "constant", "value": 25},
            "costs": costs,
        },
    ]


@pytest.mark.parametrize("index", range(4))
def test_each_model_prices_it_as_the_equal_weibull(index):
    law = least(*(d.Weibull(shape=2, scale=5 * n**0.5) for n in (1.5, 3)))
    found, known = (
        optimize(OptimizeRequest(model=models(life)[index]))
        for life in (law, d.Weibull(shape=2, scale=5))
    )
    assert found.cost_rate == pytest.approx(known.cost_rate, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(4))
def test_the_two_methods_agree_on_it(index):
    exact, sampled = (
        evaluate(EvaluateRequest(model=models(AWKWARD)[index], policy={"T": age}, method=method))
        for age in [9 if index < 2 else 20]
        for method in ("analytic", "simulation")
    )
    assert exact.cost_rate_error < 1e-4 * exact.cost_rate
    assert exact.cost_rate == pytest.approx(sampled.cost_rate, rel=0.01)
