"""What a forecast is asked, and what it answers."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.core.answers import Notice
from solvers.core.policy import Count, Policy, whole
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.questions.requests import Question, check_policy, check_unit
from solvers.schema import Frozen, Positive


class FleetUnit(Unit):
    """Working units that are in the same state now. Leave out whatever is not known."""

    count: Count = 1
    """How many such units there are."""


class ForecastRequest(Question):
    """Find what a fleet will need in each coming period."""

    policy: Policy
    """The limits at which every unit is replaced; `{}` is run to failure."""
    units: Annotated[tuple[FleetUnit, ...], Field(min_length=1, max_length=100_000)]
    """The fleet as it is now. Each replacement is a new unit of the same model."""
    period: Positive
    """The length of one period."""
    periods: Annotated[int, Field(strict=True, ge=1, le=5000), BeforeValidator(whole)]
    """How many periods to forecast."""

    @model_validator(mode="after")
    def _fleet_fits_model(self) -> Self:
        for index, unit in enumerate(self.units):
            check_unit(self.model, unit, ("units", index))
        check_policy(self.model, self.policy, self.timing, "policy")
        if math.isinf(self.period * self.periods):
            raise InputError("period times periods is too large a number.", ("period",))
        return self


class Amounts(Frozen):
    """A figure for each thing that a forecast counts."""

    preventive: float
    """Replacements of units that still work."""
    failures: float
    """Replacements of units that have failed. Minimal repairs count only in the cost."""
    cost: float
    """All costs as they fall due, less any reward: replacing, repairing, running and downtime."""
    present_cost: float
    """The same, discounted to now at the model's `discount_rate`."""


class ForecastPeriod(Amounts):
    """What the fleet is expected to need from `start` until just before `end`."""

    start: float
    """The time from now at which the period begins. An event at exactly this time is in it."""
    end: float
    """The time from now at which it ends. An event at exactly this time is not in it."""
    error: Amounts
    """How far each figure may be from the true expected value; for a simulation, the half-width
    of a 95% interval. It is not the spread of what will really happen."""


class ForecastSimulation(Frozen):
    """How a simulated forecast was reached."""

    seed: int
    """The seed; the same request with it gives the same answer."""
    cycles: int
    """How many cycles were followed."""
    stopped_by: Literal["precision", "max_cycles"]
    """Whether the total cost reached the precision asked for, or the cycles ran out first."""


class Forecast(Frozen):
    """A fleet's expected replacements and costs."""

    periods: tuple[ForecastPeriod, ...]
    """Each period, in order."""
    total: ForecastPeriod
    """All the periods together."""
    method: Literal["analytic", "simulation"]
    """How the answer was found."""
    simulation: ForecastSimulation | None
    """The seed and the cycles used; null for an analytic answer."""
    warnings: tuple[Notice, ...]
    """Anything odd about the model or the fleet, or about the accuracy reached."""
