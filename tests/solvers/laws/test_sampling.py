"""Shocks and damage drawn onward from a state, against their closed forms."""

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

from solvers.laws.damage import Damage
from solvers.laws.sampling import DamageSampler, ShockSampler
from solvers.laws.shocks import Shocks
from tests.published.nanda import law

SIZE = 20_000
RISING = law("exponential", amplitude=1, growth=1)


@pytest.mark.parametrize(
    ("shocks", "added_hazard"),
    [
        (law("poisson", rate=3), lambda t: 3 * (t - 2)),
        (
            law("renewal", interval=law("weibull", shape=2, scale=1)),
            lambda t: (t - 1.5) ** 2 - 0.25,
        ),
        (law("nonhomogeneous_poisson", intensity=RISING), lambda t: np.exp(t) - np.exp(2)),
        (
            law("mixed_poisson", intensity=RISING, frailty=law("exponential", mean=1)),
            lambda t: 0.3 * (np.exp(t) - np.exp(2)),
        ),
    ],
)
def test_the_hazard_until_the_next_shock_is_a_unit_exponential(shocks, added_hazard):
    age, since, frailty = (np.full(SIZE, value) for value in (2.0, 0.5, 0.3))
    process = TypeAdapter(Shocks).validate_python(shocks)
    ages = ShockSampler(process, np.random.default_rng(0), age, since, frailty).next(2)
    assert (ages[1] >= ages[0]).all()
    assert stats.kstest(added_hazard(ages[0]), "expon").pvalue > 0.001


@pytest.mark.parametrize("counts", [[2.0, 2.0], [0.0, 3.0]])
def test_each_unit_goes_on_from_its_own_term_of_a_progression(counts):
    steps = law("progression", first=law("constant", value=1), parameter="value", step=1)
    damage, counts = TypeAdapter(Damage).validate_python(steps), np.array(counts)
    totals = counts * (counts + 1) / 2
    sampler = DamageSampler(damage, np.random.default_rng(0), counts, totals, np.zeros(2))
    later = counts + np.arange(1, 6)[:, None]
    assert (
        np.vstack([sampler.next(2), sampler.next(3)]).tolist() == (later * (later + 1) / 2).tolist()
    )
