"""W(t) by quadrature, for many units at once.

With survival S, payments so far P, running costs r, time stopped D, and the net prices p and f of
a planned replacement and of a failure, integrating by parts leaves no density:

    W(t) = f + e^(−δt)·[(p − f)·S + P] − g·D + ∫₀ᵗ e^(−δu)·[δ·P + r − (g + δf)·S] du
"""

from collections.abc import Sequence

import numpy as np

from solvers import progress
from solvers.core.remaining import RemainingService
from solvers.core.unit import Unit
from solvers.engines.waiting.terms import LongRun, Risks, Starts, WaitingCosts
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.lobatto import integrate_each
from solvers.numerics.tolerances import PROMISED_ACCURACY, TIE

# For one panel, as a share of the unit's cost scale. The second is for a service whose every
# value is dear, and is itself good only to `PROMISED_ACCURACY`.
_EXACT_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 1e-5
# Each level costs several times the last, and beyond this a simulation is quicker.
_FINEST_LEVEL = 3
# Later starts are scanned at these multiples of the last one, round after round.
_SCAN_FACTORS = 1.3 ** np.arange(1, 5)
# Past this, whole numbers of periods are no longer exact.
_LAST_START = 1e15
# A unit that cannot fail is followed to this many times its best age.
_BEST_AGES_AHEAD = 8
# Nor is it followed once W has risen by this many times its cost scale.
_HOPELESS_RISE = 20
# Each pass narrows the bracket about the best start to two of these parts.
_ZOOM_SHARES = np.arange(7) / 6


def analyse(runs: Sequence[LongRun], units: Sequence[Unit], starts: Starts) -> WaitingCosts:
    """For models of one class. Levels are refined until two agree, which gives the error."""
    service = _service(runs, units, 0)
    found = _Quadrature(service, runs, units, starts).costs()
    if service.is_exact:
        return found
    scales = np.array([[run.cost_scale(starts.period)] for run in runs])
    for level in range(1, _FINEST_LEVEL + 1):
        coarser, service = service, _service(runs, units, level)
        if level == 1 and _is_unchanged(coarser, service, found, starts):
            return found
        before, found = found, _Quadrature(service, runs, units, starts).costs()
        change = np.abs(found.values - before.values)
        is_precise = (change <= PROMISED_ACCURACY * np.maximum(scales, found.values)).all(axis=1)
        if is_precise.all():
            break
    risk_error = found.risk_error + np.abs(found.failures - before.failures).max(axis=1)
    return found._replace(
        errors=found.errors + change, risk_error=risk_error, is_precise=is_precise
    )


def _is_unchanged(
    one: RemainingService, other: RemainingService, found: WaitingCosts, starts: Starts
) -> bool:
    """Whether refining changes only rounding, as where the laws of sums have closed forms."""
    rows, end = np.arange(len(found.values)), starts.period * starts.count
    later = np.where(found.later_time < np.inf, found.later_time, _BEST_AGES_AHEAD * end)
    spans = np.hstack([np.outer(each, _ZOOM_SHARES[1::2]) for each in (0 * later + end, later)])
    pairs = zip(one.at(rows, spans), other.at(rows, spans), strict=True)
    return all(a is None or b is None or np.allclose(a, b, rtol=TIE, atol=0) for a, b in pairs)


def analyse_risks(runs: Sequence[LongRun], units: Sequence[Unit], starts: Starts) -> Risks:
    return _risks(_service(runs, units, 1), len(units), starts)


def _service(runs: Sequence[LongRun], units: Sequence[Unit], level: int) -> RemainingService:
    models = [run.model for run in runs]
    return type(models[0]).remaining_service(models, units, level)


def _risks(service: RemainingService, count: int, starts: Starts) -> Risks:
    ahead = service.at(np.arange(count), np.tile(starts.risk_times(), (count, 1)))
    ended = np.maximum.accumulate(np.clip(1 - ahead.survival, 0, 1), axis=1)
    return Risks(ended, ended if ahead.failures is None else ahead.failures)


