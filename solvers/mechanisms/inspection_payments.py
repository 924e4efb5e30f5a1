"""What simulated units pay for their inspections."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.paths import Payments
from solvers.core.periodic import first_inspection_from, inspections_by
from solvers.laws.discounting import discount_factor
from solvers.numerics.arrays import Bools, Floats
from solvers.progress import report

# Payments that are listed at once: some 25 MB of arrays.
_LISTED_AT_ONCE = 1_000_000


class InspectionsPaid(NamedTuple):
    """For each path, a run of inspections one interval apart."""

    first: Floats
    """The time from the start of the path to the first."""
    number: Floats
    interval: float

    @staticmethod
    def between(
        start_ages: Floats, end_ages: Floats, is_end_inspected: Bools | bool, interval: float
    ) -> "InspectionsPaid":
        """Those after each start and before each end; and at the end, where that is said."""
        done = inspections_by(start_ages, interval)
        last = first_inspection_from(end_ages, interval) - 1 + is_end_inspected
        first = (done + 1) * interval - start_ages
        return InspectionsPaid(first, np.maximum(last - done, 0), interval)

    def present_count(self, discount_rate: float) -> Floats:
        """Σ e^(−δt) over each path's inspections, as a geometric series."""
        if not discount_rate:
            return self.number
        step = -discount_rate * self.interval
        series = np.expm1(step * self.number) / np.expm1(step)
        return np.asarray(discount_factor(self.first, discount_rate) * series)

    def payments(self, price: float) -> Iterator[Payments]:
        """Each inspection on its own, for a forecast to enter under its period."""
        ends = np.cumsum(self.number).astype(np.int64)
        for start in range(0, int(ends[-1]) if ends.size else 0, _LISTED_AT_ONCE):
            report()
            places = np.arange(start, min(start + _LISTED_AT_ONCE, ends[-1]))
            path = ends.searchsorted(places, side="right")
            earlier = places - ends[path] + self.number[path]
            times = self.first[path] + earlier * self.interval
            yield Payments(path, times, np.full(path.size, price), are_inspections=True)
