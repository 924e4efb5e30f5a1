"""When damage meets a level that moves with age: a strength, or a policy's boundary."""

from typing import NamedTuple

import numpy as np

from solvers.laws.draws import Draws
from solvers.laws.sampling import running_sum
from solvers.laws.strength import BaseStrength, LinearStrength, RandomScaleStrength
from solvers.laws.tilts import Source
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE


class Spells(NamedTuple):
    """The times between shocks, indexed [shock, unit]."""

    start: Floats
    end: Floats
    before: Floats
    """The damage, or the count, throughout the spell."""
    after: Floats
    """What the shock that ends the spell brings it to."""


class FallingBarrier:
    """A strength that never rises, so that a unit above it stays above it."""

    def __init__(self, curve: BaseStrength, factors: Floats | None) -> None:
        self._curve, self._factors = curve, factors
        first, last = curve.at(np.array([0, np.inf]))
        self._flat = float(first) if first == last else None

    def is_met(self, ages: Floats, damage: Floats, units: Ints | slice) -> Bools:
        curve = self._curve
        strength: Floats | float
        if self._flat is not None:
            strength = self._flat / (1 + TIE)
        elif isinstance(curve, LinearStrength):
            # Far faster than `at`; damage meets a negative strength just as it does 0.
            strength = curve.initial / (1 + TIE) - curve.decline * ages
        else:
            strength = curve.at(ages) / (1 + TIE)
        return damage >= (strength if self._factors is None else strength * self._factors[units])

    def falls_to(self, damage: Floats, units: Ints) -> Floats | float:
        """The age at which strength comes down to a damage that the unit has withstood."""
        if self._flat is not None:
            return np.inf
        levels = damage if self._factors is None else damage / self._factors[units]
        return self._curve.age_at(levels * (1 + TIE))

    def meet(self, spells: Spells) -> tuple[Floats, Bools]:
        """The age of meeting within each spell (or infinity), and whether its shock meets it."""
        everyone = np.arange(spells.end.shape[1])
        falls = np.maximum(self.falls_to(spells.before, everyone), spells.start)
        met = self.is_met(spells.end, spells.after, everyone)
        return np.where(falls <= spells.end, falls, np.inf), met

    def keep(self, units: Ints) -> None:
        if self._factors is not None:
            self._factors = self._factors[units]


class LineBarrier:
    """Levels joined by lines, times each unit's factor, plus Brownian motion.

    On each line the motion is a Brownian bridge, whose chance of touching the damage and whose
    time of first touch have exact laws. So there is no time step, and no bias from one.
    """

    def __init__(
        self,
        corners: tuple[Floats, Floats],
        rng: np.random.Generator,
        factors: Floats,
        volatility: float = 0.0,
        drift: Floats | None = None,
    ) -> None:
        self._ages, self._levels = corners
        self._next_corner = np.append(self._ages, np.inf)
        self._rng, self._factors, self._volatility = rng, factors, volatility
        self._motion = Draws(rng, Source.STRENGTH, factors.size)
        self.drift = np.zeros(factors.size) if drift is None else drift
        """What the motion has added to each unit's level by the end of its last spell."""

    def meet(self, spells: Spells) -> tuple[Floats, Bools]:
        """The age of meeting within each spell (or infinity), and whether its shock meets it."""
        # Past the last corner, a spell with no end has no meeting, or one of infinite mean age.
        start = np.where(np.isinf(spells.start), self._ages[-1], spells.start)
        end = np.where(np.isinf(spells.end), np.maximum(start, self._ages[-1]), spells.end)
        first = last = np.zeros(start.shape)
        if self._volatility:
            steps = self._volatility * self._motion.normals(len(start)) * np.sqrt(end - start)
            last = running_sum(steps, self.drift)
            first = np.vstack([self.drift, last[:-1]])
            self.drift = last[-1]
        scale = (1 + TIE) / self._factors
        flat = (each.ravel() for each in (start, end, spells.before * scale, first, last))
        met = spells.after * scale >= self._level(end) + last
        return self._first_touch(*flat).reshape(start.shape), met

    def keep(self, units: Ints) -> None:
        self._factors, self.drift = self._factors[units], self.drift[units]
        self._motion.keep(units)

    def _level(self, ages: Floats) -> Floats:
        return np.asarray(np.interp(ages, self._ages, self._levels))

    def _first_touch(
        self, now: Floats, end: Floats, damage: Floats, drift: Floats, last: Floats
    ) -> Floats:
        """Walk every spell from corner to corner until it touches or ends."""
        gap = self._level(now) + drift - damage
        touches = np.where(gap <= 0, now, np.inf)
        corner = np.searchsorted(self._ages, now, side="right")
        spell, going = np.arange(now.size), (gap > 0) & (now < end)
        while (kept := np.flatnonzero(going)).size:
            now, end, damage, drift, last, gap = (
                each[kept] for each in (now, end, damage, drift, last, gap)
            )
            spell, corner = spell[kept], corner[kept]
            then = np.minimum(self._next_corner[corner], end)
            span = then - now
            if self._volatility:
                share = span / (end - now)
                spread = self._volatility * np.sqrt(span * (1 - share))
                drift = drift + share * (last - drift)
                drift += spread * self._rng.standard_normal(now.size)
            later = self._level(then) + drift - damage
            touched, shares = self._touch(gap, later, span)
            touches[spell[touched]] = now[touched] + shares * span[touched]
            now, gap, corner, going = then, later, corner + 1, ~touched & (then < end)
        return touches

    def _touch(self, gap: Floats, later: Floats, span: Floats) -> tuple[Bools, Floats]:
        """Which gaps close on one line, and for those, how far along it.

        A bridge from a gap a to a gap b over a time t touches 0 with probability exp(−2ab/σ²t).
        """
        if not self._volatility:
            touched = later <= 0
            return touched, gap[touched] / (gap[touched] - later[touched])
        spread = self._volatility * np.sqrt(span)
        gap, later = gap / spread, later / spread
        touched = 2 * gap * later <= self._rng.standard_exponential(gap.size)
        gap, later = gap[touched], np.abs(later[touched])
        # The time before the touch over the time after it is inverse Gaussian, with mean
        # gap/later and shape gap². This form of Michael, Schucany and Haas's draw never cancels.
        half = self._rng.standard_normal(gap.size) ** 2 / (2 * gap)
        root = later + half + np.sqrt(half * (half + 2 * later))
        small = self._rng.random(gap.size) * (root + later) <= root
        return touched, gap / (gap + np.where(small, root, later**2 / root))


def strength_barrier(
    wear: WearLaws, states: WearStates, rng: np.random.Generator
) -> FallingBarrier | LineBarrier:
    """The strengths of some units, from their present ages on."""
    is_scaled = isinstance(wear.strength, RandomScaleStrength)
    factors = np.maximum(states.factor, np.finfo(float).tiny) if is_scaled else states.factor
    if wear.curve.is_falling() and not wear.volatility:
        return FallingBarrier(wear.curve, factors if is_scaled else None)
    return LineBarrier(wear.curve.corners(), rng, factors, wear.volatility, states.drift)
