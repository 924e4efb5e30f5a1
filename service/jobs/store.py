"""What the API does to jobs: submit, read, list and cancel them."""

import hashlib
import re
import secrets
import time
from http import HTTPStatus

import sqlalchemy as sa
from dbos import EnqueueOptions, WorkflowSerializationFormat
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from service.errors import JOB_FINISHED, KEY_REUSED, QUEUE_FULL, ProblemError
from service.jobs import stored
from service.jobs.database import Database, workflows
from service.jobs.schema import Job, JobPage, Status
from service.settings import Settings

_ID = re.compile(r"[0-9a-f]{32}")
_column = workflows.c


class Store:
    """The jobs in the database. Every call blocks."""

    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings)
        self._client = self._database.client
        self._queue_limit = settings.job_queue_limit

    def close(self) -> None:
        self._database.close()

    def submit(self, operation: str, request: BaseModel, key: str | None) -> Job:
        """Queue a job, or find the one that the idempotency key has already made."""
        job_id, task = _new_id(key), stored.task_of(operation, request)
        with self._database.exclusively() as connection:
            if not _count(connection, _column.workflow_uuid == job_id):
                self._enqueue(connection, job_id, task)
        job = self.get(job_id)
        if (job.operation, job.request) != (operation, task["request"]):
            detail = f"This Idempotency-Key made job {job_id}, from another request. Use a new key."
            raise ProblemError(KEY_REUSED.because(detail))
        return job

    def get(self, job_id: str) -> Job:
        found = self._client.list_workflows(workflow_ids=[job_id]) if _ID.fullmatch(job_id) else []
        if not found:
            detail = "There is no such job. Finished jobs are deleted after their retention."
            raise HTTPException(HTTPStatus.NOT_FOUND, detail)
        return stored.job_of(found[0])

    def is_active(self, job_id: str) -> bool:
        """Whether it is queued or running; far cheaper than `get`."""
        is_active = sa.or_(_has_status("queued"), _has_status("running"))
        with self._database.engine.connect() as connection:
            return bool(_count(connection, _column.workflow_uuid == job_id, is_active))

    def cancel(self, job_id: str) -> Job:
        job = self.get(job_id)
        if not job.is_finished():
            self._client.cancel_workflow(job_id)
            job = self.get(job_id)
        if job.status != "cancelled":
            raise ProblemError(JOB_FINISHED.because(f"The job has already {job.status}."))
        return job

    def page(
        self, statuses: list[Status], operation: str | None, limit: int, cursor: str | None
    ) -> JobPage:
        """The newest jobs that are older than the cursor."""
        # The id breaks ties, so that jobs made at one instant are neither skipped nor repeated.
        order = (_column.created_at, _column.workflow_uuid)
        query = sa.select(*order).order_by(*map(sa.desc, order)).limit(limit + 1)
        if statuses:
            query = query.where(sa.or_(*map(_has_status, set(statuses))))
        if operation:
            query = query.where(_column.attributes["operation"].as_string() == operation)
        if cursor:
            created, last_id = cursor.split("-")
            query = query.where(sa.tuple_(*order) < (int(created), last_id))
        with self._database.engine.connect() as connection:
            rows = connection.execute(query).all()
        ids = [row.workflow_uuid for row in rows[:limit]]
        found = ids and self._client.list_workflows(
            workflow_ids=ids, load_input=False, load_output=False
        )
        jobs = sorted(map(stored.summary_of, found), key=lambda job: ids.index(job.id))
        return JobPage(
            # A job may have moved on between the two queries.
            jobs=tuple(job for job in jobs if not statuses or job.status in statuses),
            next_cursor="-".join(map(str, rows[limit - 1])) if len(rows) > limit else None,
        )

    def _enqueue(self, connection: sa.Connection, job_id: str, task: stored.Document) -> None:
        waiting = _count(connection, _column.queue_name == stored.QUEUE, _has_status("queued"))
        if waiting >= self._queue_limit:
            detail = f"The queue is at its limit of {self._queue_limit} jobs. Try again later."
            raise ProblemError(QUEUE_FULL.because(detail), retry_after=5)
        options: EnqueueOptions = {
            "workflow_id": job_id,
            "workflow_name": stored.WORKFLOW,
            "queue_name": stored.QUEUE,
            "app_version": stored.APPLICATION_VERSION,
            "serialization_type": WorkflowSerializationFormat.PORTABLE,
            "attributes": {"operation": task["operation"]},
        }
        self._client.enqueue_in_transaction(connection, options, task)


def _new_id(key: str | None) -> str:
    if key is not None:
        return hashlib.sha256(key.encode()).hexdigest()[:32]
    # Time comes first, since older SQLite dates jobs only to the second.
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def _count(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> int:
    query = sa.select(sa.func.count()).select_from(workflows).where(*conditions)
    return connection.execute(query).scalar_one()


def _has_status(status: Status) -> sa.ColumnElement[bool]:
    matches = _column.status.in_([name for name, ours in stored.STATUSES.items() if ours == status])
    was_forced: sa.ColumnElement[bool] = _column.attributes["error"].as_string().is_not(None)
    if status == "failed":
        return matches | ((_column.status == "CANCELLED") & was_forced)
    return matches & ~was_forced if status == "cancelled" else matches
