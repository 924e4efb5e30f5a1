"""The one rule for whether a working unit has reached a limit of a policy."""

from dataclasses import replace

import numpy as np

from solvers.core.policy import Boundary, Ending, Policy, Timing
from solvers.core.unit import UnitStates
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import TIE


def limit_reached(policy: Policy, timing: Timing, units: UnitStates) -> Ints:
    """The `Ending` that each unit is known to have reached, or `in_service`.

    Of several, it is the first of Z, N, the boundary and T.
    """
    endings = np.full(units.size, Ending.in_service)
    if policy.T is not None:
        waits = timing == "next_shock"
        aged = _is_shocked_after(policy.T, units) if waits else has_reached(units.age, policy.T)
        endings[aged] = Ending.T
    if policy.boundary is not None:
        # What happened between inspections was not seen.
        seen = units if policy.I is None else replace(units, since_last_shock=np.zeros(units.size))
        endings[_has_met(policy.boundary, seen)] = Ending.boundary
    if policy.N is not None:
        endings[units.shocks >= policy.N] = Ending.N
    if policy.Z is not None:
        endings[has_reached(units.damage, policy.Z)] = Ending.Z
    return endings


def has_reached(values: Floats, limits: Floats | float) -> Bools:
    return values >= limits * (1 - TIE)


def _is_shocked_after(age: float, units: UnitStates) -> Bools:
    """A shock at exactly the age does not count: it comes before the limit does."""
    last_shock = units.age - units.since_last_shock
    is_shocked = (units.shocks > 0) | (units.damage > 0)
    return (last_shock > age * (1 + TIE)) | (is_shocked & (age == 0))


def _has_met(boundary: Boundary, units: UnitStates) -> Bools:
    """A level may have risen again since it met the unit, so look back as far as is known.

    The unit has stood at its present value since its last shock, and at 0 or more before that.
    """
    ages, levels = np.array(boundary.ages), np.array(boundary.levels)
    values = np.nan_to_num(getattr(units, boundary.on))
    now = np.nan_to_num(units.age)
    then = now - np.nan_to_num(units.since_last_shock)
    lowest = np.minimum(np.interp(then, ages, levels), np.interp(now, ages, levels))
    first, last = ages.searchsorted(then), ages.searchsorted(now, side="right")
    for unit in np.flatnonzero(last > first).tolist():
        lowest[unit] = min(lowest[unit], levels[first[unit] : last[unit]].min())
    was_zero = now >= ages[levels == 0].min(initial=np.inf)
    return np.asarray((has_reached(values, lowest) | was_zero) & ~np.isnan(units.age))
