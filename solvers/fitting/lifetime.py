"""From failure and survival records to ranked lifetime distributions, and the policy they imply."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from solvers.core.answers import Notice
from solvers.core.policy import whole
from solvers.errors import InputError
from solvers.fitting.families import DEFAULT_FAMILIES, Family
from solvers.fitting.gaps import Laws
from solvers.fitting.groups import FitAndPolicy, Label, fit_groups, members_by_name, with_table
from solvers.fitting.likelihood import NoFitError, require_failures, require_spread
from solvers.fitting.observations import Observations
from solvers.fitting.policy import FittedPolicy, PolicyQuestion, fitted_policy
from solvers.fitting.ranking import Fit, NotFitted, Ranking, rank
from solvers.fitting.reading import Reading
from solvers.fitting.refitting import refit_distribution
from solvers.fitting.survival import SurvivalCurve, survival_curve
from solvers.progress import portion
from solvers.schema import MOST_NAMES, MOST_RECORDS, Frozen, NonNegative, Real

_FEW_FAILURES = 10
_SMALL_SHARE = 0.1


class Record(Frozen):
    """One unit's life so far, or that of several alike."""

    time: NonNegative
    """The age at which it failed, was found failed, or was last known to work."""
    failed: Annotated[bool, Field(strict=True)] = True
    """False for a unit still working at `time`, or removed then for another reason."""
    entry: NonNegative = 0.0
    """Its age when records began, if a failure before then would have gone unrecorded."""
    last_seen_working: NonNegative | None = None
    """For a failure found at an inspection, the age at the one before; 0 if there was none."""
    count: Annotated[int, Field(strict=True, ge=0, le=10**9), BeforeValidator(whole)] = 1
    """How many units this record stands for."""
    group: Label | None = None
    """The kind of unit. Each group is also fitted by itself."""
    mode: Label | None = None
    """How it failed."""
    covariates: dict[str, Real | Annotated[str, Field(strict=True)]] | None = None
    """The unit's conditions, by name: each a number, or a category."""

    @model_validator(mode="after")
    def _ages_are_in_order(self) -> Self:
        for name in ("mode", "covariates"):
            if getattr(self, name):
                raise InputError(f"A fit cannot use `{name}` yet. Leave it out.", (name,))
        time, seen = self.time, self.last_seen_working
        if self.entry > time:
            message = f"entry ({self.entry:g}) is after time ({time:g}). Both are the unit's ages."
            raise InputError(message, ("entry",))
        if seen is not None and seen > time:
            message = f"last_seen_working ({seen:g}) is after time ({time:g})."
            raise InputError(message, ("last_seen_working",))
        if time == 0 and self.failed and self.count:
            raise InputError(
                "A failure at age 0 fits no lifetime distribution. Leave out a unit that never "
                "worked; for one that failed early, give the age by which it had failed as time, "
                "and last_seen_working 0.",
                ("time",),
            )
        return self


class FitLifetimeRequest(PolicyQuestion):
    """Fit lifetime distributions to records of failures and survivors."""

    records: tuple[Record, ...] = Field(min_length=1, max_length=MOST_RECORDS)
    """The units, failed or not, in any order."""
    distributions: (
        Annotated[tuple[Family, ...], Field(min_length=1, max_length=MOST_NAMES)] | None
    ) = None
    """The candidates; by default, all of them."""
    table: Reading | None = None
    """Set by the service when the records come from a file, and copied to the answer."""


class RecordCounts(Frozen):
    """What went into the fit. All but `records` count units."""

    records: int
    """How many records were given."""
    units: int
    """How many units they stand for."""
    failures: int
    """Units that failed."""
    between_inspections: int
    """Those of the failures that are only known to lie between two ages."""
    survivors: int
    """Units that had not failed."""
    late_entries: int
    """Units that were first watched at an age above 0."""


