"""Hold a unit against the limits of a policy."""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.answers import Notice
from solvers.core.policy import Boundary, Policy, Timing
from solvers.numerics.tolerances import TIE
from solvers.questions.decision import Margins, Reason, UnitState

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


def judge(policy: Policy, unit: UnitState, timing: Timing) -> Verdict:
    """Of several limits reached, the reason is the first of Z, N, the boundary and T."""
    boundary, wait = _to_boundary(policy.boundary, unit)
    shocks = _left(policy.N, unit.shocks)
    margins = Margins(
        T=_left(policy.T, unit.age),
        N=None if shocks is None else int(shocks),
        Z=_left(policy.Z, unit.damage),
        boundary=boundary,
        time_to_boundary=wait,
    )
    limits = [limit for limit in _REACHED if getattr(policy, limit) is not None]
    notices = [_unchecked(limit) for limit in limits if getattr(margins, limit) is None]
    reached = [limit for limit in limits if getattr(margins, limit) == 0]
    if reached and timing == "next_shock":
        return _after_age(policy.T or 0.0, unit, margins)
    if reached:
        return Verdict(reached[0], _REACHED[reached[0]], margins, notices)
    if limits:
        words = "It has reached no limit" + (" that can be checked." if notices else ".")
        return Verdict("within_limits", words, margins, notices)
    return Verdict("run_to_failure", "The policy is to run it until it fails.", margins, notices)


def _left(limit: float | None, value: float | None) -> float | None:
    if limit is None or value is None:
        return None
    return 0.0 if value >= limit * (1 - TIE) else limit - value


def _unchecked(limit: str) -> Notice:
    message = (
        f"The limit {limit} cannot be checked against what is known of the unit, "
        "which may have reached it already."
    )
    return Notice(code="limit_not_checked", message=message)


def _after_age(limit: float, unit: UnitState, margins: Margins) -> Verdict:
    """The unit is past T, and goes at the first shock after it."""
    since = unit.since_last_shock
    is_shocked = bool(unit.shocks or unit.damage) or (since is not None and since != unit.age)
    if is_shocked and (limit == 0 or (since is not None and (unit.age or 0) - since >= limit)):
        return Verdict("T", "It has had a shock since it reached the age limit T.", margins, [])
    notices = []
    if since is None and unit.shocks != 0:
        message = "Give since_last_shock: if a shock has come since the age T, the unit is overdue."
        notices.append(Notice(code="limit_not_checked", message=message))
    words = "It has reached the age limit T; replace it at its next shock."
    return Verdict("awaiting_shock", words, margins, notices)


def _to_boundary(boundary: Boundary | None, unit: UnitState) -> tuple[float | None, float | None]:
    """The room below the boundary now, and the time until it closes with no further shock."""
    value: float | None = getattr(unit, boundary.on) if boundary else None
    if boundary is None or value is None or unit.age is None:
        return None, None
    # The unit has stood at this value since its last shock, and a level may have risen since.
    start = unit.age - (unit.since_last_shock or 0)
    ages = np.union1d([start, unit.age], [age for age in boundary.ages if age > start])
    levels = np.interp(ages, boundary.ages, boundary.levels)
    met = levels * (1 - TIE) <= value
    if met[ages <= unit.age].any():
        return 0.0, 0.0
    room = float(levels[ages == unit.age][0]) - value
    if not met.any():
        return room, None
    end = int(met.argmax())
    age = float(np.interp(value, levels[[end, end - 1]], ages[[end, end - 1]]))
    return room, age - unit.age if math.isfinite(age) else None
