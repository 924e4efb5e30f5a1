"""How a job is kept in a DBOS workflow. Every later release must read what this one writes.

    input        {"format": 3, "operation": name, "request": "{...}", "parts": [[0, 50, 2.5], ...]}
    output       {"format": 3, "result": "{...}"}
    error        a JobFailedError whose message is a problem
    attributes   {"operation": name, "progress": {...}, "error": problem}
    owner        DBOS's authenticated user: the digest of an API key, or null where none is set

All are JSON. An error among the attributes marks a job that its worker had to cancel by force.
The request and the result are JSON text, since DBOS is slow to walk a large object, and does so
inside a transaction. The request was an object in formats 1 and 2, and the result in format 1.

Only a job that is split in advance has `parts` in its input (see `parts.py`); each part's input and
output are like a job's. The parts of a job that splits as it runs (see `rounds.py`) have these:

    input        {"format": 3, "series": key, "start": 8, "stop": 20, "pieces": the job's own}
    output       {"format": 3, "pieces": {key: [[index, shape, base64 of float64], ...]}}

A job of either kind has these further attributes:

    parts        how many it has
    started      when the first began, in epoch milliseconds
    part_N       {"done": its share of the whole job that is done, "attempts": its attempts}
    part_own     the same, and "seconds", for the runs of a job that splits as it runs
"""

import json
import math
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

from dbos import EnqueueOptions, WorkflowSerializationFormat, WorkflowStatus
from pydantic import BaseModel

from service.entries import Operation
from service.http.errors import NEWER_FORMAT, WORKER_LOST, ProblemError, crash_problem
from service.jobs.schema import Job, JobProgress, JobSummary, JobTimes, Status
from service.jobs.splitters import Document as Document
from service.jobs.splitters import Part
from service.operations import OPERATIONS
from service.problem import Problem

FORMAT = 3
APPLICATION = "shockwise"
# DBOS's default is a hash of the code, which would strand unfinished jobs at each upgrade.
APPLICATION_VERSION = "1"
ID_LENGTH = 32
QUEUE = "jobs"
HOLDING_QUEUE = "awaiting-parts"
"""No worker takes from this queue. A split job stays in it until its parts have ended."""
JOB, SPLIT, PART = "job", "split", "part"
"""The names of the workflows. Callers see only the first kind."""
# One death may be chance, and two bad luck; a third means that the job kills its workers.
MOST_ATTEMPTS = 3

GIVEN_UP = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
FINAL_STATUSES: dict[str, Status] = {
    "CANCELLED": "cancelled",
    "SUCCESS": "succeeded",
    "ERROR": "failed",
    GIVEN_UP: "failed",
}
"""Any other status of DBOS's, known or not, is that of a job which has yet to finish."""


class JobFailedError(Exception):
    """Ends a workflow as an error. Its name and text are stored, so neither may change."""


def job_id_of(workflow_id: str) -> str:
    """A part's id is its job's, a point, and its own name."""
    return workflow_id.partition(".")[0]


def body_of(request: BaseModel) -> Document:
    """Only the fields that the caller set: a default is not the same as asking for it."""
    return request.model_dump(mode="json", by_alias=True, exclude_unset=True)


def task_of(operation: str, body: Document) -> Document:
    text = json.dumps(body, separators=(",", ":"))
    return {"format": FORMAT, "operation": operation, "request": text}


def pieces_task(key: str, part: Part, pieces: Document) -> Document:
    return {
        "format": FORMAT,
        "series": key,
        "start": part.start,
        "stop": part.stop,
        "pieces": pieces,
    }


def request_of(task: Document) -> Document:
    request = task["request"]
    body: Document = json.loads(request) if isinstance(request, str) else request
    return body


def operation_of(task: Document) -> Operation[Any, Any]:
    if task["format"] > FORMAT or task["operation"] not in OPERATIONS:
        detail = "A later release of Shockwise made this job. Upgrade every process."
        raise ProblemError(NEWER_FORMAT.because(detail))
    return OPERATIONS[task["operation"]]


