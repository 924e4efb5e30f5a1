"""The ways in which a unit can fail beyond repair."""

from typing import Annotated, Literal

from pydantic import Field

from solvers.core.policy import Count
from solvers.laws.damage import Damage
from solvers.laws.distributions import Distribution
from solvers.schema import Frozen, Positive


class ShockCountFailure(Frozen):
    """The unit fails at a given shock."""

    kind: Literal["shock_count"] = "shock_count"
    """The kind of failure."""
    count: Count
    """The shock that is fatal, counted from 1."""


class LifetimeFailure(Frozen):
    """The unit fails at a random age, whatever its shocks."""

    kind: Literal["lifetime"] = "lifetime"
    """The kind of failure."""
    lifetime: Distribution
    """The age at failure."""


class DamageFailure(Frozen):
    """The unit fails at the shock that brings total damage to a threshold."""

    kind: Literal["damage"] = "damage"
    """The kind of failure."""
    damage: Damage
    """The damage that each shock adds."""
    threshold: Positive | Distribution
    """The total damage that is fatal: a number, or a distribution drawn once for each unit."""


Failure = Annotated[
    ShockCountFailure | LifetimeFailure | DamageFailure, Field(discriminator="kind")
]
