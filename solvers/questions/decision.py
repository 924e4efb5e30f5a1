"""The question that `decide` takes, and its answer."""

from typing import Literal, Self

from pydantic import model_validator

from solvers.core.answers import Notice
from solvers.core.method import Method, SimulationOptions
from solvers.core.policy import Policy, Timing
from solvers.core.unit import Unit, UnitState
from solvers.engines.monte_carlo.stopping import Stop
from solvers.errors import InputError
from solvers.models import Model
from solvers.questions.requests import check_policy, check_timing, check_unit
from solvers.schema import Frozen, NonNegative

Reason = Literal["T", "N", "Z", "boundary", "within_limits", "awaiting_shock", "run_to_failure"]


class DecideRequest(Frozen):
    """Should this unit be kept or replaced, and how long would it last?"""

    model: Model
    """How units of this kind wear, and what things cost."""
    unit: UnitState
    """What is known of this one."""
    horizon: NonNegative | None = None
    """The time to the next chance of maintenance. Without it, no failure probability is given."""
    policy: Policy | None = None
    """The limits to apply. By default, the best T, N and Z among those that can be checked
    against what is known of the unit."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    method: Method = "auto"
    """How to find the answer; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that. Here `precision` bounds the 95% half-width of the
    failure probability, and that of the mean remaining life as a fraction of itself."""

    def aged_unit(self) -> Unit:
        """The unit, with a likely age in place of one that is not known and does not matter."""
        known = self.unit.model_dump()
        if self.unit.age is not None:
            return Unit(**known)
        if (age := self.model.likely_age(self.unit)) is None:
            message = "In this model the risk depends on the unit's age; give it."
            raise InputError(message, ("unit", "age"))
        return Unit(**known | {"age": age, "since_last_shock": None})

    @model_validator(mode="after")
    def _fits_model(self) -> Self:
        check_unit(self.model, self.aged_unit(), ("unit",))
        check_timing(self.model, self.timing)
        check_policy(self.model, self.policy or Policy(), self.timing, "policy")
        return self


class Margins(Frozen):
    """What is left to each limit: 0 once it is reached, null if unset or not known."""

    T: float | None = None
    """The time to the age limit."""
    N: int | None = None
    """The shocks to the shock limit."""
    Z: float | None = None
    """The damage to the damage limit."""
    boundary: float | None = None
    """The damage, or the shocks, to the boundary's level at this age."""
    time_to_boundary: float | None = None
    """The time until the boundary falls to the unit if no shock comes; null if it never does."""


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


class Decision(Frozen):
    """What to do with one unit, and what would become of it if nothing were done."""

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
    """For `minimal_repair`, the probability of any failure within the horizon, minor ones too."""
    remaining_life: RemainingLife
    """The time to failure if the unit is left alone."""
    method: Literal["analytic", "simulation"]
    """How the failure probability and the remaining life were found."""
    simulation: LifeSimulation | None
    """The seed and the lives drawn; null for an analytic answer."""
    warnings: tuple[Notice, ...]
    """Anything odd about the model, the policy or the accuracy reached."""
