"""A cost rate that its own cycle and costs rule out is never returned."""

import pytest

from solvers import CompareRequest, EvaluateRequest, compare, evaluate
from solvers.core.answers import Cycle, Endings
from solvers.core.consistency import checked
from solvers.core.cycle import CostRateEstimate
from solvers.errors import UnsupportedError
from solvers.models.cumulative_damage.analytic.solver import DamageSolver
from tests.published import lee

AT_FIVE = {"model": lee.MODEL, "policy": {"N": 5}}
RIGHT_RATE = 50.6693  # Lee, Table 1
ENDLESS = Cycle(mean_length=None, mean_cost=100, probabilities=Endings(N=1))


@pytest.mark.parametrize(
    ("discount_rate", "wrong", "cause"),
    [
        (0, {"cost_rate": 0.0, "cost_rate_error": 0.0, "cycle": ENDLESS}, "unbounded"),
        (0, {"cost_rate": 50.0}, "cost over its length"),
        (0.1, {"cost_rate": 30.0}, "replacements alone"),
        (
            0,
            {"cycle": Cycle(mean_length=2, mean_cost=101.34, probabilities=Endings(failure=1))},
            "replacements alone",
        ),
        (
            0,
            {"cycle": Cycle(mean_length=2, mean_cost=101.34, probabilities=Endings(N=0.9))},
            "only 0.9",
        ),
        (
            0,
            {"cycle": Cycle(mean_length=2, mean_cost=101.34, probabilities=Endings(N=1.1))},
            "out of range",
        ),
    ],
)
def test_an_impossible_answer_is_refused(discount_rate, wrong, cause):
    request = EvaluateRequest(**AT_FIVE | {"model": lee.MODEL | {"discount_rate": discount_rate}})
    answer = evaluate(request)
    assert checked(answer, request.model, "at_age") is answer
    with pytest.raises(UnsupportedError, match=cause):
        checked(answer.model_copy(update=wrong), request.model, "at_age")


@pytest.fixture
def faulty_solver(monkeypatch):
    price = DamageSolver.price

    def zero_under_a_count(self, policy):
        return CostRateEstimate(0.0, 0.0, ENDLESS) if policy.N else price(self, policy)

    monkeypatch.setattr(DamageSolver, "price", zero_under_a_count)


@pytest.mark.usefixtures("faulty_solver")
def test_a_fault_in_the_analytic_method_never_leaves():
    answer = evaluate(EvaluateRequest(**AT_FIVE, simulation={"precision": 0.005}))
    assert answer.method == "simulation"
    assert answer.cost_rate == pytest.approx(RIGHT_RATE, rel=0.01)
    with pytest.raises(UnsupportedError, match="cannot be right"):
        evaluate(EvaluateRequest(**AT_FIVE, method="analytic"))
    ranked = compare(CompareRequest(model=lee.MODEL, method="analytic"))
    assert min(each.cost_rate for each in ranked.policies) > 30
    assert "family_left_out" in [each.code for each in ranked.warnings]
