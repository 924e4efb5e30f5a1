"""Global minimisation of a function that is cheap to evaluate on a whole grid at once.

A coarse scan finds the basins; each that could hold the minimum is then zoomed into. Nothing is
assumed of the function: it may have plateaus and jumps, and is infinite where it is not allowed.
A coordinate may be infinite too, which is preferred when it costs nothing.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats

Objective = Callable[[Sequence[Floats]], Floats]
Index = tuple[int, ...]

TOLERANCE = 1e-6
"""Values this close, relatively, are not told apart."""
_NARROWEST = 1e-9
_MOST_ZOOMS = 40
_MOST_BASINS = 6
_SCAN_ERROR = 1e-3


@dataclass(frozen=True)
class Axis:
    """The rising marks of one coordinate. The search stays between the first and the last."""

    marks: Floats
    whole: bool = False

    def is_listed(self) -> bool:
        """Whether the marks are all the values there are."""
        finite = self.marks[np.isfinite(self.marks)]
        return finite.size < 2 or (self.whole and bool(finite[-1] - finite[0] < finite.size))


class Found(NamedTuple):
    point: tuple[float, ...]
    value: float


def search(rough: Objective, exact: Objective, axes: Sequence[Axis]) -> Found:
    """The global minimum. `rough` need only be good enough to rank the marks."""
    marks = [axis.marks for axis in axes]
    values = _favour_infinity(rough(marks), marks)
    best = Found(tuple(float(each[-1]) for each in marks), math.inf)
    visited: list[Index] = []
    for index in _basins(values, marks):
        if len(visited) == _MOST_BASINS:
            break
        floor = values[index] - _slack(values, index, axes) - _SCAN_ERROR * abs(values[index])
        if floor > best.value or any(_covers(seen, index, axes) for seen in visited):
            continue
        visited.append(index)
        start = tuple(float(each[i]) for each, i in zip(marks, index, strict=True))
        best = simplest([best, zoom(exact, axes, start, best.value)], TOLERANCE)
    return best


def simplest(candidates: Sequence[Found], tolerance: float) -> Found:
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


def zoom(
    objective: Objective, axes: Sequence[Axis], start: Sequence[float], to_beat: float = math.inf
) -> Found:
    """The local minimum near `start`; given up early if it cannot come down to `to_beat`."""
    grid = [_window(axis, np.empty(0), x, None) for axis, x in zip(axes, start, strict=True)]
    for _ in range(_MOST_ZOOMS):
        exact = objective(grid)
        values = _favour_infinity(exact, grid)
        index = _argmin(values)
        point = tuple(float(each[i]) for each, i in zip(grid, index, strict=True))
        found = Found(point, float(exact[index]))
        if math.isinf(found.value):
            break
        lines = [values[(*index[:k], slice(None), *index[k + 1 :])] for k in range(len(axes))]
        rises = [_rise(*each) for each in zip(axes, grid, lines, index, strict=True)]
        if max(rises) <= TOLERANCE * abs(found.value) or found.value - sum(rises) > to_beat:
            break
        grid = [_window(*each) for each in zip(axes, grid, point, lines, strict=True)]
    return found


def _neighbours(axis: Axis, tried: Floats, x: float) -> tuple[float, float]:
    """The nearest finite values on each side of x that are marks or were tried."""
    known = np.concatenate([axis.marks, tried])
    below, above = known[known < x], known[(known > x) & (known < math.inf)]
    return (float(below.max()) if below.size else x), (float(above.min()) if above.size else x)


def _rise(axis: Axis, tried: Floats, line: Floats, index: int) -> float:
    """How much the function may still fall near the best value tried on one axis."""
    x = float(tried[index])
    if math.isinf(x) or axis.is_listed():
        return 0.0
    rise = 0.0
    for side, neighbour in zip((-1, 1), _neighbours(axis, tried, x), strict=True):
        if abs(neighbour - x) > (1 if axis.whole else _NARROWEST * x):
            was_tried = 0 <= index + side < tried.size and tried[index + side] == neighbour
            rise = max(rise, float(line[index + side] - line[index]) if was_tried else math.inf)
    return rise


def _window(axis: Axis, tried: Floats, x: float, line: Floats | None) -> Floats:
    """The values to try next around x: across its bracket, and close round a parabola's vertex."""
    if axis.is_listed():
        return axis.marks
    if math.isinf(x):
        return axis.marks[-1:]
    low, high = _neighbours(axis, tried, x)
    centre = x
    if line is not None:
        at = int(np.searchsorted(tried, x))
        finite = int(np.isfinite(tried).sum())
        if 0 < at < finite - 1 and np.isfinite(line[at - 1 : at + 2]).all():
            centre = min(max(_vertex(tried[at - 1 : at + 2], line[at - 1 : at + 2]), low), high)
    width = high - low
    if line is None:
        near = [low + width * share for share in (1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6)]
    else:
        near = [centre + width * share for share in (-1 / 4, -1 / 80, 0, 1 / 80, 1 / 4)]
    # Points that all but coincide would pass for a bracket.
    clear = [v for v in near if low < v < high and min(abs(v - x), v - low, high - v) > width / 400]
    values = np.array([low, x, high, *clear, *axis.marks[np.isinf(axis.marks)]])
    if axis.whole:
        values = np.round(np.append(values, np.clip(np.round(centre) + [-1, 0, 1], low, high)))
    return np.unique(values)


