"""Sending with retries, and following a job to its end."""

import itertools
import math
import random
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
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

OnProgress = Callable[[Job], object]

_PASSING_STATUSES = (429, 502, 503, 504)
_PASSING_FAULTS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError)
_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 120
_POLL_SECONDS = 20
_POLL_SECONDS_IF_WATCHED = 0.5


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
        return self.send("POST", f"/v1/{operation.replace('_', '/')}", headers, **parts)

    def job(self, job_id: str, wait: float = 0) -> Flow[Job]:
        headers = {"Prefer": f"wait={wait:.3f}"} if wait else {}
        return read_job((yield from self.send("GET", job_path(job_id), headers)).content)

    def follow(self, job: Job, deadline: float, on_progress: OnProgress | None) -> Flow[Job]:
        """The job once it has succeeded."""
        longest = _POLL_SECONDS_IF_WATCHED if on_progress else _POLL_SECONDS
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
                job = yield from self.job(job.id, wait)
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
