import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, special, stats

from solvers import ShockwiseError
from tests.published.cha import two_failure_types
from tests.published.nanda import law
from tests.published.runner import solve

CHA = two_failure_types(2, 0.1, 2, 0.8)
ALL_COSTS = CHA["costs"] | {"preventive": 30, "failure": 200, "repair": 7}
WEAR = law("weibull", shape=2, scale=100)
MEMORYLESS = law("exponential", mean=50)
BOUNDED = law("uniform", low=0, high=100)


def mixture(*parts):
    return law("mixture", components=[{"weight": 0.5, "distribution": part} for part in parts])


def model(lifetime, costs, p=0, **fields):
    base = {"kind": "minimal_repair", "lifetime": lifetime, "costs": costs}
    return base | {"catastrophic_probability": p} | fields


def best(model, **options):
    return solve({"model": model} | options)


def at(model, age):
    return solve({"model": model, "policy": {"T": age}})


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("shape", [1.05, 2.5, 30])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize("preventive", [1e-8, 1, 1e8])
def test_barlow_and_hunters_closed_form(shape, scale, preventive):
    lifetime = law("weibull", shape=shape, scale=scale)
    answer = best(model(lifetime, {"preventive": preventive, "repair": 1}))
    age = scale * (preventive / (shape - 1)) ** (1 / shape)
    assert close(age, 1e-6) == answer.policy.T
    assert answer.cost_rate == close(preventive * shape / (shape - 1) / age)
    assert (answer.availability, answer.run_to_failure.cost_rate) == (1, None)


@pytest.mark.parametrize("p", [0, 1e-14, 0.2, 1])
@pytest.mark.parametrize("ratio", [0.5, 0.8 - 1e-13, 0.8, 0.8 + 1e-13, 1, 1.5])
def test_the_cycle_is_a_sum_over_repairs(p, ratio):
    age, level, j = 150, 2.25, np.arange(1, 120)
    made = (1 - p) ** j * special.gammainc(j, level)
    repairing = 2 * (made / ratio ** (j - 1.0)).sum()
    uptime = integrate.quad(lambda t: math.exp(-p * (t / 100) ** 2), 0, age)[0]
    failure = -math.expm1(-p * level)
    cost = 30 + 170 * failure + 7 * made.sum() + 10 * repairing + 200 - 5 * uptime
    answer = at(two_failure_types(2, p, 2, ratio) | {"costs": ALL_COSTS}, age)
    assert answer.cycle.mean_cost == close(cost, 1e-11)
    assert answer.cost_rate == close(cost / (uptime + repairing + 5), 1e-11)
    assert answer.availability == close(uptime / (uptime + repairing + 5), 1e-11)
    assert answer.cycle.probabilities.failure == close(failure)


def timed(lifetime, p, ratio):
    return model(lifetime, ALL_COSTS, p, repair_time={"mean": 2, "geometric_ratio": ratio})


HEAVY = law("loglogistic", shape=1, scale=10)


@pytest.mark.parametrize(
    ("unit", "rate", "availability"),
    [
        (timed(WEAR, 0.1, 0.8), 10, 0),
        (timed(WEAR, 0.1, 0.9), 10, 0),
        (timed(WEAR, 0, 0.9), 10, 0),
        (timed(WEAR, 0, 1), 10 + 7 / 2, 0),
        (timed(BOUNDED, 0, 1), 10 + 7 / 2, 0),
        (timed(MEMORYLESS, 0, 1), (7 + 20 - 250) / 52, 50 / 52),
        (timed(MEMORYLESS, 0, 2), 7 / 50 - 5, 1),
        (timed(MEMORYLESS, 0.5, 1), (200 + 7 + 20 - 500) / 102, 100 / 102),
        (timed(law("gamma", shape=3, scale=50), 0, 1), (7 + 20 - 250) / 52, 50 / 52),
        (timed(law("inverse_gaussian", mean=5, shape=1), 0, 2), 7 / 50 - 5, 1),
        (timed(mixture(WEAR, MEMORYLESS), 0, 2), 7 / 50 - 5, 1),
        (timed(law("lognormal", mu=3, sigma=1), 0, 1), -5, 1),
        (timed(law("lognormal", mu=3, sigma=1), 0, 0.99), 10, 0),
        (timed(HEAVY, 0.2, 0.6), -5, 1),
        (timed(HEAVY, 0.2, 0.3), 10, 0),
        # H = log(1 + t/10), so repairs take 2(e^H − 1) = t/5.
        (timed(HEAVY, 0, 0.5), (10 / 5 - 5) / 1.2, 1 / 1.2),
    ],
)
def test_the_limit_of_never_replacing(unit, rate, availability):
    answer = at(unit, None)
    assert (answer.cost_rate, answer.availability) == (close(rate), close(availability))


