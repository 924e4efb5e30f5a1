"""Rank the processes of wear that explain some readings, and find the policy under the best."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from solvers.core.answers import Notice
from solvers.fitting.degradation.diagnostics import fit_notices
from solvers.fitting.degradation.likelihood import (
    PARAMETERS,
    FittedProcess,
    ProcessFamily,
    ProcessKind,
    WearEstimate,
    fit_process,
    simulate_gains,
    with_sandwich_covariance,
)
from solvers.fitting.degradation.readings import Gains, WearPaths, read_paths
from solvers.fitting.degradation.schema import (
    DegradationFit,
    DegradationFits,
    FitDegradationRequest,
    ObservedWear,
    ReadingsSummary,
)
from solvers.fitting.gaps import Laws
from solvers.fitting.likelihood import NoFitError
from solvers.fitting.newton import jacobian
from solvers.fitting.policy import draw_by_aic, fitted_policy
from solvers.fitting.ranking import NotFitted, ParameterInterval
from solvers.numerics.arrays import Floats, even_indices

# More than this cannot be told apart in a picture.
_UNITS_SHOWN, _READINGS_SHOWN = 60, 200
# With fewer steps than this, a fitted power would mostly follow their scatter.
_FEWEST_FOR_POWER = 6

_POWER_ASSUMED = Notice(
    code="power_assumed",
    message=(
        "The readings cannot show whether wear speeds up or slows with age, so it is taken to be "
        "in proportion. Give a `known` power, or readings at more ages."
    ),
)


def fit_degradation(request: FitDegradationRequest) -> DegradationFits:
    """Rank the processes, and find the policy if the request has a model."""
    paths = read_paths(request.readings, request.nominal, request.direction)
    gains, notices = (
        paths.gains,
        [*(request.table.warnings if request.table else ()), *paths.notices],
    )
    estimates, refusals = [], []
    for kind in dict.fromkeys(request.processes):
        try:
            estimates.append(_fit_kind(kind, request, gains))
        except NoFitError as error:
            refusals.append(NotFitted(kind=kind, message=error.message))
    if not estimates:
        raise NoFitError(" ".join(dict.fromkeys(each.message for each in refusals)), ("readings",))
    # With a gauge error the kinds tie but for rounding, and then the request's order holds.
    least = min(each.aic for each in estimates)
    estimates.sort(key=lambda each: round(each.aic - least, 3))
    best = estimates[0]
    if "power" in best.family.known and "power" not in request.known:
        notices.append(_POWER_ASSUMED)

    def refit(rng: np.random.Generator) -> Laws:
        chosen = estimates[draw_by_aic([each.aic for each in estimates], rng)]
        sample = replace(gains, gain=simulate_gains(chosen.member, gains, rng, 1)[:, 0])
        return {"process": fit_process(chosen.family, sample, request.confidence).member.process}

    return DegradationFits(
        fits=tuple(_present(each, best, gains, request.confidence) for each in estimates),
        not_fitted=tuple(refusals),
        data=ReadingsSummary(
            units=len(paths.names),
            readings=paths.time.size,
            dips=int((gains.gain < 0).sum()),
            repeats=int((gains.gain == 0).sum()),
            oldest=float(paths.time.max()),
            direction=paths.direction,
        ),
        policy=fitted_policy(request, {"process": best.member.process}, refit),
        warnings=(*notices, *fit_notices(best, gains)),
        table=request.table,
        observed=_observed(paths, best.member.process),
        measured_in=request.measured_in,
    )


def _fit_kind(kind: ProcessKind, request: FitDegradationRequest, gains: Gains) -> WearEstimate:
    if foreign := request.known.keys() - PARAMETERS[kind]:
        raise NoFitError(f"The {kind} process has no {min(foreign)}, which is given as known.")
    pivot = float(np.exp(np.log(gains.end[gains.end > 0]).mean()))
    family = ProcessFamily(kind, pivot, request.known)
    if request.gauge_error or gains.are_all_rising():
        family = family.holding(gauge_error=request.gauge_error or 0.0)
    if "power" not in request.known:
        if gains.gain.size >= _FEWEST_FOR_POWER and np.ptp(gains.end) > 0:
            with suppress(NoFitError):
                return fit_process(family, gains, request.confidence)
        family = family.holding(power=1.0)
    return fit_process(family, gains, request.confidence)


def _present(
    estimate: WearEstimate, best: WearEstimate, gains: Gains, confidence: float
) -> DegradationFit:
    estimate, oldest = with_sandwich_covariance(estimate, gains), np.array([gains.end.max()])
    family, (process, gauge_error) = estimate.family, estimate.member
    names = [name for name in PARAMETERS[family.kind] if name not in family.known]

    def logarithms(point: Floats) -> Floats:
        each = family.member(point).process
        mean_wear = each.moments()[0] * each.clock(oldest)
        return np.log(np.append([getattr(each, name) for name in names], mean_wear))

    *parameters, mean_wear = _intervals(logarithms, estimate, gains.gain.size, confidence)
    intervals = dict(zip(names, parameters, strict=True))
    if "dispersion" in family.known:
        intervals |= _one_sided(process)
    return DegradationFit(
        process=process,
        parameters=intervals,
        mean_wear=mean_wear,
        gauge_error=gauge_error,
        log_likelihood=estimate.log_likelihood,
        aic=estimate.aic,
        delta_aic=max(estimate.aic - best.aic, 0.0),
    )


def _one_sided(process: FittedProcess) -> dict[str, ParameterInterval]:
    """Where the dispersion is held at its upper limit, any steadier wear is possible too."""
    name = "shape_rate" if process.kind == "gamma" else "shape"
    steadiness = getattr(process, name)
    ends: dict[str, tuple[float, float, float | None]] = {name: (steadiness, steadiness, None)}
    if process.kind == "gamma":
        ends["scale"] = process.scale, 0.0, process.scale
    return {
        name: ParameterInterval(estimate=value, standard_error=None, low=low, high=high)
        for name, (value, low, high) in ends.items()
    }


@np.errstate(over="ignore")
def _intervals(
    logarithms: Callable[[Floats], Floats], estimate: WearEstimate, steps: int, confidence: float
) -> Sequence[ParameterInterval]:
    """By the delta method on logarithms. The spread of wear is itself fitted, and comes out low in
    a small sample; so, as in regression, the variance is scaled by n/(n − k) and the quantile is
    Student's."""
    values, size = np.exp(logarithms(estimate.point)), estimate.point.size
    slopes = jacobian(logarithms, estimate.point).reshape(size, values.size)
    freedom = max(steps - size, 1)
    variances = np.einsum("iv,ij,jv->v", slopes, estimate.covariance, slopes) * steps / freedom
    errors = np.sqrt(np.maximum(variances, 0))
    factors = np.exp(special.stdtrit(freedom, (1 + confidence) / 2) * errors)
    return [
        ParameterInterval(
            estimate=value,
            standard_error=value * error,
            low=value / factor,
            high=value * factor if value * factor < np.inf else None,
        )
        for value, error, factor in zip(
            values.tolist(), errors.tolist(), factors.tolist(), strict=True
        )
    ]


def _observed(paths: WearPaths, process: FittedProcess) -> tuple[ObservedWear, ...]:
    from_new, observed = set(paths.gains.unit[paths.gains.is_from_new].tolist()), []
    for unit in even_indices(len(paths.names), _UNITS_SHOWN).tolist():
        (rows,) = np.nonzero(paths.unit == unit)
        rows = rows[even_indices(rows.size, _READINGS_SHOWN)]
        times, wear = paths.time[rows], paths.wear[rows]
        if unit not in from_new:
            wear = wear + process.moments()[0] * process.clock(times[:1])
        observed.append(
            ObservedWear(unit=paths.names[unit], times=times.tolist(), wear=wear.tolist())
        )
    return tuple(observed)
