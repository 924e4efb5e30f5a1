"""A worker. DBOS runs one job or part at a time on a thread, and the main thread keeps watch.

Only the main thread talks to the database during a solve, so neither a slow database nor a long
silence in a solver holds up the other.
"""

import contextvars
import logging
import math
import os
import threading
import time
from collections.abc import Callable
from functools import partial

import sqlalchemy as sa
from dbos import DBOS, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from service.http.errors import NOT_STORED
from service.jobs import engines, parts, stored, upkeep
from service.jobs.attempt import Attempt, is_worth_logging, log_fields
from service.jobs.database import OUTAGES, Database
from service.jobs.rounds import Rounds
from service.jobs.stored import Document
from service.memory import keep_freed_memory
from service.problem import Problem
from service.settings import Settings

# The main thread looks for work, and wakes DBOS, whose own poll costs many times as much. It looks
# most often just after a job, since the next part or a caller's next job may follow at once.
_SHORTEST_POLL_SECONDS, _IDLE_POLL_SECONDS, _DBOS_POLL_SECONDS = 0.005, 0.1, 10
# How soon a running job shows its progress, and learns that it is cancelled.
_WATCH_SECONDS = 0.25
# Solvers report about every second, so one that ignores a stop for this long will not stop.
_GRACE_SECONDS = 3
# After one error DBOS tries again within 1.5 s. Past this it has given up, or is backing off.
_SECONDS_TO_RETRY = 4
# Longer than DBOS's longest pause after an error, and than it takes to load or store any job.
_SECONDS_TO_HANG = 120
# Old jobs are in nobody's way, and finding them reads the whole table.
_DELETION_SECONDS = 60
# Each try logs a line.
_REOPEN_SECONDS = 2
_log = logging.getLogger(__name__)


def work(name: str, settings: Settings, stopping: threading.Event) -> None:
    """Run jobs until told to stop, or until only a new process can go on."""
    keep_freed_memory()
    while not stopping.is_set():
        try:
            database = Database(settings)
        except OUTAGES as error:
            _log.warning("Waiting for the job database: %r", getattr(error, "orig", error))
            stopping.wait(_REOPEN_SECONDS)
        else:
            return _Worker(name, settings, database).run(stopping)
    return None


class _RestartNeededError(Exception):
    """This process cannot go on. Its supervisor starts another."""


