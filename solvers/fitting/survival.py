"""The survival curve that the records show by themselves, to set beside a fit.

It is Kaplan and Meier's (1958) product over failure ages of 1 − failures/units at risk, where a
unit is at risk only after its entry. Failures found between inspections are shared among the ages
they could have had until the shares agree with the curve they give (Turnbull, 1976).
"""

from typing import Literal

import numpy as np

from solvers.core.answers import Notice
from solvers.fitting.likelihood import Estimate
from solvers.fitting.newton import jacobian
from solvers.fitting.observations import Observations
from solvers.numerics.arrays import Floats, Ints, even_indices
from solvers.numerics.normal_scores import two_sided_score
from solvers.progress import report
from solvers.schema import Frozen

MOST_POINTS = 200
"""Enough for a smooth drawn curve, and few enough to keep an answer small."""
# The band is smooth, and runs a little beyond the records: from half the first failure age to half
# as much again as the oldest age.
_BAND_POINTS, _BAND_REACH = 40, (0.5, 1.5)
# Turnbull's EM iteration converges only linearly; past this many rounds the answer warns.
_MOST_ROUNDS = 2000
# The sharing stops when a round moves less than this fraction of the failures.
_SETTLED = 1e-4


class SurvivalPoint(Frozen):
    """The share of units that outlive one age."""

    age: float
    """An age at which a failure happened or was found."""
    survival: float
    """The estimate from the records alone."""
    low: float | None
    """Its lower confidence limit; null for Turnbull's method, or once the curve is at 0."""
    high: float | None
    """Its upper confidence limit; null where `low` is."""
    at_risk: float
    """How many units were being watched just before this age; an estimate for Turnbull's method."""
    fitted: float
    """The same share according to the best fit."""


class BandPoint(Frozen):
    """The share of new units that fail by one age, according to the best fit."""

    age: float
    """The age."""
    failed: float
    """The share."""
    low: float
    """Its lower confidence limit, by Wald's method on the logarithm of the cumulative hazard."""
    high: float
    """Its upper confidence limit."""


class SurvivalCurve(Frozen):
    """Survival estimated without assuming a distribution."""

    method: Literal["kaplan_meier", "turnbull"]
    """`turnbull` if some failures are only known to lie between two ages."""
    from_age: float
    """The earliest entry. `survival` and `fitted` are shares of the units that reach this age."""
    points: tuple[SurvivalPoint, ...]
    """By age; at most 200, picked evenly from the failure ages."""
    band: tuple[BandPoint, ...] = ()
    """The best fit with pointwise limits, for a probability plot."""


@np.errstate(all="ignore")
def survival_curve(
    observations: Observations, best: Estimate, confidence: float
) -> tuple[SurvivalCurve, list[Notice]]:
    """The curve, and any reasons not to trust it."""
    shared = bool(observations.bracketed.any())
    found = np.unique(observations.high[observations.failed])
    # A bracketed failure may also be most likely just before another unit's entry (Frydman, 1994).
    ages = np.union1d(found, observations.entry) if shared else found
    failures, at_risk, settled = _life_table(observations, ages)
    survival = np.cumprod(1 - _hazards(failures, at_risk))
    # Greenwood's variance, on the scale of log(−log S), which keeps the limits within 0 and 1.
    error = np.sqrt(np.cumsum(failures / at_risk / (at_risk - failures))) / -np.log(survival)
    power = np.exp(two_sided_score(confidence) * error)
    first, law = float(observations.entry.min()), best.distribution
    fitted = np.exp(law.cumulative_hazard(np.array(first)) - law.cumulative_hazard(ages))
    picks = even_indices(found.size, MOST_POINTS)
    has_limits = (survival > 0) & (survival < 1) & (not shared)
    points = tuple(
        SurvivalPoint(
            age=ages[i],
            survival=survival[i],
            low=survival[i] ** power[i] if has_limits[i] else None,
            high=survival[i] ** (1 / power[i]) if has_limits[i] else None,
            at_risk=at_risk[i],
            fitted=fitted[i],
        )
        for i in np.searchsorted(ages, found[picks])
    )
    notices = []
    if (emptied := (survival < 1e-6 * fitted) & (ages <= observations.entry.max())).any():
        message = (
            f"The survival curve falls to 0 at age {ages[emptied][0]:g}, because every unit "
            "watched at that age failed before others entered. The fits are not affected."
        )
        notices.append(Notice(code="curve_ends_early", message=message))
    if not settled:
        message = "The survival curve was still changing slightly. The fits are not affected."
        notices.append(Notice(code="curve_approximate", message=message))
    method: Literal["kaplan_meier", "turnbull"] = "turnbull" if shared else "kaplan_meier"
    reach = np.array([found[0], observations.oldest]) * _BAND_REACH
    band = _band(best, np.geomspace(reach[0], reach[1], _BAND_POINTS), confidence)
    return SurvivalCurve(method=method, from_age=first, points=points, band=band), notices


