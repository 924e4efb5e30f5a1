import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from solvers.laws import distributions as d
from solvers.laws.arrivals import PoissonArrivals, RenewalArrivals
from solvers.laws.damage import CommonFactor, DamageSequence
from solvers.laws.intensity import PowerLawIntensity
from solvers.laws.steady_damage import accumulate

COUNTS = np.array([1, 2, 7, 60])
AGES = np.array([0.1, 1, 3, 8])
SQUARE = PowerLawIntensity(shape=2, scale=1)


@pytest.mark.parametrize(
    ("frailty", "known"),
    [
        (None, stats.poisson(AGES**2)),
        (d.Gamma(shape=3, scale=0.5), stats.nbinom(3, 1 / (1 + 0.5 * AGES**2))),
    ],
)
def test_poisson_and_polya_counts(frailty, known):
    found = PoissonArrivals(SQUARE, frailty).prob_fewer_than(COUNTS, AGES, 0)
    assert_allclose(found, known.cdf(COUNTS[:, None] - 1), atol=1e-13)


def test_counts_under_a_lognormal_frailty():
    def given_score(z):
        return stats.norm.pdf(z) * special.pdtr(COUNTS[:, None] - 1, np.exp(z / 2) * AGES**2)

    found = PoissonArrivals(SQUARE, d.Lognormal(mu=0, sigma=0.5)).prob_fewer_than(COUNTS, AGES, 1)
    assert_allclose(found, integrate.quad_vec(given_score, -9, 9)[0], atol=1e-9)


def test_a_shock_exactly_at_an_age_has_come():
    found = RenewalArrivals(d.Constant(value=0.7)).prob_fewer_than(
        np.array([3, 4]), np.array([2.0, 2.1]), 0
    )
    assert found.tolist() == [[1, 0], [1, 1]]


def test_the_discounted_wait_follows_the_laplace_transform():
    found = RenewalArrivals(d.Gamma(shape=2, scale=3)).wait(COUNTS, 0.1)
    assert_allclose(found, (1 - 1.3 ** (-2.0 * COUNTS)) / 0.1, rtol=1e-9)


def test_exponential_damage_overshoots_by_a_poisson_term():
    counts, levels, strengths = np.array([0, 1, 4]), np.array([2.0, 5.0]), np.array([5.0, 7.0])
    found = accumulate(d.Exponential(mean=1), 7).overshoot(counts, levels, strengths, 1)
    # ∫ x^(j−1)·e^(−x)/(j−1)! · e^(−(K − x)) dx up to Z is Z^j·e^(−K)/j!.
    known = (levels[:, None] ** counts / special.factorial(counts))[..., None] * np.exp(-strengths)
    assert_allclose(found, known, atol=1e-9)


def test_weighted_overshoots_are_sums_of_those_poisson_terms():
    counts, levels, strengths = np.array([0, 1, 4]), np.array([2.0, 5.0]), np.array([7.0, 5.0, 5.0])
    weights = np.arange(18.0).reshape(2, 3, 3)
    damage = accumulate(d.Exponential(mean=1), 7)
    found = damage.weighted_overshoot(counts, weights, levels, strengths, 1)
    terms = levels[:, None] ** counts / special.factorial(counts)
    assert_allclose(found, np.einsum("sjk,zj,k->skz", weights, terms, np.exp(-strengths)), 1e-8)


@pytest.mark.parametrize(
    "damage",
    [
        CommonFactor(common=d.Gamma(shape=4, scale=0.2), individual=d.Exponential(mean=1)),
        CommonFactor(common=d.Gamma(shape=4, scale=0.5), individual=d.Constant(value=0.2)),
        DamageSequence(items=(d.Constant(value=1.5), d.Exponential(mean=2), d.Exponential(mean=1))),
    ],
)
def test_weighting_overshoots_first_or_last_is_the_same(damage):
    counts, levels, strengths = np.arange(5), np.array([2.0, 5.0]), np.array([5.0, 6.0, 7.0])
    weights, total = np.arange(30.0).reshape(2, 5, 3), accumulate(damage, 7)
    last = np.einsum("sjk,zjk->skz", weights, total.overshoot(counts, levels, strengths, 1))
    assert_allclose(total.weighted_overshoot(counts, weights, levels, strengths, 1), last, 1e-5)


def test_a_common_factor_adds_its_variance_count_times_over():
    damage = CommonFactor(common=d.Normal(mu=5, sigma=0.3), individual=d.Normal(mu=9, sigma=1))
    counts, levels = np.array([1, 3, 4]), np.array([14.5, 40, 44, 58])
    j = counts[:, None]
    known = stats.norm.cdf(levels, 14 * j, np.sqrt(j + (0.3 * j) ** 2))
    assert_allclose(accumulate(damage, 60).below(counts, levels, 1), known, atol=1e-7)


@pytest.mark.parametrize("strengths", [[75.0], [70.0, 75.0, 90.0]])
def test_normal_parts_overshoot_as_a_pair_of_normal_totals(strengths):
    common, own = 0.7, 0.4
    damage = CommonFactor(common=d.Normal(mu=5, sigma=common), individual=d.Normal(mu=9, sigma=own))
    counts, levels = np.arange(7), np.array([58.0, 68.0])

    def known(level, j, strength):
        variance = j * own**2 + (j * common) ** 2
        slope = j * common**2 / variance
        left = np.sqrt(own**2 + common**2 - slope**2 * variance)

        def density(total):
            ends = stats.norm.sf(strength - total, 14 + slope * (total - 14 * j), left)
            return stats.norm.pdf(total, 14 * j, np.sqrt(variance)) * ends

        return integrate.fixed_quad(density, level - 30, level, n=200)[0]

    expected = [[[known(z, j, k) if j else 0 for k in strengths] for j in counts] for z in levels]
    found = accumulate(damage, 90).overshoot(counts, levels, np.array(strengths), 1)
    assert np.max(expected) > 0.05
    assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    "term", [d.Weibull(shape=1.5, scale=1), d.Gamma(shape=2, scale=1), d.Empirical(values=(1, 1.5))]
)
def test_sums_read_at_each_counts_own_points_are_those_of_the_whole_table(term):
    sums, counts = accumulate(term, 200).sums, np.array([0, 1, 2, 9, 40, 70])
    points = np.outer(counts + 1, [-1, 0, 0.01, 0.8, 1.23, 2])
    whole = sums.below(counts, points.ravel(), 1).reshape(counts.size, *points.shape)
    assert_allclose(sums.below_each(counts, points, 1), np.einsum("jjp->jp", whole), atol=1e-8)


def test_steady_damage_is_its_common_part_scaled():
    damage = CommonFactor(common=d.Uniform(low=0, high=2), individual=d.Constant(value=1))
    found = accumulate(damage, 10).below(np.array([0, 4, 5]), np.array([6.0, 10.0]), 0)
    assert_allclose(found, [[1, 1], [0.25, 0.75], [0.1, 0.5]], atol=1e-10)
