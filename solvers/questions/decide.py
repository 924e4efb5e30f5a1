"""Keep or replace a unit in service, and what it risks if it is left alone."""

import math
from functools import partial

import numpy as np

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.method import by_method
from solvers.core.policy import Policy
from solvers.core.unit import Unit, UnitState
from solvers.engines.remaining_life.analytic import summarise
from solvers.engines.remaining_life.simulated import simulate
from solvers.engines.remaining_life.summary import LEVELS, LifeSummary
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError
from solvers.questions.decision import (
    DecideRequest,
    Decision,
    LifeQuantile,
    LifeSimulation,
    RemainingLife,
)
from solvers.questions.solve import Solver
from solvers.questions.verdict import judge

# The error in the risk, and the relative error in a time, that a decision promises.
_PROMISED = 1e-3
# The relative error in a quantile that a simulation at the default precision would beat.
_WORSE_THAN_SIMULATION = 1e-2


def decide(request: DecideRequest) -> Decision:
    """Apply the policy to the unit, and find the law of the rest of its life."""
    model, unit, horizon = request.model, request.aged_unit(), request.horizon
    policy, notices = request.policy, model.notices()
    if policy is None:
        with progress.portion(0, 0.5):
            policy, notices = _best_policy(request)
    with np.errstate(all="ignore"), progress.portion(0 if request.policy else 0.5, 1):
        summary, simulation = _remaining_life(request, unit)
        any_failure = None if horizon is None else model.any_failure_probability(unit, horizon)
    seen = request.unit
    if seen.age is not None:
        seen = UnitState(**unit.completed().model_dump())
    verdict = judge(model, policy, seen, request.timing)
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
    )


def _best_policy(request: DecideRequest) -> tuple[Policy, list[Notice]]:
    """The best of the limits that can be checked against what is known of the unit."""
    model, unit = request.model, request.unit
    seen = tuple(
        each.name for each in model.variables() if getattr(unit, each.observes) is not None
    )
    solver = Solver(model, request.timing, request.method, request.simulation)
    best = solver.optimize(PolicySpace(seen or model.limits()))
    return best.policy, list(best.warnings)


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