def _band(best: Estimate, ages: Floats, confidence: float) -> tuple[BandPoint, ...]:
    """log H ± z·√(gᵀΣg), where g is the gradient of log H in the fit's coordinates."""

    def log_hazards(point: Floats) -> Floats:
        return np.log(best.space.law(point).cumulative_hazard(ages))

    slopes = jacobian(log_hazards, best.point).reshape(best.point.size, ages.size)
    errors = np.sqrt((slopes * (best.covariance @ slopes)).sum(axis=0))
    reach = two_sided_score(confidence) * errors
    shares = -np.expm1(-np.exp(log_hazards(best.point) + np.outer([0, -1, 1], reach)))
    return tuple(
        BandPoint(age=age, failed=failed, low=low, high=high)
        for age, (failed, low, high) in zip(ages.tolist(), shares.T.tolist(), strict=True)
        if np.isfinite([failed, low, high]).all()
    )


def _life_table(observations: Observations, ages: Floats) -> tuple[Floats, Floats, bool]:
    """The failures and the units at risk at each age, and whether the sharing settled."""

    def total(places: Ints, weights: Floats) -> Floats:
        return np.bincount(places, weights, ages.size + 1)[:-1].astype(np.float64)

    count, exact, bracketed = observations.count, observations.exact, observations.bracketed
    # Each row is at risk from place `enters`, and may fail from `opens` up to before `closes`.
    opens = np.searchsorted(ages, observations.low, side="right") - exact
    closes = np.searchsorted(ages, observations.high, side="right")
    enters = np.minimum(np.searchsorted(ages, observations.entry, side="right"), opens)
    survived = ~observations.failed
    watched = np.cumsum(total(enters, count) - total(opens[survived], count[survived]))
    known = total(opens[exact], count[exact])
    opens, closes, count = opens[bracketed], closes[bracketed], count[bracketed]

    def table(masses: Floats) -> tuple[Floats, Floats]:
        tails = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        weights = count / np.maximum(tails[opens] - tails[closes], 1e-280)
        cover = np.maximum(np.cumsum(total(opens, weights) - total(closes, weights)), 0.0)
        failures = known + masses * cover
        return failures, np.maximum(watched - np.cumsum(failures) + failures, 0.0)

    failures, at_risk = table(np.ones(ages.size))
    for _ in range(_MOST_ROUNDS if count.size else 0):
        report()
        # Short of 1, so that units which enter later still have some probability to share.
        hazards = np.minimum(_hazards(failures, at_risk), 1 - 1e-9)
        before = failures
        failures, at_risk = table(hazards * np.append(1.0, np.cumprod(1 - hazards)[:-1]))
        if np.abs(failures - before).sum() < _SETTLED * count.sum():
            return failures, at_risk, True
    return failures, at_risk, not count.size


def _hazards(failures: Floats, at_risk: Floats) -> Floats:
    return np.minimum(failures / np.maximum(at_risk, 1e-9), 1.0)
