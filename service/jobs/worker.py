"""A worker. DBOS runs one job at a time on a thread, and the main thread keeps watch.

Only the main thread talks to the database during a job, so neither a slow database nor a long
silence in a solver holds up the other.
"""

import logging
import os
import threading
import time

from dbos import DBOS, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from service.jobs import stored, upkeep
from service.jobs.attempt import Attempt
from service.jobs.database import IDLE_LOCK_SECONDS, OUTAGES, Database
from service.memory import keep_freed_memory
from service.settings import Settings

_POLL_SECONDS = 0.05
_WATCH_SECONDS = 0.25
_GRACE_SECONDS = 3
_SWEEP_SECONDS = 60
_log = logging.getLogger(__name__)


def work(name: str, settings: Settings, stopping: threading.Event) -> None:
    """Run jobs until told to stop, or until a job can only be ended with the process."""
    keep_freed_memory()
    while not stopping.is_set():
        try:
            database = Database(settings)
        except OUTAGES as error:
            _log.warning("Waiting for the job database: %r", getattr(error, "orig", error))
            stopping.wait(2)
        else:
            return _Worker(name, settings, database).run(stopping)
    return None


class _Worker:
    def __init__(self, name: str, settings: Settings, database: Database) -> None:
        self._name = name
        self._settings = settings
        self._database = database
        self._attempt: Attempt | None = None
        self._next_beat = self._next_sweep = self._next_takeover = 0.0

    def run(self, stopping: threading.Event) -> None:
        self._launch()
        _log.info("Worker %s is ready, as process %d.", self._name, os.getpid())
        is_connected = True
        while not stopping.wait(_WATCH_SECONDS):
            try:
                self._keep_up()
                if (attempt := self._attempt) and not self._watch(attempt):
                    return
                is_connected = True
            except OUTAGES as error:
                if is_connected:
                    _log.warning("Lost the job database: %r", getattr(error, "orig", error))
                is_connected = False
                # The others could not report either, so give them time before judging them.
                self._next_takeover = time.monotonic() + self._settings.job_takeover_seconds
        upkeep.hand_back(self._database, self._name)

    def _launch(self) -> None:
        DBOS(
            config={
                "name": stored.APPLICATION,
                "application_version": stored.APPLICATION_VERSION,
                "executor_id": self._name,
                "system_database_url": self._database.url,
                "sys_db_pool_size": 4,
                "sys_db_idle_transaction_timeout_sec": IDLE_LOCK_SECONDS,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "use_listen_notify": False,
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(
            name=stored.WORKFLOW,
            max_recovery_attempts=stored.MOST_ATTEMPTS - 1,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        def run_job(task: stored.Document) -> stored.Document:
            self._attempt = Attempt(str(DBOS.workflow_id), self._settings.job_time_limit)
            job_id, start = DBOS.workflow_id, time.monotonic()
            extra = {"fields": {"job_id": job_id}}
            _log.info("Job %s started in process %d.", job_id, os.getpid(), extra=extra)
            try:
                return self._attempt.run(task)
            finally:
                self._attempt = None
                _log.info("Job %s ran for %.2f s.", job_id, time.monotonic() - start, extra=extra)

        # One at a time, so that a job that kills its process takes no other with it.
        self._database.client.register_queue(
            stored.QUEUE, worker_concurrency=1, polling_interval_sec=_POLL_SECONDS
        )
        upkeep.record_heartbeat(self._database, self._name)
        DBOS.launch()

    def _keep_up(self) -> None:
        now, settings = time.monotonic(), self._settings
        if now >= self._next_beat:
            upkeep.record_heartbeat(self._database, self._name)
            self._next_beat = now + settings.job_takeover_seconds / 10
            if now >= self._next_takeover:
                upkeep.take_over(self._database, settings.job_takeover_seconds)
        if settings.job_retention_days and now >= self._next_sweep:
            pause = min(_SWEEP_SECONDS, settings.job_retention_days * 86400)
            more_are_left = upkeep.delete_expired(self._database, settings.job_retention_days)
            self._next_sweep = now if more_are_left else now + pause

    def _watch(self, attempt: Attempt) -> bool:
        """Publish the job's progress or stop it, and say whether this process may go on."""
        client, job_id = self._database.client, attempt.job_id
        found = client.list_workflows(workflow_ids=[job_id], load_input=False, load_output=False)
        if attempt is not self._attempt:
            return True
        is_stuck = attempt.seconds_overdue() > _GRACE_SECONDS
        if not found or found[0].status == "CANCELLED":
            attempt.stop()
        elif (found[0].status, found[0].executor_id) != ("PENDING", self._name):
            _log.warning("Job %s was taken over while this worker was silent.", job_id)
            return False
        elif is_stuck:
            error = attempt.out_of_time().model_dump(mode="json")
            client.update_workflow_attributes(job_id, {"error": error}, merge=True)
            client.cancel_workflow(job_id)
        else:
            attributes = found[0].attributes or {}
            latest = attributes | {"progress": attempt.progress().model_dump()}
            if latest != attributes:
                client.update_workflow_attributes(job_id, latest)
        if is_stuck:
            _log.warning("Job %s did not stop when asked; ending its process.", job_id)
        return not is_stuck
