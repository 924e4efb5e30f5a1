"""The cycle of a hidden defect under inspections every I (Christer's delay-time model).

Let U be the onset, V the delay, p the chance of detection and q = 1 − p. The defect waits
R = ⌈U/I⌉·I − U for its first inspection, and would be found after R + jI with the chance p·qʲ. So

    P(failure)            = E Σⱼ p·qʲ · P(V ≤ R + jI),
    E[time with a defect] = E Σⱼ p·qʲ · E min(V, R + jI),
    E[inspections]        = Σₖ P(U > kI) + P(found)/p,    k ≥ 1,

and the cycle lasts E U and the time with a defect. The mean over R is taken by parts,
E g(R) = g(0) + ∫P(R > r) dg(r), which needs no density.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.answers import Cycle, Endings
from solvers.core.cycle import SCAN_LEVEL, CostRateEstimate
from solvers.core.periodic import RatesAndRisks, interval_grid
from solvers.core.policy import Limit, Policy
from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, split
from solvers.numerics.tolerances import GAP, TIE
from solvers.progress import report

if TYPE_CHECKING:
    from solvers.models.inspection.model import Inspection

# A sum over inspections has this many terms before the Euler-Maclaurin formula may finish it, and
# goes on while a knot of the law is within this many intervals of the next. The formula's error is
# then about 1e-8, and falls sixteenfold with each refinement.
_FEWEST_TERMS, _INTERVALS_PER_KNOT = 24, 4
# Terms of all the sums for one interval: about a second's work.
_MOST_TERMS = 20_000_000
_TERMS_AT_ONCE = 500_000
# Panels as shares of the interval. A law may be singular at 0, which is at both ends.
_GRADING = 0.5 * 0.3 ** np.arange(1, 15)
# With more, the steps of a law are too small to be tried one by one.
_MOST_STEPS_TRIED = 400
_NEGLIGIBLE = 1e-16
_LEAST_ERROR = 1e-9


class _Means(NamedTuple):
    """One entry for each interval."""

    failure: Floats
    defective: Floats
    inspections: Floats


class PeriodicSums:
    """Σₖ P(U > kI − r) over k ≥ 1, for pairs of an interval I and an offset 0 ≤ r < I."""

    def __init__(self, law: BaseDistribution) -> None:
        self._law, self._mean = law, law.expectation()
        knots = np.union1d(law.knots(), law.atoms()[0])
        self._ends, widths = knots[1:], np.diff(knots)
        widths[np.isin(self._ends, np.append(law.breakpoints(), law.atoms()[0]))] = 0
        self._narrowest_from = np.minimum.accumulate(widths[::-1])[::-1]

    def at(self, intervals: Floats, offsets: Floats, refinement_level: int) -> Floats:
        law, factor = self._law, 2.0**refinement_level
        rough = self._narrowest_from.searchsorted(_INTERVALS_PER_KNOT * factor * intervals)
        last_rough = np.append(0.0, self._ends)[rough]
        counts = np.maximum(last_rough / intervals + 2, _FEWEST_TERMS * factor)
        counts = np.minimum(counts, self._ends[-1] / intervals + _FEWEST_TERMS * factor)
        if counts.sum() > _MOST_TERMS:
            message = "The interval is too short for the analytic method; use auto or simulation."
            raise UnsupportedError(message, ("method",))
        sizes = counts.astype(np.int64)
        sums = np.zeros(intervals.size)
        at_once = max(_TERMS_AT_ONCE // int(sizes.max()), 1)
        for start in range(0, sizes.size, at_once):
            part = slice(start, start + at_once)
            owners = np.arange(sizes.size)[part].repeat(sizes[part])
            firsts = (sizes[part].cumsum() - sizes[part]).repeat(sizes[part])
            numbers = np.arange(1, owners.size + 1) - firsts
            # A defect that comes at an inspection, but for rounding, is there to be found.
            ages = (numbers * intervals[owners] - offsets[owners]) * (1 + TIE)
            sums += np.bincount(owners, law.sf(ages), sums.size)
        rest = (sizes + 1) * intervals - offsets
        survival = law.sf(rest)
        tail = (self._mean - law.limited_mean(rest)) / intervals + survival / 2
        return sums + np.where(survival > 0, tail + intervals * law.pdf(rest) / 12, 0)


class DefectCycle:
    """The `PeriodicCycle` of the model; it has no T and no Z."""

    def __init__(self, model: "Inspection") -> None:
        self._onset, self._delay, self._costs = model.onset, model.delay, model.costs
        self._detection, self._sound = model.detection_probability, model.onset.expectation()
        self._sums = PeriodicSums(model.onset)
        self.shortest_interval = 1e-7 * self._sound

    def grid_points(self, limit: Limit) -> Floats:
        """A fine grid for each usual age of onset or of failure, and the jumps of the rate."""
        onset, delay = self._onset, self._delay
        last = sum(float(law.isf(np.array([1e-5]))[0]) for law in (onset, delay) if law)
        delays = [(0.0, 0.0), *(_peaks(delay) if delay else [])]
        grids = [
            interval_grid(age + wait, math.hypot(a, b) or (age + wait) / 20, max(last, age + wait))
            for age, a in _peaks(onset)
            for wait, b in delays
            if age + wait > 0
        ]
        grid = np.unique(np.concatenate(grids or [interval_grid(self._sound, last, last)]))
        if delay and 0 < (brief := delay.expectation() / 2) < grid[0]:
            brief = max(brief, self.shortest_interval)
            grid = np.append(np.exp(np.arange(math.log(brief), math.log(grid[0]), 0.4)), grid)
        grid = _thinned(grid) if len(grids) > 1 else grid
        if not (exact := self._jumps()).size:
            return grid
        is_close = np.isclose(grid[:, None], exact, rtol=1e-3, atol=0).any(axis=1)
        return np.union1d(grid[~is_close], exact)

    def _jumps(self) -> Floats:
        """Intervals with an inspection at a step of the onset, or just before one of failure."""
        steps = np.union1d(self._onset.atoms()[0], self._onset.breakpoints())
        if self._delay:
            atoms = (law.atoms()[0][:_MOST_STEPS_TRIED] for law in (self._onset, self._delay))
            steps = np.append(steps, np.add.outer(*atoms) * (1 - 100 * GAP))
        if not (steps := steps[steps > 0][:_MOST_STEPS_TRIED]).size:
            return steps
        parts = np.arange(1, min(_MOST_STEPS_TRIED // steps.size, 60) + 1)
        exact = np.unique(np.divide.outer(steps, parts))
        return np.asarray(exact[np.diff(exact, append=np.inf) > 10 * GAP * exact])

    def table(
        self, intervals: Floats, ages: Floats, levels: Floats, refinement_level: int
    ) -> RatesAndRisks:
        means = self._means(intervals, refinement_level)
        return RatesAndRisks(self._rates(means)[:, None, None], means.failure[:, None, None])

    def price(self, policy: Policy) -> CostRateEstimate:
        intervals = np.array([policy.limit("I")])
        coarse, means = (self._means(intervals, level) for level in (0, 1))
        rate = self._rates(means).item()
        error = 2 * abs(rate - self._rates(coarse).item()) + _LEAST_ERROR * rate
        length, failure = self._sound + means.defective.item(), means.failure.item()
        is_bounded = length < math.inf
        cycle = Cycle(
            mean_length=length if is_bounded else None,
            mean_cost=self._cost(means).item() if is_bounded else None,
            probabilities=Endings(failure=failure, I=0.0 if policy.I is None else 1 - failure),
        )
        life = length if self._delay else self._sound
        return CostRateEstimate(rate, error, cycle, 1, self._sound / length, life)

    def _cost(self, means: _Means) -> Floats:
        costs = self._costs
        renewal = costs.failure * means.failure + costs.preventive * (1 - means.failure)
        waiting = costs.defective_per_time * means.defective
        return renewal + waiting + costs.inspection * means.inspections

    def _rates(self, means: _Means) -> Floats:
        rates = self._cost(means) / (self._sound + means.defective)
        return np.where(np.isinf(means.defective), self._costs.defective_per_time, rates)

    def _means(self, intervals: Floats, refinement_level: int) -> _Means:
        delay, detection, is_finite = self._delay, self._detection, np.isfinite(intervals)
        failure = np.full(intervals.size, 1.0 if delay else 0.0)
        defective = np.full(intervals.size, delay.expectation() if delay else np.inf)
        inspections, finite = np.zeros(intervals.size), intervals[is_finite]
        if not finite.size:
            return _Means(failure, defective, inspections)
        passed = self._sums.at(finite, np.zeros(finite.size), max(refinement_level, 0))
        if delay is None:
            defective[is_finite] = finite * (passed + 1 / detection) - self._sound
        else:
            pairs = zip(finite.tolist(), passed.tolist(), strict=True)
            means = [self._after_onset(delay, *pair, refinement_level) for pair in pairs]
            failure[is_finite], defective[is_finite] = np.array(means).T
        failure = np.clip(failure, 0, 1)
        inspections[is_finite] = passed + (1 - failure[is_finite]) / detection
        return _Means(failure, np.maximum(defective, 0), inspections)

    def _after_onset(
        self, delay: BaseDistribution, interval: float, passed: float, refinement_level: int
    ) -> tuple[float, float]:
        """The probability of failure, and the mean time with a defect."""
        report()
        edges = self._edges(delay, interval, refinement_level)
        panels = Panels(edges, 2 if refinement_level == SCAN_LEVEL else 4)
        values, masses = delay.atoms()
        # An atom of the delay ends in failure if the wait is as long, or longer.
        misses = np.maximum(np.ceil(values / interval * (1 - TIE)) - 1, 0)
        waits = np.maximum(values - misses * interval - GAP * values, 0)
        offsets = np.append(panels.nodes, waits)
        sums = self._sums.at(np.full(offsets.size, interval), offsets, max(refinement_level, 0))
        # P(R > r) = Σ P((k − 1)I < U < kI − r).
        longer = np.clip(1 + passed - sums, 0, 1)
        longer, at_atoms = (
            longer[: panels.nodes.size],
            np.where(values > 0, longer[panels.nodes.size :], 1),
        )

        miss, points = 1 - self._detection, np.append(edges, panels.nodes)
        last = float(delay.isf(np.array([_NEGLIGIBLE]))[0])
        count = min(last / interval, math.log(_NEGLIGIBLE) / math.log(miss) if miss else 0)
        numbers = np.arange(int(count) + 1, dtype=np.float64)
        chances, starts = self._detection * miss**numbers, interval * numbers
        unfound = miss**numbers.size
        later = starts[:, None] + points
        steps = np.append(0.0, masses.cumsum())[values.searchsorted(later, side="right")]
        smooth = chances @ (delay.cdf(later) - steps)
        weights = panels.stieltjes(smooth[None, : edges.size], smooth[None, edges.size :])[0]
        failure = smooth[0] + weights @ longer + unfound * (1 - masses.sum())
        failure += masses @ (miss**misses * (miss + self._detection * at_atoms))
        working = chances @ delay.sf(later[:, edges.size :])
        defective = chances @ delay.limited_mean(starts) + panels.weights @ (working * longer)
        return float(failure), float(defective + unfound * delay.expectation())

    @cached_property
    def _knots(self) -> list[Floats]:
        return [_quantile_knots(law) for law in (self._onset, self._delay) if law]

    def _edges(self, delay: BaseDistribution, interval: float, refinement_level: int) -> Floats:
        """Panels of the wait R, with the features of both laws folded into one interval."""
        grading = _GRADING[: 3 if refinement_level == SCAN_LEVEL else 7 + 7 * refinement_level]
        parts = [interval * np.concatenate([[0, 0.35, 0.5, 0.65, 1], grading, 1 - grading])]
        for law, knots, sign in zip((self._onset, delay), self._knots, (-1, 1), strict=True):
            narrow = np.diff(knots, prepend=0) < 0.2 * interval
            features = [knots[narrow], law.atoms()[0], law.breakpoints()]
            parts.append(np.mod(sign * np.concatenate(features), interval))
        edges = np.unique(np.concatenate(parts))
        edges = edges[np.append(np.diff(edges) > TIE * interval, True)]
        return split(np.append(0.0, edges[1:]), 2 ** max(refinement_level, 0))


def _quantile_knots(law: BaseDistribution) -> Floats:
    """Rising quantiles of each continuous component, one standard deviation apart."""
    leaves = [leaf for _, leaf in law.components() if leaf.spread() > 0]
    return np.unique(np.concatenate([[], *(leaf.quantiles(np.arange(-6.0, 7)) for leaf in leaves)]))


def _peaks(law: BaseDistribution) -> list[tuple[float, float]]:
    """The median and the spread of each of the heaviest components."""
    leaves = sorted(law.components(), key=lambda each: -each[0])[:4]
    return [(float(leaf.ppf(np.array([0.5]))[0]), leaf.spread()) for _, leaf in leaves]


def _thinned(grid: Floats) -> Floats:
    """Where grids overlap, without the points that are much closer than their neighbours' gaps."""
    logs = np.log(grid)
    gaps = np.diff(logs, prepend=-np.inf, append=np.inf)
    around = np.minimum(np.maximum(np.roll(gaps, 1), np.roll(gaps, -1)), 0.2)
    return np.asarray(grid[(gaps > np.maximum(around / 3, 2e-3))[:-1]])
