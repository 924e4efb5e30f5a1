"""Probes and metrics, for load balancers, supervisors and monitoring. None needs a key."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from service import __version__, metrics
from service.http.dispatch import Jobs
from service.http.errors import ProblemError, ProblemType
from service.http.specification import problems
from solvers.schema import Frozen

NO_WORKERS = ProblemType("no-workers", "No job worker is alive", 503)

router = APIRouter(tags=["health"])


class Health(Frozen):
    """The state of the service."""

    status: Literal["ok"]
    """`ok` when the probe passes."""
    version: str
    """The release of Shockwise that is running."""


class Readiness(Health):
    """The state of a service that can run jobs."""

    workers: int
    """How many job workers are alive, on all machines."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", operation_id="check_liveness", summary="Check that the service is alive")
async def check_liveness() -> Health:
    """Answers while the process can take analytic requests, whatever the state of jobs."""
    return Health(status="ok", version=__version__)


@router.head("/readyz", include_in_schema=False)
@router.get(
    "/readyz",
    operation_id="check_readiness",
    summary="Check that it can also run jobs",
    responses=problems({503: "The job database is not available, or no worker is alive."}),
)
async def check_readiness(jobs: Jobs) -> Readiness:
    """Passes while the job database answers and a worker is alive."""
    workers = len(await jobs.ask(lambda store: store.live_workers()))
    if not workers:
        detail = "Jobs will wait until a worker starts. Quick requests are still answered."
        raise ProblemError(NO_WORKERS.because(detail), retry_after=5)
    return Readiness(status="ok", version=__version__, workers=workers)


@router.head("/metrics", include_in_schema=False)
@router.get(
    "/metrics",
    operation_id="read_metrics",
    summary="Read the metrics",
    response_class=PlainTextResponse,
    response_description="The metrics, in Prometheus's text format.",
)
async def read_metrics(jobs: Jobs) -> Response:
    """Requests and solves of all this server's processes, and the jobs of all machines."""
    try:
        queue = await jobs.ask(lambda store: store.statistics())
    except ProblemError:
        queue = None
    # Not on a thread, where it would wait behind the solves that it is meant to report.
    return Response(metrics.exposition(queue), media_type="text/plain; version=0.0.4")
