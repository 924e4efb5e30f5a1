"""Control variates of new units' histories: their luck in waits, in damage and in failure.

Each is a sum over a cycle's shocks of what happened less its mean given all before. That is a
stopped martingale, whose mean is 0 under any policy (Wald's identity). The last takes each shock's
chance of causing failure from whether it did, so a regression on it is conditional Monte Carlo.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.policy import Ending
from solvers.laws.damage import CommonFactor
from solvers.laws.distributions import BaseDistribution
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.laws.strength import ConstantStrength, RandomScaleStrength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.mechanisms.shock_damage.simulator.histories import ServiceEnds, ShockBlock
from solvers.mechanisms.shock_damage.simulator.states import WearStates
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.tolerances import TIE

# Draws are capped at the value that this share exceeds. A tail that the sample has not seen would
# otherwise be in a control's mean, and not in its variance.
_CAPPED_SHARE = 0.005
# A shock with less chance than this of causing failure is not worth working that chance out for.
_LEAST_CHANCE = 3e-4


class _CappedLaw(NamedTuple):
    cap: float
    mean: float

    @staticmethod
    def of(law: BaseDistribution) -> "_CappedLaw":
        cap = law.isf(np.array([_CAPPED_SHARE]))
        return _CappedLaw(float(cap[0]), float(law.limited_mean(cap)[0]))

    def luck(self, draws: Floats, counted: Bools) -> Floats:
        """Σ(capped draw − mean) down each column. It overwrites the draws."""
        np.fmin(draws, self.cap, out=draws)
        draws -= self.mean
        draws *= counted
        return np.asarray(draws.sum(axis=0))


class WearControls:
    """Damages with a law for each shock get no controls: theirs are 0, and so go unused."""

    def __init__(self, wear: WearLaws) -> None:
        self._wear, (shocks, damage, _) = wear, wear
        self._wait = _CappedLaw.of(shocks.interval) if isinstance(shocks, RenewalShocks) else None
        law = damage.individual if isinstance(damage, CommonFactor) else damage
        self._law = law if isinstance(law, BaseDistribution) else None
        if self._law:
            self._damage = _CappedLaw.of(self._law)
            self._widest_margin = self._law.isf(np.array([_LEAST_CHANCE]))[0]

    def of(self, states: WearStates, blocks: Sequence[ShockBlock], ends: ServiceEnds) -> Floats:
        """[waits, damage or failure; unit]. With Poisson shocks the first is count − Λ(age)."""
        controls, shocks = np.zeros((3, states.size)), self._wear.shocks
        waits, last_ages, latest = controls[0], ends.age * (1 + TIE), np.zeros(states.size)
        for block in blocks:
            units, ages = block.units, block.ages
            came = ages <= last_ages.take(units)
            if self._wait:
                starts = np.vstack([latest.take(units), ages[:-1]])
                luck = self._wait.luck(ages - starts, _was_begun(block, starts, ends))
                latest[units] = ages[-1]
            else:
                luck = came.sum(axis=0, dtype=np.float64)
            np.add.at(waits, units, luck)
            if self._law:
                self._add_damage(self._law, states, block, came, controls)
        if isinstance(shocks, PoissonShocks):
            waits -= shocks.rate * ends.age
        elif not isinstance(shocks, RenewalShocks):
            waits -= states.frailty * shocks.intensity.cumulative(ends.age)
        return controls

    def _add_damage(
        self,
        law: BaseDistribution,
        states: WearStates,
        block: ShockBlock,
        came: Bools,
        controls: Floats,
    ) -> None:
        units, (_, damage, strength) = block.units, self._wear
        before = np.vstack([block.earlier_total, block.totals[:-1]])
        if isinstance(damage, CommonFactor):
            before += states.common.take(units)
        amounts, curve = block.totals - before, self._wear.curve
        levels = curve.value if isinstance(curve, ConstantStrength) else curve.at(block.ages)
        if isinstance(strength, RandomScaleStrength):
            levels = levels * states.factor.take(units)
        margins = levels / (1 + TIE) - before
        at = np.flatnonzero((margins < self._widest_margin) & came)
        margins = margins.take(at)
        surprise = (amounts.take(at) > margins) - law.sf(margins)
        np.add.at(controls[2], np.tile(units, len(came)).take(at), surprise)
        np.add.at(controls[1], units, self._damage.luck(amounts, came))


def _was_begun(block: ShockBlock, starts: Floats, ends: ServiceEnds) -> Bools:
    """Which waits [shock, unit] began in service: all but those after a shock that ended it."""
    numbers = block.earlier_count + np.arange(len(starts))[:, None]
    withstood, ending = ends.withstood.take(block.units), ends.ending.take(block.units)
    begun = numbers < withstood + ((ending == Ending.T) | (ending == Ending.failure))
    return np.asarray(begun | (starts < ends.age.take(block.units)))