class _Worker:
    def __init__(self, name: str, settings: Settings, database: Database) -> None:
        self._name = name
        self._settings = settings
        self._database = database
        self._heartbeat = upkeep.Heartbeat(database, name, settings.job_takeover_seconds)
        self._rounds = Rounds(database, name, settings.job_split_seconds)
        # The job's thread writes these four.
        self._attempt: Attempt | None = None
        self._just_ended: set[str] = set()
        self._last_active = time.monotonic()
        self._changed = threading.Event()
        self._last_dbos_error = -math.inf
        self._next_heartbeat = self._next_deletion = self._next_watch = 0.0
        # Since when, with the database answering, each of these has been so.
        self._work_waits_since = math.inf
        self._unattended_since: dict[str, float] = {}
        self._first_dropped: dict[str, float] = {}

    def run(self, stopping: threading.Event) -> None:
        self._launch()
        _log.info("Worker %s is ready, as process %d.", self._name, os.getpid())
        is_connected = True
        while not stopping.is_set():
            try:
                self._poll()
                is_connected = True
            except (_RestartNeededError, engines.DatabaseReplacedError) as error:
                _log.warning("%s Worker %s ends its process.", error, self._name)
                return
            except OUTAGES as error:
                if is_connected:
                    _log.warning("Lost the job database: %r", getattr(error, "orig", error))
                is_connected = False
                self._work_waits_since, self._unattended_since = math.inf, {}
            self._changed.wait(self._pause() if is_connected else _WATCH_SECONDS)
            self._changed.clear()
        upkeep.hand_back(self._database, self._name)
        self._heartbeat.stop()

    def _pause(self) -> float:
        if self._attempt and not self._just_ended:
            return _WATCH_SECONDS
        quiet = time.monotonic() - self._last_active
        return min(_SHORTEST_POLL_SECONDS + quiet / 50, _IDLE_POLL_SECONDS)

    def _launch(self) -> None:
        engine = engines.waiting_engine(self._database.url)
        sa.event.listen(engine, "handle_error", self._note_dbos_error)
        logging.getLogger("dbos").addFilter(is_worth_logging)
        DBOS(
            config={
                "name": stored.APPLICATION,
                "application_version": stored.APPLICATION_VERSION,
                "executor_id": self._name,
                "system_database_engine": engine,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "use_listen_notify": False,
                "notification_listener_polling_interval_sec": _DBOS_POLL_SECONDS,
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )
        self._register(stored.JOB, self._run_job)
        self._register(stored.SPLIT, partial(parts.run_split, self._database))
        self._register(stored.PART, self._run_part)
        # One at a time, so that a job that kills its process takes no other with it.
        self._database.client.register_queue(
            stored.QUEUE, worker_concurrency=1, polling_interval_sec=_DBOS_POLL_SECONDS
        )
        self._heartbeat.start()
        DBOS.launch()

    def _note_dbos_error(self, _: object) -> None:
        self._last_dbos_error = time.monotonic()

    def _run_job(self, attempt: Attempt, task: Document) -> Document:
        if "parts" in task:
            return parts.run_join(self._database, attempt, task)
        return self._rounds.run_job(attempt, task)

    def _run_part(self, attempt: Attempt, task: Document) -> Document:
        if "series" in task:
            return self._rounds.run_part(attempt, task)
        return parts.run_part(self._database, attempt, task)

    def _register(self, name: str, step: Callable[[Attempt, Document], Document]) -> None:
        @DBOS.workflow(
            name=name,
            max_recovery_attempts=stored.MOST_ATTEMPTS - 1,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        def run(task: Document) -> Document:
            workflow_id, start = str(DBOS.workflow_id), time.monotonic()
            attempt = self._attempt = Attempt(workflow_id, self._settings.job_time_limit)
            self._next_watch = start + _WATCH_SECONDS
            extra = log_fields(workflow_id)
            _log.info("Job %s started in process %d.", workflow_id, os.getpid(), extra=extra)
            try:
                # Out of DBOS's sight, or it would record each query and replay it in a retry.
                return contextvars.Context().run(attempt.run, partial(step, attempt, task))
            finally:
                self._attempt, self._last_active = None, time.monotonic()
                if name != stored.JOB or attempt.has_parts:
                    self._just_ended.add(workflow_id)
                self._changed.set()
                seconds = self._last_active - start
                _log.info("Job %s ran for %.2f s.", workflow_id, seconds, extra=extra)

    def _poll(self) -> None:
        now, attempt = time.monotonic(), self._attempt
        # The heartbeat comes first: a worker that cannot write one should take on nothing.
        if now >= self._next_heartbeat:
            self._renew_heartbeat_and_requeue()
            self._next_heartbeat = now + self._heartbeat.interval
        if attempt is None:
            self._ask_for_work()
        else:
            self._work_waits_since = math.inf
            if now >= self._next_watch:
                self._next_watch = now + _WATCH_SECONDS
                self._watch(attempt)
        self._advance_split_jobs()
        if now >= self._next_deletion:
            self._delete_old_jobs()

    def _renew_heartbeat_and_requeue(self) -> None:
        if not self._heartbeat.renew():
            raise _RestartNeededError("The database no longer knows this worker.")
        if not self._database.has_unfinished_work():
            self._unattended_since, self._first_dropped = {}, {}
            self._rounds.forget()
            return
        self._heartbeat.requeue_from_dead_workers()
        self._requeue_dropped()
        parts.advance_forgotten(self._database)

    def _delete_old_jobs(self) -> None:
        retention = self._settings.job_retention_days
        pause = min(_DELETION_SECONDS, retention * 86400 or math.inf)
        self._next_deletion = time.monotonic() + pause
        more_are_left = upkeep.delete_leftover_parts(self._database)
        if (retention and upkeep.delete_expired(self._database, retention)) or more_are_left:
            self._next_deletion = 0

    def _ask_for_work(self) -> None:
        if not self._database.has_queued_work():
            self._work_waits_since = math.inf
            return
        DBOS.wake_queue(stored.QUEUE)
        self._work_waits_since = min(self._work_waits_since, time.monotonic())
        if self._is_dbos_overdue(max(self._work_waits_since, self._last_active)):
            upkeep.hand_back(self._database, self._name)
            raise _RestartNeededError("DBOS takes no work, though the database answers.")

    def _is_dbos_overdue(self, since: float) -> bool:
        has_erred = self._last_dbos_error > since - _SECONDS_TO_HANG
        return time.monotonic() - since > (_SECONDS_TO_RETRY if has_erred else _SECONDS_TO_HANG)

    def _advance_split_jobs(self) -> None:
        """DBOS stores an outcome only after the workflow's function has returned."""
        ended = list(self._just_ended)
        states = self._database.states(ended)
        for workflow_id in ended:
            if workflow_id not in states or states[workflow_id].status != "PENDING":
                parts.advance(self._database, stored.job_id_of(workflow_id))
                self._just_ended.discard(workflow_id)

    def _requeue_dropped(self) -> None:
        """DBOS drops an outcome that it cannot write, as on a full disk, and leaves it claimed."""
        now, claimed = time.monotonic(), upkeep.claimed_by(self._database, self._name)
        if attempt := self._attempt:
            claimed.discard(attempt.workflow_id)
        self._unattended_since = {each: self._unattended_since.get(each, now) for each in claimed}
        for workflow_id, since in list(self._unattended_since.items()):
            if not self._is_dbos_overdue(since):
                continue
            extra = log_fields(workflow_id)
            _log.warning("The outcome of job %s was not stored.", workflow_id, extra=extra)
            if (
                now - self._first_dropped.setdefault(workflow_id, now)
                < self._settings.job_time_limit
            ):
                upkeep.hand_back(self._database, self._name, workflow_id)
            else:
                detail = "The database would not take the answer; its disk may be full."
                self._fail(workflow_id, NOT_STORED.because(detail))
            del self._unattended_since[workflow_id]

    def _watch(self, attempt: Attempt) -> None:
        """Publish the job's progress, or stop it."""
        workflow_id = attempt.workflow_id
        state = self._database.states([workflow_id]).get(workflow_id)
        if attempt is not self._attempt or attempt.is_leaving:
            return
        is_stuck = attempt.seconds_overdue() > _GRACE_SECONDS
        if not state or state.status == "CANCELLED":
            attempt.stop()
        elif (state.status, state.executor_id) != ("PENDING", self._name):
            raise _RestartNeededError(f"Job {workflow_id} was taken over.")
        elif is_stuck:
            self._fail(workflow_id, attempt.out_of_time())
        elif state.name != stored.JOB:
            parts.publish_progress(self._database, state, attempt.fraction())
        elif (progress := attempt.progress().model_dump()) != (state.attributes or {}).get(
            "progress"
        ):
            client = self._database.client
            client.update_workflow_attributes(workflow_id, {"progress": progress}, merge=True)
        if is_stuck:
            raise _RestartNeededError(f"Job {workflow_id} did not stop when asked.")

    def _fail(self, workflow_id: str, problem: Problem) -> None:
        """End a workflow from outside, which DBOS can do only by cancelling it."""
        error, client = problem.model_dump(mode="json"), self._database.client
        client.update_workflow_attributes(workflow_id, {"error": error}, merge=True)
        client.cancel_workflow(workflow_id)
        parts.advance(self._database, stored.job_id_of(workflow_id))