def _vertex(x: Floats, y: Floats) -> float:
    left, right = (y[1] - y[0]) / (x[1] - x[0]), (y[2] - y[1]) / (x[2] - x[1])
    if right <= left:
        return float(x[1])
    return float((x[0] + x[1]) / 2 - left * (x[2] - x[0]) / (2 * (right - left)))


def _favour_infinity(values: Floats, grid: Sequence[Floats]) -> Floats:
    finite = sum(np.ix_(*(np.isfinite(each) * 1e-9 for each in grid)))
    return np.asarray(values * (1 + np.sign(values) * finite))


def _argmin(values: Floats) -> Index:
    """The last of the least, so that infinity wins a tie at 0."""
    flat = values.ravel()
    last = flat.size - 1 - int(flat[::-1].argmin())
    return tuple(int(i) for i in np.unravel_index(last, values.shape))


def _basins(values: Floats, marks: Sequence[Floats]) -> list[Index]:
    """Starting points, best first: the best of each pattern of infinities, and of each dip."""
    starts = {_argmin(values), *_best_of_patterns(values, marks)}
    for k, each in enumerate(marks):
        profile = np.moveaxis(values, k, 0).reshape(each.size, -1).min(axis=1)
        padded = np.concatenate([[np.inf], profile, [np.inf]])
        sides = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
        with np.errstate(invalid="ignore"):
            dips = (profile <= sides[0]) & (sides[1] - profile > 1e-4 * np.abs(profile))
        for i in {*np.flatnonzero(dips).tolist(), *np.argsort(profile)[:3].tolist()}:
            rest = _argmin(values.take(i, axis=k))
            starts.add((*rest[:k], i, *rest[k:]))
    return sorted(
        (index for index in starts if values[index] < np.inf), key=lambda i: (values[i], i)
    )


def _best_of_patterns(values: Floats, marks: Sequence[Floats]) -> Iterator[Index]:
    choices = []
    for each in marks:
        finite = int(np.isfinite(each).sum())
        parts = (slice(0, finite), slice(finite, each.size))
        choices.append([part for part in parts if part.stop > part.start])
    for parts_taken in itertools.product(*choices):
        index = _argmin(values[parts_taken])
        yield tuple(part.start + i for part, i in zip(parts_taken, index, strict=True))


def _slack(values: Floats, index: Index, axes: Sequence[Axis]) -> float:
    """How far below a scanned point its basin could go."""
    slack = 0.0
    for k, axis in enumerate(axes):
        finite = int(np.isfinite(axis.marks).sum())
        if axis.is_listed() or index[k] >= finite:
            continue
        around = values[
            (*index[:k], slice(max(index[k] - 1, 0), min(index[k] + 2, finite)), *index[k + 1 :])
        ]
        allowed = around[around < np.inf]
        rise = float(np.abs(allowed - values[index]).max())
        slack += rise / 3 if allowed.size == around.size else max(rise, 0.2 * abs(values[index]))
    return slack


def _covers(seen: Index, index: Index, axes: Sequence[Axis]) -> bool:
    """Whether zooming from `seen` has already looked at the surroundings of `index`."""
    return all(
        axis.is_listed()
        or (abs(i - j) <= 1
        and np.isfinite(axis.marks[i]))
        or np.isinf(axis.marks[j])
        for axis, i, j in zip(axes, seen, index, strict=True)
    )
