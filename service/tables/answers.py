"""The answers that can be had as CSV."""

import json
from collections.abc import Iterator, Sequence

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from service.tables.writer import prefers_csv, write_csv
from solvers.core.answers import Range
from solvers.core.policy import LIMITS
from solvers.questions.batch import BatchAnswer, BatchResult
from solvers.questions.sweep import SweepAnswer, SweepPoint

# Callers may count columns, so a new one goes at the end.
_COLUMNS = (
    "outcome",
    *LIMITS,
    "boundary",
    "cost_rate",
    "cost_rate_error",
    "run_to_failure_cost_rate",
    "saving",
    "failure_probability",
    "mean_cycle_length",
    *(f"{limit}_{end}" for limit in LIMITS for end in ("min", "max")),
    "availability",
    "method",
    "warnings",
    "error",
)
_NO_RANGE = Range(min=None, max=None)


async def csv_if_wanted(http: Request, answer: BaseModel | None) -> Response | None:
    """The answer as CSV, if it is a table and the caller prefers that."""
    if not isinstance(answer, BatchAnswer | SweepAnswer):
        return None
    if not prefers_csv(",".join(http.headers.getlist("accept"))):
        return None
    content = await run_in_threadpool(write_csv, _rows(answer))
    return Response(content, media_type="text/csv", headers={"Vary": "Accept"})


def _rows(answer: BatchAnswer | SweepAnswer) -> Iterator[Sequence[object]]:
    if isinstance(answer, BatchAnswer):
        yield ("id", *_COLUMNS)
        yield from ((item.id, *_cells(item)) for item in answer.items)
        return
    yield (answer.parameter, *_COLUMNS)
    for point in answer.items:
        value = json.dumps(point.value) if isinstance(point.value, dict | list) else point.value
        yield (value, *_cells(point))


def _cells(item: BatchResult | SweepPoint) -> Sequence[object]:
    if (result := item.result) is None:
        return ("error", *[None] * (len(_COLUMNS) - 2), item.error and item.error.detail)
    policy = result.policy
    ranges = (result.near_optimal.get(limit, _NO_RANGE) for limit in LIMITS)
    return (
        result.outcome,
        policy.T,
        policy.N,
        policy.Z,
        policy.boundary and policy.boundary.model_dump_json(),
        result.cost_rate,
        result.cost_rate_error,
        result.run_to_failure.cost_rate,
        result.saving,
        result.cycle.probabilities.failure,
        result.cycle.mean_length,
        *(end for each in ranges for end in (each.min, each.max)),
        result.availability,
        result.method,
        " ".join(notice.code for notice in result.warnings),
        None,
    )