def enqueue_options(name: str, workflow_id: str, attributes: Document) -> EnqueueOptions:
    return {
        "workflow_id": workflow_id,
        "workflow_name": name,
        "queue_name": QUEUE,
        "app_version": APPLICATION_VERSION,
        "serialization_type": WorkflowSerializationFormat.PORTABLE,
        "attributes": attributes,
    }


def success(answer_json: str) -> Document:
    return {"format": FORMAT, "result": answer_json}


def failure(problem: Problem) -> JobFailedError:
    return JobFailedError(problem.model_dump_json())


def status_of(workflow: WorkflowStatus, live_workers: Collection[str] = ()) -> Status:
    """A job is `running` only while there is a live worker to run it."""
    attributes = workflow.attributes or {}
    if status := FINAL_STATUSES.get(workflow.status):
        return "failed" if status == "cancelled" and "error" in attributes else status
    is_claimed = workflow.status == "PENDING" and workflow.executor_id in live_workers
    return "running" if is_claimed or ("started" in attributes and live_workers) else "queued"


def share_done(attributes: Document) -> float:
    """Of a split job, by its parts."""
    return min(math.fsum(part["done"] for part in _part_entries(attributes)), 1)


def _part_entries(attributes: Document) -> list[Document]:
    return [value for name, value in attributes.items() if name.startswith("part_")]


def summary_of(workflow: WorkflowStatus, live_workers: Collection[str]) -> JobSummary:
    attributes = workflow.attributes or {}
    status = status_of(workflow, live_workers)
    parts = _part_entries(attributes)
    progress = JobProgress.model_validate(attributes.get("progress", {}), extra="ignore")
    if status == "succeeded":
        progress = JobProgress(fraction=1)
    elif parts:
        fraction = max(share_done(attributes), progress.fraction or 0)
        progress = JobProgress(fraction=fraction, estimate=progress.estimate)
    elif status == "queued":
        progress = JobProgress(fraction=0)
    attempts = max([workflow.recovery_attempts or 0, *(part["attempts"] for part in parts)])
    started = attributes.get("started", workflow.dequeued_at)
    finished = workflow.completed_at or workflow.updated_at
    return JobSummary(
        id=workflow.workflow_id,
        operation=attributes["operation"],
        status=status,
        progress=progress,
        # DBOS also counts the claim at which it gives up.
        attempts=min(attempts, MOST_ATTEMPTS),
        times=JobTimes(
            created=moment(workflow.created_at or 0),
            started=moment(started) if started and status not in ("queued", "cancelled") else None,
            finished=moment(finished or 0) if workflow.status in FINAL_STATUSES else None,
        ),
    )


def job_of(workflow: WorkflowStatus, live_workers: Collection[str]) -> Job:
    assert workflow.input is not None
    summary, (task,) = summary_of(workflow, live_workers), workflow.input["args"]
    result = None
    if summary.status == "succeeded" and workflow.output:
        # During an upgrade, a newer worker may write fields that this process does not know.
        answer = operation_of(task | {"format": workflow.output["format"]}).answer
        read = (
            answer.model_validate if workflow.output["format"] == 1 else answer.model_validate_json
        )
        result = read(workflow.output["result"], extra="ignore")
    error = problem_in(workflow) if summary.status == "failed" else None
    return Job(**dict(summary), request=request_of(task), result=result, error=error)


def problem_in(workflow: WorkflowStatus) -> Problem:
    if workflow.status == GIVEN_UP:
        return WORKER_LOST.because(
            f"Each of the {MOST_ATTEMPTS} workers that ran this job died, perhaps for lack of "
            "memory. It will not be tried again."
        )
    if workflow.status == "CANCELLED" and workflow.attributes:
        return Problem.model_validate(workflow.attributes["error"], extra="ignore")
    if getattr(workflow.error, "name", None) == JobFailedError.__name__:
        return Problem.model_validate_json(str(workflow.error), extra="ignore")
    return crash_problem()


def moment(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)
