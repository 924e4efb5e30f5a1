import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.laws.strength import (
    ConstantStrength,
    ExponentialStrength,
    LinearStrength,
    TableStrength,
)

INF = np.inf


@pytest.mark.parametrize(
    "law",
    [
        ConstantStrength(value=5),
        LinearStrength(initial=5, decline=0),
        ExponentialStrength(initial=5, decay=0),
        TableStrength(ages=(0,), values=(5,)),
    ],
)
def test_strength_that_never_changes(law):
    assert_array_equal(law.at(np.array([[0, 1, INF]])), [[5, 5, 5]])
    assert_array_equal(law.age_at(np.array([-1, 0, 4, 5, INF])), [INF, INF, INF, 0, 0])
    assert law.breakpoints().size == 0
    assert law.is_falling()


def test_linear():
    law = LinearStrength(initial=10, decline=2)
    assert_array_equal(law.at(np.array([0, 1, 5, INF])), [10, 8, 0, 0])
    assert_array_equal(law.age_at(np.array([-1, 0, 8, 11])), [INF, 5, 1, 0])
    assert_array_equal(law.breakpoints(), [5])


def test_linear_strength_is_exactly_zero_at_its_breakpoint():
    law = LinearStrength(initial=1, decline=49)
    assert law.at(law.breakpoints()) == 0


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_exponential_never_reaches_zero(scale):
    law = ExponentialStrength(initial=scale, decay=np.log(2) / scale)
    assert_allclose(law.at(scale * np.array([0, 2, 1e9, INF])), [scale, scale / 4, 1e-300, 1e-300])
    assert_allclose(law.age_at(scale * np.array([-1, 0, 0.25, 2])), [INF, INF, 2 * scale, 0])


def test_a_table_that_rises_again_gives_the_first_crossing():
    law = TableStrength(ages=(1, 3, 4, 5, 7), values=(10, 6, 6, 9, 1))
    assert_array_equal(law.at(np.array([0, 2, 6, INF])), [10, 8, 5, 1])
    assert_array_equal(law.age_at(np.array([11, 10, 8, 6, 5, 1, 0])), [0, 0, 2, 3, 6, 7, INF])
    assert_array_equal(law.breakpoints(), [1, 3, 4, 5, 7])
    assert not law.is_falling()
