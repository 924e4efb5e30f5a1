"""Cumulative amounts against time, tabulated adaptively and joined by monotone cubics (PCHIP)."""

from collections.abc import Callable

import numpy as np
import scipy

from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP
from solvers.progress import report

# Halvings of a gap, and its least relative width: both close in on a step to within rounding.
_MOST_HALVINGS, _NARROWEST = 40, 1e-12


class CumulativeCurve:
    """Amounts [amount, time] that rise from 0 at time 0, and are flat after the last time."""

    def __init__(self, times: Floats, amounts: Floats) -> None:
        self._end, self._last = times[-1], amounts[:, -1:]
        self._spline = scipy.interpolate.PchipInterpolator(times / self._end, amounts, axis=1)

    def at(self, times: Floats) -> Floats:
        return np.asarray(self._spline(np.minimum(times / self._end, 1)))

    def cells(self, step: float, count: int) -> Floats:
        """The amounts between the nodes of a lattice."""
        return np.diff(self._spline(np.minimum(self._nodes(step, count), 1)))

    def nodes(self, step: float, count: int) -> Floats:
        """The amounts shared among the nodes of a lattice so that their mean time is kept."""
        nodes = self._nodes(step, count)
        areas = np.diff(self._spline.antiderivative()(np.minimum(nodes, 1)))
        areas += self._last * np.diff(np.maximum(nodes, 1))
        return np.diff(areas / np.diff(nodes), prepend=0)

    def _nodes(self, step: float, count: int) -> Floats:
        share = step / self._end
        return np.asarray(share * np.arange(min(count, int(1 / share) + 2) + 1.0))


def knots_until(end: float, *wanted: Floats) -> Floats:
    """Distinct times from 0 to the end: those wanted, and enough to see any scale."""
    times = np.unique(np.concatenate([end * np.geomspace(1e-8, 1, 24), *wanted]))
    times = times[(times > 1e-14 * end) & (times < end * (1 - GAP))]
    return np.concatenate([[0], times[np.diff(times, prepend=0) > GAP * times], [end]])


def tabulate(
    cumulative: Callable[[Floats], Floats], knots: Floats, tolerance: float, most: int
) -> tuple[CumulativeCurve, CumulativeCurve]:
    """A fine and a coarse curve, from halving the gaps between knots wherever that matters.

    A gap is halved again if the curve so far misses its midpoint by more than the tolerance. The
    coarse curve leaves out the midpoints that passed, so the two differ by about its error.
    """
    times, amounts = knots, cumulative(knots)
    allowed = tolerance * np.abs(amounts).max(axis=1, keepdims=True) + 1e-15 * amounts[:2].max()
    is_check = np.zeros(times.size, dtype=bool)
    starts, ends = times[:-1], times[1:]
    for remaining in reversed(range(_MOST_HALVINGS)):
        report()
        middles = (starts + ends) / 2
        found = cumulative(middles)
        guess = scipy.interpolate.PchipInterpolator(times / times[-1], amounts, axis=1)(
            middles / times[-1]
        )
        # A step can pass through the guess by symmetry, so large rises are split as well.
        rises = amounts[:, times.searchsorted(ends)] - amounts[:, times.searchsorted(starts)]
        rough = ((np.abs(found - guess) > allowed) | (rises * tolerance > allowed / 50)).any(axis=0)
        rough &= ends - starts > _NARROWEST * ends
        rough &= remaining > 0 and times.size + middles.size + 2 * rough.sum() <= most
        times, order = np.unique(np.append(times, middles), return_index=True)
        amounts = np.hstack([amounts, found])[:, order]
        is_check = np.append(is_check, ~rough)[order]
        starts = np.append(starts[rough], middles[rough])
        ends = np.append(middles[rough], ends[rough])
        if not starts.size:
            break
    return CumulativeCurve(times, amounts), CumulativeCurve(times[~is_check], amounts[:, ~is_check])
