"""Answers as the rows of a table, or as its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.core.age_optima import AgeOptima
from solvers.core.answers import Answer, Range
from solvers.core.policy import LIMITS
from solvers.questions.outcomes import Outcomes

# Programs may count columns, so a new one goes at the end, as those of later limits do.
_FIRST_LIMITS = ("T", "N", "Z")
_LATER_LIMITS = tuple(limit for limit in LIMITS if limit not in _FIRST_LIMITS)
POLICY_COLUMNS = (
    "outcome",
    *_FIRST_LIMITS,
    "boundary",
    "cost_rate",
    "cost_rate_error",
    "run_to_failure_cost_rate",
    "saving",
    "failure_probability",
    "mean_cycle_length",
    *(f"{limit}_{end}" for limit in _FIRST_LIMITS for end in ("min", "max")),
    "availability",
    "method",
    "warnings",
    "error",
    *(limit + end for limit in _LATER_LIMITS for end in ("", "_min", "_max")),
)
_TEXT_COLUMNS = frozenset({"outcome", "boundary", "method", "warnings", "error"})
_OUTCOMES = np.array(["run_to_failure", "optimal"], dtype=object)
_NO_RANGE = Range(min=None, max=None)


def policy_row(answer: Answer) -> Sequence[object]:
    policy = answer.policy
    cells: dict[str, object] = {
        "outcome": answer.outcome,
        "boundary": policy.boundary and policy.boundary.model_dump_json(),
        "cost_rate": answer.cost_rate,
        "cost_rate_error": answer.cost_rate_error,
        "run_to_failure_cost_rate": answer.run_to_failure.cost_rate,
        "saving": answer.saving,
        "failure_probability": answer.cycle.probabilities.failure,
        "mean_cycle_length": answer.cycle.mean_length,
        "availability": answer.availability,
        "method": answer.method,
        "warnings": " ".join(notice.code for notice in answer.warnings) or None,
    }
    for limit in LIMITS:
        near = answer.near_optimal.get(limit, _NO_RANGE)
        cells |= {limit: getattr(policy, limit), f"{limit}_min": near.min, f"{limit}_max": near.max}
    return tuple(map(cells.get, POLICY_COLUMNS))


def error_row(detail: str | None) -> Sequence[object]:
    return tuple(map({"outcome": "error", "error": detail}.get, POLICY_COLUMNS))


def policy_columns(outcomes: Outcomes[object]) -> dict[str, NDArray[Any]]:
    """Floats with NaN for null, or text with None. The caller fills in `error`."""
    size = outcomes.places.size
    columns: dict[str, NDArray[Any]] = {
        name: np.empty(size, dtype=object) if name in _TEXT_COLUMNS else np.full(size, np.nan)
        for name in POLICY_COLUMNS
    }
    together = np.flatnonzero(outcomes.places >= 0)
    for name, values in _age_columns(outcomes.optima.take(outcomes.places[together])).items():
        columns[name][together] = values
    rows, others, which = outcomes.used_others()
    table = [policy_row(each) if isinstance(each, Answer) else error_row(None) for each in others]
    for column, cells in zip(columns.values(), zip(*table, strict=True), strict=False):
        column[rows] = np.array(cells, dtype=column.dtype)[which]
    return columns


def _age_columns(optima: AgeOptima) -> dict[str, Any]:
    pays = np.isfinite(optima.age)
    return {
        "outcome": _OUTCOMES[pays.astype(int)],
        "T": np.where(pays, optima.age, np.nan),
        "cost_rate": optima.rate,
        "cost_rate_error": optima.error,
        "run_to_failure_cost_rate": optima.never_rate,
        "saving": optima.saving(),
        "failure_probability": optima.risk,
        "mean_cycle_length": optima.cycle_length,
        "T_min": optima.near_min,
        "T_max": np.where(np.isfinite(optima.near_max), optima.near_max, np.nan),
        "method": "analytic",
    }
