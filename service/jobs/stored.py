"""How a job is kept in a DBOS workflow. Every later release must read what this one writes.

    input        {"format": 2, "operation": name, "request": {...}}
    output       {"format": 2, "result": "{...}"}
    error        a JobFailedError whose message is a problem
    attributes   {"operation": name, "progress": {...}, "error": problem}
    owner        DBOS's authenticated user: the digest of an API key, or null where none is set

All are JSON. An error among the attributes marks a job that its worker had to cancel by force.
The result is JSON text, since DBOS is slow to walk a large one; in format 1 it was an object.
"""

from datetime import UTC, datetime
from typing import Any

from dbos import WorkflowStatus
from pydantic import BaseModel

from service.http.errors import NEWER_FORMAT, WORKER_LOST, Problem, ProblemError, crash_problem
from service.jobs.schema import Job, JobProgress, JobSummary, JobTimes, Status
from service.operations import OPERATIONS, Operation

Document = dict[str, Any]

FORMAT = 2
APPLICATION = "shockwise"
# DBOS's default is a hash of the code, which would strand unfinished jobs at each upgrade.
APPLICATION_VERSION = "1"
QUEUE = "jobs"
WORKFLOW = "job"
# One death may be chance, and two bad luck; a third means that the job kills its workers.
MOST_ATTEMPTS = 3

_GIVEN_UP = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
STATUSES: dict[str, Status] = {
    "ENQUEUED": "queued",
    "PENDING": "running",
    "CANCELLED": "cancelled",
    "SUCCESS": "succeeded",
    "ERROR": "failed",
    _GIVEN_UP: "failed",
}


class JobFailedError(Exception):
    """Ends a workflow as an error. Its name and text are stored, so neither may change."""


def task_of(operation: str, request: BaseModel) -> Document:
    """Holds only the fields that the caller set: a default is not the same as asking for it."""
    body = request.model_dump(mode="json", by_alias=True, exclude_unset=True)
    return {"format": FORMAT, "operation": operation, "request": body}


def operation_of(task: Document) -> Operation:
    if task["format"] > FORMAT or task["operation"] not in OPERATIONS:
        detail = "A later release of Shockwise made this job. Upgrade every process."
        raise ProblemError(NEWER_FORMAT.because(detail))
    return OPERATIONS[task["operation"]]


def success(answer: BaseModel) -> Document:
    return {"format": FORMAT, "result": answer.model_dump_json(by_alias=True)}


def failure(problem: Problem) -> JobFailedError:
    return JobFailedError(problem.model_dump_json())


def summary_of(workflow: WorkflowStatus) -> JobSummary:
    attributes = workflow.attributes or {}
    status = STATUSES[workflow.status]
    if status == "cancelled" and "error" in attributes:
        status = "failed"
    progress = JobProgress.model_validate(attributes.get("progress", {}), extra="ignore")
    if status in ("queued", "succeeded"):
        progress = JobProgress(fraction=float(status == "succeeded"))
    finished = workflow.completed_at or workflow.updated_at
    return JobSummary(
        id=workflow.workflow_id,
        operation=attributes["operation"],
        status=status,
        progress=progress,
        # DBOS also counts the claim at which it gives up.
        attempts=min(workflow.recovery_attempts or 0, MOST_ATTEMPTS),
        times=JobTimes(
            created=_moment(workflow.created_at or 0),
            started=_moment(workflow.dequeued_at) if workflow.dequeued_at else None,
            finished=_moment(finished or 0) if status not in ("queued", "running") else None,
        ),
    )


def job_of(workflow: WorkflowStatus) -> Job:
    assert workflow.input is not None
    summary, (task,) = summary_of(workflow), workflow.input["args"]
    result = None
    if summary.status == "succeeded" and workflow.output:
        # During an upgrade, a newer worker may write fields that this process does not know.
        answer = operation_of(task | {"format": workflow.output["format"]}).answer
        read = (
            answer.model_validate if workflow.output["format"] == 1 else answer.model_validate_json
        )
        result = read(workflow.output["result"], extra="ignore")
    error = _problem_of(workflow) if summary.status == "failed" else None
    return Job(**dict(summary), request=task["request"], result=result, error=error)


def _problem_of(workflow: WorkflowStatus) -> Problem:
    if workflow.status == _GIVEN_UP:
        return WORKER_LOST.because(
            f"Each of the {MOST_ATTEMPTS} workers that ran this job died, perhaps for lack of "
            "memory. It will not be tried again."
        )
    if workflow.status == "CANCELLED" and workflow.attributes:
        return Problem.model_validate(workflow.attributes["error"], extra="ignore")
    if getattr(workflow.error, "name", None) == JobFailedError.__name__:
        return Problem.model_validate_json(str(workflow.error), extra="ignore")
    return crash_problem()


def _moment(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)
