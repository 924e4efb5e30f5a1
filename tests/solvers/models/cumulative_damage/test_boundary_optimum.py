"""The best boundary, against dynamic programmes and the simulator, on seeded synthetic models."""

import math

import numpy as np
import pytest

import solvers
from tests.solvers.models.cumulative_damage.asking import (
    constant,
    evaluate,
    law,
    optimize,
    renewal,
    warning_codes,
)
from tests.solvers.models.cumulative_damage.lattice_optimum import falling_optimum, stopping_optimum

SHOCKS = ("poisson", "power_law", "frailty", "renewal")
# The search's own promise is 2e-4, and the lattices are good to about 1e-4.
ACCURACY = 3e-4


def random_model(seed):
    """A model, and an age that hardly any unit should be kept to. Odd seeds have few shocks."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def pick(*options):
        return options[rng.integers(len(options))]

    count = between(1.5, 5) if seed % 2 else between(8, 30)
    size, life, shape, power = 20 / count, between(0.1, 100), between(1, 5), between(1.2, 3)
    rate, frailty, regularity = count / life, between(8, 20), between(1, 5)
    shocks = {
        "poisson": law("poisson", rate=rate),
        "power_law": law(
            "nonhomogeneous_poisson",
            intensity=law("power_law", shape=power, scale=life / count ** (1 / power)),
        ),
        "frailty": law(
            "mixed_poisson",
            intensity=law("constant", rate=rate),
            frailty=law("gamma", shape=frailty, scale=1 / frailty),
        ),
        "renewal": renewal(law("gamma", shape=regularity, scale=1 / rate / regularity)),
    }[SHOCKS[seed // 2 % 4]]
    model = law(
        "cumulative_damage",
        shocks=shocks,
        damage=pick(
            law("gamma", shape=shape, scale=size / shape),
            law("weibull", shape=shape, scale=size),
            law("empirical", values=np.ceil(size * rng.exponential(size=6)).tolist()),
        ),
        strength=pick(
            constant(20.5),
            law("linear", initial=25.5, decline=10 / life),
            law("exponential", initial=30.5, decay=between(0.3, 2) / life),
            law("table", ages=[0, life / 3, life, 2 * life], values=[24.5, 23.5, 15.5, 9.5]),
        ),
        costs={"preventive": 1, "failure": between(2, 100)},
        discount_rate=pick(0, between(0.1, 1) / life),
    )
    if rng.random() < 0.4:
        model["downtime"] = {
            "preventive": life / 50,
            "failure": life / 8,
            "cost_per_time": 2 / life,
        }
    return model, life * (4 if SHOCKS[seed // 2 % 4] == "power_law" else 4 + 16 / math.sqrt(count))


def seeds(count, quick):
    """The first few run always, and the rest with the slow tests."""
    return [
        pytest.param(seed, marks=() if seed in quick else pytest.mark.slow) for seed in range(count)
    ]


def assert_simulator_agrees(model, answer):
    options = {"method": "simulation", "simulation": {"precision": 0.005, "seed": 1}}
    check = solvers.evaluate(solvers.EvaluateRequest(model=model, policy=answer.policy, **options))
    assert check.cost_rate_error < 0.006 * check.cost_rate
    assert answer.cost_rate == pytest.approx(check.cost_rate, abs=2 * check.cost_rate_error)


@pytest.mark.parametrize("seed", seeds(24, quick=(1, 3, 4)))
def test_no_falling_limit_is_cheaper(seed):
    model, horizon = random_model(seed)
    answer = optimize(model, ["boundary"])
    assert "boundary_not_converged" not in warning_codes(answer)
    assert answer.cost_rate == pytest.approx(falling_optimum(model, horizon), rel=ACCURACY)
    assert answer.cost_rate <= optimize(model, "TZ").cost_rate * (1 + 1e-5)
    assert_simulator_agrees(model, answer)


@pytest.mark.parametrize("seed", seeds(16, quick=(3,)))
def test_no_falling_limit_within_a_cap_on_risk_is_cheaper(seed):
    model, horizon = random_model(100 + seed)
    cap = optimize(model, ["boundary"]).cycle.probabilities.failure / (3, 20)[seed % 3 == 0]
    cap *= cap > 1e-9  # bounded damage can be kept from ever failing
    answer = optimize(model, ["boundary"], max_failure_probability=cap)
    table = evaluate(model, boundary=answer.policy.boundary)
    assert table.cycle.probabilities.failure <= cap * (1 + 1e-5) + 1e-14
    assert table.cost_rate == pytest.approx(answer.cost_rate, rel=2e-5)
    assert "boundary_not_converged" not in warning_codes(answer)
    least = falling_optimum(model, horizon, cap or None)
    assert answer.cost_rate == pytest.approx(least, rel=ACCURACY)
    limits = optimize(model, "TZ", max_failure_probability=cap)
    assert answer.cost_rate <= limits.cost_rate * (1 + 3e-5)


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=pytest.mark.slow) for s in (0, 1, 3, 8, 9, 17)]
)
def test_under_poisson_shocks_no_rule_of_any_form_is_cheaper(seed):
    model, horizon = random_model(seed)
    rate = optimize(model, ["boundary"]).cost_rate
    assert rate == pytest.approx(stopping_optimum(model, horizon / 2, rate), rel=ACCURACY)
