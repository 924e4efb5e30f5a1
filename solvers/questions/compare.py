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
from solvers.core.policy import VARIABLES, Choice, Observation, Policy, Timing
from solvers.engines.optimum.engine import family_optima
from solvers.engines.optimum.families import FamilyOptima
from solvers.errors import InfeasibleError, InputError, ShockwiseError, UnsupportedError
from solvers.models import MODELS, Model
from solvers.numerics.effort import own_allowance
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
    optima: FamilyOptima
    """Shared by the families of one model and timing."""


def compare(request: CompareRequest) -> Comparison:
    """Rank the best policy of each family that the model has."""
    families = [family for model in request.models() for family in _families(model, request)]
    entries: list[RankedPolicy] = []
    notices: dict[object, Notice] = {}
    refusals: list[ShockwiseError] = []
    results = _solve(families, request)
    for index, family in enumerate(families):
        if isinstance(answer := results[index], ShockwiseError):
            refusals.append(answer)
            detail = family.model.kind if request.beside else family.timing
            message = f"{' + '.join(family.limits)} ({detail}) is left out. {answer.message}"
            notices[index] = Notice(code="family_left_out", message=message)
            continue
        entries.append(_entry(family, answer, request))
        notices |= {notice.code: notice for notice in answer.warnings}
    if not entries:
        raise refusals[0]
    with portion(len(families) / (len(families) + 1), 1):
        entries += _run_to_failure(families[0]._replace(limits=()), request)
    return Comparison(
        policies=tuple(_rank(entries)),
        break_even_monitoring_cost=_worth_of_sensor(entries, "none"),
        break_even_sensor_cost=_worth_of_sensor(entries, "inspections"),
        measured_in=request.measured_in,
        warnings=tuple(notices.values()),
    )


def _families(model: ReplacementModel, request: CompareRequest) -> Iterator[_Family]:
    optima = {
        timing: family_optima(model, timing, request.max_failure_probability)
        for timing in model.timings
    }
    limits = model.limits()
    for timing in model.timings:
        for size in range(1, len(limits) + 1):
            for some in itertools.combinations(limits, size):
                yield _Family(model, some, timing, optima[timing])
    others: list[tuple[Choice, ...]] = [("boundary",)] * model.takes_boundary
    if "I" in model.limits_on_request and model.inspection_cost() is not None:
        # With no limit Z, an inspection is of use only to find a failure.
        others += [*_FINDING * model.hides_failures(), *_READING]
    yield from (_Family(model, some, "at_age", optima["at_age"]) for some in others)


def _solve(families: list[_Family], request: CompareRequest) -> dict[int, Answer | ShockwiseError]:
    """Each family's answer or refusal, by its index. The largest go first, to serve the rest."""
    results: dict[int, Answer | ShockwiseError] = {}
    order = sorted(range(len(families)), key=lambda index: -len(families[index].limits))
    for done, index in enumerate(order):
        try:
            with portion(done / (len(order) + 1), (done + 1) / (len(order) + 1)), own_allowance():
                results[index] = _best_of(families[index], request)
        except (InfeasibleError, UnsupportedError) as error:
            results[index] = error
    return results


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
    if "boundary" in family.limits:
        return solver.best_boundary(family.optima)
    return solver.best_of_family(family.optima, free)


def _run_to_failure(family: _Family, request: CompareRequest) -> list[RankedPolicy]:
    """The entry for having no policy, unless its cost is unbounded or its risk too high."""
    solver = Solver(family.model, family.timing, request.method, request.simulation)
    with suppress(InputError, UnsupportedError), own_allowance():
        answer, cap = solver.best_of_family(family.optima, ()), request.max_failure_probability
        if cap is None or answer.cycle.probabilities.failure <= cap:
            answer = answer.model_copy(update={"outcome": "run_to_failure"})
            return [_entry(family, answer, request)]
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
