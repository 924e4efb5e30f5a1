"""Where to tabulate a model, in shock counts and in ages.

Panels of age and blocks of counts are split until no probability that matters moves far across
one. Distance is measured in normal scores, which weighs a rare failure as much as a common one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.models.cumulative_damage.analytic.process import MOST_LISTED_COUNTS, DamageProcess
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.quadrature import split
from solvers.numerics.series import Series, halve
from solvers.numerics.tolerances import GAP

EMPTY_SHARE = 1e-9
"""A state that holds fewer of the units than this is taken as empty: the laws' tables are
differences of numbers near 1, and few digits of it would be right."""
# Bounds on time and memory, not on accuracy: a mesh stops growing at any of them, and what it then
# lacks shows in the error that `Pricing` finds by halving it.
_MOST_ROWS = 600
_MOST_PANELS = 240
_MOST_CELLS = 40_000  # rows times panels
# Atoms of damage whose meetings with the strength get edges. Each takes two, of `_MOST_PANELS`.
_MOST_ATOM_MEETINGS = 150
# The most that a normal score may move across a panel. Four Gauss nodes integrate the normal
# distribution function over this width to within 1e-5.
_AGE_STEP = 2.5
# The same from one row to the next. A block has four such gaps, and so about a panel's width.
_COUNT_STEP = 0.55
# Scores are clipped at a probability of 3e-10, where sums over shocks stop too.
_WIDEST_SCORE = 6.2
# The times of shocks matter less far out, 3e-5: a count is spread over many rows, and what one
# row's tail misplaces its neighbour takes up.
_WIDEST_ARRIVAL_SCORE = 4
# Nor does a shock's time matter if under 3e-7 of the units would survive it.
_LEAST_SURVIVAL_SCORE = -5
# Edges in units of 1/δ. They widen as the discount factor falls, to 1e-13 at the last.
_DISCOUNT_EDGES = np.array([1, 2, 3.5, 5, 7, 9, 12, 15, 19, 24, 30])
# Each round at least halves what it cuts, so this many reach the last bit of an age.
_MOST_ROUNDS = 60
_NOTHING = np.empty(0)


class DamageGrid(NamedTuple):
    """The rising values of each limit; infinity is "never"."""

    T: Floats
    N: Floats
    Z: Floats


@dataclass(frozen=True)
class Mesh:
    """The shock counts and the ages at which the laws are tabulated."""

    series: Series
    ages: Floats
    """Panel edges from 0. After the last, strength is taken as constant."""
    outlasts_units: bool = False
    """Whether a policy is known to have replaced every unit by the last age."""


def normal_score(probability: Floats, widest: float = _WIDEST_SCORE) -> Floats:
    """The standard normal quantile (probit) of each probability, clipped."""
    return np.clip(special.ndtri(np.clip(probability, 0, 1)), -widest, widest)


class MeshBuilder:
    """Meshes for one model, each grown from a shared first one by adaptive bisection."""

    def __init__(self, process: DamageProcess, discount_rate: float) -> None:
        self.process = process
        self._discount_rate = discount_rate
        self._bases: dict[bool, Mesh] = {}

    def base(self, *, timed: bool) -> Mesh:
        """The mesh for running to failure.

        With renewal shocks, a constant strength and no age limit, age plays no part and the sums
        have closed forms. So unless it is `timed`, that mesh has no panels.
        """
        process = self.process
        timed = timed or process.renewal is None or process.settled_age > 0
        if timed not in self._bases:
            last = process.max_count
            counts = np.arange(last + 1)
            if last > MOST_LISTED_COUNTS:
                counts = np.append(0, 2 ** np.arange((last - 1).bit_length() + 1))
                counts[-1] = last if process.damage.sums.distinct > last else counts[-1]
            seed = Mesh(Series(counts), self._seed_ages() if timed else np.zeros(1))
            self._bases[timed] = self._refine(seed, DamageGrid(_NOTHING, _NOTHING, _NOTHING), 0)
        return self._bases[timed]

    def jump_ages(self, series: Series) -> Floats:
        """Ages at which a share of the units meets a shock, or fails, all at once."""
        process = self.process
        ages = process.arrivals.jumps(series.rows)
        if process.settled_age > 0:
            levels = np.append(process.damage.jumps(series.rows, _MOST_ATOM_MEETINGS), 0)
            ages = np.append(ages, process.age_at(levels))
        return ages[(ages > 0) & np.isfinite(ages)]

    def mesh(self, grid: DamageGrid, refinement_level: int) -> Mesh:
        """A mesh with an edge at each of the grid's limits."""
        process = self.process
        limits = DamageGrid(*(values[np.isfinite(values)] for values in grid))
        base = self.base(timed=limits.T.size > 0)
        end = min(base.ages[-1], grid.T[-1])
        if process.renewal is not None:
            end = min(end, limits.T.max(initial=process.settled_age))
        meetings = process.age_at(limits.Z)
        parts = [base.ages, np.array([end]), limits.T, meetings]
        if refinement_level >= 0 and limits.Z.size and process.settled_age > 0:
            # A shock overshoots Z into failure mostly while strength is just above Z.
            graded = limits.Z[:, None] + process.damage.offsets[1::2]
            parts.append(process.age_at(graded[graded < np.append(limits.Z[1:], np.inf)[:, None]]))
        ages = np.unique(np.concatenate(parts))
        mesh = Mesh(base.series, ages[ages <= end])
        counts = (
            limits.N if process.survives_all_shocks else limits.N[base.series.edges[-1] >= limits.N]
        )
        if process.max_count > MOST_LISTED_COUNTS or counts.max(initial=0) > process.max_count:
            edges = np.union1d(base.series.edges, counts.astype(np.int64))
            limits = DamageGrid(np.append(limits.T, meetings), counts, limits.Z)
            mesh = self._refine(Mesh(Series(edges), mesh.ages), limits, refinement_level)
        for level in range(refinement_level):
            # A search may ask for a level that one policy needed and a whole grid cannot afford.
            if level and mesh.series.rows.size * mesh.ages.size > 3 * _MOST_CELLS:
                break
            mesh = Mesh(Series(halve(mesh.series.edges)), split(mesh.ages, 2))
        if process.max_count <= MOST_LISTED_COUNTS:
            return mesh
        return Mesh(mesh.series, self._with_jumps(mesh.ages, mesh.series))

    def _seed_ages(self) -> Floats:
        """Edges that treble from the first shock to the horizon, and one at each kink."""
        process = self.process
        end, _ = process.horizon
        first = min(process.arrivals.typical(1), end / 4)
        steps = int(np.log(end / first) / np.log(3))
        parts = [np.array([0, end]), first * 3.0 ** np.arange(steps + 1), process.arrivals.kinks()]
        parts.append(np.append(process.curve.breakpoints(), process.settled_age))
        if self._discount_rate > 0:
            parts.append(_DISCOUNT_EDGES / self._discount_rate)
        ages = np.unique(np.concatenate(parts))
        return ages[ages <= end]

    def _with_jumps(self, ages: Floats, series: Series) -> Floats:
        """The ages, with a narrow panel that holds each jump and nothing else."""
        jumps = self.jump_ages(series)
        jumps = jumps[jumps <= ages[-1]]
        return np.unique(np.concatenate([ages, jumps, jumps * (1 - GAP)]))

    def _refine(self, mesh: Mesh, limits: DamageGrid, refinement_level: int) -> Mesh:
        """Cut what is too coarse, again and again, until nothing is or the mesh is full."""
        series, ages = mesh.series, mesh.ages
        if series.is_complete:
            ages = self._with_jumps(ages, series)
        for _ in range(_MOST_ROUNDS):
            coarse_blocks, pieces = self._cuts_needed(Mesh(series, ages), limits, refinement_level)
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

    def _cuts_needed(
        self, mesh: Mesh, limits: DamageGrid, refinement_level: int
    ) -> tuple[Bools, Ints]:
        """Whether to halve each [block], and into how many pieces to cut each [panel].

        It reads the normal scores of G_j(K(t)) and of 1 - A_j(t), both [row, column]. A panel is
        cut by how far either moves along a row, and a block by how far they move between rows.
        """
        process, series = self.process, mesh.series
        ages = np.append(mesh.ages, np.inf)
        prob_fewer_than = process.arrivals.prob_fewer_than(series.rows, ages, 0)
        below_strength = process.prob_below_strength(series.rows, np.minimum(ages, ages[-2]), 0)
        damage_scores = normal_score(below_strength)
        arrival_scores = normal_score(prob_fewer_than, _WIDEST_ARRIVAL_SCORE)
        # Whether any unit is between two rows at some time in a panel.
        occupied = prob_fewer_than[1:, :-1] - prob_fewer_than[:-1, 1:] > EMPTY_SHARE
        drift = np.abs(np.diff(damage_scores, axis=1))
        strength_moves = (np.maximum(drift[1:], drift[:-1]) * occupied).max(axis=0)
        arrival_moves = np.abs(np.diff(arrival_scores, axis=1))
        arrival_moves *= damage_scores[:, :-1] > _LEAST_SURVIVAL_SCORE
        blocks = np.zeros(series.edges.size - 1, dtype=bool)
        most_pieces = 6
        if not series.is_complete:
            step = _COUNT_STEP * (2 if refinement_level < 0 else 1)
            below_level = process.damage.below(
                series.rows, np.minimum(limits.Z, process.initial_strength), 0
            )
            gaps = np.maximum(
                _row_changes(damage_scores, occupied), _row_changes(normal_score(below_level))
            )
            blocks = _coarse_blocks(series, gaps > step)
            if blocks.any() and series.rows.size < _MOST_ROWS:
                # Until the rows are in place, it is not known which shocks' times matter.
                arrival_moves[:], most_pieces = 0, 2
            else:
                varies = (
                    np.maximum(_row_changes(below_strength, occupied), _row_changes(below_level))
                    > 1e-8
                )
                at_limits = arrival_scores[:, np.isin(ages, limits.T[np.isfinite(limits.T)])]
                blocks = _coarse_blocks(series, varies & (_row_changes(at_limits) > 2 * step))
                matters = np.append(varies, False) | np.append(False, varies)
                arrival_moves[~(matters | np.isin(series.rows, limits.N))] = 0
        # A very short panel adds little to any integral, however rough its integrand.
        first = min(process.arrivals.typical(1), ages[-2])
        wide = np.diff(mesh.ages) > 1e-3 * np.maximum(
            mesh.ages[:-1] / process.max_count, 10 * first
        )
        demand = np.maximum(
            strength_moves[:-1] * (np.diff(mesh.ages) > 1e-4 * mesh.ages[1:]),
            arrival_moves.max(axis=0)[:-1] * wide,
        )
        return blocks, np.clip(np.ceil(demand / _AGE_STEP), 1, most_pieces).astype(np.int64)


def _row_changes(table: Floats, occupied: Bools | None = None) -> Floats:
    """[row - 1]: the greatest change to the next row; if asked, only where there are units."""
    change = np.abs(np.diff(table, axis=0))
    if occupied is not None:
        change = np.maximum(change[:, 1:], change[:, :-1]) * occupied
    return np.asarray(change.max(axis=1, initial=0))


def _coarse_blocks(series: Series, coarse_gaps: Bools) -> Bools:
    """[block]: whether it holds one of the gaps [row - 1], and is long enough to halve."""
    starts = np.searchsorted(series.rows, series.edges[:-1])
    return np.logical_or.reduceat(coarse_gaps, starts) & (np.diff(series.edges) > 1)
