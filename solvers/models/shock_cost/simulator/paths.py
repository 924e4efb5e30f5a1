"""What sampled spells between shocks cost under an age limit."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.paths import Accruals, GridTotals, Outcomes, Paths, Payments, Replacements
from solvers.core.policy import Ending, Policy
from solvers.core.simulator import Simulator
from solvers.core.unit import UnitStates
from solvers.laws.discounting import discount_factor, discounted_ramp, discounted_time
from solvers.laws.table import AgeTable
from solvers.models.shock_cost.costs import ShockCosts
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.histogram import CumulativeHistogram, total_of
from solvers.numerics.tolerances import TIE


class CostSpells(NamedTuple):
    """The spells in which some units meet no shock, as ages."""

    unit: Ints
    shocks: Ints
    """How many shocks came before."""
    start: Floats
    end: Floats
    fatal: Bools
    """Whether it ends in failure, and not in a shock that can be repaired."""


class _SpellCosts:
    """What each spell costs, discounted to the age at which the paths start.

    After j shocks the running rate is base(j)·f(t) + j·g(t), so its integral over a spell is a
    difference of the integrals of f and of g from the start.
    """

    def __init__(self, costs: ShockCosts, spells: CostSpells, origin: float, rate: float) -> None:
        self._costs, self._origin, self._rate = costs, origin, rate
        self.base = costs.running_by_shock(spells.shocks)
        by_base, by_shock = self._integrals(spells.start)
        self.at_start = self.base * by_base + spells.shocks * by_shock
        """What the spell's running rate would have cost until its start."""
        by_base, by_shock = self._integrals(spells.end)
        running = self.base * by_base + spells.shocks * by_shock - self.at_start
        weight, failure = discount_factor(spells.end - origin, rate), costs.failure_cost()
        repair = costs.repair_cost(spells.shocks + 1)
        self.whole = running + weight * np.where(spells.fatal, failure, repair)
        """The spell, with the repair or the failure that ends it."""
        self.as_last = running + weight * np.where(spells.fatal, failure, costs.preventive)
        """The spell, if the unit is replaced as it ends."""

    def cut_short(
        self, ages: Floats, units: Floats, base: Floats, shocks: Floats, at_start: Floats
    ) -> Floats:
        """The cost of spells that replacement ends at these ages, from sums of their terms."""
        by_base, by_shock = self._integrals(ages)
        running = total_of(base, by_base) + total_of(shocks, by_shock) - at_start
        weight = discount_factor(ages - self._origin, self._rate)
        return running + units * self._costs.preventive * weight

    def _integrals(self, ages: Floats) -> tuple[Floats, Floats]:
        running = self._costs.running
        by_base = self._integral(running if isinstance(running, AgeTable) else 1.0, ages)
        return by_base, self._integral(self._costs.running_increase, ages)

    def _integral(self, table: float | AgeTable, ages: Floats) -> Floats:
        """The discounted integral of a rate, from the origin to each age."""
        times, rate = ages - self._origin, self._rate
        if not isinstance(table, AgeTable):
            return table * discounted_time(times, rate) if table else np.zeros_like(times)
        knots = table.breakpoints()
        knots = np.append(self._origin, knots[knots > self._origin])
        corners, values = knots - self._origin, table.at(knots)
        slopes = np.append(np.diff(values) / np.diff(corners), 0.0)
        weights = discount_factor(corners, rate)

        def along(line: Ints, spans: Floats) -> Floats:
            level = total_of(values[line], discounted_time(spans, rate))
            return weights[line] * (level + total_of(slopes[line], discounted_ramp(spans, rate)))

        before = np.append(0.0, along(np.arange(corners.size - 1), np.diff(corners)).cumsum())
        lines = corners.searchsorted(times, side="right") - 1
        return np.asarray(before[lines] + along(lines, times - corners[lines]))


