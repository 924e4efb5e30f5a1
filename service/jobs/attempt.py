"""One run of a job, or of a part of one, which another thread can watch and stop."""

import logging
import math
import time
from collections.abc import Callable
from typing import Literal

from dbos import error as dbos_error
from pydantic import BaseModel

from service import metrics
from service.http.errors import TIME_LIMIT, ProblemError, crash_problem, problem_of
from service.jobs import stored
from service.jobs.schema import JobProgress
from service.problem import Problem
from solvers import ShockwiseError
from solvers.progress import Step, listening
from solvers.validation import validate

# What DBOS raises when a job is refused, is cancelled, or has been deleted after that.
_ORDINARY_ENDINGS = (
    stored.JobFailedError,
    dbos_error.DBOSAwaitedWorkflowCancelledError,
    dbos_error.DBOSNonExistentWorkflowError,
)
_log = logging.getLogger(__name__)


class _Stopped(BaseException):
    """Not an Exception, so that no handler on its way out of a solver can swallow it."""


class Attempt:
    """Runs until it has an answer, is stopped, or reaches its time limit."""

    def __init__(self, workflow_id: str, time_limit: float) -> None:
        self.workflow_id = workflow_id
        self.has_parts = False
        """Whether it is of a job that has been split."""
        self.is_leaving = False
        """Whether it is giving up its claim, to wait for parts."""
        self._time_limit, self._start = time_limit, time.monotonic()
        self._deadline = self._start + time_limit
        self._fraction: float | None = None
        self._estimate: float | None = None

    def run(self, work: Callable[[], stored.Document]) -> stored.Document:
        """What the work returns. Raises the stored form of its problem, if it has one."""
        try:
            with listening(self._note):
                return work()
        except _Stopped:
            # DBOS discards this if the cause was a cancellation.
            problem = self.out_of_time()
        except ShockwiseError as error:
            problem = problem_of(error)
        except ProblemError as error:
            problem = error.problem
        except Exception:
            _log.exception("Job %s crashed.", self.workflow_id, extra=log_fields(self.workflow_id))
            problem = crash_problem()
        raise stored.failure(problem)

    def deduct(self, seconds: float) -> None:
        """Count time that other parts of the job have used."""
        self._deadline -= min(seconds, self._time_limit)

    def stop(self) -> None:
        self._deadline = min(self._deadline, time.monotonic())

    def seconds_overdue(self) -> float:
        """How long ago it should have stopped; negative while it may run."""
        return time.monotonic() - self._deadline

    def seconds_run(self) -> float:
        return time.monotonic() - self._start

    def fraction(self) -> float:
        return self._fraction or 0

    def progress(self) -> JobProgress:
        return JobProgress(fraction=self._fraction, estimate=self._estimate)

    def out_of_time(self) -> Problem:
        return TIME_LIMIT.because(
            f"The job was stopped at the limit of {self._time_limit:g} seconds. Ask for less "
            "precision, or raise SHOCKWISE_JOB_TIME_LIMIT."
        )

    def _note(self, step: Step) -> None:
        if self.seconds_overdue() >= 0:
            raise _Stopped
        if step.fraction is not None and math.isfinite(step.fraction):
            self._fraction = min(max(float(step.fraction), self.fraction()), 1)
        if step.estimate is not None and math.isfinite(step.estimate):
            self._estimate = float(step.estimate)


def solve(task: stored.Document, place: Literal["job", "part"] = "job") -> stored.Document:
    """The stored form of the answer to a task."""
    with metrics.solving(stored.operation_of(task).name, place):
        answer = answer_to(task)
    return stored.success(answer.model_dump_json(by_alias=True))


def answer_to(task: stored.Document) -> BaseModel:
    operation = stored.operation_of(task)
    answer: BaseModel = operation.solve(validate(operation.request, stored.request_of(task)))
    return answer


def is_worth_logging(record: logging.LogRecord) -> bool:
    """A filter for DBOS's log, which would show each ordinary ending as a crash."""
    return not (record.exc_info and isinstance(record.exc_info[1], _ORDINARY_ENDINGS))


def log_fields(workflow_id: str) -> dict[str, object]:
    """A part's lines are filed under its job."""
    return {"fields": {"job_id": stored.job_id_of(workflow_id)}}
