"""The cost of a block, and the best block, against closed forms and other methods."""

import math
from functools import cache

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, special, stats

import shockwise
from solvers.errors import InputError, UnsupportedError
from tests.solvers.models.block_replacement import references
from tests.solvers.models.block_replacement.blocks import block, kijima, law, mixture, weibull


def best(model, **fields):
    return shockwise.optimize({"model": model, "method": "analytic"} | fields)


def priced(model, limit, **fields):
    return shockwise.evaluate(
        {"model": model, "policy": {"T": limit}, "method": "analytic"} | fields
    )


def assert_rate(answer, right, most=3e-5):
    """The stated error covers the truth, and is itself small."""
    assert abs(answer.cost_rate - right) <= answer.cost_rate_error + 1e-10 * right
    assert answer.cost_rate_error <= most * right


def assert_failures(lifetime, limit, right, most=3e-5, **fields):
    assert_rate(priced(block(lifetime, **fields), limit), (1 + 5 * right) / limit, most)


@pytest.mark.parametrize(
    ("model", "limit", "rate", "tolerance"),
    [
        (block(weibull(2.5, 1000)), 478.413069, 0.00364352368, 1e-6),
        (block(weibull(3, 100), 1, 2.5), 64.768776, 0.0247570688, 1e-6),
        (block(weibull(3, 100), 1, 1.8), None, 0.0201572374, 1e-8),
        (block(weibull(2, 100), 5, 1, repair=kijima(1, 0.5)), 327.91111, 0.0355851669, 1e-6),
        (block(weibull(3, 100), 2, 1, repair=kijima(2, 0.8)), ..., 0.028416, 2e-5),
        (block(weibull(2, 100), 5, 1, repair=kijima(2, 0.5)), None, 0.01852, 3e-4),
    ],
)
@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_the_reference_cases(model, limit, rate, tolerance, method):
    answer = best(model, method=method, simulation={"precision": 0.005})
    assert answer.cost_rate == pytest.approx(rate, rel=tolerance if method == "analytic" else 0.01)
    assert answer.outcome == ("run_to_failure" if limit is None else "optimal")
    if method == "analytic" and limit not in (None, ...):
        assert pytest.approx(limit, rel=1e-5) == answer.policy.T
    assert {each.code for each in answer.warnings} <= {"no_baseline"}


@pytest.mark.parametrize("limit", [1e-9, 0.01, 0.97, 3.0, 20.5, 3000.25])
@pytest.mark.parametrize("shape", [0.2, 1.5, 4, 400])
def test_gamma_lives_at_every_scale(shape, limit):
    life = law("gamma", shape=shape, rate=shape)
    assert_failures(life, limit, references.gamma_renewals(limit, shape), 1e-4)


@pytest.mark.parametrize("limit", [0.4, 1.5])
@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_weibull_lives_follow_their_power_series(shape, limit):
    assert_failures(weibull(shape), limit, references.weibull_renewals(limit, shape))


@pytest.mark.parametrize("limit", [1.0, 300.0, 1e5])
def test_a_long_tailed_life(limit):
    """The sum of n inverse Gaussian lives is one too. This one's median is 2% of its mean."""
    counts = np.arange(1.0, 2 * limit + 3000)
    right = stats.invgauss.cdf(limit, 100 / counts, scale=0.01 * counts**2).sum()
    assert_failures(law("inverse_gaussian", mean=1, shape=0.01), limit, right)


def test_a_uniform_life_has_a_corner():
    life = law("uniform", low=0, high=1)
    assert_failures(life, 1.0, math.e - 1)
    assert_failures(life, 1.5, math.exp(1.5) - 0.5 * math.exp(0.5) - 1)


@pytest.mark.parametrize("tenths", [2, 3, 9, 10, 57])
def test_sums_of_atoms_fail_at_exactly_the_limit(tenths):
    values = (0, 3, 3, 7)

    @cache
    def by(time):
        later = sum(by(time - each) for each in values if 0 < each <= time)
        return (sum(each <= time for each in values) + later) / 3

    life = law("empirical", values=[each / 10 for each in values])
    assert_failures(life, tenths / 10, by(tenths))
    sampled = priced(block(life), tenths / 10, method="simulation", simulation={"precision": 0.01})
    assert sampled.cost_rate == pytest.approx((1 + 5 * by(tenths)) / tenths * 10, rel=0.02)


