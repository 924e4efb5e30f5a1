"""Replacement at the first shock after the age limit."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.laws.shocks import PoissonShocks
from solvers.models.shock_cost.analytic.counts import PoissonCounts, counts_of
from solvers.models.shock_cost.analytic.expectations import CountExpectations, CountFunctions
from solvers.models.shock_cost.analytic.integrals import (
    AgeIntegrals,
    CycleIntegrals,
    CycleTotals,
    PanelIntegrals,
)
from solvers.models.shock_cost.analytic.integrands import CostIntegrands
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import trapezoid_weights

# Edges of the panels of a wait, as mean numbers of shocks: graded towards 0, and out to 64, where
# the chance of still waiting is 2e-28.
_HAZARDS = np.concatenate(
    [[0], 3.0 ** np.arange(-18, 0), [0.6], np.arange(1.0, 8), 2 ** (np.arange(12, 25) / 4)]
)
# Further edges, as values of δt, until the discount factor is 4e-18.
_DISCOUNTS = np.array([1.0, 2, 4, 6, 9, 12, 16, 20, 25, 32, 40])
# Bounds on memory: the ages, and all their edges, that are taken at once.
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

    def totals(self, expected: CountFunctions) -> CycleTotals:
        """What the wait adds to a cycle, given the expectations at its start."""
        return CycleTotals(
            self.length * expected.alive,
            self.running * expected.running + self.increase * expected.shocks,
            self.expires * expected.alive + self.shocked * expected.fatal,
        )


def _batch(integrands: CostIntegrands, edges: int) -> int:
    """How many ages to take at once, if the wait from each has this many edges of its own."""
    return min(_BATCH, _BATCH_EDGES // (edges + integrands.corners.size) + 1)


def _distinct(edges: Floats) -> Floats:
    """Each row in order and without repeats, padded with its last value."""
    edges = np.sort(edges, axis=1)
    repeated = np.diff(edges, axis=1, prepend=-1) == 0
    width = max(int(np.count_nonzero(~repeated, axis=1).max()), 2)
    return np.sort(np.where(repeated, edges[:, -1:], edges), axis=1)[:, :width]


def _wait(
    integrands: CostIntegrands, ages: Floats, edges: Floats, no_shock: Callable[[Floats], Floats]
) -> Floats:
    """The table [field of Wait, age], given edges [age, edge] of waits and their survival Q.

    From age t, with the lifetime's survival S, length = ∫e^(−δ(t+u))·Q(u)·S(t+u) du and
    expires = −∫e^(−δ(t+u))·Q(u) dS(t+u). Integrating by parts gives `shocked` as
    e^(−δt)·S(t) − δ·length − expires.
    """
    parts = [edges, integrands.corners - ages[:, None]]
    if integrands.discount_rate:
        parts.append(np.tile(_DISCOUNTS / integrands.discount_rate, (ages.size, 1)))
    edges = _distinct(np.clip(np.hstack(parts), 0, edges.max(axis=1, keepdims=True)))
    integrands.expectations.effort.spend(2 * integrands.order * edges.size)
    panels = PanelIntegrals(edges[:, :-1], edges[:, 1:], integrands.order - 1)
    start = ages[:, None, None]
    points, nodes = start + panels.points, start + panels.points[..., 1:-1]
    unshocked, lifetime_survival = no_shock(panels.points), integrands.lifetime_survival(points)
    discount = integrands.discount(nodes)
    time = discount * panels.measure(unshocked * lifetime_survival)
    ending = -discount * unshocked[..., 1:-1] * panels.rise(lifetime_survival)
    terms = [
        time,
        time * integrands.costs.running_by_age(nodes),
        time * integrands.costs.increase_by_age(nodes),
    ]
    length, running, increase, expires = np.sum([*terms, ending], axis=(2, 3))
    shocked = integrands.weight(ages) - integrands.discount_rate * length - expires
    return np.array(Wait(length, running, increase, expires, shocked))


class IntervalIntegrals(CycleIntegrals):
    """Renewal shocks: every interval that starts by the age limit is served to its end."""

    def __init__(self, integrands: CostIntegrands, interval: BaseDistribution) -> None:
        super().__init__(integrands)
        self._interval = interval
        knots = interval.knots()
        edges = np.concatenate(
            [knots[::2], knots[-1:], interval.atoms()[0], interval.breakpoints()]
        )
        self._edges = np.unique(edges[np.isfinite(edges)])

    def at_zero(self) -> Floats:
        new = np.zeros(1)
        served = np.array(self._waits(new).totals(self.integrands.expectations.at(new)[0]))[:, 0]
        return np.asarray(served + AgeIntegrals(self.integrands).at_zero())

    def increments(self, panels: PanelIntegrals) -> CycleTotals:
        started = CountFunctions(
            *map(panels.rise, self.integrands.expectations.at(panels.points)[1])
        )
        length, operating_cost, failure = self._waits(panels.nodes).totals(started)
        return CycleTotals(
            length, operating_cost + self.integrands.weight(panels.nodes) * started.repair, failure
        )

    def _waits(self, ages: Floats) -> Wait:
        flat = ages.ravel()
        if self.integrands.corners.size == 0:
            table = self._from(np.zeros(1)) * self.integrands.discount(flat)
        else:
            batches = np.array_split(
                flat, -(-flat.size // _batch(self.integrands, self._edges.size))
            )
            table = np.hstack([self._from(batch) for batch in batches])
        return Wait(*table.reshape(-1, *ages.shape))

    def _from(self, ages: Floats) -> Floats:
        """The table [field of Wait, age] for an interval that starts at each age."""
        integrands, last = self.integrands, self._edges[-1:]
        table = _wait(integrands, ages, np.tile(self._edges, (ages.size, 1)), self._interval.sf)
        if integrands.lifetime is None and not integrands.discount_rate:
            # A heavy tail can hold much of the mean beyond the last edge.
            rest = self._interval.expectation() - self._interval.limited_mean(last)[0]
            table[0] += rest
            table[1] += rest * integrands.costs.running_by_age(ages + last)
            table[2] += rest * integrands.costs.increase_by_age(ages + last)
        return table


class PoissonIntegrals(AgeIntegrals):
    """Poisson shocks: given the frailty, the wait from the age limit is free of the past."""

    def __init__(self, integrands: CostIntegrands, counts: PoissonCounts) -> None:
        super().__init__(integrands)
        self._counts = counts
        self._by_mean = CountExpectations(
            counts_of(PoissonShocks(rate=1.0), counts.refinement_level),
            integrands.expectations.survival,
            integrands.costs,
        )
        horizon, is_complete = integrands.horizon
        is_cut_short = is_complete and (
            integrands.lifetime is not None or integrands.discount_rate > 0
        )
        self._latest = horizon if is_cut_short else np.inf

    def totals(self, ages: Floats) -> Floats:
        found = super().totals(ages)
        horizon, is_complete = self.integrands.horizon
        (waiting,) = np.nonzero(ages <= horizon if is_complete else np.isfinite(ages))
        size = _batch(self.integrands, _HAZARDS.size + self._counts.intensity.breakpoints().size)
        for start in range(0, waiting.size, size):
            batch = waiting[start : start + size]
            for frailty, weight in self._frailties:
                found[:, batch] += weight * self._overrun(ages[batch], frailty)
        return found

    def _overrun(self, ages: Floats, frailty: float) -> Floats:
        """What the wait past each age limit adds, given the frailty: [total, age]."""
        expected = self._by_mean.at(frailty * self._counts.intensity.cumulative(ages))[0]
        return np.array(Wait(*self._from(ages, frailty, _HAZARDS)).totals(expected))

    def _from(self, ages: Floats, frailty: float, hazards: Floats) -> Floats:
        """The table [field of Wait, age], with Q(u) = e^(−frailty·(Λ(t + u) − Λ(t)))."""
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

        def no_shock(waits: Floats) -> Floats:
            since = intensity.cumulative(ages[:, None, None] + waits) - past[..., None]
            return np.exp(-frailty * np.maximum(since, 0))

        return _wait(self.integrands, ages, edges, no_shock)

    @cached_property
    def _frailties(self) -> list[tuple[float, float]]:
        """Values and weights of the frailty, far into its lower tail, where waits are longest."""
        law, rule = self._counts.frailty, []
        places = np.arange(-12, 7.1, 0.45 / 1.25**self._counts.refinement_level)
        for share, leaf in [] if law is None else law.components():
            if leaf.spread() == 0:
                values, masses = leaf.atoms()
            else:
                values, masses = leaf.quantiles(places), trapezoid_weights(places)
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
