"""Which assets to replace in which period, within the budget, and why."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from solvers import progress
from solvers.core.answers import Notice
from solvers.core.unit import Unit
from solvers.engines.schedule.conflicts import ConflictError, UndecidedError
from solvers.engines.schedule.greedy import by_rank
from solvers.engines.schedule.problem import BUDGET, CREW, ScheduleProblem
from solvers.engines.schedule.search import Schedule, best_schedule
from solvers.engines.waiting.first_failure import failure_probabilities
from solvers.engines.waiting.fleet import risks, waiting_costs
from solvers.engines.waiting.successors import Outlook, Successors, steps_for
from solvers.engines.waiting.terms import Starts
from solvers.errors import UnsupportedError
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE
from solvers.questions.plan_problem import check_assets, infeasible, problem_of
from solvers.questions.plan_schema import Plan, PlannedAsset, PlanRequest
from solvers.questions.register import Register, names_of
from solvers.questions.urgency import precision_notices

__all__ = ["Plan", "PlanRequest", "plan"]

_NEW = Unit(age=0.0).completed()
# Fewer expected replacements of successors than this are not worth a warning.
_NEGLIGIBLE_COUNT = 0.01
_Fields = dict[str, Any]


def plan(request: PlanRequest) -> Plan:
    """The plan of least excess cost, with its bound, its failures and its baselines."""
    # In two steps, so that the assets' own models are freed before their answers are made.
    fields, names, columns = _solve(request)
    return Plan.model_validate(fields | {"assets": _assets(request, names, columns)})


def _solve(request: PlanRequest) -> tuple[_Fields, list[str], list[Floats | Ints]]:
    """The answer but for its assets; and each one's model name, and figures."""
    with progress.portion(0, 0.6):
        fleet = PricedFleet(request)
    problem, periods = fleet.problem, request.periods
    oldest = by_rank(problem, np.array([asset.age for asset in request.assets]))
    with progress.portion(0.6, 0.95):
        schedules = _schedules(request, problem, oldest)
    best = schedules[1.0]
    assert best is not None
    outlook, every = fleet.successors.outlook(best.periods), np.arange(problem.size)
    # An error is common to both terms of a difference when they are one and the same.
    own_best = fleet.costs.best_start()
    errors = fleet.costs.errors[every, best.periods] + fleet.costs.errors[every, own_best]
    errors[own_best == best.periods] = 0

    def baseline(schedule: Ints) -> _Fields:
        cost = float(fleet.excess[every, schedule].sum()) - problem.saving(schedule)
        return fleet.totals(schedule) | {"excess_cost": cost, "saving": cost - best.cost}

    fields = {
        "periods": _periods(request, problem, best, outlook),
        "total": fleet.totals(best.periods),
        "excess_cost": best.cost,
        "excess_cost_error": float(errors.sum()),
        "lower_bound": best.bound,
        "gap": best.gap,
        "stopped_by": best.stopped_by,
        "present_cost": fleet.present_cost(best.cost),
        "oldest_first": None if oldest is None else baseline(oldest),
        "do_nothing": baseline(np.full(problem.size, periods)),
        "budget_curve": [
            _budget_point(fleet, factor, schedules[factor])
            for factor in sorted(set(request.budget_factors))
        ],
        "models": request.models,
        "method": "simulation" if fleet.costs.is_simulated.any() else "analytic",
        "warnings": [
            *(request.table.warnings if request.table else ()),
            *fleet.notices,
            *_notices(request, problem, best, outlook),
        ],
        "table": request.table,
        "measured_in": request.measured_in,
    }
    return fields, fleet.register.names, _columns(request, fleet, best.periods, errors)


class PricedFleet:
    """What each choice of period costs each asset, and the failures that follow from a schedule."""

    def __init__(self, request: PlanRequest) -> None:
        self.register = register = Register(request.models, request.assets, "assets")
        check_assets(request, register)
        self._request = request
        options = request.method, request.simulation
        with progress.portion(0, 0.3):
            self._runs, self.notices = register.long_runs("at_age", *options)
        steps, is_fine = steps_for(self._runs, request.period, request.periods)
        starts = self._starts = Starts(request.period, request.periods, steps)
        with progress.portion(0.3, 0.9), register.placing_errors():
            self.costs = waiting_costs(self._runs, request.assets, starts, *options)
        self.excess = self.costs.values - self.costs.values.min(axis=1, keepdims=True)
        self.problem = problem_of(request, register, self.excess)
        places = register.distinct()
        distinct = [self._runs[place] for place in places]
        with progress.portion(0.9, 1), register.placing_errors(places):
            new = risks(distinct, [_NEW] * len(places), starts, *options)
        numbers = {id(run): number for number, run in enumerate(distinct)}
        run_of = np.array([numbers[id(run)] for run in self._runs])
        self.successors = Successors(distinct, new, run_of, self.costs, starts)
        self.notices += register.notices + precision_notices(register, self.costs)
        if not is_fine:
            message = (
                "Some assets last only a small part of the plan, so `failures` and `failure_cost` "
                "are rough. The schedule is not affected; `forecast` gives them accurately."
            )
            self.notices.append(Notice(code="low_accuracy", message=message))

    def totals(self, schedule: Ints) -> _Fields:
        outlook = self.successors.outlook(schedule)
        spend, replacements = self.problem.use(schedule).sum(axis=1).tolist()
        return {
            "replacements": round(replacements),
            "spend": spend,
            "failures": float(outlook.failures.sum()),
            "failure_cost": float(outlook.failure_cost.sum()),
        }

    def risks_until(self, schedule: Ints) -> Floats:
        assets, options = self._request.assets, (self._request.method, self._request.simulation)
        found = failure_probabilities(
            self._runs, assets, self.costs, self._starts, schedule, options
        )
        return found[0]

    def present_cost(self, excess_cost: float) -> float | None:
        """Σ W + g/δ, less the set-ups saved."""
        if not (rate := self._runs[0].discount_rate):
            return None
        for_ever = sum(run.rate for run in self._runs) / rate
        return excess_cost + float(self.costs.values.min(axis=1).sum()) + for_ever


