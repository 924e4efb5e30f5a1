"""The papers' optima, found again by simulation."""

import pytest

from tests.published import lee
from tests.published.nanda import constant, cumulative_damage, law, poisson
from tests.published.runner import solve


def nanda(shocks, damage, strength, failure, **costs):
    costs |= {"preventive": 1, "failure": failure}
    return {"model": cumulative_damage(shocks, damage, strength, costs)}


def lognormal_intervals(mu):
    return law("renewal", interval=law("lognormal", mu=mu, sigma=1))


def linear(initial):
    return law("linear", initial=initial, decline=1)


def fading(initial, decay):
    return law("exponential", initial=initial, decay=decay)


TABLE_2E = nanda(lognormal_intervals(1), law("weibull", scale=10, shape=5), linear(60), 4)
GROWING = law("progression", first=law("gamma", shape=5, rate=0.5), parameter="rate", ratio=0.6)
SHARED = law(
    "common_factor", common=law("gamma", shape=10, rate=1), individual=law("gamma", shape=5, rate=1)
)
WEAR_COSTS = {
    "preventive": 50,
    "repair": 2,
    "repair_increase": 0.5,
    "running": 1,
    "running_increase": 0.3,
}
RANDOM_STRENGTH = law("random_scale", curve=constant(10), factor=law("lognormal", mu=0, sigma=0.25))
DOWNTIME = {"preventive": 0.05, "failure": law("exponential", mean=2), "cost_per_time": 400}
PARK = law(
    "shock_cost",
    shocks=law(
        "nonhomogeneous_poisson", intensity=law("exponential", amplitude=1, growth=0.5, offset=-0.5)
    ),
    costs={"preventive": 10, "running_increase": 1},
)
POLYA = law(
    "shock_cost",
    shocks=law(
        "mixed_poisson", intensity=law("constant", rate=1), frailty=law("exponential", rate=0.5)
    ),
    costs=WEAR_COSTS,
)
PURI = law(
    "shock_cost",
    shocks=poisson(2),
    costs=WEAR_COSTS | {"failure": 300},
    failure=law("damage", damage=law("exponential", rate=1), threshold=10),
)
CHA = law(
    "minimal_repair",
    lifetime=law("weibull", shape=3, scale=100),
    catastrophic_probability=0.1,
    repair_time={"mean": 4, "geometric_ratio": 0.95},
    replacement_time=5,
    costs={"repair_per_time": 10, "replacement_per_time": 40, "reward_per_time": 5},
)
DISCOUNTED = law(
    "age_replacement",
    lifetime=law("weibull", shape=3.7, scale=80),
    costs={"preventive": 10, "failure": 90},
    discount_rate=0.04,
)

CASES = {
    "lee-count": (lee.BEST_COUNT, 50.6692974),
    "lee-level": (lee.BEST_LEVEL, 33.280953),
    "nanda-1a": (
        nanda(poisson(0.4), law("exponential", rate=4), fading(100, 0.1), 4) | {"optimize": ["Z"]},
        0.0558226,
    ),
    "nanda-2b": (nanda(poisson(0.5), law("exponential", rate=0.5), linear(50), 6), 0.0522932),
    "nanda-2e": (TABLE_2E, 0.0705901),
    "nanda-2e-annealing": (TABLE_2E | {"simulation": {"search": "annealing"}}, 0.0705901),
    "nanda-3d": (
        nanda(
            lognormal_intervals(2),
            law("weibull", scale=10, shape=15),
            fading(150, 0.05),
            6,
            at_age=0.5,
            at_shock=1.5,
        ),
        0.0236733,
    ),
    "nanda-5h": (nanda(poisson(0.4), GROWING, linear(60), 4), 0.203802),
    "nanda-7l": (nanda(poisson(0.2), SHARED, linear(60), 4), 0.094048),
    "nanda-mailbox": (
        nanda(poisson(1 / 3.45), law("lognormal", mu=-7.32, sigma=3.16), constant(5), 2)
        | {"simulation": {"precision": 0.004}},
        0.00381595,
    ),
    "nanda-battery": (
        nanda(poisson(0.29), law("gamma", shape=0.193, rate=1.54), fading(100, 0.041), 2)
        | {"optimize": ["T", "N"]},
        0.0146219,
    ),
    "park-next-shock": ({"model": PARK, "timing": "next_shock"}, 5.18185934),
    "puri-polya": ({"model": POLYA}, 27.4476106),
    "puri-damage": ({"model": PURI}, 36.9123113),
    "cha": ({"model": CHA}, -2.51750674),
    "discounted-age": ({"model": DISCOUNTED}, 0.194741586),
    "random-strength": (
        lee.BEST_COUNT | {"model": lee.MODEL | {"strength": RANDOM_STRENGTH}},
        61.0056536,
    ),
    "downtime": (lee.BEST_COUNT | {"model": lee.MODEL | {"downtime": DOWNTIME}}, 65.0501384),
}


@pytest.mark.slow
@pytest.mark.parametrize(("question", "rate"), CASES.values(), ids=CASES)
def test_simulation_finds_the_optimum(question, rate):
    answer = solve(question | {"method": "simulation"})
    precision = question.get("simulation", {}).get("precision", 0.002)
    assert answer.simulation.stopped_by == "precision"
    assert 0 < answer.cost_rate_error <= precision * abs(answer.cost_rate)
    assert answer.cost_rate == pytest.approx(rate, rel=2.5 * precision)
