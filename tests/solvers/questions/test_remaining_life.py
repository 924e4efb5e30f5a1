"""The remaining life against closed forms, plain sampling, and one method against the other."""

import math

import numpy as np
import pytest
from scipy import stats

from solvers.errors import UnsupportedError
from tests.published.nanda import law
from tests.solvers.questions.deciding import (
    COSTS,
    FALLING,
    LIGHT,
    WEIBULL,
    aged,
    ask,
    renewal,
    shocked,
    worn,
)

SIMULATED = {"method": "simulation", "simulation": {"max_cycles": 40_000}}
COUNTS = np.arange(400)


def assert_exact(answer, risk, mean=None):
    assert answer.method == "analytic"
    assert abs(answer.failure_probability - risk) <= answer.failure_probability_error < 1e-5
    if mean is not None:
        assert abs(answer.remaining_life.mean - mean) <= answer.remaining_life.mean_error
        assert answer.remaining_life.mean_error < 1e-3 * mean


def bears(counts, room):
    """P(the sum of so many standard exponentials is below the room)."""
    return stats.poisson.sf(counts - 1, room)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_known_damage_in_any_units(scale):
    model = worn(law("poisson", rate=2 / scale))
    risk = 1 - stats.poisson.pmf(COUNTS, 3) @ bears(COUNTS, 3)
    assert_exact(ask(model, {"age": 3 * scale, "damage": 7}, 1.5 * scale), risk, 2 * scale)


@pytest.mark.parametrize("age", [0, 3, 60])
def test_age_alone_is_conditioned_on_survival(age):
    now, later = (stats.poisson.pmf(COUNTS, 2 * t) @ bears(COUNTS, 10) for t in (age, age + 1.5))
    assert_exact(ask(worn(), {"age": age}), 1 - later / now)


def test_a_life_of_very_many_shocks():
    answer = ask(worn(strength=law("constant", value=1e5)), {"age": 49_000}, 900)
    # It bears a Poisson number of shocks, so the shocks left are a difference of two Poissons.
    left = np.arange(6000)
    chances = stats.skellam.pmf(left, 1e5, 2 * 49_000)
    lasts = stats.skellam.cdf(0, 2 * 49_900, 1e5) / chances.sum()
    assert_exact(answer, 1 - lasts, chances @ (left + 1) / 2 / chances.sum())


def test_the_count_tells_the_frailty():
    frailty = law("gamma", shape=2, rate=2)
    shocks = law("mixed_poisson", intensity=law("constant", rate=1), frailty=frailty)
    risk = 1 - stats.nbinom.pmf(COUNTS, 2 + 9, 5 / 6.5) @ bears(COUNTS, 3)
    assert_exact(ask(worn(shocks), {"age": 3, "shocks": 9, "damage": 7}), risk, 4 * 5 / 10)


