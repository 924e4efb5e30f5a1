"""From a priced policy to the answer that a caller sees."""

import math
from collections.abc import Mapping, Sequence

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
from solvers.core.cycle import CostRateEstimate
from solvers.core.policy import Limit, Policy
from solvers.errors import InputError
from solvers.numerics.tolerances import PROMISED_ACCURACY

_NO_DETAILS = Details()


def require_bounded(estimate: CostRateEstimate, field: str) -> None:
    if not math.isfinite(estimate.rate):
        message = (
            "This policy's cost rate is unbounded, or too large to compute. "
            "Set a limit nearer to the unit's life, or let optimize choose one."
        )
        raise InputError(message, (field,))


def build_answer(
    policy: Policy,
    estimate: CostRateEstimate,
    baseline: CostRateEstimate | None,
    outcome: Outcome,
    notices: Sequence[Notice],
    near_optimal: Mapping[Limit, Range] | None = None,
    curve: Mapping[Limit, tuple[CurvePoint, ...]] | None = None,
    details: Details = _NO_DETAILS,
    *,
    can_fail: bool = True,
    simulation: SimulationFacts | None = None,
) -> Answer:
    """The answer. `baseline` is run to failure, or None if the model cannot price that."""
    base_rate = baseline.rate if baseline and math.isfinite(baseline.rate) else None
    saving = (base_rate - estimate.rate) / abs(base_rate) if base_rate else math.nan
    diagnostics = [] if simulation else _diagnostics(estimate, baseline, can_fail=can_fail)
    availability = details.availability
    return Answer(
        policy=policy.with_limits({}),
        outcome=outcome,
        cost_rate=estimate.rate,
        cost_rate_error=estimate.error,
        cycle=estimate.cycle,
        run_to_failure=RunToFailure(cost_rate=base_rate, mean_life=_mean_life(baseline)),
        saving=saving if math.isfinite(saving) else None,
        near_optimal=dict(near_optimal or {}),
        curve=None if curve is None else dict(curve),
        method="simulation" if simulation else "analytic",
        simulation=simulation,
        warnings=(*notices, *details.notices, *diagnostics),
        availability=estimate.availability if availability is None else availability,
        minimal_repair=details.minimal_repair,
        cost_ratio=details.cost_ratio,
    )


def _mean_life(baseline: CostRateEstimate | None) -> float | None:
    """The cycle less its time out of service."""
    if baseline and baseline.mean_life is not None:
        return baseline.mean_life
    if baseline is None or baseline.cycle.mean_length is None:
        return None
    return baseline.cycle.mean_length * (baseline.availability or 1)


def _diagnostics(
    estimate: CostRateEstimate, baseline: CostRateEstimate | None, *, can_fail: bool
) -> list[Notice]:
    notices = []
    if can_fail and baseline and _mean_life(baseline) is None:
        message = (
            "Left alone, a unit may never fail, or its mean life is unbounded. "
            "Check the model's sizes and units."
        )
        notices.append(Notice(code="unbounded_life", message=message))
    for name, each in (("cost_rate", estimate), ("run_to_failure.cost_rate", baseline)):
        if each and each.error > PROMISED_ACCURACY * abs(each.rate) > 0:
            message = (
                f"{name} is known only to about {each.error / abs(each.rate):.1e} of its value, "
                "because the model is too rough for the finest mesh."
            )
            notices.append(Notice(code="low_accuracy", message=message))
            break
    return notices


def no_minimum(limit: Limit, value: float) -> Notice:
    message = (
        f"The cost rate has not turned up by {limit} = {value:.3g}, where the search ends. "
        "Check for a cost that was left out, or give bounds."
    )
    return Notice(code="no_minimum", message=message)
