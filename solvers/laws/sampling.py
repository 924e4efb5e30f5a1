"""The shocks of many units at once, drawn a block at a time until each unit is done with.

A block is indexed [shock, unit]. After each, `keep` drops the units that need no more.
The next block carries on from the last row of this one, so leave that row unchanged.
"""

import numpy as np

from solvers.core.simulator import MOST_DRAWN, MOST_SHOCKS, CrowdedError, EndlessError
from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.progress import report

_SMALLEST_BLOCK = 4096
_MOST_UNEQUAL_SHOCKS = 100_000


class ShockStream:
    """The ages at which shocks come; infinite once a unit has had its last."""

    def __init__(self, shocks: Shocks, rng: np.random.Generator, count: int) -> None:
        self._shocks, self._rng = shocks, rng
        self._clock = np.zeros(count)
        self._frailty = (
            shocks.frailty.sample(rng, count) if isinstance(shocks, MixedPoissonShocks) else None
        )
        self._count, self._drawn = count, 0
        self.shocks_each = 0
        """How many shocks each remaining unit has been given."""

    def width(self) -> int:
        """A size for the next block that wastes few draws and needs few blocks."""
        least = min(_SMALLEST_BLOCK // self._clock.size, 4 * self.shocks_each + 4)
        return max(1, self.shocks_each // 6, least)

    def next(self, width: int) -> Floats:
        """The ages of each remaining unit's next shocks. Raises if there are too many."""
        shocks, size = self._shocks, (width, self._clock.size)
        self._spend(width)
        if isinstance(shocks, PoissonShocks):
            steps = self._rng.exponential(1 / shocks.rate, size)
        elif isinstance(shocks, RenewalShocks):
            steps = shocks.interval.sample(self._rng, size)
        else:
            steps = self._rng.standard_exponential(size)
        clock = running_sum(steps, self._clock)
        self._clock = clock[-1]
        if isinstance(shocks, PoissonShocks | RenewalShocks):
            return clock
        counts = clock if self._frailty is None else clock / self._frailty
        return np.where(np.isinf(counts), np.inf, shocks.intensity.inverse_cumulative(counts))

    def keep(self, units: Bools | Ints) -> None:
        self._clock = self._clock[units]
        if self._frailty is not None:
            self._frailty = self._frailty[units]

    def _spend(self, width: int) -> None:
        if self.shocks_each > MOST_SHOCKS:
            raise EndlessError
        self.shocks_each += width
        self._drawn += width * self._clock.size
        if self._drawn > MOST_DRAWN:
            raise CrowdedError if self._count > 1 else EndlessError


class DamageStream:
    """The total damage after each shock."""

    def __init__(self, damage: Damage, rng: np.random.Generator, count: int) -> None:
        self._damage, self._rng = damage, rng
        self._total = np.zeros(count)
        self._common = (
            damage.common.sample(rng, count) if isinstance(damage, CommonFactor) else np.zeros(0)
        )
        self._shocks_each = 0

    def next(self, width: int) -> Floats:
        """The total after each of the remaining units' next shocks."""
        totals = running_sum(self._amounts(width), self._total)
        self._total = totals[-1]
        self._shocks_each += width
        return totals

    def keep(self, units: Bools | Ints) -> None:
        self._total = self._total[units]
        if self._common.size:
            self._common = self._common[units]

    def _amounts(self, width: int) -> Floats:
        damage, rng, units = self._damage, self._rng, self._total.size
        if isinstance(damage, CommonFactor):
            return damage.individual.sample(rng, (width, units)) + self._common
        if not isinstance(damage, Progression | DamageSequence):
            return damage.sample(rng, (width, units))
        amounts = np.empty((width, units))
        for row in range(width):
            shock = self._shocks_each + row + 1
            if isinstance(damage, DamageSequence) and shock >= len(damage.items):
                amounts[row:] = damage.items[-1].sample(rng, (width - row, units))
                break
            if shock > _MOST_UNEQUAL_SHOCKS:
                raise EndlessError
            if shock % 1024 == 0:
                report()
            amounts[row] = damage.term(shock).sample(rng, units)
        return amounts


def running_sum(steps: Floats, start: Floats) -> Floats:
    """`start` plus the sums down each column, in the place of `steps`."""
    steps[0] += start
    if steps.shape[1] < 256:
        return np.cumsum(steps, axis=0, out=steps)
    # Adding whole rows is several times faster than numpy's sum down columns.
    for row in range(1, len(steps)):
        steps[row] += steps[row - 1]
    return steps


def calm_hazard(shocks: Shocks, ages: Floats) -> Floats:
    """−log P(no shock by each great age), up to a constant."""
    if isinstance(shocks, PoissonShocks):
        return shocks.rate * ages
    if isinstance(shocks, RenewalShocks):
        return shocks.interval.cumulative_hazard(ages)
    counts = shocks.intensity.cumulative(ages)
    if isinstance(shocks, MixedPoissonShocks):
        # The units that are still waiting are those whose frailty is below about 1/count.
        return np.minimum(counts, -np.log(shocks.frailty.cdf(1 / counts)))
    return counts
