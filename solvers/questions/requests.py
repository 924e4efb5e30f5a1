"""The questions that can be asked of a model."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from solvers.core.policy import LIMITS, Choice, Limit, Policy, Timing, whole
from solvers.errors import InputError
from solvers.models import Model
from solvers.schema import MOST_NAMES, Frozen, NonNegative, Positive, Probability

_SMALLEST_RISK = 1e-9


class Bounds(Frozen):
    """The values that the search may give one limit."""

    min: NonNegative | None = None
    """The lowest value allowed."""
    max: Positive | None = None
    """The highest value allowed. Giving one rules out "never"."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min must not be above max ({self.max:g}).", ("min",))
        return self


class SimulationOptions(Frozen):
    """How long to simulate, and how to search."""

    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63), BeforeValidator(whole)] = 0
    """The same request with the same seed gives the same answer."""
    precision: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.002
    """Stop when the 95% half-width is at most this fraction of the cost rate."""
    max_cycles: Annotated[int, Field(strict=True, ge=100, le=10**12), BeforeValidator(whole)] = (
        20_000_000
    )
    """Price the policy on at most this many cycles, even if `precision` is not reached."""
    search: Literal["grid", "annealing"] = "grid"
    """How `optimize` looks for the best policy: a refined grid, or simulated annealing."""


class Question(Frozen):
    """What every request about one model holds."""

    model: Model
    """The unit, how it wears, and what things cost."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    method: Literal["auto", "analytic", "simulation"] = "auto"
    """How to find the answer; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that."""

    @model_validator(mode="after")
    def _timing_fits_model(self) -> Self:
        if self.timing not in self.model.timings():
            message = f"The model {self.model.kind} has no timing {self.timing}; use at_age."
            raise InputError(message, ("timing",))
        return self

    @model_validator(mode="after")
    def _method_fits_model(self) -> Self:
        if self.method == "simulation" and self.model.kind == "cost_ratio":
            message = "A cost_ratio table has nothing random to simulate; use auto."
            raise InputError(message, ("method",))
        return self

    def _require_limit(self, limit: Limit, path: tuple[str | int, ...]) -> None:
        known = self.model.limits()
        if limit not in known:
            raise InputError(f"This model has no limit {limit}; use {', '.join(known)}.", path)

    def _check_policy(self, policy: Policy, field: str) -> None:
        for limit in _set_limits(policy):
            self._require_limit(limit, (field, limit))
        if policy.boundary and self.model.kind != "cumulative_damage":
            raise InputError("Only cumulative_damage takes a boundary.", (field, "boundary"))
        if policy.T == 0 and self.timing != "next_shock":
            raise InputError("T must be above 0; use null for never.", (field, "T"))


class CostQuestion(Question):
    """A question whose answer is a cost rate."""

    curve: Annotated[int, Field(strict=True, ge=0, le=1000)] = 0
    """How many points of cost against each limit to return."""


class EvaluateRequest(CostQuestion):
    """Find the cost of a given policy."""

    policy: Policy
    """The limits to price; `{}` is run to failure."""

    @model_validator(mode="after")
    def _policy_fits_model(self) -> Self:
        self._check_policy(self.policy, "policy")
        return self


class OptimizeRequest(CostQuestion):
    """Find the cheapest policy."""

    optimize: Annotated[tuple[Choice, ...], Field(min_length=1, max_length=MOST_NAMES)] | None = (
        None
    )
    """The limits to choose. By default, every limit that the model has and `fixed` does not.
    `boundary`, alone, asks for the best damage limit as a function of age."""
    fixed: Policy = Policy()
    """Limits that apply but are not to be chosen."""
    bounds: dict[Limit, Bounds] = Field(default_factory=dict)
    """The values allowed for each optimised limit."""
    max_failure_probability: Probability | None = None
    """The highest acceptable probability that a cycle ends in failure."""

    def free_limits(self) -> tuple[Limit, ...]:
        """The limits to choose, each once and in the order T, N, Z."""
        wanted = self.optimize or set(self.model.limits()) - set(_set_limits(self.fixed))
        return tuple(limit for limit in LIMITS if limit in wanted)

    @model_validator(mode="after")
    def _limits_fit_model(self) -> Self:
        self._check_policy(self.fixed, "fixed")
        if 0 < (self.max_failure_probability or 0) < _SMALLEST_RISK:
            message = f"Give 0, or at least {_SMALLEST_RISK:g}: a smaller risk is lost in rounding."
            raise InputError(message, ("max_failure_probability",))
        for index, limit in enumerate(self.optimize or ()):
            if limit == "boundary":
                self._check_boundary_search(index)
                continue
            self._require_limit(limit, ("optimize", index))
            if limit in _set_limits(self.fixed):
                message = f"{limit} is both optimised and fixed; remove it from one."
                raise InputError(message, ("fixed", limit))
        for limit in self.bounds:
            self._require_limit(limit, ("bounds", limit))
            if limit not in self.free_limits():
                message = f"{limit} is not optimised; add it to optimize, or remove its bounds."
                raise InputError(message, ("bounds", limit))
        return self

    def _check_boundary_search(self, index: int) -> None:
        if self.model.kind != "cumulative_damage":
            raise InputError("Only cumulative_damage has a boundary.", ("optimize", index))
        if len(set(self.optimize or ())) > 1:
            message = 'A boundary is optimised alone: send ["boundary"].'
            raise InputError(message, ("optimize", index))
        for field, is_given in (("fixed", self.fixed != Policy()), ("curve", self.curve > 0)):
            if is_given:
                raise InputError(f"Leave {field} out when optimising a boundary.", (field,))


def _set_limits(policy: Policy) -> Iterable[Limit]:
    return [limit for limit in LIMITS if getattr(policy, limit) is not None]
