"""Sampled blocks, and what they cost.

A cycle is one block. With no limit T there is no block, and the long-run rate comes from

- one life, if failures renew the unit;
- else all failures until the discount factor is negligible, if the model discounts;
- else, under `kijima_2`, a stretch of runs after the virtual age has forgotten its start.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.paths import GridTotals, Outcomes, Paths, Payments, Replacements
from solvers.core.policy import RUN_TO_FAILURE, Ending, Limit, Policy
from solvers.core.simulator import LifeSample, Simulator
from solvers.core.unit import Unit, UnitStates
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.laws.sampling import (
    EndlessCycleError,
    positive_atoms,
    sample_beyond,
    tail_power,
    typical_value,
)
from solvers.mechanisms.lifetime.simulator import sample_remaining_lives
from solvers.models.block_replacement.simulator.histories import FailureHistories
from solvers.models.block_replacement.state import virtual_age
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.histogram import CumulativeHistogram
from solvers.numerics.tolerances import TIE
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

# Each failure of a unit is a pass in Python, and a history with no block is only a baseline.
_MOST_FAILURES_WITHOUT_BLOCK = 2000
# The cumulative hazard of a unit that is all but surely worn out.
_WORN_OUT = 20.0
# The δt beyond which costs are dropped: e^(−25) is far below any precision that can be reached.
_LAST_DISCOUNT_EXPONENT = 25.0
# Pairs of virtual ages that must come this near, relatively, before a start counts as forgotten.
_COUPLED_PAIRS, _COUPLED = 64, 1e-5
# In mean lives. A search seeks no block longer than this, which bounds the failures drawn.
_LONGEST_BLOCK = 30.0


@dataclass(frozen=True)
class BlockStates(UnitStates):
    virtual_age: Floats


class BlockSimulator(Simulator):
    fails_in_service = can_tilt = True

    def __init__(self, model: "BlockReplacement") -> None:
        super().__init__(model)
        self.model, self.can_fail = model, False

    def start(
        self, rng: np.random.Generator, units: Sequence[Unit], counts: Ints, policy: Policy
    ) -> UnitStates:
        """A unit whose failures are not known gets a history of its own, from new."""
        states, repair = super().start(rng, units, counts, policy), self.model.restoration()
        virtual = np.array([virtual_age(repair, each) for each in units], float).repeat(counts)
        if (hidden := np.isnan(virtual)).any():
            ages = states.age[hidden]
            past = FailureHistories(self.model, 0 * ages, 0 * ages, rng)
            past.extend(ages)
            virtual[hidden] = past.virtual_ages(ages)
        return BlockStates(*states.columns(), virtual)  # type: ignore[call-arg]

    def advance(
        self, states: UnitStates, policy: Policy, until: float, rng: np.random.Generator
    ) -> Paths:
        assert isinstance(states, BlockStates)
        last = min(states.age.max(initial=0) + until, policy.limit("T"))
        if until < math.inf:
            self.model.check_failures_end(last)
        elif last >= self.model.explosion_time() < math.inf:
            raise EndlessCycleError
        return _BlockPaths(self, states, policy, until, rng)

    def remaining_lives(self, rng: np.random.Generator, unit: Unit, count: int) -> LifeSample:
        if (age := virtual_age(self.model.restoration(), unit)) is not None:
            return sample_remaining_lives(self.model.lifetime, age, rng, count)
        ages = np.full(count, unit.age)
        history = FailureHistories(self.model, 0 * ages, 0 * ages, rng)
        history.extend(ages)
        return LifeSample(history.next_time - ages, count)

    def typical_age(self) -> float:
        # The search starts at four times this, where a steep hazard would bring endless repairs.
        return min(typical_value(self.model.lifetime), self._worn_out_age() / 4)

    def tail_index(self, policy: Policy) -> float:
        if policy.T is not None or self.discount_rate:
            return math.inf
        lifetime = self.model.lifetime
        return tail_power(lifetime.cumulative_hazard, typical_value(lifetime))

    def jumps(self, limit: Limit) -> Floats:
        return positive_atoms(self.model.lifetime)

    def failure_surcharge(self) -> float:
        return self.model.costs.failure

    def discounting_horizon(self) -> float:
        """How far a history with no block must be followed for its present cost."""
        lifetime, repair = self.model.lifetime, self.model.restoration()
        horizon = _LAST_DISCOUNT_EXPONENT / self.discount_rate
        failures = horizon / typical_value(lifetime)
        if repair.kind == "kijima_1" or repair.age_kept == 1:
            worn = lifetime.cumulative_hazard(np.array([repair.age_kept * horizon]))[0]
            failures = max(failures, worn / repair.age_kept)
        if not failures < _MOST_FAILURES_WITHOUT_BLOCK:
            raise EndlessCycleError
        return horizon

    def stationary_stretch(self, rng: np.random.Generator, count: int) -> tuple[int, Floats]:
        """A number of runs under `kijima_2`, and the time that they take after a burn-in."""
        runs, kept = self._burn_in, self.model.restoration().age_kept
        virtual, total = np.zeros((2, count))
        for run in range(2 * runs):
            report()
            failing = sample_beyond(self.model.lifetime, virtual, rng)
            total += (failing - virtual) * (run >= runs)
            virtual = kept * failing
        return runs, total

    @cached_property
    def _burn_in(self) -> int:
        """The runs after which a new unit and a worn one agree, given the same luck.

        The next virtual age rises with the present one, so every other start lies between these
        two: a monotone coupling. Under a power tail the runs may have no stationary mean.
        """
        lifetime, repair = self.model.lifetime, self.model.restoration()
        if repair.kind == "kijima_1" or repair.age_kept == 1 or lifetime.power_tail():
            raise EndlessCycleError
        rng, scale = np.random.default_rng(0), typical_value(lifetime)
        virtual = np.outer([0, repair.age_kept * self._worn_out_age()], np.ones(_COUPLED_PAIRS))
        for runs in range(1, _MOST_FAILURES_WITHOUT_BLOCK):
            so_far = np.where(virtual > 0, lifetime.cumulative_hazard(virtual), 0)
            luck = rng.standard_exponential(_COUPLED_PAIRS)
            virtual = repair.age_kept * lifetime.inverse_cumulative_hazard(so_far + luck)
            if (virtual[1] - virtual[0] <= _COUPLED * (scale + virtual[0])).all():
                return runs
        raise EndlessCycleError

    def _worn_out_age(self) -> float:
        return float(self.model.lifetime.inverse_cumulative_hazard(np.array([_WORN_OUT]))[0])


class _BlockPaths(Paths):
    """Paths with no block list failures only when one is priced; all policies share them."""

    def __init__(
        self,
        simulator: BlockSimulator,
        states: BlockStates,
        policy: Policy,
        until: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(simulator, policy, states.size, rng)
        self._model, self._start, self._until = simulator.model, states.age, until
        self._history = FailureHistories(self._model, states.age, states.virtual_age, rng)
        self._lives = self._history.next_time.copy()
        self._unblocked: Outcomes | None = None
        if policy.T is None and until == math.inf:
            self._unblocked = self._without_blocks(simulator, rng)
        else:
            self._history.extend(self.replacements(policy).time)
        self.size += self._history.unit.size

    def replacements(self, policy: Policy) -> Replacements:
        if self._unblocked and policy.T is None and self._model.renews():
            return Replacements(self._lives, self._unblocked.ending)
        allowed = np.maximum(policy.limit("T") - self._start, 0)
        goes_on = (allowed > self._until) | np.isinf(allowed)
        ending = np.where(goes_on, Ending.in_service, Ending.T)
        return Replacements(np.minimum(allowed, self._until), ending)

    def service_costs(self) -> Iterator[Payments]:
        if not (self._unblocked and self._model.renews()):
            unit, time = self._history.unit, self._history.time
            time = np.minimum(time, self.replacements(self.policy).time.take(unit))
            prices = np.full(unit.size, self._model.costs.failure)
            yield Payments(unit, time, prices, are_failures=True)

    def outcomes(self, policy: Policy) -> Outcomes:
        if self._unblocked and policy.T is None:
            return self._unblocked
        replacements = self.replacements(policy)
        outcomes, ends = self._priced(replacements), replacements.time
        plain = outcomes.undiscounted_cost
        return outcomes._replace(
            cost=outcomes.cost + self._failure_costs(ends, self.discount_rate),
            undiscounted_cost=None if plain is None else plain + self._failure_costs(ends, 0.0),
        )

    def totals(self, grid: Grid) -> GridTotals:
        spans, rate, costs = grid["T"] - self._start[0], self.discount_rate, self._model.costs
        is_block = spans < math.inf
        self._history.extend(spans[is_block].max(initial=0))
        times, count = self._history.time, self._total_weight()
        failures = CumulativeHistogram(
            times, spans * (1 + TIE), self._weights_of(self._history.unit)
        )
        cost = costs.preventive * count * discount_factor(spans, rate)
        cost += costs.failure * failures.sum(discount_factor(times, rate))
        length = count * discounted_time(spans, rate)
        if not is_block[-1]:
            never = self.outcomes(RUN_TO_FAILURE)
            weights = 1.0 if self.weights is None else self.weights
            cost[-1], length[-1] = (weights * never.cost).sum(), (weights * never.length).sum()
        return GridTotals(cost, length, failures.count())

    def reached(self, limit: Limit) -> Floats:
        """The first failures; and where repairs leave age, times all through the block too."""
        longest = _LONGEST_BLOCK * self._model.lifetime.expectation()
        end = self.policy.limit("T") if self.policy.T is not None else longest
        if self._model.renews():
            return np.minimum(self._lives, end)
        return np.minimum(np.append(self._lives, np.linspace(0, end, self.count)), end)

    def _failure_costs(self, ends: Floats, rate: float) -> Floats:
        self._history.extend(ends)
        unit, time = self._history.unit, self._history.time
        paid = discount_factor(time, rate) * (time <= ends.take(unit) * (1 + TIE))
        return np.asarray(self._model.costs.failure * np.bincount(unit, paid, self.count), float)

    def _without_blocks(self, simulator: BlockSimulator, rng: np.random.Generator) -> Outcomes:
        if self._model.renews():
            return self._priced(Replacements(self._lives, np.full(self.count, Ending.failure)))
        if rate := self.discount_rate:
            cost = self._failure_costs(np.full(self.count, simulator.discounting_horizon()), rate)
            length = np.full(self.count, 1 / rate)
        else:
            runs, length = simulator.stationary_stretch(rng, self.count)
            cost = np.full(self.count, runs * self._model.costs.failure)
            self.size += 2 * runs * self.count
        endless = np.full(self.count, np.inf)
        return Outcomes(cost, length, np.full(self.count, Ending.in_service), endless, endless)
