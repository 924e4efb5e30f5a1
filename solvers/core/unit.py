"""The state of a unit in service: as a caller gives it, and as columns for many units."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field

from solvers.core.policy import whole
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.schema import Frozen, NonNegative


class History(Frozen):
    """What has been seen of a unit. Leave out whatever is not known.

    For `block_replacement` the shocks are the failures in its block.
    """

    shocks: Annotated[int, Field(strict=True, ge=0, le=10**15), BeforeValidator(whole)] | None = (
        None
    )
    """How many shocks it has had."""
    damage: NonNegative | None = None
    """Its total damage now."""
    since_last_shock: NonNegative | None = None
    """The time since its last shock; its age, if it has had none."""
    inspected_at: NonNegative | None = None
    """Its age at its last inspection, which it passed or at which `reading` was taken."""
    reading: NonNegative | None = None
    """The total damage that was seen at the age `inspected_at`; in place of `damage`."""


class UnitState(History):
    """A unit that still works. Leave out whatever is not known."""

    age: NonNegative | None = None
    """The time since it was new; operating time for `minimal_repair`; for `block_replacement`, the
    time since its block began. It may be left out only where it has no bearing on failure:
    Poisson shocks, constant strength, and known wear."""


class Unit(History):
    """A unit that still works. Leave out whatever is not known."""

    age: NonNegative
    """The time since it was new; operating time for `minimal_repair`; for `block_replacement`, the
    time since its block began."""

    def completed(self) -> "Unit":
        """The same state, with all that follows from its having had no shock."""
        if self.shocks == 0 or self.age == 0 or self.since_last_shock == self.age:
            age, seen = self.age, self.inspected_at
            return Unit(age=age, shocks=0, damage=0.0, since_last_shock=age, inspected_at=seen)
        return Unit(**{name: getattr(self, name) for name in Unit.model_fields})


@dataclass(frozen=True)
class UnitStates:
    """One entry for each of some units; NaN where a part of the state is not known.

    A simulator whose units have hidden parts, such as a frailty, adds them in a subclass.
    """

    age: Floats
    shocks: Floats
    damage: Floats
    since_last_shock: Floats

    @staticmethod
    def of(units: Sequence[Unit | UnitState]) -> "UnitStates":
        """The damage is the last that was seen, so a unit with a reading has at least that."""
        rows = [
            (u.age, u.shocks, u.reading if u.damage is None else u.damage, u.since_last_shock)
            for u in units
        ]
        return UnitStates(*np.array(rows, dtype=np.float64).reshape(-1, 4).T)

    @property
    def size(self) -> int:
        return self.age.size

    def columns(self) -> list[Floats]:
        return [getattr(self, each.name) for each in fields(self)]

    def take(self, units: Ints | Bools | slice) -> Self:
        return type(self)(*(column[units] for column in self.columns()))

    def repeat(self, counts: Ints) -> Self:
        return type(self)(*(column.repeat(counts) for column in self.columns()))
