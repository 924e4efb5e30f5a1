"""Draws of a unit's hidden state, given what was seen of it and that it still works.

A particle filter (sequential importance resampling) follows new units shock by shock. At each
count, every particle offers the history in which that shock was its last, weighted by how well it
explains what was seen. The rest go on to a further shock before the present age. Resampling keeps
them many, however few would survive. Every array is indexed [particle].
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers import progress
from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.laws.damage import CommonFactor, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.strength import RandomScaleStrength
from solvers.mechanisms.shock_damage.laws import WearLaws, poisson_form
from solvers.mechanisms.shock_damage.simulator.barriers import LineBarrier, Spells, strength_barrier
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import GAP

MOST_STEPS = 50_000
"""The most shocks through which one unit is followed: each is a pass over all the particles."""
# Histories with more shocks are dropped once they hold e^−16, or 1e-7, of the weight so far.
_NEGLIGIBLE_LOG = 16


class WeightedStates(NamedTuple):
    """Equally likely states, or None if no history fitted."""

    states: WearStates | None
    log_evidence: float
    """How likely what was seen is, up to a factor. It weighs these draws against others."""
    effective_size: float
    """(Σw)²/Σw²: roughly how many independent draws these are worth."""
    steps: int


class ParticleFilter:
    """While it runs, a particle's `age` is that at its last shock.

    Without `needs_count`, a count that has no bearing on failure is not conditioned.
    """

    def __init__(
        self, wear: WearLaws, unit: Unit, rng: np.random.Generator, size: int, *, needs_count: bool
    ) -> None:
        self._wear, self._size, self._rng = wear, size, rng
        self._unit = unit = unit.completed()
        self._form = poisson_form(wear.shocks)
        self._end = unit.age - (unit.since_last_shock or 0)
        self._skips_damage = unit.damage is not None and self._damage_says_nothing(needs_count)
        self._damage = None if self._skips_damage else unit.damage
        self._kept: WearStates | None = None
        self._log_total = self._log_squares = -math.inf

    def run(self) -> WeightedStates:
        unit, states, logs = self._unit, self._new_units(), np.zeros(self._size)
        if unit.shocks in (None, 0) and unit.since_last_shock in (None, unit.age):
            self._offer(states, logs + (-np.inf if self._damage else 0))
        count = 0
        while count != unit.shocks and (total := _log_sum(logs)) > (
            self._log_total - _NEGLIGIBLE_LOG
        ):
            progress.report()
            count += 1
            if count > MOST_STEPS:
                message = f"This unit has had too many shocks to simulate: over {MOST_STEPS:,}."
                raise UnsupportedError(message, ("unit",))
            if _log_sum(2 * logs) - 2 * total > math.log(2 / self._size):
                states = states.take(self._resample(logs))
                logs = np.full(self._size, total - math.log(self._size))
            if unit.shocks in (None, count):
                last, gain = self._shock(states, count, is_last=True)
                self._offer(last, logs + gain)
            states, gain = self._shock(states, count, is_last=False)
            logs = logs + gain
        effective = math.exp(2 * self._log_total - self._log_squares) if self._kept else 0.0
        return WeightedStates(self._kept, self._log_total - math.log(self._size), effective, count)

    def _damage_says_nothing(self, needs_count: bool) -> bool:
        """Whether how the known damage came about has no bearing on anything hidden."""
        wear, unit, form = self._wear, self._unit, self._form
        if isinstance(wear.damage, CommonFactor) or wear.volatility or not wear.curve.is_falling():
            return False
        if unit.shocks is not None:
            return True
        if needs_count or isinstance(wear.damage, Progression | DamageSequence):
            return False
        if isinstance(form, BaseDistribution):
            return unit.since_last_shock is not None
        return isinstance(form[1], Constant)

    def _new_units(self) -> WearStates:
        """New units; a random strength is drawn above the damage that the unit has withstood."""
        wear, rng = self._wear, self._rng
        states = WearStates.new(wear, rng, self._size)
        if not isinstance(wear.strength, RandomScaleStrength):
            return states
        law = wear.strength.factor
        least = (self._unit.damage or 0) / wear.curve.at(np.array([self._unit.age]))
        hazards = law.cumulative_hazard(least) + rng.standard_exponential(self._size)
        return replace(states, factor=law.inverse_cumulative_hazard(hazards))

    def _shock(self, states: WearStates, count: int, *, is_last: bool) -> tuple[WearStates, Floats]:
        """Each unit after one more shock, and the log of the weight that this adds."""
        if is_last and self._unit.since_last_shock is not None:
            ages, logs = np.full(self._size, self._end), self._log_shock_at_end(states)
        else:
            ages, logs = self._next_ages(states, count)
        moved = replace(states, age=ages, shocks=states.shocks + 1)
        if self._skips_damage:
            return moved, logs
        if is_last and self._damage is not None:
            after = np.full(self._size, self._damage)
            amounts = after - states.damage - states.common
            logs = logs + _log_likelihood(self._term(count), amounts, self._damage, "damage")
        else:
            after = states.future_damage(self._wear, self._rng).next(1)[0]
        fits, drift = self._survives(states, ages, after)
        if self._damage is not None:
            fits &= after <= self._damage * (1 + GAP)
        return replace(moved, damage=after, drift=drift), np.where(fits, logs, -np.inf)

    def _term(self, shock: int) -> BaseDistribution:
        """The damage of a shock, less any common part."""
        damage = self._wear.damage
        if isinstance(damage, Progression | DamageSequence):
            return damage.term(shock)
        return damage.individual if isinstance(damage, CommonFactor) else damage

    def _survives(self, states: WearStates, ages: Floats, after: Floats) -> tuple[Bools, Floats]:
        """Which units last until these ages and then bear the damage `after`; and their drifts."""
        barrier = strength_barrier(self._wear, states, self._rng)
        spells = Spells(states.age[None], ages[None], states.damage[None], after[None])
        touches, met = barrier.meet(spells)
        drift = barrier.drift if isinstance(barrier, LineBarrier) else states.drift
        return np.isinf(touches[0]) & ~met[0], drift

    def _hazard(self, states: WearStates, age: float) -> Floats:
        """The cumulative hazard of a shock, from each unit's last one until the age."""
        if isinstance(self._form, BaseDistribution):
            return self._form.cumulative_hazard(age - states.age)
        cumulative = self._form[0].cumulative
        return states.frailty * np.maximum(cumulative(np.array([age])) - cumulative(states.age), 0)

    def _next_ages(self, states: WearStates, count: int) -> tuple[Floats, Floats]:
        """The age at the next shock, given that it comes before the last one seen, or by now."""
        form, unit, end = self._form, self._unit, self._end * (1 + GAP)
        room, chance = self._hazard(states, end), self._rng.random(self._size)
        left = (unit.shocks or 0) - count + (unit.since_last_shock is None)
        if unit.shocks is None or left < 1 or isinstance(form, BaseDistribution):
            hazards, logs = -np.log1p(chance * np.expm1(-room)), np.log(-np.expm1(-room))
        else:
            # Given their number, Poisson shocks fall evenly over the hazard. The weight of the
            # whole history goes on the first, so that no resampling sees only part of it.
            hazards, logs = -room * np.expm1(np.log1p(-chance) / left), np.zeros(self._size)
            if count == 1:
                logs = unit.shocks * np.log(states.frailty) - self._hazard(states, unit.age)
        if isinstance(form, BaseDistribution):
            # Inverting a hazard is slow, so keep each plain draw that comes soon enough.
            ages = states.age + form.sample(self._rng, self._size)
            late = ages > end
            ages[late] = states.age[late] + form.inverse_cumulative_hazard(hazards[late])
        else:
            levels = form[0].cumulative(states.age) + hazards / states.frailty
            ages = np.where(np.isfinite(levels), form[0].inverse_cumulative(levels), np.inf)
        return np.minimum(ages, self._end), logs

    def _is_placed_evenly(self) -> bool:
        """Whether `_next_ages` has weighed the times of all the shocks already."""
        unit = self._unit
        free = (unit.shocks or 0) - (unit.since_last_shock is not None)
        return free > 0 and not isinstance(self._form, BaseDistribution)

    def _log_shock_at_end(self, states: WearStates) -> Floats:
        if isinstance(self._form, BaseDistribution):
            gaps = self._end - states.age
            return _log_likelihood(self._form, gaps, self._unit.age, "since_last_shock")
        if self._is_placed_evenly():
            return np.zeros(self._size)
        return np.log(states.frailty) - self._hazard(states, self._end)

    def _offer(self, states: WearStates, logs: Floats) -> None:
        """Add the histories in which these units have no further shock until now.

        Each kept state gives way to a new one with the new ones' share of all the weight so far.
        """
        now = np.full(self._size, self._unit.age)
        if not self._is_placed_evenly():
            logs = logs - self._hazard(states, self._unit.age * (1 + GAP))
        if self._skips_damage:
            states = replace(states, damage=np.full(self._size, self._unit.damage))
        fits, drift = self._survives(states, now, states.damage)
        logs = np.where(fits & ~np.isnan(logs), logs, -np.inf)
        total = _log_sum(logs)
        if total == -math.inf:
            return
        self._log_total = float(np.logaddexp(self._log_total, total))
        self._log_squares = float(np.logaddexp(self._log_squares, _log_sum(2 * logs)))
        offered = replace(states, age=now, since_last_shock=now - states.age, drift=drift)
        offered = offered.take(self._resample(logs))
        swapped = self._rng.random(self._size) < math.exp(total - self._log_total)
        pairs = zip(offered.columns(), (self._kept or offered).columns(), strict=True)
        self._kept = WearStates(*(np.where(swapped, new, old) for new, old in pairs))

    def _resample(self, logs: Floats) -> Ints:
        """Systematic resampling, shuffled so that any part of the result is a fair sample."""
        running = np.cumsum(np.exp(logs - logs.max()))
        points = (np.arange(self._size) + self._rng.random()) / self._size * running[-1]
        return self._rng.permutation(np.searchsorted(running, points))


def _log_sum(logs: Floats) -> float:
    """Many times faster than scipy's logsumexp on arrays of this size."""
    top = float(logs.max())
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top


def _log_likelihood(law: BaseDistribution, values: Floats, scale: float, field: str) -> Floats:
    """The log of the density at each value or, for a discrete law, of its probability."""
    if law.atoms()[0].size == 0:
        return np.where(values > 0, law.log_pdf(np.maximum(values, 0)), -np.inf)
    if law.spread() > 0 and scale > 0:
        message = (
            f"Simulation cannot condition on {field} when its law is partly discrete and partly "
            f"continuous. Leave {field} out."
        )
        raise UnsupportedError(message, ("unit", field))
    below = np.where(values > GAP * scale, law.cdf(np.maximum(values - GAP * scale, 0)), 0)
    return np.log(
        np.where(values >= -GAP * scale, law.cdf(np.abs(values) + GAP * scale) - below, 0)
    )
