"""Replacement at the first shock after the age limit."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.laws.shocks import PoissonShocks
from solvers.models.shock_cost.analytic.counts import PoissonCounts, counts_of
from solvers.models.shock_cost.analytic.expectations import CountExpectations, Marks
from solvers.models.shock_cost.analytic.integrals import (
    AgeIntegrals,
    CycleIntegrals,
    CycleTotals,
    PanelIntegrals,
)
from solvers.models.shock_cost.analytic.integrands import CostIntegrands
from solvers.numerics.arrays import Floats

_HAZARDS = np.concatenate(
    [[0], 3.0 ** np.arange(-18, 0), [0.6], np.arange(1.0, 8), 2 ** (np.arange(12, 25) / 4)]
)
_DISCOUNTS = np.array([1.0, 2, 4, 6, 9, 12, 16, 20, 25, 32, 40])
_BATCH, _BATCH_EDGES = 128, 50_000


class Wait(NamedTuple):
    """The wait for the next shock from each of some ages, discounted to age 0."""

    length: Floats
    running: Floats
    increase: Floats
    """The integrals over the wait of 1, and of the two running costs' factors of age."""
    expires: Floats
    """The probability that the lifetime ends first."""
    shocked: Floats
    """The probability that the shock comes first."""

    def totals(self, grid_points: Marks) -> CycleTotals:
        return CycleTotals(
            self.length * grid_points.alive,
            self.running * grid_points.running + self.increase * grid_points.shocks,
            self.expires * grid_points.alive + self.shocked * grid_points.fatal,
        )


