"""The periods of a forecast, and what is counted in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.laws.discounting import discount_factor
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE

AMOUNTS = 5
PREVENTIVE, FAILURES, COST, PRESENT_COST, INSPECTIONS = range(AMOUNTS)
"""The rows of a table [amount, period]."""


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
    def last_time(self) -> float:
        """Times from here on are on the last edge or past it, and so in no period."""
        return self.horizon * (1 - TIE)

    @property
    def edges(self) -> Floats:
        return self.period * np.arange(self.periods + 1.0)

    def place(self, times: Floats) -> Ints:
        """The period of each time; `periods` for any beyond the last."""
        return np.minimum(times / (self.period * (1 - TIE)), self.periods).astype(np.int64)

    def discount_factor(self, times: Floats) -> Floats:
        """The present value of 1 paid at each time."""
        return discount_factor(np.minimum(times, self.horizon), self.discount_rate)


class PeriodEstimates(NamedTuple):
    """Tables [amount, period], each with the total as one more column."""

    values: Floats
    errors: Floats


def with_total(table: Floats) -> Floats:
    return np.concatenate([table, table.sum(axis=-1, keepdims=True)], axis=-1)
