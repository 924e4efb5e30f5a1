"""The cost rates of the policies of T, Z and I that a search may choose from.

The rate jumps up as T passes an inspection, since that inspection must then be paid for. So the
space is cut into regions in which it is continuous: those in which T lies in the k-th interval.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.core.periodic import SMALLER_POINTS, PeriodicCycle, RatesAndRisks
from solvers.core.policy import Limit, Policy
from solvers.engines.optimum.grid_start import with_smaller
from solvers.engines.optimum.risk_cap import allowed_risk
from solvers.engines.space import PolicySpace
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE, Axis
from solvers.numerics.tolerances import GAP, TIE

AXES: tuple[Limit, ...] = ("T", "Z", "I")
Point = tuple[float, ...]
"""One coordinate for each of `AXES`."""

# Grid points closer than this would pass for a bracket of a minimum.
_DISTINCT = 1e-4
# A region's open end is approached to this relative distance.
_OPEN_END = 1e-7
_SHARES = np.linspace(0.125, 1, 8)


class PeriodicSurface:
    """Cost rates; infinite where a policy is not allowed."""

    def __init__(self, cycle: PeriodicCycle, space: PolicySpace) -> None:
        self.cycle, self.space = cycle, space
        self.values = {limit: self._values(limit) for limit in AXES}
        """The grid points of each limit, within its range and with the ends of that."""

    def range(self, limit: Limit) -> tuple[float, float]:
        fixed = self.space.fixed.limit(limit)
        return self.space.range(limit) if limit in self.space.free else (fixed, fixed)

    def policy(self, point: Point) -> Policy:
        return self.space.fixed.with_limits(dict(zip(AXES, point, strict=True)))

    def table(
        self, intervals: Floats, ages: Floats, levels: Floats, refinement_level: int
    ) -> RatesAndRisks:
        """[interval, age, level]; `ages` may be one row for all. The cap on risk is not applied.

        Z without I would mean a sensor, which a search for an interval must not get for nothing.
        """
        ages = np.broadcast_to(ages, (intervals.size, ages.shape[-1]))
        rates, risks = self.cycle.table(intervals, ages, levels, refinement_level)
        is_unseen = np.isinf(intervals)[:, None, None] & np.isfinite(levels)
        return RatesAndRisks(np.where(is_unseen | np.isnan(rates), np.inf, rates), risks)

    def allowed(self, table: RatesAndRisks) -> Floats:
        if self.space.max_risk is None:
            return table.rates
        most = allowed_risk(self.space.max_risk)
        return np.where((table.risks <= most) | (self.space.max_risk == 1), table.rates, np.inf)

    def at(self, point: Point, refinement_level: int) -> RatesAndRisks:
        age, level, interval = (np.array([x]) for x in point)
        return self.table(interval, age, level, refinement_level)

    def clear_of_jumps(self, point: Point) -> Point:
        """The point, or if rounding decides which side of a jump it is on, the cheaper side."""
        age, level, interval = point
        is_aligned = age == math.inf or abs(math.remainder(age, interval)) <= TIE * age
        if is_aligned and "I" not in self.space.free:
            return point  # T falls on an inspection, which every method reads alike.

        def scaled(limit: Limit, value: float, factor: float) -> float:
            return min(max(value * factor, self.range(limit)[0]), self.range(limit)[1])

        sides = [(scaled("T", age, f), level, scaled("I", interval, f)) for f in (1 - GAP, 1 + GAP)]
        before, after = (self.at(side, 0).rates.item() for side in sides)
        is_smooth = abs(after - before) <= 10 * TOLERANCE * min(before, after)
        return point if is_smooth else sides[after < before]

    def extended(self, limit: Limit) -> Floats:
        """The limit's grid points, and far smaller ones if its range allows."""
        values, (low, high) = self.values[limit], self.range(limit)
        return values if low == high else within(with_smaller(values, SMALLER_POINTS), low, high)

    def _values(self, limit: Limit) -> Floats:
        low, high = self.range(limit)
        if low == high:
            return np.array([low])
        points = self.cycle.grid_points(limit)
        if limit == "I":
            # Short intervals are dear to price, so the search goes down to them only if it must.
            return within(points, low if low > points[0] else 0.0, high)
        if self.space.max_risk or high < points[0]:
            points = with_smaller(np.append(points, high), SMALLER_POINTS)
        return within(points, low, high)


