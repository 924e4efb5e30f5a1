"""The cycle under a damage limit b(t) that never rises.

A unit is in service at age t exactly if its damage is then below both b(t) and the strength K(t),
so the sums are those of a fixed limit, with the level read afresh at each age.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Boundary
from solvers.errors import UnsupportedError
from solvers.laws.strength import TableStrength
from solvers.models.cumulative_damage.analytic.mesh import Mesh, Mesher
from solvers.models.cumulative_damage.analytic.occupancy import Occupancy
from solvers.models.cumulative_damage.analytic.pricing import Pricing
from solvers.models.cumulative_damage.analytic.tables import DamageCycles
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.memo import remember
from solvers.numerics.quadrature import split
from solvers.numerics.series import Series, halve

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage

_NODES_AT_ONCE = 24


class BoundaryPricer:
    def __init__(self, model: "CumulativeDamage") -> None:
        self.pricing = pricing = Pricing(model.at_preventive_cost())
        self.mesher = Mesher(pricing.wear, pricing.discount_rate)

    def price(self, boundary: Boundary) -> CostRateEstimate:
        if boundary.on != "damage" or (np.diff(boundary.levels) > 0).any():
            message = "The analytic method needs a boundary on damage that never rises."
            raise UnsupportedError(message, ("policy", "boundary"))
        cycles_at = partial(self._cycles, boundary)
        first = self.pricing.rates(cycles_at(0, self.pricing.discount_rate)).item()
        priced = self.pricing.price(cycles_at, first)
        endings = priced.cycle.probabilities
        endings = endings.model_copy(update={"Z": 0.0, "boundary": endings.Z})
        return replace(priced, cycle=priced.cycle.model_copy(update={"probabilities": endings}))

    def _cycles(
        self, boundary: Boundary, refinement_level: int, discount_rate: float
    ) -> DamageCycles:
        shocks, under, overshoot, is_lower = self._tables(boundary, refinement_level)
        staying, arriving = shocks.weights(discount_rate)
        columns = shocks.ages.size
        length = shocks.running((staying * under[shocks.terms, columns:]).sum(axis=0))
        alive = (shocks.present(discount_rate) * under[shocks.terms, :columns]).sum(axis=0)
        hits = (shocks.series.successors(arriving) * overshoot[shocks.series.terms]).sum(axis=0)
        ended = -np.diff(alive) - discount_rate * np.diff(length)
        # Where the strength is the lower of the two, every ending is a failure.
        failure = np.where(is_lower, np.diff(shocks.running(hits)), ended).sum()
        values = (length[-1], 0, 0, ended.sum() - failure, failure)
        return DamageCycles(*(np.full((1, 1, 1), max(value, 0.0)) for value in values))

    @remember(1)
    def _tables(
        self, boundary: Boundary, refinement_level: int
    ) -> tuple[Occupancy, Floats, Floats, Floats]:
        """The shocks; survival at the columns and nodes; overshoot at the nodes; and for each
        panel whether the boundary is below the strength."""
        wear = self.pricing.wear
        series, ages = self._mesh(boundary).series, self._mesh(boundary).ages
        for _ in range(refinement_level):
            series, ages = Series(halve(series.edges)), split(ages, 2)
        self.pricing.spend(Mesh(series, ages), _NODES_AT_ONCE)
        shocks = Occupancy(wear, Mesh(series, ages), refinement_level)
        points = np.concatenate([ages, ages[-1:], shocks.nodes])
        strengths = wear.strength(points)
        levels = np.minimum(np.interp(points, boundary.ages, boundary.levels), strengths)
        under = wear.damage.below(series.rows, levels, refinement_level)

        levels, strengths = levels[ages.size + 1 :], strengths[ages.size + 1 :]
        pairs, pair_of_node = np.unique([levels, strengths], axis=1, return_inverse=True)
        overshoot = np.zeros((series.rows.size, pairs.shape[1]))
        (wanted,) = np.nonzero((pairs[0] > 0) & (pairs[0] < pairs[1]))
        for start in range(0, wanted.size, _NODES_AT_ONCE):
            some = wanted[start : start + _NODES_AT_ONCE]
            table = wear.damage.overshoot(
                series.rows, pairs[0, some], pairs[1, some], refinement_level
            )
            overshoot[:, some] = table.diagonal(axis1=0, axis2=2)
        is_lower = np.append(0, levels < strengths)[2 :: shocks.panels.order]
        return (
            shocks,
            under,
            overshoot[:, pair_of_node],
            np.append(is_lower, levels[-1] < strengths[-1]),
        )

    @remember(1)
    def _mesh(self, boundary: Boundary) -> Mesh:
        """A mesh that resolves the strength, and the boundary as if it were another."""
        wear = self.pricing.wear
        levels = tuple(min(level, wear.initial) for level in boundary.levels)
        limit = wear.with_strength(TableStrength(ages=boundary.ages, values=levels))
        meshes = [self.mesher.base(timed=True), Mesher(limit, 0).base(timed=True)]
        ends = [age for age, all_gone in (wear.last_age, limit.last_age) if all_gone]
        ages = np.union1d(*(mesh.ages for mesh in meshes))
        ages = ages[ages <= min(ends, default=np.inf)]
        edges = np.union1d(*(mesh.series.edges for mesh in meshes))
        return Mesh(Series(edges), np.union1d(ages, self._crossings(boundary, split(ages, 16))))

    def _crossings(self, boundary: Boundary, ages: Floats) -> Floats:
        def is_lower(at: Floats) -> Bools:
            return np.interp(at, boundary.ages, boundary.levels) < self.pricing.wear.strength(at)

        side = is_lower(ages)
        (changes,) = np.nonzero(side[1:] != side[:-1])
        low, high = ages[changes], ages[changes + 1]
        for _ in range(50 if changes.size else 0):
            middle = (low + high) / 2
            same = is_lower(middle) == side[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        return high
