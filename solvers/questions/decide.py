"""Keep or replace a unit in service, and what it risks if it is left alone."""

import math
from functools import partial

import numpy as np

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.method import by_method
from solvers.core.unit import Unit, UnitState
from solvers.engines.remaining_life.analytic import summarise
from solvers.engines.remaining_life.simulated import simulate
from solvers.engines.remaining_life.summary import LEVELS, LifeSummary
from solvers.errors import ShockwiseError, UnsupportedError
from solvers.questions.decision import (
    DecideRequest,
    Decision,
    LifeQuantile,
    LifeSimulation,
    RemainingLife,
)
from solvers.questions.register import Register
from solvers.questions.urgency import ranking, state_of, waiting_of
from solvers.questions.verdict import best_policy, checkable, judge

# The error in the risk, and the relative error in a time, that a decision promises.
_PROMISED = 1e-3
# The relative error in a quantile that a simulation at the default precision would beat.
_WORSE_THAN_SIMULATION = 1e-2


def decide(request: DecideRequest) -> Decision:
    """Apply the policy to the unit, and find the law of the rest of its life; or rank many."""
    if request.units:
        return _decide_many(request)
    with progress.portion(0, 1 if request.horizon is None else 0.7):
        decision = _decide_one(request)
    with progress.portion(0.7, 1):
        waiting, notices = waiting_of(request)
    added = (each for each in notices if each not in decision.warnings)
    return decision.model_copy(
        update={"waiting": waiting, "warnings": (*decision.warnings, *added)}
    )


def _decide_many(request: DecideRequest) -> Decision:
    register = Register(request.models or {}, request.units, "units", request.model)
    with progress.portion(0, 0.9):
        ranked, notices = ranking(request, register)
    first = ranked[0]
    alone = {"model": register.models[first.index], "unit": state_of(request.units[first.index])}
    try:
        with progress.portion(0.9, 1):
            decision = _decide_one(request.model_copy(update=alone | {"policy": first.policy}))
    except ShockwiseError as error:
        raise register.placed(error, first.index) from None
    codes = {each.code for each in notices}
    notices += [each for each in decision.warnings if each.code not in codes]
    warnings = (*(request.table.warnings if request.table else ()), *notices)
    more = {"units": ranked, "waiting": first.waiting, "table": request.table}
    return decision.model_copy(update=more | {"warnings": warnings})


def _decide_one(request: DecideRequest) -> Decision:
    model, unit, horizon = request.model, request.aged_unit(), request.horizon
    policy, notices = request.policy, model.notices()
    if policy is None:
        with progress.portion(0, 0.5):
            policy, notices = best_policy(request, model, checkable(model, request.unit))
    with np.errstate(all="ignore"), progress.portion(0 if request.policy else 0.5, 1):
        summary, simulation = _remaining_life(request, unit)
        any_failure = None if horizon is None else model.any_failure_probability(unit, horizon)
    seen = request.unit
    if seen.age is not None:
        seen = UnitState(**unit.completed().model_dump())
    verdict = judge(model, policy, seen, request.timing, request.measured_in)
    pairs = zip(summary.values.tolist(), summary.errors.tolist(), strict=True)
    risk, mean, *times = (pair if math.isfinite(pair[0]) else (None, None) for pair in pairs)
    quantiles = tuple(
        LifeQuantile(probability=level, time=time, error=error)
        for level, (time, error) in zip(LEVELS.tolist(), times, strict=True)
    )
    return Decision(
        action="replace" if verdict.is_due() else "keep",
        reason=verdict.reason,
        explanation=verdict.explanation,
        policy=policy,
        remaining=verdict.margins,
        failure_probability=None if horizon is None else risk[0],
        failure_probability_error=None if horizon is None else risk[1],
        any_failure_probability=any_failure,
        remaining_life=RemainingLife(mean=mean[0], mean_error=mean[1], quantiles=quantiles),
        method="simulation" if simulation else "analytic",
        simulation=simulation,
        warnings=(*notices, *verdict.notices, *_diagnostics(summary, simulation)),
        measured_in=request.measured_in,
    )


def _remaining_life(
    request: DecideRequest, unit: Unit
) -> tuple[LifeSummary, LifeSimulation | None]:
    model, horizon, options = request.model, request.horizon or 0.0, request.simulation
    if not model.can_fail():
        times = np.full(1 + LEVELS.size, np.inf)
        return LifeSummary(np.append(0.0, times), np.zeros(1 + times.size)), None

    def analysed() -> tuple[LifeSummary, LifeSimulation | None]:
        summary = summarise(partial(model.remaining_life, unit), horizon)
        if request.method == "auto" and not _beats_simulation(summary):
            raise UnsupportedError("A simulation would be more accurate.")
        return summary, None

    def simulated() -> tuple[LifeSummary, LifeSimulation | None]:
        summary, lives, stop = simulate(model.simulator("at_age"), unit, horizon, options)
        return summary, LifeSimulation(seed=options.seed, cycles=lives, stopped_by=stop)

    return by_method(request.method, analysed, simulated)


def _beats_simulation(summary: LifeSummary) -> bool:
    """Small risks and long tails are where simulation is weakest, so they are no reason for it."""
    is_rough = summary.errors[2:] > _WORSE_THAN_SIMULATION * summary.values[2:]
    return bool(summary.errors[0] < _PROMISED and not is_rough.any())


def _diagnostics(summary: LifeSummary, simulation: LifeSimulation | None) -> list[Notice]:
    notices = []
    if np.isnan(summary.values).any():
        message = (
            "Some units outlast more shocks than can be followed. A null in remaining_life "
            "means that the figure was not found; it may be unbounded."
        )
        notices.append(Notice(code="life_not_found", message=message))
    is_short = (
        simulation.stopped_by != "precision" if simulation else not summary.is_within(_PROMISED)
    )
    if is_short:
        message = "The usual accuracy was not reached; see the error beside each figure."
        notices.append(Notice(code="precision_not_reached", message=message))
    return notices
