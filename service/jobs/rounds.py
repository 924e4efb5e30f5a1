"""The life of a job that splits as it runs, in rounds: a simulation, or a bootstrap.

    ID          runs until it meets a long series of pieces, and then waits in the holding queue
    ID.0 ...    the parts, numbered on from round to round; each computes a range of pieces

When a round's parts have ended, `parts.advance` queues the job again, as it does for a join.
"""

from functools import partial
from itertools import accumulate

import sqlalchemy as sa
from dbos import WorkflowStatus
from pydantic_core import to_json

from service import metrics
from service.jobs import parts, pieces, stored
from service.jobs.attempt import Attempt, answer_to, solve
from service.jobs.database import Database, heartbeats, workflows
from service.jobs.stored import Document

# Enough for the large jobs that take turns on a worker. Each holds its request's data.
_SERIES_REMEMBERED = 4
_column = workflows.c


class JobHeld(BaseException):
    """Ends a run of a job with no outcome: DBOS would store an Exception as one."""


class Rounds:
    """One worker's share in such jobs."""

    def __init__(self, database: Database, worker: str, split_seconds: float) -> None:
        self._database, self._worker, self._split_seconds = database, worker, split_seconds
        self._found: dict[str, pieces.FoundSeries] = {}

    def forget(self) -> None:
        """Free the memory of series, which a later part would have to find again."""
        self._found = {}

    def run_job(self, attempt: Attempt, task: Document) -> Document:
        source = pieces.PieceSource(partial(to_json, task), partial(self._resume, attempt))
        try:
            return source.run(partial(solve, task), self._split_seconds, attempt.fraction)
        except pieces.LongSeries as long:
            self._remember(long.found)
            attempt.is_leaving = True
            parts.retrying(self._hold, attempt, long, pieces.encode(source.kept))
        raise JobHeld

    def run_part(self, attempt: Attempt, task: Document) -> Document:
        if not (job := parts.begin_part(self._database, attempt)):
            return {}
        key = task["series"]
        with metrics.solving((job.attributes or {})["operation"], "part"):
            if not (found := self._found.get(key) or self._find(job, key)):
                return {}
            self._remember(found)
            computed = found.compute(task["start"], task["stop"])
        return {"format": stored.FORMAT, "pieces": pieces.encode({key: computed})}

    def _remember(self, found: pieces.FoundSeries) -> None:
        others = [each for each in self._found.values() if each.key != found.key]
        self._found = {each.key: each for each in [*others, found][-_SERIES_REMEMBERED:]}

    def _find(self, job: WorkflowStatus, key: str) -> pieces.FoundSeries | None:
        whole = parts.with_payload(self._database, job.workflow_id, load_output=False)
        if not (whole and whole.input):
            return None
        (task,) = whole.input["args"]
        source = pieces.PieceSource(partial(to_json, task), partial(self._history, job))
        return source.find(partial(answer_to, task), key)

    def _resume(self, attempt: Attempt) -> pieces.History:
        job_id = attempt.workflow_id
        job = parts.retrying(self._database.states, [job_id]).get(job_id)
        if not (job and parts.ids_under(job)):
            return pieces.History()
        attempt.has_parts = True
        states = parts.retrying(self._database.states, parts.ids_under(job))
        parts.raise_failure(self._database, states.values())
        attempt.deduct(parts.seconds_used(job, states.values()))
        return self._history(job)

    def _history(self, job: WorkflowStatus) -> pieces.History:
        history, load = pieces.History(), self._database.client.list_workflows
        for part in parts.retrying(partial(load, workflow_ids=parts.ids_under(job))):
            if part.input:
                (task,) = part.input["args"]
                key = task["series"]
                history.planned[key] = max(history.planned.get(key, 0), task["stop"])
                history.add(task["pieces"])
            history.add((part.output or {}).get("pieces", {}))
        return history

    def _hold(self, attempt: Attempt, long: pieces.LongSeries, kept: Document) -> None:
        """Queue a round's parts and put the job aside, in one transaction."""
        database, job_id = self._database, attempt.workflow_id
        if not (job := database.states([job_id]).get(job_id)):
            return
        with database.engine.connect() as connection:
            workers = connection.scalar(sa.select(sa.func.count()).select_from(heartbeats)) or 0
        plan, old = long.plan(self._split_seconds, workers), job.attributes or {}
        used = parts.seconds_used(job, database.states(parts.ids_under(job)).values())
        first, own = old.get("parts", 0), old.get("part_own", {"done": 0, "seconds": 0})
        # What was shown may be ahead of the solver's own figure, and must not go back.
        lead = stored.share_done(old) - attempt.fraction()
        shares = [(part.stop - part.start) * long.fraction_each for part in plan]
        scale = max(1 - max(lead, 0) / sum(shares), 0) if any(shares) else 0
        own = {
            "done": own["done"] + max(-lead, 0),
            "attempts": job.recovery_attempts,
            "seconds": own["seconds"] + attempt.seconds_run(),
        }
        new = {"parts": first + len(plan), "part_own": own}
        new["progress"] = attempt.progress().model_dump()
        hold = workflows.update().values(
            status="ENQUEUED",
            queue_name=stored.HOLDING_QUEUE,
            owner_xid=None,
            # Going on after a round is not another attempt.
            recovery_attempts=_column.recovery_attempts - 1,
            attributes={"started": job.dequeued_at} | old | new,
        )
        is_own = (_column.status == "PENDING") & (_column.executor_id == self._worker)
        totals = accumulate(part.seconds for part in plan)
        with database.engine.begin() as connection:
            # It may have been cancelled or taken over, or held by a try whose reply was lost.
            if not connection.execute(hold.where(_column.workflow_uuid == job_id, is_own)).rowcount:
                return
            for n, (part, share, total) in enumerate(zip(plan, shares, totals, strict=True)):
                options = parts.part_options(f"{job_id}.{first + n}", share * scale, used + total)
                task = stored.pieces_task(long.found.key, part, {} if n else kept)
                database.client.enqueue_in_transaction(connection, options, task)
