"""From a priced policy to the answer that a caller sees."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from solvers.analysis.space import Landscape
from solvers.answers import Answer, CurvePoint, Notice, Outcome, Range, RunToFailure
from solvers.models.cycle import Grid, Priced
from solvers.policy import LIMITS, Limit, Point, Policy

PROMISED_ACCURACY = 1e-4
_NUDGES = np.array([1, 1.0001, 1.001, 1.01])


def outcome_of(landscape: Landscape, point: Point, priced: Priced) -> Outcome:
    if point == Point():
        return "run_to_failure"
    for index, limit in enumerate(LIMITS):
        if limit not in landscape.space.free or math.isinf(point[index]):
            continue
        low, high = landscape.space.range(limit)
        whole = landscape.axes[index].whole
        if point[index] + whole > high * (1 - 1e-9 * (not whole)):
            return "at_bound"
        if low > whole and point[index] - whole < low * (1 + 1e-9 * (not whole)):
            return "at_bound"
    return "at_bound" if _risk_binds(landscape, point, priced) else "optimal"


def build_answer(
    point: Point,
    priced: Priced,
    baseline: Priced,
    outcome: Outcome,
    notices: Sequence[Notice],
    near_optimal: Mapping[Limit, Range],
    curve: Mapping[Limit, tuple[CurvePoint, ...]] | None,
) -> Answer:
    bounded = math.isfinite(baseline.rate)
    comparable = bounded and baseline.rate != 0
    return Answer(
        policy=Policy.at(point),
        outcome=outcome,
        cost_rate=priced.rate,
        cost_rate_error=priced.error,
        cycle=priced.cycle,
        run_to_failure=RunToFailure(
            cost_rate=baseline.rate if bounded else None, mean_life=baseline.cycle.mean_length
        ),
        saving=(baseline.rate - priced.rate) / abs(baseline.rate) if comparable else None,
        near_optimal=dict(near_optimal),
        curve=None if curve is None else dict(curve),
        method="analytic",
        warnings=(*notices, *_doubts(priced, baseline)),
    )


def _risk_binds(landscape: Landscape, point: Point, priced: Priced) -> bool:
    """Whether some cheaper policy is ruled out by its risk alone."""
    if landscape.space.max_risk is None:
        return False
    risk = priced.cycle.probabilities.failure
    if risk > 0.999 * landscape.space.max_risk:
        return True
    marks = [
        np.union1d(
            axis.marks, np.minimum(x * (_NUDGES[:1] if axis.whole else _NUDGES), axis.marks[-1])
        )
        for axis, x in zip(landscape.axes, point, strict=True)
    ]
    return bool(landscape.solver.rates(Grid(*marks), 0).min() < priced.rate - 10 * priced.error)


def _doubts(priced: Priced, baseline: Priced) -> list[Notice]:
    notices = []
    if baseline.cycle.mean_length is None:
        message = (
            "Left alone, a unit may never fail, or its mean life is unbounded. "
            "Check the model's sizes and units."
        )
        notices.append(Notice(code="unbounded_life", message=message))
    for name, each in (("cost_rate", priced), ("run_to_failure.cost_rate", baseline)):
        if each.error > PROMISED_ACCURACY * abs(each.rate) > 0:
            message = (
                f"{name} is known only to about {each.error / abs(each.rate):.1e} of its value, "
                "because the model is too rough for the finest mesh."
            )
            notices.append(Notice(code="low_accuracy", message=message))
            break
    return notices
