"""What is known of a unit in service, and whether its model allows it."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from solvers.core.policy import whole
from solvers.errors import InputError
from solvers.laws.damage import CommonFactor, Damage, DamageSequence, Progression
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.shocks import MixedPoissonShocks, PoissonShocks, RenewalShocks, Shocks
from solvers.laws.strength import (
    BrownianStrength,
    ConstantStrength,
    RandomScaleStrength,
    RandomStrength,
    Strength,
)
from solvers.models import Model
from solvers.models.age_replacement.model import AgeReplacement
from solvers.models.cost_ratio.model import CostRatio
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.failures import DamageFailure, LifetimeFailure, ShockCountFailure
from solvers.models.shock_cost.model import ShockCost
from solvers.numerics.tolerances import TIE
from solvers.schema import Frozen, NonNegative

Path = tuple[str | int, ...]
_MOST_TERMS_CHECKED = 10_000


class History(Frozen):
    """What has been seen of a unit's shocks. Leave out whatever is not known."""

    shocks: Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(whole)] | None = (
        None
    )
    """How many shocks it has had."""
    damage: NonNegative | None = None
    """Its total damage now."""
    since_last_shock: NonNegative | None = None
    """The time since its last shock; its age, if it has had none."""


class Unit(History):
    """A unit that still works. Leave out whatever is not known."""

    age: NonNegative
    """The time since it was new; operating time for `minimal_repair`."""

    def completed(self) -> "Unit":
        """The same state, with all that follows from its having had no shock."""
        if self.shocks == 0 or self.age == 0 or self.since_last_shock == self.age:
            return Unit(age=self.age, shocks=0, damage=0.0, since_last_shock=self.age)
        return Unit(**{name: getattr(self, name) for name in Unit.model_fields})


class WearLaws(NamedTuple):
    """The laws of a unit that fails when its damage reaches its strength."""

    shocks: Shocks
    damage: Damage
    strength: Strength


def wearing_of(model: Model) -> WearLaws | None:
    """The model's laws of damage, if it has any. A threshold is a constant strength."""
    if isinstance(model, CumulativeDamage):
        return WearLaws(model.shocks, model.damage, model.strength)
    if not isinstance(model, ShockCost) or not isinstance(model.failure, DamageFailure):
        return None
    damage, threshold = model.failure.damage, model.failure.threshold
    if not isinstance(threshold, BaseDistribution):
        return WearLaws(model.shocks, damage, ConstantStrength(value=threshold))
    # Unlike a strength, a threshold may be 0.
    scaled = RandomScaleStrength.model_construct(curve=ConstantStrength(value=1), factor=threshold)
    return WearLaws(model.shocks, damage, scaled)


def wearing_or_counting(model: Model) -> WearLaws:
    """The laws of any model with shocks. Where it has no damage, each shock does 1."""
    wearing = wearing_of(model)
    if wearing is not None:
        return wearing
    if not isinstance(model, ShockCost):
        raise InputError(f"The model {model.kind} has no shocks.", ("model", "kind"))
    fatal = model.failure.count if isinstance(model.failure, ShockCountFailure) else 1e300
    return WearLaws(model.shocks, Constant(value=1), ConstantStrength(value=fatal))


def check_unit(model: Model, unit: Unit, path: Path) -> None:
    """Raise an InputError under `path` unless a working unit of the model can be in this state."""
    if isinstance(model, CostRatio):
        message = "A cost_ratio table says nothing of how a unit fails; use another model."
        raise InputError(message, ("model", "kind"))
    wearing = wearing_of(model)
    if isinstance(model, AgeReplacement | MinimalRepair):
        for name in History.model_fields:
            if getattr(unit, name) is not None:
                message = f"The model {model.kind} knows a unit by its age alone; remove {name}."
                raise InputError(message, (*path, name))
        _check_age(model.lifetime, unit, path)
        return
    if wearing is None and unit.damage is not None:
        message = "This model has no damage; remove it, or give a `failure` of the kind damage."
        raise InputError(message, (*path, "damage"))
    _check_history(unit, path)
    _check_shocks(model.shocks, unit, path)
    failure = model.failure if isinstance(model, ShockCost) else None
    if isinstance(failure, LifetimeFailure):
        _check_age(failure.lifetime, unit, path)
    if isinstance(failure, ShockCountFailure) and (unit.shocks or 0) >= failure.count:
        message = f"Shock {failure.count} is fatal, so this unit has already failed."
        raise InputError(message, (*path, "shocks"))
    if wearing is not None:
        _check_damage(wearing, unit, path)


