"""The values of T, N and Z at which to look first, taken from the life of an unmaintained unit."""

from functools import cached_property

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import EMPTY_SHARE, MeshBuilder, normal_score
from solvers.models.cumulative_damage.analytic.process import MOST_LISTED_COUNTS, DamageProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.tolerances import GAP

# The normal scores of the life's quantiles. They reach further into early failures, to 1e-9,
# because a dear failure puts the best limit there; past 1 - 3e-5 a limit changes nothing.
_LIFE_SCORES = np.arange(-6, 4.1, 0.5)
# Each jump in the cost adds a value to an axis, and the first scan prices the product of three.
_MOST_DISCONTINUITIES = 48
# A value is added only if it lies this share of its own spacing from those already there.
_LEAST_SPACING = 0.4


class InitialGrid:
    """The first axes of the search.

    A policy that replaces at age t costs at least the preventive cost over t. So `cost_ratio`, the
    cheapest replacement over a failure, bounds how early in a life one could pay.
    """

    def __init__(self, process: DamageProcess, meshes: MeshBuilder, cost_ratio: float) -> None:
        self._process = process
        self._meshes = meshes
        self._earliest = min(max(cost_ratio, 1e-12), 0.1) / 2
        self._lists_every_count = process.max_count <= MOST_LISTED_COUNTS

    def ages(self) -> Axis:
        """Quantiles of the life; even steps; geometric ones down to the earliest that can pay."""
        life = self._life
        middle, late = life[_LIFE_SCORES == 0][0], life[_LIFE_SCORES == 1.5][0]
        even = late * np.arange(1, 9) / 8
        steps = np.arange(1, np.log(self._earliest * middle / even[0]) / np.log(0.4) + 1)
        grid_points = _fill_gaps(life, np.append(even, even[0] * 0.4**steps))
        # Sharp shocks or damages put a dip before each; the mesh has already found them all.
        edges = self._meshes.base(timed=True).ages
        edges = edges[(edges > life[2]) & (edges < life[-3])]
        if (
            self._lists_every_count
            and edges.size > 2 * grid_points.size
            and self._jump_ages.size < 2
        ):
            grid_points = _fill_gaps(grid_points, edges)
        if self._lists_every_count:
            grid_points = np.union1d(grid_points, self._jump_ages[: 2 * _MOST_DISCONTINUITIES])
        # Once T passes the age at which strength meets Z, units start to fail between shocks.
        kink = self._process.age_at if self._process.settled_age > 0 else None
        return Axis(grid_points, kink=kink, discontinuities=self._discontinuities_near)

    def counts(self) -> Axis:
        """Every count or, if there are many, quantiles of the count at failure and some below."""
        process = self._process
        if self._lists_every_count:
            return Axis(np.arange(1.0, process.max_count + 1), whole=True)
        mesh = self._meshes.base(timed=False)
        rows, ages = mesh.series.rows, np.append(mesh.ages, np.inf)
        arrived = 1 - process.arrivals.prob_fewer_than(rows, ages, 0)
        survival = np.minimum(
            arrived, process.prob_below_strength(rows, np.minimum(ages, ages[-2]), 0)
        ).max(axis=1)
        life = _quantiles(rows.astype(np.float64), survival)
        early = life[_LIFE_SCORES == 0] * np.append(
            np.arange(1, 8) / 8, 0.1 * 0.25 ** np.arange(10)
        )
        return Axis(np.unique(np.ceil(_fill_gaps(life, early))), whole=True)

    def levels(self) -> Axis:
        """The strengths at which units fail, levels within one shock of them, and even steps."""
        process = self._process
        at_failure = np.array([process.final_strength])
        if process.settled_age > 0:
            at_failure = process.strength(self._life[2:-2])
        top = (
            max(at_failure[at_failure.size // 4], 1e-3 * at_failure.max())
            or process.initial_strength
        )
        offsets = process.damage.offsets
        below = at_failure[at_failure.size // 2] - np.append(
            offsets[0] / 3, offsets[:: offsets.size // 14 + 1]
        )
        even = 12 if self._lists_every_count else 4
        spread = top * np.append(np.arange(1, even) / even, [1e-2, 1e-5])
        grid_points = _fill_gaps(
            np.append(at_failure, below) if process.settled_age == 0 else at_failure, spread
        )
        if self._lists_every_count:
            grid_points = _fill_gaps(np.append(grid_points, 1e-9 * top), below)
        jumps = process.damage.jumps(self._meshes.base(timed=False).series.rows, 10**4)
        jumps = jumps[jumps < at_failure.max()]
        grid_points = np.union1d(
            grid_points, jumps[-_MOST_DISCONTINUITIES if self._lists_every_count else -6 :]
        )
        return Axis(grid_points[(grid_points > 0) & (grid_points <= process.initial_strength)])

    def _discontinuities_near(self, age: float) -> Floats:
        """Ages near this one that come just before a jump in the chance of failure."""
        jumps = self._jump_ages
        if not self._lists_every_count:
            count = round(age / self._process.arrivals.typical(1e6) * 1e6)
            steps = np.append(np.arange(6), 6 * 2 ** np.arange(6))
            counts = np.unique(np.maximum(count + np.append(-steps, steps), 1))
            shocks = self._process.arrivals.jumps(counts) * (1 - GAP)
            if shocks.size == 0 and self._process.renewal is not None:
                shocks = self._process.renewal.ages_before_regular_shocks(counts)
            jumps = shocks if shocks.size else jumps
        return jumps[np.argsort(np.abs(jumps - age))[: _MOST_DISCONTINUITIES // 2]]

    @cached_property
    def _jump_ages(self) -> Floats:
        return np.sort(self._meshes.jump_ages(self._meshes.base(timed=True).series)) * (1 - GAP)

    @cached_property
    def _life(self) -> Floats:
        """[score]: quantiles of the age at failure, among units that do fail.

        They are read from S(t) = sum_j P_j(t) G_j(K(t)) at the mesh's ages.
        """
        process, mesh = self._process, self._meshes.base(timed=True)
        series = mesh.series
        prob_fewer_than = process.arrivals.prob_fewer_than(series.rows, mesh.ages, 0)
        below = process.prob_below_strength(series.rows, mesh.ages, 0)
        survival = (series.steps(prob_fewer_than) * below[series.terms]).sum(axis=0)
        if process.survives_all_shocks:
            survival += (1 - prob_fewer_than[-1]) * below[-1]
        if survival[-1] > 1 - EMPTY_SHARE:
            return process.arrivals.typical(process.max_count) * 2.0**_LIFE_SCORES
        return _quantiles(mesh.ages, (survival - survival[-1]) / (1 - survival[-1]))


def _quantiles(values: Floats, survival: Floats) -> Floats:
    """[score]: where a survival function has each of `_LIFE_SCORES`, by probit interpolation."""
    scores = np.maximum.accumulate(normal_score(1 - survival))
    return np.asarray(np.interp(_LIFE_SCORES, scores, values))


def _fill_gaps(first: Floats, more: Floats) -> Floats:
    """The positive values of `first`, and those of `more` that fill a gap among them."""
    first = np.unique(first[first > 0])
    more = np.unique(more[more > 0])
    if first.size == 0 or more.size < 2:
        return np.union1d(first, more)
    distance = np.abs(more[:, None] - first).min(axis=1)
    return np.union1d(first, more[distance > _LEAST_SPACING * np.gradient(more)])
