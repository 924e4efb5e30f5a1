"""Figures that were worked out apart from the product, by quadrature or in closed form."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.published.runner import Case, check
from tests.solvers.inspections.asking import (
    BEARING,
    HIDDEN,
    LASERS,
    LEE,
    LINER,
    VALVE,
    best,
    hidden,
    law,
    price,
    with_costs,
)

WEAR = [
    ("lee", LEE, {"I": 0.4, "Z": 5}, 43.4980608, 43.4724099),
    ("liner", LINER, {"I": 2, "Z": 26}, 854.377936, 742.219222),
    ("lasers", LASERS, {"I": 1300, "Z": 6.4}, 0.0059933967, 0.00561728581),
    ("hidden failure", HIDDEN, {"I": 4.7, "Z": 8.8}, 6.42735065, 6.42732826),
]
DEFECTS = [
    ("constant hazard", VALVE, 1.45786622, 106.280966),
    (
        "wearing device",
        VALVE | {"onset": law("weibull", shape=2.5, scale=1000)},
        1.56660999,
        102.581914,
    ),
    (
        "delay time",
        BEARING | {"delay": law("exponential", mean=20), "detection_probability": 1},
        4.0350054,
        7.48236109,
    ),
    ("missed defects", BEARING, 3.12252122, 8.06007855),
]
CASES = [
    *(Case(name, {"model": m, "policy": policy}, rate, 1e-6) for name, m, policy, rate, _ in WEAR),
    *(
        Case(f"best {name}", {"model": m, "optimize": ["I", "Z"]}, rate, 2e-6, best_known=True)
        for name, m, _, _, rate in WEAR
    ),
    *(Case(name, {"model": m}, rate, 1e-6, policy={"I": i}) for name, m, rate, i in DEFECTS),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_reference_case(case):
    check(case)


@pytest.mark.parametrize("detection", [1, 0.6])
@pytest.mark.parametrize("interval", [1e-3, 3, 400, 1e5])
def test_failure_finding_with_a_constant_hazard(interval, detection):
    tests = 1 / math.expm1(interval / 1000) + 1 / detection
    length = interval * tests
    answer = price(VALVE | {"detection_probability": detection}, I=interval)
    expected = (50 * tests + 500 + 10 * (length - 1000)) / length
    assert answer.cost_rate == pytest.approx(expected, rel=1e-8)
    assert answer.availability == pytest.approx(1000 / length, rel=1e-8)
    assert answer.cycle.probabilities.I == 1


@pytest.mark.parametrize("interval", [0.01, 5, 60])
def test_delay_time_with_exponential_laws(interval):
    """Each interval starts afresh, so one of them gives the rate."""
    a, b = 1 / 100, 1 / 20
    found = a / (b - a) * (math.exp(-a * interval) - math.exp(-b * interval))
    sound = math.exp(-a * interval)
    failed = 1 - sound - found
    length = (1 - sound) / a + failed / b
    cost = 10 * (sound + found) + 100 * found + 1000 * failed + 2 * failed / b
    laws = {"onset": law("exponential", mean=100), "delay": law("exponential", mean=20)}
    model = with_costs(BEARING, defective_per_time=2) | laws | {"detection_probability": 1}
    assert price(model, I=interval).cost_rate == pytest.approx(cost / length, rel=1e-7)


@pytest.mark.parametrize(
    ("interval", "rate"),
    [
        (5, (2 * 10 + 100) / 10),  # found as it comes
        (4, (3 * 10 + 100) / 12),
        (6.5, (10 + 1000) / 13),  # it fails as the second inspection is due
        (7, (10 + 1000) / 13),
    ],
)
def test_a_certain_onset_and_delay(interval, rate):
    laws = {"onset": law("constant", value=10), "delay": law("constant", value=3)}
    model = BEARING | laws | {"detection_probability": 1}
    for method in ("analytic", "simulation"):
        assert price(model, method, I=interval).cost_rate == pytest.approx(rate)


def test_the_best_interval_for_a_certain_onset_ends_just_before_the_failure():
    laws = {"onset": law("constant", value=10), "delay": law("constant", value=3)}
    answer = best(BEARING | laws | {"detection_probability": 1})
    assert answer.cost_rate == pytest.approx(110 / 13, rel=1e-5)


def _stepped(gain, strength, interval, level, age, discount, is_hidden):
    """The rate by nested adaptive quadrature; `gain(s, t)` is the law of X(t) − X(s)."""

    def works(k, t):
        if k == 0:
            return gain(0, t).cdf(strength(t))
        before, since = gain(0, k * interval), gain(k * interval, t)
        top = min(level, strength(t))
        return integrate.fixed_quad(
            lambda u: (
                2
                * top
                * u
                * before.pdf(top * (1 - u**2))
                * since.cdf(strength(t) - top * (1 - u**2))
            ),
            0,
            1,
            n=200,
        )[0]

    def passes(k):
        return gain(0, k * interval).cdf(min(level, strength(k * interval))) if k else 1.0

    cost = length = 0.0
    for k in range(math.ceil(age / interval)):
        start, end = k * interval, min((k + 1) * interval, age)
        worked = integrate.quad(
            lambda t, k=k: math.exp(-discount * t) * works(k, t), start, end, epsrel=1e-7
        )[0]
        first, last, left = math.exp(-discount * start), math.exp(-discount * end), works(k, end)
        if is_hidden:
            present = passes(k) * (first - last) / discount
            cost += 60 * last * (passes(k) - left) + 7 * (present - worked)
        else:
            present = worked
            cost += 60 * (first * passes(k) - last * left - discount * worked)
        length += present
        if end < age:
            cost += last * (0.4 * (passes(k) if is_hidden else left) + 10 * (left - passes(k + 1)))
        else:
            cost += 8 * last * left
    return cost / length


def _gamma_gain(s, t):
    return stats.gamma(0.8 * (t**1.4 - s**1.4), scale=0.5)


def _inverse_gaussian_gain(s, t):
    clock = t**1.4 - s**1.4
    return stats.invgauss(0.4 * clock / (0.3 * clock**2), scale=0.3 * clock**2)


@pytest.mark.parametrize(
    ("process", "gain", "is_hidden"),
    [
        (law("gamma", shape_rate=0.8, scale=0.5, power=1.4), _gamma_gain, False),
        (
            law("inverse_gaussian", mean_rate=0.4, shape=0.3, power=1.4),
            _inverse_gaussian_gain,
            True,
        ),
    ],
)
def test_against_nested_quadrature_with_falling_strength_and_discounting(process, gain, is_hidden):
    model = law(
        "degradation",
        process=process,
        strength=law("linear", initial=12, decline=0.2),
        costs={"preventive": 10, "failure": 60, "inspection": 0.4, "at_age": 8},
        discount_rate=0.05,
    )
    expected = _stepped(gain, lambda t: 12 - 0.2 * t, 3.5, 7, 11.5, 0.05, is_hidden)
    answer = price(hidden(model, 7) if is_hidden else model, I=3.5, Z=7, T=11.5)
    assert answer.cost_rate == pytest.approx(expected, rel=1e-6)


def test_damage_in_whole_steps_against_a_markov_chain():
    """Each shock does 1, the sixth is fatal, and a unit seen with 3 or more is replaced."""
    model = LEE | {"damage": law("constant", value=1), "strength": law("constant", value=6)}
    gained, states = stats.poisson(2 * 0.7), np.arange(3)
    visits = np.linalg.inv(np.eye(3) - gained.pmf(states - states[:, None]))[0]
    survives = gained.cdf(5 - states)
    times = [
        integrate.quad(lambda t, s=s: stats.poisson.cdf(5 - s, 2 * t), 0, 0.7)[0] for s in states
    ]
    failure = visits @ (1 - survives)
    expected = (2 * visits @ survives + 100 + 900 * failure) / (visits @ times)
    for level in (2.5, 3):
        assert price(model, I=0.7, Z=level).cost_rate == pytest.approx(expected, rel=1e-7)


def test_a_hidden_failure_with_an_age_limit_alone():
    life = stats.gamma(7, scale=0.5)
    model = hidden(
        LEE | {"damage": law("constant", value=1), "strength": law("constant", value=7)}, 300
    )

    def rate(age):
        return (100 + 900 * life.cdf(age) + 300 * integrate.quad(life.cdf, 0, age)[0]) / age

    least = optimize.minimize_scalar(rate, bounds=(0.5, 4))
    answer = best(model, "T")
    assert (answer.method, answer.policy.T) == ("analytic", pytest.approx(least.x, rel=1e-3))
    assert answer.cost_rate == pytest.approx(least.fun, rel=1e-6)
    assert answer.run_to_failure.cost_rate == 300
    assert answer.run_to_failure.mean_life == pytest.approx(3.5)


SENSORS = [
    (LEE, 5.5),
    (LINER, 24),
    (LASERS, 9.5),
    (HIDDEN, 10),
    (LEE | {"damage": law("weibull", shape=3, scale=1), "discount_rate": 0.1}, 8.5),
]


@pytest.mark.parametrize(("model", "level"), SENSORS)
def test_free_inspections_tend_to_the_cost_of_a_sensor(model, level):
    """The gap is first order in I, so two short intervals extrapolate to the limit."""
    model = with_costs(model, inspection=0)
    sensor = price(model, Z=level)
    step = sensor.cycle.mean_length / 3000
    far, near, nearer = (price(model, Z=level, I=k * step).cost_rate for k in (20, 2, 1))
    assert abs(nearer - sensor.cost_rate) < abs(far - sensor.cost_rate) / 5
    assert 2 * nearer - near == pytest.approx(sensor.cost_rate, rel=2e-5)
