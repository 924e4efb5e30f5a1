"""The question that `decide` takes, and its answer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.core.method import Method, SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit, UnitState
from solvers.engines.monte_carlo.stopping import Stop
from solvers.errors import InputError
from solvers.models import Model
from solvers.questions.register_schema import (
    MOST_ASSETS,
    Models,
    RegisterEntry,
    check_one_of,
    omissible,
)
from solvers.questions.requests import check_policy, check_timing, check_unit
from solvers.reading import TableReading
from solvers.schema import Frozen, NonNegative

Reason = Literal["T", "N", "Z", "boundary", "within_limits", "awaiting_shock", "run_to_failure"]


class ListedUnit(RegisterEntry, UnitState):
    """One of many units that still work. Leave out whatever is not known."""


class DecideRequest(Frozen):
    """Should this unit be kept or replaced, and how long would it last? Or which of these first?"""

    model: Model = omissible()
    """How units of this kind wear, and what things cost."""
    unit: UnitState = omissible()
    """What is known of this one."""
    models: Models = omissible()
    """In place of `model`, for `units` of several kinds: the models by name."""
    units: Annotated[tuple[ListedUnit, ...], Field(min_length=1, max_length=MOST_ASSETS)] = (
        omissible()
    )
    """In place of `unit`: many, to be ranked by the cost of waiting. It needs a `horizon`."""
    horizon: NonNegative | None = None
    """The time to the next chance of maintenance. Without it, neither the failure probability nor
    the cost of waiting is given."""
    policy: Policy | None = None
    """The limits to apply. By default, the best T, N and Z among those that can be checked
    against what is known of the unit; or, if the model has an inspection cost, of T, Z and I."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    method: Method = "auto"
    """How to find the answer; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that. Here `precision` bounds the 95% half-width of the
    failure probability, and that of the mean remaining life as a fraction of itself."""
    table: TableReading = omissible()
    """Filled in by the service when the units come from a file; leave it out."""
    measured_in: MeasuredIn = None

    def aged_unit(self) -> Unit:
        """The unit, with a likely age in place of one that is not known and does not matter."""
        return aged(self.model, self.unit)

    @model_validator(mode="after")
    def _fits_model(self) -> Self:
        check_one_of(self, "model", "models")
        check_one_of(self, "unit", "units")
        if self.units and self.horizon is None:
            message = "Give a horizon: units are ranked by the cost of waiting for that long."
            raise InputError(message, ("horizon",))
        if self.models and not self.units:
            raise InputError("With `models`, give `units`; each names its model.", ("unit",))
        if not self.units:
            check_unit(self.model, self.aged_unit(), ("unit",))
        for model in (self.models or {"": self.model}).values():
            check_timing(model, self.timing)
            check_policy(model, self.policy or Policy(), self.timing, "policy")
        return self


def aged(model: ReplacementModel, unit: UnitState) -> Unit:
    known = {name: getattr(unit, name) for name in UnitState.model_fields}
    if unit.age is not None:
        return Unit(**known)
    if (age := model.likely_age(unit)) is None:
        message = "In this model the risk depends on the unit's age; give it."
        raise InputError(message, ("unit", "age"))
    return Unit(**known | {"age": age, "since_last_shock": None})


class Margins(Frozen):
    """What is left to each limit: 0 once it is reached, null if unset or not known."""

    T: float | None = None
    """The time to the age limit."""
    N: int | None = None
    """The shocks to the shock limit."""
    Z: float | None = None
    """The damage to the damage limit, from the `reading` if that is all that is known."""
    boundary: float | None = None
    """The damage, or the shocks, to the boundary's level at this age."""
    time_to_boundary: float | None = None
    """The time until the boundary falls to the unit if no shock comes; null if it never does."""
    I: float | None = None  # noqa: E741
    """The time to the next inspection: 0 if one is due, null if the unit is replaced first."""


class LifeQuantile(Frozen):
    """A time within which the unit fails with a given probability."""

    probability: float
    """The probability of failure within `time`."""
    time: float | None
    """The time from now; null if the probability never gets so high."""
    error: float | None
    """How far `time` may be from the true value."""


