"""The values of T, N and Z at which to look first, taken from the life of an unmaintained unit."""

from functools import cached_property

import numpy as np

from solvers.models.cumulative_damage.analytic.mesh import MOST_LISTED_COUNTS, Mesher, score
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.tolerances import GAP

_LIFE_SCORES = np.arange(-6, 4.1, 0.5)
_MOST_JUMPS = 48


class InitialGrid:
    """`cost_ratio`, the cheapest replacement over a failure, says how early one could pay."""

    def __init__(self, wear: DamageProcess, mesher: Mesher, cost_ratio: float) -> None:
        self._wear = wear
        self._mesher = mesher
        self._earliest = min(max(cost_ratio, 1e-12), 0.1) / 2
        self._listed = wear.last_count <= MOST_LISTED_COUNTS

    def ages(self) -> Axis:
        life = self._life
        middle, late = life[_LIFE_SCORES == 0][0], life[_LIFE_SCORES == 1.5][0]
        even = late * np.arange(1, 9) / 8
        steps = np.arange(1, np.log(self._earliest * middle / even[0]) / np.log(0.4) + 1)
        grid_points = _thin(life, np.append(even, even[0] * 0.4**steps))
        # Sharp shocks or damages put a dip before each; the mesh has already found them all.
        edges = self._mesher.base(timed=True).ages
        edges = edges[(edges > life[2]) & (edges < life[-3])]
        if self._listed and edges.size > 2 * grid_points.size and self._jump_ages.size < 2:
            grid_points = _thin(grid_points, edges)
        if self._listed:
            grid_points = np.union1d(grid_points, self._jump_ages[: 2 * _MOST_JUMPS])
        # Once T passes the age at which strength meets Z, units start to fail between shocks.
        kink = self._wear.age_at if self._wear.settled_age > 0 else None
        return Axis(grid_points, kink=kink, discontinuities=self._teeth)

    def counts(self) -> Axis:
        wear = self._wear
        if self._listed:
            return Axis(np.arange(1.0, wear.last_count + 1), whole=True)
        mesh = self._mesher.base(timed=False)
        rows, ages = mesh.series.rows, np.append(mesh.ages, np.inf)
        come = 1 - wear.arrivals.prob_fewer_than(rows, ages, 0)
        alive = np.minimum(come, wear.holding(rows, np.minimum(ages, ages[-2]), 0)).max(axis=1)
        life = _quantiles(rows.astype(np.float64), alive)
        early = life[_LIFE_SCORES == 0] * np.append(
            np.arange(1, 8) / 8, 0.1 * 0.25 ** np.arange(10)
        )
        return Axis(np.unique(np.ceil(_thin(life, early))), whole=True)

    def levels(self) -> Axis:
        wear = self._wear
        at_failure = np.array([wear.final])
        if wear.settled_age > 0:
            at_failure = wear.strength(self._life[2:-2])
        top = max(at_failure[at_failure.size // 4], 1e-3 * at_failure.max()) or wear.initial
        offsets = wear.damage.offsets
        below = at_failure[at_failure.size // 2] - np.append(
            offsets[0] / 3, offsets[:: offsets.size // 14 + 1]
        )
        even = 12 if self._listed else 4
        spread = top * np.append(np.arange(1, even) / even, [1e-2, 1e-5])
        grid_points = _thin(
            np.append(at_failure, below) if wear.settled_age == 0 else at_failure, spread
        )
        if self._listed:
            grid_points = _thin(np.append(grid_points, 1e-9 * top), below)
        jumps = wear.damage.jumps(self._mesher.base(timed=False).series.rows, 10**4)
        jumps = jumps[jumps < at_failure.max()]
        grid_points = np.union1d(grid_points, jumps[-_MOST_JUMPS if self._listed else -6 :])
        return Axis(grid_points[(grid_points > 0) & (grid_points <= wear.initial)])

    def _teeth(self, age: float) -> Floats:
        """Ages near this one that come just before a jump in the chance of failure."""
        jumps = self._jump_ages
        if not self._listed:
            count = round(age / self._wear.arrivals.typical(1e6) * 1e6)
            steps = np.append(np.arange(6), 6 * 2 ** np.arange(6))
            counts = np.unique(np.maximum(count + np.append(-steps, steps), 1))
            shocks = self._wear.arrivals.jumps(counts) * (1 - GAP)
            if shocks.size == 0 and self._wear.renewal is not None:
                shocks = self._wear.renewal.lulls(counts)
            jumps = shocks if shocks.size else jumps
        return jumps[np.argsort(np.abs(jumps - age))[: _MOST_JUMPS // 2]]

    @cached_property
    def _jump_ages(self) -> Floats:
        return np.sort(self._mesher.jump_ages(self._mesher.base(timed=True).series)) * (1 - GAP)

    @cached_property
    def _life(self) -> Floats:
        """The quantiles of the age at failure, among units that do fail."""
        wear, mesh = self._wear, self._mesher.base(timed=True)
        series = mesh.series
        prob_fewer_than = wear.arrivals.prob_fewer_than(series.rows, mesh.ages, 0)
        holding = wear.holding(series.rows, mesh.ages, 0)
        alive = (series.steps(prob_fewer_than) * holding[series.terms]).sum(axis=0)
        if wear.is_endless:
            alive += (1 - prob_fewer_than[-1]) * holding[-1]
        if alive[-1] > 1 - 1e-9:
            return wear.arrivals.typical(wear.last_count) * 2.0**_LIFE_SCORES
        return _quantiles(mesh.ages, (alive - alive[-1]) / (1 - alive[-1]))


def _quantiles(values: Floats, alive: Floats) -> Floats:
    scores = np.maximum.accumulate(score(1 - alive))
    return np.asarray(np.interp(_LIFE_SCORES, scores, values))


def _thin(first: Floats, more: Floats) -> Floats:
    """The positive values of `first`, and those of `more` that fill a gap among them."""
    first = np.unique(first[first > 0])
    more = np.unique(more[more > 0])
    if first.size == 0 or more.size < 2:
        return np.union1d(first, more)
    distance = np.abs(more[:, None] - first).min(axis=1)
    return np.union1d(first, more[distance > 0.4 * np.gradient(more)])
