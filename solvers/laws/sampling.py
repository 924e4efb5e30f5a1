"""The shocks and damages of many units at once, drawn onward from any state.

They come a block at a time, indexed [shock, unit]. After each block, `keep` drops the units that
need no more. The next block carries on from the last row of this one, so leave that row unchanged.
"""

import math
from collections.abc import Callable

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution, Exponential
from solvers.laws.draws import Draws, TiltedGenerator, draw_once
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.laws.tilts import Source
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import GAP
from solvers.progress import report

MOST_SHOCKS = 2_000_000
"""The most shocks, or repairs, of one unit. Beyond it a sample of cycles would take hours."""
MOST_DRAWN = 4_000_000
"""The most shocks of all units together, where they are kept: some 100 MB of arrays."""
# Each of these needs a distribution of its own, which is a thousand times the work of a draw.
_MOST_UNEQUAL_SHOCKS = 100_000
# In a smaller block numpy's overhead outweighs the draws that a wider one wastes.
_SMALLEST_BLOCK = 4096
# From this many columns, adding whole rows is faster than numpy's sum down columns.
_FEWEST_COLUMNS_BY_ROW = 256
# Inverting a hazard by Newton's method takes about as long as ten plain draws, or more.
_LEAST_ACCEPTANCE = 0.1
_UNIT_EXPONENTIAL = Exponential(mean=1.0)


class EndlessCycleError(UnsupportedError):
    """Some cycle never ends within the limits given, or holds too many shocks to draw."""

    def __init__(self) -> None:
        message = (
            "Some cycles never end, or hold too many shocks to simulate (the limit is "
            f"{MOST_SHOCKS:,}, or fewer if their damages differ). Set an age limit T "
            "nearer to the unit's life, check the model's units, or use the analytic method."
        )
        super().__init__(message, ("model",))


class SampleTooLargeError(EndlessCycleError):
    """The cycles asked for hold too many shocks together; an engine tries again with fewer."""


