"""What it costs to wait for the next chance of maintenance, for one unit or to rank many."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context

import numpy as np

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.policy import Limit, Policy
from solvers.core.unit import Unit, UnitState
from solvers.engines.waiting.first_failure import failure_probabilities
from solvers.engines.waiting.fleet import waiting_costs
from solvers.engines.waiting.terms import LongRun, Starts, WaitingCosts
from solvers.errors import ShockwiseError
from solvers.numerics.tolerances import PROMISED_ACCURACY
from solvers.questions.decision import DecideRequest, RankedUnit, Waiting, aged
from solvers.questions.register import Register, long_runs, names_of, raise_all
from solvers.questions.verdict import best_policy, checkable, judge

# With a horizon of 0 there is a chance at any time, so they are tried this share of a cycle apart.
_ANY_TIME = 1e-4
_AGE_ASSUMED = Notice(
    code="age_assumed",
    message="The cost of waiting depends on the unit's age, for which a likely one was taken.",
)


def waiting_of(request: DecideRequest) -> tuple[Waiting | None, list[Notice]]:
    """For the request's one unit. The rest of a decision stands if this cannot be found."""
    if request.horizon is None:
        return None, []
    units = [request.aged_unit()]
    if request.unit.age is None:
        units.append(units[0].model_copy(update={"age": 2 * units[0].age}))
    try:
        with _only_long_if_slow():
            options = request.timing, request.method, request.simulation
            ((run, warnings),) = long_runs([request.model], *options)
            if isinstance(run, ShockwiseError):
                raise run
            costs, (waiting, *older) = _waiting(request, [run] * len(units), units)
    except ShockwiseError as error:
        message = f"The cost of waiting was not found. {error.message}"
        return None, [Notice(code="waiting_not_found", message=message)]
    notices = [each for each in warnings if each.code == "never_replaced"]
    for other in older:
        slack = PROMISED_ACCURACY * run.cost_scale(request.horizon)
        if abs(other.cost - waiting.cost) > slack + other.cost_error + waiting.cost_error:
            notices.append(_AGE_ASSUMED)
    later = 1 + int(costs.values[0, 1:].argmin())
    is_close = abs(costs.values[0, later] - costs.values[0, 0]) < costs.errors[0, later]
    if costs.is_simulated[0] and is_close and not run.is_endless():
        message = (
            "Waiting and replacing now differ by less than the sampling error; either will do."
        )
        notices.append(Notice(code="close_call", message=message))
    if not costs.is_precise[0]:
        message = "The cost of waiting is less accurate than usual; see its `cost_error`."
        notices.append(Notice(code="precision_not_reached", message=message))
    return waiting, notices


def state_of(unit: UnitState) -> UnitState:
    """Without what a register adds."""
    return UnitState(**{name: getattr(unit, name) for name in UnitState.model_fields})


def ranking(
    request: DecideRequest, register: Register
) -> tuple[tuple[RankedUnit, ...], list[Notice]]:
    """The request's units, by the cost of waiting."""
    units = _aged_units(request, register)
    register.check_states(units)
    with progress.portion(0, 0.2):
        runs, notices = register.long_runs(request.timing, request.method, request.simulation)
    with progress.portion(0.2, 0.8), register.placing_errors():
        costs, waitings = _waiting(request, runs, units)
    notices += register.notices + precision_notices(register, costs)
    policies: dict[tuple[int, tuple[Limit, ...]], Policy] = {}
    unchecked, ranked = dict[Notice, list[int]](), list[RankedUnit]()
    starts, chosen = (
        Starts(request.horizon or 0, 2),
        np.full(len(units), int(bool(request.horizon))),
    )
    options = request.method, request.simulation
    risks, risk_errors = failure_probabilities(runs, units, costs, starts, chosen, options)
    for place in sorted(range(len(units)), key=lambda place: -waitings[place].cost):
        progress.report(0.8 + 0.2 * len(ranked) / len(units))
        model, seen = register.models[place], request.units[place]
        if (key := (id(model), checkable(model, seen))) not in policies:
            policies[key] = request.policy or _policy(request, register, place, runs[place], key[1])
        state = seen if seen.age is None else UnitState(**vars(units[place].completed()))
        verdict = judge(model, policies[key], state, request.timing)
        for notice in verdict.notices:
            unchecked.setdefault(notice, []).append(place)
        ranked.append(
            RankedUnit(
                rank=len(ranked) + 1,
                id=seen.id,
                index=place,
                model=register.names[place] or None,
                waiting=waitings[place],
                failure_probability=float(risks[place]),
                failure_probability_error=float(risk_errors[place]),
                action="replace" if verdict.is_due() else "keep",
                reason=verdict.reason,
                policy=policies[key],
                remaining=verdict.margins,
            )
        )
    for notice, places in unchecked.items():
        message = f"{names_of(register.entries, places)}: {notice.message}"
        notices.append(Notice(code=notice.code, message=message))
    return tuple(ranked), notices


def precision_notices(register: Register, costs: WaitingCosts) -> list[Notice]:
    if not (places := np.flatnonzero(~costs.is_precise).tolist()):
        return []
    message = (
        "The cost of waiting is less accurate than usual for "
        f"{names_of(register.entries, places)}; see the error beside each."
    )
    return [Notice(code="precision_not_reached", message=message)]


def _aged_units(request: DecideRequest, register: Register) -> list[Unit]:
    units, faults = [], []
    for place, (model, unit) in enumerate(zip(register.models, request.units, strict=True)):
        try:
            units.append(aged(model, unit))
        except ShockwiseError as error:
            faults.append(register.placed(error, place))
    raise_all(faults)
    return units


def _policy(
    request: DecideRequest, register: Register, place: int, run: LongRun, limits: tuple[Limit, ...]
) -> Policy:
    if limits == ("T",):
        return Policy().with_limits({"T": run.age_limit})
    try:
        with progress.portion(0.8, 0.8):
            return best_policy(request, run.model, limits)[0]
    except ShockwiseError as error:
        raise register.placed(error, place) from None


def _waiting(
    request: DecideRequest, runs: Sequence[LongRun], units: Sequence[Unit]
) -> tuple[WaitingCosts, list[Waiting]]:
    shortest = min(run.mean_length for run in runs)
    step = request.horizon or (_ANY_TIME * shortest if shortest < math.inf else 1.0)
    costs = waiting_costs(runs, units, Starts(step, 2), request.method, request.simulation)
    change, error = costs.values[:, 1] - costs.values[:, 0], costs.errors[:, 1]
    if not request.horizon:
        change = error = np.zeros(len(units))
    best = costs.best_start()
    times = np.where(best == 2, costs.later_time, best * step)
    columns = change.tolist(), error.tolist(), times.tolist(), costs.is_simulated.tolist()
    return costs, [
        Waiting(
            cost=cost,
            cost_error=cost_error,
            advice="wait" if time else "replace_now",
            best_time=time if time < math.inf else None,
            cost_rate=run.rate,
            method="simulation" if is_simulated else "analytic",
        )
        for run, cost, cost_error, time, is_simulated in zip(runs, *columns, strict=True)
    ]


@contextmanager
def _only_long_if_slow() -> Iterator[None]:
    """A short simulation here must not make a job of a decision that is otherwise immediate."""
    outside = copy_context()
    with progress.listening(lambda step: outside.run(progress.report, step.fraction)):
        yield
