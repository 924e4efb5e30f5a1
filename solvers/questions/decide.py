"""Keep or replace a unit in service, and what it risks if it is left alone."""

import math
from functools import partial

import numpy as np

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.policy import Limit, Policy
from solvers.core.unit import Unit
from solvers.engines.remaining_life.analytic import LEVELS, Summary, summarise
from solvers.engines.remaining_life.simulated import simulate
from solvers.errors import UnsupportedError
from solvers.mechanisms.shock_damage.analytic.survival import AgeSurvival, survival_of
from solvers.models import Model
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.model import ShockCost
from solvers.questions.decision import (
    DecideRequest,
    Decision,
    LifeQuantile,
    LifeSimulation,
    RemainingLife,
    UnitState,
)
from solvers.questions.requests import OptimizeRequest
from solvers.questions.solve import optimize
from solvers.questions.verdict import judge

_PROMISED = 1e-3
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
        any_failure = _any_failure_probability(model, unit, horizon)
    seen = request.unit
    if seen.age is not None:
        seen = UnitState(**unit.completed().model_dump())
    verdict = judge(policy, seen, request.timing)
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
        warnings=(*notices, *verdict.notices, *_doubts(summary, simulation)),
    )


def _best_policy(request: DecideRequest) -> tuple[Policy, list[Notice]]:
    unit = request.unit
    seen: dict[Limit, float | None] = {"T": unit.age, "N": unit.shocks, "Z": unit.damage}
    limits = tuple(limit for limit in request.model.limits() if seen[limit] is not None)
    best = optimize(
        OptimizeRequest(
            model=request.model,
            optimize=limits or None,
            timing=request.timing,
            method=request.method,
            simulation=request.simulation,
        )
    )
    return best.policy, list(best.warnings)


def _remaining_life(request: DecideRequest, unit: Unit) -> tuple[Summary, LifeSimulation | None]:
    model, horizon = request.model, request.horizon or 0.0
    if _never_fails(model):
        times = np.full(1 + LEVELS.size, np.inf)
        return Summary(np.append(0.0, times), np.zeros(1 + times.size)), None
    if request.method != "simulation":
        try:
            summary = summarise(partial(survival_of, model, unit), horizon)
            if request.method == "analytic" or _beats_simulation(summary):
                return summary, None
        except UnsupportedError:
            if request.method == "analytic":
                raise
    summary, lives, stopped_by = simulate(model, unit, horizon, request.simulation)
    seed = request.simulation.seed
    return summary, LifeSimulation(seed=seed, cycles=lives, stopped_by=stopped_by)


def _beats_simulation(summary: Summary) -> bool:
    """Small risks and long tails are where simulation is weakest, so they are no reason for it."""
    is_rough = summary.errors[2:] > _WORSE_THAN_SIMULATION * summary.values[2:]
    return bool(summary.errors[0] < _PROMISED and not is_rough.any())


def _never_fails(model: Model) -> bool:
    if isinstance(model, MinimalRepair):
        return model.catastrophic_probability == 0
    return isinstance(model, ShockCost) and model.failure is None


def _any_failure_probability(model: Model, unit: Unit, horizon: float | None) -> float | None:
    if horizon is None or not isinstance(model, MinimalRepair):
        return None
    return 1 - float(AgeSurvival(model.lifetime, 1.0, unit.age).at(np.array([horizon]))[0])


def _doubts(summary: Summary, simulation: LifeSimulation | None) -> list[Notice]:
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
