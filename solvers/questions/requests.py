"""The questions that can be asked of a model."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from solvers.core.measures import MeasuredIn
from solvers.core.method import Method, SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import LIMITS, Choice, Limit, Policy, Timing
from solvers.core.unit import Unit
from solvers.errors import InputError
from solvers.models import MODELS, Model
from solvers.schema import MOST_NAMES, Frozen, NonNegative, Positive, Probability
from solvers.validation import Path

# A risk is found as a difference of probabilities near 1, which leaves this one few digits.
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


class Question(Frozen):
    """What every request about one model holds."""

    model: Model
    """The unit, how it wears, and what things cost."""
    timing: Timing = "at_age"
    """Replace on reaching the age T, or (`shock_cost` only) at the first shock after it."""
    method: Method = "auto"
    """How to find the answer; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that."""
    measured_in: MeasuredIn = None

    @model_validator(mode="after")
    def _options_fit_model(self) -> Self:
        check_timing(self.model, self.timing)
        check_method(self.model, self.method)
        return self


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
        check_policy(self.model, self.policy, self.timing, "policy")
        return self


class OptimizeRequest(CostQuestion):
    """Find the cheapest policy."""

    optimize: Annotated[tuple[Choice, ...], Field(min_length=1, max_length=MOST_NAMES)] | None = (
        None
    )
    """The limits to choose. By default, every limit that the model has and `fixed` does not,
    but I only if it has no other. `boundary`, alone, asks for the best damage limit as a
    function of age."""
    fixed: Policy = Policy()
    """Limits that apply but are not to be chosen."""
    bounds: dict[Limit, Bounds] = Field(default_factory=dict)
    """The values allowed for each optimised limit."""
    max_failure_probability: Probability | None = None
    """The highest acceptable probability that a cycle ends in failure."""

    def free_limits(self) -> tuple[Limit, ...]:
        """The limits to choose, each once and in the order T, N, Z, I."""
        wanted = self.optimize or set(self.model.limits()) - set(self.fixed.limits_set())
        return tuple(limit for limit in LIMITS if limit in wanted)

    @model_validator(mode="after")
    def _limits_fit_model(self) -> Self:
        check_policy(self.model, self.fixed, self.timing, "fixed")
        check_risk(self.max_failure_probability)
        self.model.check_risk_limit(self.max_failure_probability)
        for index, limit in enumerate(self.optimize or ()):
            if limit == "boundary":
                self._check_boundary_search(index)
                continue
            _check_limit(self.model, limit, ("optimize", index))
            if limit in self.fixed.limits_set():
                message = f"{limit} is both optimised and fixed; remove it from one."
                raise InputError(message, ("fixed", limit))
        for limit in self.bounds:
            _check_limit(self.model, limit, ("bounds", limit))
            if limit not in self.free_limits():
                message = f"{limit} is not optimised; add it to optimize, or remove its bounds."
                raise InputError(message, ("bounds", limit))
        return self

    def _check_boundary_search(self, index: int) -> None:
        _check_boundary(self.model, ("optimize", index))
        if len(set(self.optimize or ())) > 1:
            message = 'A boundary is optimised alone: send ["boundary"].'
            raise InputError(message, ("optimize", index))
        for field, is_given in (
            ("fixed", not self.fixed.is_run_to_failure()),
            ("curve", self.curve > 0),
        ):
            if is_given:
                raise InputError(f"Leave {field} out when optimising a boundary.", (field,))


def check_timing(model: ReplacementModel, timing: Timing) -> None:
    if timing not in model.timings:
        raise InputError(f"The model {model.kind} has no timing {timing}; use at_age.", ("timing",))


def check_method(model: ReplacementModel, method: Method) -> None:
    if method == "simulation" and not model.is_random:
        message = f"A {model.kind} table has nothing random to simulate; use auto."
        raise InputError(message, ("method",))


def check_risk(max_risk: float | None) -> None:
    if 0 < (max_risk or 0) < _SMALLEST_RISK:
        message = f"Give 0, or at least {_SMALLEST_RISK:g}: a smaller risk is lost in rounding."
        raise InputError(message, ("max_failure_probability",))


def check_policy(model: ReplacementModel, policy: Policy, timing: Timing, field: str) -> None:
    for limit in policy.limits_set():
        _check_limit(model, limit, (field, limit))
    if policy.boundary:
        _check_boundary(model, (field, "boundary"))
    if policy.T == 0 and timing != "next_shock":
        raise InputError("T must be above 0; use null for never.", (field, "T"))


def check_unit(model: ReplacementModel, unit: Unit, path: Path) -> None:
    """Raise an InputError under `path` unless a working unit of the model can be in this state."""
    try:
        _check_inspection(model, unit)
        model.check_state(unit)
    except InputError as error:
        if error.path[:1] == ("model",):
            raise
        raise InputError(error.message, (*path, *error.path)) from None


def _check_inspection(model: ReplacementModel, unit: Unit) -> None:
    if unit.inspected_at is None and unit.reading is None:
        return
    if "I" not in model.known_limits():
        name = "inspected_at" if unit.reading is None else "reading"
        raise InputError(f"The model {model.kind} has no inspections; remove {name}.", (name,))
    if unit.inspected_at is None:
        message = "Give inspected_at, the age at the reading; or, if it was taken now, use damage."
        raise InputError(message, ("inspected_at",))
    if unit.inspected_at > unit.age:
        message = f"inspected_at is an age, and must not be above the age now ({unit.age:g})."
        raise InputError(message, ("inspected_at",))


def _check_limit(model: ReplacementModel, limit: Limit, path: Path) -> None:
    if limit not in (known := model.known_limits()):
        raise InputError(f"This model has no limit {limit}; use {', '.join(known)}.", path)


def _check_boundary(model: ReplacementModel, path: Path) -> None:
    if not model.takes_boundary:
        able = ", ".join(kind for kind, each in MODELS.items() if each.takes_boundary)
        raise InputError(f"Only {able} takes a boundary.", path)
