"""Maximum likelihood for shock processes.

Each likelihood is the density of the same thing, every shock time within every window, so that
they can be ranked together (Cook and Lawless, The Statistical Analysis of Recurrent Events, 2007).
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from solvers.fitting.families import Family
from solvers.fitting.likelihood import Estimate, NoFitError, fit, log_likelihood, surface_of
from solvers.fitting.newton import maximise
from solvers.fitting.observations import SAME_AGE, Observations
from solvers.fitting.ranking import ParameterInterval, parameter_intervals
from solvers.fitting.shock_log import ShockLog
from solvers.laws.distributions import Distribution
from solvers.laws.intensity import BaseIntensity, ConstantIntensity, PowerLawIntensity
from solvers.laws.shocks import NonhomogeneousPoissonShocks, PoissonShocks, RenewalShocks
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import two_sided_score

FittedShocks = PoissonShocks | RenewalShocks | NonhomogeneousPoissonShocks
# Two shocks can be matched exactly by a law of two parameters.
_FEWEST_FOR_A_SHAPE = 3
# The logarithm of the greatest factor by which a scale may differ from the ages on record.
_LARGEST_LOG_SCALE = 100.0


class ProcessEstimate(NamedTuple):
    """A fitted shock process."""

    shocks: FittedShocks
    log_likelihood: float
    parameters: dict[str, ParameterInterval]
    interval: Estimate | None = None
    family: Family | None = None
    """That of `interval`, for a renewal process."""

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


def fit_poisson(log: ShockLog, confidence: float) -> ProcessEstimate:
    """The rate, with Garwood's exact interval."""
    count, tail = log.time.size, (1 - confidence) / 2
    if not count:
        raise NoFitError("There are no shocks.")
    rate = count / log.exposure
    # Observation that stops at a shock fixes the count, and leaves the time random.
    most = count if log.ends_at_shock.all() else count + 1
    interval = ParameterInterval(
        estimate=rate,
        standard_error=rate / math.sqrt(count),
        low=float(special.gammaincinv(count, tail)) / log.exposure,
        high=float(special.gammainccinv(most, tail)) / log.exposure,
    )
    return ProcessEstimate(
        PoissonShocks(rate=rate), count * (math.log(rate) - 1), {"rate": interval}
    )


@np.errstate(all="ignore")
def fit_power_law(log: ShockLog, confidence: float) -> ProcessEstimate:
    """The Crow–AMSAA model, by Newton's method on the profile likelihood of the shape β.

    At any β the best scale expects the n shocks that were seen, which leaves
    n·log(β·n/Σ(end^β − start^β)) + (β − 1)·Σ log t − n.
    """
    _require_shocks(log)
    if np.ptp(log.time) <= SAME_AGE * log.time.max():
        raise NoFitError("Every shock is at the same age, which cannot show how the rate changes.")
    count, oldest, is_seen = log.time.size, float(log.end.max()), log.end > log.start
    ends = np.log(log.end[is_seen] / oldest)
    starts = np.log1p((log.start - log.end)[is_seen] / log.end[is_seen])
    ages = float(np.log(log.time / oldest).sum())

    def log_mass(shape: float) -> float:
        return float(np.log((np.exp(shape * ends) * -np.expm1(shape * starts)).sum()))

    def profile(point: Floats) -> float:
        shape = float(np.exp(point[0]))
        return count * (float(point[0]) - log_mass(shape)) + (shape - 1) * ages

    def log_scale(log_shape: float) -> float:
        return (log_mass(math.exp(log_shape)) - math.log(count)) / math.exp(log_shape)

    peak = maximise(profile, [0.0])
    if peak is None or abs(log_scale(peak.point[0])) > _LARGEST_LOG_SCALE:
        raise NoFitError(
            "The power law did not converge: no clear maximum of its likelihood was found. "
            "It needs shocks over a wider range of ages."
        )
    at, error, step = float(peak.point[0]), math.sqrt(peak.covariance[0, 0]), 1e-5
    shape, scale = math.exp(at), oldest * math.exp(log_scale(at))
    slope = (log_scale(at + step) - log_scale(at - step)) / (2 * step)
    # The total count and the shape are estimated independently.
    scale_error = math.hypot(slope * error, 1 / (shape * math.sqrt(count)))
    return ProcessEstimate(
        NonhomogeneousPoissonShocks(intensity=PowerLawIntensity(shape=shape, scale=scale)),
        peak.value + count * (math.log(count / oldest) - 1),
        {"shape": _wald(shape, error, confidence), "scale": _wald(scale, scale_error, confidence)},
    )


