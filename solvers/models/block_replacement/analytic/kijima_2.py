"""M under Kijima's second kind of repair: where the lattice of virtual ages ends, and how it is
refined."""

import math

import numpy as np

from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.models.block_replacement.analytic import mesh
from solvers.models.block_replacement.analytic.counts import (
    TOLERANCE,
    FailureCounts,
    most_later_failures,
)
from solvers.models.block_replacement.analytic.virtual_age_lattice import SETTLED, LaterFailures
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically, split

# Nodes to a cell: for the answer, and for the comparison that gives its error.
_ORDER, _CHECK_ORDER = 5, 4
# The work grows as the cube of the cells; at this many one solution takes about a second.
_MOST_CELLS, _MOST_ROUNDS = 100, 5
# That comparison overstates the error several times, and each refinement is dear.
_LOOSER = 20
# Cells are split if they need it at least this share as much as the neediest does.
_NEEDY = 1 / 30
# Doublings of time past the lattice's end, for the intensity to settle.
_MOST_LATE_DOUBLINGS = 16
# A run adds 1 to the cumulative hazard on average, so where a repair takes off twice that the
# virtual age is falling. It gets this much hazard further with a probability of about e^(−20).
_FALLING, _UNREACHED = 2.0, 20.0
# At a greater cumulative hazard, what one repair takes off is lost in rounding.
_MOST_HAZARD = 1e9


class KijimaTwoCounts(FailureCounts):
    def __init__(self, life: BaseDistribution, floor: float, kept: float) -> None:
        super().__init__(life, floor)
        self._kept = kept
        end, is_reached = self._last_age()
        if not life.cumulative_hazard(np.array([end]))[0] < _MOST_HAZARD:
            message = "age_kept is too near 1 for kijima_2's lattice; give 1, or use simulation."
            raise UnsupportedError(message, ("model", "repair", "age_kept"))
        # The virtual age is at most the time, so until then an end that is reached does no harm.
        latest = end / 2 if is_reached else end * 2**_MOST_LATE_DOUBLINGS
        edges = self._first_mesh(end)
        for _ in range(_MOST_ROUNDS):
            fine = LaterFailures(life, kept, edges, _ORDER, latest)
            check = LaterFailures(life, kept, edges, _CHECK_ORDER, latest)
            failed, room = life.cdf(fine.times), _MOST_CELLS - edges.size
            gaps = 2 * np.abs(fine.means - check.at(fine.times, every=2)[0])
            if not np.isfinite(gaps).all():
                message = "kijima_2's lattice is unstable for this lifetime; use simulation."
                raise UnsupportedError(message, ("model", "lifetime"))
            gaps = np.fmin(gaps, most_later_failures(failed))
            if room <= 0 or (gaps <= _LOOSER * TOLERANCE * (floor + failed + fine.means)).all():
                break
            edges = _refined(edges, fine.roughness * fine.occupancy, room)
        self._later = fine
        # Both lattices may smooth away an oscillation that neither resolves, so errors never fall.
        self._errors = np.maximum.accumulate(gaps)
        self._rate = float(fine.intensities[-1])
        unsettled = abs(check.intensities[-1] - self._rate) + np.ptp(fine.intensities)
        if is_reached:
            # An intensity that creeps to its limit has further to go than one doubling shows.
            unsettled += abs(fine.at(fine.times[-1:] / 16)[1].item() - self._rate)
        self._rate_error = 2 * float(unsettled) + SETTLED * self._rate

    def _first_mesh(self, end: float) -> Floats:
        life, kept = self.life, self._kept
        # A corner of the law is felt again by the ages that repairs take back to it.
        corners = np.outer(life.breakpoints(), [1 / kept, 1 / kept / kept]).ravel()
        ages = mesh.distinct(np.append(mesh.life_edges(life, self.negligible), corners))
        ages = np.append(ages[ages < end * (1 - 1e-9)], end)
        edges = fill_geometrically(ages, ratio=mesh.CELL_RATIO)
        if edges.size > 2 * _MOST_CELLS:
            message = "The lifetime has too many scales for kijima_2's lattice; use simulation."
            raise UnsupportedError(message, ("model", "lifetime"))
        return np.append(0.0, edges)

    def _last_age(self) -> tuple[float, bool]:
        """Where the lattice ends, and whether the virtual age may yet get there."""
        life, farthest = self.life, mesh.FARTHEST * mesh.longest_median(self.life)
        worn = life.inverse_cumulative_hazard(2.0 ** np.arange(0, 60, 0.5))
        ages = np.union1d(np.geomspace(worn[0], farthest, 200), worn[worn < farthest])
        hazards = life.cumulative_hazard(ages)
        (rising,) = (hazards - life.cumulative_hazard(self._kept * ages) < _FALLING).nonzero()
        level = hazards[min(rising[-1] + 1, ages.size - 1) if rising.size else 0] + _UNREACHED
        # Under a heavy tail, what is improbable may still be much of the time.
        (beyond,) = (hazards >= level + np.log(ages / ages[0])).nonzero()
        if not beyond.size:
            return farthest, True
        level += math.log(ages[beyond[0]] / ages[0])
        end = float(life.inverse_cumulative_hazard(np.array([level]))[0])
        return min(end, life.support()[1] * (1 - 1e-9)), False

    def knots(self) -> Floats:
        times = self._later.times[::4]
        return np.asarray(times[self.life.cdf(times) > self.negligible])

    def long_run_rate(self) -> tuple[float, float]:
        """Under a power tail of index β a run multiplies a great age by β/(β − 1) on average.
        Unless repairs take more than that off, runs have no mean length in the long run."""
        if (tail := self.life.power_tail()) and self._kept * tail[0] >= tail[0] - 1:
            return 0.0, 0.0
        return self._rate, self._rate_error

    def _solution(self, times: Floats, failed: Floats) -> tuple[Floats, Floats]:
        later, slope = self._later.at(times)
        return failed + later, self.life.pdf(times) + slope

    def _solution_error(self, times: Floats) -> Floats:
        known = self._later.times
        errors = self._errors[known[:-1].searchsorted(times)]
        return np.asarray(errors + self._rate_error * np.maximum(times - known[-1], 0))


def _refined(edges: Floats, need: Floats, room: int) -> Floats:
    """The edges with at most `room` more, in the cells [cell] that need them most."""
    pieces = np.clip(np.ceil((need / (_NEEDY * need.max())) ** (1 / _CHECK_ORDER)), 1, 3)
    ranked = np.argsort(-need)
    pieces[ranked[(pieces[ranked] - 1).cumsum() > room]] = 1
    return np.append(0.0, mesh.distinct(split(edges, pieces.astype(np.int64))))
