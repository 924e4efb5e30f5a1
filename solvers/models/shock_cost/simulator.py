"""Shocks that raise costs, simulated: a life is a row of stretches, each from a shock to the next.

A shock at exactly the age T comes first. A lifetime that ends just as a shock comes is a failure.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.core.cycle import Grid
from solvers.core.policy import Limit, Point, Timing
from solvers.core.simulator import (
    CrowdedError,
    EndlessError,
    Outcomes,
    Paths,
    Sampler,
    Totals,
    discounted_time,
)
from solvers.errors import UnsupportedError
from solvers.laws.sampling import DamageStream, ShockStream, calm_hazard
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.laws.table import AgeTable
from solvers.mechanisms.lifetime.simulator import (
    Tally,
    endings,
    positive_atoms,
    tail_power,
    times,
    totals_by_age,
    typical_value,
    worth,
)
from solvers.models.shock_cost.failures import DamageFailure, LifetimeFailure, ShockCountFailure
from solvers.models.shock_cost.model import ShockCost
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE
from solvers.progress import report

_MOST_JUMPS = 1000
_MOST_STRETCHES = 1_000_000  # pricing needs some 150 bytes for each


class _Stretches(NamedTuple):
    """The spells in which some units meet no shock."""

    unit: Ints
    shocks: Ints
    """How many shocks came before."""
    start: Floats
    end: Floats
    fatal: Bools
    """Whether it ends in failure, and not in a shock that can be repaired."""


class ShockCostSampler(Sampler):
    def __init__(self, model: ShockCost, timing: Timing) -> None:
        self._model = model
        self._waits = self.starts_at_zero = timing == "next_shock"
        self.can_fail = model.failure is not None
        if self.can_fail:
            self.failure_surcharge = abs(model.costs.failure_cost() - model.costs.preventive)
        if self._waits and self.tail_index(Point(T=0.0)) <= 1:
            message = (
                "With these shocks the mean wait for the next one is unbounded, so next_shock "
                "timing cannot be priced; use at_age."
            )
            raise UnsupportedError(message, ("timing",))

    def draw(self, rng: np.random.Generator, count: int, reach: Point) -> Paths:
        unlimited = math.isinf(reach.T)
        if (unlimited and not self.can_fail) or self.tail_index(reach) <= 1:
            raise EndlessError
        stretches = self._follow(rng, count, reach.T * (1 + TIE))
        if (unlimited or self._waits) and stretches.end.max() == math.inf:
            raise EndlessError
        return _ShockPaths(self._model, stretches, count, self._waits)

    def typical_age(self) -> float:
        shocks, failure = self._model.shocks, self._model.failure
        if isinstance(shocks, PoissonShocks):
            age = 1 / shocks.rate
        elif isinstance(shocks, RenewalShocks):
            age = typical_value(shocks.interval)
        else:
            # Shocks that die out may never add up to one.
            level = np.minimum(1.0, shocks.intensity.cumulative(np.array([np.inf])) / 2)
            age = float(shocks.intensity.inverse_cumulative(level)[0])
        if isinstance(failure, LifetimeFailure):
            return min(age, typical_value(failure.lifetime) or age)
        return age

    def jumps(self, limit: Limit) -> Floats:
        shocks, failure = self._model.shocks, self._model.failure
        ages = np.empty(0)
        if isinstance(shocks, RenewalShocks):
            steps = ages = positive_atoms(shocks.interval)
            # The first shocks' ages hold the largest jumps.
            while 0 < ages.size * steps.size < _MOST_JUMPS:
                ages = np.union1d(steps, ages[:, None] + steps)
        if isinstance(failure, LifetimeFailure):
            return np.union1d(ages, positive_atoms(failure.lifetime))
        return ages

    def tail_index(self, reach: Point) -> float:
        """The least power of a cycle's length that has no mean. A sample cannot show it."""
        shocks, failure, unlimited = self._model.shocks, self._model.failure, math.isinf(reach.T)
        if self._model.discount_rate or not (unlimited or self._waits):
            return math.inf

        def hazard(ages: Floats) -> Floats:
            if not isinstance(failure, LifetimeFailure):
                return calm_hazard(shocks, ages)
            lifetime = failure.lifetime.cumulative_hazard(ages)
            return lifetime if unlimited else lifetime + calm_hazard(shocks, ages)

        return tail_power(hazard, self.typical_age())

    def _follow(self, rng: np.random.Generator, count: int, age: float) -> _Stretches:
        """Every stretch that starts by the given age."""
        stream, fate = ShockStream(self._model.shocks, rng, count), _Fate(self._model, rng, count)
        units, latest, found = np.arange(count), np.zeros(count), []
        held = 0
        while units.size:
            report()
            first = stream.shocks_each
            shocks = stream.next(stream.width())
            ends, fatal = fate.meet(shocks, first)
            goes_on = ~fatal & (shocks <= age) & (shocks < np.inf)
            begun = np.vstack([np.ones(units.size, np.bool_), goes_on[:-1]])
            starts = np.vstack([latest, shocks[:-1]])
            row, column = np.nonzero(begun)
            found.append((units[column], first + row, starts[begun], ends[begun], fatal[begun]))
            held += row.size
            if held > _MOST_STRETCHES:
                raise CrowdedError if count > 1 else EndlessError
            kept = np.flatnonzero(goes_on[-1])
            units, latest = units[kept], shocks[-1, kept]
            stream.keep(kept)
            fate.keep(kept)
        return _Stretches(*map(np.concatenate, zip(*found, strict=True)))


