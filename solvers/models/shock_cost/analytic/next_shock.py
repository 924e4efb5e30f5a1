"""Replacement at the first shock after the age limit."""

import math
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
# Lower frailties wait longer. Further panels grow by these ratios, in mean count and in age.
_HAZARD_RATIO, _AGE_RATIO = 2**0.5, 2.0
_FRAILTY_EFFORT = 0.2  # of reading a rule at one more frailty, in table entries for each node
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


class _WaitRule:
    """Quadrature over the wait u from each age, given edges [age, edge] that resolve its law.

    From age t, with the wait's survival Q and the lifetime's S,

        length  = ∫e^(−δ(t+u))·Q(u)·S(t+u) du
        expires = −∫e^(−δ(t+u))·Q(u) dS(t+u)
        shocked = e^(−δt)·S(t) − δ·length − expires, by parts
    """

    def __init__(self, integrands: CostIntegrands, ages: Floats, edges: Floats) -> None:
        parts = [edges, integrands.corners - ages[:, None]]
        if integrands.discount_rate:
            parts.append(np.tile(_DISCOUNTS / integrands.discount_rate, (ages.size, 1)))
        edges = _distinct(np.clip(np.hstack(parts), 0, edges.max(axis=1, keepdims=True)))
        integrands.expectations.effort.spend(2 * integrands.order * edges.size)
        panels = PanelIntegrals(edges[:, :-1], edges[:, 1:], integrands.order - 1)
        start = ages[:, None, None]
        points, nodes = start + panels.points, start + panels.points[..., 1:-1]
        lifetime_survival = integrands.lifetime_survival(points)
        discount = integrands.discount(nodes)
        time = discount * panels.measure(lifetime_survival)
        weights = [
            time,
            time * integrands.costs.running_by_age(nodes),
            time * integrands.costs.increase_by_age(nodes),
            -discount * panels.rise(lifetime_survival) if integrands.lifetime else 0 * time,
        ]
        self.waits = panels.points[..., 1:-1].reshape(ages.size, -1)
        """[age, node], rising."""
        self._weights = np.stack(weights, axis=1).reshape(ages.size, len(weights), -1)
        self._at_start, self._discount_rate = integrands.weight(ages), integrands.discount_rate

    def table(self, no_shock: Floats) -> Floats:
        """The table [field of Wait, age], given Q at the first of `waits`; beyond them it is 0."""
        weights = self._weights[..., : no_shock.shape[1]]
        length, running, increase, expires = (weights @ no_shock[..., None])[..., 0].T
        shocked = self._at_start - self._discount_rate * length - expires
        return np.array(Wait(length, running, increase, expires, shocked))


