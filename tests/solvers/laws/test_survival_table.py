import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from solvers.laws.distributions import Constant, Gamma, Normal
from solvers.laws.survival_table import SurvivalTable


@pytest.mark.parametrize("shape", [0.4, 1, 6])
def test_a_table_keeps_the_digits_of_a_far_tail(shape):
    exact = stats.gamma(shape, scale=3)
    x = np.append(-1, np.geomspace(1e-3, exact.isf(1e-12), 500))
    table = SurvivalTable.of(Gamma(shape=shape, scale=3), x[-1])
    assert_allclose(table.at(x), exact.sf(x), rtol=3e-6)


@pytest.mark.parametrize("law", [Constant(value=1), Normal(mu=1, sigma=1e-4)])
def test_a_sharp_law_has_no_table(law):
    assert SurvivalTable.of(law, 2) is None
