"""From a priced policy to the answer that a caller sees."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from solvers.core.answers import (
    Answer,
    CurvePoint,
    Details,
    Notice,
    Outcome,
    Range,
    RunToFailure,
    SimulationFacts,
)
from solvers.core.cycle import CostRateEstimate, Grid
from solvers.core.policy import LIMITS, Boundary, Limit, Point, Policy
from solvers.engines.optimum.space import CostSurface
from solvers.errors import InputError

PROMISED_ACCURACY = 1e-4
_NO_DETAILS = Details()
_NUDGES = np.array([1, 1.0001, 1.001, 1.01])


def outcome_of(surface: CostSurface, point: Point, priced: CostRateEstimate) -> Outcome:
    if point == Point():
        return "run_to_failure"
    for index, limit in enumerate(LIMITS):
        if limit not in surface.space.free or math.isinf(point[index]):
            continue
        low, high = surface.space.range(limit)
        whole = surface.axes[index].whole
        if point[index] + whole > high * (1 - 1e-9 * (not whole)):
            return "at_bound"
        if low > whole and point[index] - whole < low * (1 + 1e-9 * (not whole)):
            return "at_bound"
    return "at_bound" if _risk_binds(surface, point, priced) else "optimal"


def require_bounded(priced: CostRateEstimate, field: str) -> None:
    if not math.isfinite(priced.rate):
        message = (
            "This policy's cost rate is unbounded, or too large to compute. "
            "Set a limit nearer to the unit's life, or let optimize choose one."
        )
        raise InputError(message, (field,))


def build_answer(
    point: Point,
    priced: CostRateEstimate,
    baseline: CostRateEstimate | None,
    outcome: Outcome,
    notices: Sequence[Notice],
    near_optimal: Mapping[Limit, Range],
    curve: Mapping[Limit, tuple[CurvePoint, ...]] | None,
    details: Details = _NO_DETAILS,
    *,
    can_fail: bool = True,
    simulation: SimulationFacts | None = None,
    boundary: Boundary | None = None,
) -> Answer:
    """The answer. `baseline` is run to failure, or None if the model cannot price that."""
    base_rate = baseline.rate if baseline and math.isfinite(baseline.rate) else None
    saving = (base_rate - priced.rate) / abs(base_rate) if base_rate else math.nan
    doubts = [] if simulation else _doubts(priced, baseline, can_fail=can_fail)
    return Answer(
        policy=Policy.at(point, boundary),
        outcome=outcome,
        cost_rate=priced.rate,
        cost_rate_error=priced.error,
        cycle=priced.cycle,
        run_to_failure=RunToFailure(cost_rate=base_rate, mean_life=_mean_life(baseline)),
        saving=saving if math.isfinite(saving) else None,
        near_optimal=dict(near_optimal),
        curve=None if curve is None else dict(curve),
        method="simulation" if simulation else "analytic",
        simulation=simulation,
        warnings=(*notices, *details.notices, *doubts),
        availability=priced.availability if details.availability is None else details.availability,
        minimal_repair=details.minimal_repair,
        cost_ratio=details.cost_ratio,
    )


def _mean_life(baseline: CostRateEstimate | None) -> float | None:
    """The cycle less its time out of service."""
    if baseline is None or baseline.cycle.mean_length is None:
        return None
    return baseline.cycle.mean_length * (baseline.availability or 1)


def _risk_binds(surface: CostSurface, point: Point, priced: CostRateEstimate) -> bool:
    """Whether some cheaper policy is ruled out by its risk alone."""
    if surface.space.max_risk is None:
        return False
    risk = priced.cycle.probabilities.failure
    if risk > 0.999 * surface.space.max_risk:
        return True
    grid_points = [
        np.union1d(
            axis.grid_points,
            np.minimum(x * (_NUDGES[:1] if axis.whole else _NUDGES), axis.grid_points[-1]),
        )
        for axis, x in zip(surface.axes, point, strict=True)
    ]
    return bool(surface.solver.rates(Grid(*grid_points), 0).min() < priced.rate - 10 * priced.error)


def _doubts(
    priced: CostRateEstimate, baseline: CostRateEstimate | None, *, can_fail: bool
) -> list[Notice]:
    notices = []
    if can_fail and baseline and baseline.cycle.mean_length is None:
        message = (
            "Left alone, a unit may never fail, or its mean life is unbounded. "
            "Check the model's sizes and units."
        )
        notices.append(Notice(code="unbounded_life", message=message))
    for name, each in (("cost_rate", priced), ("run_to_failure.cost_rate", baseline)):
        if each and each.error > PROMISED_ACCURACY * abs(each.rate) > 0:
            message = (
                f"{name} is known only to about {each.error / abs(each.rate):.1e} of its value, "
                "because the model is too rough for the finest mesh."
            )
            notices.append(Notice(code="low_accuracy", message=message))
            break
    return notices
