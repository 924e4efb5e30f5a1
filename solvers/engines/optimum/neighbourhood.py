"""The policies around a candidate: better ones, simpler ones, and those nearly as good."""

import itertools
import math

import numpy as np

from solvers.core.answers import Range
from solvers.core.policy import Limit
from solvers.engines.optimum.surface import CostSurface, Point, through
from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import TOLERANCE, LocalMinimum, line
from solvers.numerics.grid_search import profile, simplest
from solvers.numerics.tolerances import NEAR_OPTIMAL

# A bracket of an end of the range is cut into this many pieces at a time.
_PIECES = 5
# It is cut too at these shares of its width from where the end is expected.
_ABOUT_CROSSING = np.array([-0.03, 0.03])
# An end is interpolated within a bracket that is narrower than this share of its value.
_WIDEST_BRACKET = 0.08
# Only a safeguard: nine rounds narrow a bracket to the 1e-6 at which a jump is left.
_MOST_ROUNDS = 12


class Neighbourhood:
    """The rates at a point, at "never", and at each grid point that the scan found promising."""

    def __init__(self, surface: CostSurface, found: LocalMinimum) -> None:
        self._surface = surface
        self.point = found.point
        self._grid = []
        for k, axis in enumerate(surface.axes):
            # The scan is rough, so half as much again as the near-optimal margin is let in.
            promising = profile(surface.scan, k) <= found.value + 1.5 * NEAR_OPTIMAL * abs(
                found.value
            )
            place = int(np.searchsorted(axis.grid_points, self.point[k]))
            if math.isfinite(self.point[k]) and not axis.is_listed:
                # The search has already refined any other basin of a limit that is in use.
                promising &= np.abs(np.arange(promising.size) - place) <= 3
            promising[max(place - 1, 0) : place + 1] = True
            wanted = np.convolve(promising, np.ones(3))[1:-1] + np.isinf(axis.grid_points) > 0
            values = np.append(axis.grid_points[wanted], self.point[k])
            if (
                axis.discontinuities is not None
                and not axis.is_listed
                and math.isfinite(self.point[k])
            ):
                values = np.append(
                    values,
                    np.clip(
                        axis.discontinuities(self.point[k]),
                        axis.grid_points[0],
                        axis.grid_points[-1],
                    ),
                )
            self._grid.append(np.unique(values))
        self._rates = surface.rates(self._grid, 0)

    def better(self) -> Point | None:
        """A limit that did not pay in the scan may pay once the others are tuned."""
        own, least = self._rates[self._index(self.point)], self._rates.min()
        if math.isinf(own) or least >= own - 10 * TOLERANCE * abs(own):
            return None
        index = np.unravel_index(self._rates.argmin(), self._rates.shape)
        return tuple(float(each[i]) for each, i in zip(self._grid, index, strict=True))

    def simplest(self, tolerance: float) -> Point:
        """The point, without the limits that save less than the tolerance."""
        choices = [
            {x, *each[np.isinf(each)].tolist()}
            for x, each in zip(self.point, self._grid, strict=True)
        ]
        points = list(itertools.product(*choices))
        best = simplest(
            [LocalMinimum(p, float(self._rates[self._index(p)])) for p in points], tolerance
        )
        return best.point if best.value < math.inf else self.point

    def near_optimal(self, point: Point) -> dict[Limit, Range]:
        """For each free limit, the unbroken range around the point that is within 1% of it."""
        surface, index = self._surface, self._index(point)
        best = float(self._rates[index])
        if math.isinf(best):  # on the very edge of the allowed risk
            best = surface.cycle.rates(surface.grid(through(point, {})), 0).item()
        lines = {
            k: _RateProfile(self._grid[k], line(self._rates, index, k), point[k], best)
            for k, limit in enumerate(surface.limits)
            if limit in surface.space.free
        }
        for _ in range(_MOST_ROUNDS):
            to_price = {
                k: each.to_price(surface.axes[k].grid_points, whole=surface.axes[k].whole)
                for k, each in lines.items()
            }
            if not any(each.size for each in to_price.values()):
                break
            grid = through(point, {k: np.union1d(each, [point[k]]) for k, each in to_price.items()})
            rates = surface.rates(grid, 0)
            centre = tuple(int(np.searchsorted(*pair)) for pair in zip(grid, point, strict=True))
            for k, each in lines.items():
                each.add(grid[k], line(rates, centre, k))
        return {
            surface.limits[k]: each.range(whole=surface.axes[k].whole) for k, each in lines.items()
        }

    def _index(self, point: Point) -> tuple[int, ...]:
        return tuple(int(np.searchsorted(*pair)) for pair in zip(self._grid, point, strict=True))


