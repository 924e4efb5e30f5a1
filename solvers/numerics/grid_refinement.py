"""Local minimisation by ever smaller grids, helped by a quadratic model where one fits.

Nothing is assumed of the function: it may have plateaus and jumps, and is infinite where it is not
allowed. A coordinate may be infinite too, which is preferred when it costs nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.constraint_edge import Edge
from solvers.numerics.tolerances import GAP

Objective = Callable[[Sequence[Floats]], Floats]
"""From the values on each axis, the function on their product: [axis 0, axis 1, ...]."""
Index = tuple[int, ...]

TOLERANCE = 1e-6
"""Values this close, relatively, are not told apart. It is 1% of `PROMISED_ACCURACY`."""
# Only a safeguard: a bracket that halves each time is down to `GAP` after 30.
_MOST_REFINEMENTS = 40
# A best value that rises by this share from one grid to the next has lost its point.
_SETBACK = 1e-2


@dataclass(frozen=True)
class Axis:
    """One coordinate's rising grid points. The search stays between the first and the last."""

    grid_points: Floats
    whole: bool = False
    kink: Callable[[Floats], Floats] | None = None
    """For the first axis: where, at each value of the last, the function has a corner."""
    discontinuities: Callable[[float], Floats] | None = None
    """If the function is a sawtooth: where it jumps, near a value."""

    @cached_property
    def is_listed(self) -> bool:
        """Whether the grid points are all the values there are."""
        finite = self.grid_points[np.isfinite(self.grid_points)]
        return finite.size < 2 or (self.whole and bool(finite[-1] - finite[0] < finite.size))


class LocalMinimum(NamedTuple):
    point: tuple[float, ...]
    value: float


class _Quadratic(NamedTuple):
    """A quadratic through the best grid point and its neighbours, along the axes it has."""

    vertex: dict[int, float]
    curvature: dict[int, float]
    depth: float
    """How far the vertex lies below the best grid point."""


def refine_grid(
    objective: Objective,
    axes: Sequence[Axis],
    start: Sequence[float],
    to_beat: float = math.inf,
    slack: Objective | None = None,
) -> LocalMinimum:
    """The local minimum near `start`; given up early if it cannot come down to `to_beat`.

    Each step evaluates a small grid that spans the best point's bracket on every axis, and is dense
    near the vertex of the last quadratic. It stops when no neighbour is more than `TOLERANCE` above
    the best point, or when two successive quadratics agree, and then gives the vertex.

    If a constraint forbids high values, `slack` is the relative room that it leaves. The grids are
    then dense also where that runs out.
    """
    grid = [_next_values(axis, np.empty(0), x, None) for axis, x in zip(axes, start, strict=True)]
    grid = [
        np.union1d(each, a.grid_points[np.isinf(a.grid_points)])
        for each, a in zip(grid, axes, strict=True)
    ]
    quadratic, found = _Quadratic({}, {}, 0.0), LocalMinimum(tuple(start), math.inf)
    for _ in range(_MOST_REFINEMENTS):
        grid[0], kink = _add_kink(axes[0], grid)
        exact = objective(grid)
        values = favour_infinity(exact, grid)
        index = argmin(values)
        point = tuple(float(each[i]) for each, i in zip(grid, index, strict=True))
        if math.isinf(exact[index]) or (slack and _is_setback(found.value, exact[index])):
            break  # Rounding can put the last grid's best point outside a constraint in this one.
        found = LocalMinimum(point, float(exact[index]))
        lines = [line(values, index, k) for k in range(len(axes))]
        edges = _constraint_edges(slack(grid), grid, index) if slack else {}
        for k in [k for k, edge in edges.items() if edge.is_reached]:
            lines[k] = np.where(grid[k] > point[k], values[index], lines[k])
        gains = [_possible_gain(*each) for each in zip(axes, grid, lines, index, strict=True)]
        on_kink = kink[index[-1]] == index[0] and max(gains[0], gains[-1]) < math.inf
        if on_kink:
            # Along the kink the first coordinate follows the last, and the function is smooth.
            along = np.take_along_axis(values, kink.reshape(*[1] * (len(axes) - 1), -1), 0)
            values, index = np.where(kink < 0, np.inf, along), (0, *index[1:])
            last = _possible_gain(axes[-1], grid[-1], line(values, index, len(axes) - 1), index[-1])
            gains[0], gains[-1] = 0.0, last
        tolerance = TOLERANCE * abs(found.value)
        if max(gains) <= tolerance or found.value - sum(gains) > to_beat:
            break
        open_axes = [k for k, gain in enumerate(gains) if gain > tolerance]
        coarser = quadratic
        quadratic = _fit_quadratic(
            values, grid, index, [k for k in open_axes if gains[k] < math.inf]
        )
        if (
            quadratic.vertex.keys() == set(open_axes)
            and found.value - 3 * quadratic.depth - sum(gains) / 3 > to_beat
        ):
            break
        guess = [quadratic.vertex.get(k, x) for k, x in enumerate(point)]
        if on_kink and axes[0].kink is not None:
            guess[0] = float(axes[0].kink(np.array(guess[-1:]))[0])
        # The same curvature at two scales shows that there is no corner or jump here.
        if max(gains) < 100 * tolerance and all(
            not axes[k].whole
            and abs(coarser.curvature.get(k, 0) / quadratic.curvature.get(k, -1) - 1) < 0.25
            for k in open_axes
        ):
            return LocalMinimum(tuple(guess), found.value - quadratic.depth)
        grid = [_next_values(*each) for each in zip(axes, grid, point, guess, strict=True)]
        for k in edges.keys() & set(open_axes):
            grid[k] = edges[k].with_probes(grid[k], whole=axes[k].whole)
    return found


