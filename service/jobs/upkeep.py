"""What DBOS leaves to its workers: finding the dead among them, and deleting old jobs."""

import logging

import sqlalchemy as sa
from dbos import DBOS

from service.jobs import stored
from service.jobs.database import Database, heartbeats, workflows

# Few enough that deleting them does not hold up a heartbeat.
_DELETED_AT_ONCE = 200
_log = logging.getLogger(__name__)
_column = workflows.c
_is_running = (_column.queue_name == stored.QUEUE) & (_column.status == "PENDING")


def record_heartbeat(database: Database, worker: str) -> None:
    """Record that the worker is alive."""
    now = {"seen_at": database.ago(0)}
    with database.engine.begin() as connection:
        update = heartbeats.update().where(heartbeats.c.id == worker).values(now)
        if not connection.execute(update).rowcount:
            connection.execute(heartbeats.insert().values(id=worker, **now))


def take_over(database: Database, silent_seconds: float) -> None:
    """Put the jobs of silent workers back in the queue."""
    with database.engine.begin() as connection:
        is_silent = heartbeats.c.seen_at < database.ago(silent_seconds)
        connection.execute(heartbeats.delete().where(is_silent))
        is_dead = _column.executor_id.not_in(sa.select(heartbeats.c.id))
        dead = set(connection.scalars(sa.select(_column.executor_id).where(_is_running, is_dead)))
    for worker in dead:
        _log.warning("Worker %s is silent; its job goes back in the queue.", worker)
        DBOS.recover_workflows([worker])


def hand_back(database: Database, worker: str) -> None:
    """Leave in good order: return the worker's job, and do not count the attempt against it."""
    # DBOS's own way to reset the count would also revive a job that has just been cancelled.
    refund = workflows.update().values(recovery_attempts=_column.recovery_attempts - 1)
    with database.engine.begin() as connection:
        connection.execute(refund.where(_is_running, _column.executor_id == worker))
    DBOS.recover_workflows([worker])
    with database.engine.begin() as connection:
        connection.execute(heartbeats.delete().where(heartbeats.c.id == worker))


def delete_expired(database: Database, retention_days: float) -> bool:
    """Delete some jobs that finished too long ago, and say whether more are left."""
    cutoff = database.ago(retention_days * 86400)
    query = sa.select(_column.workflow_uuid).where(
        _column.created_at < cutoff,
        _column.updated_at < cutoff,
        _column.status.not_in(["ENQUEUED", "PENDING"]),
    )
    with database.engine.connect() as connection:
        expired = list(connection.scalars(query.limit(_DELETED_AT_ONCE)))
    if expired:
        database.client.delete_workflows(expired)
    return len(expired) == _DELETED_AT_ONCE