def _check_age(lifetime: BaseDistribution, unit: Unit, path: Path) -> None:
    end = lifetime.support()[1]
    if unit.age >= end:
        message = f"Every unit has failed by age {end:g}, so none is working at {unit.age:g}."
        raise InputError(message, (*path, "age"))


def _check_history(unit: Unit, path: Path) -> None:
    since = unit.since_last_shock
    if since is not None and since > unit.age:
        message = f"since_last_shock must not be above the age ({unit.age:g})."
        raise InputError(message, (*path, "since_last_shock"))
    if unit.shocks == 0 and since is not None and since != unit.age:
        message = "The unit has had no shock; leave since_last_shock out, or give its age."
        raise InputError(message, (*path, "since_last_shock"))
    if unit.completed().shocks == 0:
        for name in ("shocks", "damage"):
            if getattr(unit, name):
                message = f"By the rest of its state the unit has had no shock, so {name} is 0."
                raise InputError(message, (*path, name))


def _check_shocks(shocks: Shocks, unit: Unit, path: Path) -> None:
    if isinstance(shocks, PoissonShocks):
        return
    count, since = unit.shocks, unit.since_last_shock
    if not isinstance(shocks, RenewalShocks):
        exposure = shocks.intensity.cumulative(np.array([unit.age - (since or 0)]))[0]
        if isinstance(shocks, MixedPoissonShocks) and shocks.frailty.support()[1] == 0:
            exposure = 0
        for name in ("shocks", "damage"):
            if exposure == 0 and getattr(unit, name):
                raise InputError("In this model no shock comes so early.", (*path, name))
        return
    shortest, longest = shocks.interval.support()
    if since is not None and since >= longest:
        message = f"Shocks are never more than {longest:g} apart, so one has come since."
        raise InputError(message, (*path, "since_last_shock"))
    if count is None:
        return
    last = unit.age - (since or 0)
    latest = (count + (since is None)) * longest if count or since is None else math.inf
    if count * shortest > last * (1 + TIE) or latest < last * (1 - TIE):
        message = (
            f"Shocks are from {shortest:g} to {longest:g} apart, "
            f"so there cannot have been {count} in this time."
        )
        raise InputError(message, (*path, "shocks"))


def _check_damage(wearing: WearLaws, unit: Unit, path: Path) -> None:
    least, most = _damage_range(wearing.damage, unit.shocks) if unit.shocks else (0.0, math.inf)
    if unit.damage is not None and not least * (1 - TIE) <= unit.damage <= most * (1 + TIE):
        message = f"In this model {unit.shocks} shocks do from {least:g} to {most:g} damage."
        raise InputError(message, (*path, "damage"))
    strength, factor = wearing.strength, 1.0
    if isinstance(strength, BrownianStrength) and strength.volatility:
        return
    if isinstance(strength, RandomScaleStrength):
        factor = strength.factor.support()[1]
    curve = strength.curve if isinstance(strength, RandomStrength) else strength
    spent = float(curve.age_at(np.zeros(1))[0])
    if unit.age >= spent:
        message = f"Strength is 0 at age {spent:g}, so no unit is working at {unit.age:g}."
        raise InputError(message, (*path, "age"))
    start, corners = unit.age - (unit.since_last_shock or 0), curve.breakpoints()
    borne = np.append([start, unit.age], corners[(corners > start) & (corners < unit.age)])
    weakest = factor * float(curve.at(borne).min())
    if (unit.damage or least) >= weakest * (1 - TIE):
        message = (
            f"A damage of {unit.damage or least:g} has reached the strength of {weakest:g}, "
            "so this unit has already failed."
        )
        raise InputError(message, (*path, "shocks" if unit.damage is None else "damage"))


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
