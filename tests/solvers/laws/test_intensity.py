from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from solvers.laws.distributions import Weibull
from solvers.laws.intensity import (
    ConstantIntensity,
    ExponentialIntensity,
    HazardIntensity,
    PowerLawIntensity,
    TableIntensity,
)

INF = np.inf
EXPONENTIALS = [
    (2, 0.5, 0),
    (2, 0.5, 3),
    (2, 0.5, -2),
    (1e-9, 3, 5),
    (2, 1e-9, -1),
    (2, 0, -1),
    (0, 1, 3),
    (2, -0.5, 1),
    (2, -0.5, 1e-9),
    (-2, -0.5, 2),
    (-2, -0.5, 3),
]


def exponential(amplitude, growth, offset):
    return ExponentialIntensity(amplitude=amplitude, growth=growth, offset=offset)


CASES = [
    (ConstantIntensity(rate=3), lambda t: 3 + 0 * t),
    (PowerLawIntensity(shape=2, scale=4), lambda t: t / 8),
    (PowerLawIntensity(shape=0.5, scale=4), lambda t: 0.25 / np.sqrt(t)),
    (TableIntensity(ages=(1, 3), values=(4, 2)), lambda t: np.clip(5 - t, 2, 4)),
    (TableIntensity(ages=(0, 3), values=(0, 6)), lambda t: np.minimum(2 * t, 6)),
    (TableIntensity(ages=(0,), values=(2,)), lambda t: 2 + 0 * t),
    (HazardIntensity(distribution=Weibull(shape=2, scale=4)), lambda t: t / 8),
    *((exponential(*p), lambda t, p=p: p[0] * np.exp(p[1] * t) + p[2]) for p in EXPONENTIALS),
]


@pytest.mark.parametrize(("law", "rate"), CASES)
def test_rate_count_and_inverse(law, rate):
    t = np.array([0.01, 0.5, 1, 2, 3, 9])
    counts = np.cumsum([integrate.quad(rate, a, b, epsabs=0)[0] for a, b in pairwise([0, *t])])
    assert_allclose(law.at(t), rate(t), rtol=1e-12)
    assert_allclose(law.cumulative(t), counts, rtol=1e-10)
    assert_allclose(law.inverse_cumulative(counts.reshape(2, 3)), t.reshape(2, 3), rtol=1e-9)
    ends = np.array([0, INF])
    assert_array_equal(law.cumulative(ends), ends)
    assert_array_equal(law.inverse_cumulative(ends), ends)
    assert (law.at(ends) >= 0).all()


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("parameters", EXPONENTIALS)
def test_exponential_inverts_in_any_unit(parameters, unit):
    law = exponential(*(value / unit for value in parameters))
    m = np.append(np.logspace(-30, 30, 241), 4.0)
    assert_allclose(law.cumulative(law.inverse_cumulative(m)), m, rtol=1e-12)


def test_a_fading_rate_gives_finitely_many_shocks():
    law = exponential(2, -0.5, 0)
    assert (law.cumulative(INF), law.at(INF)) == (4, 0)
    assert_allclose(law.inverse_cumulative(np.array([2, 4, 5])), [2 * np.log(2), INF, INF])


def test_table_with_quiet_stretches():
    law = TableIntensity(ages=(1, 2, 3, 4, 5, 6), values=(0, 2, 0, 0, 2, 0))
    assert law.cumulative(INF) == 4
    assert_allclose(law.inverse_cumulative(np.array([0, 0.25, 2, 3, 4, 5])), [0, 1.5, 3, 5, 6, INF])
    assert_array_equal(law.breakpoints(), [1, 2, 3, 4, 5, 6])


def test_hazard_breaks_where_the_support_starts():
    law = HazardIntensity(distribution=Weibull(shape=1, scale=2, location=3))
    assert_array_equal(law.breakpoints(), [3])
    assert_array_equal(law.inverse_cumulative(np.array([0, 1])), [0, 5])