@pytest.mark.parametrize("age", [7e3, 1e5, 1e200])
def test_repair_time_beyond_floats_still_has_a_rate(age):
    answer = at(CHA, age)
    assert answer.cost_rate == close(10)
    assert "never_available" in {notice.code for notice in answer.warnings}


@pytest.mark.parametrize(
    ("lifetime", "p", "mean_life"),
    [
        (law("weibull", shape=0.2, scale=3), 0.01, 3 * 120e10),
        (law("weibull", shape=2, scale=1), 1e-12, 1e6 * math.gamma(1.5)),
        (law("loglogistic", shape=1, scale=10), 1, None),
        (law("loglogistic", shape=2, scale=10), 0.5, None),
        (law("loglogistic", shape=2, scale=10), 0.501, 5 * special.beta(0.5, 0.001)),
        (BOUNDED, 0.01, 100 / 1.01),
    ],
)
def test_mean_life(lifetime, p, mean_life):
    answer = at(model(lifetime, {"preventive": 1}, p), None)
    assert answer.run_to_failure.mean_life == (mean_life and close(mean_life))


@pytest.mark.parametrize("lifetime", [MEMORYLESS, law("weibull", shape=0.7, scale=9)])
@pytest.mark.parametrize("p", [0, 0.3])
@pytest.mark.parametrize("discount", [0, 0.01])
def test_a_unit_that_does_not_wear_is_kept(lifetime, p, discount):
    costs = {"preventive": 1, "failure": 9, "repair": 5}
    assert best(model(lifetime, costs, p, discount_rate=discount)).outcome == "run_to_failure"


@pytest.mark.parametrize("discount", [0, 0.02])
@pytest.mark.parametrize(
    "lifetime",
    [WEAR, BOUNDED, law("lognormal", mu=3, sigma=0.4), law("empirical", values=[4, 9, 9, 30])],
)
def test_with_no_repairs_it_is_age_replacement(lifetime, discount):
    shared = {"lifetime": lifetime, "costs": {"preventive": 1, "failure": 8}}
    shared["discount_rate"] = discount
    ours = best(shared | {"kind": "minimal_repair", "catastrophic_probability": 1})
    theirs = best(shared | {"kind": "age_replacement"})
    assert (ours.policy.T, ours.cost_rate) == close((theirs.policy.T, theirs.cost_rate), 1e-6)
    assert ours.run_to_failure.cost_rate == close(theirs.run_to_failure.cost_rate, 1e-7)


@pytest.mark.parametrize("p", [0, 0.3])
def test_discounting_with_a_fixed_replacement_time(p):
    life, age, discount, pause = stats.gamma(0.6, scale=40), 90, 0.02, 12

    def alive(t):
        return life.sf(t) ** p * math.exp(-discount * t)

    uptime = integrate.quad(alive, 0, age)[0]
    failures = integrate.quad(lambda t: alive(t) * life.pdf(t) / life.sf(t), 0, age)[0]
    ends = alive(age) + p * failures
    cost = 30 * alive(age) + (200 * p + 7 * (1 - p)) * failures - 5 * uptime
    cost += 40 * ends * -math.expm1(-discount * pause) / discount
    present_cost = cost / (1 - ends * math.exp(-discount * pause))
    unit = model(law("gamma", shape=0.6, scale=40), ALL_COSTS, p, replacement_time=pause)
    answer = at(unit | {"discount_rate": discount}, age)
    assert answer.cost_rate == close(discount * present_cost, 1e-7)
    assert answer.availability == close(at(unit, age).availability)


@pytest.mark.parametrize("discount", [0.5, 1, 1.001, 3])
def test_a_hazard_that_grows_about_as_fast_as_the_discount(discount):
    unit = model(law("gompertz", shape=0.1, rate=1), {"preventive": 1, "repair": 1})
    expected = close(0.1 * discount / (discount - 1)) if discount > 1 else None
    assert best(unit | {"discount_rate": discount}).run_to_failure.cost_rate == expected


def test_a_bounded_life_is_replaced_before_its_endless_repairs():
    unit = model(BOUNDED, {"preventive": 1, "repair": 1})
    answer = best(unit)
    assert answer.cost_rate == close(1 / (100 - answer.policy.T), 1e-7)
    assert answer.run_to_failure.cost_rate is None
    with pytest.raises(ShockwiseError, match="unbounded"):
        at(unit, 100)


