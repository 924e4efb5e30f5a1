"""Global minimisation of a function that is cheap to evaluate on a whole grid at once.

A coarse scan finds the basins, and each that could hold the minimum is then refined.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats
from solvers.numerics.grid_refinement import (
    TOLERANCE,
    Axis,
    Index,
    LocalMinimum,
    Objective,
    argmin,
    favour_infinity,
    line,
    refine_grid,
)

# Bounds the work where a function has many dips of nearly one depth.
_MOST_BASINS = 8
# The relative error allowed to the scan: a basin this far above the best is still refined.
_SCAN_ERROR = 1e-3


class Constraint(NamedTuple):
    """What a search needs to know of a constraint, beyond an objective that is infinite past it."""

    slack: Objective
    """As for `refine_grid`."""
    slide: Callable[[LocalMinimum], LocalMinimum]
    """Moves a minimum along the constraint."""


def search(
    scan: Floats, objective: Objective, axes: Sequence[Axis], constraint: Constraint | None = None
) -> LocalMinimum:
    """The global minimum, by multistart from the basins of a scan.

    `scan` [axis 0, axis 1, ...] holds the values at the grid points, and need only rank them.
    """
    grid_points = [axis.grid_points for axis in axes]
    values = favour_infinity(scan, grid_points)
    best = LocalMinimum(tuple(float(each[-1]) for each in grid_points), math.inf)
    visited: list[Index] = []
    for index in _basins(values, axes):
        if len(visited) == _MOST_BASINS:
            break
        if any(_covers(seen, index, axes, constraint is not None) for seen in visited):
            continue
        if values[index] - _possible_depth(values, index, axes) > best.value:
            continue
        is_repeat = any(_repeats(values, seen, index, axes) for seen in visited)
        visited.append(index)
        start = tuple(float(each[i]) for each, i in zip(grid_points, index, strict=True))
        if constraint is None:
            found = refine_grid(objective, axes, start, best.value)
        else:
            found = refine_within(
                constraint, objective, axes, start, best.value, hold=not is_repeat
            )
        best = simplest([best, found], TOLERANCE)
    return best


def refine_within(
    constraint: Constraint,
    objective: Objective,
    axes: Sequence[Axis],
    start: Sequence[float],
    to_beat: float = math.inf,
    *,
    hold: bool = True,
) -> LocalMinimum:
    """`refine_grid`, and then a slide along the constraint.

    A grid may leave the start's listed or infinite coordinates for others, only because its points
    lie nearer to the constraint there. With `hold`, the start's own are then refined too.
    """

    def refined(axes: Sequence[Axis]) -> LocalMinimum:
        return constraint.slide(refine_grid(objective, axes, start, to_beat, constraint.slack))

    found = refined(axes)
    held = [_held(axis, x) for axis, x in zip(axes, start, strict=True)]
    if hold and any(
        not axis.grid_points[0] <= x <= axis.grid_points[-1]
        for axis, x in zip(held, found.point, strict=True)
    ):
        return simplest([found, refined(held)], TOLERANCE)
    return found


def _held(axis: Axis, x: float) -> Axis:
    """The axis with no value but x if that is listed or infinite, and otherwise no infinity."""
    if axis.is_listed or math.isinf(x):
        return Axis(np.array([x]))
    return replace(axis, grid_points=axis.grid_points[np.isfinite(axis.grid_points)])


def _repeats(values: Floats, seen: Index, index: Index, axes: Sequence[Axis]) -> bool:
    """Whether two points differ only in listed coordinates that make no difference there."""
    is_level = abs(values[seen] - values[index]) <= TOLERANCE * abs(values[seen])
    return is_level and all(
        a.is_listed or i == j for a, i, j in zip(axes, seen, index, strict=True)
    )


def simplest(candidates: Sequence[LocalMinimum], tolerance: float) -> LocalMinimum:
    """Of those within a relative tolerance of the least, the one with most infinite coordinates.

    Among those, an earlier axis is kept finite before a later one.
    """
    least = min(found.value for found in candidates)
    close = [found for found in candidates if found.value <= least + tolerance * abs(least)]
    return min(
        close,
        key=lambda found: (
            sum(map(math.isfinite, found.point)),
            [math.isinf(x) for x in found.point],
            found.value,
        ),
    )


def profile(values: Floats, axis: int) -> Floats:
    """The least value at each position along one axis."""
    return np.asarray(values.min(axis=tuple(k for k in range(values.ndim) if k != axis)))


def _basins(values: Floats, axes: Sequence[Axis]) -> list[Index]:
    """Starting points, best first: the best of each pattern of infinities, and of each dip."""
    starts = {argmin(values), *_best_of_patterns(values, axes)}
    for k, axis in enumerate(axes):
        least = profile(values, k)
        padded = np.concatenate([[np.inf], least, [np.inf]])
        sides = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
        with np.errstate(invalid="ignore"):
            dips = (least <= sides[0]) & (sides[1] - least > 1e-4 * np.abs(least))
        # Each whole value has a basin of its own in the other coordinates.
        dips[np.argsort(least)[: 3 * axis.is_listed]] = True
        for i in np.flatnonzero(dips).tolist():
            rest = argmin(np.asarray(values.take(i, axis=k)))
            starts.add((*rest[:k], i, *rest[k:]))
    starts = {_end_of_plateau(values, index, axes) for index in starts if values[index] < np.inf}
    return sorted(starts, key=lambda i: (values[i], i))


def _end_of_plateau(values: Floats, index: Index, axes: Sequence[Axis]) -> Index:
    """Move up each axis while the value stays level: a narrow dip may lie just past the end."""
    for k, axis in enumerate(axes):
        along, i = line(values, index, k), index[k]
        last = 0 if axis.is_listed else int(np.isfinite(axis.grid_points).sum()) - 1
        while i < last and abs(along[i + 1] - values[index]) < 3 * TOLERANCE * abs(values[index]):
            i += 1
        index = (*index[:k], i, *index[k + 1 :])
    return index


def _best_of_patterns(values: Floats, axes: Sequence[Axis]) -> Iterator[Index]:
    """The least point for each choice of which coordinates are infinite."""
    choices = []
    for axis in axes:
        finite = int(np.isfinite(axis.grid_points).sum())
        parts = (slice(0, finite), slice(finite, axis.grid_points.size))
        choices.append([part for part in parts if part.stop > part.start])
    for taken in itertools.product(*choices):
        yield tuple(part.start + i for part, i in zip(taken, argmin(values[taken]), strict=True))


def _possible_depth(values: Floats, index: Index, axes: Sequence[Axis]) -> float:
    """How far below a scanned point its basin could go.

    On an even grid a parabola's vertex is at most an eighth of the larger rise below the point,
    and a third is allowed. Beside a forbidden point there is no parabola, so more.
    """
    size = abs(float(values[index]))
    depth = _SCAN_ERROR * size
    for k, axis in enumerate(axes):
        finite = int(np.isfinite(axis.grid_points).sum())
        if axis.is_listed or index[k] >= finite:
            continue
        around = line(values, index, k)[max(index[k] - 1, 0) : min(index[k] + 2, finite)]
        allowed = around[around < np.inf]
        rise = float(np.abs(allowed - values[index]).max())
        depth += rise / 3 if allowed.size == around.size else max(rise, 0.2 * size)
    return depth


def _covers(seen: Index, index: Index, axes: Sequence[Axis], is_constrained: bool) -> bool:
    """Whether refining from `seen` has already looked at the surroundings of `index`.

    It tries infinity and the listed values with the other coordinates held. Under a constraint
    those would have to move too.
    """
    return all(
        (i == j or not is_constrained)
        if axis.is_listed or np.isinf(axis.grid_points[j])
        else (abs(i - j) <= 1 and axis.grid_points[i] < np.inf)
        for axis, i, j in zip(axes, seen, index, strict=True)
    )