def fit_renewal(
    log: ShockLog, family: Family, confidence: float, start: Estimate | None = None
) -> ProcessEstimate:
    """Whole intervals give a density, and the unfinished last one a survival probability."""
    _require_shocks(log)
    whole = log.waits[log.is_whole]
    if count_ties(log):
        raise NoFitError("A unit has two shocks at one time; renewal intervals must be above 0.")
    if whole.size < 2 or np.ptp(whole) <= SAME_AGE * whole.max():
        raise NoFitError("A renewal law needs two or more whole intervals of different lengths.")
    is_late = (log.counts == 0) & (log.start > 0)
    if log.start.any():
        rough = fit(family, _intervals(log.waits, log.tails), start)
        estimate = _with_late_starts(log, _intervals(whole, log.tails[~is_late]), rough)
    else:
        estimate = fit(family, _intervals(whole, log.tails), start)
    shocks = RenewalShocks(interval=estimate.distribution)
    parameters = parameter_intervals(estimate, confidence)
    return ProcessEstimate(shocks, estimate.log_likelihood, parameters, estimate, family)


def intensity_of(shocks: PoissonShocks | NonhomogeneousPoissonShocks) -> BaseIntensity:
    if isinstance(shocks, PoissonShocks):
        return ConstantIntensity(rate=shocks.rate)
    return shocks.intensity


def count_ties(log: ShockLog) -> int:
    """How many shocks come at the same time as the one before on their unit."""
    return int(np.count_nonzero((log.waits == 0) & ~log.is_first))


def _with_late_starts(log: ShockLog, intervals: Observations, rough: Estimate) -> Estimate:
    """Add each wait from a late start s to the first shock seen, or to the end.

    With probability S(s) the unit had no shock before s. Otherwise its shocks are taken to have
    come at a steady rate, which makes the chance of waiting longer than x

        S(s + x) + F(s)·[L(s + x) − L(x)] / L(s),   where L(x) = E[min(interval, x)].

    That is exact for exponential intervals, for a start near 0, and for a start long after it.
    """
    is_empty = (log.counts == 0) & (log.start > 0)
    seen_from, waits = log.start[log.unit[~log.is_whole]], log.waits[~log.is_whole]
    empty_from, spans = log.start[is_empty], log.tails[is_empty]
    of_intervals = log_likelihood(intervals)

    @np.errstate(all="ignore")
    def of_law(law: Distribution) -> float:
        total = of_intervals(law)
        total += float(_log_wait_density(law, seen_from, waits).sum())
        total += float(np.log(_wait_survival(law, empty_from, spans)).sum())
        return total if math.isfinite(total) else -math.inf

    surface = surface_of(rough.space, of_law)
    if (peak := maximise(surface, rough.point)) is None:
        raise NoFitError(
            f"The {rough.family} fit did not converge: no clear maximum of its likelihood was "
            "found. It needs more units with two or more shocks."
        )
    return replace(
        rough,
        distribution=rough.space.law(peak.point),
        log_likelihood=peak.value,
        surface=surface,
        point=peak.point,
        covariance=peak.covariance,
    )


def _log_wait_density(law: Distribution, start: Floats, wait: Floats) -> Floats:
    near, far = law.cumulative_hazard(wait), law.cumulative_hazard(start + wait)
    steady = np.log(law.cdf(start) / law.limited_mean(start) * -np.expm1(near - far)) - near
    return np.asarray(np.logaddexp(law.log_pdf(start + wait), steady))


def _wait_survival(law: Distribution, start: Floats, wait: Floats) -> Floats:
    area = np.maximum(law.limited_mean(start + wait) - law.limited_mean(wait), 0.0)
    return law.sf(start + wait) + law.cdf(start) * area / law.limited_mean(start)


def _intervals(ended: Floats, unfinished: Floats) -> Observations:
    lengths = np.concatenate([ended, unfinished])
    failed = np.arange(lengths.size) < ended.size
    return Observations.of(lengths[lengths > 0], failed[lengths > 0])


def _require_shocks(log: ShockLog) -> None:
    if log.time.size < _FEWEST_FOR_A_SHAPE:
        raise NoFitError(f"This law has a shape, which needs {_FEWEST_FOR_A_SHAPE} shocks or more.")
    if not log.time.all():
        raise NoFitError("A shock at age 0 cannot come from this law.")


def _wald(value: float, log_error: float, confidence: float) -> ParameterInterval:
    reach = two_sided_score(confidence) * log_error
    low, high = (value * np.exp([-reach, reach])).tolist()
    return ParameterInterval(
        estimate=value,
        standard_error=value * log_error,
        low=low,
        high=high if high < math.inf else None,
    )