class _Fate:
    """What will make each unit fail."""

    def __init__(self, model: ShockCost, rng: np.random.Generator, count: int) -> None:
        failure = self._failure = model.failure
        self._damage: DamageStream | None = None
        self._endurance = np.full(count, np.inf)
        """The age, the damage or the count of shocks that is fatal."""
        if isinstance(failure, LifetimeFailure):
            self._endurance = failure.lifetime.sample(rng, count)
        elif isinstance(failure, ShockCountFailure):
            self._endurance[:] = failure.count
        elif isinstance(failure, DamageFailure):
            self._damage, level = DamageStream(failure.damage, rng, count), failure.threshold
            self._endurance[:] = level if isinstance(level, float) else level.sample(rng, count)

    def meet(self, shocks: Floats, before: int) -> tuple[Floats, Bools]:
        """When the stretch up to each shock ends, and whether the unit has failed by then."""
        if isinstance(self._failure, LifetimeFailure):
            return np.minimum(shocks, self._endurance), shocks * (1 + TIE) >= self._endurance
        if self._damage is not None:
            return shocks, self._damage.next(len(shocks)) * (1 + TIE) >= self._endurance
        return shocks, before + 1 + np.arange(len(shocks))[:, None] >= self._endurance

    def keep(self, units: Ints) -> None:
        self._endurance = self._endurance[units]
        if self._damage is not None:
            self._damage.keep(units)


class _Bill:
    """What each stretch costs, at one discount rate."""

    def __init__(self, model: ShockCost, stretches: _Stretches, discount: float) -> None:
        costs = self._costs = model.costs
        self.discount = discount
        self.base = costs.running_by_shock(stretches.shocks)
        base, increase = self.meters(stretches.start)
        self.at_start = self.base * base + stretches.shocks * increase
        """What the stretch's running rate would have cost from age 0 to its start."""
        base, increase = self.meters(stretches.end)
        running = self.base * base + stretches.shocks * increase - self.at_start
        weight = worth(stretches.end, discount)
        fatal, failure = stretches.fatal, costs.failure_cost()
        repair = costs.repair_cost(stretches.shocks + 1)
        self.whole = running + weight * np.where(fatal, failure, repair)
        """The stretch, with the repair or the failure that ends it."""
        self.as_last = running + weight * np.where(fatal, failure, costs.preventive)
        """The stretch, if the unit is replaced as it ends."""

    def meters(self, ages: Floats) -> tuple[Floats, Floats]:
        """The integrals, from age 0, of the parts of the running rate that depend on age."""
        running, increase = self._costs.running, self._costs.running_increase
        base = _accrued(running if isinstance(running, AgeTable) else 1.0, ages, self.discount)
        return base, _accrued(increase, ages, self.discount)


