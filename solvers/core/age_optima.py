"""The best ages of many units as columns, from which each whole answer can be made."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solvers.core.measures import Measures
from solvers.numerics.arrays import Floats, Ints


class AgeOptima(NamedTuple):
    """Analytic optima of the limit T that need no warning. Each is [unit]; infinity is "never".

    Stored jobs hold these columns in this order.
    """

    age: Floats
    rate: Floats
    error: Floats
    never_rate: Floats
    near_min: Floats
    near_max: Floats
    mean_life: Floats
    risk: Floats
    cycle_length: Floats
    cycle_cost: Floats

    @classmethod
    def joined(cls, parts: "list[AgeOptima]") -> "AgeOptima":
        return cls(*map(np.concatenate, zip(NO_OPTIMA, *parts, strict=True)))

    def take(self, chosen: Ints) -> "AgeOptima":
        return AgeOptima(*(column[chosen] for column in self))

    def saving(self) -> Floats:
        return (self.never_rate - self.rate) / self.never_rate

    def answer_fields(self, measured_in: Measures | None = None) -> Iterator[dict[str, Any]]:
        """The fields of each unit's `Answer`."""
        columns = (column.tolist() for column in (*self, self.saving()))
        for age, rate, error, never, low, high, mean, risk, length, cost, saving in zip(
            *columns, strict=True
        ):
            endings = {"T": 1 - risk, "failure": risk}
            yield {
                "policy": {"T": age if age < math.inf else None},
                "outcome": "optimal" if age < math.inf else "run_to_failure",
                "cost_rate": rate,
                "cost_rate_error": error,
                "cycle": {"mean_length": length, "mean_cost": cost, "probabilities": endings},
                "run_to_failure": {"cost_rate": never, "mean_life": mean},
                "saving": saving,
                "near_optimal": {"T": {"min": low, "max": high if high < math.inf else None}},
                "curve": None,
                "method": "analytic",
                "warnings": (),
                "measured_in": measured_in,
            }


NO_OPTIMA = AgeOptima(*np.empty((len(AgeOptima._fields), 0)))