def _geometric(first: Floats, last: Floats, ratio: float) -> Floats:
    """Edges [row, edge] after each first [row, 1] up to its last, no more than `ratio` apart."""
    widths = np.log(last / first)
    count = math.ceil(widths[np.isfinite(widths)].max(initial=0) / math.log(ratio))
    return np.asarray(first * np.exp(widths * np.linspace(0, 1, count + 1)[1:]))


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
        rule = _WaitRule(integrands, ages, np.tile(self._edges, (ages.size, 1)))
        table = rule.table(self._interval.sf(rule.waits))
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
        if waiting.size == 0:
            return found
        frailties, weights = self._frailties
        edges = self._hazards(frailties, _HAZARDS).size + self._counts.intensity.breakpoints().size
        size = _batch(self.integrands, edges)
        for start in range(0, waiting.size, size):
            batch = waiting[start : start + size]
            found[:, batch] += weights @ self._overrun(ages[batch], frailties)
        return found

    def _overrun(self, ages: Floats, frailties: Floats) -> Floats:
        """What the wait past each age limit adds: [total, frailty, age]."""
        expected = self._by_mean.at(np.outer(frailties, self._counts.intensity.cumulative(ages)))[0]
        return np.array(Wait(*self._from(ages, frailties, _HAZARDS)).totals(expected))

    def _hazards(self, frailties: Floats, means: Floats) -> Floats:
        """Steps in Λ: those that bring these mean counts at the highest frailty, and then more
        until the lowest has the last of them.
        """
        steps, longest = means / max(frailties[-1], 1e-300), means[-1] / max(frailties[0], 1e-300)
        if math.isfinite(self._latest):
            longest = min(longest, self._counts.intensity.cumulative(np.array([self._latest]))[0])
        return np.append(steps, _geometric(steps[-1:], np.array([longest]), _HAZARD_RATIO))

    def _from(self, ages: Floats, frailties: Floats, means: Floats) -> Floats:
        """The table [field of Wait, frailty, age], with Q(u) = e^(−frailty·(Λ(t + u) − Λ(t))).

        The frailties rise, and share panels that resolve Q for each of them.
        """
        intensity = self._counts.intensity
        past = intensity.cumulative(ages)[:, None]
        ends = intensity.inverse_cumulative(past + self._hazards(frailties, means))
        ends = np.maximum(np.minimum(ends, self._latest), ages[:, None])
        soonest, last = ends[:, means.size - 1, None], ends[:, -1:]
        # Where shocks thin out, the steps in hazard are far apart in age.
        spread = np.maximum(ends[:, 1:2], 1e-12 * soonest)
        spread = spread * (soonest / spread) ** np.linspace(0, 1, 24)
        kinks = np.minimum(intensity.breakpoints(), last)
        edges = np.hstack([ends, spread, _geometric(soonest, last, _AGE_RATIO), kinks])
        edges = np.maximum(edges - ages[:, None], 0)
        edges[:, 0] = 0
        rule = _WaitRule(self.integrands, ages, edges)
        since = np.maximum(intensity.cumulative(ages[:, None] + rule.waits) - past, 0)
        self.integrands.expectations.effort.spend(
            _FRAILTY_EFFORT * since.size * (frailties.size - 1)
        )
        # Each frailty's wait is surely over a little after the last of the mean counts.
        over = np.count_nonzero(np.outer(frailties, since.min(axis=0)) > means[-1] + 1, axis=1)
        tables = [
            rule.table(np.exp(-frailty * since[:, :nodes]))
            for frailty, nodes in zip(frailties, since.shape[1] - over, strict=True)
        ]
        return np.stack(tables, axis=1)

    @cached_property
    def _frailties(self) -> tuple[Floats, Floats]:
        """Rising values and their weights, far into the lower tail, where waits are longest."""
        law, rule = self._counts.frailty, []
        places = np.arange(-12, 7.1, 0.45 / 1.25**self._counts.refinement_level)
        for share, leaf in [] if law is None else law.components():
            if leaf.spread() == 0:
                values, masses = leaf.atoms()
            else:
                values, masses = leaf.quantiles(places), trapezoid_weights(places)
            rule += list(zip(values.tolist(), (share * masses).tolist(), strict=True))
        frailties, weights = np.array(sorted(rule) or [(1.0, 1.0)]).T
        new, lowest = np.zeros(1), frailties[:1]
        waits = weights * self._from(new, frailties, _HAZARDS)[0, :, 0]
        missed = waits[0]
        if weights[0] >= 1e-20:
            whole, cut = (self._from(new, lowest, m)[0, 0, 0] for m in (_HAZARDS, _HAZARDS[:-1]))
            missed = weights[0] * abs(whole - cut)
        if not (np.isfinite(waits.sum()) and missed <= 1e-8 * waits.sum()):
            message = (
                "With these shocks the mean wait for the next one is unbounded, or nearly so. "
                "The analytic method cannot price next_shock timing; use at_age."
            )
            raise UnsupportedError(message, ("timing",))
        matters = weights + waits / (waits.sum() or 1) > 1e-13
        return frailties[matters], weights[matters]
