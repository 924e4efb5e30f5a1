import numpy as np
import pytest
from scipy import stats

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize

MODEL = {
    "kind": "cumulative_damage",
    "shocks": {"kind": "poisson", "rate": 2},
    "damage": {"kind": "exponential", "mean": 1},
    "strength": {"kind": "constant", "value": 10},
    "costs": {"preventive": 100, "failure": 1000},
    "downtime": {
        "preventive": 0.05,
        "failure": {"kind": "exponential", "mean": 2},
        "cost_per_time": 400,
    },
}


def survives(count):
    """The probability of withstanding 0, 1, ... count shocks."""
    return stats.poisson.sf(np.arange(count + 1) - 1, 10)


def test_the_best_count_weighs_the_time_lost():
    def rate(count):
        alive = survives(count)
        stop = 0.05 * alive[-1] + 2 * (1 - alive[-1])
        return (1000 - 900 * alive[-1] + 400 * stop) / (alive[:-1].sum() / 2 + stop)

    best = min(range(1, 30), key=rate)
    answer = optimize(OptimizeRequest(model=MODEL, optimize=["N"]))
    assert best == answer.policy.N
    assert answer.cost_rate == pytest.approx(rate(best), rel=1e-9)
    assert answer.run_to_failure.mean_life == pytest.approx(5.5)


def test_availability_is_the_share_of_the_cycle_in_service():
    answer = evaluate(EvaluateRequest(model=MODEL, policy={}))
    assert answer.cycle.mean_length == pytest.approx(7.5)
    assert answer.availability == pytest.approx(5.5 / 7.5)


def test_a_stop_is_discounted_while_it_lasts():
    alive, worth = survives(5), (2 / 2.1) ** np.arange(6)
    planned, failed = alive[-1] * worth[-1], -np.diff(alive) @ worth[1:]
    stop = planned * -np.expm1(-0.005) / 0.1 + failed / (0.5 + 0.1)
    expected = (100 * planned + 1000 * failed + 400 * stop) / (alive[:-1] @ worth[:-1] / 2.1 + stop)
    request = EvaluateRequest(model={**MODEL, "discount_rate": 0.1}, policy={"N": 5})
    assert evaluate(request).cost_rate == pytest.approx(expected, rel=1e-8)