def test_an_interval_under_way():
    # Two exponential stages; after a wait s, the first is over with probability s/(1 + s).
    answer = ask(
        worn(renewal("gamma", shape=2, rate=1)), {"age": 9, "damage": 7, "since_last_shock": 3}
    )
    stages = stats.poisson.pmf(COUNTS, 1.5)
    lasts = stages @ (0.25 * bears(COUNTS // 2, 3) + 0.75 * bears((COUNTS + 1) // 2, 3))
    assert_exact(answer, 1 - lasts, 1.25 + 3 * 2)


def test_a_lifetime_with_atoms():
    answer = ask(aged(law("empirical", values=[1, 2, 3, 4, 5])), {"age": 1}, 1)
    assert_exact(answer, 0.25, 2.5)
    times = [each.time for each in answer.remaining_life.quantiles]
    assert times == pytest.approx([1, 1, 1, 2, 4, 4])


def test_heavy_tails():
    finite = ask(aged(law("loglogistic", shape=2, scale=1)), {"age": 0}, 1)
    assert_exact(finite, 0.5, math.pi / 2)
    slow = ask(aged(law("loglogistic", shape=1.2, scale=1)), {"age": 0}, 1)
    assert_exact(slow, 0.5, math.pi / 1.2 / math.sin(math.pi / 1.2))
    assert ask(aged(law("loglogistic", shape=1, scale=1)), {"age": 1}).remaining_life.mean is None


def test_only_a_catastrophe_ends_a_repaired_unit():
    model = law("minimal_repair", lifetime=LIGHT, catastrophic_probability=0.1, costs=COSTS)
    answer = ask(model, {"age": 4})
    assert_exact(answer, -math.expm1(-0.15), 10)
    assert answer.any_failure_probability == pytest.approx(-math.expm1(-1.5))


def test_each_failure_of_shock_cost():
    counted = ask(shocked(law("shock_count", count=5)), {"age": 2, "shocks": 3})
    assert_exact(counted, stats.poisson.sf(1, 3), 1)
    assert_exact(ask(shocked(law("lifetime", lifetime=LIGHT)), {"age": 2}), -math.expm1(-1.5), 1)
    # An exponential threshold forgets the damage borne: each shock is fatal with probability 1/6.
    forgetful = shocked(law("damage", damage=LIGHT, threshold=law("exponential", mean=5)))
    assert_exact(ask(forgetful, {"age": 2, "damage": 3}), -math.expm1(-0.5), 3)
    endless = ask(shocked(), {"age": 2})
    assert (endless.failure_probability, endless.remaining_life.mean) == (0, None)


FRAIL = law(
    "mixed_poisson",
    intensity=law("power_law", shape=1.5, scale=1),
    frailty=law("lognormal", mu=0, sigma=0.5),
)
VARIED = law("random_scale", curve=FALLING, factor=law("lognormal", mu=-0.2, sigma=0.3))
MODELS = {
    "renewal": worn(renewal("lognormal", mu=-1, sigma=0.7), WEIBULL, FALLING),
    "frailty": worn(FRAIL, WEIBULL, VARIED),
    "sequence": worn(damage=law("sequence", items=[WEIBULL] * 6 + [law("exponential", mean=2)])),
}
UNITS = {
    "age": {},
    "shocks": {"shocks": 6},
    "damage": {"damage": 7},
    "since": {"since_last_shock": 0.2},
    "all": {"shocks": 6, "damage": 7, "since_last_shock": 0.2},
}


@pytest.mark.slow
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("model", MODELS)
def test_the_two_methods_agree(model, unit):
    question = MODELS[model], {"age": 3.2} | UNITS[unit]
    exact, drawn = ask(*question, method="analytic"), ask(*question, **SIMULATED)
    gap = abs(exact.failure_probability - drawn.failure_probability)
    assert gap < 2 * drawn.failure_probability_error < 0.025
    life, sampled = exact.remaining_life, drawn.remaining_life
    assert abs(life.mean - sampled.mean) < 2 * sampled.mean_error < 0.06 * life.mean
    median, found = life.quantiles[3].time, sampled.quantiles[3]
    assert abs(median - found.time) < 2 * found.error < 0.1 * median


@pytest.mark.parametrize("shocks", [None, 3])
@pytest.mark.parametrize("sigma", [0, 0.1])
def test_survival_tells_of_the_common_factor(sigma, shocks):
    strength = law("linear", initial=12, decline=0.5)
    if sigma:
        factor = law("lognormal", mu=0, sigma=sigma)
        strength = law("random_scale", curve=strength, factor=factor)
    damage = law("common_factor", common=law("lognormal", mu=-1, sigma=0.3), individual=LIGHT)
    scores = np.linspace(-7, 7, 141)
    weights, more = stats.norm.pdf(scores) / 10, np.arange(45)

    def works(age):
        counts = more + (shocks or 0)
        room = (12 - 0.5 * age) * np.exp(sigma * scores[::5, None, None])
        room = room - counts * np.exp(-1 + 0.3 * scores[:, None])
        chances = np.where(counts > 0, stats.gamma.cdf(room, np.maximum(counts, 1)), 1)
        arrivals = stats.poisson.pmf(more, 2 * (age - 2 if shocks else age))
        return 5 * weights[::5] @ (chances @ arrivals) @ weights

    answer = ask(worn(damage=damage, strength=strength), {"age": 2, "shocks": shocks})
    assert_exact(answer, 1 - works(3.5) / works(2))


@pytest.mark.parametrize(
    ("individual", "level"), [(law("empirical", values=[1, 2]), 10), (LIGHT, 400)]
)
def test_a_common_factor_that_the_analysis_cannot_follow_is_refused(individual, level):
    damage = law("common_factor", common=law("exponential", mean=0.1), individual=individual)
    model = worn(damage=damage, strength=law("constant", value=level))
    with pytest.raises(UnsupportedError, match="common factor"):
        ask(model, {"age": 2}, method="analytic")


def test_damage_tells_the_common_factor():
    common = law("empirical", values=[0, 1])
    model = worn(damage=law("common_factor", common=common, individual=LIGHT))
    odds = stats.gamma.pdf([7, 3], 4)
    lasts = [stats.poisson.pmf(COUNTS, 3) @ bears(COUNTS, 3), 0]
    lasts[1] = stats.poisson.pmf(COUNTS[:3], 3) @ bears(COUNTS[:3], 3 - COUNTS[:3])
    answer = ask(model, {"age": 2, "shocks": 4, "damage": 7})
    risk = 1 - odds @ lasts / odds.sum()
    assert abs(answer.failure_probability - risk) < 2 * answer.failure_probability_error <= 0.004


def test_survival_tells_of_a_brownian_strength():
    strength = law("brownian", curve=law("linear", initial=3, decline=1), volatility=1)
    # The first shock comes late and is fatal; until then only the motion can end a life.
    model = worn(renewal("constant", value=9), law("constant", value=99), strength)
    answer = ask(model, {"age": 2}, 0.8, **SIMULATED)
    passage = stats.invgauss(3 / 9, scale=9)
    risk = 1 - passage.sf(2.8) / passage.sf(2)
    assert abs(answer.failure_probability - risk) < 2 * answer.failure_probability_error < 0.025


def test_a_strength_that_dipped_has_weeded_out_the_damaged():
    strength = law("table", ages=[0, 2, 2.001], values=[4, 4, 7])
    # With a mean of 4 shocks by age 2, sample those that bore the dip, and follow them.
    rng = np.random.default_rng(1)
    damage = rng.gamma(rng.poisson(4, 400_000))
    damage = damage[damage < 4]
    damage += rng.gamma(rng.poisson(2, damage.size))
    damage = damage[damage < 7]
    risk = np.mean(damage + rng.gamma(rng.poisson(3, damage.size)) >= 7)
    answer = ask(worn(strength=strength), {"age": 3}, **SIMULATED)
    assert abs(answer.failure_probability - risk) < 2 * answer.failure_probability_error < 0.025
