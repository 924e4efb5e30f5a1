"""The request for a lifetime fit, and its answer."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.errors import InputError
from solvers.fitting.candidates import holdable
from solvers.fitting.families import DEFAULT_FAMILIES, LifetimeFamily
from solvers.fitting.observations import Observations
from solvers.fitting.parameter_space import SIGNED
from solvers.fitting.policy import FittedPolicy, PolicyQuestion
from solvers.fitting.ranking import Fit, NotFitted
from solvers.fitting.reading import Reading
from solvers.fitting.records import Record
from solvers.fitting.survival import SurvivalCurve
from solvers.laws.distributions.regression import Covariates
from solvers.schema import MOST_NAMES, MOST_RECORDS, Frozen, NonNegative, Real


class FitLifetimeRequest(PolicyQuestion):
    """Fit lifetime distributions to records of failures and survivors."""

    records: tuple[Record, ...] = Field(min_length=1, max_length=MOST_RECORDS)
    """The units, failed or not, in any order."""
    distributions: (
        Annotated[tuple[LifetimeFamily, ...], Field(min_length=1, max_length=MOST_NAMES)] | None
    ) = None
    """The candidates; by default, all but `weibull_3` and `weibull_mixture`."""
    quantiles: tuple[Annotated[float, Field(strict=True, gt=0, lt=1)], ...] = Field(
        default=(), max_length=MOST_NAMES
    )
    """The shares failed whose ages are wanted, with bounds: 0.1 is the B10 life."""
    ages: tuple[NonNegative, ...] = Field(default=(), max_length=MOST_NAMES)
    """The ages at which the reliability is wanted, with bounds."""
    known: dict[str, Real] = Field(default_factory=dict, max_length=MOST_NAMES)
    """Parameters to hold fixed, such as {"shape": 2}. Without `distributions` they are those of the
    first family that has them: a shape is the Weibull's."""
    at: Covariates | None = None
    """The covariates of the unit that `quantiles`, `ages`, `survival` and `policy` are for. By
    default, each has its mean or its commonest category."""
    table: Reading | None = None
    """Set by the service when the records come from a file, and copied to the answer."""

    @model_validator(mode="after")
    def _check_known(self) -> Self:
        for name, value in self.known.items():
            families = self.distributions or DEFAULT_FAMILIES
            names = dict.fromkeys(each for family in families for each in holdable(family))
            if name not in names:
                message = (
                    f"No candidate has a parameter `{name}` that can be held fixed. "
                    f"They have: {', '.join(names) or 'none'}."
                )
                raise InputError(message, ("known", name))
            if name != SIGNED and (value < 0 or (value == 0 and name != "location")):
                raise InputError(f"The known `{name}` must be above 0.", ("known", name))
        if not self.families():
            raise InputError("No one family has all of these parameters.", ("known",))
        if self.at and not any(record.covariates for record in self.records):
            raise InputError("`at` gives covariates, but the records have none.", ("at",))
        return self

    def families(self) -> tuple[LifetimeFamily, ...]:
        if self.distributions or not self.known:
            return self.distributions or DEFAULT_FAMILIES
        return tuple(f for f in DEFAULT_FAMILIES if self.known.keys() <= set(holdable(f)))[:1]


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
    modes: dict[str, "LifetimeFits"] = Field(default_factory=dict)
    """Each mode's own answer, with the other failures as survivors. `fits` then holds the whole
    life: the `minimum` of the modes' best fits."""
    measured_in: MeasuredIn = None


def record_counts(observations: Observations, records: int) -> RecordCounts:
    count = observations.count
    return RecordCounts(
        records=records,
        units=round(observations.units),
        failures=round(observations.failures),
        between_inspections=int(count[observations.bracketed].sum()),
        survivors=int(count[~observations.failed].sum()),
        late_entries=int(count[observations.entry > 0].sum()),
    )