def _schedules(
    request: PlanRequest, problem: ScheduleProblem, oldest: Ints | None
) -> dict[float, Schedule | None]:
    """For each multiple of the budget. Each starts from the last, so more never costs more."""
    factors, found = sorted({1.0, *request.budget_factors}), dict[float, Schedule | None]()
    last: Ints | None = None
    for done, factor in enumerate(factors):
        scaled = replace(problem, limits=problem.limits * [[factor], [1]])
        known = [oldest, last, np.full(problem.size, problem.periods)]
        seconds = request.time_limit / (1 if factor == 1 else len(factors) - 1)
        try:
            with progress.portion(done / len(factors), (done + 1) / len(factors)):
                found[factor] = schedule = best_schedule(scaled, known, request.gap, seconds)
            last = schedule.periods
        except ConflictError as conflict:
            if factor == 1:
                raise infeasible(request, problem, conflict) from None
            found[factor] = None
        except UndecidedError:
            if factor == 1:
                message = "No plan that meets every `latest` period was found in time; allow more."
                raise UnsupportedError(message, ("time_limit",)) from None
            found[factor] = None
    return found


def _columns(
    request: PlanRequest, fleet: PricedFleet, schedule: Ints, errors: Floats
) -> list[Floats | Ints]:
    costs, periods, every = fleet.costs, request.periods, np.arange(schedule.size)
    best = costs.best_start()
    return [
        schedule,
        best,
        np.where(best == periods, costs.later_time, best * request.period),
        fleet.problem.prices,
        fleet.risks_until(schedule),
        fleet.excess[every, schedule],
        errors,
    ]


def _assets(
    request: PlanRequest, names: list[str], columns: list[Floats | Ints]
) -> list[PlannedAsset]:
    periods = request.periods
    rows = zip(request.assets, names, *(c.tolist() for c in columns), strict=True)
    return [
        PlannedAsset.model_validate(
            {
                "id": asset.id,
                "model": name,
                "site": asset.site,
                "age": asset.age,
                "period": period if period < periods else None,
                "year": _year(request, period),
                "best_period": own if own < periods else None,
                "best_time": time if time < math.inf else None,
                "preventive_cost": price,
                "failure_probability": risk,
                "delay_cost": delay,
                "delay_cost_error": error,
            }
        )
        for asset, name, period, own, time, price, risk, delay, error in rows
    ]


def _periods(
    request: PlanRequest, problem: ScheduleProblem, best: Schedule, outlook: Outlook
) -> list[_Fields]:
    (spend, counts), saved = problem.use(best.periods), problem.setups_saved(best.periods)
    has_budget, has_crew = request.budget is not None, request.max_replacements is not None
    return [
        {
            "period": period,
            "year": _year(request, period),
            "start": period * request.period,
            "replacements": int(counts[period]),
            "spend": float(spend[period]),
            "budget": float(problem.limits[BUDGET, period]) if has_budget else None,
            "max_replacements": int(problem.limits[CREW, period]) if has_crew else None,
            "setups_saved": int(saved[period]),
            "failures": float(outlook.failures[period]),
            "failure_cost": float(outlook.failure_cost[period]),
            "first_failures": float(outlook.first_failures[period]),
            "budget_value": float(best.prices[BUDGET, period]) if has_budget else None,
            "replacement_value": float(best.prices[CREW, period]) if has_crew else None,
        }
        for period in range(request.periods)
    ]


def _year(request: PlanRequest, period: int) -> int | None:
    if request.first_year is None or period == request.periods:
        return None
    return request.first_year + period


def _budget_point(fleet: PricedFleet, factor: float, schedule: Schedule | None) -> _Fields:
    point = {"factor": factor, "budget": factor * float(fleet.problem.limits[BUDGET].sum())}
    if schedule is None:
        return point
    bounds = {"excess_cost": schedule.cost, "lower_bound": schedule.bound}
    return point | bounds | fleet.totals(schedule.periods)


def _notices(
    request: PlanRequest, problem: ScheduleProblem, best: Schedule, outlook: Outlook
) -> list[Notice]:
    notices, largest = [], problem.limits[BUDGET].max()
    if too_dear := np.flatnonzero(problem.prices > largest * (1 + TIE)).tolist():
        message = (
            f"These assets cost more than any period's budget ({largest:,.10g}), so cannot be "
            f"planned: {names_of(request.assets, too_dear)}."
        )
        notices.append(Notice(code="dearer_than_budget", message=message))
    if (again := outlook.later_replacements.sum()) > _NEGLIGIBLE_COUNT:
        message = (
            f"New units would reach their own best age within the plan, about {again:,.3g} times. "
            "Those replacements are in neither the schedule nor its spend; plan fewer periods, or "
            "keep money back for them."
        )
        notices.append(Notice(code="replaced_again", message=message))
    if best.stopped_by == "time_limit":
        message = (
            f"The search stopped at its time limit. This is the best plan found, and it is within "
            f"{best.gap:.3%} of the best possible; see `lower_bound`."
        )
        notices.append(Notice(code="time_limit_reached", message=message))
    return notices
