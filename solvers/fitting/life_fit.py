"""One life fitted to one set of observations: the ranking, its bounds, and its warnings."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from solvers.core.answers import Notice
from solvers.errors import InputError
from solvers.fitting.accelerated_life import at_covariates
from solvers.fitting.bounds import quantile_intervals, reliability_intervals
from solvers.fitting.candidates import fit_candidate
from solvers.fitting.covariates import DesignMatrix
from solvers.fitting.families import FAMILIES
from solvers.fitting.goodness_of_fit import misfit
from solvers.fitting.lifetime_schema import FitLifetimeRequest, LifetimeFits, record_counts
from solvers.fitting.likelihood import Estimate, NoFitError, require_failures, require_spread
from solvers.fitting.observations import Observations
from solvers.fitting.ranking import Fit, NotFitted, rank
from solvers.fitting.refitting import refit_distribution
from solvers.fitting.survival import survival_curve
from solvers.laws.distributions import Distribution
from solvers.numerics.arrays import Floats

# Below this the large-sample theory behind AIC and the intervals is rough.
_FEW_FAILURES = 10
# If fewer than this share fail within the ages on record, even the B10 life is extrapolated.
_SMALL_SHARE = 0.1


class LifeFit(NamedTuple):
    """An answer with no policy, and what a policy or a joint fit needs of it."""

    answer: LifetimeFits
    best: Estimate
    """With covariates, its laws are those of the unit in the request's `at`."""
    refit: Callable[[np.random.Generator], Distribution | None]
    """That unit's law, fitted to a resample; None if the resample has no failure."""

    @property
    def law(self) -> Distribution:
        """The best fit, to put into a model."""
        return self.answer.fits[0].regression or self.answer.fits[0].distribution


def fit_life(
    request: FitLifetimeRequest, columns: dict[str, Floats], design: DesignMatrix | None
) -> LifeFit:
    """Rank the request's candidates. `columns` are the records' fields [record]."""
    observations = Observations.of(**columns, covariates=design.matrix if design else None)
    require_failures(observations)
    if request.distributions is None and not request.known:
        _require_a_choice(observations)
    if design:
        design.require_failures(columns["failed"] > 0)
    fit_family = partial(fit_candidate, known=request.known)

    def fit_target(*arguments: Any) -> Estimate:
        found = fit_family(*arguments)
        return at_covariates(found, design.target) if design else found

    if design and (variants := set(request.families()) - set(FAMILIES)):
        raise InputError(f"{min(variants)} cannot be fitted with covariates.", ("distributions",))
    ranking = rank(observations, request.families(), request.confidence, fit_family)
    fits, estimates = list(ranking.fits), list(ranking.estimates)
    notices = []
    if ranking.not_fitted and [each.family for each in estimates] == ["exponential"]:
        message = (
            "The exponential ranks first only because nothing else could be fitted. It assumes "
            "that age does not matter, which the records do not show."
        )
        notices.append(Notice(code="only_exponential", message=message))
    if design:
        pairs = zip(fits, estimates, strict=True)
        fits = [design.complete(fit, estimate, request.confidence) for fit, estimate in pairs]
        if not all(map(design.has_baseline_at_zero, estimates)):
            message = (
                "With every covariate at 0 the life is too extreme for a number, so `distribution` "
                "is the baseline of `regression`, at the covariates' means."
            )
            notices.append(Notice(code="baseline_at_means", message=message))
        estimates = [at_covariates(each, design.target) for each in estimates]
    best, adjusted = estimates[0], observations
    if design:
        # The ages that the units would have reached under the target's covariates.
        shifts = (design.target - observations.covariates) @ best.point[len(best.space.names) :]
        adjusted = observations.with_ages(lambda ages: ages * np.exp(shifts))
    curve, curve_notices = survival_curve(adjusted, best, request.confidence)
    answer = LifetimeFits(
        fits=tuple(with_bounds(*pair, request) for pair in zip(fits, estimates, strict=True)),
        not_fitted=ranking.not_fitted,
        confidence=request.confidence,
        data=record_counts(observations, columns["time"].size),
        warnings=(*diagnostics(adjusted, best, ranking.not_fitted), *notices, *curve_notices),
        survival=curve,
        measured_in=request.measured_in,
    )

    def refit(rng: np.random.Generator) -> Distribution | None:
        sample = observations.resample(rng)
        return refit_distribution(estimates, sample, rng, fit_target) if sample.failures else None

    return LifeFit(answer, best, refit)


def with_bounds(fit: Fit, estimate: Estimate, request: FitLifetimeRequest) -> Fit:
    update = {
        "quantiles": quantile_intervals(estimate, request.quantiles, request.confidence),
        "reliability": reliability_intervals(estimate, request.ages, request.confidence),
    }
    return fit.model_copy(update=update)


def diagnostics(
    observations: Observations, best: Estimate, not_fitted: Sequence[NotFitted]
) -> Iterator[Notice]:
    if observations.failed.all():
        message = (
            "Every record is a failure: there are no survivors. If other units are still working, "
            "or were removed unfailed, add them with `failed` false, or lives will look too short."
        )
        yield Notice(code="no_survivors", message=message)
    if observations.failures < _FEW_FAILURES:
        message = (
            f"With fewer than {_FEW_FAILURES} failures ({observations.failures:g} here) the "
            "ranking and the intervals are rough, and wear tends to look steeper than it is."
        )
        yield Notice(code="few_failures", message=message)
    if (p_value := misfit(observations, best.distribution)) is not None:
        message = (
            f"Even the best fit explains the records badly (p = {p_value:.1g}): compare `fitted` "
            "with `survival`. They may mix kinds of unit or of failure. Give each record's `group` "
            "or `mode`, or try weibull_mixture or weibull_3."
        )
        yield Notice(code="poor_fit", message=message)
    if (share := float(best.distribution.cdf(np.array(observations.oldest)))) < _SMALL_SHARE:
        message = (
            f"By the best fit only {100 * share:.2g}% of units fail by {observations.oldest:g}, "
            "the oldest age on record. What it says of later ages is extrapolation."
        )
        yield Notice(code="extrapolation", message=message)
    if not_fitted:
        kinds = ", ".join(each.kind for each in not_fitted)
        message = f"The ranking leaves out {kinds}; `not_fitted` says why."
        yield Notice(code="not_fitted", message=message)


def _require_a_choice(observations: Observations) -> None:
    """The exponential must not win merely because nothing else can be fitted."""
    try:
        require_spread(observations)
    except NoFitError as error:
        advice = (
            "Or give a shape in `known`; or, to assume that age does not matter, ask for the "
            "exponential distribution."
        )
        raise NoFitError(f"{error.message} {advice}") from None
