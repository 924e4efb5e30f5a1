"""Cost rates under a random strength, on grids of T, N and Z."""

from typing import TYPE_CHECKING

import numpy as np

from solvers.core.policy import Limit
from solvers.laws.strength import RandomScaleStrength
from solvers.models.cumulative_damage.analytic.mesh import DamageGrid, MeshBuilder
from solvers.models.cumulative_damage.analytic.random_strength.process import RandomStrengthProcess
from solvers.models.cumulative_damage.analytic.random_strength.tables import RandomStrengthTables
from solvers.models.cumulative_damage.analytic.solver import DamageSolver
from solvers.numerics.grid_refinement import Axis

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# The normal scores of the factor at which Z is first tried. They reach further among weak units,
# because a dear failure puts the best limit there.
_FACTOR_SCORES = np.arange(-5.5, 3)
# Further levels, as shares of a typical strength at failure.
_SHARES = np.append([1e-9, 1e-5, 1e-2], np.arange(1, 11) / 10)
# Levels closer than this, as a share of the step between those shares, are tried as one.
_LEAST_SPACING = 0.02
# Each atom of damage is a jump in the cost, and the first scan prices them all.
_MOST_JUMPS = 48


class RandomStrengthSolver(DamageSolver):
    def __init__(self, model: "CumulativeDamage", strength: RandomScaleStrength) -> None:
        self._process = RandomStrengthProcess(model.shocks, model.damage, strength)
        super().__init__(model, MeshBuilder(self._process, model.discount_rate))

    def axis(self, limit: Limit) -> Axis:
        """For Z: even steps, quantiles of the strength at failure, and a few shocks below those."""
        if limit != "Z":
            return super().axis(limit)
        process = self._process
        rows = self.meshes.base(timed=False).series.rows
        ages = super().axis("T").grid_points if process.settled_age > 0 else np.zeros(1)
        nominal = process.nominal_strength(ages)
        typical = float(np.median(nominal[nominal > 0]))
        strengths = typical * process.factor.quantiles(_FACTOR_SCORES)
        middle, offsets = float(np.median(strengths[-5:])), process.damage.offsets
        near = np.append(strengths, strengths[0] - offsets[:: offsets.size // 6 + 1])
        step = max(min(_LEAST_SPACING * middle, offsets[0]), _LEAST_SPACING * np.ptp(strengths))
        near = near[np.unique(np.round(near / step), return_index=True)[1]]
        jumps = process.damage.jumps(rows, 10**4)
        jumps = jumps[jumps < nominal.max() * strengths[-1] / typical]
        levels = np.concatenate([middle * _SHARES, near, jumps[:: jumps.size // _MOST_JUMPS + 1]])
        return Axis(np.unique(levels[(levels > 0) & (levels < process.initial_strength)]))

    def _tabulate(self, grid: DamageGrid, refinement_level: int) -> RandomStrengthTables:
        edges = grid.T
        if refinement_level >= 0:
            meetings = self._process.meeting_ages(grid.Z[np.isfinite(grid.Z)])
            edges = np.union1d(edges, meetings[meetings < edges[-1]])
        mesh = self.meshes.mesh(grid._replace(T=edges), refinement_level)
        self._pricing.spend(mesh, len(grid.Z))
        return RandomStrengthTables(self._process, mesh, grid, refinement_level)
