"""Each family of policies for one model, ranked, and what watching damage is worth."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from solvers.core.answers import Answer, Notice, Outcome
from solvers.core.measures import MeasuredIn
from solvers.core.method import Method, SimulationOptions
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE, VARIABLES, Choice, Observation, Policy, Timing
from solvers.engines.space import PolicySpace
from solvers.errors import InfeasibleError, InputError, ShockwiseError, UnsupportedError
from solvers.models import MODELS, Model
from solvers.progress import portion
from solvers.questions.requests import check_method, check_risk
from solvers.questions.solve import Solver
from solvers.schema import MOST_NAMES, Frozen, Probability
from solvers.validation import Path

Alternative = Literal["age_replacement", "block_replacement"]
"""The models whose fields mean the same, so that one unit can be stated as either."""
Monitoring = Literal["none", "inspections", "sensor"]


class CompareRequest(Frozen):
    """Find the best policy of each family."""

    model: Model
    """The unit, how it wears, and what things cost."""
    beside: Annotated[tuple[Alternative, ...], Field(max_length=MOST_NAMES)] = ()
    """Other kinds of model to rank too, with the same lifetime, costs and discount rate:
    `block_replacement` beside `age_replacement`, or the reverse."""
    max_failure_probability: Probability | None = None
    """The highest acceptable probability that a cycle ends in failure."""
    method: Method = "auto"
    """How to find the answers; `auto` simulates only where the analytic method does not apply."""
    simulation: SimulationOptions = SimulationOptions()
    """How to simulate, if it comes to that."""
    measured_in: MeasuredIn = None

    @model_validator(mode="after")
    def _is_a_sound_question(self) -> Self:
        check_method(self.model, self.method)
        check_risk(self.max_failure_probability)
        self.model.check_risk_limit(self.max_failure_probability)
        self.models()
        return self

    def models(self) -> list[ReplacementModel]:
        """The request's model, and then the same unit as each other kind that is asked for."""
        models: dict[str, ReplacementModel] = {self.model.kind: self.model}
        for index, kind in enumerate(self.beside):
            if kind not in models:
                models[kind] = _restated(self.model, kind, ("beside", index))
        return list(models.values())


def _restated(model: ReplacementModel, kind: Alternative, path: Path) -> ReplacementModel:
    if model.kind not in (alternatives := get_args(Alternative)):
        message = f"Only {' and '.join(alternatives)} can be set beside each other; remove beside."
        raise InputError(message, path)
    fields = model.model_dump(exclude={"kind"}, exclude_none=True)
    for name in fields.keys() - MODELS[kind].model_fields.keys():
        message = f"The model {kind} has no {name}; remove it to compare the two."
        raise InputError(message, ("model", name))
    return MODELS[kind].model_validate(fields)


class RankedPolicy(Frozen):
    """The best policy of one family."""

    family: tuple[Choice, ...]
    """The limits that the family may use; empty for running to failure."""
    timing: Timing
    """Whether the unit goes at age T, or at the first shock after it."""
    observes: tuple[Observation, ...]
    """What must be tracked for each unit to follow a policy of this family."""
    policy: Policy
    """Its best limits; null is "never"."""
    outcome: Outcome
    """As for `optimize`."""
    cost_rate: float
    """Long-run cost per unit time."""
    cost_rate_error: float
    """How far `cost_rate` may be from the true value."""
    saving: float | None
    """The fraction of the run-to-failure cost rate that is saved."""
    failure_probability: float
    """The probability that a cycle ends in failure."""
    method: Literal["analytic", "simulation"]
    """How it was found."""
    model: str | None = None
    """The kind of model whose policy this is, if the request has `beside`."""
    monitoring: Monitoring | None = None
    """How the family sees a unit's condition: not at all, at inspections, whose cost is in the
    rate, or all the time by a sensor, whose cost is not."""


class Comparison(Frozen):
    """The families of policies, ranked."""

    policies: tuple[RankedPolicy, ...]
    """Cheapest first. Of those that differ by less than their errors, the simplest is first."""
    break_even_monitoring_cost: float | None
    """The most that measuring damage is worth per unit time: the best rate without it, less the
    best rate with a sensor. Null for a model with no damage limit."""
    break_even_sensor_cost: float | None = None
    """The most that a sensor is worth per unit time where inspections can be had instead: the best
    rate without a sensor, less the best with one. Null unless both were ranked."""
    warnings: tuple[Notice, ...]
    """The warnings of all the answers, and the families that had to be left out."""
    measured_in: MeasuredIn = None


_FINDING: tuple[tuple[Choice, ...], ...] = (("I",), ("T", "I"))
_READING: tuple[tuple[Choice, ...], ...] = (("Z", "I"), ("T", "Z", "I"))


class _Family(NamedTuple):
    model: ReplacementModel
    limits: tuple[Choice, ...]
    timing: Timing