class ShockSampler:
    """The ages at which shocks come; infinite once a unit has had its last.

    Renewal shocks add up intervals, of which the first is known to outlast `since_last_shock`.
    The others invert the cumulative intensity Λ at Λ(age) + (a sum of exponentials) / frailty.
    """

    def __init__(
        self,
        shocks: Shocks,
        rng: np.random.Generator,
        age: Floats,
        since_last_shock: Floats | None = None,
        frailty: Floats | None = None,
        most_drawn: float = MOST_DRAWN,
    ) -> None:
        self._shocks, self._rng, self._most_drawn = shocks, rng, most_drawn
        self._start, self._since = age, since_last_shock
        self._clock, self._frailty = age, None
        if not isinstance(shocks, PoissonShocks | RenewalShocks) and age.any():
            self._clock = shocks.intensity.cumulative(age)
        if isinstance(shocks, MixedPoissonShocks):
            self._frailty = shocks.frailty.sample(rng, age.size) if frailty is None else frailty
        self._count, self._drawn = age.size, 0
        self._waits = Draws(rng, Source.WAIT, age.size)
        self.shocks_each = 0
        """How many shocks each remaining unit has been given."""

    def width(self) -> int:
        """A number of rows for the next block that wastes few draws and needs few blocks."""
        least = min(_SMALLEST_BLOCK // self._clock.size, 4 * self.shocks_each + 4)
        return max(1, self.shocks_each // 6, least)

    def next(self, width: int) -> Floats:
        """The ages of each remaining unit's next shocks. Raises if there are too many."""
        shocks, is_first = self._shocks, not self.shocks_each
        self._spend(width)
        if isinstance(shocks, RenewalShocks):
            steps = self._waits.next(shocks.interval, width)
            if is_first and self._since is not None and self._since.any():
                # A shock that is due now, but for rounding, has come already.
                waited = np.where(self._since > 0, self._since + GAP * self._start, 0)
                steps[0] = sample_beyond(shocks.interval, waited, self._rng) - self._since
        else:
            steps = self._waits.next(_UNIT_EXPONENTIAL, width)
            if isinstance(shocks, PoissonShocks):
                steps *= 1 / shocks.rate
            elif self._frailty is not None:
                steps /= self._frailty
        clock = running_sum(steps, self._clock)
        self._clock = clock[-1]
        if isinstance(shocks, PoissonShocks | RenewalShocks):
            return clock
        ages = np.maximum(shocks.intensity.inverse_cumulative(clock), self._start)
        return np.where(np.isinf(clock), np.inf, ages)

    def keep(self, units: Bools | Ints) -> None:
        self._clock = self._clock[units]
        self._waits.keep(units)
        if not isinstance(self._shocks, PoissonShocks | RenewalShocks):
            self._start = self._start[units]
        if self._frailty is not None:
            self._frailty = self._frailty[units]

    def _spend(self, width: int) -> None:
        if self.shocks_each > MOST_SHOCKS:
            raise EndlessCycleError
        self.shocks_each += width
        self._drawn += width * self._clock.size
        if self._drawn > self._most_drawn:
            raise SampleTooLargeError if self._count > 1 else EndlessCycleError


class DamageSampler:
    """The total damage after each shock, of units that have had `shocks` and have `total`.

    `common` is each unit's own part of every damage, where the law has one.
    """

    def __init__(
        self,
        damage: Damage,
        rng: np.random.Generator,
        shocks: Floats,
        total: Floats,
        common: Floats,
    ) -> None:
        self._damage, self._rng, self._total = damage, rng, total
        self._common = common if isinstance(damage, CommonFactor) else None
        self._shocks = shocks if isinstance(damage, Progression | DamageSequence) else None
        self._drawn_each, self._draws = 0, Draws(rng, Source.DAMAGE, total.size)

    def next(self, width: int) -> Floats:
        """The total after each of the remaining units' next shocks."""
        totals = running_sum(self._amounts(width), self._total)
        self._total = totals[-1]
        self._drawn_each += width
        return totals

    def keep(self, units: Bools | Ints) -> None:
        self._total = self._total[units]
        self._draws.keep(units)
        if self._common is not None:
            self._common = self._common[units]
        if self._shocks is not None:
            self._shocks = self._shocks[units]

    def _amounts(self, width: int) -> Floats:
        damage, draws, size = self._damage, self._draws, (width, self._total.size)
        if isinstance(damage, CommonFactor):
            assert self._common is not None
            return draws.next(damage.individual, width) + self._common
        if not isinstance(damage, Progression | DamageSequence):
            return draws.next(damage, width)
        assert self._shocks is not None
        if isinstance(damage, Progression) and self._drawn_each > _MOST_UNEQUAL_SHOCKS:
            raise EndlessCycleError
        report()
        last = len(damage.items) if isinstance(damage, DamageSequence) else math.inf
        steps = self._drawn_each + np.arange(1, width + 1)
        if self._shocks.min() == self._shocks.max():
            numbers = np.minimum(self._shocks[0] + steps, last)
            terms, rows = np.unique(numbers, return_counts=True)
            pairs = zip(terms.tolist(), rows.tolist(), strict=True)
            return np.vstack([draws.next(damage.term(int(j)), count) for j, count in pairs])
        numbers = np.minimum(self._shocks + steps[:, None], last)
        amounts = np.empty(numbers.size)
        order = np.argsort(numbers, axis=None, kind="stable")
        amounts[order] = self._by_term(damage, *np.unique(numbers, return_counts=True))
        return amounts.reshape(size)

    def _by_term(self, damage: Progression | DamageSequence, terms: Floats, sizes: Ints) -> Floats:
        pairs = zip(terms.tolist(), sizes.tolist(), strict=True)
        return np.concatenate([damage.term(int(j)).sample(self._rng, size) for j, size in pairs])


def sample_beyond(
    law: BaseDistribution, values: Floats, rng: np.random.Generator, source: Source | None = None
) -> Floats:
    """Draws of X given X > x, for each x above 0. With a `source`, new units' may be tilted.

    Inverting a hazard can be slow, so plain draws that exceed x are kept. The few that are left
    are H⁻¹(H(x) + an exponential draw).
    """
    size = values.size
    draws = law.sample(rng, size) if source is None else draw_once(law, rng, source, size)
    short = np.flatnonzero((draws <= values) & (values > 0))
    while short.size:
        draws[short], before = law.sample(rng, short.size), short.size
        short = short[draws[short] <= values[short]]
        if short.size > (1 - _LEAST_ACCEPTANCE) * before:
            hazards = law.cumulative_hazard(values[short]) + rng.standard_exponential(short.size)
            draws[short] = np.maximum(law.inverse_cumulative_hazard(hazards), values[short])
            break
    return draws


def sample_misses(chance: float, rng: np.random.Generator, count: int) -> Ints:
    """For each unit, the trials before the first success: ⌊E / −log(1 − chance)⌋ if tilted."""
    if chance == 1 or not isinstance(rng, TiltedGenerator):
        return rng.geometric(chance, count) - 1
    hazards = draw_once(_UNIT_EXPONENTIAL, rng, Source.TRIALS, count)
    return np.minimum(hazards / -math.log1p(-chance), 2.0**62).astype(np.int64)


def running_sum(steps: Floats, start: Floats) -> Floats:
    """`start` plus the sums down each column, in the place of `steps`."""
    steps[0] += start
    if steps.shape[1] < _FEWEST_COLUMNS_BY_ROW:
        return np.cumsum(steps, axis=0, out=steps)
    for row in range(1, len(steps)):
        steps[row] += steps[row - 1]
    return steps


def first_shock_hazard(shocks: Shocks, ages: Floats) -> Floats:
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


def tail_power(cumulative_hazard: Callable[[Floats], Floats], typical: float) -> float:
    """The a for which survival ends up falling as x^(−a); huge or infinite for a light tail.

    It is the slope of H against log x, read over one decade far beyond any typical value, and
    rounded so that an index of exactly 1 or 2 falls on the right side of those thresholds.
    """
    near, far = cumulative_hazard(typical * np.array([1e30, 1e31]))
    return round(float(far - near) / math.log(10), 9) if far < math.inf else math.inf


def typical_value(law: BaseDistribution) -> float:
    """The median of the values above 0."""
    return float(law.isf(law.sf(np.zeros(1)) / 2)[0])


def positive_atoms(law: BaseDistribution) -> Floats:
    values = law.atoms()[0]
    return values[values > 0]