class _Quadrature:
    """Starts are counted in periods. Integrals are [cost, length or error, row, point]."""

    def __init__(
        self,
        service: RemainingService,
        runs: Sequence[LongRun],
        units: Sequence[Unit],
        starts: Starts,
    ) -> None:
        self._service, self.starts = service, starts
        self._rate, self._rate_error, self._preventive, self._failure, self._discount = np.array(
            [(r.rate, r.rate_error, r.preventive, r.failure, r.discount_rate) for r in runs]
        ).T
        self.scale = np.array([run.cost_scale(starts.period) for run in runs])
        self.tolerance = self.scale * (_EXACT_TOLERANCE if service.is_exact else _ROUGH_TOLERANCE)
        limits, ages = np.array([run.age_limit for run in runs]), np.array([u.age for u in units])
        self.at_limit = (limits - ages) / starts.period
        can_fail = np.array([run.model.can_fail() for run in runs])
        self.ceiling = np.where(can_fail, np.inf, _HOPELESS_RISE * self.scale)
        self.last = np.where(can_fail, np.inf, _BEST_AGES_AHEAD * limits / starts.period)
        self.last[[run.is_endless() for run in runs]] = 0
        self.last = np.minimum(self.last, _LAST_START)

    def costs(self) -> WaitingCosts:
        rows, count = np.arange(self.scale.size), self.starts.count
        grid = np.tile(np.arange(count + 1.0), (rows.size, 1))
        integrals = self.along(rows, grid, np.zeros((3, rows.size)))
        values, errors, _ = self.priced(rows, grid, integrals)
        values[:, 0], errors[:, 0] = self._preventive, 0
        if not np.isfinite(values).all():
            message = "This unit's costs have no bound within the time asked about."
            raise UnsupportedError(message, ("model",))
        later = _LaterStarts(self, integrals[:, :, -1], values[:, -1], errors[:, -1])
        values[:, -1], errors[:, -1] = later.value, later.error
        return WaitingCosts(
            values,
            errors,
            later.start * self.starts.period,
            *_risks(self._service, rows.size, self.starts),
            risk_error=self._service.error_bounds,
            is_simulated=np.zeros(rows.size, dtype=bool),
            is_precise=np.ones(rows.size, dtype=bool),
        )

    def along(self, rows: Ints, grid: Floats, first: Floats) -> Floats:
        """The integrals at each start of a rising grid, given those at its first."""
        progress.report()
        times, owners = grid * self.starts.period, rows.repeat(grid.shape[1] - 1)
        parts = integrate_each(
            lambda cells, spans: self._integrands(owners[cells], spans),
            times[:, :-1].ravel(),
            times[:, 1:].ravel(),
            self.tolerance[owners],
        )
        return np.dstack([first, parts.reshape(3, rows.size, -1)]).cumsum(axis=2)

    def _integrands(self, rows: Ints, spans: Floats) -> Floats:
        ahead, discount = self._service.at(rows, spans), self._discount[rows, None]
        credit = (self._rate[rows, None] + discount * self._failure[rows, None]) * ahead.survival
        cost = ahead.running - credit
        if discount.any():
            cost = cost + discount * ahead.paid
        return np.asarray(np.array([cost, ahead.survival]) * np.exp(-discount * spans))

    def priced(self, rows: Ints, grid: Floats, integrals: Floats) -> tuple[Floats, Floats, Floats]:
        """W, its error, and roughly how much it can still change at later starts."""
        spans = grid * self.starts.period
        ahead, factor = self._service.at(rows, spans), np.exp(-self._discount[rows, None] * spans)
        rate, failure = self._rate[rows, None], self._failure[rows, None]
        saved = self._preventive[rows, None] - failure
        values = failure + factor * (saved * ahead.survival + ahead.paid) + integrals[0]
        values -= np.where(rate == 0, 0, rate * ahead.stopped)
        length = integrals[1] + ahead.stopped
        turnover = np.abs(saved) + np.abs(rate) * length + np.abs(values)
        errors = integrals[2] + self._rate_error[rows, None] * length
        errors += self._service.error_bounds[rows, None] * turnover
        at_stake = np.abs(saved) + self.scale[rows, None] + np.abs(rate) * spans
        values = np.where(np.isfinite(values), values, np.inf)
        return values, errors, factor * ahead.survival * at_stake


