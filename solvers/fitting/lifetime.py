"""From failure and survival records to ranked lifetime distributions, and the policy they imply."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from solvers.core.answers import Notice
from solvers.fitting.covariates import DesignMatrix
from solvers.fitting.gaps import Laws
from solvers.fitting.groups import FitAndPolicy, fit_groups, with_table, with_warnings
from solvers.fitting.life_fit import fit_life
from solvers.fitting.lifetime_schema import FitLifetimeRequest, LifetimeFits, record_counts
from solvers.fitting.likelihood import NoFitError, require_failures
from solvers.fitting.modes import fit_modes
from solvers.fitting.no_failures import bound_without_failures
from solvers.fitting.observations import Observations
from solvers.fitting.policy import fitted_policy
from solvers.fitting.ranking import NotFitted
from solvers.fitting.records import (
    Record,
    by_group,
    columns_of,
    covariates_of,
    modes_of,
    require_like_covariates,
)
from solvers.fitting.survival import SurvivalCurve
from solvers.progress import portion

__all__ = ["FitLifetimeRequest", "LifetimeFits", "Record", "fit_lifetime"]


def fit_lifetime(request: FitLifetimeRequest) -> LifetimeFits:
    """Fit each candidate by maximum likelihood, and rank them."""
    require_like_covariates(request.records)
    groups = by_group(request.records)
    split = 0.9 / (len(groups) + 1) if request.model is None else 0.1
    try:
        with portion(0, split):
            pooled = _fit_records(request, request.records)
    except NoFitError as error:
        if not groups:
            raise NoFitError(error.message, ("records",)) from None
        notice = Notice(code="not_fitted", message=f"The groups have no joint fit. {error.message}")
        empty = _without_fits(request, Observations.of(**columns_of(request.records)))
        pooled = FitAndPolicy(with_warnings(empty, [notice]), lambda: None)
    with portion(split, 1):
        fits = {name: partial(_fit_records, request, rows) for name, rows in groups.items()}
        answer = fit_groups(pooled.answer, fits, "records") if fits else pooled.complete()
    return with_table(answer, request.table)


def _fit_records(
    request: FitLifetimeRequest, given: Sequence[Record]
) -> FitAndPolicy[LifetimeFits]:
    modes, records = modes_of(given), [record for record in given if record.count]
    columns = columns_of(records)
    if not columns["failed"].any():
        answer = _bounds_only(request, Observations.of(**columns), records)
        find_policy = partial(
            fitted_policy, request, {"lifetime": answer.fits[0].distribution}, None
        )
        return FitAndPolicy(_counting(answer, given), find_policy)
    design = None
    if covariates := covariates_of(records):
        design = DesignMatrix(covariates, columns["count"], request.at)
    if modes:
        failures = {m: np.array([r.failed and r.mode == m for r in records]) for m in modes}
        life = fit_modes(request, columns, design, failures)
    else:
        life = fit_life(request, columns, design)

    def refit(rng: np.random.Generator) -> Laws | None:
        law = life.refit(rng)
        return None if law is None else {"lifetime": law}

    is_at_used = bool(request.quantiles or request.ages or request.model)
    answer = with_warnings(life.answer, design.notices(is_at_used) if design else ())
    find_policy = partial(fitted_policy, request, {"lifetime": life.law}, refit)
    return FitAndPolicy(_counting(answer, given), find_policy)


def _bounds_only(
    request: FitLifetimeRequest, observations: Observations, records: Sequence[Record]
) -> LifetimeFits:
    """The answer to records with no failures."""
    is_asked = request.known or "exponential" in (request.distributions or ())
    if not is_asked or not (observations.low > observations.entry).any():
        require_failures(observations)
    if records[0].covariates:
        raise NoFitError("There are no failures to show what the `covariates` do. Leave them out.")
    fits, refusals = [], []
    for family in dict.fromkeys(request.families()):
        try:
            fits.append(bound_without_failures(family, observations, request))
        except NoFitError as error:
            refusals.append(NotFitted(kind=family, message=error.message))
    if not fits:
        raise NoFitError(refusals[0].message)
    message = (
        "There are no failures, so there is no estimate and no ranking. Each law, and any policy, "
        f"is for the shortest life that the records allow at {100 * request.confidence:g}% "
        "confidence, given the shape. The true life may be far longer."
    )
    notices = (Notice(code="no_failures", message=message),)
    update = {"fits": tuple(fits), "not_fitted": tuple(refusals), "warnings": notices}
    return _without_fits(request, observations).model_copy(update=update)


def _without_fits(request: FitLifetimeRequest, observations: Observations) -> LifetimeFits:
    first = float(min(observations.entry, default=0.0))
    return LifetimeFits(
        fits=(),
        not_fitted=(),
        confidence=request.confidence,
        data=record_counts(observations, len(request.records)),
        warnings=(),
        survival=SurvivalCurve(method="kaplan_meier", from_age=first, points=()),
        measured_in=request.measured_in,
    )


def _counting(answer: LifetimeFits, records: Sequence[Record]) -> LifetimeFits:
    """Records with a count of 0 take no part in a fit, but were given."""
    data = answer.data.model_copy(update={"records": len(records)})
    return answer.model_copy(update={"data": data})
