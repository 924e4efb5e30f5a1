"""A quantity given as a table over age."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from solvers.errors import InputError
from solvers.numerics.arrays import Floats
from solvers.schema import MOST_ENTRIES, Frozen, NonNegative


def check_rising(ages: Sequence[float]) -> None:
    """For a field named `ages`."""
    for index, (before, age) in enumerate(pairwise(ages), start=1):
        if age <= before:
            message = f"Ages must increase, but {age:g} follows {before:g}."
            raise InputError(message, ("ages", index))


class AgeTable(Frozen):
    """Values joined by lines, flat before the first age and after the last."""

    ages: tuple[NonNegative, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    """Ages, in increasing order."""
    values: tuple[NonNegative, ...] = Field(min_length=1, max_length=MOST_ENTRIES)
    """The value at each age."""

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if len(self.values) != len(self.ages):
            raise InputError(
                f"Give one value for each age: ages has {len(self.ages)} entries "
                f"and values has {len(self.values)}.",
                path=("values",),
            )
        check_rising(self.ages)
        return self

    def at(self, t: Floats) -> Floats:
        """The value at each age."""
        return np.asarray(np.interp(t, self.ages, self.values))

    def breakpoints(self) -> Floats:
        """The positive ages at which the lines meet."""
        return self.corners()[0][1:]

    def corners(self) -> tuple[Floats, Floats]:
        """The ages and values, extended back to age 0."""
        if self.ages[0] == 0:
            return np.array(self.ages), np.array(self.values)
        return np.array((0.0, *self.ages)), np.array((self.values[0], *self.values))