def _is_setback(before: float, now: float) -> bool:
    return now > before + _SETBACK * abs(before)


def _constraint_edges(slack: Floats, grid: Sequence[Floats], index: Index) -> dict[int, Edge]:
    """For each axis on which the next value is finite and forbidden, the edge before it."""
    edges = {}
    for k, i in enumerate(index):
        values, room = grid[k][i : i + 2].tolist(), line(slack, index, k)[i : i + 2].tolist()
        if room[-1] < 0 <= room[0] and values[-1] < math.inf:
            edges[k] = Edge(values[0], values[1], room[0], room[1])
    return edges


def _add_kink(axis: Axis, grid: Sequence[Floats]) -> tuple[Floats, Ints]:
    """The first axis's values, with those at which the kink crosses the last axis's among them.

    Also, for each value of the last axis, the index of its crossing, or -1.
    """
    values, places = grid[0], np.full(grid[-1].size, -1)
    finite = values[values < math.inf]
    if axis.kink is None or finite.size < 2 or np.isfinite(grid[-1]).sum() < 2:
        return values, places
    crossings = axis.kink(grid[-1])
    if not ((crossings >= finite[0]) & (crossings <= finite[-1])).any():
        return values, places
    inside = (crossings >= axis.grid_points[0]) & (
        crossings <= axis.grid_points[axis.grid_points < math.inf][-1]
    )
    inside &= np.isfinite(grid[-1])
    apart = np.abs(values[:, None] - crossings[inside]).min(axis=1, initial=np.inf)
    values = np.union1d(values[apart > (finite[-1] - finite[0]) / 1000], crossings[inside])
    return values, np.where(inside, np.searchsorted(values, crossings), -1)


def favour_infinity(values: Floats, grid: Sequence[Floats]) -> Floats:
    """The values, raised by a relative 1e-9 for each finite coordinate, to break ties."""
    finite = reduce(np.add.outer, [np.isfinite(each) * 1e-9 for each in grid])
    return np.asarray(values * (1 + np.sign(values) * finite))


def argmin(values: Floats) -> Index:
    """The last of the least, so that infinity wins a tie at 0."""
    flat = values.ravel()
    last = flat.size - 1 - int(flat[::-1].argmin())
    return tuple(int(i) for i in np.unravel_index(last, values.shape))


def line(values: Floats, index: Index, axis: int) -> Floats:
    """The values along one axis through an index."""
    return np.asarray(values[tuple(slice(None) if k == axis else i for k, i in enumerate(index))])


def _neighbours(axis: Axis, tried: Floats, x: float) -> tuple[float, float]:
    """The nearest values on each side of x that were tried or, past those, are grid points."""
    for_low = (
        tried[tried < x] if tried.size and tried[0] < x else axis.grid_points[axis.grid_points < x]
    )
    for_high = tried[(tried > x) & (tried < math.inf)]
    if for_high.size == 0:
        for_high = axis.grid_points[(axis.grid_points > x) & (axis.grid_points < math.inf)]
    return (float(for_low[-1]) if for_low.size else x), (float(for_high[0]) if for_high.size else x)


