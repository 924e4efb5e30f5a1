"""The periods of a forecast, and what is counted in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats, Ints

PREVENTIVE, FAILURES, COST, PRESENT_COST = range(4)
"""The rows of a table [amount, period]."""
EDGE = 1 - 1e-11
"""A time within this ratio of an edge is on it: three cycles of 0.7 end at 2.1."""


@dataclass(frozen=True)
class Calendar:
    """Each period holds its start and not its end."""

    period: float
    periods: int
    discount_rate: float

    @property
    def horizon(self) -> float:
        return self.period * self.periods

    @property
    def edges(self) -> Floats:
        return self.period * np.arange(self.periods + 1.0)

    def place(self, times: Floats) -> Ints:
        """The period of each time; `periods` for any beyond the last."""
        return np.minimum(times / (self.period * EDGE), self.periods).astype(np.int64)

    def worth(self, times: Floats) -> Floats:
        """The present value of 1 paid at each time."""
        return np.exp(-self.discount_rate * np.minimum(times, self.horizon))


class Estimate(NamedTuple):
    """Tables [amount, period], each with the total as one more column."""

    values: Floats
    errors: Floats


def with_total(table: Floats) -> Floats:
    return np.concatenate([table, table.sum(axis=-1, keepdims=True)], axis=-1)
