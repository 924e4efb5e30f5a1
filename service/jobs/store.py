"""What the API does to jobs: submit, read, list and cancel them."""

import hashlib
import logging
import re
import secrets
import time
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any, get_args

import sqlalchemy as sa
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from service import caller, metrics
from service.http.access import owner_of
from service.http.errors import JOB_FINISHED, KEY_REUSED, QUEUE_FULL, ProblemError
from service.jobs import parts, stored
from service.jobs.database import Database, heartbeats, is_in_flight, workflows
from service.jobs.schema import Job, JobPage, JobSummary, QueueStatistics, Status
from service.operations import OPERATIONS
from service.settings import Settings

_ID = re.compile(f"[0-9a-f]{{{stored.ID_LENGTH}}}")
# In a busy API process, other threads may hold the interpreter for seconds between two statements.
_SUBMISSION_IDLE_SECONDS = 60
_column = workflows.c
_is_job = _column.name == stored.JOB
_is_unfinished = _column.status.not_in(stored.FINAL_STATUSES)
_owner = sa.func.coalesce(_column.authenticated_user, "")
_log = logging.getLogger(__name__)


class JobStore:
    """The jobs in the database. Every call blocks, and a caller sees only its own jobs."""

    def __init__(self, settings: Settings) -> None:
        self._database = Database(settings)
        self._client = self._database.client
        self._queue_limit = settings.job_queue_limit
        self._silent_seconds = settings.job_takeover_seconds
        self._has_known_owner = _owner.in_([owner_of(key) for key in settings.key_list()] or [""])

    def close(self) -> None:
        self._database.close()

    def submit(self, operation: str, request: BaseModel, keys: Sequence[str]) -> Job:
        """Queue a job, or find the one that its idempotency key has already made.

        `keys` holds the key's spellings, the usual one first; it is empty if there is no key.
        """
        body, ids = stored.body_of(request), [*map(_id_for, keys)] or [_new_id()]
        job_id = next(iter(self._database.states(ids)), None)
        if job_id is None:
            job_id = ids[0]
            self._enqueue(job_id, operation, body)
        job = self.get(job_id)
        if (job.operation, job.request) != (operation, body):
            detail = f"This Idempotency-Key made job {job_id}, from another request. Use a new key."
            raise ProblemError(KEY_REUSED.because(detail))
        return job

    def get(self, job_id: str) -> Job:
        # Ownership comes first, so that another key's job is not even decoded.
        self._require_own(job_id)
        if not (found := self._client.list_workflows(workflow_ids=[job_id])):
            raise _not_found()
        return stored.job_of(found[0], self.live_workers())

    def is_active(self, job_id: str) -> bool:
        """Whether it is queued or running; far cheaper than `get`."""
        with self._database.engine.connect() as connection:
            return bool(_count(connection, _column.workflow_uuid == job_id, _is_unfinished))

    def cancel(self, job_id: str) -> Job:
        self._require_own(job_id)
        self._cancel(job_id)
        job = self.get(job_id)
        if job.status != "cancelled":
            raise ProblemError(JOB_FINISHED.because(f"The job has already {job.status}."))
        return job

    def orphans(self, *, cancel: bool) -> list[JobSummary]:
        """The unfinished jobs that no caller can reach with today's keys, oldest first."""
        query = sa.select(_column.workflow_uuid).order_by(_column.created_at)
        with self._database.engine.connect() as connection:
            query = query.where(_is_job, _is_unfinished, ~self._has_known_owner)
            ids = list(connection.scalars(query))
        for job_id in ids if cancel else ():
            self._cancel(job_id)
        return self._summaries(ids)

    def page(
        self, statuses: list[Status], operation: str | None, limit: int, cursor: str | None
    ) -> JobPage:
        """The newest jobs that are older than the cursor."""
        # Ties are broken, so that jobs made at one instant are neither skipped nor repeated.
        tie_break: sa.ColumnElement[str] = _column.workflow_uuid
        if self._database.is_sqlite:
            # Before 3.42 its times are whole seconds, and only the row shows which came first.
            tie_break = sa.func.printf("%032x", sa.literal_column("rowid"))
        order = (_column.created_at, tie_break)
        query = sa.select(*order, _column.workflow_uuid.label("id")).where(_is_job, _is_callers())
        query = query.order_by(*map(sa.desc, order)).limit(limit + 1)
        if statuses:
            query = query.where(sa.or_(*map(self._has_status, set(statuses))))
        if operation:
            query = query.where(_column.attributes["operation"].as_string() == operation)
        if cursor:
            created, last_id = cursor.split("-")
            query = query.where(sa.tuple_(*order) < (int(created), last_id))
        with self._database.engine.connect() as connection:
            rows = connection.execute(query).all()
        jobs = self._summaries([row.id for row in rows[:limit]])
        return JobPage(
            # A job may have moved on between the two queries.
            jobs=tuple(job for job in jobs if not statuses or job.status in statuses),
            next_cursor="-".join(map(str, rows[limit - 1][:2])) if len(rows) > limit else None,
        )

    def live_workers(self) -> set[str]:
        with self._database.engine.connect() as connection:
            return set(connection.scalars(self._live_worker_names()))

    def statistics(self) -> QueueStatistics:
        # One query, so that a job that moves on meanwhile is counted once.
        statuses = get_args(Status)
        counts = [sa.func.count().filter(self._has_status(status)) for status in statuses]
        oldest = sa.func.min(_column.created_at).filter(self._has_status("queued"))
        query = sa.select(self._database.ago(0) - oldest, *counts).where(_is_job)
        with self._database.engine.connect() as connection:
            waited, *found = connection.execute(query).one()
        jobs = dict(zip(statuses, found, strict=True))
        return QueueStatistics(jobs, max(waited or 0, 0) / 1000, len(self.live_workers()))

    def _enqueue(self, job_id: str, operation: str, body: stored.Document) -> None:
        # All that takes time is done before the transaction, which other submissions wait for.
        task, splitter = stored.task_of(operation, body), OPERATIONS[operation].splitter
        if splitter and len(plan := splitter.plan(body)) > 1:
            task["parts"] = plan
        is_waiting = sa.and_(
            _column.queue_name.in_([stored.QUEUE, stored.HOLDING_QUEUE]),
            _column.status == "ENQUEUED",
            is_in_flight,
        )
        with self._database.slow_transaction(_SUBMISSION_IDLE_SECONDS) as connection:
            # PostgreSQL's locks have 63 bits. The one that all submissions share is taken last.
            self._database.lock(connection, int(job_id, 16) % 2**63)
            if _count(connection, _column.workflow_uuid == job_id):
                return
            parts.enqueue(self._database, connection, job_id, task, caller.owner.get())
            self._database.lock(connection)
            # Nobody can cancel a removed key's jobs, so they must not keep others out.
            if _count(connection, is_waiting, _is_job, self._has_known_owner) > self._queue_limit:
                detail = f"The queue is at its limit of {self._queue_limit} jobs. Try again later."
                raise ProblemError(QUEUE_FULL.because(detail), retry_after=5)
        metrics.count_submission(operation)
        _log.info("Job %s is queued.", job_id, extra={"fields": {"job_id": job_id}})

    def _cancel(self, job_id: str) -> None:
        job = self._database.states([job_id]).get(job_id)
        if job and job.status not in stored.FINAL_STATUSES:
            self._client.cancel_workflows([job_id, *parts.ids_under(job)])

    def _require_own(self, job_id: str) -> None:
        with self._database.engine.connect() as connection:
            is_it = _column.workflow_uuid == job_id
            if not (_ID.fullmatch(job_id) and _count(connection, is_it, _is_callers())):
                raise _not_found()

    def _summaries(self, ids: list[str]) -> list[JobSummary]:
        found, live = self._database.states(ids), self.live_workers()
        return [stored.summary_of(found[each], live) for each in ids if each in found]

    def _live_worker_names(self) -> sa.Select[Any]:
        is_live = heartbeats.c.seen_at >= self._database.ago(self._silent_seconds)
        return sa.select(heartbeats.c.id).where(is_live)

    def _has_status(self, status: Status) -> sa.ColumnElement[bool]:
        """`stored.status_of`, in SQL."""
        if status in ("queued", "running"):
            live = self._live_worker_names()
            is_claimed = (_column.status == "PENDING") & _column.executor_id.in_(live)
            is_running = is_claimed | (_has_attribute("started") & live.exists())
            return _is_unfinished & (is_running if status == "running" else ~is_running)
        names = [name for name, ours in stored.FINAL_STATUSES.items() if ours == status]
        was_forced = (_column.status == "CANCELLED") & _has_attribute("error")
        matches = _column.status.in_(names)
        return matches | was_forced if status == "failed" else matches & ~was_forced


def _id_for(key: str) -> str:
    # No header holds a line break, so no caller can name another's key.
    owned = f"{owner}\n{key}" if (owner := caller.owner.get()) else key
    return hashlib.sha256(owned.encode()).hexdigest()[: stored.ID_LENGTH]


def _new_id() -> str:
    # Time comes first, since older SQLite dates jobs only to the second.
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def _is_callers() -> sa.ColumnElement[bool]:
    return _owner == (caller.owner.get() or "")


def _has_attribute(name: str) -> sa.ColumnElement[bool]:
    found: sa.ColumnElement[bool] = _column.attributes[name].as_string().is_not(None)
    return found


def _count(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> int:
    query = sa.select(sa.func.count()).select_from(workflows).where(*conditions)
    return connection.execute(query).scalar_one()


def _not_found() -> HTTPException:
    detail = "There is no such job. Finished jobs are deleted after their retention."
    return HTTPException(HTTPStatus.NOT_FOUND, detail)