def _possible_gain(axis: Axis, tried: Floats, values: Floats, index: int) -> float:
    """How much the function may still fall near the best value tried on one axis.

    It is taken as the larger rise to a neighbour; infinite if the best value is not bracketed.
    """
    x = float(tried[index])
    if math.isinf(x):
        return 0.0
    gain = 0.0
    for side, neighbour in zip((-1, 1), _neighbours(axis, tried, x), strict=True):
        gap = abs(neighbour - x)
        if gap > 0 and not (0 <= index + side < tried.size and tried[index + side] == neighbour):
            return math.inf
        if gap > (1 if axis.whole else GAP * x):
            gain = max(gain, float(values[index + side] - values[index]))
    return gain


def _next_values(axis: Axis, tried: Floats, x: float, guess: float | None) -> Floats:
    """The values to try next: across the bracket of x, and close round a guess if there is one."""
    if axis.is_listed and guess is None:
        return axis.grid_points
    if math.isinf(x):
        return axis.grid_points[-1:]
    if axis.is_listed:
        return axis.grid_points[(np.abs(axis.grid_points - x) < 4) | np.isinf(axis.grid_points)]
    low, high = _neighbours(axis, tried, x)
    width = high - low
    if guess is None or (tried.size and not tried[0] <= low <= high <= tried[tried < math.inf][-1]):
        near = [x + (end - x) * share for end in (low, high) for share in (1 / 3, 2 / 3)]
    else:
        near = [guess + width * share for share in (-1 / 4, -1 / 24, 0, 1 / 24, 1 / 4)]
    first, last = axis.grid_points[0], axis.grid_points[axis.grid_points < math.inf][-1]
    # Points that all but coincide would pass for a bracket. And an axis that is done must not close
    # in further while others are refined, or it ends where rounding decides the side of a jump.
    least = max(width / 100, GAP * x / 5)
    clear = [
        v for v in near if first < v < last and min(abs(v - e) for e in (low, x, high)) > least
    ]
    values = np.array([low, x, high, *clear])
    if axis.whole:
        around = round(x if guess is None else guess) + np.arange(-1, 2)
        values = np.round(np.append(values, np.clip(around, low, high)))
    return np.unique(values)


def _fit_quadratic(
    values: Floats, grid: Sequence[Floats], index: Index, axes: Sequence[int]
) -> _Quadratic:
    """One Newton step, with the gradient and Hessian from three-point differences.

    It fits along those of the given axes on which the index has two finite neighbours. The result
    is empty unless the Hessian is positive definite and the step is no longer than their span.
    """
    axes = [k for k in axes if 0 < index[k] < np.isfinite(grid[k]).sum() - 1]
    block = values[tuple(slice(i - 1, i + 2) if k in axes else i for k, i in enumerate(index))]
    if not axes or not np.isfinite(block).all():
        return _Quadratic({}, {}, 0.0)
    spans, stencils = [], []
    for k in axes:
        before, x, after = grid[k][index[k] - 1 : index[k] + 2].tolist()
        a, b = (x - before) / (after - before), (after - x) / (after - before)
        spans.append(after - before)
        stencils.append(
            [[0, 1, 0], [-b / a, (b - a) / (a * b), a / b], [2 / a, -2 / (a * b), 2 / b]]
        )
    # After this the block holds derivatives, in units of the spans. The digits of an entry's flat
    # index, in base 3, are its orders along the axes.
    block = block - values[index]
    for stencil in stencils:
        block = block.reshape(3, -1).T @ np.array(stencil).T
    places = 3 ** np.arange(len(axes) - 1, -1, -1)
    slope, hessian = block.take(places), block.take(places[:, None] + places)
    curvatures, directions = np.linalg.eigh(hessian)
    if curvatures[0] <= 1e-9 * np.abs(hessian).max():
        return _Quadratic({}, {}, 0.0)
    step = directions @ (-slope @ directions / curvatures)
    if np.abs(step).max() > 1:
        return _Quadratic({}, {}, 0.0)
    vertex = {
        k: float(
            np.clip(grid[k][index[k]] + span * move, grid[k][0], grid[k][grid[k] < np.inf][-1])
        )
        for k, span, move in zip(axes, spans, step, strict=True)
    }
    curvature = dict(zip(axes, (hessian.diagonal() / np.square(spans)).tolist(), strict=True))
    return _Quadratic(vertex, curvature, float(-slope @ step / 2))
