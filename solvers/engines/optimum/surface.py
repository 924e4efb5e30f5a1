"""The cost rates of the policies in a space. A point has one coordinate for each limit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.core.answers import Outcome
from solvers.core.cycle import SCAN_LEVEL, CostRateEstimate, Grid, RenewalReward
from solvers.core.policy import Limit, Policy
from solvers.engines.optimum.grid_start import falling_limits, with_smaller
from solvers.engines.optimum.risk_cap import allowed_risk
from solvers.engines.space import PolicySpace
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import Axis
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import GAP

Point = tuple[float, ...]

# Factors just above a chosen limit, at which a cheaper but riskier policy would show.
_NUDGES = np.array([1, 1.0001, 1.001, 1.01])
# Searches from different starts often join, and then ask for the same grids.
_KEPT_GRIDS = 64


class CostSurface:
    """Cost rates over a space; infinite where the risk of failure is too high."""

    def __init__(
        self, cycle: RenewalReward, space: PolicySpace, extended: Collection[Limit] = ()
    ) -> None:
        """The grids of the `extended` limits reach far below the model's own."""
        self.cycle, self.space, self.limits = cycle, space, cycle.limits
        self._extended = extended
        self.axes = [self._axis(limit) for limit in self.limits]

    def grid(self, values: Sequence[Floats]) -> Grid:
        return dict(zip(self.limits, values, strict=True))

    def policy(self, point: Point) -> Policy:
        return self.space.fixed.with_limits(dict(zip(self.limits, point, strict=True)))

    def rates(self, values: Sequence[Floats], refinement_level: int) -> Floats:
        rates, slack = self.rates_and_slack(values, refinement_level)
        return rates if self.space.max_risk is None else np.where(slack >= 0, rates, np.inf)

    def slack(self, values: Sequence[Floats], refinement_level: int) -> Floats:
        return self.rates_and_slack(values, refinement_level)[1]

    def rates_and_slack(
        self, values: Sequence[Floats], refinement_level: int
    ) -> tuple[Floats, Floats]:
        """The rates whatever their risk, and log(allowed risk / risk)."""
        return self._tables(tuple(tuple(each.tolist()) for each in values), refinement_level)

    @remember(_KEPT_GRIDS)
    def _tables(
        self, values: tuple[tuple[float, ...], ...], refinement_level: int
    ) -> tuple[Floats, Floats]:
        grid = self.grid([np.array(each, dtype=np.float64) for each in values])
        rates = self.cycle.rates(grid, refinement_level)
        if self.space.max_risk is None:
            return rates, np.array(np.inf)
        risks = np.maximum(self.cycle.risks(grid, refinement_level), 1e-300)
        return rates, np.log(allowed_risk(self.space.max_risk) / risks)

    @cached_property
    def scan(self) -> Floats:
        """Rough rates on the whole initial grid."""
        return self.rates([axis.grid_points for axis in self.axes], SCAN_LEVEL)

    def share_scan(self, larger: "CostSurface") -> None:
        """Take the scan from a surface of the same rates, if its grid holds all of this one."""
        pairs = zip(larger.axes, self.axes, strict=True)
        shared = [np.isin(theirs.grid_points, own.grid_points) for theirs, own in pairs]
        if [each.sum() for each in shared] == [axis.grid_points.size for axis in self.axes]:
            self.scan = larger.scan[np.ix_(*shared)]

    def falling_limits(self, policy: Policy, estimate: CostRateEstimate) -> list[Limit]:
        grids = self.grid([axis.grid_points for axis in self.axes])
        return falling_limits(self.cycle.price, self.space, grids, policy, estimate)

    def outcome(self, policy: Policy, estimate: CostRateEstimate) -> Outcome:
        if policy.is_run_to_failure():
            return "run_to_failure"
        is_held = self.space.is_at_bound(policy, GAP) or self._risk_binds(policy, estimate)
        return "at_bound" if is_held else "optimal"

    def _risk_binds(self, policy: Policy, estimate: CostRateEstimate) -> bool:
        """Whether some cheaper policy is ruled out by its risk alone."""
        if self.space.max_risk is None:
            return False
        if estimate.cycle.probabilities.failure > 0.999 * self.space.max_risk:
            return True
        grid = {}
        for limit, axis in zip(self.limits, self.axes, strict=True):
            near = policy.limit(limit) * (_NUDGES[:1] if axis.whole else _NUDGES)
            grid[limit] = np.union1d(axis.grid_points, np.minimum(near, axis.grid_points[-1]))
        return bool(self.cycle.rates(grid, 0).min() < estimate.rate - 10 * estimate.error)

    def _axis(self, limit: Limit) -> Axis:
        if limit not in self.space.free:
            return Axis(np.array([self.space.fixed.limit(limit)], dtype=np.float64))
        axis, (low, high) = self.cycle.axis(limit), self.space.range(limit)
        points = np.append(axis.grid_points, [high, low] if low > 0 else high)
        if not axis.whole:
            # A tight bound, or a small risk, may force the policy below the whole initial grid.
            least = points[points > 0].min()
            if self.space.max_risk or least == high or limit in self._extended:
                points = with_smaller(points, 8)
        return replace(axis, grid_points=np.unique(points[(points >= low) & (points <= high)]))


def through(point: Point, values: Mapping[int, Floats]) -> list[Floats]:
    """The grid through a point that takes the given values on some axes."""
    return [values.get(k, np.array([x], dtype=np.float64)) for k, x in enumerate(point)]
