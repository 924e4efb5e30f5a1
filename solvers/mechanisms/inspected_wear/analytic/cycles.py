"""The mean times and the endings of a cycle, under tables of policies.

Wear X never falls and strength K never rises. So a unit is in place between its inspections at
kI and (k + 1)I with the probability

    aₖ = P(X(kI) < min(Z, K(kI))),

and has by the age t in that interval failed with the probability

    Dₖ(t) = aₖ − P(X(kI) < Z, X(t) < K(t)).

It works for ∫(aₖ − Dₖ) dt. An interval ends in failure with Dₖ((k + 1)I), and at Z with
aₖ − Dₖ((k + 1)I) − aₖ₊₁. With the discount rate δ, every term is weighted by e^(−δt); a failure
that shows at once is then worth ∫e^(−δt) dDₖ, which is integrated by parts.
"""

from typing import NamedTuple

import numpy as np

from solvers.core.cycle import SCAN_LEVEL
from solvers.errors import UnsupportedError
from solvers.laws.discounting import discount_factor, discounted_time
from solvers.mechanisms.inspected_wear.analytic.mesh import WearMesh
from solvers.mechanisms.inspected_wear.analytic.passage import LevelQuadrature, TailTable
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.quadrature import Panels, gauss
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE
from solvers.progress import report

NEVER = 1e150
"""The age that stands for infinity, so that a probability of 0 can multiply it."""
MOST_INTERVALS = 100_000
"""In one life. So many take some seconds and 100 MB, and a simulation does not mind more."""
# Entries of one table [age, node], which then stays in the processor's cache.
_ENTRIES_AT_ONCE = 60_000
# By refinement level: a search need not follow the last few units, as a price does.
_FEW_UNITS = {SCAN_LEVEL: 1e-5, 0: 1e-9}
# The kinds of row in a timeline, in the order in which those of one age come.
_KNOT, _LIMIT, _INSPECTION = range(3)


class WearCycles(NamedTuple):
    """Means over a cycle, discounted to its start. Each is a table [interval, age, level]."""

    working: Floats
    """The time for which the unit works."""
    failed: Floats
    """The time for which it has failed and is not yet found."""
    inspections: Floats
    at_age: Floats
    at_damage: Floats
    failure: Floats


class _Timeline(NamedTuple):
    """The ages at which something happens under each of some intervals, one interval after another.

    Each row also stands for the panel of ages that ends at it.
    """

    start: Floats
    end: Floats
    opened_by: Ints
    """The last inspection before the row, as an index into `inspections`."""
    is_inspection: Bools
    limit_rows: Ints
    """The rows of the age limits, in order. The last of each interval ends its rows."""
    inspections: Floats
    """Their ages; for each interval they start with 0."""
    is_last: Bools
    """Of each inspection, whether no unit passes it."""


