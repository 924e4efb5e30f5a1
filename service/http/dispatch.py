"""The one path of a request: answer it now, or hand the same call to a job."""

import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel

from service import metrics
from service.http.errors import ProblemError
from service.http.job_headers import LONGEST_WAIT, Preferences, key_spellings
from service.http.json_reply import json_reply
from service.http.limits import thread_pools
from service.http.table_reply import table_if_wanted
from service.jobs.async_store import AsyncJobStore
from service.jobs.schema import Job
from service.operations import OPERATIONS
from solvers import progress
from solvers.errors import UnsupportedError

# A job keeps its items and their results as JSON, which for more would take gigabytes to read.
_MOST_ITEMS_IN_A_JOB = 200_000


async def _preferences(
    request: Request,
    _: Annotated[
        str | None,
        Header(
            alias="Prefer",
            description=f"`wait=N` waits up to N seconds (at most {LONGEST_WAIT}) for a job to "
            "finish. `respond-async` makes a job even of a quick request.",
        ),
    ] = None,
) -> Preferences:
    # The header may come more than once.
    return Preferences.parse(",".join(request.headers.getlist("prefer")))


async def _job_store(request: Request) -> AsyncJobStore:
    jobs: AsyncJobStore = request.app.state.jobs
    return jobs


Prefer = Annotated[Preferences, Depends(_preferences)]
Jobs = Annotated[AsyncJobStore, Depends(_job_store)]


@dataclass(frozen=True)
class _Dispatcher:
    http: Request
    jobs: AsyncJobStore
    prefer: Preferences
    key: str | None

    async def __call__(self, operation: str, request: BaseModel) -> Response:
        fits_a_job = OPERATIONS[operation].count_items(request) <= _MOST_ITEMS_IN_A_JOB
        if not (self.prefer.respond_async and fits_a_job):
            answer = await thread_pools(self.http).solving.run(answer_if_quick, operation, request)
            if answer is not None:
                return await self._reply(answer, self.prefer.reply_headers())
        if not fits_a_job:
            raise UnsupportedError(
                f"This batch needs a job, and the limit for one is {_MOST_ITEMS_IN_A_JOB:,} items. "
                "Split it.",
                ("items",),
            )
        keys = key_spellings(self.key)
        job = await self.jobs.ask_for_job(lambda store: store.submit(operation, request, keys))
        if self.prefer.wait:
            job = await self.jobs.wait(job, self.prefer.wait, self.http.is_disconnected)
            headers = self.prefer.reply_headers(may_wait=True)
            if job.error:
                raise ProblemError(job.error, headers=headers)
            if job.result:
                return await self._reply(job.result, headers)
        response = job_response(job, HTTPStatus.ACCEPTED)
        response.headers["Location"] = self.http.url_for("get_job", id=job.id).path
        response.headers.update(self.prefer.reply_headers(is_async=True, may_wait=True))
        return response

    async def _reply(self, answer: BaseModel, headers: dict[str, str]) -> Response:
        response = await table_if_wanted(self.http, answer) or json_reply(answer)
        response.headers.update(headers)
        return response


async def _dispatcher(
    http: Request,
    jobs: Jobs,
    prefer: Prefer,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="If the request becomes a job, repeating it with this key finds that job. "
            "It may be in double quotes.",
        ),
    ] = None,
) -> _Dispatcher:
    return _Dispatcher(http, jobs, prefer, key)


Dispatch = Annotated[_Dispatcher, Depends(_dispatcher)]
"""An endpoint's parameter: `await dispatch(operation, request)` is its response."""


def job_response(job: Job, status: HTTPStatus = HTTPStatus.OK) -> Response:
    """The job, with a hint of when to look again."""
    response = json_reply(job, status)
    if status is HTTPStatus.ACCEPTED or not job.is_finished():
        response.headers["Retry-After"] = "1"
    return response


class _TooLong(BaseException):
    """Not an Exception, so that no handler on its way out of a solver can swallow it."""


def answer_if_quick(operation: str, request: BaseModel) -> BaseModel | None:
    """The answer, or None if it is work for a job. It blocks, so call it in a thread."""
    # Processor time, so that a busy machine does not turn quick requests into jobs.
    entry = OPERATIONS[operation]
    deadline = time.thread_time() + progress.quick_seconds(entry.count_items(request))

    def stop_if_long(step: progress.Step) -> None:
        if step.is_long or time.thread_time() > deadline:
            raise _TooLong

    try:
        with progress.listening(stop_if_long), metrics.solving(operation):
            return entry.solve(request)
    except _TooLong:
        return None
