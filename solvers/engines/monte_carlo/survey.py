"""A first look at a model: how far units get, and so which limits are worth trying."""

import math

import numpy as np

from solvers.core.cycle import Grid
from solvers.core.policy import LIMITS, Limit, Point
from solvers.core.simulator import EndlessError, Paths, Sampler
from solvers.engines.monte_carlo.chunks import Chunks, Stage
from solvers.engines.monte_carlo.estimate import Estimate
from solvers.engines.optimum.space import PolicySpace
from solvers.errors import InfeasibleError
from solvers.numerics.arrays import Floats
from solvers.progress import report

_CYCLES = 4000
_MOST_SIZE = 1_000_000
_MANY_SHOCKS = 20_000
_SHARES = np.array([0.002, 0.01, 0.04, 0.12, 0.25, 0.45, 0.7, 0.9, 0.99])
_MOST_WIDENINGS = 32
_HAIR = 1 - 1e-7
_MOST_JUMPS = 24


class Survey:
    """A small sample, followed as far as the space allows, and a first grid over that space."""

    def __init__(self, sampler: Sampler, space: PolicySpace, seed: int, precision: float) -> None:
        self.sampler, self.space, self._seed = sampler, space, seed
        self.horizon: Limit | None = None
        """The limit that had to be capped, because cycles do not end without it."""
        tops = {limit: self.range(limit)[1] for limit in space.free}
        try:
            self._look(space.fixed._replace(**tops))
        except EndlessError:
            self.horizon = next((each for each in space.free if each != "Z"), None)
            if self.horizon is None:
                raise
            self._widen(space.fixed._replace(**tops), self.horizon, precision)

    def range(self, limit: Limit) -> tuple[float, float]:
        low, high = self.space.range(limit)
        if limit == "N":
            low, high = max(math.ceil(low), 1), float(np.floor(high))
            if low > high:
                raise InfeasibleError("No whole number lies within these bounds.", ("bounds", "N"))
        return low, high

    def estimate(self, point: Point) -> Estimate:
        """A rough price of one policy."""
        estimate = Estimate(self.sampler)
        for paths in self.paths:
            estimate.add(paths.outcomes(point))
        return estimate

    def jumps(self, limit: Limit, low: float, high: float) -> Floats:
        """Values in a range that lie a hair before a jump in the rate, if they are few."""
        values = self.sampler.jumps(limit) * _HAIR
        values = values[(values > low) & (values < high)]
        return values if values.size <= _MOST_JUMPS else values[:0]

    def _look(self, reach: Point, most_each: float = math.inf) -> None:
        chunks, paths = Chunks(self.sampler, reach, self._seed, Stage.SURVEY), []
        for each, _ in chunks.up_to(_CYCLES):
            paths.append(each)
            report()
            if chunks.size > most_each * chunks.cycles:
                raise EndlessError
            if chunks.size > _MOST_SIZE:
                break
        self.paths: list[Paths] = paths
        self.reach, self.cycles = reach, chunks.cycles
        self.size_each = chunks.size / chunks.cycles
        self.grid = Grid(*map(self._marks, LIMITS))

    def _tries(self, reach: Point, most_each: float = math.inf) -> bool:
        try:
            self._look(reach, most_each)
        except EndlessError:
            return False
        return True

    def _widen(self, tops: Point, limit: Limit, precision: float) -> None:
        """Push a cap outwards until the rate has clearly turned up, or no longer changes."""
        low, high = self.range(limit)
        cap = min(max(2 * self.sampler.typical_age() if limit == "T" else 4, low), high)
        lowest = cap / 256
        while not self._tries(tops._replace(**{limit: cap})):
            cap /= 4
            if cap < max(low, lowest):
                raise EndlessError
        least = last = self.estimate(self.reach).rate
        for _ in range(_MOST_WIDENINGS):
            # Shocks may come so much faster with age that only a small step can be drawn.
            for step in (2, 1.4, 1.1) if limit == "T" else (2,):
                most_each = max(_MANY_SHOCKS, self.size_each * step**3)
                if self._tries(tops._replace(**{limit: min(step * cap, high)}), most_each):
                    break
            else:
                return
            cap = getattr(self.reach, limit)
            estimate = self.estimate(self.reach)
            rate, noise = estimate.rate, min(estimate.error, abs(estimate.rate) / 2)
            turned = not rate - noise < least + 0.1 * abs(least)
            if turned or abs(rate - last) < precision * abs(rate) / 2 or cap == high:
                return
            least, last = min(least, rate), rate

    def _marks(self, limit: Limit) -> Floats:
        top = getattr(self.reach, limit)
        if limit not in self.space.free:
            return np.array([top], dtype=np.float64)
        low, _ = self.range(limit)
        reached = np.concatenate([paths.reached(limit, self.reach) for paths in self.paths])
        reached = reached[(reached > 0) & (reached < math.inf)]
        grid_points = np.array([low, top])
        if reached.size:
            quantiles = np.quantile(reached, _SHARES, method="lower")
            middle = min(quantiles[5], top)
            even = middle * np.array([1e-6, 1e-4, 0.003, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
            beyond = [1.2 * reached.max()]
            grid_points = np.concatenate(
                [grid_points, quantiles, even, beyond, self.jumps(limit, low, top)]
            )
        grid_points = np.ceil(grid_points) if limit == "N" else grid_points
        usable = (grid_points > 0) | (limit == "T" and self.sampler.starts_at_zero)
        return np.unique(grid_points[usable & (grid_points >= low) & (grid_points <= top)])