def test_chas_lower_bound():
    answer, root_p = best(CHA), math.sqrt(0.1)
    bound = 100 / root_p * special.erfinv(10 * root_p / (50 * math.sqrt(math.pi)))
    assert answer.minimal_repair.lower_bound == close(bound)
    assert answer.minimal_repair.conditions_hold
    assert answer.warnings == ()
    assert best(CHA | {"costs": ALL_COSTS}).minimal_repair.lower_bound is None


@pytest.mark.parametrize(
    ("change", "unmet"),
    [
        (two_failure_types(2, 0.9, 2, 0.1), None),
        ({"lifetime": MEMORYLESS}, None),
        ({"lifetime": BOUNDED}, None),
        ({"lifetime": law("gamma", shape=1.5, scale=50)}, None),
        ({"lifetime": law("normal", mu=100, sigma=5)}, None),
        ({"lifetime": law("lognormal", mu=4, sigma=0.05)}, "hazard_never_falls"),
        ({"lifetime": law("inverse_gaussian", mean=50, shape=900)}, "hazard_never_falls"),
        ({"lifetime": law("weibull", shape=0.99, scale=50)}, "hazard_never_falls"),
        ({"catastrophic_probability": 0}, "both_failure_types"),
        ({"catastrophic_probability": 0.3}, "repairs_lengthen_enough"),
        ({"costs": ALL_COSTS}, "costs_per_time_only"),
        ({"costs": CHA["costs"] | {"replacement_per_time": 9}}, "replacement_dearer"),
        ({"replacement_time": 500}, "life_long_enough"),
    ],
)
def test_the_theorems_conditions(change, unmet):
    facts = at(CHA | change, 50).minimal_repair
    assert facts.unmet_conditions == ((unmet,) if unmet else ())
    assert facts.conditions_hold == (unmet is None)


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        (CHA | {"discount_rate": 0.1}, "discount_rate cannot be combined with repair_time"),
        (CHA | {"lifetime": mixture(WEAR, law("constant", value=3))}, "needs a hazard rate"),
        (model(law("constant", value=0), ALL_COSTS, 1), "always be 0"),
        (model(BOUNDED, {"preventive": 1}), "endless repairs"),
    ],
)
def test_what_is_not_defined_is_refused(unit, words):
    with pytest.raises(ValidationError, match=words):
        best(unit)


def test_a_cost_with_no_effect_is_pointed_out():
    answer = at(model(WEAR, {"preventive": 1, "repair_per_time": 3}), 10)
    assert [notice.code for notice in answer.warnings] == ["unused_cost"]


def random_model(seed, time=1.0, money=1.0):
    rng = np.random.default_rng(seed)
    shape = rng.uniform(1.5, 6)
    wear = law("weibull", shape=shape, scale=100 * time)
    lifetime = [
        wear,
        law("lognormal", mu=math.log(100 * time), sigma=1 / shape),
        law("loglogistic", shape=shape, scale=100 * time),
        law("uniform", low=10 * shape * time, high=200 * time),
        mixture(wear, law("normal", mu=40 * time, sigma=shape * time)),
        law("gompertz", shape=0.1, rate=0.01 * shape / time),
    ][seed % 6]
    costs = {
        name: value * rng.uniform(0.2, 2) * money / (time if name.endswith("time") else 1)
        for name, value in ALL_COSTS.items()
    }
    unit = model(lifetime, costs, float(rng.choice([0, 0.02, 0.3, 1])), replacement_time=time)
    if rng.random() < 0.3:
        return unit | {"discount_rate": 0.005 / time}
    return unit | {"repair_time": {"mean": 3 * time, "geometric_ratio": rng.uniform(0.5, 1.2)}}


@pytest.mark.parametrize("seed", range(24))
def test_units_do_not_matter(seed):
    time, money = (1e-7, 1e5) if seed % 4 < 2 else (1e8, 1e-3)
    one, other = best(random_model(seed)), best(random_model(seed, time, money))
    assert other.cost_rate == close(one.cost_rate * money / time, 1e-8)
    assert (one.policy.T and close(one.policy.T * time, 1e-5)) == other.policy.T


@pytest.mark.parametrize("seed", range(24))
def test_no_policy_is_better(seed):
    answer = best(random_model(seed), curve=1000)
    rates = [point.cost_rate for point in answer.curve["T"]]
    rates += [at(random_model(seed), age).cost_rate for age in (0.1, 20, 60, 199)]
    assert answer.cost_rate <= min(rates) + 1e-9 * abs(answer.cost_rate)
