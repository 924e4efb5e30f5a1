"""What a client can be asked."""

from collections.abc import Sequence
from typing import Literal, TypedDict, TypeVar, Unpack, cast

import httpx
from pydantic import BaseModel

import solvers
from service import __version__
from service.client.bodies import Fields, TableFile, body_of, read, read_job
from service.client.exchange import Exchange, OnProgress, deadline_in, job_path
from service.client.flow import Flow, call
from service.jobs.schema import Job, JobPage, Status
from service.operations import OPERATIONS

_Answer = TypeVar("_Answer", bound=BaseModel)


class Options(TypedDict, total=False):
    """How to ask a question."""

    timeout: float | None
    """The most seconds to wait for a job; by default, until it ends."""
    on_progress: OnProgress | None
    """Called with the job, if there is one, about twice a second."""
    idempotency_key: str | None
    """Finds the same job again, even from another process; by default a new key."""


class Calls:
    """The methods that both clients have."""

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
    def optimize(
        self, request: solvers.OptimizeRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.Answer]:
        """Find the best replacement policy."""
        return self._answer("optimize", solvers.Answer, request, options)

    @call
    def evaluate(
        self, request: solvers.EvaluateRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.Answer]:
        """Price a given policy."""
        return self._answer("evaluate", solvers.Answer, request, options)

    @call
    def compare(
        self, request: solvers.CompareRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.Comparison]:
        """Rank the best policy of each family."""
        return self._answer("compare", solvers.Comparison, request, options)

    @call
    def batch(
        self, request: solvers.BatchRequest | Fields | TableFile, **options: Unpack[Options]
    ) -> Flow[solvers.BatchAnswer]:
        """Optimise each asset of a fleet. A bad asset gets an error of its own."""
        return self._answer("batch", solvers.BatchAnswer, request, options)

    @call
    def sweep(
        self, request: solvers.SweepRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.SweepAnswer]:
        """Optimise at each value of one input."""
        return self._answer("sweep", solvers.SweepAnswer, request, options)

    @call
    def decide(
        self, request: solvers.DecideRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.Decision]:
        """Say whether to keep a unit in service."""
        return self._answer("decide", solvers.Decision, request, options)

    @call
    def forecast(
        self, request: solvers.ForecastRequest | Fields, **options: Unpack[Options]
    ) -> Flow[solvers.Forecast]:
        """Forecast a fleet's replacements and costs."""
        return self._answer("forecast", solvers.Forecast, request, options)

    @call
    def fit_lifetime(
        self, request: solvers.FitLifetimeRequest | Fields | TableFile, **options: Unpack[Options]
    ) -> Flow[solvers.LifetimeFits]:
        """Fit lifetime distributions to failures and survivors."""
        return self._answer("fit_lifetime", solvers.LifetimeFits, request, options)

    @call
    def fit_shocks(
        self, request: solvers.FitShocksRequest | Fields | TableFile, **options: Unpack[Options]
    ) -> Flow[solvers.ShockFits]:
        """Fit the laws of shocks and damage to an event log."""
        return self._answer("fit_shocks", solvers.ShockFits, request, options)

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
    def submit(
        self,
        operation: str,
        request: BaseModel | Fields | TableFile,
        *,
        idempotency_key: str | None = None,
    ) -> Flow[Job]:
        """Make a job of a request to `operation`, such as "optimize", and do not wait for it."""
        if operation not in OPERATIONS:
            raise ValueError(
                f"Unknown operation {operation!r}. Choose from: {', '.join(OPERATIONS)}."
            )
        reply = yield from self._exchange.ask(operation, request, idempotency_key, "respond-async")
        return read_job(reply.content)

    @call
    def wait(
        self, job_id: str, *, timeout: float | None = None, on_progress: OnProgress | None = None
    ) -> Flow[Job]:
        """The job once it has succeeded. Any other end is an error."""
        deadline = deadline_in(timeout)
        job = yield from self._exchange.job(job_id)
        return (yield from self._exchange.follow(job, deadline, on_progress))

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

    def _answer(
        self,
        operation: str,
        answer_class: type[_Answer],
        request: BaseModel | Fields | TableFile,
        options: Options,
    ) -> Flow[_Answer]:
        if unknown := options.keys() - Options.__optional_keys__:
            raise TypeError(f"{operation}() got an unexpected keyword argument {min(unknown)!r}")
        deadline = deadline_in(options.get("timeout"))
        reply = yield from self._exchange.ask(operation, request, options.get("idempotency_key"))
        if reply.status_code != httpx.codes.ACCEPTED:
            return read(answer_class, reply.content)
        job = read_job(reply.content)
        job = yield from self._exchange.follow(job, deadline, options.get("on_progress"))
        return cast(_Answer, job.result)
