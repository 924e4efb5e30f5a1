"""The shocks still to come to units that are part of the way through their lives."""

from typing import NamedTuple, Self

import numpy as np

from solvers.core.simulator import MOST_SHOCKS, EndlessError
from solvers.core.unit import WearLaws
from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution
from solvers.laws.sampling import running_sum
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks
from solvers.laws.strength import RandomScaleStrength
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.progress import report

_BLOCK = 8192


class Standing(NamedTuple):
    """The whole state of each of some units, with what was hidden drawn.

    After `age`, the fields are in the order of `States`.
    """

    age: Floats
    shocks: Ints
    damage: Floats
    since: Floats
    frailty: Floats
    common: Floats
    factor: Floats
    drift: Floats

    @classmethod
    def new(cls, wearing: WearLaws, rng: np.random.Generator, size: int) -> Self:
        shocks, damage, strength = wearing
        none, one = np.zeros(size), np.ones(size)
        frailty = (
            shocks.frailty.sample(rng, size) if isinstance(shocks, MixedPoissonShocks) else one
        )
        common = damage.common.sample(rng, size) if isinstance(damage, CommonFactor) else none
        factor = one
        if isinstance(strength, RandomScaleStrength):
            factor = strength.factor.sample(rng, size)
        return cls(none, none.astype(np.int64), none, none, frailty, common, factor, none)

    def of(self, units: Ints | Bools) -> "Standing":
        return Standing._make(each[units] for each in self)


class Stretches(NamedTuple):
    """The next spells between shocks, indexed [spell, unit]."""

    start: Floats
    end: Floats
    shocks: Ints
    """How many shocks came before."""
    before: Floats
    after: Floats


def outliving(law: BaseDistribution, ages: Floats, rng: np.random.Generator) -> Floats:
    """Draws of a law that are known to exceed these ages, where they are above 0."""
    if not ages.any():
        return law.sample(rng, ages.size)
    so_far = np.where(ages > 0, law.cumulative_hazard(ages), 0)
    draws = law.inverse_cumulative_hazard(so_far + rng.standard_exponential(ages.size))
    return np.maximum(draws, ages)


class Onward:
    def __init__(self, wearing: WearLaws, standing: Standing, rng: np.random.Generator) -> None:
        self._shocks, self._damage, self._rng = wearing.shocks, wearing.damage, rng
        self._now, self._drawn = standing, 0

    def next(self) -> Stretches:
        """Some more spells of every unit that is kept."""
        report()
        if self._drawn > MOST_SHOCKS:
            raise EndlessError
        now, units = self._now, self._now.age.size
        width = max(1, min(self._drawn // 4, 32 * _BLOCK // units))
        width = max(width, min(_BLOCK // units, 2 * self._drawn))
        counts = now.shocks + np.arange(width)[:, None]
        ages = self._ages((width, units))
        totals = running_sum(self._amounts(self._damage, counts + 1), now.damage)
        self._drawn += width
        self._now = now._replace(
            age=ages[-1], shocks=counts[-1] + 1, damage=totals[-1], since=np.zeros(units)
        )
        starts, before = np.vstack([now.age, ages[:-1]]), np.vstack([now.damage, totals[:-1]])
        return Stretches(starts, ages, counts, before, totals)

    def keep(self, units: Ints) -> None:
        self._now = self._now.of(units)

    def _ages(self, size: tuple[int, int]) -> Floats:
        shocks, now, rng = self._shocks, self._now, self._rng
        if isinstance(shocks, PoissonShocks):
            return running_sum(rng.exponential(1 / shocks.rate, size), now.age)
        if isinstance(shocks, RenewalShocks):
            steps = shocks.interval.sample(rng, size)
            if now.since.any():
                steps[0] = outliving(shocks.interval, now.since, rng) - now.since
            return running_sum(steps, now.age)
        so_far = shocks.intensity.cumulative(now.age)
        levels = running_sum(rng.standard_exponential(size) / now.frailty, so_far)
        ages = np.maximum(shocks.intensity.inverse_cumulative(levels), now.age)
        return np.where(np.isinf(levels), np.inf, ages)

    def _amounts(self, damage: Damage, numbers: Ints) -> Floats:
        if isinstance(damage, CommonFactor):
            return damage.individual.sample(self._rng, numbers.shape) + self._now.common
        if not isinstance(damage, Progression | DamageSequence):
            return damage.sample(self._rng, numbers.shape)
        if isinstance(damage, DamageSequence):
            numbers = np.minimum(numbers, len(damage.items))
        terms, sizes = np.unique(numbers, return_counts=True)
        amounts = np.empty(numbers.size)
        amounts[np.argsort(numbers, axis=None, kind="stable")] = np.concatenate(
            [
                damage.term(int(j)).sample(self._rng, int(n))
                for j, n in zip(terms, sizes, strict=True)
            ]
        )
        return amounts.reshape(numbers.shape)