class _LaterStarts:
    """The best start after those that are priced: a geometric scan, then a zoom on its best."""

    def __init__(self, curves: _Quadrature, first: Floats, value: Floats, error: Floats) -> None:
        self._curves, self._first = curves, first
        self.value, self.error = value.copy(), error.copy()
        self.start = np.full(value.size, float(curves.starts.count))
        self._low, self._high, self._at_low = self.start.copy(), self.start.copy(), first.copy()
        last_value = self._scan()
        is_never = last_value <= self.value + curves.tolerance
        self._high[is_never] = self._low[is_never]
        self._zoom()
        self._try_best_age()
        self.start[last_value <= self.value + curves.tolerance] = np.inf

    def _scan(self) -> Floats:
        """W at the end of the scan, where nothing is left to change it; else infinity."""
        curves = self._curves
        last_value = np.full(self.value.size, np.inf)
        rows = np.flatnonzero(curves.last > 0)
        reach, before, integrals = self.start[rows], self.start[rows], self._first[:, rows]
        at_before = integrals
        while rows.size:
            steps = np.arange(1, _SCAN_FACTORS.size + 1)
            ahead = np.maximum(np.round(reach[:, None] * _SCAN_FACTORS), reach[:, None] + steps)
            grid = np.column_stack([reach, ahead])
            found = curves.along(rows, grid, integrals)
            # The last round's best may have been its end, so its bracket is closed only now.
            is_open = self.start[rows] == reach
            self._high[rows[is_open]] = ahead[is_open, 0]
            self._low[rows[is_open]] = before[is_open]
            self._at_low[:, rows[is_open]] = at_before[:, is_open]
            values, errors, at_stake = curves.priced(rows, grid, found)
            won = values[:, 1:].min(axis=1) < self.value[rows]
            self._keep(rows[won], grid[won], found[:, won], values[won], errors[won])
            is_spent = at_stake[:, -1] < curves.tolerance[rows]
            last_value[rows[is_spent]] = values[is_spent, -1]
            is_hopeful = values[:, -1] - self.value[rows] < curves.ceiling[rows]
            going = ~is_spent & is_hopeful & (grid[:, -1] < curves.last[rows])
            rows, reach, before = rows[going], grid[going, -1], grid[going, -2]
            integrals, at_before = found[:, going, -1], found[:, going, -2]
        return last_value

    def _zoom(self) -> None:
        while (rows := np.flatnonzero(self._high - self._low > 2)).size:
            low, width = self._low[rows, None], (self._high - self._low)[rows, None]
            grid = low + np.round(width * _ZOOM_SHARES)
            found = self._curves.along(rows, grid, self._at_low[:, rows])
            values, errors, _ = self._curves.priced(rows, grid, found)
            self._keep(rows, grid, found, values, errors)
            is_done = (width[:, 0] < _ZOOM_SHARES.size) | (width[:, 0] < TIE * low[:, 0])
            self._high[rows[is_done]] = self._low[rows[is_done]]

    def _try_best_age(self) -> None:
        """For a unit known by its age alone, W is least at T, however narrow the basin."""
        curves, count = self._curves, self._curves.starts.count
        is_ahead = (curves.at_limit > count) & (curves.at_limit < _LAST_START)
        rows = np.flatnonzero(is_ahead & (np.abs(curves.at_limit - self.start) > 1))
        if rows.size:
            near = np.floor(curves.at_limit[rows])
            grid = np.column_stack([np.full(rows.size, count), near, near + 1])
            found = curves.along(rows, grid, self._first[:, rows])
            self._keep(rows, grid, found, *curves.priced(rows, grid, found)[:2])

    def _keep(
        self, rows: Ints, grid: Floats, found: Floats, values: Floats, errors: Floats
    ) -> None:
        """Bracket each row's least value, and keep it if it is the best so far."""
        each, best = np.arange(rows.size), values.argmin(axis=1)
        below, above = np.maximum(best - 1, 0), np.minimum(best + 1, grid.shape[1] - 1)
        self._low[rows], self._high[rows] = grid[each, below], grid[each, above]
        self._at_low[:, rows] = found[:, each, below]
        is_better = values[each, best] < self.value[rows]
        rows, place = rows[is_better], (each[is_better], best[is_better])
        self.start[rows], self.value[rows] = grid[place], values[place]
        self.error[rows] = errors[place]