def within(points: Floats, low: float, high: float) -> Floats:
    """The points that lie clearly inside a range, and its ends; a low end of 0 is open."""
    inside = points[(points > low * (1 + _DISTINCT)) & (points < high * (1 - _DISTINCT))]
    return np.unique(np.append(inside, [low, high] if low else high))


class Region(NamedTuple):
    """A box of policies over which the rate is continuous.

    With `number` k, the first coordinate is the share φ of the k-th interval that passes before
    the age limit: T = (k − 1 + φ)·I, held within its bounds. With k = 0 it is T itself.
    """

    surface: PeriodicSurface
    axes: list[Axis]
    number: int = 0

    @staticmethod
    def without_age_limit(surface: PeriodicSurface) -> "Region":
        levels, intervals = surface.values["Z"], surface.values["I"]
        points = np.array([math.inf]), levels, intervals[np.isfinite(intervals)]
        return Region(surface, [Axis(each) for each in points])

    @staticmethod
    def of_interval(surface: PeriodicSurface, number: int) -> "Region | None":
        """The policies whose T lies in the given interval; None if there are none."""
        (first, last), values = surface.range("T"), surface.values
        low, high = surface.range("I")
        low = max(low, first / number)
        high = min(high, last / (number - 1) * (1 - _OPEN_END) if number > 1 else math.inf)
        if low > high * (1 + _OPEN_END):
            return None
        grid = values["I"][np.isfinite(values["I"])]
        high = min(high, max(grid[-1], low))
        ages = values["T"][np.isfinite(values["T"])]
        points = np.append(_thinned(np.append(grid, ages / number), last / number), last / number)
        intervals = within(points, min(low, high), high)
        shares = np.append(_OPEN_END, _SHARES) if first < last else np.ones(1)
        if first < last and intervals.size == 1:
            shares = within(_thinned(np.append(shares, ages / high - (number - 1))), _OPEN_END, 1)
        return Region(surface, [Axis(shares), Axis(values["Z"]), Axis(intervals)], number)

    @staticmethod
    def at_age(surface: PeriodicSurface, age: float, number: int) -> "Region | None":
        """The policies with this T, if it lies in the given interval, which is not the first."""
        low, high = surface.range("I")
        low = max(low, age / number * (1 + _OPEN_END))
        high = min(high, age / (number - 1) * (1 - _OPEN_END))
        if low * (1 + _DISTINCT) > high:
            return None
        points = np.array([age]), surface.values["Z"], np.linspace(low, high, 5)
        return Region(surface, [Axis(each) for each in points])

    def table(self, values: Sequence[Floats], refinement_level: int) -> RatesAndRisks:
        """[first coordinate, level, interval]"""
        first, levels, intervals = values
        table = self.surface.table(
            intervals, self._ages(first, intervals), levels, refinement_level
        )
        return RatesAndRisks(*(each.transpose(1, 2, 0) for each in table))

    def policy_at(self, place: Sequence[float]) -> Point:
        first, level, interval = place
        return self._ages(np.array([first]), np.array([interval])).item(), level, interval

    def starting_from(self, point: Point) -> tuple["Region", Point]:
        """The coordinates nearest to a policy, and the region with those among its grid points."""
        age, level, interval = point
        intervals = self.axes[2].grid_points
        interval = min(max(interval, intervals.item(0)), intervals.item(-1))
        first = age / interval - (self.number - 1) if self.number else age
        axes, place = [], []
        for axis, x in zip(self.axes, (first, level, interval), strict=True):
            points = axis.grid_points
            x = min(max(x, points.item(0)), points.item(-1))
            nearest = points.item(np.abs(points - x).argmin()) if x < math.inf else x
            is_new = abs(nearest - x) > _DISTINCT * x
            place.append(x if is_new else nearest)
            axes.append(Axis(np.union1d(points, [x])) if is_new else axis)
        return self._replace(axes=axes), tuple(place)

    def _ages(self, first: Floats, intervals: Floats) -> Floats:
        if not self.number:
            return first
        return np.clip(np.outer(intervals, self.number - 1 + first), *self.surface.range("T"))


def _thinned(points: Floats, clear_of: float = math.inf) -> Floats:
    points = np.unique(points[~np.isclose(points, clear_of, rtol=_DISTINCT, atol=0)])
    return (
        points[np.append(True, np.diff(points) > _DISTINCT * points[1:])] if points.size else points
    )
