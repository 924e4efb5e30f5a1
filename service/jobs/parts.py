"""The life of a job that is split in advance. No worker waits for another, so one is enough.

    ID          the job. It waits in a queue that no worker takes from, and runs last, to join
    ID.split    queued with the job; it queues the parts
    ID.0 ...    the parts, each a request of its own

Every step may be repeated, by any worker, and `advance` works out the next from the database.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import TypeVar

import sqlalchemy as sa
from dbos import EnqueueOptions, WorkflowStatus
from pydantic_core import from_json, to_json

from service import metrics
from service.http.errors import TIME_LIMIT, ProblemError
from service.jobs import stored
from service.jobs.attempt import Attempt, solve
from service.jobs.database import OUTAGES, Database, has_failed, is_in_flight, workflows
from service.jobs.splitters import Part, Splitter
from service.jobs.stored import Document
from solvers import progress

T = TypeVar("T")
# DBOS's priorities are whole numbers; a tenth of a second tells parts apart well enough.
_PRIORITIES_A_SECOND, _LAST_PRIORITY = 10, 2**31 - 1
# How soon a step notices that the database is back.
_RETRY_SECONDS = 0.5
_log = logging.getLogger(__name__)
_column = workflows.c

job_id_column = sa.func.substr(_column.workflow_uuid, 1, stored.ID_LENGTH)


def ids_under(job: WorkflowStatus) -> list[str]:
    """The workflows that a job has besides itself: none, or its split and then its parts."""
    count = (job.attributes or {}).get("parts", 0)
    return [f"{job.workflow_id}.{name}" for name in ("split", *range(count))] if count else []


def enqueue(
    database: Database, connection: sa.Connection, job_id: str, task: Document, owner: str | None
) -> None:
    """Store a job, with its split if it has parts."""
    options = stored.enqueue_options(stored.JOB, job_id, {"operation": task["operation"]})
    if owner:
        options["authenticated_user"] = owner
    if "parts" in task:
        options["queue_name"] = stored.HOLDING_QUEUE
        options["attributes"]["parts"] = len(task["parts"])
    database.client.enqueue_in_transaction(connection, options, task)
    if "parts" in task:
        options = stored.enqueue_options(stored.SPLIT, f"{job_id}.split", {})
        database.client.enqueue_in_transaction(connection, options, {})


def run_split(database: Database, attempt: Attempt, _: Document) -> Document:
    """Queue the parts. Those that an earlier attempt queued are left as they are."""
    job = with_payload(database, stored.job_id_of(attempt.workflow_id), load_output=False)
    if not (job and job.input and _is_held(job)):
        return {}
    (task,) = job.input["args"]
    splitter, request, parts = _splitter_of(task), stored.request_of(task), _parts_of(task)
    totals = list(accumulate(part.seconds for part in parts))
    for part_id, part, total in zip(ids_under(job)[1:], parts, totals, strict=True):
        options = part_options(part_id, part.seconds / totals[-1], total)
        part_task = stored.task_of(task["operation"], splitter.request_for(request, part))
        retrying(database.client.enqueue, options, part_task)
    return {}


def part_options(part_id: str, share: float, seconds_by_its_end: float) -> EnqueueOptions:
    """Whole jobs come first, and then whichever split job has had the least work done on it."""
    options = stored.enqueue_options(stored.PART, part_id, {"share": share})
    options["priority"] = min(math.ceil(seconds_by_its_end * _PRIORITIES_A_SECOND), _LAST_PRIORITY)
    return options


def run_part(database: Database, attempt: Attempt, task: Document) -> Document:
    return solve(task, "part") if begin_part(database, attempt) else {}


def begin_part(database: Database, attempt: Attempt) -> WorkflowStatus | None:
    """The part's job, if that still waits for it."""
    job_id = stored.job_id_of(attempt.workflow_id)
    job = retrying(database.states, [job_id]).get(job_id)
    if not (job and _is_held(job)):
        return None
    states = retrying(database.states, ids_under(job))
    attempt.deduct(seconds_used(job, states.values()))
    if own := states.get(attempt.workflow_id):
        retrying(_note, database, job, {"started": own.dequeued_at} | _entry(own, 0))
    return job


def run_join(database: Database, attempt: Attempt, task: Document) -> Document:
    attempt.has_parts = True
    job = retrying(database.states, [attempt.workflow_id]).get(attempt.workflow_id)
    ids = ids_under(job) if job else []
    states = retrying(database.states, ids)
    raise_failure(database, states.values())
    if sum(each.status == "SUCCESS" for each in states.values()) <= len(task["parts"]):
        # A part was refused, for a fault that the whole request may word differently, or not have.
        return solve(task)

    def answers() -> Iterator[tuple[Part, Document]]:
        for part, part_id in zip(_parts_of(task), ids[1:], strict=True):
            found = with_payload(database, part_id, load_input=False)
            if not (found and found.output):
                raise _JobEndedError
            yield part, from_json(found.output["result"])

    try:
        with metrics.solving(task["operation"], "job"):
            answer = _splitter_of(task).join(stored.request_of(task), answers())
    except _JobEndedError:
        return {}
    return stored.success(to_json(answer).decode())