class CycleTables:
    """The cycles of some rising limits Z, at one level of refinement."""

    def __init__(
        self, mesh: WearMesh, tails: TailTable, levels: Floats, refinement_level: int
    ) -> None:
        self._mesh, self._process, self._tails = mesh, mesh.process, tails
        self._levels, self._refinement = levels, refinement_level
        self._order = 2 if refinement_level == SCAN_LEVEL else 4
        self._few_units = _FEW_UNITS.get(refinement_level, CONVOLUTION_NOISE)
        self._least_mass = self._few_units / 100
        self._knots = mesh.age_knots(levels, refinement_level)
        self._finite = levels[levels < mesh.top * (1 - TIE)]
        if self._finite.size:
            self._quadrature = LevelQuadrature(mesh, tails, self._finite, refinement_level)

    def inspected(
        self, intervals: Floats, ages: Floats, is_hidden: bool, discount_rates: tuple[float, ...]
    ) -> list[WearCycles]:
        """For each discount rate, the cycles of each interval with its row of `ages`."""
        mesh, line = self._mesh, self._timeline(np.minimum(intervals, NEVER), ages)
        passed = self._below_limits(line.inspections) * ~line.is_last[:, None]
        in_place = passed.take(line.opened_by, axis=0)
        is_event = line.is_inspection.copy()
        is_event[line.limit_rows] = True
        may_fail = (line.end > mesh.first_age) & ~line.is_last[line.opened_by]
        (panels,) = np.nonzero(may_fail & (line.start < np.minimum(line.end, mesh.last_age)))
        (events,) = np.nonzero(may_fail & is_event & (line.end < mesh.last_age))
        nodes, weights = gauss(self._order)
        widths = (line.end - line.start)[panels, None]
        times = line.start[panels, None] + widths * nodes
        rows = np.append(panels.repeat(nodes.size), events)
        failed = self._failed(line, rows, np.append(times, line.end[events]), in_place)
        at_nodes = failed[: times.size].reshape(*times.shape, self._levels.size)
        at_ends = in_place * (line.end >= mesh.last_age)[:, None]
        at_ends[events] = failed[times.size :]

        (seen,), limits = np.nonzero(line.is_inspection), line.limit_rows
        is_over = (line.start >= mesh.last_age)[:, None]
        working_then = in_place[seen] - at_ends[seen]
        tables = []
        for rate in discount_rates:
            factors = discount_factor(line.end, rate)[:, None]
            spans = discount_factor(line.start, rate) * discounted_time(line.end - line.start, rate)
            terms = np.zeros((5, *in_place.shape))
            terms[0] = in_place * spans[:, None]
            terms[1] = terms[0] * is_over
            weighted = widths * weights * discount_factor(times, rate)
            terms[1, panels] = (weighted[:, None] @ at_nodes)[:, 0]
            terms[0] -= terms[1]
            terms[2, seen] = factors[seen] * (in_place[seen] if is_hidden else working_then)
            terms[3, seen] = factors[seen] * (working_then - passed[line.opened_by[seen] + 1])
            terms[4, seen] = factors[seen] * at_ends[seen]
            sums = np.add.reduceat(terms, np.append(0, limits[:-1] + 1), axis=1)
            sums = sums.reshape(5, *ages.shape, -1).cumsum(axis=2)
            working, waiting, inspections, at_damage, failure = sums
            failure += (factors[limits] * at_ends[limits]).reshape(working.shape)
            at_age = (factors[limits] * (in_place - at_ends)[limits]).reshape(working.shape)
            if not is_hidden:
                failure, waiting = failure + rate * waiting, np.zeros_like(waiting)
            tables.append(WearCycles(working, waiting, inspections, at_age, at_damage, failure))
        return tables

    def monitored(self, ages: Floats, discount_rates: tuple[float, ...]) -> list[WearCycles]:
        """The cycles when a sensor sees the wear all the time, with one row for the interval.

        The unit is in service with S(t) = P(X(t) < min(Z, K(t))). While K is above Z it fails only
        by a jump across the gap, at the rate m′(t)·∫ν(K − x) dF(x); after that every exit fails.
        """
        mesh, ends = self._mesh, np.minimum(ages, self._mesh.last_age)
        met = mesh.strength.age_at(self._levels * (1 + TIE))
        early = mesh.early_knots(float(self._levels[0]), self._refinement)
        edges = np.unique(np.concatenate([self._knots, early, met, ends]))
        panels = Panels(edges[edges <= ends[-1]], self._order)
        edges, nodes, shape = panels.edges, panels.nodes, (-1, self._order, self._levels.size)
        at_edges, at_nodes = self._below_limits(edges), self._below_limits(nodes)
        clocks = (self._process.clock(each)[None] for each in (edges, nodes))
        jumps = panels.stieltjes(*clocks).T * self._jump_failures(nodes)
        is_past = edges[:-1, None] >= met
        places, tables = edges.searchsorted(ends), []
        for rate in discount_rates:
            factors = discount_factor(nodes, rate)[:, None]
            working = (panels.weights[:, None] * factors * at_nodes).reshape(shape).sum(axis=1)
            left = discount_factor(edges, rate)[:, None] * at_edges
            exits = -np.diff(left, axis=0) - rate * working
            failure = np.where(is_past, exits, (factors * jumps).reshape(shape).sum(axis=1))
            terms = np.array([working, exits - failure, failure]).cumsum(axis=1)
            working, at_damage, failure = terms[:, None, places - 1]
            at_age = left[places] * (ages < mesh.last_age)[:, None]
            none = np.zeros((2, *working.shape))
            tables.append(WearCycles(working, none[0], none[1], at_age[None], at_damage, failure))
        return tables

    def _timeline(self, intervals: Floats, ages: Floats) -> _Timeline:
        owners = np.arange(intervals.size)
        counts = np.ceil(self._horizon() / intervals)
        if counts.max() > MOST_INTERVALS:
            message = (
                f"A unit may have over {MOST_INTERVALS:,} inspections, more than the analytic "
                "method follows. Use simulation, or leave I out for wear that is always seen."
            )
            raise UnsupportedError(message, ("method",))
        # An age limit that is an inspection but for rounding comes first, as it does exactly.
        nearest = np.round(ages / intervals[:, None]) * intervals[:, None]
        ages = np.where(np.abs(ages - nearest) <= TIE * nearest, nearest, ages)
        ages = np.minimum(ages, np.minimum(counts * intervals * (1 + TIE), 2 * NEVER)[:, None])
        reached = np.minimum(counts, np.ceil(ages[:, -1] / intervals)).astype(np.int64) + 1
        inspected = owners.repeat(reached)
        numbers = np.arange(inspected.size) - (reached.cumsum() - reached)[inspected]
        inspections = numbers * intervals[inspected]
        knots = self._knots[self._knots >= self._mesh.first_age]

        owner = np.concatenate([inspected, owners.repeat(ages.shape[1]), owners.repeat(knots.size)])
        end = np.concatenate([inspections, ages.ravel(), np.tile(knots, owners.size)])
        sizes = [inspected.size, ages.size, knots.size * owners.size]
        kind = np.repeat([_INSPECTION, _LIMIT, _KNOT], sizes)
        index = np.append(np.arange(inspected.size), np.zeros(end.size - inspected.size, np.int64))
        (kept,) = np.nonzero((end < ages[owner, -1]) | (kind == _LIMIT))
        order = kept[np.lexsort((kind[kept], end[kept], owner[kept]))]
        end, kind, latest = end[order], kind[order], np.maximum.accumulate(index[order])
        # A row at age 0 only opens the first interval.
        (rows,) = np.nonzero(end > 0)
        kind = kind[rows]
        return _Timeline(
            end[rows - 1],
            end[rows],
            latest[rows - 1],
            kind == _INSPECTION,
            np.flatnonzero(kind == _LIMIT),
            inspections,
            numbers == counts[inspected],
        )

    def _horizon(self) -> float:
        """An age by which every unit has failed or passed the highest limit."""
        if self._finite.size < self._levels.size:
            return self._mesh.last_age
        knots = self._mesh.knots
        below = 1 - self._tails.at(self._process.clock(knots), self._finite[-1:]).ravel()
        below[-1] = 0
        return float(knots[(below <= self._few_units).argmax()])

    def _below_limits(self, ages: Floats) -> Floats:
        """The table [age, limit] of P(X(t) < min(Z, K(t)))."""
        mesh, ages = self._mesh, np.minimum(ages, self._mesh.last_age)
        levels = np.minimum(self._levels, mesh.top)
        table = np.clip(1 - self._tails.at(self._process.clock(ages), levels), 0, 1)
        return table if mesh.is_flat else np.minimum(table, self._survival(ages)[:, None])

    def _survival(self, ages: Floats) -> Floats:
        mesh = self._mesh
        if not mesh.is_flat:
            return self._tails.survival(ages)
        return 1 - self._tails.at(self._process.clock(ages), np.array([mesh.top])).ravel()

    def _failed(self, line: _Timeline, rows: Ints, ages: Floats, in_place: Floats) -> Floats:
        """The table [age, limit] of Dₖ(t), each age in the interval of its row."""
        in_place = in_place.take(rows, axis=0)
        strengths, finite = self._mesh.strength.at(ages), self._finite.size
        is_open = self._levels < strengths[:, None] * (1 - TIE)
        # Where Z is at or above the strength, a unit that works has never been seen at Z.
        table = in_place.copy() if is_open.all() else in_place - self._survival(ages)[:, None]
        (needed,) = np.nonzero(is_open[:, 0])
        for part in self._parts(needed):
            opened, places = np.unique(line.opened_by[rows[part]], return_inverse=True)
            before = self._process.clock(line.inspections[opened])
            gains = np.maximum(self._process.clock(ages[part]) - before[places], 0)
            terms, nodes = (
                self._quadrature.masses(before).take(places, axis=0),
                self._quadrature.nodes,
            )
            if self._mesh.is_flat:
                terms *= self._tails.at(gains, self._mesh.top - nodes)
            else:
                row, node = np.nonzero(np.abs(terms) > self._least_mass)
                tails = np.zeros_like(terms)
                tails[row, node] = self._tails.along(gains, row, strengths[part][row] - nodes[node])
                terms *= tails
            crossed = self._quadrature.up_to_limits(terms)
            table[part, :finite] = np.where(is_open[part, :finite], crossed, table[part, :finite])
        return np.asarray(np.clip(table, 0, np.maximum(in_place, 0)))

    def _jump_failures(self, ages: Floats) -> Floats:
        """The table [age, limit] of ∫ν(K(t) − x) dF(x) over x < Z; meaningless where K(t) ≤ Z."""
        table, mesh = np.zeros((ages.size, self._levels.size)), self._mesh
        strengths = mesh.strength.at(ages)
        for part in self._parts(np.flatnonzero(strengths > self._levels[0] * (1 + TIE))):
            gaps = strengths[part[:1] if mesh.is_flat else part, None] - self._quadrature.nodes
            rates = self._process.jump_rate(np.where(gaps > 0, gaps, mesh.top))
            terms = rates * self._quadrature.masses(self._process.clock(ages[part]))
            table[part, : self._finite.size] = self._quadrature.up_to_limits(terms)
        return table

    def _parts(self, rows: Ints) -> list[Ints]:
        if not (rows.size and self._finite.size):
            return []
        report()
        size = max(_ENTRIES_AT_ONCE // self._quadrature.nodes.size, 64)
        return [rows[start : start + size] for start in range(0, rows.size, size)]
