"""The cheapest policy of T, Z and I, by multistart from the basins of a scan.

There is a basin in I for each usual number of inspections in a cycle, and with an age limit one for
each interval in which that may lie. Every basin that the scan finds near the best is refined.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.cycle import SCAN_LEVEL, CostRateEstimate
from solvers.core.periodic import first_inspection_from
from solvers.core.policy import Policy
from solvers.engines.optimum.periodic.refinement import refine
from solvers.engines.optimum.periodic.surface import AXES, PeriodicSurface, Point, Region
from solvers.engines.optimum.risk_cap import NEAR_CAP, shorten_to_cap
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE, Axis, LocalMinimum
from solvers.numerics.grid_search import simplest

# A basin is refined if its scanned rate is within this factor of the best. A cap on risk cuts
# between grid points, which leaves the scanned rates further above the true ones.
_PROMISING, _PROMISING_AT_RISK = 1.04, 1.3
# Bounds the work where many basins have nearly one depth; the scan then ranks them well.
_MOST_BASINS = 8
# Each extension of the scan to shorter intervals.
_SHORTER = 1.5 ** np.arange(-3.0, 0)
# With a bound on T, the intervals that divide it into up to this many parts are all scanned.
_MOST_PARTS = 24


class PeriodicOptimum(NamedTuple):
    policy: Policy
    estimate: CostRateEstimate
    is_held_by_risk: bool
    is_at_grid_end: bool


class _Candidate(NamedTuple):
    rate: float
    point: Point
    region: Region


class _Scan(NamedTuple):
    intervals: Floats
    ages: Floats
    """[interval, age]"""
    levels: Floats
    rates: Floats
    """[interval, age, level]"""

    def point(self, index: tuple[int, ...]) -> Point:
        i, j, z = index
        return float(self.ages[i, j]), float(self.levels[z]), float(self.intervals[i])


class PeriodicSearch:
    def __init__(self, surface: PeriodicSurface) -> None:
        self._surface, self._max_risk = surface, surface.space.max_risk
        self._least_risk, self._least_rate = 1.0, math.inf
        """Of all the policies scanned, allowed or not."""
        self._found: list[_Candidate] = []

    def run(self) -> PeriodicOptimum:
        surface = self._surface
        scan = self._scan_far_enough()
        self._refine_basins(self._without_inspections())
        self._refine_basins(self._without_age_limit(scan))
        if surface.range("T")[0] < math.inf:
            self._refine_basins(self._with_age_limit(scan))
        if self._best_rate() == math.inf:
            raise self._infeasible()
        if "T" in surface.space.free:
            self._refine_basins(self._with_age_limit(self._scan_ages_of_best()))
        self._try_neighbouring_intervals()
        self._try_at_same_age()
        best = self._simplest()
        estimate = surface.cycle.price(surface.policy(best.point))
        risk = estimate.cycle.probabilities.failure
        is_near_cap = self._max_risk is not None and risk >= NEAR_CAP * self._max_risk
        # The search saw a coarser function than the price did; that matters if they differ.
        if is_near_cap or estimate.refinement_level > 1:
            level = estimate.refinement_level if is_near_cap else 1
            again = self._refine(best, level, math.inf)
            best = again if again.rate < math.inf else best
            estimate = surface.cycle.price(surface.policy(best.point))
        policy = surface.policy(surface.clear_of_jumps(best.point))
        if policy != surface.policy(best.point):
            estimate = surface.cycle.price(policy)
        policy, estimate = shorten_to_cap(surface.cycle.price, surface.space, policy, estimate)
        ends = scan.intervals[[0, -1]].tolist() if "I" in surface.space.free else []
        is_held = self._is_held_by_risk(estimate)
        return PeriodicOptimum(policy, estimate, is_held, best.point[2] in ends)

    # The scan.

    def _scan_far_enough(self) -> _Scan:
        """The initial grid, and shorter intervals for as long as they may be better."""
        surface = self._surface
        grid, low = surface.values["I"], surface.range("I")[0]
        floor = max(low, surface.cycle.shortest_interval)
        scan = self._scan(self._with_parts(grid[np.isfinite(grid)], _MOST_PARTS))
        while scan.intervals.size and scan.intervals[0] > floor:
            # With a fixed T the rate is a sawtooth in I, so the two halves are compared.
            least, first = scan.rates.min(axis=(1, 2)), scan.intervals[0]
            near = scan.intervals < first / _SHORTER[-1] * (1 - TOLERANCE)
            next_ = ~near & (scan.intervals <= first / _SHORTER[0])
            if least[near].min() > least[next_].min(initial=math.inf):
                break
            shorter = np.unique(np.maximum(first * _SHORTER, floor))
            added = self._with_parts(shorter, 0)
            more = self._scan(added[added < first])
            intervals, ages, rates = (np.concatenate([more[k], scan[k]]) for k in (0, 1, 3))
            scan = _Scan(intervals, ages, scan.levels, rates)
        surface.values["I"] = np.union1d(scan.intervals, grid)
        return scan

    def _with_parts(self, intervals: Floats, most_parts: int) -> Floats:
        """The intervals, and some that end exactly at a bound on T, which saves an inspection."""
        low, high = self._surface.range("I")
        bounds = [age for age in set(self._surface.range("T")) if 0 < age < math.inf]
        if low == high or not bounds:
            return intervals
        parts = [
            age / np.union1d(np.arange(1, most_parts + 1), np.ceil(age / intervals))
            for age in bounds
        ]
        exact = np.concatenate(parts)
        exact = exact[(exact >= low) & (exact <= high)]
        is_close = np.isclose(intervals[:, None], exact, rtol=1e-3, atol=0).any(axis=1)
        return np.union1d(intervals[~is_close | (intervals == low) | (intervals == high)], exact)

    def _scan(
        self, intervals: Floats, levels: Floats | None = None, level: int = SCAN_LEVEL
    ) -> _Scan:
        """Each interval with the grid of ages, and with the inspections nearest to those."""
        surface = self._surface
        grid, levels = surface.values["T"], surface.values["Z"] if levels is None else levels
        ages = np.broadcast_to(grid, (intervals.size, grid.size))
        if grid.size > 1:
            nearest = np.maximum(np.round(grid[np.isfinite(grid)] / intervals[:, None]), 1)
            nearest = np.clip(nearest * intervals[:, None], *surface.range("T"))
            ages = np.sort(np.hstack([ages, nearest]), axis=1)
        if not intervals.size:
            return _Scan(intervals, ages, levels, np.empty((*ages.shape, levels.size)))
        return _Scan(intervals, ages, levels, self._allowed(intervals, ages, levels, level))

    def _allowed(self, intervals: Floats, ages: Floats, levels: Floats, level: int) -> Floats:
        table = self._surface.table(intervals, ages, levels, level)
        self._least_risk = min(self._least_risk, float(table.risks.min()))
        self._least_rate = min(self._least_rate, float(table.rates.min()))
        return self._surface.allowed(table)

    def _scan_ages_of_best(self) -> _Scan:
        """An age limit that did not pay in the scan may pay once Z and I are tuned."""
        _, level, interval = min(self._found, key=lambda each: each.rate).point
        intervals = np.array([interval] if interval < math.inf else [])
        return self._scan(intervals, np.array([level]), 0)

    # Starting points.

    def _without_inspections(self) -> Iterator[_Candidate]:
        values, never = self._surface.values, np.array([math.inf])
        if math.isinf(values["I"][-1]) and math.isinf(values["Z"][-1]):
            ages = self._surface.extended("T")
            region = Region(self._surface, [Axis(ages), Axis(never), Axis(never)])
            rates = self._allowed(never, ages, never, 0).ravel()
            for j in _dips(rates):
                yield _Candidate(rates[j], (ages[j], math.inf, math.inf), region)

    def _without_age_limit(self, scan: _Scan) -> Iterator[_Candidate]:
        if self._surface.range("T")[1] < math.inf or not scan.intervals.size:
            return
        region, rates = Region.without_age_limit(self._surface), scan.rates[:, -1]
        starts = {(i, int(rates[i].argmin())) for i in _dips(rates.min(axis=1))}
        if scan.levels.size > 1:
            starts |= {(int(rates[:, z].argmin()), z) for z in _dips(rates.min(axis=0))}
        for i, z in sorted(starts):
            yield _Candidate(rates[i, z], scan.point((i, -1, z)), region)

    def _with_age_limit(self, scan: _Scan) -> Iterator[_Candidate]:
        """The best scanned policy for each interval in which T may lie."""
        rates = np.where(np.isfinite(scan.ages)[..., None], scan.rates, np.inf)
        if self._surface.range("T")[1] == math.inf:
            rates = np.where(rates < scan.rates[:, -1:] * (1 - TOLERANCE), rates, np.inf)
        least = rates.min(axis=2, initial=math.inf).ravel()
        order = np.argsort(least, kind="stable")[: np.isfinite(least).sum()]
        numbers = first_inspection_from(scan.ages, scan.intervals[:, None]).ravel()[order]
        for place in np.sort(np.unique(numbers, return_index=True)[1])[:_MOST_BASINS].tolist():
            i, j = divmod(int(order[place]), scan.ages.shape[1])
            point = scan.point((i, j, int(rates[i, j].argmin())))
            if region := Region.of_interval(self._surface, int(numbers[place])):
                yield _Candidate(least[order[place]], point, region)

    # Refinement.

    def _best_rate(self) -> float:
        return min((each.rate for each in self._found), default=math.inf)

    def _refine_basins(self, starts: Iterator[_Candidate]) -> None:
        factor = _PROMISING if self._max_risk is None else _PROMISING_AT_RISK
        for start in sorted(starts, key=lambda each: each.rate)[:_MOST_BASINS]:
            best = self._best_rate()
            if start.rate < math.inf and start.rate <= factor * best:
                found = self._refine(start, 0, best)
                self._found.append(
                    self._without_idle_limits(found) if found.region.number else found
                )

    def _refine(self, start: _Candidate, refinement_level: int, to_beat: float) -> _Candidate:
        if (
            all(axis.grid_points.size == 1 for axis in start.region.axes)
            and not start.region.number
        ):
            return start
        point, rate = refine(start.region, start.point, refinement_level, to_beat)
        return _Candidate(rate, point, start.region)

    def _without_idle_limits(self, found: _Candidate) -> _Candidate:
        """With "never" for T and for Z where that is allowed, and costs no more."""
        surface, (age, level, interval) = self._surface, found.point
        if min(age, level) == math.inf:
            return found
        ages, levels = (
            np.union1d([x], [x if surface.range(limit)[1] < math.inf else math.inf])
            for limit, x in zip(AXES, (age, level), strict=False)
        )
        if max(interval, found.rate) == math.inf or ages.size == levels.size == 1:
            return found
        (rates,) = surface.allowed(surface.table(np.array([interval]), ages, levels, 0))
        j, z = max(zip(*np.nonzero(rates <= rates[0, 0] * (1 + TOLERANCE)), strict=True))
        if not (j or z):
            return found
        region = Region.without_age_limit(surface) if j else found.region
        return _Candidate(rates[j, z], (float(ages[j]), float(levels[z]), interval), region)

    def _try_neighbouring_intervals(self) -> None:
        """Pattern search over the number of the interval that holds T, from the best so far."""
        limited = [each for each in self._found if each.region.number]
        if not limited:
            return
        best, step = min(limited, key=lambda each: each.rate), 1
        tried = {best.region.number}
        while best.rate <= _PROMISING * self._best_rate():
            start, (age, level, interval) = best, best.point
            for number in sorted({start.region.number + step, start.region.number - step} - tried):
                tried.add(number)
                if number < 1 or not (region := Region.of_interval(self._surface, number)):
                    continue
                ratio = number / start.region.number
                is_fixed = region.axes[2].is_listed
                point = (age + (number - start.region.number) * interval, level, interval)
                point = point if is_fixed else (age, level, interval / ratio)
                self._found.append(self._refine(_Candidate(0.0, point, region), 0, best.rate))
                if self._found[-1].rate < best.rate * (1 - TOLERANCE):
                    best = self._found[-1]
            if best is start and step == 1:
                return
            step = step // 2 if best is start else 2 * step

    def _try_at_same_age(self) -> None:
        """A jump or corner at one age runs obliquely through a region, and stalls refinement."""
        best, surface = min(self._found, key=lambda each: each.rate), self._surface
        if not (best.region.number and {"T", "I"} <= set(surface.space.free)):
            return
        for number in range(max(best.region.number - 1, 2), best.region.number + 2):
            if region := Region.at_age(surface, best.point[0], number):
                self._found.append(self._refine(best._replace(region=region), 0, best.rate))

    def _simplest(self) -> _Candidate:
        """Of equally cheap policies the one with the fewest limits, and then without I."""
        found = [*self._found, self._without_idle_limits(min(self._found, key=lambda c: c.rate))]
        chosen = simplest([LocalMinimum(each.point, each.rate) for each in found], TOLERANCE)
        return next(each for each in found if each.point == chosen.point)

    def _is_held_by_risk(self, estimate: CostRateEstimate) -> bool:
        if self._max_risk is None or self._max_risk == 1:
            return False
        is_at_cap = estimate.cycle.probabilities.failure > 0.999 * self._max_risk
        return is_at_cap or self._least_rate < estimate.rate * (1 - 1e-3)

    def _infeasible(self) -> InfeasibleError:
        if self._max_risk is None:
            return InfeasibleError("Every allowed policy has an unbounded cost rate.", ("bounds",))
        message = (
            "No allowed policy fails this rarely; the lowest failure probability found is "
            f"{self._least_risk:.3g}. Raise the limit, widen the bounds, or optimise more limits."
        )
        return InfeasibleError(message, ("max_failure_probability",))


def _dips(values: Floats) -> list[int]:
    """The places of the least value, and of each local minimum that is more than rounding."""
    padded = np.concatenate([[np.inf], values, [np.inf]])
    lower, higher = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    is_dip = (values <= lower) & (higher - values > TOLERANCE * np.abs(values))
    is_dip[values.argmin()] = True
    return [int(place) for place in np.flatnonzero(is_dip)]
