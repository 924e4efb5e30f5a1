"""A model that is only its fields and a simulator can be asked every question.

The toy is synthetic. Its life is uniform from 0 to `longest`, so its answers have closed forms.
"""

import math
from typing import Literal

import pytest

import solvers
from solvers.core.model import ReplacementModel
from solvers.core.simulator import Simulator
from solvers.errors import UnsupportedError
from solvers.mechanisms.lifetime.simulator import LifetimePaths
from solvers.schema import Frozen, Positive


class FuseCosts(Frozen):
    preventive: Positive
    failure: Positive


class Fuse(ReplacementModel):
    kind: Literal["fuse"] = "fuse"
    longest: Positive
    costs: FuseCosts

    def simulator(self, timing):
        return FuseSimulator(self)


class FuseSimulator(Simulator):
    def __init__(self, model):
        super().__init__(model)
        self._longest = model.longest

    def advance(self, states, policy, until, rng):
        failure_ages = rng.uniform(states.age, self._longest)
        return LifetimePaths(self, states, failure_ages, policy, until, rng)


FUSE = Fuse(longest=1, costs={"preventive": 1, "failure": 5})
# The rate (1 + 4T)/(T − T²/2) is least where 4T² + 2T − 2 = 0.
BEST_AGE, BEST_RATE, RUN_TO_FAILURE = 0.5, 8, 10


def ask(question, request_class, **fields):
    """The service's own models are a closed union, so the request is widened to take the toy."""

    class ToyRequest(request_class):
        model: Fuse

    return question(ToyRequest(model=FUSE, **fields))


def test_optimize():
    answer = ask(solvers.optimize, solvers.OptimizeRequest)
    assert answer.method == "simulation"
    assert answer.cost_rate == pytest.approx(BEST_RATE, rel=0.005)
    assert answer.policy.limit("T") == pytest.approx(BEST_AGE, abs=0.05)
    assert answer.run_to_failure.cost_rate == pytest.approx(RUN_TO_FAILURE, rel=0.005)


def test_evaluate():
    answer = ask(solvers.evaluate, solvers.EvaluateRequest, policy={"T": 0.2})
    assert answer.cost_rate == pytest.approx(1.8 / 0.18, rel=0.005)


def test_compare():
    ranked = ask(solvers.compare, solvers.CompareRequest).policies
    assert [each.family for each in ranked] == [("T",), ()]
    rates = [each.cost_rate for each in ranked]
    assert rates == pytest.approx([BEST_RATE, RUN_TO_FAILURE], rel=0.005)


def test_decide():
    answer = ask(solvers.decide, solvers.DecideRequest, unit={"age": 0.6}, horizon=0.1)
    assert (answer.action, answer.reason) == ("replace", "T")
    assert answer.failure_probability == pytest.approx(0.25, abs=0.004)
    assert answer.remaining_life.mean == pytest.approx(0.2, rel=0.005)


def test_forecast():
    fleet = {"units": [{"age": 0, "count": 10}], "period": 0.5, "periods": 2}
    answer = ask(solvers.forecast, solvers.ForecastRequest, policy={}, **fleet)
    # The renewal function of a uniform life is e^t − 1 up to its longest.
    right = [10 * (math.exp(0.5) - 1), 10 * (math.e - math.exp(0.5))]
    assert [each.failures for each in answer.periods] == pytest.approx(right, rel=0.01)


def test_the_analytic_method_is_refused_by_name():
    with pytest.raises(UnsupportedError, match="fuse has no analytic method"):
        ask(solvers.optimize, solvers.OptimizeRequest, method="analytic")
