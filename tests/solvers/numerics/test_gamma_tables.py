import numpy as np
import pytest
from scipy import special, stats

from solvers.numerics.gamma import gamma_below, negative_binomial_below
from solvers.numerics.series import Series

SCORES = np.linspace(-6, 6, 25)


@pytest.mark.parametrize("shape", [250.5, 1000.0, 31_415.9])
def test_large_shapes_agree_with_scipy_where_it_is_sound(shape):
    x, shapes = shape + SCORES * shape**0.5, np.array([shape])
    assert gamma_below(shapes, x)[0] == pytest.approx(special.gammainc(shape, x), rel=1e-7)
    tails = gamma_below(shapes, x, upper=True)[0]
    assert tails == pytest.approx(special.gammaincc(shape, x), rel=1e-7)


def test_the_lower_tail_of_ten_million_shocks_is_a_poisson_sum():
    shape, x = 10**7, 10**7 - 4.6 * 10**3.5
    expected = stats.poisson.pmf(np.arange(shape, shape + 20_000), x).sum()
    assert gamma_below(np.array([float(shape)]), np.array([x])).item() == pytest.approx(
        expected, 1e-6
    )


def test_whole_shapes_agree_with_scipy():
    shapes, x = np.arange(1.0, 60), np.append(np.geomspace(1e-3, 200, 40), [0, np.inf])
    expected = special.gammaincc(shapes[:, None], x)
    assert gamma_below(shapes, x, upper=True) == pytest.approx(expected, rel=1e-12, abs=1e-200)


@pytest.mark.parametrize("shape", [0.3, 5.28, 2000])
def test_summed_negative_binomial_tails_agree_with_scipy(shape):
    counts, odds = np.arange(1.0, 90), np.append(np.geomspace(1e-3, 300, 40) / shape, [0, 1e200])
    expected = stats.nbinom.cdf(counts[:, None] - 1, shape, 1 / (1 + odds))
    found = negative_binomial_below(counts, shape, odds)
    assert found == pytest.approx(expected, rel=1e-11, abs=1e-200)


def test_a_series_sums_quartics_exactly_from_a_few_rows():
    series, j = Series(np.array([0, 1, 4, 40, 1000])), np.arange(1001.0)
    a, b = (j / 300 - 1) ** 4, (j / 500) ** 3
    rows = b[series.rows, None]
    steps = a[series.rows][series.terms] @ series.steps(rows)
    successors = a[series.rows][series.terms] @ series.successors(rows)
    assert series.rows.size < 15
    assert steps.item() == pytest.approx(a[:-1] @ np.diff(b), rel=1e-10)
    assert successors.item() == pytest.approx(a[:-1] @ b[1:], rel=1e-10)