class RemainingLife(Frozen):
    """The time from now to failure, if the unit is left alone."""

    mean: float | None
    """Its mean; null if unbounded."""
    mean_error: float | None
    """How far `mean` may be from the true value."""
    quantiles: tuple[LifeQuantile, ...]
    """At the probabilities 0.01, 0.05, 0.1, 0.5, 0.9 and 0.95."""


class LifeSimulation(Frozen):
    """How a simulated remaining life was reached."""

    seed: int
    """The seed; the same request with it gives the same answer."""
    cycles: int
    """How many remaining lives were drawn."""
    stopped_by: Stop
    """Whether the precision was reached, or `max_cycles` or the limit on work came first."""


class Waiting(Frozen):
    """Replacing now, against waiting for a later chance. Chances come a horizon apart."""

    cost: float
    """What waiting for the next chance is expected to cost, beyond replacing now; negative if it
    saves. It counts failures, repairs, running and downtime, less the worth of the time gained."""
    cost_error: float
    """How far `cost` may be from the true value."""
    advice: Literal["wait", "replace_now"]
    """`wait` if replacing at some later chance is cheaper than replacing now."""
    best_time: float | None
    """The time from now of the cheapest chance, by what is known now; null if it is never."""
    cost_rate: float
    """The worth of a unit of time: the model's best cost rate with the limit T alone."""
    method: Literal["analytic", "simulation"]
    """How the cost was found."""


class RankedUnit(Frozen):
    """What to do with one of many units."""

    rank: int
    """From 1, for the unit whose waiting costs most."""
    id: str | int | None
    """The unit's `id`."""
    index: int
    """Its place in the request, from 0."""
    model: str | None
    """The name of its model; null if the request has only `model`."""
    waiting: Waiting
    """Replacing now, against waiting."""
    failure_probability: float
    """The probability of failure within the horizon if it is left alone."""
    failure_probability_error: float
    """How far that may be from the true value."""
    action: Literal["keep", "replace"]
    """`replace` if it has reached a limit of the policy."""
    reason: Reason
    """As for a single unit."""
    policy: Policy
    """The limits that were applied."""
    remaining: Margins
    """What is left to each limit."""


class Decision(Frozen):
    """What to do with one unit, and what would become of it if nothing were done.

    Of many, it is the first in `units`.
    """

    units: tuple[RankedUnit, ...] | None = None
    """If the request has `units`: each one, the most urgent first."""
    action: Literal["keep", "replace"]
    """`replace` if the unit has reached a limit of the policy."""
    reason: Reason
    """The limit that was reached; or `within_limits`; `awaiting_shock` if the unit is past T and
    goes at its next shock; `run_to_failure` if the policy has no limit."""
    explanation: str
    """The reason in words."""
    policy: Policy
    """The limits that were applied."""
    remaining: Margins
    """What is left to each limit."""
    failure_probability: float | None
    """The probability of failure within the horizon if the unit is left alone; null without a
    horizon. For `minimal_repair`, of a failure that cannot be repaired."""
    failure_probability_error: float | None
    """How far that may be from the true value. For a simulation, every error is the half-width
    of a 95% interval."""
    any_failure_probability: float | None
    """For `minimal_repair`, the probability of any failure within the horizon, minor ones too.
    For `inspection` with no delay, that the hidden failure is there by the horizon's end."""
    remaining_life: RemainingLife
    """The time to failure if the unit is left alone."""
    method: Literal["analytic", "simulation"]
    """How the failure probability and the remaining life were found."""
    simulation: LifeSimulation | None
    """The seed and the lives drawn; null for an analytic answer."""
    warnings: tuple[Notice, ...]
    """Anything odd about the model, the policy or the accuracy reached."""
    waiting: Waiting | None = None
    """Replacing now, against waiting; null without a horizon."""
    table: TableReading | None = None
    """How the file was read; null for JSON."""
    measured_in: MeasuredIn = None
