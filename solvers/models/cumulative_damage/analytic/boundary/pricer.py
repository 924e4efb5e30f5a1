"""The cost rate of a given boundary."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Boundary
from solvers.errors import UnsupportedError
from solvers.laws.strength import TableStrength
from solvers.models.cumulative_damage.analytic.boundary.grid import batches_of_distinct
from solvers.models.cumulative_damage.analytic.mesh import Mesh, MeshBuilder
from solvers.models.cumulative_damage.analytic.occupancy import ShockOccupancy
from solvers.models.cumulative_damage.analytic.pricing import Pricing
from solvers.models.cumulative_damage.analytic.process import DamageProcess
from solvers.models.cumulative_damage.analytic.tables import DamageCycles
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.memo import remember
from solvers.numerics.quadrature import split
from solvers.numerics.series import Series, halve

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

# Overshoots come as a table of every level against every strength, of which only the diagonal is
# wanted. At this size the waste is about equal to the fixed cost of a call.
_LEVELS_AT_ONCE = 48
# The work of a table, as so many damage levels of a grid of T, N and Z.
_EFFORT_IN_LEVELS = 24
# Each panel is cut this many times in looking for ages at which the boundary crosses the strength.
_CROSSING_PROBES = 16
# Enough halvings to find a crossing to the last bit.
_BISECTIONS = 50


class _BoundaryTables(NamedTuple):
    shocks: ShockOccupancy
    below: Floats
    """[row, column and then node]: P(damage < the lower of the boundary and the strength)."""
    overshot: Floats
    """[discounted or not, node]: the terms of the integral of H_j dA_{j+1}, summed over j."""
    is_guarded: Bools
    """[panel, and then the time after the mesh]: whether the boundary is below the strength."""


class BoundaryPricer:
    """Cycles under a boundary b(t) that never rises.

    With m(t) = min(b(t), K(t)),

        S(t) = sum_j P_j(t) * G_j(m(t))
        length = integral of exp(-δt) * S(t) dt
        failure = sum_j integral of exp(-δt) * H_j(b(t), K(t)) dA_{j+1}(t), where b < K,
                  plus the integral of -exp(-δt) dS(t), where b >= K

    by Gauss's rule on panels of age. Every other ending is at the boundary.
    """

    def __init__(self, model: "CumulativeDamage", meshes: MeshBuilder | None = None) -> None:
        self.meshes = meshes or MeshBuilder(DamageProcess(*model.wear()), model.discount_rate)
        self.pricing = Pricing(model.at_preventive_cost(), self.meshes.process)

    def price(self, boundary: Boundary) -> CostRateEstimate:
        if boundary.on != "damage" or (np.diff(boundary.levels) > 0).any():
            message = "The analytic method needs a boundary on damage that never rises."
            raise UnsupportedError(message, ("policy", "boundary"))
        cycles_at = partial(self._cycles, boundary)
        first = self.pricing.rates(cycles_at(0, self.pricing.discount_rate)).item()
        return as_boundary_endings(self.pricing.price(cycles_at, first))

    def _cycles(
        self, boundary: Boundary, refinement_level: int, discount_rate: float
    ) -> DamageCycles:
        shocks, below, overshots, is_guarded = self._tables(boundary, refinement_level)
        sojourns, _ = shocks.weights(discount_rate)
        columns = shocks.ages.size
        length = shocks.cumulative((sojourns * below[shocks.terms, columns:]).sum(axis=0))
        survival = (shocks.count_probabilities(discount_rate) * below[shocks.terms, :columns]).sum(
            axis=0
        )
        overshot = overshots[0 if discount_rate else -1]
        ended = -np.diff(survival) - discount_rate * np.diff(length)
        failure = np.where(is_guarded, np.diff(shocks.cumulative(overshot)), ended).sum()
        values = (length[-1], 0, 0, ended.sum() - failure, failure)
        return DamageCycles(*(np.full((1, 1, 1), max(value, 0.0)) for value in values))

    @remember(1)
    def _tables(self, boundary: Boundary, refinement_level: int) -> _BoundaryTables:
        process, mesh = self.pricing.process, self._mesh(boundary)
        for _ in range(refinement_level):
            mesh = replace(mesh, series=Series(halve(mesh.series.edges)), ages=split(mesh.ages, 2))
        self.pricing.spend(mesh, _EFFORT_IN_LEVELS)
        shocks, rows = ShockOccupancy(process, mesh, refinement_level), mesh.series.rows
        ages = np.concatenate([mesh.ages, mesh.ages[-1:], shocks.nodes])
        strengths = process.strength(ages)
        levels = np.minimum(np.interp(ages, boundary.ages, boundary.levels), strengths)
        below = process.damage.below(rows, levels, refinement_level)

        levels, strengths = levels[shocks.ages.size :], strengths[shocks.ages.size :]
        arrivals = shocks.next_arrivals(self.pricing.discount_rate)
        overshot = np.zeros((len(arrivals), levels.size))
        for nodes in batches_of_distinct(levels * (levels < strengths), _LEVELS_AT_ONCE):
            distinct, own = np.unique(levels[nodes], return_inverse=True)
            overshot[:, nodes] = process.damage.weighted_overshoot(
                rows, arrivals[:, :, nodes], distinct, strengths[nodes], refinement_level
            )[:, np.arange(nodes.size), own]
        # No panel holds a crossing, so any of its inner nodes speaks for it.
        is_guarded = levels < strengths
        is_guarded = np.append(is_guarded[1 :: shocks.panels.order], is_guarded[-1])
        return _BoundaryTables(shocks, below, overshot, is_guarded)

    @remember(1)
    def _mesh(self, boundary: Boundary) -> Mesh:
        """A mesh that resolves the strength, and the boundary as if it were another."""
        process = self.pricing.process
        limit = process.with_strength(_capped(boundary, process.initial_strength))
        both = [self.meshes.base(timed=True), MeshBuilder(limit, 0).base(timed=True)]
        ends = [age for age, none_left in (process.horizon, limit.horizon) if none_left]
        ages = np.union1d(*(mesh.ages for mesh in both))
        ages = ages[ages <= min(ends, default=np.inf)]
        ages = np.union1d(ages, self._crossings(boundary, split(ages, _CROSSING_PROBES)))
        edges = np.union1d(*(mesh.series.edges for mesh in both))
        return Mesh(Series(edges), ages, outlasts_units=bool(ends))

    def _crossings(self, boundary: Boundary, ages: Floats) -> Floats:
        """Where the boundary crosses the strength between these ages, by bisection."""

        def is_lower(at: Floats) -> Bools:
            return np.interp(at, boundary.ages, boundary.levels) < self.pricing.process.strength(at)

        side = is_lower(ages)
        (changes,) = np.nonzero(side[1:] != side[:-1])
        low, high = ages[changes], ages[changes + 1]
        for _ in range(_BISECTIONS if changes.size else 0):
            middle = (low + high) / 2
            same = is_lower(middle) == side[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high


def as_boundary_endings(estimate: CostRateEstimate) -> CostRateEstimate:
    """The same cycle, with its replacements at T and at Z counted as at the boundary."""
    endings = estimate.cycle.probabilities
    update = {"T": 0.0, "Z": 0.0, "boundary": min(endings.T + endings.Z, 1.0)}
    cycle = estimate.cycle.model_copy(update={"probabilities": endings.model_copy(update=update)})
    return replace(estimate, cycle=cycle)


def _capped(boundary: Boundary, highest: float) -> TableStrength:
    """The curve min(boundary, highest), which has a corner where the two meet."""
    curve = TableStrength(ages=boundary.ages, values=boundary.levels)
    meeting = curve.age_at(np.array([highest]))
    ages = np.union1d(boundary.ages, meeting[np.isfinite(meeting) & (meeting > 0)])
    levels = np.minimum(curve.at(ages), highest)
    return TableStrength(ages=tuple(ages.tolist()), values=tuple(levels.tolist()))
