"""Whether a working unit can have the history of shocks and damage that was seen of it.

Each check raises an `InputError` with a path in the unit.
"""

import math

import numpy as np

from solvers.core.unit import Unit, UnitState
from solvers.errors import InputError
from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.laws.strength import ConstantStrength, RandomScaleStrength
from solvers.mechanisms.shock_damage.laws import WearLaws
from solvers.numerics.tolerances import TIE

# Summing the supports of more unequal damages would slow the check of a request.
_MOST_TERMS_CHECKED = 10_000


def likely_age(wear: WearLaws, unit: UnitState) -> float | None:
    """An age for a unit whose risk does not depend on it: the mean age at its last shock."""
    if not isinstance(wear.shocks, PoissonShocks) or wear.strength.kind == "brownian":
        return None
    by_damage = unit.damage is not None and isinstance(wear.damage, BaseDistribution)
    if isinstance(wear.curve, ConstantStrength) and (unit.shocks is not None or by_damage):
        return (unit.shocks or 1) / wear.shocks.rate
    return None


def check_shocks(shocks: Shocks, unit: Unit) -> None:
    """The parts of the state must agree with one another, and with the shock process."""
    _check_history(unit)
    _check_process(shocks, unit)


def _check_history(unit: Unit) -> None:
    since = unit.since_last_shock
    if since is not None and since > unit.age:
        message = f"since_last_shock must not be above the age ({unit.age:g})."
        raise InputError(message, ("since_last_shock",))
    if unit.shocks == 0 and since is not None and since != unit.age:
        message = "The unit has had no shock; leave since_last_shock out, or give its age."
        raise InputError(message, ("since_last_shock",))
    if unit.completed().shocks == 0:
        for name in ("shocks", "damage"):
            if getattr(unit, name):
                message = f"By the rest of its state the unit has had no shock, so {name} is 0."
                raise InputError(message, (name,))


def _check_process(shocks: Shocks, unit: Unit) -> None:
    if isinstance(shocks, PoissonShocks):
        return
    count, since = unit.shocks, unit.since_last_shock
    if not isinstance(shocks, RenewalShocks):
        exposure = shocks.intensity.cumulative(np.array([unit.age - (since or 0)]))[0]
        if isinstance(shocks, MixedPoissonShocks) and shocks.frailty.support()[1] == 0:
            exposure = 0
        for name in ("shocks", "damage"):
            if exposure == 0 and getattr(unit, name):
                raise InputError("In this model no shock comes so early.", (name,))
        return
    shortest, longest = shocks.interval.support()
    if since is not None and since >= longest:
        message = f"Shocks are never more than {longest:g} apart, so one has come since."
        raise InputError(message, ("since_last_shock",))
    if count is None:
        return
    last = unit.age - (since or 0)
    latest = (count + (since is None)) * longest if count or since is None else math.inf
    if count * shortest > last * (1 + TIE) or latest < last * (1 - TIE):
        message = (
            f"Shocks are from {shortest:g} to {longest:g} apart, "
            f"so there cannot have been {count} in this time."
        )
        raise InputError(message, ("shocks",))


def check_damage(wear: WearLaws, unit: Unit) -> None:
    """The damage must be one that the shocks can do, and that the unit has withstood."""
    least, most = _damage_range(wear.damage, unit.shocks) if unit.shocks else (0.0, math.inf)
    if unit.damage is not None and not least * (1 - TIE) <= unit.damage <= most * (1 + TIE):
        message = f"In this model {unit.shocks} shocks do from {least:g} to {most:g} damage."
        raise InputError(message, ("damage",))
    if wear.volatility:
        return
    strength, curve = wear.strength, wear.curve
    factor = strength.factor.support()[1] if isinstance(strength, RandomScaleStrength) else 1.0
    spent = float(curve.age_at(np.zeros(1))[0])
    if unit.age >= spent:
        message = f"Strength is 0 at age {spent:g}, so no unit is working at {unit.age:g}."
        raise InputError(message, ("age",))
    start, corners = unit.age - (unit.since_last_shock or 0), curve.breakpoints()
    borne = np.append([start, unit.age], corners[(corners > start) & (corners < unit.age)])
    weakest = factor * float(curve.at(borne).min())
    if (unit.damage or least) >= weakest * (1 - TIE):
        message = (
            f"A damage of {unit.damage or least:g} has reached the strength of {weakest:g}, "
            "so this unit has already failed."
        )
        raise InputError(message, ("shocks" if unit.damage is None else "damage",))


def check_reading(wear: WearLaws, unit: Unit) -> None:
    """The damage that was read must have been possible then, and must be borne now."""
    if unit.reading is None or unit.inspected_at is None:
        return
    then = Unit(age=unit.inspected_at, damage=unit.reading)
    since = Unit(age=unit.age, damage=unit.reading, since_last_shock=unit.age - then.age)
    try:
        check_shocks(wear.shocks, then)
        check_damage(wear, since)
    except InputError as error:
        raise InputError(error.message, ("reading",)) from None


def _damage_range(damage: Damage, count: int) -> tuple[float, float]:
    """Bounds on the total damage of some shocks."""
    if isinstance(damage, CommonFactor):
        ends = count * np.add(damage.common.support(), damage.individual.support())
    elif not isinstance(damage, Progression | DamageSequence):
        ends = count * np.array(damage.support())
    elif count <= _MOST_TERMS_CHECKED:
        ends = np.sum([damage.term(j).support() for j in range(1, count + 1)], axis=0)
    else:
        return 0.0, math.inf
    return float(ends[0]), float(ends[1])