class _ShockPaths(Paths):
    def __init__(self, model: ShockCost, stretches: _Stretches, count: int, waits: bool) -> None:
        self.size = stretches.unit.size
        self._model, self._stretches, self._count, self._waits = model, stretches, count, waits
        self._bill = _Bill(model, stretches, model.discount_rate)

    def outcomes(self, point: Point) -> Outcomes:
        unit, _, start, end, fatal = stretches = self._stretches
        over = end <= point.T * (1 + TIE)
        current = np.flatnonzero(~over & (start <= point.T * (1 + TIE)))
        failing = over & fatal
        ends, failed = np.full(self._count, point.T), np.zeros(self._count, np.bool_)
        ends[unit[failing]], failed[unit[failing]] = end[failing], True
        if self._waits:
            ends[unit[current]], failed[unit[current]] = end[current], fatal[current]

        def cost(bill: _Bill) -> Floats:
            total = np.bincount(unit, np.where(over, bill.whole, 0.0), self._count)
            if self._waits:
                last = bill.as_last[current]
            else:
                shocks = stretches.shocks[current].astype(np.float64)
                terms = bill.base[current], shocks, bill.at_start[current]
                last = self._cut_short(bill, np.array([point.T]), np.ones(1), *terms)
            return np.asarray(total + np.bincount(unit[current], last, self._count))

        discount = self._model.discount_rate
        plain = cost(_Bill(self._model, stretches, 0.0)) if discount else None
        length = discounted_time(ends, discount)
        return Outcomes(cost(self._bill), length, endings(failed), plain, ends)

    def totals(self, grid: Grid) -> Totals:
        _, shocks, start, end, fatal = self._stretches
        bill, ages, reached = self._bill, grid.T, grid.T * (1 + TIE)
        begun, over = Tally(start, reached), Tally(end, reached)
        working = begun.count() - over.count()

        def current(amounts: Floats) -> Floats:
            return np.where(working == 0, 0.0, begun.sum(amounts) - over.sum(amounts))

        failing, lengths = fatal.astype(np.float64), discounted_time(end, bill.discount)
        cost, failures = over.sum(bill.whole), over.sum(failing)
        length = over.sum(np.where(fatal, lengths, 0.0))
        if self._waits:
            cost += current(bill.as_last)
            return totals_by_age(cost, length + current(lengths), failures + current(failing))
        terms = current(bill.base), current(shocks.astype(np.float64)), current(bill.at_start)
        cost += self._cut_short(bill, ages, working, *terms)
        length += times(working, discounted_time(ages, bill.discount))
        return totals_by_age(cost, length, failures)

    def _cut_short(
        self,
        bill: _Bill,
        ages: Floats,
        units: Floats,
        base: Floats,
        shocks: Floats,
        at_start: Floats,
    ) -> Floats:
        """The cost of stretches that replacement ends at these ages, from sums of their terms."""
        by_base, by_shock = bill.meters(ages)
        running = times(base, by_base) + times(shocks, by_shock) - at_start
        return running + units * self._model.costs.preventive * worth(ages, bill.discount)


def _accrued(rate: float | AgeTable, ages: Floats, discount: float) -> Floats:
    """The discounted integral of a rate from 0 to each age."""
    if not isinstance(rate, AgeTable):
        return rate * discounted_time(ages, discount) if rate else np.zeros_like(ages)
    corners, values = rate.corners()
    slopes = np.append(np.diff(values) / np.diff(corners), 0.0)
    weights = worth(corners, discount)

    def along(line: Ints, spans: Floats) -> Floats:
        ramp = special.gammainc(2, discount * spans) / discount**2 if discount else spans**2 / 2
        level = times(values[line], discounted_time(spans, discount))
        return weights[line] * (level + times(slopes[line], ramp))

    before = np.append(0.0, along(np.arange(corners.size - 1), np.diff(corners)).cumsum())
    lines = corners.searchsorted(ages, side="right") - 1
    return np.asarray(before[lines] + along(lines, ages - corners[lines]))
