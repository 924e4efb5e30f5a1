"""The most likely process of wear, from exact readings or from those of an imperfect gauge.

Exact readings give independent gains, each with the process's own density. A gauge that errs by τ
adds eᵢ − eᵢ₋₁ to the i-th gain. With the mean μ and the variance σ² of wear per unit of the clock,

    E yᵢ = μ·Δmᵢ,    Var yᵢ = σ²·Δmᵢ + 2τ²,    Cov(yᵢ, yᵢ₊₁) = −τ²,

and one τ² less for a step from new. The Gaussian likelihood with these moments is maximised
(quasi-likelihood). That is consistent whatever the law of the gains, and its covariance is the
sandwich H⁻¹·J·H⁻¹, with the variance J of the score found by simulating the fit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import linalg

from solvers.fitting.degradation.readings import Gains
from solvers.fitting.likelihood import NoFitError
from solvers.fitting.newton import jacobian, maximise
from solvers.laws.wear import GammaProcess, InverseGaussianProcess
from solvers.numerics.arrays import Floats
from solvers.numerics.normal_scores import two_sided_score
from solvers.progress import report

ProcessKind = Literal["gamma", "inverse_gaussian"]
FittedProcess = GammaProcess | InverseGaussianProcess
PARAMETERS: dict[ProcessKind, tuple[str, ...]] = {
    "gamma": ("shape_rate", "scale", "power"),
    "inverse_gaussian": ("mean_rate", "shape", "power"),
}

# Simulated records put J within about 7%, and so a standard error within 4%. Large records need
# fewer, as their scores are nearer to normal.
_SCORE_SAMPLES, _MOST_SIMULATED = (100, 600), 3_000_000
# Gains that stray from proportion by less than this share do so by rounding.
_NO_SCATTER = 1e-6


class Member(NamedTuple):
    process: FittedProcess
    gauge_error: float


@dataclass(frozen=True)
class ProcessFamily:
    """Processes of one kind, by the logarithms of `mean` (the mean wear at the age `pivot`),
    `dispersion` (variance over mean), `power` and `gauge_error`: those that are not fixed."""

    kind: ProcessKind
    pivot: float
    known: Mapping[str, float]
    """Parameters of the process, and perhaps `gauge_error` or `dispersion`."""

    @property
    def coordinates(self) -> tuple[str, ...]:
        given = self.known.keys()
        is_fixed = {
            "mean": "mean_rate" in given or given >= {"shape_rate", "scale"},
            "dispersion": not given.isdisjoint({"shape_rate", "scale", "shape", "dispersion"}),
            "power": "power" in given,
            "gauge_error": "gauge_error" in given,
        }
        return tuple(name for name, fixed in is_fixed.items() if not fixed)

    def holding(self, **values: float) -> "ProcessFamily":
        return replace(self, known={**self.known, **values})

    def member(self, point: Floats) -> Member:
        """Raises `ValueError` or `ArithmeticError` where there is none."""
        at = dict(zip(self.coordinates, map(math.exp, point.tolist()), strict=True))
        at |= self.known
        power, rate = at["power"], at.get("mean", 0.0) / self.pivot ** at["power"]
        process: FittedProcess
        if self.kind == "gamma":
            scale = at.get("scale") or at.get("dispersion") or rate / at["shape_rate"]
            shape_rate = at.get("shape_rate") or rate / scale
            process = GammaProcess(shape_rate=shape_rate, scale=scale, power=power)
        else:
            rate = at.get("mean_rate", rate)
            shape = at.get("shape") or rate / at["dispersion"] * rate
            process = InverseGaussianProcess(mean_rate=rate, shape=shape, power=power)
        return Member(process, at["gauge_error"])


class WearEstimate(NamedTuple):
    family: ProcessFamily
    point: Floats
    covariance: Floats
    log_likelihood: float

    @property
    def member(self) -> Member:
        return self.family.member(self.point)

    @property
    def aic(self) -> float:
        return 2 * self.point.size - 2 * self.log_likelihood


def log_likelihood(member: Member, gains: Gains, values: Floats) -> Floats:
    """[record]: that of each column of `values` [step, record], in the place of the gains."""
    process, error = member
    steps = (process.clock(gains.end) - process.clock(gains.start))[:, None]
    if not error:
        return np.asarray(process.log_density(steps, values).sum(axis=0))
    mean, variance = process.moments()
    follows = np.append(False, np.diff(gains.unit) == 0)
    bands = [-(error**2) * follows, variance * steps[:, 0] + error**2 * (2 - gains.is_from_new)]
    factor, residuals = linalg.cholesky_banded(np.array(bands)), values - mean * steps
    squares = (residuals * linalg.cho_solve_banded((factor, False), residuals)).sum(axis=0)
    return np.asarray(-squares / 2 - np.log(math.sqrt(2 * math.pi) * factor[1]).sum())


def simulate_gains(member: Member, gains: Gains, rng: np.random.Generator, count: int) -> Floats:
    """[step, record]: other gains that the same schedule of readings might have shown."""
    process, error = member
    steps = process.clock(gains.end) - process.clock(gains.start)
    values = process.sample(rng, steps[:, None].repeat(count, axis=1))
    if not error:
        return np.maximum(values, np.finfo(float).tiny)
    at_end = error * rng.standard_normal(values.shape)
    at_start = np.roll(at_end, 1, axis=0)
    is_first = np.append(True, np.diff(gains.unit) != 0)
    at_start[is_first] = error * rng.standard_normal(at_start[is_first].shape)
    return np.asarray(values + at_end - at_start * ~gains.is_from_new[:, None])


@np.errstate(all="ignore")
def fit_process(family: ProcessFamily, gains: Gains, confidence: float) -> WearEstimate:
    """The maximum; where that is at a gauge error or a dispersion of 0, with that one held.

    A gauge error too small to see is held at what the dips show. A dispersion too small to see is
    held at its upper confidence limit, since one of 0 would make every life certain.
    """
    guess = _first_guess(family.pivot, gains)
    if "dispersion" in family.coordinates and guess["dispersion"] == 0:
        raise NoFitError(
            "Wear is in exact proportion to age in every reading, which cannot show how it "
            "varies. Give measured readings, or a `known` scale."
        )
    found = _maximum(family, gains, guess)
    if found is None and family.coordinates[-1:] == ("gauge_error",):
        small = _maximum(family.holding(gauge_error=_least_gauge_error(gains)), gains, guess)
        steady = _at_dispersion_limit(family, gains, guess, confidence, small)
        found = steady or small
    elif found is None and family.known["gauge_error"]:
        found = _at_dispersion_limit(family, gains, guess, confidence, None)
    if found is None:
        raise NoFitError(
            f"The {family.kind} fit did not converge: no clear maximum of its likelihood was "
            "found. It needs more readings, over a wider range of ages, or a `known` power."
        )
    return found


@np.errstate(all="ignore")
def with_sandwich_covariance(estimate: WearEstimate, gains: Gains) -> WearEstimate:
    """Allow for gains that are skewed, where the likelihood took them as normal."""
    if not (estimate.member.gauge_error and estimate.point.size):
        return estimate
    count = int(np.clip(_MOST_SIMULATED // gains.gain.size, *_SCORE_SAMPLES))
    rng, scores = np.random.default_rng(0), []
    for part in np.array_split(
        np.arange(count), min(count * gains.gain.size // _MOST_SIMULATED + 1, count)
    ):
        report()
        scores.append(
            _scores(estimate, gains, simulate_gains(estimate.member, gains, rng, part.size))
        )
    variance = np.atleast_2d(np.cov(np.hstack(scores)))
    return estimate._replace(covariance=estimate.covariance @ variance @ estimate.covariance)


def _scores(estimate: WearEstimate, gains: Gains, values: Floats) -> Floats:
    """[coordinate, record]"""
    member = estimate.family.member
    return jacobian(lambda point: log_likelihood(member(point), gains, values), estimate.point)


def _maximum(
    family: ProcessFamily, gains: Gains, guess: Mapping[str, float]
) -> WearEstimate | None:
    def surface(point: Floats) -> float:
        report()
        try:
            value = float(log_likelihood(family.member(point), gains, gains.gain[:, None])[0])
        except (ArithmeticError, ValueError):
            return -math.inf
        return value if math.isfinite(value) else -math.inf

    peak = maximise(surface, np.log([guess[name] for name in family.coordinates]))
    return None if peak is None else WearEstimate(family, peak.point, peak.covariance, peak.value)


def _at_dispersion_limit(
    family: ProcessFamily,
    gains: Gains,
    guess: Mapping[str, float],
    confidence: float,
    rival: WearEstimate | None,
) -> WearEstimate | None:
    """The fit with the greatest dispersion that a likelihood-ratio test does not reject; None
    unless a dispersion of 0 is more likely than the rival."""
    if "dispersion" not in family.coordinates:
        return None

    def held_at(share: float) -> WearEstimate | None:
        return _maximum(family.holding(dispersion=share * guess["dispersion"]), gains, guess)

    low, high = _NO_SCATTER, 100.0
    found = peak = held_at(low)
    if peak is None or (rival and rival.log_likelihood > peak.log_likelihood):
        return None
    least = peak.log_likelihood - two_sided_score(confidence) ** 2 / 2
    while high > 1.02 * low:
        middle = math.sqrt(low * high)
        if (trial := held_at(middle)) and trial.log_likelihood >= least:
            low, found = middle, trial
        else:
            high = middle
    return found


def _first_guess(pivot: float, gains: Gains) -> dict[str, float]:
    """By moments, for wear in proportion to age."""
    spans = gains.end - gains.start
    rate = max(float(gains.gain.sum() / spans.sum()), float(np.abs(gains.gain).max() / spans.sum()))
    squares = float(((gains.gain - rate * spans) ** 2).sum())
    squares *= squares > _NO_SCATTER**2 * float((gains.gain**2).sum())
    return {
        "mean": rate * pivot,
        "dispersion": squares / (rate * float(spans.sum())),
        "power": 1.0,
        "gauge_error": math.sqrt(squares / spans.size) / 3 or _least_gauge_error(gains),
    }


def _least_gauge_error(gains: Gains) -> float:
    """Enough to explain the dips, and the rounding to the smallest step that the readings show."""
    dips = float((np.minimum(gains.gain, 0) ** 2).mean())
    return math.sqrt(dips + float(gains.gain[gains.gain > 0].min()) ** 2 / 12)
