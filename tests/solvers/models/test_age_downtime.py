"""Age replacement with downtime, against scipy's quadrature and an equivalent damage model."""

import math

import pytest
from scipy import integrate, stats
from scipy.optimize import minimize_scalar

import shockwise

LIFE = {"kind": "weibull", "shape": 2.5, "scale": 1000}
STOPS = {"preventive": 8, "failure": 72, "cost_per_time": 50}
COSTS = {"preventive": 1000, "failure": 3000}
MEAN_LIFE = 1000 * math.gamma(1.4)


def model(downtime=STOPS, **fields):
    base = {"kind": "age_replacement", "lifetime": LIFE, "costs": COSTS}
    return base | {"downtime": downtime} | fields


def rate_by_quadrature(age, stops, discount):
    life = stats.weibull_min(2.5, scale=1000)

    def present(function, end):
        return integrate.quad(
            lambda t: math.exp(-discount * t) * function(t), 0, end, epsrel=1e-12
        )[0]

    chances = math.exp(-discount * age) * life.sf(age), present(life.pdf, age)
    cost, length = 0.0, present(life.sf, age)
    for chance, name in zip(chances, COSTS, strict=True):
        stop = present(lambda _: 1.0, stops[name])
        cost += chance * (COSTS[name] + stops["cost_per_time"] * stop)
        length += chance * stop
    return cost / length


def test_the_reference_case():
    answer = shockwise.optimize({"model": model()})
    assert answer.cost_rate == pytest.approx(4.53382875, rel=1e-8)
    assert pytest.approx(514.800317, rel=1e-6) == answer.policy.T
    assert answer.availability == pytest.approx(0.96239137, rel=1e-7)
    assert answer.run_to_failure.mean_life == pytest.approx(MEAN_LIFE, rel=1e-12)
    assert answer.run_to_failure.cost_rate == pytest.approx(6600 / (MEAN_LIFE + 72), rel=1e-12)


@pytest.mark.parametrize("discount", [0, 1e-3])
@pytest.mark.parametrize(
    "stops",
    # In the second, the cycle gets shorter as T rises through its best value.
    [STOPS, {"preventive": 3000, "failure": 0, "cost_per_time": 0.5}],
)
def test_the_best_age_is_that_of_quadrature(stops, discount):
    question = {"model": model(stops, discount_rate=discount)}
    answer = shockwise.optimize(question | {"bounds": {"T": {"min": 20}}})
    best = minimize_scalar(
        rate_by_quadrature, bounds=(20, 1500), args=(stops, discount), options={"xatol": 1e-5}
    )
    assert answer.cost_rate == pytest.approx(best.fun, rel=1e-8)
    assert pytest.approx(best.x, rel=1e-4) == answer.policy.T


@pytest.mark.parametrize("method", ["analytic", "simulation"])
def test_a_gamma_life_is_the_damage_model_that_fails_at_its_third_shock(method):
    stops = STOPS | {"failure": {"kind": "exponential", "mean": 72}}
    shocked = {
        "kind": "cumulative_damage",
        "shocks": {"kind": "poisson", "rate": 0.003},
        "damage": {"kind": "constant", "value": 1},
        "strength": {"kind": "constant", "value": 2.5},
    }
    aged = model(stops, lifetime={"kind": "gamma", "shape": 3, "rate": 0.003}, discount_rate=5e-4)
    shocked |= {name: aged[name] for name in ("costs", "downtime", "discount_rate")}
    right = shockwise.evaluate({"model": shocked, "policy": {"T": 600}})
    answer = shockwise.evaluate({"model": aged, "policy": {"T": 600}, "method": method})
    close = {"rel": 1e-5 if method == "analytic" else 6e-3}
    assert answer.cost_rate == pytest.approx(right.cost_rate, **close)
    assert answer.availability == pytest.approx(right.availability, **close)
    assert answer.cycle.mean_length == pytest.approx(right.cycle.mean_length, **close)
    assert answer.cycle.mean_cost == pytest.approx(right.cycle.mean_cost, **close)
    assert answer.run_to_failure.mean_life == pytest.approx(1000, **close)


def test_a_large_batch_does_not_drop_the_downtime():
    items = [{"set": {"model.costs.failure": 3000.0}}] * 40
    for item in shockwise.batch({"base": {"model": model()}, "items": items}).items:
        assert item.result.cost_rate == pytest.approx(4.53382875, rel=1e-8)


def test_a_forecast_holds_the_time_and_the_cost_of_downtime():
    """A life of 10 and a stop of 2 bring failures at 10, 22 and 34."""
    stops = {"failure": 2, "cost_per_time": 7}
    fixed = model(stops, lifetime={"kind": "constant", "value": 10})
    fleet = {"units": [{"age": 0}], "period": 11, "periods": 3}
    answer = shockwise.forecast({"model": fixed, "policy": {}} | fleet)
    assert [each.failures for each in answer.periods] == pytest.approx([1, 0, 1])
    assert [each.cost for each in answer.periods] == pytest.approx([3007, 7, 3014])


def test_a_downtime_can_make_a_dear_replacement_pay():
    answer = shockwise.optimize({"model": model(costs={"preventive": 1000, "failure": 1000})})
    assert answer.outcome == "optimal"
    assert not answer.warnings
