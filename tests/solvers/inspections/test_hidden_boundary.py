"""The best boundary where only its sensor would see a failure."""

import pytest

import shockwise


def best(failed_per_time, preventive):
    model = {
        "kind": "cumulative_damage",
        "shocks": {"kind": "poisson", "rate": 2},
        "damage": {"kind": "exponential", "mean": 1},
        "strength": {"kind": "constant", "value": 10},
        "failure_found": "at_inspection",
        "costs": {"preventive": preventive, "failure": 1000, "failed_per_time": failed_per_time},
    }
    return shockwise.optimize({"model": model, "optimize": ["boundary"]})


def test_it_is_set_against_a_unit_that_stays_failed():
    answer = best(failed_per_time=500, preventive=100)
    assert answer.run_to_failure.cost_rate == pytest.approx(500)
    assert answer.saving == pytest.approx(1 - answer.cost_rate / 500)


def test_no_sensor_is_best_if_a_failed_unit_costs_little():
    answer = best(failed_per_time=1, preventive=100)
    assert (answer.outcome, answer.policy.boundary) == ("run_to_failure", None)
    assert answer.cost_rate == pytest.approx(1)


def test_a_sensor_that_only_finds_failures_is_still_a_boundary():
    answer = best(failed_per_time=500, preventive=2000)
    assert answer.policy.boundary.levels == (10,)
    # A failure every 11 shocks.
    assert answer.cost_rate == pytest.approx(1000 / 5.5, rel=1e-4)