@pytest.mark.parametrize("limit", [0.99, 1.0, 2.0, 3.3])
def test_an_atom_beside_a_density(limit):
    right = sum(
        stats.binom.pmf(fixed, count, 0.4)
        * (special.gammainc(count - fixed, limit - fixed) if fixed < count else 1)
        for count in range(1, 40)
        for fixed in range(min(count, int(limit)) + 1)
    )
    life = mixture((0.4, law("constant", value=1)), (0.6, law("exponential", mean=1)))
    assert_failures(life, limit, right, 1e-4)


def test_a_constant_life_is_replaced_just_before_it_ends():
    answer = best(block(law("constant", value=7), 1, 1.01))
    assert 7 * (1 - 1e-8) < answer.policy.T < 7
    assert answer.cost_rate == pytest.approx(1 / 7, rel=1e-8)


def test_the_best_of_many_minima_is_found_within_bounds():
    life, ages = law("gamma", shape=2500, rate=2500), np.linspace(7.2, 30, 5000)
    counts = np.arange(1, 40)[:, None]
    rates = (1 + 5 * special.gammainc(2500 * counts, 2500 * ages).sum(axis=0)) / ages
    answer = best(block(life), bounds={"T": {"min": 7.2}})
    assert pytest.approx(ages[rates.argmin()], abs=0.005) == answer.policy.T
    assert answer.cost_rate == pytest.approx(rates.min(), rel=1e-5)


def test_a_local_minimum_can_lose_to_never():
    model = block(weibull(3, 100), 1, 2)
    local = best(model, bounds={"T": {"max": 90}})
    assert local.outcome == "optimal"
    assert local.cost_rate > 2 / (100 * math.gamma(4 / 3))
    assert best(model).outcome == "run_to_failure"


@pytest.mark.parametrize("repair", [None, kijima(1, 0.5), kijima(2, 0.5)])
@pytest.mark.parametrize(("time", "money"), [(1e-30, 1e20), (1e30, 1e-20)])
def test_units_do_not_matter(repair, time, money):
    plain = best(block(weibull(2.5), repair=repair))
    other = best(block(weibull(2.5, time), money, 5 * money, repair=repair))
    assert pytest.approx(plain.policy.T * time, rel=1e-5, abs=0) == other.policy.T
    assert other.cost_rate == pytest.approx(plain.cost_rate * money / time, rel=1e-6, abs=0)


@pytest.mark.parametrize("repair", [None, kijima(1, 0.5), kijima(2, 0.5)])
def test_a_very_dear_failure_is_all_but_avoided(repair):
    """Then M is T³ to nine digits."""
    answer = best(block(weibull(3), 1, 5e8, repair=repair))
    assert pytest.approx(1e-3, rel=1e-6) == answer.policy.T
    assert answer.cost_rate == pytest.approx(1500, rel=1e-8)


@pytest.mark.parametrize(("limit", "kept"), [(0.7, 0.3), (3.3, 0.5), (3.0, 0.95), (8.0, 0.05)])
def test_kijima_1_against_the_trapezoid_rule(limit, kept):
    right = references.kijima_1_failures(limit, 2, kept)
    assert_failures(weibull(2), limit, right, repair=kijima(1, kept))


def test_kijima_1_after_very_many_failures():
    """A run from the virtual age v lasts 1/(2v), so M tends to q·T²."""
    answer = best(block(weibull(2), 1e12, 1, repair=kijima(1, 0.25)))
    assert pytest.approx(2e6, rel=1e-5) == answer.policy.T
    assert answer.cost_rate == pytest.approx(1e6, rel=1e-5)


@pytest.mark.parametrize(("shape", "kept"), [(0.8, 0.3), (2, 0.5), (3, 0.8), (8, 0.9)])
def test_kijima_2_settles_on_its_stationary_rate(shape, kept):
    answer = priced(block(weibull(shape), repair=kijima(2, kept)), None)
    assert_rate(answer, 5 * references.kijima_2_long_run_rate(shape, kept))
    assert answer.cycle.mean_length is None


@pytest.mark.parametrize("kind", [1, 2])
@pytest.mark.parametrize("discount", [0, 0.3])
@pytest.mark.parametrize("gap", [0, 1e-7])
def test_the_ends_of_q_are_renewal_and_minimal_repair(kind, discount, gap):
    life, shared = weibull(2.5), {"discount_rate": discount}
    minimal = law("minimal_repair", lifetime=life, costs={"preventive": 1, "repair": 3}, **shared)
    for kept, same in ((gap, block(life, 1, 3, **shared)), (1 - gap, minimal)):
        model = block(life, 1, 3, repair=kijima(kind, kept), **shared)
        answer, right = best(model), best(same)
        assert answer.cost_rate == pytest.approx(right.cost_rate, rel=3e-6)
        assert pytest.approx(right.policy.T, rel=1e-4) == answer.policy.T
        assert priced(model, 3).cost_rate == pytest.approx(priced(same, 3).cost_rate, rel=1e-5)


