"""A first look at a model: how far units get, and so which limits are worth trying."""

import math

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.method import SimulationOptions
from solvers.core.paths import Paths
from solvers.core.policy import VARIABLES, Limit, Policy
from solvers.core.simulator import Simulator
from solvers.engines.monte_carlo.chunks import CycleStream, Stage
from solvers.engines.monte_carlo.estimate import RatioEstimator
from solvers.engines.space import PolicySpace
from solvers.laws.sampling import EndlessCycleError
from solvers.numerics.arrays import Floats
from solvers.progress import report

# Enough cycles to see the lowest of the quantiles below, unless they hold too many shocks to keep.
_CYCLES, _MOST_SIZE = 4000, 1_000_000
# The initial grid: these quantiles of what units reach, and these fractions of the middle one.
_QUANTILES = np.array([0.002, 0.01, 0.04, 0.12, 0.25, 0.45, 0.7, 0.9, 0.99])
_FRACTIONS = np.array([1e-6, 1e-4, 0.003, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
# The cost has a basin in I for each usual number of inspections, which needs a closer grid.
_INTERVAL_FRACTIONS = np.append([1e-3, 0.003, 0.01, 0.02], np.geomspace(0.04, 0.95, 18))
# A limit that no unit reaches: far beyond the largest number that a request may hold.
_UNREACHED = 1e100
# Doublings of a cap: they span ten orders of magnitude.
_MOST_WIDENINGS = 32
# A wider cap is always tried if a cycle then holds no more shocks than this.
_MANY_SHOCKS = 20_000
# A limit this far before a jump is clear of the rounding in a long sum of intervals.
_BEFORE_JUMP = 1 - 1e-7
# More jumps than this would swamp a grid, and are too small to matter one by one.
_MOST_JUMPS_TRIED = 24


class PilotRun:
    """A small sample, followed as far as the space allows, and a first grid over that space."""

    widest: Policy
    """The policy that the sample was drawn under."""
    grid: Grid
    cycles: int
    size_each: float

    def __init__(
        self,
        simulator: Simulator,
        limits: tuple[Limit, ...],
        space: PolicySpace,
        options: SimulationOptions,
    ) -> None:
        self.simulator, self.space, self._limits, self._options = simulator, space, limits, options
        self.capped: Limit | None = None
        """The limit that had to be capped, because cycles do not end without it."""
        widest = space.fixed.with_limits({limit: space.range(limit)[1] for limit in space.free})
        try:
            self._draw(widest)
        except EndlessCycleError:
            # A limit on damage does not end the cycle of a unit that takes none.
            bounding = (each for each in space.free if VARIABLES[each].observes != "damage")
            self.capped = next((each for each in bounding if each != "I"), None)
            if self.capped is None:
                raise
            self._widen(widest, self.capped)

    def to_draw(self, widest: Policy) -> Policy:
        """The policy to draw paths under. With any interval I, every other can be priced."""
        if "I" in self.space.free and widest.I is None:
            return widest.with_limits({"I": _UNREACHED})
        # A sensor that never acts still sees a failure, which would otherwise wait for ever.
        is_unseen = self.simulator.hides_failures and not (widest.I or widest.Z or widest.boundary)
        return widest.with_limits({"Z": _UNREACHED}) if is_unseen else widest

    def needs_sensor(self, policy: Policy) -> bool:
        """Whether damage would be seen with no inspections, in a search that must pay for them."""
        sees_damage = policy.Z is not None or policy.boundary is not None
        return "I" in self.space.free and policy.I is None and sees_damage

    def estimate(self, policy: Policy) -> RatioEstimator:
        """A rough price of one policy."""
        estimator = RatioEstimator(self.simulator)
        for paths in self._paths:
            estimator.add(paths.outcomes(policy))
        return estimator

    def jumps(self, limit: Limit, low: float, high: float) -> Floats:
        """Values in a range that lie just on the cheap side of a jump, if they are few."""
        values = self.simulator.jumps(limit) * _BEFORE_JUMP ** (-1 if limit == "I" else 1)
        values = values[(values > low) & (values < high)]
        is_crowded = values.size > _MOST_JUMPS_TRIED and limit != "I"
        return values[: 0 if is_crowded else _MOST_JUMPS_TRIED]

    def _draw(self, policy: Policy, most_each: float = math.inf) -> None:
        stream = CycleStream(self.simulator, self.to_draw(policy), self._options.seed, Stage.PILOT)
        drawn = []
        for paths in stream.up_to(_CYCLES):
            drawn.append(paths)
            report()
            if stream.size > most_each * stream.cycles:
                raise EndlessCycleError
            if stream.size > _MOST_SIZE:
                break
        self._paths: list[Paths] = drawn
        self.widest, self.cycles = policy, stream.cycles
        self.size_each = stream.size / stream.cycles
        self.grid = {limit: self._grid_points(limit) for limit in self._limits}

    def _can_draw(self, policy: Policy, most_each: float = math.inf) -> bool:
        try:
            self._draw(policy, most_each)
        except EndlessCycleError:
            return False
        return True

    def _widen(self, widest: Policy, limit: Limit) -> None:
        """Push a cap outwards until the rate has clearly turned up, or no longer changes."""
        (low, high), whole = self.space.range(limit), VARIABLES[limit].whole
        typical = 2 if whole else self.simulator.typical_age()
        if typical is None:
            raise EndlessCycleError
        cap = min(max(2 * typical, low), high)
        lowest = cap / 256
        while not self._can_draw(widest.with_limits({limit: cap})):
            cap /= 4
            if cap < max(low, lowest):
                raise EndlessCycleError
        least = last = self.estimate(self.widest).rate
        for _ in range(_MOST_WIDENINGS):
            # Shocks may come so much faster with age that only a small step can be drawn.
            for step in (2,) if whole else (2, 1.4, 1.1):
                most_each = max(_MANY_SHOCKS, self.size_each * step**3)
                if self._can_draw(widest.with_limits({limit: min(step * cap, high)}), most_each):
                    break
            else:
                return
            cap, estimate = self.widest.limit(limit), self.estimate(self.widest)
            rate, noise = estimate.rate, min(estimate.error, abs(estimate.rate) / 2)
            turned = not rate - noise < least + 0.1 * abs(least)
            if turned or abs(rate - last) < self._options.precision * abs(rate) / 2 or cap == high:
                return
            least, last = min(least, rate), rate

    def _grid_points(self, limit: Limit) -> Floats:
        top = self.widest.limit(limit)
        if limit not in self.space.free:
            return np.array([top], dtype=np.float64)
        low, _ = self.space.range(limit)
        reached = np.concatenate([paths.reached(limit) for paths in self._paths])
        reached = reached[(reached > 0) & (reached < math.inf)]
        points = np.array([low, top], dtype=np.float64)
        if reached.size:
            quantiles = np.quantile(reached, _QUANTILES, method="lower")
            fractions = _INTERVAL_FRACTIONS if limit == "I" else _FRACTIONS
            early, beyond = min(quantiles[5], top) * fractions, [1.2 * reached.max()]
            points = np.concatenate([points, quantiles, early, beyond, self.jumps(limit, low, top)])
        points = np.ceil(points) if VARIABLES[limit].whole else points
        usable = (points > 0) | self.simulator.starts_at_zero
        return np.unique(points[usable & (points >= low) & (points <= top)])