def _batch(unit: CostIntegrands, edges: int) -> int:
    """How many ages to take at once, if the wait from each has this many edges of its own."""
    return min(_BATCH, _BATCH_EDGES // (edges + unit.corners.size) + 1)


def _distinct(edges: Floats) -> Floats:
    """Each row in order and without repeats, padded with its last value."""
    edges = np.sort(edges, axis=1)
    repeated = np.diff(edges, axis=1, prepend=-1) == 0
    width = max(int(np.count_nonzero(~repeated, axis=1).max()), 2)
    return np.sort(np.where(repeated, edges[:, -1:], edges), axis=1)[:, :width]


def _wait(
    unit: CostIntegrands, ages: Floats, edges: Floats, calm: Callable[[Floats], Floats]
) -> Floats:
    """The table [field of Wait, age], given edges [age, edge] of waits and their survival."""
    parts = [edges, unit.corners - ages[:, None]]
    if unit.discount_rate:
        parts.append(np.tile(_DISCOUNTS / unit.discount_rate, (ages.size, 1)))
    edges = _distinct(np.clip(np.hstack(parts), 0, edges.max(axis=1, keepdims=True)))
    unit.tally.effort.spend(2 * unit.order * edges.size)
    stretches = PanelIntegrals(edges[:, :-1], edges[:, 1:], unit.order - 1)
    start = ages[:, None, None]
    points, nodes = start + stretches.points, start + stretches.points[..., 1:-1]
    quiet, outlives = calm(stretches.points), unit.outlives(points)
    discount = unit.discount(nodes)
    time = discount * stretches.measure(quiet * outlives)
    ending = -discount * quiet[..., 1:-1] * stretches.rise(outlives)
    terms = [
        time,
        time * unit.costs.running_by_age(nodes),
        time * unit.costs.increase_by_age(nodes),
    ]
    length, running, increase, expires = np.sum([*terms, ending], axis=(2, 3))
    shocked = unit.weight(ages) - unit.discount_rate * length - expires
    return np.array(Wait(length, running, increase, expires, shocked))


class IntervalIntegrals(CycleIntegrals):
    """Renewal shocks: every interval that starts by the age limit is served to its end."""

    def __init__(self, unit: CostIntegrands, interval: BaseDistribution) -> None:
        super().__init__(unit)
        self._interval = interval
        knots = interval.knots()
        ends = [leaf.support() for _, leaf in interval.components()]
        edges = np.concatenate([knots[::2], knots[-1:], interval.atoms()[0], *ends])
        self._edges = np.unique(edges[np.isfinite(edges)])

    def opening(self) -> Floats:
        new = np.zeros(1)
        served = np.array(self._waits(new).totals(self.unit.tally.at(new)[0]))[:, 0]
        return np.asarray(served + AgeIntegrals(self.unit).opening())

    def gains(self, stretches: PanelIntegrals) -> CycleTotals:
        started = Marks(*map(stretches.rise, self.unit.tally.at(stretches.points)[1]))
        length, upkeep, failure = self._waits(stretches.nodes).totals(started)
        return CycleTotals(
            length, upkeep + self.unit.weight(stretches.nodes) * started.repair, failure
        )

    def _waits(self, ages: Floats) -> Wait:
        flat = ages.ravel()
        if self.unit.corners.size == 0:
            table = self._from(np.zeros(1)) * self.unit.discount(flat)
        else:
            batches = np.array_split(flat, -(-flat.size // _batch(self.unit, self._edges.size)))
            table = np.hstack([self._from(batch) for batch in batches])
        return Wait(*table.reshape(-1, *ages.shape))

    def _from(self, ages: Floats) -> Floats:
        unit, last = self.unit, self._edges[-1:]
        table = _wait(unit, ages, np.tile(self._edges, (ages.size, 1)), self._interval.sf)
        if unit.lifetime is None and not unit.discount_rate:
            # A heavy tail can hold much of the mean beyond the last edge.
            rest = self._interval.expectation() - self._interval.limited_mean(last)[0]
            table[0] += rest
            table[1] += rest * unit.costs.running_by_age(ages + last)
            table[2] += rest * unit.costs.increase_by_age(ages + last)
        return table


class PoissonIntegrals(AgeIntegrals):
    """Poisson shocks: given the frailty, the wait from the age limit is free of the past."""

    def __init__(self, unit: CostIntegrands, counts: PoissonCounts) -> None:
        super().__init__(unit)
        self._counts = counts
        self._by_mean = CountExpectations(
            counts_of(PoissonShocks(rate=1.0), counts.refinement_level),
            unit.tally.survival,
            unit.costs,
        )
        horizon, is_over = unit.horizon
        is_cut_short = is_over and (unit.lifetime is not None or unit.discount_rate > 0)
        self._latest = horizon if is_cut_short else np.inf

    def totals(self, ages: Floats) -> Floats:
        found = super().totals(ages)
        horizon, is_over = self.unit.horizon
        (waiting,) = np.nonzero(ages <= horizon if is_over else np.isfinite(ages))
        size = _batch(self.unit, _HAZARDS.size + self._counts.intensity.breakpoints().size)
        for start in range(0, waiting.size, size):
            batch = waiting[start : start + size]
            for frailty, weight in self._frailties:
                found[:, batch] += weight * self._overrun(ages[batch], frailty)
        return found

    def _overrun(self, ages: Floats, frailty: float) -> Floats:
        grid_points = self._by_mean.at(frailty * self._counts.intensity.cumulative(ages))[0]
        return np.array(Wait(*self._from(ages, frailty, _HAZARDS)).totals(grid_points))

    def _from(self, ages: Floats, frailty: float, hazards: Floats) -> Floats:
        intensity = self._counts.intensity
        past = intensity.cumulative(ages)[:, None]
        ends = intensity.inverse_cumulative(past + hazards / max(frailty, 1e-300))
        ends = np.maximum(np.minimum(ends, self._latest), ages[:, None])
        last = ends[:, -1:]
        # Where shocks thin out, the steps in hazard are far apart in age.
        spread = np.maximum(ends[:, 1:2], 1e-12 * last)
        spread = spread * (last / spread) ** np.linspace(0, 1, 24)
        kinks = np.minimum(intensity.breakpoints(), last)
        edges = np.maximum(np.hstack([ends, spread, kinks]) - ages[:, None], 0)
        edges[:, 0] = 0

        def calm(waits: Floats) -> Floats:
            since = intensity.cumulative(ages[:, None, None] + waits) - past[..., None]
            return np.exp(-frailty * np.maximum(since, 0))

        return _wait(self.unit, ages, edges, calm)

    @cached_property
    def _frailties(self) -> list[tuple[float, float]]:
        """Values and weights of the frailty, which reach far down: calm units wait longest."""
        law, rule = self._counts.frailty, []
        places = np.arange(-12, 7.1, 0.45 / 1.25**self._counts.refinement_level)
        weights = np.exp(-(places**2) / 2)
        for share, leaf in [] if law is None else law.components():
            if leaf.spread() == 0:
                values, masses = leaf.atoms()
            else:
                values, masses = leaf.quantiles(places), weights / weights.sum()
            rule += list(zip(values.tolist(), (share * masses).tolist(), strict=True))
        rule = sorted(rule) or [(1.0, 1.0)]
        new = np.zeros(1)
        waits = [weight * self._from(new, value, _HAZARDS)[0, 0] for value, weight in rule]
        cut = rule[0][1] * self._from(new, rule[0][0], _HAZARDS[:-1])[0, 0]
        missed = waits[0] if rule[0][1] < 1e-20 else abs(waits[0] - cut)
        if not (np.isfinite(sum(waits)) and missed <= 1e-8 * sum(waits)):
            message = (
                "With these shocks the mean wait for the next one is unbounded, or nearly so. "
                "The analytic method cannot price next_shock timing; use at_age."
            )
            raise UnsupportedError(message, ("timing",))
        shares = np.array(waits) / (sum(waits) or 1)
        return [each for each, share in zip(rule, shares, strict=True) if each[1] + share > 1e-13]
