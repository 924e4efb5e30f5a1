"""Failure modes as independent competing risks.

The likelihood is then a product over the modes, in each of which the other modes' failures are
survivors (Meeker and Escobar, 1998, chapter 15). The whole life is the minimum of the modes' lives.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from solvers.core.answers import Notice
from solvers.fitting.covariates import DesignMatrix
from solvers.fitting.groups import quoted
from solvers.fitting.life_fit import LifeFit, diagnostics, fit_life, with_bounds
from solvers.fitting.lifetime_schema import FitLifetimeRequest, LifetimeFits, record_counts
from solvers.fitting.likelihood import Estimate, NoFitError
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import ParameterSpace
from solvers.fitting.ranking import Fit
from solvers.fitting.survival import survival_curve
from solvers.laws.distributions import Distribution, Minimum
from solvers.numerics.arrays import Bools, Floats
from solvers.progress import portion


def fit_modes(
    request: FitLifetimeRequest,
    columns: dict[str, Floats],
    design: DesignMatrix | None,
    failures: Mapping[str, Bools],
) -> LifeFit:
    """The whole life, and each mode's. `failures` marks each mode's own [record]."""
    lives: dict[str, LifeFit] = {}
    notices: list[Notice] = []
    for index, (mode, is_own) in enumerate(failures.items()):
        with portion(index / len(failures), (index + 1) / len(failures)):
            lives[mode] = _fit_mode(request, mode, _censored(columns, is_own), design, notices)
    observations, joint = Observations.of(**columns), _joint([each.best for each in lives.values()])
    curve, curve_notices = survival_curve(observations, joint, request.confidence)
    notices += _mode_notices(lives, observations)
    # With covariates the records are not of one life, so only the modes' own checks apply.
    skipped = ("poor_fit", "extrapolation") if design else ()
    notices += [each for each in diagnostics(observations, joint, ()) if each.code not in skipped]
    answer = LifetimeFits(
        fits=(with_bounds(_whole_life(lives, joint), joint, request),),
        not_fitted=(),
        confidence=request.confidence,
        data=record_counts(observations, columns["time"].size),
        warnings=(*notices, *curve_notices),
        survival=curve,
        modes={mode: life.answer for mode, life in lives.items()},
        measured_in=request.measured_in,
    )

    def refit(rng: np.random.Generator) -> Distribution | None:
        # The modes' estimates are independent in large samples, so each has its own resample.
        laws = tuple(law for life in lives.values() if (law := life.refit(rng)) is not None)
        return Minimum(components=laws) if laws else None

    return LifeFit(answer, joint, refit)


def _censored(columns: dict[str, Floats], is_own: Bools) -> dict[str, Floats]:
    """Other failures become survivors; one found at an inspection, to the middle of its bracket."""
    time, seen = columns["time"], np.maximum(columns["last_seen_working"], columns["entry"])
    is_found = (columns["failed"] > 0) & ~is_own & ~np.isnan(seen)
    return columns | {"time": np.where(is_found, (seen + time) / 2, time), "failed": 1.0 * is_own}


def _fit_mode(
    request: FitLifetimeRequest,
    mode: str,
    columns: dict[str, Floats],
    design: DesignMatrix | None,
    notices: list[Notice],
) -> LifeFit:
    """To leave a mode out would overstate the life, so one with no fit gets a simpler model."""
    steady = request.model_copy(update={"distributions": ("exponential",), "known": {}})
    attempts = [(request, design, "")]
    if design:
        attempts.append((request, None, "is fitted without covariates"))
    attempts.append((steady, None, "is given a constant hazard"))
    reason = ""
    for asked, covariates, fallback in attempts:
        try:
            life = fit_life(asked, columns, covariates)
        except NoFitError as error:
            reason = error.message
            continue
        if fallback:
            message = f'Mode "{mode}" {fallback}. {reason}'
            notices.append(Notice(code="mode_simplified", message=message))
        return life
    raise NoFitError(f'Mode "{mode}" cannot be fitted. {reason}')


def _joint(estimates: Sequence[Estimate]) -> Estimate:
    """The modes' points end to end: the log-likelihoods add, and the covariance has blocks."""
    ends = np.cumsum([each.point.size for each in estimates])
    parts = [
        (each, slice(end - each.point.size, end)) for each, end in zip(estimates, ends, strict=True)
    ]
    covariance = np.zeros((ends[-1], ends[-1]))
    for each, own in parts:
        covariance[own, own] = each.covariance

    def law(point: Floats) -> Distribution:
        return Minimum(components=tuple(each.space.law(point[own]) for each, own in parts))

    point = np.concatenate([each.point for each in estimates])
    return replace(
        estimates[0],
        distribution=law(point),
        log_likelihood=sum(each.log_likelihood for each in estimates),
        space=ParameterSpace((), law),
        surface=lambda at: sum(each.surface(at[own]) for each, own in parts),
        point=point,
        covariance=covariance,
    )


def _whole_life(lives: Mapping[str, LifeFit], joint: Estimate) -> Fit:
    fits = {mode: life.answer.fits[0] for mode, life in lives.items()}
    has_covariates = any(fit.regression for fit in fits.values())
    by_unit = Minimum(components=tuple(life.law for life in lives.values()))
    return Fit(
        distribution=Minimum(components=tuple(fit.distribution for fit in fits.values())),
        parameters={f"{m}.{n}": p for m, fit in fits.items() for n, p in fit.parameters.items()},
        log_likelihood=joint.log_likelihood,
        aic=joint.aic,
        delta_aic=0,
        coefficients={f"{m}.{n}": p for m, f in fits.items() for n, p in f.coefficients.items()},
        regression=by_unit if has_covariates else None,
    )


def _mode_notices(lives: Mapping[str, LifeFit], observations: Observations) -> Iterator[Notice]:
    for mode, life in lives.items():
        if life.answer.data.failures == 1:
            message = (
                f'Mode "{mode}" has only one failure, so its law, and its part in the whole life, '
                "are little more than a guess. Merge it with a like mode, or give a `known` shape."
            )
            yield Notice(code="mode_with_one_failure", message=message)
    if warned := [mode for mode, life in lives.items() if life.answer.warnings]:
        message = f"These modes have warnings of their own: {quoted(warned)}."
        yield Notice(code="mode_warnings", message=message)
    if len(lives) > 1 and observations.bracketed.any():
        message = (
            "A failure found at an inspection counts for the other modes as a survivor to the "
            "middle of its interval. That is approximate if inspections are far apart."
        )
        yield Notice(code="modes_approximate", message=message)
