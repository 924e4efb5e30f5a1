"""What a forecast is asked, and what it answers."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.core.method import Method, SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import Count, Policy, Timing, whole
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.models import Model
from solvers.questions.register_schema import (
    MOST_ASSETS,
    Asset,
    Models,
    Year,
    check_one_of,
    omissible,
)
from solvers.questions.requests import check_method, check_policy, check_timing, check_unit
from solvers.reading import TableReading
from solvers.schema import Frozen, Positive


class FleetUnit(Unit):
    """Working units that are in the same state now. Leave out whatever is not known."""

    count: Count = 1
    """How many such units there are."""


class ForecastRequest(Frozen):
    """Find what a fleet will need in each coming period."""

    model: Model = omissible()
    """The unit, how it wears, and what things cost."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    method: Method = "auto"
    """How to find the answer; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that."""
    policy: Policy = omissible()
    """The limits at which every unit is replaced; `{}` is run to failure. With `assets` it may be
    left out, and each is then replaced at its own best age."""
    units: Annotated[tuple[FleetUnit, ...], Field(min_length=1, max_length=100_000)] = omissible()
    """The fleet as it is now. Each replacement is a new unit of the same model."""
    period: Positive
    """The length of one period."""
    periods: Annotated[int, Field(strict=True, ge=1, le=5000), BeforeValidator(whole)]
    """How many periods to forecast."""
    models: Models = omissible()
    """In place of `model`, for `assets` of several kinds: the models by name."""
    assets: Annotated[tuple[Asset, ...], Field(min_length=1, max_length=MOST_ASSETS)] = omissible()
    """In place of `units`: a register, as a plan takes. Sites and periods have no bearing here."""
    policies: dict[str, Policy] = omissible()
    """The policies of some of the `models`, by name, in place of `policy`."""
    service_level: Annotated[float, Field(strict=True, gt=0, le=0.999999)] | None = None
    """The probability with which `spares` should cover all replacements."""
    first_year: Year | None = None
    """If the periods are calendar years, that of the first. The answer then names the years."""
    table: TableReading = omissible()
    """Filled in by the service when the assets come from a file; leave it out."""
    measured_in: MeasuredIn = None

    @model_validator(mode="after")
    def _fleet_fits_model(self) -> Self:
        check_one_of(self, "model", "models")
        check_one_of(self, "units", "assets")
        if self.units and self.models:
            raise InputError("With `models`, give `assets`; each names its model.", ("units",))
        if self.units and "policy" not in self.model_fields_set:
            raise InputError("This field is required; `{}` is run to failure.", ("policy",))
        for name in sorted((self.policies or {}).keys() - (self.models or {}).keys()):
            raise InputError("There is no such model in `models`.", ("policies", name))
        for name, model in (self.models or {"": self.model}).items():
            check_timing(model, self.timing)
            check_method(model, self.method)
            for index, unit in enumerate(self.units or ()):
                check_unit(model, unit, ("units", index))
            self._check_policy(name, model)
        if math.isinf(self.period * self.periods):
            raise InputError("period times periods is too large a number.", ("period",))
        return self

    def _check_policy(self, name: str, model: ReplacementModel) -> None:
        if name not in (self.policies or {}):
            check_policy(model, self.policy or Policy(), self.timing, "policy")
            return
        try:
            check_policy(model, self.policies[name], self.timing, name)
        except InputError as error:
            raise InputError(error.message, ("policies", *error.path)) from None


class Amounts(Frozen):
    """A figure for each thing that a forecast counts."""

    preventive: float
    """Replacements of units that still work."""
    failures: float
    """Replacements of units that have failed. Minimal repairs count only in the cost."""
    cost: float
    """All costs as they fall due, less any reward: replacing, repairing, running, inspecting
    and downtime."""
    present_cost: float
    """The same, discounted to now at the model's `discount_rate`."""
    inspections: float = 0.0
    """Inspections, under a policy with the limit I."""


class ForecastPeriod(Amounts):
    """What the fleet is expected to need from `start` until just before `end`."""

    start: float
    """The time from now at which the period begins. An event at exactly this time is in it."""
    end: float
    """The time from now at which it ends. An event at exactly this time is not in it."""
    error: Amounts
    """How far each figure may be from the true expected value; for a simulation, the half-width
    of a 95% interval. It is not the spread of what will really happen."""
    spares: int | None = None
    """With `service_level`: the least number that covers all replacements with that probability."""
    spares_error: float | None = None
    """The 95% half-width of `spares` before it is made whole, if it was simulated; else 0."""
    year: int | None = None
    """The calendar year, if the request has `first_year`."""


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
    policy: Policy | None = None
    """The limits that were applied; null if they differ from asset to asset."""
    groups: "dict[str, Forecast] | None" = None
    """With `models`: the forecast for each one's assets, whose spares serve no other."""
    table: TableReading | None = None
    """How the file was read; null for JSON."""
    measured_in: MeasuredIn = None
