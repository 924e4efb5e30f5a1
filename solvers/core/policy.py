"""A replacement policy: the limits at which a working unit is replaced."""

import math
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.errors import InputError
from solvers.laws.table import AgeTable
from solvers.schema import MOST_ENTRIES, Frozen, NonNegative, Positive

Limit = Literal["T", "N", "Z"]
Choice = Literal["T", "N", "Z", "boundary"]
"""What can be optimised."""
LIMITS: tuple[Limit, ...] = ("T", "N", "Z")
Timing = Literal["at_age", "next_shock"]


def whole(value: object) -> object:
    """JSON has one kind of number, so 5.0 is a count too."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(whole)]


class Point(NamedTuple):
    """A policy as numbers, with infinity for "never"."""

    T: float = math.inf
    N: float = math.inf
    Z: float = math.inf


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
        for index, (before, age) in enumerate(pairwise(self.ages), start=1):
            if age <= before:
                message = f"Ages must increase, but {age:g} follows {before:g}."
                raise InputError(message, ("ages", index))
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

    @classmethod
    def at(cls, point: Point, boundary: Boundary | None = None) -> Self:
        age, count, level = (value if math.isfinite(value) else None for value in point)
        return cls(T=age, N=None if count is None else int(count), Z=level, boundary=boundary)

    def point(self) -> Point:
        return Point(*(math.inf if value is None else value for value in (self.T, self.N, self.Z)))
