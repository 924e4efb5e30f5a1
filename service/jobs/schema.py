"""A job, as callers see it."""

from dataclasses import dataclass
from datetime import datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel

from service.operations import OPERATIONS
from service.problem import Problem
from solvers.schema import Frozen

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

if TYPE_CHECKING:
    AnyAnswer = BaseModel
else:
    AnyAnswer = reduce(or_, (operation.answer for operation in OPERATIONS.values()))


class JobProgress(Frozen):
    """How far a job has got."""

    fraction: float | None = None
    """The share of the work that is done, from 0 to 1; null if unknown."""
    estimate: float | None = None
    """The cost rate so far, if there is one. Only `result` is fit to act on."""


class JobTimes(Frozen):
    """When things happened to a job, in UTC."""

    created: datetime
    """When it was accepted."""
    started: datetime | None
    """When its latest attempt began; null if it is queued or was cancelled."""
    finished: datetime | None
    """When it succeeded, failed or was cancelled."""


class JobSummary(Frozen):
    """A job without its request and outcome."""

    id: str
    """Names the job in /v1/jobs/{id}."""
    operation: str
    """The operation that was asked for, such as `optimize`."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: JobProgress
    """How far it has got."""
    attempts: int
    """How many workers have started it, leaving out those that were shut down in good order."""
    times: JobTimes
    """When it was accepted, started and finished."""

    def is_finished(self) -> bool:
        return self.status not in ("queued", "running")


class Job(JobSummary):
    """A request that is answered in the background."""

    request: dict[str, Any]
    """The body that was sent."""
    result: AnyAnswer | None
    """Once it has succeeded, the answer that its `operation` gives with a 200."""
    error: Problem | None
    """Once it has failed, why."""


@dataclass(frozen=True)
class QueueStatistics:
    """The jobs of all keys, the age in seconds of the oldest that waits, and the live workers."""

    jobs: dict[Status, int]
    waited: float
    workers: int


class JobPage(Frozen):
    """Part of the list of jobs."""

    jobs: tuple[JobSummary, ...]
    """Newest first."""
    next_cursor: str | None
    """Send this as `cursor` for the next page; null on the last."""
