"""A replacement policy: the limits at which a working unit is replaced.

A limit is declared here and nowhere else: its name in `Limit`, its `Variable`, and its field of
`Policy`. The engines search whichever variables a model lists.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.errors import InputError
from solvers.laws.table import AgeTable, check_rising
from solvers.schema import MOST_ENTRIES, Frozen, NonNegative, Positive

Limit = Literal["T", "N", "Z", "I"]
Choice = Literal[Limit, "boundary"]
"""What can be optimised."""
Observation = Literal["age", "shocks", "damage"]
"""What can be tracked for a unit; each is a field of its state."""
Timing = Literal["at_age", "next_shock"]


@dataclass(frozen=True)
class Variable:
    """A limit that a search may choose."""

    name: Limit
    observes: Observation
    """The part of a unit's state that is held against the limit."""
    whole: bool = False


AGE_LIMIT = Variable("T", "age")
SHOCK_LIMIT = Variable("N", "shocks", whole=True)
DAMAGE_LIMIT = Variable("Z", "damage")
INSPECTION_INTERVAL = Variable("I", "age")
VARIABLES = {
    each.name: each for each in (AGE_LIMIT, SHOCK_LIMIT, DAMAGE_LIMIT, INSPECTION_INTERVAL)
}
LIMITS = tuple(VARIABLES)


class Ending(IntEnum):
    """How a unit's service ends. Each name but the last is a field of the answer's `Endings`."""

    T = 0
    N = 1
    Z = 2
    failure = 3
    boundary = 4
    I = 5  # noqa: E741
    """An inspection found a hidden defect. One that finds damage at its limit is `Z`."""
    in_service = 6
    """It has not ended, or not within the time that was looked at."""


def whole(value: object) -> object:
    """JSON has one kind of number, so 5.0 is a count too."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(whole)]


class Boundary(Frozen):
    """A limit on damage or on the count of shocks that varies with age."""

    ages: tuple[NonNegative, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    """Ages, in increasing order."""
    levels: tuple[NonNegative, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    """The limit at each age; joined by lines, and flat before the first age and after the last."""
    on: Literal["damage", "shocks"] = "damage"
    """What is held against the level: total damage, or the number of shocks."""

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if len(self.levels) != len(self.ages):
            message = (
                f"Give one level for each age: ages has {len(self.ages)} entries "
                f"and levels has {len(self.levels)}."
            )
            raise InputError(message, ("levels",))
        check_rising(self.ages)
        if self.levels[0] == 0:
            message = "The first level must be above 0, or a new unit is replaced at once."
            raise InputError(message, ("levels", 0))
        return self

    def table(self) -> AgeTable:
        return AgeTable(ages=self.ages, values=self.levels)


class Policy(Frozen):
    """Replace at whichever limit comes first. A limit that is null or left out is never reached."""

    T: NonNegative | None = None
    """The age at which to replace."""
    N: Count | None = None
    """The shock after which to replace."""
    Z: Positive | None = None
    """Replace after the shock that brings total damage to this level or above."""
    boundary: Boundary | None = None
    """Replace, at the preventive cost, as soon as damage or the count of shocks reaches a level
    that varies with age: through a shock, or because the level falls. For `cumulative_damage`."""
    I: Positive | None = None  # noqa: E741
    """The time between inspections, from new. With it damage is seen, and Z or the boundary
    applies, only at inspections; without it, all the time."""

    def limit(self, name: Limit) -> float:
        """The limit as a number, with infinity for "never"."""
        value: float | None = getattr(self, name)
        return math.inf if value is None else value

    def limits_set(self) -> tuple[Limit, ...]:
        return tuple(name for name in LIMITS if getattr(self, name) is not None)

    def is_run_to_failure(self) -> bool:
        return self.boundary is None and not self.limits_set()

    def with_limits(self, values: Mapping[Limit, float]) -> Self:
        """A copy with some limits changed; infinity is "never"."""
        fields = dict(self)
        for name, value in values.items():
            number = int if VARIABLES[name].whole else float
            fields[name] = number(value) if value < math.inf else None
        return self.model_copy(update=fields)


RUN_TO_FAILURE = Policy()
