"""The renewal function M = F + M ∗ dF at any time, for failures that renew the unit.

No one lattice serves every scale, so time is cut into windows, each with a lattice of its own that
is built when first needed. Windows stop where M has settled on its asymptote t/μ + constant.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.models.block_replacement.analytic.atom_chains import AtomChains
from solvers.models.block_replacement.analytic.counts import (
    TOLERANCE,
    FailureCounts,
    most_later_failures,
)
from solvers.models.block_replacement.analytic.renewal_lattice import (
    FIRST_CELLS,
    MOST_CELLS,
    LatticeRemainder,
)
from solvers.numerics.arrays import Bools, Floats, Ints

# The first window, in typical lives, and the ratio of each window's end to the last one's.
_FIRST_WINDOW, _GROWTH = 6.0, 4
# Rough lives converge slowly, so from this many cells on a looser tolerance will do.
_MANY_CELLS, _LOOSER = 2**11, 20
# The degree of the polynomial that takes the trend out of M, leaving its oscillation.
_TREND_DEGREE = 5
# The scan keeps so many nodes of each window, besides those at which the intensity turns.
_SCAN_NODES = 128


class _Window:
    """M's remainder from `start` to `top`."""

    def __init__(
        self, counts: "RenewalFunction", top: float, cells: int = FIRST_CELLS, unseen: float = 0.0
    ) -> None:
        self._counts, self.top = counts, top
        self.unseen = unseen
        """The size of an oscillation that is too quick for this lattice to show."""
        self.lattice = LatticeRemainder(counts.life, counts.chains, top, cells, self._is_accurate)
        # Below this a finer lattice must take over.
        (rough,) = self._is_rough.nonzero()
        last_rough = self.lattice.nodes.item(rough[-1]) if rough.size else 0.0
        self.start = min(last_rough, top / _GROWTH)

    def _is_accurate(self, lattice: LatticeRemainder) -> bool:
        counts, nodes = self._counts, lattice.nodes
        failed = counts.life.cdf(nodes)
        self.means = failed + lattice.values
        allowed: Floats | float = self.unseen
        if counts.chains:
            self.means += counts.chains.later_by(nodes)
            allowed = allowed + counts.chains.error(nodes)
        tolerance = TOLERANCE * (_LOOSER if lattice.cells >= _MANY_CELLS else 1)
        errors = np.minimum(lattice.errors, most_later_failures(np.append(failed[1:], failed[-1])))
        self._is_rough: Bools = errors > allowed + tolerance * (counts.floor + self.means)
        self._is_rough[0] = self._is_rough[1]
        return not self._is_rough[lattice.cells // _GROWTH :].any()

    def error(self, times: Floats) -> Floats:
        return np.asarray(np.interp(times, self.lattice.nodes, self.lattice.errors) + self.unseen)

    @cached_property
    def oscillation(self) -> float:
        """How far M strays from a smooth curve in the last quarter, as regular lives make it."""
        means = self.means[-(self.lattice.cells // 4) :]
        terms = np.vander(np.linspace(-1, 1, means.size), _TREND_DEGREE + 1)
        trend = terms @ np.linalg.solve(terms.T @ terms, terms.T @ means)
        return max(float(np.abs(means - trend).max()), self.unseen)

    def oscillates(self, tolerance: float = TOLERANCE) -> bool:
        return self.oscillation > tolerance * float(self.means[-1])

    def following(self) -> "_Window":
        """The next window. Coarse lattices would agree by all smoothing an oscillation away."""
        counts, top, cells = self._counts, _GROWTH * self.top, self.lattice.cells
        if not self.oscillates():
            return _Window(counts, top, unseen=self.oscillation * bool(self.unseen))
        if cells < MOST_CELLS and not self.unseen:
            return _Window(counts, top, cells)
        return _Window(counts, top, unseen=max(self.oscillation, self.lattice.errors[-1]))

    @cached_property
    def asymptote(self) -> tuple[float, float] | None:
        """M − t/μ at the end, and its change over the second half, if that is negligible."""
        offsets = self.means - self.lattice.nodes / self._counts.life.expectation()
        drift = float(np.ptp(offsets[offsets.size // 2 :]))
        is_settled = drift <= TOLERANCE * self.means[-1] + 2 * self.unseen
        return (offsets.item(-1), drift) if is_settled else None

    def knots(self, start: float) -> Floats:
        """Some nodes after the start, with those at which the intensity turns."""
        nodes, cells = self.lattice.nodes, self.lattice.cells
        bends = np.diff(self.means, 2)
        (bent,) = (np.abs(bends) > 1e-12 * self.means[1:-1]).nonzero()
        turns = bent[1:][bends[bent[1:]] * bends[bent[:-1]] < 0]
        kept = np.concatenate([nodes[:: cells // _SCAN_NODES], nodes[turns], nodes[turns + 1]])
        return kept[kept > start]


class RenewalFunction(FailureCounts):
    def __init__(self, life: BaseDistribution, floor: float) -> None:
        super().__init__(life, floor)
        self.chains = AtomChains(life) if life.atoms()[0].size else None
        # Irrational, so that the nodes do not keep time with the atoms of a constant life.
        first = _Window(self, _FIRST_WINDOW * self.typical_life * (math.e / 2.7))
        self._earlier, self._later = [first], [first]

    def long_run_rate(self) -> tuple[float, float]:
        return 1 / self.life.expectation(), 0.0

    def jumps(self) -> Floats:
        chains = self.chains
        return np.union1d(chains.first.values, chains.later.values) if chains else np.empty(0)

    def knots(self) -> Floats:
        """As far as M oscillates enough to give the cost another minimum."""
        windows = self._later
        knots, index = [windows[0].knots(0.0)], 0
        while (last := windows[index]).oscillates(100 * TOLERANCE) and not last.unseen:
            if (index := index + 1) == len(windows):
                windows.append(last.following())
            knots.append(windows[index].knots(last.top))
        return np.concatenate(knots)

    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        mean, intensity = failed.copy(), self.life.pdf(times)
        if self.chains:
            mean += self.chains.later_by(times)
        for window, some in self._windows_of(times):
            if window:
                remainder, slope = window.lattice.at(times[some])
                mean[some] += remainder
                intensity[some] += slope
            elif asymptote := self._later[-1].asymptote:
                intensity[some] = 1 / self.life.expectation()
                mean[some] = times[some] * intensity[some] + asymptote[0]
        return mean, intensity

    def _solution_error(self, times: Floats) -> Floats:
        errors = self.chains.error(times) if self.chains else np.zeros(times.size)
        for window, some in self._windows_of(times):
            if window:
                errors[some] += window.error(times[some])
            elif asymptote := (last := self._later[-1]).asymptote:
                # Under a heavy tail the offset goes on growing, but more slowly than t.
                drift = min(asymptote[1], TOLERANCE * last.means[-1])
                growth = np.minimum(times[some] / last.top, math.inf if self._drifts() else 1)
                at_end = last.error(np.array([last.top])) + last.unseen + asymptote[1]
                errors[some] += at_end + 2 * drift * growth
        return errors

    def _drifts(self) -> bool:
        """Whether some of the mean life lies beyond the last window."""
        reached = self.life.limited_mean(np.array([self._later[-1].top]))[0]
        return bool(reached < self.life.expectation() * (1 - 1e-14))

    def _windows_of(self, times: Floats) -> Iterator[tuple[_Window | None, Ints | slice]]:
        """Each window with the places of its times; None stands for the asymptote."""
        earlier, later = self._earlier, self._later
        first, last = times.min(initial=math.inf, where=times > 0), times.max(initial=0)
        if earlier[0].start <= first and last <= later[0].top:
            yield later[0], slice(None)
            return
        while first < earlier[-1].start:
            earlier.append(_Window(self, earlier[-1].start))
        while last > later[-1].top and not self._has_settled():
            later.append(later[-1].following())
        windows = [*earlier[:0:-1], *later]
        places = np.array([each.top for each in windows]).searchsorted(times)
        for place in np.unique(places).tolist():
            yield windows[place] if place < len(windows) else None, np.flatnonzero(places == place)

    def _has_settled(self) -> bool:
        """The end must be past every part of the life, or a rare long one would go unseen."""
        last = self._later[-1]
        reached = self.life.limited_mean(np.array([last.top]))[0]
        return bool(last.asymptote and reached >= self.life.expectation() * (1 - TOLERANCE))