def raise_failure(database: Database, states: Iterable[WorkflowStatus]) -> None:
    """A job fails with any part that crashed, ran out of time or lost its workers."""
    for part in states:
        if stored.status_of(part) == "failed":
            problem = stored.problem_in(with_payload(database, part.workflow_id) or part)
            if problem.status >= 500 or problem.type == TIME_LIMIT.uri:
                raise ProblemError(problem)


def publish_progress(database: Database, part: WorkflowStatus, fraction: float) -> None:
    """Each part has an attribute of its own in the job, so no two workers overwrite each other."""
    job_id = stored.job_id_of(part.workflow_id)
    if part.name == stored.PART and (job := database.states([job_id]).get(job_id)):
        _note(database, job, _entry(part, fraction))


def advance(database: Database, job_id: str) -> None:
    """Count a job's finished parts. Queue it once all have succeeded, or one has not."""
    job = database.states([job_id]).get(job_id)
    if not (job and (ids := ids_under(job))):
        return
    if job.status in stored.FINAL_STATUSES:
        database.client.delete_workflows(ids)
    if not _is_held(job):
        return
    states = database.states(ids).values()
    ended = [each for each in states if each.status in stored.FINAL_STATUSES]
    succeeded = [each for each in ended if each.status == "SUCCESS"]
    entries: Document = {}
    for each in succeeded:
        entries |= _entry(each, 1) if each.name == stored.PART else {}
    _note(database, job, entries)
    if len(succeeded) < len(ended):
        database.client.cancel_workflows([e.workflow_id for e in states if e not in ended])
    elif len(ended) < len(states):
        return
    # DBOS's `resume_workflow` would also revive a job that has just been cancelled.
    # The count of parts shows whether another worker has meanwhile begun a later round.
    is_same_round = _column.attributes["parts"].as_integer() == len(ids) - 1
    release = workflows.update().where(_column.workflow_uuid == job_id, is_same_round)
    with database.engine.begin() as connection:
        connection.execute(release.values(queue_name=stored.QUEUE))


def advance_forgotten(database: Database) -> None:
    """Advance the jobs whose worker died before it could, or with a part that DBOS gave up."""
    busy = sa.select(job_id_column).where(_column.queue_name == stored.QUEUE, is_in_flight)
    held = sa.select(job_id_column).where(_column.queue_name == stored.HOLDING_QUEUE, is_in_flight)
    given_up = sa.select(job_id_column).where(_column.status == stored.GIVEN_UP, has_failed)
    with database.engine.connect() as connection:
        if not (waiting := set(connection.scalars(held))):
            return
        forgotten = waiting - set(connection.scalars(busy.distinct()))
        forgotten |= waiting & set(connection.scalars(given_up))
    for each in forgotten:
        advance(database, each)


class _JobEndedError(Exception):
    """The job was cancelled during its join, and its parts were deleted."""


def _is_held(job: WorkflowStatus) -> bool:
    return job.queue_name == stored.HOLDING_QUEUE and job.status not in stored.FINAL_STATUSES


def _splitter_of(task: Document) -> Splitter:
    splitter = stored.operation_of(task).splitter
    assert splitter is not None
    return splitter


def _parts_of(task: Document) -> list[Part]:
    return [Part(*part) for part in task["parts"]]


def seconds_used(job: WorkflowStatus, states: Iterable[WorkflowStatus]) -> float:
    """By the job's earlier runs, and by those of its parts that have finished."""
    own: float = (job.attributes or {}).get("part_own", {}).get("seconds", 0)
    return own + sum(
        (part.completed_at - part.dequeued_at) / 1000
        for part in states
        if part.status == "SUCCESS" and part.completed_at and part.dequeued_at
    )


def _entry(part: WorkflowStatus, fraction: float) -> Document:
    index, share = part.workflow_id.partition(".")[2], (part.attributes or {})["share"]
    return {f"part_{index}": {"done": share * fraction, "attempts": part.recovery_attempts}}


def _note(database: Database, job: WorkflowStatus, entries: Document) -> None:
    """Write those attributes that have changed. The first `started` stands."""
    old = job.attributes or {}
    new = {name: value for name, value in entries.items() if old.get(name) != value}
    if "started" in old:
        new.pop("started", None)
    if new and _is_held(job):
        database.client.update_workflow_attributes(job.workflow_id, new, merge=True)


def with_payload(
    database: Database, workflow_id: str, *, load_input: bool = True, load_output: bool = True
) -> WorkflowStatus | None:
    found = retrying(
        lambda: database.client.list_workflows(
            workflow_ids=[workflow_id], load_input=load_input, load_output=load_output
        )
    )
    return found[0] if found else None


def retrying(call: Callable[..., T], *arguments: object) -> T:
    """An outage must not fail the job. Its time limit and its cancellation still end the wait."""
    is_logged = False
    while True:
        progress.report()
        try:
            return call(*arguments)
        except OUTAGES as error:
            if not is_logged:
                _log.warning("A job waits for the database: %r", getattr(error, "orig", error))
            is_logged = True
            time.sleep(_RETRY_SECONDS)
