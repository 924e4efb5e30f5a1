"""What `optimize` and `evaluate` return, whatever the model."""

from typing import Literal, NamedTuple

from solvers.core.measures import MeasuredIn
from solvers.core.policy import Limit, Policy
from solvers.schema import Frozen

Outcome = Literal["optimal", "run_to_failure", "at_bound", "evaluated"]
Trend = Literal["rising", "falling", "constant", "mixed"]


class Notice(Frozen):
    """Something to know before acting on an answer."""

    code: str
    """A stable name for programs to test."""
    message: str
    """What it means, and what to do."""


class Endings(Frozen):
    """The probability of each way for a unit's service to end."""

    T: float = 0.0
    """Replaced at the age limit."""
    N: float = 0.0
    """Replaced at the shock limit."""
    Z: float = 0.0
    """Replaced at the damage limit."""
    failure: float = 0.0
    """Replaced because it failed."""
    boundary: float = 0.0
    """Replaced at the boundary."""
    I: float = 0.0  # noqa: E741
    """Renewed because an inspection found a hidden defect; for the model `inspection`."""


class Cycle(Frozen):
    """One unit's service, from new to replacement. Nothing here is discounted."""

    mean_length: float | None
    """Mean time from one replacement to the next; null if unbounded."""
    mean_cost: float | None
    """Mean cost of a cycle, with the replacement that ends it; null if unbounded."""
    probabilities: Endings
    """How cycles end. They sum to 1 unless a unit can last for ever."""


class RunToFailure(Frozen):
    """The baseline: no preventive replacement."""

    cost_rate: float | None
    """Cost per unit time; null if unbounded."""
    mean_life: float | None
    """Mean time to failure; null if unbounded."""


class Range(Frozen):
    """The values of one limit that cost within 1% of the best, with the other limits held."""

    min: float | None
    """The lowest such value; null if only "never" will do."""
    max: float | None
    """The highest such value; null if "never" will do."""


class CurvePoint(Frozen):
    """The cost rate at one value of a limit, with the other limits held."""

    value: float
    """The value of the limit."""
    cost_rate: float
    """Cost per unit time there."""


class MinimalRepairFacts(Frozen):
    """What Cha's theorem says about a `minimal_repair` model."""

    lower_bound: float | None
    """Cha's T1, below which the best age cannot lie; null where it is not defined."""
    conditions_hold: bool
    """Whether the theorem's conditions hold. The answer is the global minimum either way."""
    unmet_conditions: tuple[str, ...]
    """The names of the conditions that do not hold, such as `hazard_never_falls`."""


class CostRatioFacts(Frozen):
    """What Puri and Singh's lemmas say about a `cost_ratio` table."""

    marginal_cost_monotone: bool
    """Whether added cost per added length moves one way only, as the lemmas assume. The answer is
    the global minimum either way."""
    marginal_cost_trend: Trend
    """Which way it moves from entry to entry; `mixed` if both."""
    at_table_end: bool
    """Whether the policy is the table's last entry, so that a longer table might do better."""


class SimulationFacts(Frozen):
    """How a simulated answer was reached."""

    seed: int
    """The seed; the same request with it gives the same answer."""
    cycles: int
    """How many cycles priced the policy. The search saw none of them."""
    failures: int
    """How many of those ended in failure."""
    stopped_by: Literal["precision", "max_cycles"]
    """Whether the precision asked for was reached, or the cycles ran out first."""
    search: Literal["grid", "annealing"] | None
    """How the policy was found; null if it was given."""
    search_cycles: int
    """How many other cycles the search drew."""
    run_to_failure_error: float | None
    """The 95% half-width of `run_to_failure.cost_rate`, which has a smaller sample of its own."""
    importance_sampling: bool = False
    """Whether cycles were drawn to fail more often than they do, and weighted to make up for it,
    because a failure is rare and dear. The risk is then far below `failures` over `cycles`."""


class Details(NamedTuple):
    """What one model adds to an answer."""

    availability: float | None = None
    minimal_repair: MinimalRepairFacts | None = None
    cost_ratio: CostRatioFacts | None = None
    notices: tuple[Notice, ...] = ()


class VersusLimits(Frozen):
    """A boundary policy set against the best policy of T, N and Z."""

    policy: Policy
    """The best policy of T, N and Z."""
    cost_rate: float
    """Its cost per unit time."""
    saving: float | None
    """The fraction of that rate which the boundary saves; null if the rate is 0. It can be
    negative, since a boundary neither counts shocks nor has the cost `at_age`."""


class Answer(Frozen):
    """A policy, its cost, and how sure that cost is."""

    policy: Policy
    """The limits; null is "never". It can be sent to `evaluate` unchanged."""
    outcome: Outcome
    """`optimal`; `run_to_failure` if no limit pays; `at_bound` if a bound or
    `max_failure_probability` holds the policy back; `evaluated` for a policy that was given."""
    cost_rate: float
    """Long-run cost per unit time. With a discount rate, that rate times the present cost of all
    future replacements."""
    cost_rate_error: float
    """How far `cost_rate` may be from the true value, in the same unit. For a simulation, the
    half-width of a 95% interval."""
    cycle: Cycle
    """The length, cost and endings of a cycle under this policy."""
    run_to_failure: RunToFailure
    """The same model with no preventive replacement."""
    saving: float | None
    """The fraction of the run-to-failure cost rate that is saved; null if that rate is 0 or
    unbounded."""
    near_optimal: dict[Limit, Range]
    """For each optimised limit, the range that costs within 1% of the best."""
    curve: dict[Limit, tuple[CurvePoint, ...]] | None
    """Cost against each limit, if the request asked for `curve`."""
    method: Literal["analytic", "simulation"]
    """How the answer was found."""
    simulation: SimulationFacts | None = None
    """The seed and the cycles used; null for an analytic answer."""
    warnings: tuple[Notice, ...]
    """Anything odd about the model, or about the accuracy reached."""
    availability: float | None = None
    """The long-run fraction of time that the unit works; null unless the model reports it."""
    minimal_repair: MinimalRepairFacts | None = None
    """Cha's bound and conditions; null for other models."""
    cost_ratio: CostRatioFacts | None = None
    """The shape of the table; null for other models."""
    versus_limits: VersusLimits | None = None
    """What an optimised boundary saves over T, N and Z; null for other requests."""
    measured_in: MeasuredIn = None