class _RateProfile:
    """Rates along one limit, filled in where they cross the ceiling."""

    def __init__(self, values: Floats, rates: Floats, centre: float, best: float) -> None:
        self._values = values
        self._rates = np.where(values == centre, best, rates)
        self._centre = centre
        self._margin = NEAR_OPTIMAL * abs(best)
        self._ceiling = best + self._margin

    def add(self, values: Floats, rates: Floats) -> None:
        self._values, first = np.unique(np.append(self._values, values), return_index=True)
        self._rates = np.append(self._rates, rates)[first]

    def to_price(self, grid_points: Floats, *, whole: bool) -> Floats:
        """The values still to price."""
        ends = self._ends()
        low, high = (self._values[outer] if outer != inner else None for inner, outer in ends)
        to_price = [
            grid_points[
                (grid_points > (low or 0)) & (grid_points < (math.inf if high is None else high))
            ]
        ]
        for pair in ends:
            (inside, outside), rates = self._values[pair], self._rates[pair]
            if not math.isfinite(inside + outside):
                continue
            width = abs(outside - inside)
            is_steep = rates[1] - rates[0] > self._margin and width > 1e-6 * inside
            if width > 1 if whole else is_steep or width > _WIDEST_BRACKET * inside:
                to_price.append(np.linspace(inside, outside, _PIECES + 1)[1:-1])
                if not whole:
                    near = self._crossing(pair, whole=False) + width * _ABOUT_CROSSING
                    to_price.append(near[(near - inside) * (outside - near) > 0])
        wanted = np.concatenate(to_price)
        new = set((wanted.round() if whole else wanted).tolist()) - set(self._values.tolist())
        return np.array(sorted(new))

    def range(self, *, whole: bool) -> Range:
        low, high = (self._crossing(pair, whole=whole) for pair in self._ends())
        return Range(min=low if low < math.inf else None, max=high if high < math.inf else None)

    def _ends(self) -> list[list[int]]:
        """For each side, the last index within the ceiling and the first beyond, if any."""
        start = int(np.searchsorted(self._values, self._centre))
        (beyond,) = np.nonzero(self._rates > self._ceiling)
        below, above = beyond[beyond < start], beyond[beyond > start]
        return [
            [below[-1] + 1, below[-1]] if below.size else [0, 0],
            [above[0] - 1, above[0]] if above.size else [-1, -1],
        ]

    def _crossing(self, pair: list[int], *, whole: bool) -> float:
        """Where the rate crosses the ceiling, between a pair of indices from `_ends`.

        It is inverse Lagrange interpolation through two to four points, against √(rate − best).
        """
        (inside, outside), beyond = self._values[pair], self._rates[pair[1]]
        if whole or inside == outside or not math.isfinite(inside + outside + beyond):
            return float(inside)
        # The rise from a minimum is close to a parabola, so its square root is close to a line.
        side = pair[1] - pair[0]
        roots = np.sqrt(np.maximum(self._rates - self._ceiling + self._margin, 0))
        used = list(pair)
        for end, outward in ((pair[0], -1), (pair[1], 1)):
            extra = end + outward * side
            if not (0 <= extra < roots.size and math.isfinite(roots[extra] + self._values[extra])):
                continue
            if roots[extra] > 0 and outward * (roots[extra] - roots[end]) > 0.05 * roots[pair[1]]:
                used.append(extra)
        known, wanted = roots[used].tolist(), math.sqrt(self._margin)
        crossing = sum(
            value * math.prod((wanted - other) / (root - other) for other in known if other != root)
            for root, value in zip(known, self._values[used].tolist(), strict=True)
        )
        return float(min(max(crossing, min(inside, outside)), max(inside, outside)))