@pytest.mark.parametrize("repair", [None, kijima(1, 0.5), kijima(2, 0.5), kijima(1, 1)])
@pytest.mark.parametrize("discount", [0, 0.2])
def test_no_block_pays_without_wear(repair, discount):
    answer = best(block(law("exponential", rate=2), repair=repair, discount_rate=discount))
    assert answer.outcome == "run_to_failure"
    assert_rate(answer, 10)


@pytest.mark.parametrize(
    "repair", [kijima(1, 0.5), pytest.param(kijima(2, 0.9), marks=pytest.mark.slow), kijima(1, 1)]
)
def test_repairs_of_a_power_tail_cost_nothing_in_the_long_run(repair):
    answer = best(block(law("loglogistic", shape=4, scale=1), repair=repair))
    assert (answer.outcome, answer.cost_rate) == ("run_to_failure", 0)


@pytest.mark.parametrize("limit", [0.8, 30.0, None])
def test_discounting_of_an_erlang_life(limit):
    """Its intensity is (1 − e^(−2t))/2."""
    end = limit or math.inf
    failures = integrate.quad(lambda t: math.exp(-0.1 * t) * -math.expm1(-2 * t) / 2, 0, end)[0]
    right = 0.1 * (math.exp(-0.1 * end) + 5 * failures) / -math.expm1(-0.1 * end)
    answer = priced(block(law("gamma", shape=2, rate=1), discount_rate=0.1), limit)
    assert_rate(answer, right)
    assert answer.cycle.mean_length == pytest.approx(limit or 2)


@pytest.mark.slow
@pytest.mark.parametrize("repair", [kijima(1, 0.4), kijima(2, 0.7)])
@pytest.mark.parametrize(
    ("life", "limit", "discount"),
    [
        (law("lognormal", mu=0, sigma=0.5), 2.5, 0),
        (law("uniform", low=0.5, high=1.5), 2.2, 0.3),
        (mixture((0.3, weibull(0.7)), (0.7, weibull(5, 2))), 4.0, 0),
        (weibull(2), None, 0.8),
    ],
)
def test_the_simulator_agrees(life, limit, discount, repair):
    model = block(life, repair=repair, discount_rate=discount)
    sampled = priced(model, limit, method="simulation", simulation={"precision": 0.004})
    assert priced(model, limit).cost_rate == pytest.approx(sampled.cost_rate, rel=0.008)


def test_a_repair_that_keeps_all_but_a_rounding_error_is_simulated():
    model = block(weibull(2), repair=kijima(2, 1 - 1e-15))
    answer = priced(model, 1.0, method="auto", simulation={"precision": 0.01})
    assert (answer.method, answer.cost_rate) == ("simulation", pytest.approx(6, rel=0.02))


def test_a_block_that_no_mesh_resolves_is_simulated():
    """The n-th failure comes at about 100·(1 − 0.99ⁿ), so 16 have come by 15.3."""
    model = block(law("normal", mu=1, sigma=1e-4), repair=kijima(1, 0.01))
    answer = priced(model, 15.3, method="auto")
    assert (answer.method, answer.cost_rate) == ("simulation", pytest.approx(81 / 15.3))


def test_imperfect_repair_of_a_constant_life_is_simulated():
    """Each run is half the last: failures come at 1, 1.5, 1.75, … and without end by 2."""
    model = block(law("constant", value=1), repair=kijima(1, 0.5))
    with pytest.raises(UnsupportedError, match="needs a hazard rate"):
        priced(model, 1.8)
    assert priced(model, 1.8, method="auto").cost_rate == pytest.approx(16 / 1.8)
    assert best(model, method="auto").cost_rate == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("discount", [0, 1e3])
def test_a_block_with_endless_failures_is_refused(discount):
    model = block(law("uniform", low=0, high=1), repair=kijima(1, 0.5), discount_rate=discount)
    with pytest.raises(InputError, match="unbounded"):
        priced(model, 2.0)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"model": block(weibull(2)), "max_failure_probability": 0.1}, "No failure ends a block"),
        ({"model": block(law("constant", value=0))}, "always 0"),
        ({"model": block(law("constant", value=1), repair=kijima(2, 1))}, "needs a hazard rate"),
        ({"model": block(weibull(2), repair=kijima(1, 1.5))}, "age_kept"),
    ],
)
def test_what_is_not_defined_is_refused_by_name(question, words):
    with pytest.raises(ValidationError, match=words):
        shockwise.OptimizeRequest.model_validate(question)
