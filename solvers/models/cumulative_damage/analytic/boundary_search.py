"""The best damage limit that falls with age.

Under such a limit, a cycle's length and its chance of failure are integrals over age of terms that
depend only on the level at that age. So for a trial cost rate the best level can be chosen age by
age, subject only to never rising, and Dinkelbach's iteration updates the rate. This holds for every
shock process and damage law. The result is then thinned to a short table.
"""

import numpy as np
import scipy

from solvers.core.cycle import SCAN_LEVEL
from solvers.core.policy import Boundary
from solvers.models.cumulative_damage.analytic.boundary import BoundaryPricer
from solvers.models.cumulative_damage.analytic.mesh import Mesh
from solvers.models.cumulative_damage.analytic.occupancy import Occupancy
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.quadrature import split
from solvers.numerics.tolerances import GAP
from solvers.progress import report

MOST_KNOTS = 24
_THINNING_LOSS = 2e-4
_FEWEST_PANELS = 40
_UPSAMPLING = 8
_CLEARANCE = 1e-7  # a limit that touched the strength would count as failure


class BoundarySearch:
    """For each age and each level tried there: time in service, and the chance of failing."""

    def __init__(self, pricer: BoundaryPricer) -> None:
        self._pricing = pricing = pricer.pricing
        self._wear = wear = pricing.wear
        mesh = pricer.mesher.base(timed=True)
        shocks = Occupancy(wear, Mesh(mesh.series, self._ages(mesh)), SCAN_LEVEL)
        staying, arriving = shocks.weights(pricing.discount_rate)
        arriving = shocks.series.successors(arriving)
        rows = shocks.series.rows
        self._nodes = shocks.nodes
        self._levels: list[Floats] = []
        self._terms: list[Floats] = []
        strengths = wear.strength(shocks.nodes).tolist()
        for node, strength in enumerate(strengths):
            report(node / len(strengths))
            if node == 0 or strength != strengths[node - 1]:
                levels = self._trial_levels(strength, rows)
                under = wear.damage.below(rows, levels, 0)[shocks.terms]
                over = np.zeros((levels.size, rows.size))
                if strength > 0:
                    over[1:] = wear.damage.overshoot(rows, levels[1:], np.array([strength]), 0)[
                        ..., 0
                    ]
            terms = np.array(
                [staying[:, node] @ under, over[:, shocks.series.terms] @ arriving[:, node]]
            )
            dense = split(levels, _UPSAMPLING)
            if strength > 0:
                terms[np.abs(terms) < 1e-100] = 0  # slopes this small overflow the interpolant
                terms = scipy.interpolate.PchipInterpolator(levels / strength, terms, axis=1)(
                    dense / strength
                )
            self._terms.append(terms)
            self._levels.append(dense)

    def best(self, rate_to_beat: float, penalty: float = 0) -> Boundary:
        """The best table if each failure cost `penalty` more."""
        rate = rate_to_beat
        for _ in range(50):
            prices = self._prices(rate) + np.array([0, penalty])
            chosen = self._falling_path([prices @ terms for terms in self._terms])
            totals = np.sum([terms[:, i] for terms, i in zip(self._terms, chosen, strict=True)], 0)
            earlier, (cost, length) = rate, self._cycle(totals)
            # A trial rate far too low would replace at once; raise it until some service pays.
            rate = (cost + penalty * totals[1]) / length if length > 0 else 10 * rate
            if abs(rate - earlier) < 1e-7 * rate:
                break
        return self._thin(chosen, prices, cost)

    def _cycle(self, totals: Floats) -> tuple[float, float]:
        """A cycle's cost and length, from its time in service and its chance of failure."""
        service, failure = totals.tolist()
        charges = self._pricing.present
        planned = 1 - self._pricing.discount_rate * service - failure
        cost = charges.costs.at_damage * planned + charges.costs.failure * failure
        return cost, service + charges.planned_stop * planned + charges.failure_stop * failure

    def _prices(self, rate: float) -> Floats:
        """What time in service, and the chance of failure, each add to cost - rate * length."""
        charges = self._pricing.present
        planned = charges.costs.at_damage - rate * charges.planned_stop
        failed = charges.costs.failure - rate * charges.failure_stop
        return np.array([-rate - self._pricing.discount_rate * planned, failed - planned])

    def _falling_path(self, gains: list[Floats]) -> list[int]:
        """The index of the level at each age that gives the least total without ever rising."""
        totals = [gains[-1]]
        for node in range(len(gains) - 2, -1, -1):
            lower = np.searchsorted(self._levels[node + 1], self._levels[node], side="right") - 1
            totals.append(gains[node] + np.minimum.accumulate(totals[-1])[lower])
        chosen, ceiling = [], np.inf
        for levels, total in zip(self._levels, reversed(totals), strict=True):
            allowed = total[levels <= ceiling]
            chosen.append(allowed.size - 1 - int(allowed[::-1].argmin()))
            ceiling = levels[chosen[-1]]
        return chosen

    def _thin(self, chosen: list[int], prices: Floats, cost: float) -> Boundary:
        """Add the knot that helps most, until the table costs little more than the full path."""
        gains = [prices @ terms for terms in self._terms]
        path = np.array([levels[i] for levels, i in zip(self._levels, chosen, strict=True)])
        least: Floats = np.array([gain[i] for gain, i in zip(gains, chosen, strict=True)])
        # Each age's levels, as shares of its highest, side by side: one interpolation reads all.
        tops = np.array([levels[-1] or 1 for levels in self._levels])
        origins = 2.0 * np.arange(tops.size)
        places = np.concatenate(
            [o + x / top for o, x, top in zip(origins, self._levels, tops, strict=True)]
        )
        every_gain = np.concatenate(gains)

        def losses(knots: list[int]) -> Floats:
            taken = np.interp(self._nodes, *self._table(np.array(knots), path))
            over = (taken > tops * (1 + _CLEARANCE)) * np.abs(least)
            gain = np.interp(origins + np.minimum(taken / tops, 1), places, every_gain)
            return np.asarray(gain - least + over)

        # The level matters only from when some unit first comes near it until the last has gone.
        at_stake = np.abs([gain[-1] for gain in gains] - least) + [
            terms[1, -1] * abs(prices[1]) for terms in self._terms
        ]
        first = int(np.argmax(np.cumsum(at_stake) > 1e-6 * cost))
        last = least.size - 1 - int(np.argmax(np.cumsum(np.abs(least[::-1])) > 1e-6 * cost))
        knots = best = sorted({min(first, last), last})
        loss = losses(knots)
        lowest = loss.sum()
        while lowest > _THINNING_LOSS * cost and len(knots) < MOST_KNOTS - 1:
            trials = [sorted([*knots, node]) for node in _candidates(knots, loss)]
            if not trials:
                break
            knots, loss = min(((each, losses(each)) for each in trials), key=lambda t: t[1].sum())
            if loss.sum() < lowest - _THINNING_LOSS / 10 * cost * (len(knots) - len(best)):
                best, lowest = knots, loss.sum()
        ages, levels = self._table(np.array(best), path)
        size = min(np.count_nonzero(levels) + 1, levels.size)
        return Boundary(ages=tuple(ages[:size].tolist()), levels=tuple(levels[:size].tolist()))

    def _table(self, knots: Ints, path: Floats) -> tuple[Floats, Floats]:
        """Lines through some points of the path, lowered wherever they would meet the strength."""
        wear = self._wear
        ages, first = np.unique(self._nodes[knots], return_index=True)
        levels = path[knots][first]
        if levels[-1] >= wear.final and levels[-1] > 0:
            # Strength will fall to this level, so the few units left must go before it does.
            meeting = float(wear.age_at(levels[-1:])[0])
            ages = np.append(ages, min(meeting, 2 * ages[-1]) * (1 + GAP))
            levels = np.append(levels, 0)
        checks = np.union1d(split(ages, 32), np.clip(wear.curve.breakpoints(), ages[0], ages[-1]))
        excess = np.interp(checks, ages, levels) - wear.strength(checks) * (1 - _CLEARANCE / 2)
        drops = np.zeros(ages.size + 1)
        np.maximum.at(drops, np.searchsorted(ages, checks), 1.01 * excess)
        levels = np.minimum.accumulate(np.maximum(levels - np.maximum(drops[:-1], drops[1:]), 0))
        levels[0] = max(levels[0], GAP * wear.initial)
        return ages, levels

    def _ages(self, mesh: Mesh) -> Floats:
        """The mesh's ages, cut finer while units are still in service."""
        shocks = Occupancy(self._wear, mesh, SCAN_LEVEL)
        holding = self._wear.holding(mesh.series.rows, mesh.ages, 0)[shocks.terms]
        alive = (shocks.present(0)[:, :-1] * holding).sum(axis=0)
        ages = mesh.ages[: max(2, int((alive > 1e-9).sum()) + 1)]
        lived = np.diff(ages) * np.sqrt(np.abs(alive[: ages.size - 1]))
        return split(ages, np.ceil(_FEWEST_PANELS * lived / lived.sum()).clip(1).astype(np.int64))

    def _trial_levels(self, strength: float, rows: Ints) -> Floats:
        """From 0 to just under the strength, closest together within one shock's reach of it."""
        damage = self._wear.damage
        if strength == 0:
            return np.zeros(1)
        margins = np.append(
            split(np.append(0, damage.offsets), 3), damage.offsets[0] / 3 ** np.arange(2, 5)
        )
        jumps = damage.jumps(rows, 60)
        top = strength * (1 - _CLEARANCE)
        shares = np.append(np.arange(12) / 12, 1e-6)
        levels = np.concatenate(
            [top - margins, top * shares, jumps * (1 - 1e-6), jumps * (1 + 1e-6)]
        )
        tried: Floats = np.unique(levels[(levels >= 0) & (levels <= top)])
        return np.compress(np.append(np.diff(tried) > 1e-8 * top, True), tried)


def _candidates(knots: list[int], losses: Floats) -> set[int]:
    """Nodes worth trying as a knot: in each stretch that loses much, and in those beside it."""
    totals = np.add.reduceat(losses, knots)[:-1]
    nodes = set()
    for worst in np.argsort(-totals)[:2].tolist():
        for stretch in range(max(worst - 1, 0), min(worst + 2, totals.size)):
            low, high = knots[stretch : stretch + 2]
            nodes |= {(low + high) // 2, low + int(losses[low:high].argmax())}
    return nodes - set(knots)
