"""Where to tabulate a model, in shock counts and in ages.

Panels of age and blocks of counts are split until no probability that matters moves far across
one. Distance is measured in normal scores, which weighs a rare failure as much as a common one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.quadrature import split
from solvers.numerics.series import Series, halve
from solvers.numerics.tolerances import GAP

MOST_LISTED_COUNTS = 160
"""Up to here every shock count has its own row."""
_MOST_ROWS = 600
_MOST_PANELS = 240
_MOST_CELLS = 40_000
_MOST_JUMPS = 150
_AGE_STEP = 2.5
_COUNT_STEP = 0.55
_NOTHING = np.empty(0)


class DamageGrid(NamedTuple):
    """The rising values of each limit; infinity is "never"."""

    T: Floats
    N: Floats
    Z: Floats


@dataclass(frozen=True)
class Mesh:
    series: Series
    ages: Floats
    """Panel edges from 0. After the last, strength is taken as constant."""


def score(probability: Floats, widest: float = 6.2) -> Floats:
    return np.clip(special.ndtri(np.clip(probability, 0, 1)), -widest, widest)


class Mesher:
    """Meshes for one model, each grown from a shared first one."""

    def __init__(self, wear: DamageProcess, discount_rate: float) -> None:
        self._wear = wear
        self._discount_rate = discount_rate
        self._bases: dict[bool, Mesh] = {}

    def base(self, *, timed: bool) -> Mesh:
        """The mesh for running to failure; if not timed, only while strength is changing."""
        wear = self._wear
        timed = timed or wear.renewal is None or wear.settled_age > 0
        if timed not in self._bases:
            last = wear.last_count
            counts = np.arange(last + 1)
            if last > MOST_LISTED_COUNTS:
                counts = np.append(0, 2 ** np.arange((last - 1).bit_length() + 1))
                counts[-1] = last if wear.damage.sums.distinct > last else counts[-1]
            seed = Mesh(Series(counts), self._seed_ages() if timed else np.zeros(1))
            self._bases[timed] = self._refine(seed, DamageGrid(_NOTHING, _NOTHING, _NOTHING), 0)
        return self._bases[timed]

    def jump_ages(self, series: Series) -> Floats:
        """Ages at which a share of the units meets a shock, or fails, all at once."""
        wear = self._wear
        ages = wear.arrivals.jumps(series.rows)
        if wear.settled_age > 0:
            levels = np.append(wear.damage.jumps(series.rows, _MOST_JUMPS), 0)
            ages = np.append(ages, wear.age_at(levels))
        return ages[(ages > 0) & np.isfinite(ages)]

    def mesh(self, grid: DamageGrid, refinement_level: int) -> Mesh:
        """A mesh with an edge at each of the grid's limits."""
        wear = self._wear
        limits = DamageGrid(*(values[np.isfinite(values)] for values in grid))
        base = self.base(timed=limits.T.size > 0)
        end = min(base.ages[-1], grid.T[-1])
        if wear.renewal is not None:
            end = min(end, limits.T.max(initial=wear.settled_age))
        meetings = wear.age_at(limits.Z)
        parts = [base.ages, np.array([end]), limits.T, meetings]
        if refinement_level >= 0 and limits.Z.size and wear.settled_age > 0:
            # A shock overshoots Z into failure mostly while strength is just above Z.
            graded = limits.Z[:, None] + wear.damage.offsets[1::2]
            parts.append(wear.age_at(graded[graded < np.append(limits.Z[1:], np.inf)[:, None]]))
        ages = np.unique(np.concatenate(parts))
        mesh = Mesh(base.series, ages[ages <= end])
        counts = limits.N if wear.is_endless else limits.N[base.series.edges[-1] >= limits.N]
        if wear.last_count > MOST_LISTED_COUNTS or counts.max(initial=0) > wear.last_count:
            edges = np.union1d(base.series.edges, counts.astype(np.int64))
            limits = DamageGrid(np.append(limits.T, meetings), counts, limits.Z)
            mesh = self._refine(Mesh(Series(edges), mesh.ages), limits, refinement_level)
        for level in range(refinement_level):
            # A search may ask for a fineness that one policy needed and a whole grid cannot afford.
            if level and mesh.series.rows.size * mesh.ages.size > 3 * _MOST_CELLS:
                break
            mesh = Mesh(Series(halve(mesh.series.edges)), split(mesh.ages, 2))
        if wear.last_count <= MOST_LISTED_COUNTS:
            return mesh
        return Mesh(mesh.series, self._with_jumps(mesh.ages, mesh.series))

    def _seed_ages(self) -> Floats:
        wear = self._wear
        end, _ = wear.last_age
        first = min(wear.arrivals.typical(1), end / 4)
        steps = int(np.log(end / first) / np.log(3))
        parts = [np.array([0, end]), first * 3.0 ** np.arange(steps + 1), wear.arrivals.kinks()]
        parts.append(np.append(wear.curve.breakpoints(), wear.settled_age))
        if self._discount_rate > 0:
            parts.append(np.array([1, 2, 3.5, 5, 7, 9, 12, 15, 19, 24, 30]) / self._discount_rate)
        ages = np.unique(np.concatenate(parts))
        return ages[ages <= end]

    def _with_jumps(self, ages: Floats, series: Series) -> Floats:
        jumps = self.jump_ages(series)
        jumps = jumps[jumps <= ages[-1]]
        return np.unique(np.concatenate([ages, jumps, jumps * (1 - GAP)]))

    def _refine(self, mesh: Mesh, limits: DamageGrid, refinement_level: int) -> Mesh:
        series, ages = mesh.series, mesh.ages
        if series.is_complete:
            ages = self._with_jumps(ages, series)
        for _ in range(60):
            coarse_blocks, pieces = self._demands(Mesh(series, ages), limits, refinement_level)
            edges = series.edges
            room = _MOST_CELLS / (series.rows.size * ages.size)
            if room < 1:
                break
            pieces = np.minimum(pieces, max(2, int(room)))
            if series.rows.size < _MOST_ROWS:
                edges = np.union1d(edges, ((edges[:-1] + edges[1:]) // 2)[coarse_blocks])
            finer = split(ages, pieces) if ages.size < _MOST_PANELS else ages
            if edges.size == series.edges.size and finer.size == ages.size:
                break
            series, ages = Series(edges) if edges.size > series.edges.size else series, finer
        return Mesh(series, ages)

    def _demands(self, mesh: Mesh, limits: DamageGrid, refinement_level: int) -> tuple[Bools, Ints]:
        """Which blocks to halve, and into how many pieces to cut each panel."""
        wear, series = self._wear, mesh.series
        ages = np.append(mesh.ages, np.inf)
        prob_fewer_than = wear.arrivals.prob_fewer_than(series.rows, ages, 0)
        holding = wear.holding(series.rows, np.minimum(ages, ages[-2]), 0)
        held, waiting = score(holding), score(prob_fewer_than, 4)
        # Whether any unit is between two rows at some time in a panel.
        occupied = prob_fewer_than[1:, :-1] - prob_fewer_than[:-1, 1:] > 1e-9
        drift = np.abs(np.diff(held, axis=1))
        falling = (np.maximum(drift[1:], drift[:-1]) * occupied).max(axis=0)
        arriving = np.abs(np.diff(waiting, axis=1)) * (held[:, :-1] > -5)
        blocks = np.zeros(series.edges.size - 1, dtype=bool)
        most_pieces = 6
        if not series.is_complete:
            step = _COUNT_STEP * (2 if refinement_level < 0 else 1)
            under = wear.damage.below(series.rows, np.minimum(limits.Z, wear.initial), 0)
            gaps = np.maximum(_by_gap(held, occupied), _by_gap(score(under)))
            blocks = _coarse_blocks(series, gaps > step)
            if blocks.any() and series.rows.size < _MOST_ROWS:
                # Until the rows are in place, it is not known which shocks' times matter.
                arriving[:], most_pieces = 0, 2
            else:
                varies = np.maximum(_by_gap(holding, occupied), _by_gap(under)) > 1e-8
                at_limits = waiting[:, np.isin(ages, limits.T[np.isfinite(limits.T)])]
                blocks = _coarse_blocks(series, varies & (_by_gap(at_limits) > 2 * step))
                matters = np.append(varies, False) | np.append(False, varies)
                arriving[~(matters | np.isin(series.rows, limits.N))] = 0
        # A very short panel adds little to any integral, however rough its integrand.
        first = min(wear.arrivals.typical(1), ages[-2])
        wide = np.diff(mesh.ages) > 1e-3 * np.maximum(mesh.ages[:-1] / wear.last_count, 10 * first)
        demand = np.maximum(
            falling[:-1] * (np.diff(mesh.ages) > 1e-4 * mesh.ages[1:]),
            arriving.max(axis=0)[:-1] * wide,
        )
        return blocks, np.clip(np.ceil(demand / _AGE_STEP), 1, most_pieces).astype(np.int64)


def _by_gap(table: Floats, occupied: Bools | None = None) -> Floats:
    """The greatest change from each row to the next; if asked, only where there are units."""
    change = np.abs(np.diff(table, axis=0))
    if occupied is not None:
        change = np.maximum(change[:, 1:], change[:, :-1]) * occupied
    return np.asarray(change.max(axis=1, initial=0))


def _coarse_blocks(series: Series, coarse_gaps: Bools) -> Bools:
    starts = np.searchsorted(series.rows, series.edges[:-1])
    return np.logical_or.reduceat(coarse_gaps, starts) & (np.diff(series.edges) > 1)
