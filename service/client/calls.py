"""What a client can be asked."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Unpack, cast

import httpx
from pydantic import BaseModel

from service import __version__
from service.client.bodies import Fields, TableFile, body_of, read, read_job
from service.client.exchange import Exchange, OnProgress, deadline_in, job_path
from service.client.flow import Flow, call
from service.client.signatures import CallOptions
from service.entries import Operation, QuestionEntry
from service.jobs.schema import Job, JobPage, Status
from service.operations import OPERATIONS, Questions


class Calls(Questions):
    """The methods that both clients have: one for each question, and those below."""

    def __init__(
        self, http: httpx.Client | httpx.AsyncClient, url: str, api_key: str | None, retries: int
    ) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise ValueError("Write the URL as http://host:port or https://host.")
        headers = {"User-Agent": f"shockwise/{__version__}"}
        if api_key := (api_key or "").strip():
            # Checked here because the HTTP library's own error would quote the key.
            if not (api_key.isascii() and api_key.isprintable()):
                raise ValueError("An API key holds only printable ASCII characters.")
            headers["Authorization"] = f"Bearer {api_key}"
        self._exchange = Exchange(http, url.rstrip("/"), headers, retries)

    @call
    def plot(
        self,
        picture: str,
        request: BaseModel | Fields,
        answer: BaseModel | Fields,
        format: Literal["svg", "png"] = "svg",
    ) -> Flow[bytes]:
        """Draw a picture of a request and its answer."""
        parts = body_of({"request": request, "answer": answer}) | {"params": {"format": format}}
        return (yield from self._exchange.send("POST", f"/v1/plots/{picture}", **parts)).content

    @call
    def table(
        self,
        operation: str,
        request: BaseModel | Fields | TableFile,
        format: Literal["xlsx", "csv"] = "xlsx",
        table: str | None = None,
        **options: Unpack[CallOptions],
    ) -> Flow[bytes]:
        """The answer to a request to `operation`, such as "batch", as a file for a spreadsheet."""
        from service.tables.export import check_format, table_file

        _check_operation(operation)
        check_format(format)
        answer = yield from self._answer(operation, request, options)
        return table_file(answer, format, table).read()

    @call
    def job_table(
        self, job_id: str, format: Literal["xlsx", "csv"] = "xlsx", table: str | None = None
    ) -> Flow[bytes]:
        """The result of a job, once it has succeeded, as a file for a spreadsheet."""
        from service.tables.export import check_format, table_file

        check_format(format)
        job = yield from self._exchange.wait(job_id, deadline_in(None), None)
        return table_file(cast(BaseModel, job.result), format, table).read()

    @call
    def submit(
        self,
        operation: str,
        request: BaseModel | Fields | TableFile,
        *,
        idempotency_key: str | None = None,
    ) -> Flow[Job]:
        """Make a job of a request to `operation`, such as "optimize", and do not wait for it."""
        _check_operation(operation)
        reply = yield from self._exchange.ask(operation, request, idempotency_key, "respond-async")
        return read_job(reply.content)

    @call
    def wait(
        self, job_id: str, *, timeout: float | None = None, on_progress: OnProgress | None = None
    ) -> Flow[Job]:
        """The job once it has succeeded. Any other end is an error."""
        deadline = deadline_in(timeout)
        return (yield from self._exchange.wait(job_id, deadline, on_progress))

    @call
    def get_job(self, job_id: str) -> Flow[Job]:
        """The job as it is now."""
        return self._exchange.job(job_id)

    @call
    def cancel_job(self, job_id: str) -> Flow[Job]:
        """Stop a queued or running job."""
        reply = yield from self._exchange.send("POST", f"{job_path(job_id)}/cancel")
        return read_job(reply.content)

    @call
    def list_jobs(
        self,
        *,
        status: Status | Sequence[Status] | None = None,
        operation: str | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> Flow[JobPage]:
        """One page of jobs, newest first."""
        filters = {"status": status, "operation": operation, "limit": limit, "cursor": cursor}
        query = {name: value for name, value in filters.items() if value is not None}
        reply = yield from self._exchange.send("GET", "/v1/jobs", params=query)
        return read(JobPage, reply.content)

    def _method_for(self, entry: QuestionEntry) -> Callable[..., Any]:
        """The method that an entry of `Questions` stands for."""

        def ask(self: Calls, request: Any, **options: Unpack[CallOptions]) -> Flow[BaseModel]:
            return self._answer(entry.name, request, options)

        def send(self: Calls, table: TableFile) -> Flow[BaseModel]:
            reply = yield from self._exchange.send("POST", f"/v1/{entry.route}", **body_of(table))
            return read(entry.answer, reply.content)

        flow: Callable[..., Flow[BaseModel]] = send
        if isinstance(entry, Operation):
            flow, accepted = ask, entry.request | Fields
            flow.__annotations__["request"] = accepted | TableFile if entry.reader else accepted
        flow.__name__ = flow.__qualname__ = entry.name
        flow.__doc__, flow.__annotations__["return"] = entry.__doc__, entry.answer
        method: Callable[..., Any] = call(flow).__get__(cast(Any, self), type(self))
        return method

    def _answer(
        self, operation: str, request: BaseModel | Fields | TableFile, options: CallOptions
    ) -> Flow[BaseModel]:
        if unknown := options.keys() - CallOptions.__optional_keys__:
            raise TypeError(f"{operation}() got an unexpected keyword argument {min(unknown)!r}")
        deadline = deadline_in(options.get("timeout"))
        reply = yield from self._exchange.ask(operation, request, options.get("idempotency_key"))
        if reply.status_code != httpx.codes.ACCEPTED:
            answer: BaseModel = read(OPERATIONS[operation].answer, reply.content)
            return answer
        job = read_job(reply.content)
        job = yield from self._exchange.follow(job, deadline, options.get("on_progress"))
        return cast(BaseModel, job.result)


def _check_operation(name: str) -> None:
    if name not in OPERATIONS:
        raise ValueError(f"Unknown operation {name!r}. Choose from: {', '.join(OPERATIONS)}.")
