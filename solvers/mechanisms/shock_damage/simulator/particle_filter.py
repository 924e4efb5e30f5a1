"""Draws of a unit's hidden state, given what was seen of it and that it still works.

A particle filter follows new units shock by shock. At each count, every unit offers the history in
which that shock was its last, weighted by how well it explains what was seen. The rest go on to a
further shock before the present age. Resampling keeps them many, however few would survive.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers import progress
from solvers.core.unit import Unit, WearLaws, wearing_or_counting
from solvers.errors import UnsupportedError
from solvers.laws.damage import CommonFactor, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.strength import RandomScaleStrength
from solvers.mechanisms.shock_damage.simulator.motion import Motion, States
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import GAP

__all__ = ["Draws", "States", "draw_states", "draw_weighted", "wearing_or_counting"]

MOST_STEPS = 50_000
_FEWEST_EFFECTIVE = 30
_NEGLIGIBLE_LOG = 16


class Draws(NamedTuple):
    """Equally likely states, or None if no history fitted."""

    states: States | None
    log_evidence: float
    """How likely what was seen is, up to a factor. It weighs these draws against others."""
    effective: float
    """Roughly how many independent draws these are worth."""
    steps: int


def draw_states(wearing: WearLaws, unit: Unit, rng: np.random.Generator, size: int) -> States:
    """Equally likely states of a unit that has passed `check_unit`."""
    with np.errstate(all="ignore"):
        draws = draw_weighted(Motion(wearing, rng), unit, max(size, 4000), needs_count=True)
    if draws.states is None or draws.effective < _FEWEST_EFFECTIVE:
        raise too_unlikely()
    return draws.states.take(np.arange(size))


def too_unlikely() -> UnsupportedError:
    message = (
        "By this model the unit's state is impossible, or so unlikely that too few simulated "
        "histories fit it. Check the state and the model's units, or leave out a field."
    )
    return UnsupportedError(message, ("unit",))


def draw_weighted(motion: Motion, unit: Unit, size: int, *, needs_count: bool) -> Draws:
    """Without `needs_count`, a count that has no bearing on failure is not conditioned."""
    return _Filter(motion, unit.completed(), size, needs_count).run()


class _Filter:
    """While it runs, `since` holds the age at each unit's last shock."""

    def __init__(self, motion: Motion, unit: Unit, size: int, needs_count: bool) -> None:
        self._motion, self._unit, self._size, self._rng = motion, unit, size, motion.rng
        self._end = unit.age - (unit.since_last_shock or 0)
        self._skips_damage = unit.damage is not None and self._damage_says_nothing(needs_count)
        self._damage = None if self._skips_damage else unit.damage
        self._kept: States | None = None
        self._log_total = self._log_squares = -math.inf

    def run(self) -> Draws:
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
        return Draws(self._kept, self._log_total - math.log(self._size), effective, count)

    def _damage_says_nothing(self, needs_count: bool) -> bool:
        """Whether how the known damage came about has no bearing on anything hidden."""
        motion, unit = self._motion, self._unit
        damage, form = motion.wearing.damage, motion.form
        if isinstance(damage, CommonFactor) or not motion.is_falling:
            return False
        if unit.shocks is not None:
            return True
        if needs_count or isinstance(damage, Progression | DamageSequence):
            return False
        if isinstance(form, BaseDistribution):
            return unit.since_last_shock is not None
        return isinstance(form[1], Constant)

    def _new_units(self) -> States:
        motion, rng, size = self._motion, self._rng, self._size
        _, damage, strength = motion.wearing
        zeros, ones = np.zeros(size), np.ones(size)
        factor = ones
        if isinstance(strength, RandomScaleStrength):
            least = (self._unit.damage or 0) / motion.curve.at(np.array([self._unit.age]))
            hazards = strength.factor.cumulative_hazard(least) + rng.standard_exponential(size)
            factor = strength.factor.inverse_cumulative_hazard(hazards)
        form = motion.form
        frailty = ones if isinstance(form, BaseDistribution) else form[1].sample(rng, size)
        common = damage.common.sample(rng, size) if isinstance(damage, CommonFactor) else zeros
        return States(np.zeros(size, np.int64), zeros, zeros, frailty, common, factor, zeros)

    def _shock(self, states: States, count: int, *, is_last: bool) -> tuple[States, Floats]:
        """Each unit after one more shock, and the log of the weight that this adds."""
        if is_last and self._unit.since_last_shock is not None:
            ages, logs = np.full(self._size, self._end), self._log_shock_at_end(states)
        else:
            ages, logs = self._next_ages(states, count)
        if self._skips_damage:
            return states._replace(count=states.count + 1, since=ages), logs
        if is_last and self._damage is not None:
            after = np.full(self._size, self._damage)
            amounts = after - states.damage - states.common
            logs = logs + _log_likelihood(self._motion.term(count), amounts, self._damage, "damage")
        else:
            after = states.damage + self._motion.amounts(states)
        failures, drift = self._motion.bear(states, states.since, ages, after)
        fits = np.isinf(failures) & (self._damage is None or after <= self._damage * (1 + GAP))
        moved = states._replace(count=states.count + 1, damage=after, since=ages, drift=drift)
        return moved, np.where(fits, logs, -np.inf)

    def _next_ages(self, states: States, count: int) -> tuple[Floats, Floats]:
        """The age at the next shock, given that it comes before the last one seen, or by now."""
        motion, unit, last = self._motion, self._unit, states.since
        room = motion.hazard(last, states.frailty, np.full(self._size, self._end * (1 + GAP)))
        chance = self._rng.random(self._size)
        left = (unit.shocks or 0) - count + (unit.since_last_shock is None)
        if unit.shocks is None or left < 1 or isinstance(motion.form, BaseDistribution):
            hazards, logs = -np.log1p(chance * np.expm1(-room)), np.log(-np.expm1(-room))
            if isinstance(motion.form, BaseDistribution):
                # Inverting a hazard is slow, so keep each plain draw that comes soon enough.
                ages = last + motion.form.sample(self._rng, self._size)
                late = ages > self._end * (1 + GAP)
                ages[late] = motion.age_at(last[late], states.frailty[late], hazards[late])
                return np.minimum(ages, self._end), logs
        else:
            # Given their number, Poisson shocks fall evenly over the hazard. The weight of the
            # whole history goes on the first, so that no resampling sees only part of it.
            hazards, logs = -room * np.expm1(np.log1p(-chance) / left), np.zeros(self._size)
            if count == 1:
                whole = motion.hazard(last, states.frailty, np.full(self._size, unit.age))
                logs = (unit.shocks or 0) * np.log(states.frailty) - whole
        return np.minimum(motion.age_at(last, states.frailty, hazards), self._end), logs

    def _is_placed_evenly(self) -> bool:
        """Whether `_next_ages` has weighed the times of all the shocks already."""
        unit = self._unit
        free = (unit.shocks or 0) - (unit.since_last_shock is not None)
        return free > 0 and not isinstance(self._motion.form, BaseDistribution)

    def _log_shock_at_end(self, states: States) -> Floats:
        form = self._motion.form
        if isinstance(form, BaseDistribution):
            gaps = self._end - states.since
            return _log_likelihood(form, gaps, self._unit.age, "since_last_shock")
        if self._is_placed_evenly():
            return np.zeros(self._size)
        ends = np.full(self._size, self._end)
        return np.log(states.frailty) - self._motion.hazard(states.since, states.frailty, ends)

    def _offer(self, states: States, logs: Floats) -> None:
        """Add the histories in which these units have no further shock until now."""
        now = np.full(self._size, self._unit.age)
        if not self._is_placed_evenly():
            logs = logs - self._motion.hazard(states.since, states.frailty, now * (1 + GAP))
        if self._skips_damage:
            states = states._replace(damage=np.full(self._size, self._unit.damage))
        failures, drift = self._motion.bear(states, states.since, now, states.damage)
        logs = np.where(np.isinf(failures) & ~np.isnan(logs), logs, -np.inf)
        total = _log_sum(logs)
        if total == -math.inf:
            return
        self._log_total = float(np.logaddexp(self._log_total, total))
        self._log_squares = float(np.logaddexp(self._log_squares, _log_sum(2 * logs)))
        offered = states._replace(since=now - states.since, drift=drift).take(self._resample(logs))
        swapped = self._rng.random(self._size) < math.exp(total - self._log_total)
        pairs = zip(offered, self._kept or offered, strict=True)
        self._kept = States._make(np.where(swapped, new, old) for new, old in pairs)

    def _resample(self, logs: Floats) -> Ints:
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
