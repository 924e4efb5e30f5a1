"""A hidden defect, simulated: draw its onset, its delay, and how many inspections miss it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.paths import Accruals, Outcomes, Paths, Payments, Replacements
from solvers.core.periodic import first_inspection_from, inspections_by
from solvers.core.policy import RUN_TO_FAILURE, Ending, Limit, Policy
from solvers.core.simulator import LifeSample, Simulator, too_unlikely
from solvers.core.unit import Unit, UnitStates
from solvers.errors import UnsupportedError
from solvers.laws.draws import draw_once
from solvers.laws.sampling import (
    EndlessCycleError,
    sample_beyond,
    sample_misses,
    tail_power,
    typical_value,
)
from solvers.laws.tilts import Source
from solvers.mechanisms.inspection_payments import InspectionsPaid
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE

if TYPE_CHECKING:
    from solvers.models.inspection.model import Inspection

# A unit's past is cut into so many strata, in each of which an onset is about as likely to fit.
_STRATA = 256
# The atoms of the onset, and the inspections before each, whose jumps in the rate matter.
_MOST_PARTS = 60
# Rounds of rejection. Each keeps most draws, unless the state is all but impossible.
_MOST_ROUNDS = 2000


@dataclass(frozen=True)
class DefectStates(UnitStates):
    onset: Floats
    failure: Floats
    """The age at failure, if the defect is never found."""


class DefectSimulator(Simulator):
    life_includes_downtime = can_tilt = True

    def __init__(self, model: "Inspection") -> None:
        super().__init__(model)
        self.model = model

    def start_new(self, rng: np.random.Generator, count: int) -> DefectStates:
        onsets = draw_once(self.model.onset, rng, Source.WAIT, count)
        return self._states(np.zeros(count), onsets, rng)

    def start(
        self, rng: np.random.Generator, units: Sequence[Unit], counts: Ints, policy: Policy
    ) -> DefectStates:
        onsets = []
        for index, (unit, count) in enumerate(zip(units, counts.tolist(), strict=True)):
            try:
                onsets.append(self._onsets_given(unit, policy, count, rng))
            except UnsupportedError as error:
                raise UnsupportedError(error.message, (index,)) from None
        ages = np.array([unit.age for unit in units]).repeat(counts)
        return self._states(ages, np.concatenate(onsets), rng)

    def is_slow_to_start(self, unit: Unit, policy: Policy) -> bool:
        return unit.age > 0

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        assert isinstance(states, DefectStates)
        if policy.I is None and until == math.inf and not self.can_fail:
            raise EndlessCycleError
        return DefectPaths(self, states, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        onsets = self._onsets_given(unit, RUN_TO_FAILURE, count, rng)
        states = self._states(np.full(count, unit.age), onsets, rng)
        return LifeSample(states.failure - unit.age, count)

    def tail_index(self, policy: Policy) -> float:
        laws = [self.model.onset, self.model.delay if policy.I is None else None]
        return min(
            tail_power(law.cumulative_hazard, typical_value(law))
            for law in laws
            if law and law.support()[1] > 0
        )

    def jumps(self, limit: Limit) -> Floats:
        """An inspection just after an atom of the onset finds those defects a whole I sooner."""
        ages, masses = self.model.onset.atoms()
        heaviest = np.argsort(-masses)[:_MOST_PARTS]
        intervals = np.divide.outer(ages[heaviest], np.arange(1, _MOST_PARTS + 1)).ravel()
        sizes = masses[heaviest].repeat(_MOST_PARTS) * intervals
        logs = np.log(intervals).round(9)
        _, first, places = np.unique(logs, return_index=True, return_inverse=True)
        return np.asarray(intervals[first[np.argsort(-np.bincount(places, sizes))]])

    def _states(self, ages: Floats, onsets: Floats, rng: np.random.Generator) -> DefectStates:
        failure, zeros = np.full(ages.size, np.inf), np.zeros(ages.size)
        if self.model.delay:
            outlived = np.maximum(ages - onsets, 0)
            failure = onsets + sample_beyond(self.model.delay, outlived, rng, Source.LIFE)
        return DefectStates(ages, zeros, zeros, zeros, onsets, failure)

    def _onsets_given(
        self, unit: Unit, policy: Policy, count: int, rng: np.random.Generator
    ) -> Floats:
        """Rejection sampling by strata, given that the unit works and passed its inspections.

        The later an onset, the better it fits; so its fit at the top of a stratum is a bound.
        """
        law = self.model.onset
        if unit.age == 0:
            return law.sample(rng, count)
        cuts = np.append(unit.age * np.linspace(0, 1, _STRATA + 1)[1:], unit.inspected_at or [])
        hazards = np.concatenate([[0], law.cumulative_hazard(np.sort(cuts)), [np.inf]])
        bounds = self._fit(np.append(np.sort(cuts), np.inf), unit, policy)
        shares = -np.expm1(-np.nan_to_num(np.diff(hazards), posinf=np.inf))
        logs = np.log(bounds * shares) - hazards[:-1]
        if logs.max() == -np.inf:
            raise too_unlikely()
        weights, kept = np.exp(logs - logs.max()), np.empty(0)
        for _ in range(_MOST_ROUNDS):
            strata = rng.choice(weights.size, count, p=weights / weights.sum())
            within = -np.log1p(-rng.random(count) * shares[strata])
            onsets = law.inverse_cumulative_hazard(hazards[strata] + within)
            fits = rng.random(count) * bounds[strata] < self._fit(onsets, unit, policy)
            if (kept := np.append(kept, onsets[fits])).size >= count:
                return kept[:count]
        raise too_unlikely()

    def _fit(self, onsets: Floats, unit: Unit, policy: Policy) -> Floats:
        """The chance that a unit with each onset works now, and that no inspection has found it.

        It has had the policy's inspections up to its last one, and that one.
        """
        model, last = self.model, unit.inspected_at
        misses = np.zeros(onsets.size)
        if policy.I is not None:
            done = inspections_by(unit.age if last is None else last * (1 - 3 * TIE), policy.I)
            misses = np.maximum(done + 1 - first_inspection_from(onsets, policy.I), 0)
        if last:
            misses += onsets <= last
        works = np.ones(onsets.size)
        if model.delay:
            works = np.where(onsets > unit.age, 1, model.delay.sf(np.maximum(unit.age - onsets, 0)))
        return np.asarray(works * (1 - model.detection_probability) ** misses)


class DefectPaths(Paths):
    def __init__(
        self,
        simulator: DefectSimulator,
        states: DefectStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self._states, self._until, self._costs = states, until, simulator.model.costs
        self._misses = sample_misses(simulator.model.detection_probability, rng, states.size)

    def reached(self, limit: Limit) -> Floats:
        states = self._states
        return np.where(np.isfinite(states.failure), states.failure, states.onset)

    def replacements(self, policy: Policy) -> Replacements:
        """A failure at the very age of an inspection comes first."""
        states, found = self._states, np.full(self.count, np.inf)
        if policy.I is not None:
            next_one = inspections_by(states.age, policy.I) + 1
            first = np.maximum(first_inspection_from(states.onset, policy.I), next_one)
            found = (first + self._misses) * policy.I
        ending = np.where(states.failure <= found * (1 + TIE), Ending.failure, Ending.I)
        time = np.minimum(states.failure, found) - states.age
        ending[time > self._until] = Ending.in_service
        return Replacements(np.minimum(time, self._until), ending)

    def service_costs(self) -> Iterator[Payments | Accruals]:
        ends = self.replacements(self.policy)
        if self.policy.I is not None:
            yield from self._inspections(ends, self.policy.I).payments(self._costs.inspection)
        rates = np.full(self.count, self._costs.defective_per_time)
        yield Accruals(np.arange(self.count), self._sound_time(ends), ends.time, rates)

    def outcomes(self, policy: Policy) -> Outcomes:
        ends, costs = self.replacements(policy), self._costs
        sound = self._sound_time(ends)
        cost = self._prices.take(ends.ending) + costs.defective_per_time * (ends.time - sound)
        if policy.I is not None:
            cost += costs.inspection * self._inspections(ends, policy.I).number
        return Outcomes(cost, ends.time, ends.ending, uptime=sound)

    def _sound_time(self, ends: Replacements) -> Floats:
        return np.clip(self._states.onset - self._states.age, 0, ends.time)

    def _inspections(self, ends: Replacements, interval: float) -> InspectionsPaid:
        start = self._states.age
        return InspectionsPaid.between(start, start + ends.time, ends.ending == Ending.I, interval)
