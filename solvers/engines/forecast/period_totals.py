"""Simulated events and running costs, entered under their periods."""

import numpy as np

from solvers.engines.forecast.calendar import (
    AMOUNTS,
    COST,
    FAILURES,
    INSPECTIONS,
    PRESENT_COST,
    PREVENTIVE,
    Calendar,
)
from solvers.laws.discounting import discounted_ramp, discounted_time
from solvers.numerics.arrays import Bools, Floats, Ints


class PeriodTotals:
    """`table` is [amount, period]. Times are from now; what falls past the end is dropped."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.table = np.zeros((AMOUNTS, calendar.periods))

    def add_replacements(
        self, times: Floats, failed: Bools, weights: Floats, prices: Floats
    ) -> None:
        places = self.calendar.place(times)
        self.table[FAILURES] += self._sums(places, weights * failed)
        self.table[PREVENTIVE] += self._sums(places, weights * ~failed)
        self.add_payments(times, weights * prices)

    def add_inspections(self, times: Floats, weights: Floats, prices: Floats) -> None:
        self.table[INSPECTIONS] += self._sums(self.calendar.place(times), weights)
        self.add_payments(times, weights * prices)

    def add_payments(self, times: Floats, amounts: Floats) -> None:
        places = self.calendar.place(times)
        self.table[COST] += self._sums(places, amounts)
        self.table[PRESENT_COST] += self._sums(
            places, amounts * self.calendar.discount_factor(times)
        )

    def add_accruals(
        self, starts: Floats, ends: Floats, rates: Floats, slopes: Floats | float = 0.0
    ) -> None:
        """Pay over each interval, at a rate that starts at `rates` and grows by `slopes`.

        An interval's first and last periods are entered directly. For the whole periods between,
        it adds a step to a running sum of rates, so the work does not grow with its length.
        """
        calendar = self.calendar
        kept = (starts < np.minimum(ends, calendar.horizon)) & ((rates != 0) | (slopes != 0))
        if not kept.any():
            return
        slopes = np.broadcast_to(slopes, starts.shape)[kept]
        starts, ends, rates = starts[kept], np.minimum(ends[kept], calendar.horizon), rates[kept]
        first, last, edges = calendar.place(starts), calendar.place(ends), calendar.edges
        opening = np.minimum(ends, calendar.period * (first + 1))
        self._within(first, starts, opening, rates, slopes)

        goes_on = last > first
        first, last, slopes = first[goes_on], last[goes_on], slopes[goes_on]
        at_zero = rates[goes_on] - slopes * starts[goes_on]
        self._within(last, edges[last], ends[goes_on], at_zero + slopes * edges[last], slopes)
        level, slope = (
            (self._sums(first + 1, each) - self._sums(last, each)).cumsum()
            for each in (at_zero, slopes)
        )
        every = np.arange(calendar.periods)
        self._within(every, edges[:-1], edges[1:], level + slope * edges[:-1], slope)

    def _within(
        self, places: Ints, starts: Floats, ends: Floats, rates: Floats, slopes: Floats
    ) -> None:
        spans, discount = np.maximum(ends - starts, 0), self.calendar.discount_rate
        present = plain = spans * (rates + slopes * spans / 2)
        if discount:
            present = rates * discounted_time(spans, discount)
            if slopes.any():
                present += slopes * discounted_ramp(spans, discount)
            present *= self.calendar.discount_factor(starts)
        self.table[COST] += self._sums(places, plain)
        self.table[PRESENT_COST] += self._sums(places, present)

    def _sums(self, places: Ints, amounts: Floats) -> Floats:
        periods = self.calendar.periods
        return np.asarray(np.bincount(places, amounts, periods)[:periods], dtype=np.float64)
