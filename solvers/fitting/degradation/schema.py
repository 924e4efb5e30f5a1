"""What a fit of wear is asked, and what it answers."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.errors import InputError
from solvers.fitting.degradation.likelihood import PARAMETERS, ProcessKind
from solvers.fitting.degradation.readings import Direction, WearReading
from solvers.fitting.policy import FittedPolicy, PolicyQuestion
from solvers.fitting.ranking import NotFitted, ParameterInterval
from solvers.fitting.reading import Reading
from solvers.laws.wear import POWERS, WearProcess
from solvers.schema import MOST_NAMES, MOST_RECORDS, AnyPositive, Frozen, Positive, Real


class FitDegradationRequest(PolicyQuestion):
    """Find the process of wear that best explains readings of its running total."""

    readings: tuple[WearReading, ...] = Field(min_length=1, max_length=MOST_RECORDS)
    """Every reading. The ages need not be even, nor the same for each unit."""
    processes: Annotated[tuple[ProcessKind, ...], Field(min_length=1, max_length=MOST_NAMES)] = (
        "gamma",
        "inverse_gaussian",
    )
    """The kinds of process to try."""
    known: dict[str, AnyPositive] = Field(default_factory=dict)
    """Parameters to hold fixed, such as {"power": 1} for wear in proportion to age."""
    nominal: Real | None = None
    """What a new unit reads, such as a wall's thickness. By default 0, for a measure that rises.
    A unit with a reading at age 0 starts from that."""
    direction: Direction | None = None
    """Which way wear moves the measure. By default, the way that most units have moved."""
    gauge_error: Positive | None = None
    """The standard deviation of a reading's error, if it is known. By default it is fitted if any
    reading dips or repeats, and else taken as 0."""
    table: Reading | None = None
    """How the file was read, if the readings came from one; it is copied to the answer."""

    @model_validator(mode="after")
    def _known_are_parameters(self) -> Self:
        names = dict.fromkeys(name for kind in self.processes for name in PARAMETERS[kind])
        for name in self.known.keys() - names:
            message = f"No process that is tried has {name}; they have {', '.join(names)}."
            raise InputError(message, ("known", name))
        if not POWERS[0] <= self.known.get("power", 1) <= POWERS[1]:
            message = f"The power must be from {POWERS[0]:g} to {POWERS[1]:g}."
            raise InputError(message, ("known", "power"))
        return self


class DegradationFit(Frozen):
    """The most likely process of one kind."""

    process: WearProcess
    """It can be pasted unchanged into a `degradation` model."""
    parameters: dict[str, ParameterInterval]
    """Each fitted parameter, with its confidence interval."""
    mean_wear: ParameterInterval
    """The mean wear at the age `data.oldest`."""
    gauge_error: float
    """The standard deviation of a reading's error, as fitted or given; 0 for exact readings."""
    log_likelihood: float
    """The logarithm of the likelihood at its maximum. With a gauge error it rests on means and
    variances alone, and is the same for both kinds of process."""
    aic: float
    """Akaike's information criterion; lower is better."""
    delta_aic: float
    """`aic` less that of the best fit. Below about 2, the data cannot tell the two apart."""


class ReadingsSummary(Frozen):
    """What the fits rest on."""

    units: int
    """How many units were read."""
    readings: int
    """How many readings were used."""
    dips: int
    """How many show less wear than the one before."""
    repeats: int
    """How many show the same."""
    oldest: float
    """The greatest age at a reading. Beyond it a fit is an extrapolation."""
    direction: Direction
    """Which way wear moves the measure."""


class ObservedWear(Frozen):
    """One unit's readings, as wear."""

    unit: str
    """Its name."""
    times: tuple[float, ...]
    """Its ages at the readings."""
    wear: tuple[float, ...]
    """Its wear then. Where its value when new is not known, the first is the fit's mean."""


class DegradationFits(Frozen):
    """The processes that explain some readings, best first."""

    fits: tuple[DegradationFit, ...]
    """The processes, best first."""
    not_fitted: tuple[NotFitted, ...]
    """The processes that could not be fitted, and why."""
    data: ReadingsSummary
    """How many units and readings the fits rest on."""
    policy: FittedPolicy | None = None
    """The best policy under the best fit, and how sure it is; null without a `model`."""
    warnings: tuple[Notice, ...]
    """Anything that was assumed, or that the fits do not explain."""
    table: Reading | None = None
    """How the file was read; null for a JSON request."""
    observed: tuple[ObservedWear, ...]
    """The paths of up to 60 units, each with up to 200 readings, to set beside the fits."""
    measured_in: MeasuredIn = None
