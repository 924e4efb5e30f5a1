"""Forecasts with known answers."""

import math

import pytest

from tests.solvers.questions.forecast.asking import aging, ask, law


def test_the_present_cost_of_a_unit_in_service():
    # The first cycle by quadrature from age 15, then a geometric series of whole cycles.
    model = law(
        "age_replacement",
        lifetime=law("gompertz", shape=0.00391, rate=0.0758),
        costs={"preventive": 10, "failure": 900},
        discount_rate=0.04,
    )
    answer = ask(model, {"T": 20.913}, [{"age": 15}], period=10, periods=50)
    assert answer.total.present_cost == pytest.approx(30.822311, rel=1e-6)


def test_the_renewal_function_of_an_erlang_life():
    answer = ask(aging(law("gamma", shape=2, rate=1)), {}, [{"age": 0, "count": 100}], periods=5)
    for found, time in ((answer.periods[0], 1), (answer.total, 5)):
        right = 100 * (time / 2 - (1 - math.exp(-2 * time)) / 4)
        assert found.failures == pytest.approx(right, rel=1e-6)
