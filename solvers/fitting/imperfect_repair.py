"""Kijima's (1989) imperfect repair of a Weibull life, fitted to a history of repairs.

After a run x from the virtual age v, a repair leaves v + q·x (type 1) or q·(v + x) (type 2). Given
q, each run is a window from v to v + x of a power-law process, whose likelihood has one maximum.
The profile likelihood of q may have several, so all of [0, 1] is scanned and each peak refined.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal

import numpy as np

from solvers.fitting.likelihood import NoFitError
from solvers.fitting.processes import ProcessEstimate, count_ties, fit_power_law
from solvers.fitting.ranking import NotFitted, ParameterInterval
from solvers.fitting.shock_log import ShockLog
from solvers.laws.distributions import Weibull
from solvers.models.block_replacement.repair import ImperfectRepair
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import two_sided_score
from solvers.progress import report
from solvers.schema import Frozen

RepairKind = Literal["kijima_1", "kijima_2"]

# After n repairs the profile changes over 1/n of q near 0 (type 1) and near 1 (type 2); and with a
# shape below 1, over far less near 0. So the grid is geometric towards both ends.
_GRID = np.unique(
    np.concatenate(
        [np.geomspace(1e-9, 0.03, 23), np.linspace(0, 1, 21), 1 - np.geomspace(1e-4, 0.03, 8)]
    )
)
# The values of q within its interval over which the other parameters' intervals are joined.
_INTERVAL_POINTS = 15
# Of the width of a grid cell; far below any standard error.
_TOLERANCE = 1e-6
# More than the three parameters, which fewer repairs can match exactly.
_FEWEST_REPAIRS = 5


class RepairFit(Frozen):
    """The most likely life and repair of one kind. Both paste into a `block_replacement` model."""

    lifetime: Weibull
    """The time to a new unit's first failure."""
    repair: ImperfectRepair
    """What a repair leaves of the unit's age."""
    parameters: dict[str, ParameterInterval]
    """`shape`, `scale` and `age_kept`, each with an interval that allows for the other two."""
    log_likelihood: float
    """The logarithm of the likelihood at its maximum."""
    aic: float
    """Akaike's information criterion, comparable with those of `fits`; lower is better."""
    delta_aic: float
    """`aic` less that of the best repair fit."""


def rank_repairs(
    log: ShockLog, kinds: Sequence[RepairKind], confidence: float
) -> tuple[tuple[RepairFit, ...], tuple[NotFitted, ...]]:
    fits, refusals = [], []
    for kind in dict.fromkeys(kinds):
        try:
            fits.append(fit_repair(log, kind, confidence))
        except NoFitError as error:
            refusals.append(NotFitted(kind=kind, message=error.message))
    fits.sort(key=lambda fit: fit.aic)
    ranked = (fit.model_copy(update={"delta_aic": fit.aic - fits[0].aic}) for fit in fits)
    return tuple(ranked), tuple(refusals)


def fit_repair(log: ShockLog, kind: RepairKind, confidence: float) -> RepairFit:
    _require_whole_histories(log)

    @cache
    def given(q: float) -> ProcessEstimate | None:
        report()
        try:
            return fit_power_law(_virtual_log(log, kind, q), confidence)
        except NoFitError:
            return None

    def profile(q: float) -> float:
        # Finite, as Brent's method does arithmetic on it.
        return found.log_likelihood if (found := given(q)) else -1e100

    points = _with_peaks(profile)
    age_kept = max(points, key=profile)
    if (best := given(age_kept)) is None:
        raise NoFitError(f"The {kind} likelihood has no clear maximum. It needs more repairs.")
    floor = best.log_likelihood - two_sided_score(confidence) ** 2 / 2
    low, high = _outermost_crossings(lambda q: profile(q) - floor, points)
    tried = (*points, *np.linspace(low, high, _INTERVAL_POINTS).tolist())
    allowed = [found for q in tried if (found := given(q)) and found.log_likelihood > floor]
    parameters = {name: _joined(name, best, allowed, floor) for name in ("shape", "scale")}
    interval = ParameterInterval(estimate=age_kept, standard_error=None, low=low, high=high)
    return RepairFit(
        lifetime=Weibull(shape=parameters["shape"].estimate, scale=parameters["scale"].estimate),
        repair=ImperfectRepair(kind=kind, age_kept=age_kept),
        parameters=parameters | {"age_kept": interval},
        log_likelihood=best.log_likelihood,
        aic=6 - 2 * best.log_likelihood,
        delta_aic=0,
    )