class ShockCostPaths(Paths):
    """A unit with no spell had reached its limit already."""

    def __init__(
        self,
        simulator: Simulator,
        costs: ShockCosts,
        states: UnitStates,
        spells: CostSpells,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self.size = max(spells.unit.size, 1)
        self._costs, self._spells, self._start, self._until = costs, spells, states.age, until
        self._waits = simulator.starts_at_zero

    def replacements(self, policy: Policy) -> Replacements:
        unit, _, _, end, fatal = self._spells
        over, current = self._split(policy)
        ages, ending = np.full(self.count, policy.limit("T")), np.full(self.count, Ending.T)
        failing = over & fatal
        ages[unit[failing]], ending[unit[failing]] = end[failing], Ending.failure
        if self._waits:
            ages[unit[current]] = end[current]
            ending[unit[current]] = np.where(fatal[current], Ending.failure, Ending.T)
        time = np.maximum(ages - self._start, 0)
        ending[time > self._until] = Ending.in_service
        return Replacements(np.minimum(time, self._until), ending)

    def service_costs(self) -> Iterator[Payments | Accruals]:
        costs, (unit, shocks, start, end, fatal) = self._costs, self._spells
        origin = self._start.take(unit)
        at = np.flatnonzero(self._split(self.policy)[0] & ~fatal)
        yield Payments(unit[at], (end - origin)[at], costs.repair_cost(shocks[at] + 1))
        end = np.minimum(end, origin + self.replacements(self.policy).time.take(unit))
        # Between the corners of its tables the running rate is linear in age.
        for low, high in pairwise([0.0, *costs.breakpoints(), np.inf]):
            at = np.flatnonzero((start < high) & (end > low))
            first, last = (costs.running_rate(shocks[at], np.array([x])) for x in (low, high))
            slopes, begins = (last - first) / (high - low), np.maximum(start[at], low)
            times = begins - origin[at], np.minimum(end[at], high) - origin[at]
            yield Accruals(unit[at], *times, first + slopes * (begins - low), slopes)

    def outcomes(self, policy: Policy) -> Outcomes:
        (time, ending), (over, current) = self.replacements(policy), self._split(policy)
        unit, rate = self._spells.unit, self.discount_rate

        def cost(each: _SpellCosts) -> Floats:
            total = np.bincount(unit, np.where(over, each.whole, 0.0), self.count)
            if self._waits:
                last = each.as_last[current]
            else:
                shocks = self._spells.shocks[current].astype(np.float64)
                terms = each.base[current], shocks, each.at_start[current]
                last = each.cut_short(np.array([policy.limit("T")]), np.ones(1), *terms)
            return np.asarray(total + np.bincount(unit[current], last, self.count))

        plain = cost(self._spell_costs(0.0)) if rate else None
        return Outcomes(cost(self._present), discounted_time(time, rate), ending, plain, time)

    def totals(self, grid: Grid) -> GridTotals:
        unit, shocks, start, end, fatal = self._spells
        each, ages, rate, origin = self._present, grid["T"], self.discount_rate, self._start[0]
        edges, weights = ages * (1 + TIE), self._weights_of(unit)
        begun, over = (CumulativeHistogram(x, edges, weights) for x in (start, end))
        working = over.count_beyond() - begun.count_beyond()

        def current(amounts: Floats) -> Floats:
            return np.where(working == 0, 0.0, begun.sum(amounts) - over.sum(amounts))

        failing, lengths = fatal.astype(np.float64), discounted_time(end - origin, rate)
        cost, failures = over.sum(each.whole), over.sum(failing)
        length = over.sum(np.where(fatal, lengths, 0.0))
        if self._waits:
            cost += current(each.as_last)
            return GridTotals(cost, length + current(lengths), failures + current(failing))
        terms = current(each.base), current(shocks.astype(np.float64)), current(each.at_start)
        cost += each.cut_short(ages, working, *terms)
        length += total_of(working, discounted_time(ages - origin, rate))
        return GridTotals(cost, length, failures)

    def _split(self, policy: Policy) -> tuple[Bools, Ints]:
        """Which spells are over by the age T, and the spells that hold it.

        For a unit that starts past T and awaits its next shock, that is its first spell.
        """
        spells, limit = self._spells, policy.limit("T") * (1 + TIE)
        over, begun = spells.end <= limit, spells.start <= limit
        if self._start.any():
            begun |= spells.start == self._start.take(spells.unit)
        return over, np.flatnonzero(~over & begun)

    @cached_property
    def _present(self) -> _SpellCosts:
        return self._spell_costs(self.discount_rate)

    def _spell_costs(self, rate: float) -> _SpellCosts:
        return _SpellCosts(self._costs, self._spells, float(self._start[0]), rate)
