"""A replacement policy: the limits at which a working unit is replaced."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field

from solvers.schema import Frozen, NonNegative, Positive

Limit = Literal["T", "N", "Z"]
LIMITS: tuple[Limit, ...] = ("T", "N", "Z")
Timing = Literal["at_age", "next_shock"]


def _whole(value: object) -> object:
    """JSON has one kind of number, so 5.0 is a count too."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Count = Annotated[int, Field(strict=True, ge=1, le=10**15), BeforeValidator(_whole)]


class Point(NamedTuple):
    """A policy as numbers, with infinity for "never"."""

    T: float = math.inf
    N: float = math.inf
    Z: float = math.inf


class Policy(Frozen):
    """Replace at whichever limit comes first. A limit that is null or left out is never reached."""

    T: NonNegative | None = None
    """The age at which to replace."""
    N: Count | None = None
    """The shock after which to replace."""
    Z: Positive | None = None
    """Replace after the shock that brings total damage to this level or above."""

    @classmethod
    def at(cls, point: Point) -> Self:
        age, count, level = (value if math.isfinite(value) else None for value in point)
        return cls(T=age, N=None if count is None else int(count), Z=level)

    def point(self) -> Point:
        return Point(*(math.inf if value is None else value for value in (self.T, self.N, self.Z)))
