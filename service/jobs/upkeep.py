"""What DBOS leaves to its workers: finding the dead among them, and deleting old jobs."""

import logging
import time

import sqlalchemy as sa
from dbos import DBOS

from service.jobs import parts, stored
from service.jobs.database import Database, heartbeats, is_in_flight, workflows

# Few enough that deleting them does not hold up a heartbeat.
_DELETED_AT_ONCE = 200
# Other upkeep goes with each heartbeat, so a long takeover time must not make them rare.
_LONGEST_INTERVAL = 2
# The executor of a workflow that its worker has given up. It has no heartbeat, so counts as dead.
_NOBODY = "nobody"
_log = logging.getLogger(__name__)
_column = workflows.c
_is_claimed = sa.and_(_column.queue_name == stored.QUEUE, _column.status == "PENDING", is_in_flight)


class Heartbeat:
    """A worker's sign of life, and its judgement of the others'."""

    def __init__(self, database: Database, worker: str, silent_seconds: float) -> None:
        self._database = database
        self._is_own = heartbeats.c.id == worker
        self._worker = worker
        self._silent_seconds = silent_seconds
        # So that several may be late or lost before the worker counts as dead.
        self.interval = min(silent_seconds / 10, _LONGEST_INTERVAL)
        # The wall clock, which unlike the monotonic one also shows a machine's sleep.
        self._last = self._steady_since = time.time()

    def start(self) -> None:
        with self._database.engine.begin() as connection:
            if not self._renew(connection):
                row = {"id": self._worker, "seen_at": self._database.ago(0)}
                connection.execute(heartbeats.insert().values(row))

    def renew(self) -> bool:
        """False if its row is gone: it was taken for dead, or the database was emptied."""
        before = time.time()
        with self._database.engine.begin() as connection:
            is_known = self._renew(connection)
        # What held up several of this worker's heartbeats may have held up everyone's.
        if not 0 <= time.time() - self._last <= 0.4 * self._silent_seconds:
            self._steady_since = time.time()
        self._last = before
        return is_known

    def requeue_from_dead_workers(self) -> None:
        """Others are judged only after this worker has itself reported steadily for a while."""
        with self._database.engine.connect() as connection:
            seen = {row.id: row.seen_at for row in connection.execute(sa.select(heartbeats))}
        # Against this worker's last heartbeat and not the time now, since a stall may come between.
        cutoff = seen.get(self._worker, 0) - round(self._silent_seconds * 1000)
        is_steady = self._last - self._steady_since >= self._silent_seconds / 2
        if is_steady and min(seen.values(), default=cutoff) < cutoff:
            with self._database.engine.begin() as connection:
                connection.execute(heartbeats.delete().where(heartbeats.c.seen_at < cutoff))
        is_dead = _column.executor_id.not_in(sa.select(heartbeats.c.id))
        with self._database.engine.connect() as connection:
            query = sa.select(_column.executor_id).where(_is_claimed, is_dead)
            dead = set(connection.scalars(query))
        for worker in dead:
            if worker != _NOBODY:
                _log.warning("Worker %s is silent; its job goes back in the queue.", worker)
            DBOS.recover_workflows([worker])

    def stop(self) -> None:
        with self._database.engine.begin() as connection:
            connection.execute(heartbeats.delete().where(self._is_own))

    def _renew(self, connection: sa.Connection) -> bool:
        update = heartbeats.update().where(self._is_own).values(seen_at=self._database.ago(0))
        return bool(connection.execute(update).rowcount)


def claimed_by(database: Database, worker: str) -> set[str]:
    query = sa.select(_column.workflow_uuid).where(_is_claimed, _column.executor_id == worker)
    with database.engine.connect() as connection:
        return set(connection.scalars(query))


def hand_back(database: Database, worker: str, workflow_id: str | None = None) -> None:
    """Return one or all of a worker's workflows, and do not count the attempt against them."""
    # DBOS's own way to reset the count would also revive a job that has just been cancelled.
    update = workflows.update().where(_is_claimed, _column.executor_id == worker)
    if workflow_id:
        update = update.where(_column.workflow_uuid == workflow_id)
    refund = {"recovery_attempts": _column.recovery_attempts - 1, "executor_id": _NOBODY}
    with database.engine.begin() as connection:
        connection.execute(update.values(refund))
    DBOS.recover_workflows([_NOBODY])


def delete_expired(database: Database, retention_days: float) -> bool:
    """Delete some jobs that are known to have finished too long ago; say whether more are left."""
    with database.engine.connect() as connection:
        cutoff = connection.execute(sa.select(database.ago(retention_days * 86400))).scalar_one()
    expired = database.client.list_workflows(
        name=stored.JOB,
        status=list(stored.FINAL_STATUSES),
        completed_before=stored.moment(max(cutoff, 0)).isoformat(),
        limit=_DELETED_AT_ONCE,
        load_input=False,
        load_output=False,
    )
    if expired:
        # With any parts, which a new job with the same idempotency key would take for its own.
        ids = [each for job in expired for each in (job.workflow_id, *parts.ids_under(job))]
        database.client.delete_workflows(ids)
    return len(expired) == _DELETED_AT_ONCE


def delete_leftover_parts(database: Database) -> bool:
    """Delete some parts of jobs that have finished, or are gone; say whether more are left."""
    unfinished = sa.select(_column.workflow_uuid).where(
        _column.name == stored.JOB, _column.status.not_in(stored.FINAL_STATUSES)
    )
    query = sa.select(_column.workflow_uuid).where(
        _column.name.in_([stored.SPLIT, stored.PART]),
        parts.job_id_column.not_in(unfinished.correlate(None)),
    )
    with database.engine.connect() as connection:
        leftovers = list(connection.scalars(query.limit(_DELETED_AT_ONCE)))
    if leftovers:
        database.client.delete_workflows(leftovers)
    return len(leftovers) == _DELETED_AT_ONCE