def virtual_ages(log: ShockLog, kind: RepairKind, q: float) -> Floats:
    """The virtual age just after each repair [shock].

    For type 2 it is Σ q^(k + 1)·(the run k repairs ago), summed by recursive doubling.
    """
    if kind == "kijima_1":
        return q * log.time
    ages, lag = q * log.waits, 1
    while lag < log.counts.max():
        ages[lag:] += np.where(log.unit[lag:] == log.unit[:-lag], q**lag * ages[:-lag], 0.0)
        lag *= 2
    return ages


def _virtual_log(log: ShockLog, kind: RepairKind, q: float) -> ShockLog:
    """Each run as a unit of its own: first those that end in a repair, then the unfinished."""
    after = virtual_ages(log, kind, q)
    before, last = np.where(log.is_first, 0.0, np.roll(after, 1)), np.zeros(log.start.size)
    last[log.unit[log.is_last]] = after[log.is_last]
    start = np.append(before, last)
    end = start + np.append(log.waits, log.tails)
    runs = np.arange(before.size)
    return ShockLog(runs, end[runs], start, end, np.zeros(start.size, np.bool_))


def _with_peaks(profile: Callable[[float], float]) -> list[float]:
    """The grid and each local maximum between its points, by Brent's method; in order."""
    from scipy.optimize import minimize_scalar

    grid = _GRID.tolist()
    points = set(grid)
    for index, q in enumerate(grid):
        left, right = grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]
        beside = profile(left), profile(right)
        if profile(q) >= max(beside) and profile(q) > min(beside):
            found = minimize_scalar(
                lambda at: -profile(float(at)),
                bounds=(left, right),
                method="bounded",
                options={"xatol": _TOLERANCE * (right - left)},
            )
            points.add(float(found.x))
    return sorted(points)


def _outermost_crossings(excess: Callable[[float], float], points: list[float]) -> list[float]:
    """The least and the greatest q at which `excess` is positive, though it may dip between."""
    from scipy.optimize import brentq

    inside = [index for index, q in enumerate(points) if excess(q) > 0]
    return [
        brentq(excess, points[index], points[outer]) if 0 <= outer < len(points) else points[index]
        for index, outer in ((inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1))
    ]


def _joined(
    name: str, best: ProcessEstimate, allowed: Sequence[ProcessEstimate], floor: float
) -> ParameterInterval:
    """The union over q of Wald intervals, each as wide as the likelihood left above `floor` allows.

    That is the likelihood-ratio interval, if the likelihood is quadratic at each q.
    """
    ends = []
    for each in allowed:
        wald = each.parameters[name]
        log_error = (wald.standard_error or 0.0) / wald.estimate
        reach = math.sqrt(2 * (each.log_likelihood - floor)) * log_error
        with np.errstate(over="ignore"):
            ends += (wald.estimate * np.exp([-reach, reach])).tolist()
    high = max(ends) if max(ends) < math.inf else None
    estimate = best.parameters[name].estimate
    return ParameterInterval(estimate=estimate, standard_error=None, low=min(ends), high=high)


def _require_whole_histories(log: ShockLog) -> None:
    if log.start.any():
        raise NoFitError(
            "A unit's virtual age depends on all its repairs, so each must be observed from new. "
            "Leave out the units with a `start` above 0."
        )
    if count_ties(log):
        raise NoFitError("A unit has two repairs at one time. Merge them, or give finer times.")
    if log.time.size < _FEWEST_REPAIRS:
        raise NoFitError(f"A fit of the repairs' effect needs {_FEWEST_REPAIRS} repairs or more.")
    if log.is_first.all() and not log.tails[log.counts > 0].any():
        raise NoFitError("No unit was observed after a repair, so its effect cannot be seen.")
