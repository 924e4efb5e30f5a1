"""Cost rates, and their stated errors, against formulas."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy import optimize as roots

from tests.solvers.models.cumulative_damage import exact
from tests.solvers.models.cumulative_damage.asking import (
    SEPARATE_COSTS,
    STRENGTHS,
    assert_rate,
    constant,
    evaluate,
    law,
    mixture,
    model,
    optimize,
    renewal,
)

STEADY = exact.gamma_renewal(1, 0.5)
JOINT = {"T": 4.5, "N": 9, "Z": 6.5}
POLICIES = [{}, {"T": 3}, {"N": 6}, {"Z": 6}, {"T": 2, "Z": 5}, {"N": 1}, JOINT]


def gamma(shape, scale):
    return law("gamma", shape=shape, scale=scale)


def disguised_gamma(shape, scale):
    """Two gammas that differ too little to matter, and so have no closed form for their sums."""
    return mixture((0.5, gamma(shape, scale * (1 - 1e-7))), (0.5, gamma(shape, scale * (1 + 1e-7))))


def varying(kind, **fields):
    return law("nonhomogeneous_poisson", intensity=law(kind, **fields))


def frail(frailty):
    return law("mixed_poisson", intensity=law("constant", rate=1), frailty=frailty)


PROCESSES = {
    "regular": (renewal(gamma(4, 0.125)), exact.gamma_renewal(4, 0.125)),
    "bursty": (renewal(gamma(0.5, 1)), exact.gamma_renewal(0.5, 1)),
    "lattice": (renewal(law("weibull", shape=1 + 1e-12, scale=0.5)), STEADY),
    "bursty lattice": (renewal(disguised_gamma(0.5, 1)), exact.gamma_renewal(0.5, 1)),
    "quickening": (
        varying("power_law", shape=2, scale=1.5),
        exact.poisson(lambda t: (t / 1.5) ** 2, lambda t: 2 * t / 1.5**2),
    ),
    "slowing": (
        varying("power_law", shape=0.6, scale=0.1),
        exact.poisson(lambda t: (10 * t) ** 0.6, lambda t: 6 * (10 * t) ** -0.4),
    ),
    "settling": (
        varying("exponential", amplitude=3, growth=-0.5, offset=1),
        exact.poisson(lambda t: t - 6 * np.expm1(-t / 2), lambda t: 3 * np.exp(-t / 2) + 1),
    ),
    "polya": (frail(gamma(4, 0.5)), exact.polya(4, 0.5)),
    "polya by quadrature": (frail(disguised_gamma(4, 0.5)), exact.polya(4, 0.5)),
}
DAMAGES = {
    "even": (gamma(5, 0.2), {"shapes": [5], "scale": 0.2}),
    "spiky": (gamma(0.4, 3), {"shapes": [0.4], "scale": 3, "most": 110}),
    "lattice": (law("weibull", shape=1 + 1e-12, scale=1), {}),
    "spiky lattice": (disguised_gamma(0.4, 3), {"shapes": [0.4], "scale": 3, "most": 110}),
    "progression": (
        law("progression", first=gamma(0.5, 1), parameter="shape", step=0.25),
        {"shapes": 0.5 + 0.25 * np.arange(30), "most": 30},
    ),
    "sequence": (
        law("sequence", items=[gamma(3, 1), gamma(0.5, 1), gamma(1, 1)]),
        {"shapes": [3, 0.5, 1]},
    ),
    "no common part": (law("common_factor", common=constant(0), individual=gamma(1, 1)), {}),
}


@pytest.mark.parametrize("discount_rate", [0, 0.15])
@pytest.mark.parametrize("strength", STRENGTHS)
def test_poisson_shocks_and_exponential_damage(strength, discount_rate):
    unit = model(strength=STRENGTHS[strength], costs=SEPARATE_COSTS, discount_rate=discount_rate)
    for policy in POLICIES:
        answer = evaluate(unit, **policy)
        assert_rate(answer, exact.rate(unit, STEADY, policy))
        length, endings = exact.cycle(unit | {"discount_rate": 0}, STEADY, policy)
        assert answer.cycle.mean_length == pytest.approx(length, rel=1e-4)
        assert list(dict(answer.cycle.probabilities).values()) == pytest.approx(
            [*endings, 0, 0], abs=1e-5
        )
        assert answer.cycle.mean_cost == pytest.approx(endings @ exact.ending_costs(unit), rel=1e-4)


@pytest.mark.parametrize("strength", ["constant", "exponential"])
@pytest.mark.parametrize("name", PROCESSES)
def test_shock_processes(name, strength):
    shocks, process = PROCESSES[name]
    for policy, discount_rate in [({"Z": 6}, 0), (JOINT, 0), ({"N": 7}, 0.1)]:
        unit = model(shocks=shocks, strength=STRENGTHS[strength], discount_rate=discount_rate)
        assert_rate(evaluate(unit, **policy), exact.rate(unit, process, policy))


@pytest.mark.parametrize("strength", ["linear", "table"])
@pytest.mark.parametrize("name", DAMAGES)
def test_damage_laws(name, strength):
    damage, form = DAMAGES[name]
    unit = model(damage=damage, strength=STRENGTHS[strength], costs=SEPARATE_COSTS)
    for policy in [{"Z": 9.9}, JOINT]:
        assert_rate(evaluate(unit, **policy), exact.rate(unit, STEADY, policy, **form))


@pytest.mark.parametrize(
    ("regularity", "shape", "strength", "failure", "discount_rate", "policy"),
    [
        (9.3, 20, constant(3.7), 3.7, 0, {"T": 8.3, "N": 24}),
        (5.6, 0.62, constant(2.2), 95, 0, {"T": 3.3, "Z": 0.792}),
        (0.76, 0.51, law("linear", initial=12, decline=3), 18, 0.1, {"N": 18, "Z": 9.6}),
    ],
)
def test_the_stated_error_covers_when_two_meshes_agree_by_luck(
    regularity, shape, strength, failure, discount_rate, policy
):
    unit = model(
        shocks=renewal(gamma(regularity, 0.5 / regularity)),
        damage=gamma(shape, 1 / shape),
        strength=strength,
        costs={"preventive": 1, "failure": failure},
        discount_rate=discount_rate,
    )
    process = exact.gamma_renewal(regularity, 0.5 / regularity)
    right = exact.rate(unit, process, policy, shapes=[shape], scale=1 / shape)
    assert_rate(evaluate(unit, **policy), right)


def test_strength_that_starts_far_above_the_damage():
    unit = model(
        shocks=law("poisson", rate=0.4),
        damage=law("exponential", rate=4),
        strength=law("exponential", initial=100, decay=0.1),
        costs={"preventive": 1, "failure": 6},
    )
    right = exact.rate(unit, exact.gamma_renewal(1, 2.5), {"Z": 1.72}, scale=0.25)
    assert_rate(evaluate(unit, Z=1.72), right)


@pytest.mark.parametrize(("strength", "failure"), [(10, 1000), (3, 400), (40, 150), (300, 1e6)])
def test_lees_best_shock_count(strength, failure):
    counts = np.arange(1, 1000)
    holds = special.gammainc(counts, strength)
    rates = 2 * (failure - (failure - 100) * holds) / np.cumsum(np.append(1, holds[:-1]))
    unit = model(strength=constant(strength), costs={"preventive": 100, "failure": failure})
    answer = optimize(unit, "N")
    assert counts[rates.argmin()] == answer.policy.N
    assert_rate(answer, rates.min())


def nakagawas_level(strength, failure):
    """For exponential damage of mean 1, his equation is k·e^(k − W) = c_p / (c_f − c_p)."""
    goal = math.log(100 / (failure - 100))
    level = roots.brentq(lambda k: math.log(k) + k - strength - goal, 1e-9, strength)
    return level, 2 * (failure - 100) * math.exp(level - strength)


@pytest.mark.parametrize("limits", ["Z", "TNZ"])
@pytest.mark.parametrize(
    ("strength", "failure"), [(10, 1000), (0.5, 1000), (10, 115), (10, 1e8), (1e5, 1000)]
)
def test_nakagawas_best_level(strength, failure, limits):
    level, rate = nakagawas_level(strength, failure)
    unit = model(strength=constant(strength), costs={"preventive": 100, "failure": failure})
    answer = optimize(unit, limits)
    assert_rate(answer, rate)
    assert (answer.policy.T, answer.policy.N) == (None, None)
    assert pytest.approx(level, rel=1e-3) == answer.policy.Z


@pytest.mark.parametrize(("strength", "failure"), [(10, 109), (0.1, 1000)])
def test_no_limit_pays_below_nakagawas_threshold(strength, failure):
    unit = model(strength=constant(strength), costs={"preventive": 100, "failure": failure})
    answer = optimize(unit)
    assert answer.outcome == "run_to_failure"
    assert answer.policy.model_dump(exclude_none=True) == {}
    assert_rate(answer, 2 * failure / (1 + strength))


@pytest.mark.parametrize("damage", [gamma(1, 1), law("weibull", shape=1 + 1e-12, scale=1)])
def test_a_hundred_thousand_shocks_per_life(damage):
    unit = model(damage=damage, strength=constant(1e5))
    counts = np.arange(1, 103_000)
    holds = np.append(1, special.gammainc(counts, 1e5))
    rates = 2 * (1000 - 900 * holds[1:]) / np.cumsum(holds[:-1])
    assert_rate(evaluate(unit, N=99_500), rates[99_499])
    if damage["kind"] == "gamma":
        assert_rate(optimize(unit, "N"), rates.min())
    assert_rate(evaluate(unit, Z=1e5 - 2), 2 * (100 + 900 * math.exp(-2)) / (1e5 - 1))

    j = np.arange(holds.size)
    alive = stats.poisson.pmf(j, 99_000) @ holds
    length = stats.poisson.sf(j, 99_000) @ holds / 2
    assert_rate(evaluate(unit, T=49_500), (1000 - 900 * alive) / length)


@pytest.mark.parametrize("strength", [300, 20_000])
def test_many_shocks_against_falling_strength(strength):
    unit = model(strength=law("linear", initial=strength, decline=2))

    def alive(t):
        # Shocks so far are fewer than the points of a unit Poisson process within the strength.
        return stats.skellam.cdf(0, 2 * t, strength - 2 * t)

    age = strength / 4 - 0.7 * math.sqrt(strength)
    early = age - 3 * math.sqrt(strength)
    length = early + integrate.quad(alive, early, age)[0]
    assert_rate(evaluate(unit, T=age), (1000 - 900 * alive(age)) / length)


@pytest.mark.parametrize("shape", [1.2, 2.5])
def test_heavy_tailed_intervals_count_only_through_their_mean(shape):
    unit = model(shocks=renewal(law("loglogistic", shape=shape, scale=1)))
    mean = (math.pi / shape) / math.sin(math.pi / shape)
    assert_rate(evaluate(unit), 1000 / (11 * mean))
    assert_rate(evaluate(unit, Z=6), (100 + 900 * math.exp(-4)) / (7 * mean))


@pytest.mark.parametrize(
    ("frailty", "mean_inverse"),
    [
        (gamma(1.5, 1), 2),
        (law("lognormal", mu=0, sigma=1.5), math.exp(1.125)),
        (law("uniform", low=1, high=3), math.log(3) / 2),
        (law("empirical", values=[0.01, 4]), 50.125),
    ],
)
def test_a_frailty_stretches_life_by_its_mean_inverse(frailty, mean_inverse):
    answer = evaluate(model(shocks=frail(frailty)), Z=6)
    assert_rate(answer, (100 + 900 * math.exp(-4)) / (7 * mean_inverse))


@pytest.mark.parametrize("individual", [gamma(2, 0.25), gamma(50, 0.01), constant(0.5)])
def test_a_common_factor_is_averaged_over_units(individual):
    common = law("uniform", low=0, high=1)
    unit = model(damage=law("common_factor", common=common, individual=individual))

    def holds(j):
        if individual["kind"] == "constant":
            return np.clip(10 / j - 0.5, 0, 1)
        total = stats.gamma(j * individual["shape"], scale=individual["scale"])
        shifted = stats.gamma(j * individual["shape"] + 1, scale=individual["scale"])
        area = [x * total.cdf(x) - total.mean() * shifted.cdf(x) for x in (10, max(10 - j, 0))]
        return (area[0] - area[1]) / j

    length = (1 + sum(holds(j) for j in range(1, 9))) / 2
    assert_rate(evaluate(unit, N=9), (1000 - 900 * holds(9)) / length)


@pytest.mark.parametrize("level", np.linspace(0.3, 2.9, 9).tolist())
def test_a_corner_in_the_individual_law_stays_within_the_stated_error(level):
    """Given c, j exponential parts stay below r = Z − jc, and the next shock reaches a strength of
    4, with the probability e^((j + 1)c − 4)·r^j/j!.
    """
    damage = law("common_factor", common=law("uniform", low=0, high=1), individual=gamma(1, 1))
    shocks = np.arange(30)

    def given(common):
        room = np.maximum(level - shocks * common, 0)
        failing = np.exp((shocks + 1) * common - 4) * room**shocks / special.factorial(shocks)
        return np.array([1 + special.gammainc(shocks[1:], room[1:]).sum(), failing.sum()])

    count, failure = integrate.quad_vec(given, 0, 1, points=level / shocks[1:])[0]
    answer = evaluate(model(damage=damage, strength=constant(4)), Z=level)
    assert_rate(answer, 2 * (100 + 900 * failure) / count)


@pytest.mark.parametrize("policy", [{}, {"N": 3}, {"Z": 0.5}])
def test_uniform_damage_has_factorial_sums(policy):
    unit = model(damage=law("uniform", low=0, high=1), strength=constant(1))
    shocks, failure = {
        "": (math.e, 1),
        "N": (2.5, 5 / 6),
        "Z": (math.exp(0.5), 1 - math.exp(0.5) / 2),
    }["".join(policy)]
    assert_rate(evaluate(unit, **policy), 2 * (100 + 900 * failure) / shocks)
