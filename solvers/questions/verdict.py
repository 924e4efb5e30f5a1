"""Hold a unit against the limits of a policy."""

from typing import NamedTuple

import numpy as np

from solvers.core.answers import Notice
from solvers.core.due import has_reached
from solvers.core.measures import Measures, UnitLabels
from solvers.core.model import ReplacementModel
from solvers.core.periodic import first_inspection_from, inspections_by
from solvers.core.policy import Boundary, Ending, Limit, Policy, Timing
from solvers.core.unit import UnitState, UnitStates
from solvers.engines.space import PolicySpace
from solvers.numerics.tolerances import TIE
from solvers.questions.decision import DecideRequest, Margins, Reason
from solvers.questions.solve import Solver

_REACHED: dict[Reason, str] = {
    "Z": "Its damage has reached the limit Z.",
    "N": "It has had the N shocks that the policy allows.",
    "boundary": "It has reached the boundary.",
    "T": "It has reached the age limit T.",
}


class Verdict(NamedTuple):
    reason: Reason
    explanation: str
    margins: Margins
    notices: list[Notice]

    def is_due(self) -> bool:
        return self.reason in _REACHED


def checkable(model: ReplacementModel, unit: UnitState) -> tuple[Limit, ...]:
    """The limits that can be checked against what is known of the unit; if none can, all.

    Where inspections have a price, they are how damage is seen, whatever is known of it so far.
    """
    if "I" in model.limits_on_request and model.inspection_cost():
        return ("Z", "I") if unit.age is None else ("T", "Z", "I")
    known = {name for name, value in unit if value is not None}
    known |= {"damage"} if "reading" in known else set()
    return (
        tuple(each.name for each in model.variables() if each.observes in known) or model.limits()
    )


def best_policy(
    request: DecideRequest, model: ReplacementModel, limits: tuple[Limit, ...]
) -> tuple[Policy, list[Notice]]:
    solver = Solver(model, request.timing, request.method, request.simulation)
    best = solver.optimize(PolicySpace(limits))
    return best.policy, list(best.warnings)


def judge(
    model: ReplacementModel,
    policy: Policy,
    unit: UnitState,
    timing: Timing,
    measures: Measures | None = None,
) -> Verdict:
    """Say in words what the model's own rule says of the unit, with the margins that are left."""
    ending = Ending(int(model.due(policy, timing, UnitStates.of([unit]))[0]))
    shocks = _left(policy.N, unit.shocks)
    boundary, wait = _to_boundary(model, policy.boundary, unit)
    margins = Margins(
        T=_left(policy.T, unit.age),
        N=None if shocks is None else int(shocks),
        Z=_left(policy.Z, _damage_seen(unit)),
        boundary=boundary,
        time_to_boundary=wait,
        I=None if ending != Ending.in_service else _to_inspection(policy, unit),
    )
    limits = [limit for limit in _REACHED if getattr(policy, limit) is not None]
    notices = [_unchecked(limit) for limit in limits if getattr(margins, limit) is None]
    if timing == "next_shock" and ending == Ending.T:
        return Verdict("T", "It has had a shock since it reached the age limit T.", margins, [])
    if timing == "next_shock" and margins.T == 0:
        return _awaiting_shock(unit, margins)
    for limit in limits:
        if limit == ending.name:
            return Verdict(limit, _REACHED[limit], margins, notices)
    if policy.I is not None:
        return _awaiting_inspection(policy.I, unit, margins, notices, UnitLabels.of(measures))
    if limits:
        words = "It has reached no limit" + (" that can be checked." if notices else ".")
        return Verdict("within_limits", words, margins, notices)
    return Verdict("run_to_failure", "The policy is to run it until it fails.", margins, notices)


def _left(limit: float | None, value: float | None) -> float | None:
    if limit is None or value is None:
        return None
    return 0.0 if has_reached(np.array(value), limit) else limit - value


def _damage_seen(unit: UnitState) -> float | None:
    return unit.reading if unit.damage is None else unit.damage


def _next_inspection(interval: float, unit: UnitState) -> float:
    """The time to the first inspection of the schedule that is not known to have been made.

    It is negative if that one was missed. The damage now is as good as an inspection.
    """
    if unit.age is None:
        return interval
    last = unit.inspected_at if unit.damage is None else unit.age
    if last is None:
        number = float(first_inspection_from(unit.age, interval))
    else:
        number = float(inspections_by(last, interval)) + 1
    wait = number * interval - unit.age
    return 0.0 if abs(wait) <= TIE * unit.age else wait


def _to_inspection(policy: Policy, unit: UnitState) -> float | None:
    if policy.I is None:
        return None
    wait = max(_next_inspection(policy.I, unit), 0.0)
    return None if has_reached(np.array((unit.age or 0) + wait), policy.limit("T")) else wait


def _awaiting_inspection(
    interval: float, unit: UnitState, margins: Margins, notices: list[Notice], labels: UnitLabels
) -> Verdict:
    if margins.I is None:
        when = "" if margins.T is None else " in " + labels.figure(f"{margins.T:.4g}", "time")
        words = f"It reaches the age limit T{when}, with no inspection before."
    else:
        wait = labels.figure(f"{margins.I:.4g}", "time")
        words = f"Inspect it in {wait}." if margins.I else "Inspect it now."
    if _next_inspection(interval, unit) < 0:
        message = "An inspection has fallen due since inspected_at; the unit may be past a limit."
        notices = [*notices, Notice(code="inspection_overdue", message=message)]
    return Verdict(
        "within_limits", f"It is not known to have reached a limit. {words}", margins, notices
    )


def _unchecked(limit: str) -> Notice:
    message = (
        f"The limit {limit} cannot be checked against what is known of the unit, "
        "which may have reached it already."
    )
    return Notice(code="limit_not_checked", message=message)


def _awaiting_shock(unit: UnitState, margins: Margins) -> Verdict:
    notices = []
    if unit.since_last_shock is None and unit.shocks != 0:
        message = "Give since_last_shock: if a shock has come since the age T, the unit is overdue."
        notices.append(Notice(code="limit_not_checked", message=message))
    words = "It has reached the age limit T; replace it at its next shock."
    return Verdict("awaiting_shock", words, margins, notices)


def _to_boundary(
    model: ReplacementModel, boundary: Boundary | None, unit: UnitState
) -> tuple[float | None, float | None]:
    """The room below the boundary now, and the time until it closes with no further shock."""
    if boundary is None or unit.age is None:
        return None, None
    if model.due(Policy(boundary=boundary), "at_age", UnitStates.of([unit]))[0] == Ending.boundary:
        return 0.0, 0.0
    if (value := unit.shocks if boundary.on == "shocks" else _damage_seen(unit)) is None:
        return None, None
    ages = np.array([unit.age, *(age for age in boundary.ages if age > unit.age)])
    levels = np.interp(ages, boundary.ages, boundary.levels)
    room, met = float(levels[0]) - value, has_reached(np.array(value), levels)
    if not met.any():
        return room, None
    end = int(met.argmax())
    return room, float(np.interp(value, levels[[end, end - 1]], ages[[end, end - 1]])) - unit.age