class LifetimeFits(Frozen):
    """The lifetime distributions that the records support."""

    fits: tuple[Fit, ...]
    """Best first, by AIC."""
    not_fitted: tuple[NotFitted, ...]
    """The candidates that the records do not determine."""
    confidence: float
    """The level of every interval."""
    data: RecordCounts
    """What went into the fit."""
    policy: FittedPolicy | None = None
    """The best policy under the best fit, if the request has a model."""
    warnings: tuple[Notice, ...]
    """Reasons to be careful with the fits."""
    table: Reading | None = None
    """How the file was read, if the records came from one."""
    survival: SurvivalCurve
    """The survival curve of the records themselves, beside that of the best fit."""
    groups: dict[str, "LifetimeFits"] = Field(default_factory=dict)
    """Each group's own answer, with its policy. The rest of this answer then pools all groups."""
    groups_not_fitted: dict[str, str] = Field(default_factory=dict)
    """Each group that could not be fitted, and why."""


def fit_lifetime(request: FitLifetimeRequest) -> LifetimeFits:
    """Fit each candidate by maximum likelihood, and rank them."""
    groups = _groups(request.records)
    split = 0.9 / (len(groups) + 1) if request.model is None else 0.1
    with portion(0, split):
        pooled = _fit_records(request, request.records)
    with portion(split, 1):
        fits = {name: partial(_fit_records, request, rows) for name, rows in groups.items()}
        answer = fit_groups(pooled.answer, fits, "records") if fits else pooled.complete()
    return with_table(answer, request.table)


def _groups(records: Sequence[Record]) -> dict[str, list[Record]]:
    members = members_by_name((record.group or "" for record in records), "records")
    if "" not in members:
        return {name: [records[index] for index in rows] for name, rows in members.items()}
    if len(members) > 1:
        message = "This record has no `group`, though others have. Give it one."
        raise InputError(message, ("records", members[""][0], "group"))
    return {}


def _fit_records(
    request: FitLifetimeRequest, records: Sequence[Record]
) -> FitAndPolicy[LifetimeFits]:
    observations = _observe(records)
    try:
        require_failures(observations)
        if request.distributions is None:
            _require_a_choice(observations)
        ranking = rank(observations, request.distributions or DEFAULT_FAMILIES, request.confidence)
    except NoFitError as error:
        raise NoFitError(error.message, ("records",)) from None
    best = ranking.fits[0].distribution
    curve, curve_notices = survival_curve(observations, best, request.confidence)

    def refit(rng: np.random.Generator) -> Laws:
        return {"lifetime": refit_distribution(ranking.estimates, observations.resample(rng), rng)}

    answer = LifetimeFits(
        fits=ranking.fits,
        not_fitted=ranking.not_fitted,
        confidence=request.confidence,
        data=_counts(observations, len(records)),
        warnings=(*_diagnostics(observations, ranking), *curve_notices),
        survival=curve,
    )
    return FitAndPolicy(answer, partial(fitted_policy, request, {"lifetime": best}, refit))


def _observe(records: Sequence[Record]) -> Observations:
    names = ("time", "failed", "entry", "last_seen_working", "count")
    return Observations.of(*(list(map(attrgetter(name), records)) for name in names))


def _require_a_choice(observations: Observations) -> None:
    """The exponential must not win merely because nothing else can be fitted."""
    try:
        require_spread(observations)
    except NoFitError as error:
        advice = "To assume that age does not matter, ask for the exponential distribution."
        raise NoFitError(f"{error.message} {advice}") from None


def _counts(observations: Observations, records: int) -> RecordCounts:
    count = observations.count
    return RecordCounts(
        records=records,
        units=round(observations.units),
        failures=round(observations.failures),
        between_inspections=int(count[observations.bracketed].sum()),
        survivors=int(count[~observations.failed].sum()),
        late_entries=int(count[observations.entry > 0].sum()),
    )


def _diagnostics(observations: Observations, ranking: Ranking) -> Iterator[Notice]:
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
    best = ranking.fits[0].distribution
    if (share := float(best.cdf(np.array(observations.oldest)))) < _SMALL_SHARE:
        message = (
            f"By the best fit only {100 * share:.2g}% of units fail by {observations.oldest:g}, "
            "the oldest age on record. What it says of later ages is extrapolation."
        )
        yield Notice(code="extrapolation", message=message)
    if ranking.not_fitted:
        kinds = ", ".join(each.kind for each in ranking.not_fitted)
        message = f"The ranking leaves out {kinds}; `not_fitted` says why."
        yield Notice(code="not_fitted", message=message)
