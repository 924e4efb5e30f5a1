"""What the API does to jobs: submit, read, list and cancel them."""

import hashlib
import logging
import re
import secrets
import time
from http import HTTPStatus
from typing import get_args

import sqlalchemy as sa
from dbos import EnqueueOptions, WorkflowSerializationFormat
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from service import caller, metrics
from service.http.errors import JOB_FINISHED, KEY_REUSED, QUEUE_FULL, ProblemError
from service.jobs import stored
from service.jobs.database import Database, heartbeats, workflows
from service.jobs.schema import Job, JobPage, QueueStatistics, Status
from service.settings import Settings

_ID = re.compile(r"[0-9a-f]{32}")
_column = workflows.c
_log = logging.getLogger(__name__)


class JobStore:
    """The jobs in the database. Every call blocks, and a caller sees only its own jobs."""

    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings)
        self._client = self._database.client
        self._queue_limit = settings.job_queue_limit
        self._silent_seconds = settings.job_takeover_seconds

    def close(self) -> None:
        self._database.close()

    def submit(self, operation: str, request: BaseModel, key: str | None) -> Job:
        """Queue a job, or find the one that the idempotency key has already made."""
        job_id, task = _new_id(key), stored.task_of(operation, request)
        with self._database.exclusively() as connection:
            if is_new := not _count(connection, _column.workflow_uuid == job_id):
                self._enqueue(connection, job_id, task)
        if is_new:
            metrics.count_submission(operation)
            _log.info("Job %s is queued.", job_id, extra={"fields": {"job_id": job_id}})
        job = self.get(job_id)
        if (job.operation, job.request) != (operation, task["request"]):
            detail = f"This Idempotency-Key made job {job_id}, from another request. Use a new key."
            raise ProblemError(KEY_REUSED.because(detail))
        return job

    def get(self, job_id: str) -> Job:
        # Ownership comes first, so that another key's job is not even decoded.
        with self._database.engine.connect() as connection:
            is_it = _column.workflow_uuid == job_id
            exists = _ID.fullmatch(job_id) and _count(connection, is_it, _is_callers())
        if exists and (found := self._client.list_workflows(workflow_ids=[job_id])):
            return stored.job_of(found[0])
        detail = "There is no such job. Finished jobs are deleted after their retention."
        raise HTTPException(HTTPStatus.NOT_FOUND, detail)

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
        # Ties are broken, so that jobs made at one instant are neither skipped nor repeated.
        tie_break: sa.ColumnElement[str] = _column.workflow_uuid
        if self._database.engine.dialect.name == "sqlite":
            # Before 3.42 its times are whole seconds, and only the row shows which came first.
            tie_break = sa.func.printf("%032x", sa.literal_column("rowid"))
        order = (_column.created_at, tie_break)
        query = sa.select(*order, _column.workflow_uuid.label("id")).where(_is_callers())
        query = query.order_by(*map(sa.desc, order)).limit(limit + 1)
        if statuses:
            query = query.where(sa.or_(*map(_has_status, set(statuses))))
        if operation:
            query = query.where(_column.attributes["operation"].as_string() == operation)
        if cursor:
            created, last_id = cursor.split("-")
            query = query.where(sa.tuple_(*order) < (int(created), last_id))
        with self._database.engine.connect() as connection:
            rows = connection.execute(query).all()
        ids = [row.id for row in rows[:limit]]
        found = ids and self._client.list_workflows(
            workflow_ids=ids, load_input=False, load_output=False
        )
        jobs = sorted(map(stored.summary_of, found), key=lambda job: ids.index(job.id))
        return JobPage(
            # A job may have moved on between the two queries.
            jobs=tuple(job for job in jobs if not statuses or job.status in statuses),
            next_cursor="-".join(map(str, rows[limit - 1][:2])) if len(rows) > limit else None,
        )

    def live_workers(self) -> int:
        is_live = heartbeats.c.seen_at >= self._database.ago(self._silent_seconds)
        with self._database.engine.connect() as connection:
            return connection.execute(sa.select(sa.func.count()).where(is_live)).scalar_one()

    def statistics(self) -> QueueStatistics:
        # One query, so that a job that moves on meanwhile is counted once.
        statuses = get_args(Status)
        counts = [sa.func.count().filter(_has_status(status)) for status in statuses]
        oldest = sa.func.min(_column.created_at).filter(_has_status("queued"))
        query = sa.select(self._database.ago(0) - oldest, *counts).select_from(workflows)
        with self._database.engine.connect() as connection:
            waited, *found = connection.execute(query).one()
        jobs = dict(zip(statuses, found, strict=True))
        return QueueStatistics(jobs, max(waited or 0, 0) / 1000, self.live_workers())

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
        if owner := caller.owner.get():
            options["authenticated_user"] = owner
        self._client.enqueue_in_transaction(connection, options, task)


def _new_id(key: str | None) -> str:
    if key is not None:
        # No header holds a line break, so no caller can name another's key.
        owned = f"{owner}\n{key}" if (owner := caller.owner.get()) else key
        return hashlib.sha256(owned.encode()).hexdigest()[:32]
    # Time comes first, since older SQLite dates jobs only to the second.
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def _is_callers() -> sa.ColumnElement[bool]:
    return sa.func.coalesce(_column.authenticated_user, "") == (caller.owner.get() or "")


def _count(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> int:
    query = sa.select(sa.func.count()).select_from(workflows).where(*conditions)
    return connection.execute(query).scalar_one()


def _has_status(status: Status) -> sa.ColumnElement[bool]:
    matches = _column.status.in_([name for name, ours in stored.STATUSES.items() if ours == status])
    was_forced: sa.ColumnElement[bool] = _column.attributes["error"].as_string().is_not(None)
    if status == "failed":
        return matches | ((_column.status == "CANCELLED") & was_forced)
    return matches & ~was_forced if status == "cancelled" else matches