def compare(request: CompareRequest) -> Comparison:
    """Rank the best policy of each family that the model has."""
    families = [family for model in request.models() for family in _families(model)]
    entries: list[RankedPolicy] = []
    notices: dict[object, Notice] = {}
    refusals: list[ShockwiseError] = []
    for index, family in enumerate(families):
        try:
            with portion(index / (len(families) + 1), (index + 1) / (len(families) + 1)):
                answer = _best_of(family, request)
        except (InfeasibleError, UnsupportedError) as error:
            refusals.append(error)
            detail = family.model.kind if request.beside else family.timing
            message = f"{' + '.join(family.limits)} ({detail}) is left out. {error.message}"
            notices[index] = Notice(code="family_left_out", message=message)
            continue
        entries.append(_entry(family, answer, request))
        notices |= {notice.code: notice for notice in answer.warnings}
    if not entries:
        raise refusals[0]
    with portion(len(families) / (len(families) + 1), 1):
        entries += _run_to_failure(request)
    return Comparison(
        policies=tuple(_rank(entries)),
        break_even_monitoring_cost=_worth_of_sensor(entries, "none"),
        break_even_sensor_cost=_worth_of_sensor(entries, "inspections"),
        measured_in=request.measured_in,
        warnings=tuple(notices.values()),
    )


def _families(model: ReplacementModel) -> Iterator[_Family]:
    limits = model.limits()
    for timing in model.timings:
        for size in range(1, len(limits) + 1):
            yield from (
                _Family(model, some, timing) for some in itertools.combinations(limits, size)
            )
    if model.takes_boundary:
        yield _Family(model, ("boundary",), "at_age")
    if "I" in model.limits_on_request and model.inspection_cost() is not None:
        # With no limit Z, an inspection is of use only to find a failure.
        yield from (_Family(model, some, "at_age") for some in _FINDING * model.hides_failures())
        yield from (_Family(model, some, "at_age") for some in _READING)


def _best_of(family: _Family, request: CompareRequest) -> Answer:
    try:
        family.model.check_risk_limit(request.max_failure_probability)
    except InputError as error:
        raise UnsupportedError(error.message, error.path) from None
    if "I" in family.limits and not family.model.inspection_cost():
        message = "Inspections cost nothing, so no interval is too short. Give costs.inspection."
        raise UnsupportedError(message, ("model", "costs", "inspection"))
    solver = Solver(family.model, family.timing, request.method, request.simulation)
    free = tuple(limit for limit in family.limits if limit != "boundary")
    if not free:
        return solver.best_boundary(request.max_failure_probability)
    return solver.optimize(PolicySpace(free, max_risk=request.max_failure_probability))


def _run_to_failure(request: CompareRequest) -> list[RankedPolicy]:
    """The entry for having no policy, unless its cost is unbounded or its risk too high."""
    solver = Solver(request.model, "at_age", request.method, request.simulation)
    with suppress(InputError, UnsupportedError):
        answer, cap = solver.evaluate(RUN_TO_FAILURE), request.max_failure_probability
        if cap is None or answer.cycle.probabilities.failure <= cap:
            answer = answer.model_copy(update={"outcome": "run_to_failure"})
            return [_entry(_Family(request.model, (), "at_age"), answer, request)]
    return []


def _needs(limit: Choice) -> tuple[Observation, ...]:
    return ("age", "damage") if limit == "boundary" else (VARIABLES[limit].observes,)


def _entry(family: _Family, answer: Answer, request: CompareRequest) -> RankedPolicy:
    needs = [need for limit in family.limits for need in _needs(limit)]
    if family.timing == "next_shock":
        needs.append("shocks")
    sees_damage = "damage" in needs
    return RankedPolicy(
        family=family.limits,
        timing=family.timing,
        observes=tuple(dict.fromkeys(needs)),
        policy=answer.policy,
        outcome=answer.outcome,
        cost_rate=answer.cost_rate,
        cost_rate_error=answer.cost_rate_error,
        saving=answer.saving,
        failure_probability=answer.cycle.probabilities.failure,
        method=answer.method,
        model=family.model.kind if request.beside else None,
        monitoring="inspections" if "I" in family.limits else "sensor" if sees_damage else "none",
    )


def _rank(entries: list[RankedPolicy]) -> Iterator[RankedPolicy]:
    left = list(entries)
    while left:
        ceiling = min(entry.cost_rate + entry.cost_rate_error for entry in left)
        tied = [entry for entry in left if entry.cost_rate - entry.cost_rate_error <= ceiling]
        simplest = min(tied, key=lambda entry: len(entry.observes) + ("I" in entry.family))
        left.remove(simplest)
        yield simplest


def _worth_of_sensor(entries: list[RankedPolicy], instead: Monitoring) -> float | None:
    """What a sensor saves over the better of another kind of monitoring, and none."""
    kinds = {entry.monitoring for entry in entries}
    if not kinds >= {"sensor", instead}:
        return None
    seeing = min(entry.cost_rate for entry in entries if entry.monitoring == "sensor")
    without = min(entry.cost_rate for entry in entries if entry.monitoring in ("none", instead))
    return max(without - seeing, 0.0)
