import math

import numpy as np
import pytest

from service.examples import example_requests
from solvers import OptimizeRequest, optimize
from solvers.core.overflow import minding_overflow
from solvers.errors import InputError, UnsupportedError
from solvers.validation import validate

LEE = OptimizeRequest.model_validate(example_requests("optimize")["lee"])


def aging(scale):
    lifetime = {"kind": "uniform", "low": 0, "high": scale}
    costs = {"preventive": 1, "failure": 5}
    return {"model": {"kind": "age_replacement", "lifetime": lifetime, "costs": costs}}


@pytest.mark.parametrize("scale", [1e-50, 1, 1e50])
def test_the_ends_of_the_range_are_solved(scale):
    # (1 + 4u) / (u - u²/2) is least where 2u² + u = 1.
    answer = minding_overflow(optimize)(validate(OptimizeRequest, aging(scale)))
    assert pytest.approx(0.5, rel=1e-5) == answer.policy.T / scale
    assert answer.cost_rate * scale == pytest.approx(8)
    assert answer.warnings == ()


def test_the_range_binds_requests_only():
    assert OptimizeRequest.model_validate(aging(1e60)).model.lifetime.high == 1e60
    with pytest.raises(InputError, match="out of range"):
        validate(OptimizeRequest, aging(1e60))


@pytest.mark.parametrize("solve", [math.exp, lambda x: int(np.exp(x) * 0), lambda x: math.log(-x)])
def test_an_overflow_that_stops_a_solver_is_a_refusal(solve):
    with pytest.raises(UnsupportedError, match="floating point"):
        minding_overflow(solve)(1000.0)


def test_an_overflow_that_a_solver_survives_is_a_warning():
    def solve(request):
        np.exp(1000.0)
        return optimize(request)

    assert [notice.code for notice in minding_overflow(solve)(LEE).warnings] == ["low_accuracy"]


def test_other_faults_are_not_disguised():
    with pytest.raises(KeyError):
        minding_overflow(lambda name: {}[name])("T")
