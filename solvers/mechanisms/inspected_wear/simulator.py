"""Sampled units whose wear is seen at inspections, or whose failures are hidden.

Wear never falls, so a policy needs only two ages of each history: that at which the unit fails,
and that at which it first reaches the limit. What is seen when follows from the schedule.
"""

import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import Grid, shape_of
from solvers.core.paths import Accruals, GridTotals, Outcomes, Paths, Payments, Replacements
from solvers.core.periodic import first_inspection_from, inspections_by
from solvers.core.policy import Ending, Limit, Policy
from solvers.core.simulator import Simulator
from solvers.core.unit import UnitStates
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.laws.sampling import EndlessCycleError
from solvers.mechanisms.inspected_wear.terms import InspectionTerms
from solvers.mechanisms.inspection_payments import InspectionsPaid
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.histogram import CumulativeHistogram
from solvers.numerics.tolerances import TIE


class _Ends(NamedTuple):
    age: Floats
    ending: Ints
    is_inspected: Bools
    """Whether an inspection at that age is what ends the cycle."""


class InspectedPaths(Paths):
    """A subclass draws each history to its failure, whatever the limits on damage are."""

    failure_ages: Floats
    """Infinite for a unit that still works at the last age to which it was followed."""

    def __init__(
        self,
        simulator: Simulator,
        terms: InspectionTerms,
        states: UnitStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self._terms, self.start_ages, self._until = terms, states.age, until
        if self._hides(policy) and policy.I is None and until == policy.limit("T") == math.inf:
            raise EndlessCycleError

    @abstractmethod
    def level_ages(self, level: float) -> Floats:
        """The first age at which each working unit has this much wear; infinite if it never has."""

    def other_limits(self, policy: Policy) -> Iterator[tuple[Ending, Floats]]:
        """The ages at which limits other than T and Z replace each unit; N is seen at once."""
        yield from ()

    def seen_at(self, ages: Floats, policy: Policy) -> Floats:
        """The first inspection at or after each age. One at the very start has been made."""
        if policy.I is None:
            return ages
        done = inspections_by(self.start_ages, policy.I)
        return np.maximum(first_inspection_from(ages, policy.I), done + 1) * policy.I

    def reached(self, limit: Limit) -> Floats:
        return np.minimum(self.failure_ages, self.policy.limit("T"))

    def replacements(self, policy: Policy) -> Replacements:
        ends = self._ends(policy)
        return Replacements(ends.age - self.start_ages, ends.ending)

    def service_costs(self) -> Iterator[Payments | Accruals]:
        ends, start = self._ends(self.policy), self.start_ages
        if self.policy.I is not None:
            yield from self._inspections(ends, self.policy.I).payments(self._terms.inspection)
        (waiting,) = np.nonzero(self.failure_ages < ends.age)
        since, until = (each[waiting] - start[waiting] for each in (self.failure_ages, ends.age))
        yield Accruals(waiting, since, until, np.full(waiting.size, self._terms.failed_per_time))

    def outcomes(self, policy: Policy) -> Outcomes:
        ends, rate = self._ends(policy), self.discount_rate
        outcomes = self._priced(Replacements(ends.age - self.start_ages, ends.ending))
        plain, uptime = outcomes.undiscounted_cost, outcomes.uptime
        if self._terms.is_hidden:
            uptime = np.minimum(ends.age, self.failure_ages) - self.start_ages
        return outcomes._replace(
            cost=outcomes.cost + self._running_cost(ends, policy, rate),
            undiscounted_cost=None
            if plain is None
            else plain + self._running_cost(ends, policy, 0),
            uptime=uptime,
        )

    def totals(self, grid: Grid) -> GridTotals:
        """One pass over the units for each policy of the other limits gives every T."""
        others = [limit for limit in grid if limit != "T"]
        sums = [
            self._totals_by_age(
                self.policy.with_limits(dict(zip(others, each, strict=True))), grid["T"]
            )
            for each in itertools.product(*(grid[limit].tolist() for limit in others))
        ]
        assert next(iter(grid)) == "T"
        return GridTotals(*np.array(sums).transpose(1, 2, 0).reshape(3, *shape_of(grid)))

    def _hides(self, policy: Policy) -> bool:
        """A sensor for the damage, which a limit on it needs if there is no I, sees failure too."""
        has_sensor = policy.I is None and (policy.Z is not None or policy.boundary is not None)
        return self._terms.is_hidden and not has_sensor

    def _ends_but_for_age(self, policy: Policy) -> _Ends:
        """At one age the order is failure, N, Z, the boundary; with a sensor, Z comes before N."""
        is_periodic, failure = policy.I is not None, self.failure_ages
        limits = list(self.other_limits(policy))
        if policy.Z is not None:
            limits.append((Ending.Z, self.seen_at(self.level_ages(policy.Z), policy)))
        limits.sort(key=lambda each: (is_periodic and each[0] != Ending.N, each[0] != Ending.Z))
        age, ending = failure, np.full(self.count, Ending.failure)
        if hides := self._hides(policy):
            age = self.seen_at(failure, policy) if is_periodic else np.full(self.count, np.inf)
        for limit, ages in limits:
            is_sooner = ages < age * (1 - TIE)
            age, ending = np.where(is_sooner, ages, age), np.where(is_sooner, limit, ending)
        is_inspected = is_periodic & (ending != Ending.N) & (hides | (ending != Ending.failure))
        return _Ends(age, ending, is_inspected)

    def _ends(self, policy: Policy) -> _Ends:
        ends, limit = self._ends_but_for_age(policy), policy.limit("T")
        if limit < math.inf:
            is_cut = _least_age_limits(ends) > limit
            has_failed = self.failure_ages <= limit * (1 + TIE)
            ending = np.where(is_cut, np.where(has_failed, Ending.failure, Ending.T), ends.ending)
            age = np.where(is_cut, np.maximum(limit, self.start_ages), ends.age)
            ends = _Ends(age, ending, ends.is_inspected & ~is_cut)
        if self._until == math.inf:
            return ends
        last = self.start_ages + self._until
        is_open = ends.age > last
        ending = np.where(is_open, Ending.in_service, ends.ending)
        return _Ends(np.minimum(ends.age, last), ending, ends.is_inspected & ~is_open)

    def _inspections(self, ends: _Ends, interval: float) -> InspectionsPaid:
        return InspectionsPaid.between(self.start_ages, ends.age, ends.is_inspected, interval)

    def _running_cost(self, ends: _Ends, policy: Policy, rate: float) -> Floats:
        """The inspections, and the wait of a failed unit."""
        cost, terms, start = np.zeros(self.count), self._terms, self.start_ages
        if policy.I is not None:
            cost += terms.inspection * self._inspections(ends, policy.I).present_count(rate)
        if terms.is_hidden:
            worked = discounted_time(np.minimum(ends.age, self.failure_ages) - start, rate)
            cost += terms.failed_per_time * (discounted_time(ends.age - start, rate) - worked)
        return cost

    def _totals_by_age(self, policy: Policy, limits: Floats) -> Floats:
        """[cost, length or failures; age limit], of units that start at one age.

        A cycle keeps its own end under every T from some value on. Under the others it ends at T,
        where it is the same for all, but for those that have failed unseen.
        """
        ends, rate, terms = self._ends_but_for_age(policy), self.discount_rate, self._terms
        planned_stop, forced_stop = self._mean_downtimes()
        stops = np.where(np.arange(len(Ending)) == Ending.failure, forced_stop, planned_stop)
        prices = self._prices + self._downtime_cost_rate * stops

        least = _least_age_limits(ends)
        ended = CumulativeHistogram(least, limits, self.weights)
        start, times = float(self.start_ages[0]), ends.age - self.start_ages
        factors, has_failed = discount_factor(times, rate), ends.ending == Ending.failure
        cost = ended.sum(
            prices.take(ends.ending) * factors + self._running_cost(ends, policy, rate)
        )
        length = ended.sum(discounted_time(times, rate) + stops.take(ends.ending) * factors)
        failures, cut = ended.sum(has_failed.astype(np.float64)), ended.count_beyond()

        ages = np.where(cut > 0, limits, start)
        factors, spans = discount_factor(ages - start, rate), discounted_time(ages - start, rate)
        cost += cut * prices[Ending.T] * factors
        length += cut * (spans + planned_stop * factors)
        if policy.I is not None:
            paid = InspectionsPaid.between(np.full(ages.size, start), ages, False, policy.I)
            cost += cut * terms.inspection * paid.present_count(rate)
        if self._hides(policy):
            failed = self.failure_ages[has_failed]
            since, until = (
                CumulativeHistogram(each, limits, self._weights_of(has_failed))
                for each in (failed * (1 - TIE), least[has_failed])
            )
            lives = discounted_time(np.where(np.isfinite(failed), failed - start, 0.0), rate)
            waiting, worked = (since.sum(each) - until.sum(each) for each in (None, lives))
            cost += waiting * (prices[Ending.failure] - prices[Ending.T]) * factors
            cost += terms.failed_per_time * (waiting * spans - worked)
            length += waiting * (forced_stop - planned_stop) * factors
            failures += waiting
        return np.array([cost, length, failures])


def _least_age_limits(ends: _Ends) -> Floats:
    """The least T that lets each end stand. At an inspection's age T comes first; else last."""
    return ends.age * np.where(ends.is_inspected, 1 + TIE, 1 - TIE)
