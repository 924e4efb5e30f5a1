"""Sending with retries, and following a job to its end."""

import itertools
import math
import random
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote

import httpx
from pydantic import BaseModel

from service.client.bodies import Fields, TableFile, body_of, read_job, read_problem
from service.client.errors import (
    ClientError,
    JobCancelledError,
    ServiceError,
    UnreachableError,
    WaitTimeoutError,
)
from service.client.flow import Flow
from service.jobs.schema import Job
from service.operations import OPERATIONS

OnProgress = Callable[[Job], object]

_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
# Four retries then span a few seconds: enough for a blip, while a wrong URL is soon reported.
_FIRST_PAUSE = 0.5
# A service that asks for a longer pause is reported to the caller instead.
_LONGEST_PAUSE = 120
# Under the idle timeout of common proxies; and often enough to move a progress bar.
_POLL_SECONDS, _POLL_SECONDS_IF_WATCHED = 20, 1
# A job outlives a restart or an upgrade, so a wait for one does too. It is less patient until it
# has seen the job, since the URL may be wrong.
_OUTAGE_SECONDS, _OUTAGE_SECONDS_AT_FIRST = 300, 30
# The same as the service's `Retry-After` while its database is down.
_LONGEST_POLL_PAUSE = 5


@dataclass(frozen=True)
class Exchange:
    """The flows that every call is made of."""

    http: httpx.Client | httpx.AsyncClient
    url: str
    headers: Mapping[str, str]
    retries: int

    def send(
        self, method: str, path: str, headers: Mapping[str, str] | None = None, **parts: Any
    ) -> Flow[httpx.Response]:
        """A successful reply. Every request of the API is safe to repeat, given its key."""
        headers = {**self.headers, **(headers or {})}
        for attempt in itertools.count():
            is_last = attempt >= self.retries
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE)
            pause *= random.uniform(0.5, 1)
            try:
                reply: httpx.Response
                reply = yield self.http.build_request(
                    method, self.url + path, headers=headers, **parts
                )
            except httpx.RequestError as error:
                if is_last or not isinstance(error, _PASSING_FAULTS):
                    host = httpx.URL(self.url).netloc.decode()
                    cause = str(error) or type(error).__name__
                    raise UnreachableError(f"No reply from {host}: {cause}") from error
            else:
                if reply.is_success:
                    break
                pause = max(pause, _retry_after(reply))
                if is_last or reply.status_code not in _PASSING_STATUSES or pause > _LONGEST_PAUSE:
                    raise ServiceError(read_problem(reply))
            yield pause
        return reply

    def ask(
        self,
        operation: str,
        request: BaseModel | Fields | TableFile,
        key: str | None,
        prefer: str | None = None,
    ) -> Flow[httpx.Response]:
        """An answer, or the job that the request became."""
        parts = body_of(request)
        headers = parts.pop("headers", {}) | {"Idempotency-Key": key or uuid.uuid4().hex}
        if prefer:
            headers["Prefer"] = prefer
        return self.send("POST", f"/v1/{OPERATIONS[operation].route}", headers, **parts)

    def job(self, job_id: str, wait: int = 0) -> Flow[Job]:
        headers = {"Prefer": f"wait={wait}"} if wait else {}
        return read_job((yield from self.send("GET", job_path(job_id), headers)).content)

    def wait(self, job_id: str, deadline: float, on_progress: OnProgress | None) -> Flow[Job]:
        """The job with this id, once it has succeeded."""
        job = yield from self._poll(job_id, 0, deadline, _OUTAGE_SECONDS_AT_FIRST)
        return (yield from self.follow(job, deadline, on_progress))

    def follow(self, job: Job, deadline: float, on_progress: OnProgress | None) -> Flow[Job]:
        """The job once it has succeeded."""
        longest: float = _POLL_SECONDS_IF_WATCHED if on_progress else _POLL_SECONDS
        longest = min(longest, (self.http.timeout.read or math.inf) / 2)
        try:
            while True:
                if on_progress:
                    on_progress(job)
                if job.is_finished():
                    break
                asked = time.monotonic()
                if (wait := min(longest, deadline - asked)) <= 0:
                    raise WaitTimeoutError(f"Job {job.id} is still {job.status}.")
                if wait < 1:
                    # `Prefer` takes whole seconds, so a shorter wait is spent here.
                    yield wait
                job = yield from self._poll(job.id, int(wait), deadline, _OUTAGE_SECONDS)
                # A proxy may drop `Prefer`, and the service must not then be asked without rest.
                if not job.is_finished():
                    yield max(0.0, asked + min(wait, 1) - time.monotonic())
            if job.error:
                raise ServiceError(job.error)
            if job.status == "cancelled":
                raise JobCancelledError(f"Job {job.id} was cancelled.")
        except ClientError as error:
            error.job = job
            raise
        return job

    def _poll(self, job_id: str, wait: int, deadline: float, outage_seconds: float) -> Flow[Job]:
        """The job, even if the service is away for a while. With no retries, it is asked once."""
        once, paused, failed_at = replace(self, retries=0), 0.0, math.inf
        while True:
            try:
                return (yield from once.job(job_id, wait))
            except (ServiceError, UnreachableError) as error:
                failed_at = min(failed_at, time.monotonic())
                away = max(paused, time.monotonic() - failed_at)
                if not (self.retries and _is_passing(error)) or away >= outage_seconds:
                    raise
                if (left := deadline - time.monotonic()) <= 0:
                    raise WaitTimeoutError(f"Job {job_id} cannot be read: {error}") from error
            pause = min(_FIRST_PAUSE + away / 5, _LONGEST_POLL_PAUSE) * random.uniform(0.5, 1)
            yield min(pause, left)
            paused, wait = paused + pause, 0


def _is_passing(error: ClientError) -> bool:
    if isinstance(error, ServiceError):
        return error.problem.status in _PASSING_STATUSES
    return isinstance(error.__cause__, _PASSING_FAULTS)


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"


def deadline_in(seconds: float | None) -> float:
    return math.inf if seconds is None else time.monotonic() + seconds


def _retry_after(reply: httpx.Response) -> float:
    """The header holds seconds or a date."""
    header = reply.headers.get("Retry-After", "")
    with suppress(ValueError):
        if header.isdecimal():
            return float(header)
        return parsedate_to_datetime(header).timestamp() - time.time()
    return 0
