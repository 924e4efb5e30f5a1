"""Follow, list and cancel jobs."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from service.http.dispatch import Jobs, Prefer, job_response
from service.http.specification import DATABASE_PROBLEMS, problems
from service.http.table_reply import ALSO_TABLES, TABLE_OPTIONS, table_if_wanted
from service.jobs.schema import Job, JobPage, Status

router = APIRouter(
    prefix="/v1/jobs",
    tags=["jobs"],
    responses=problems({422: "A parameter is invalid."}) | DATABASE_PROBLEMS,
)

JobId = Annotated[str, Path(alias="id", description="The job's `id`.")]
_NOT_FOUND = problems({404: "There is no such job, or its retention has ended."})


@router.get("", operation_id="list_jobs", summary="List jobs", response_description="One page.")
async def list_jobs(
    jobs: Jobs,
    status: Annotated[
        list[Status] | None, Query(description="Only jobs with this status; it may be repeated.")
    ] = None,
    operation: Annotated[
        str | None, Query(pattern=r"^[a-z_]+$", description="Only jobs of this operation.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=500, description="The most jobs on the page.")] = 50,
    cursor: Annotated[
        str | None,
        Query(pattern=r"^[0-9]{1,15}-[0-9a-f]{32}$", description="The last page's `next_cursor`."),
    ] = None,
) -> JobPage:
    """List jobs, newest first, without their requests and results."""
    return await jobs.ask(lambda store: store.page(status or [], operation, limit, cursor))


@router.get(
    "/{id}",
    operation_id="get_job",
    summary="Read a job",
    response_model=Job,
    response_description="The job, whatever its status.",
    responses=_NOT_FOUND | ALSO_TABLES,
    dependencies=TABLE_OPTIONS,
)
async def get_job(http: Request, job_id: JobId, jobs: Jobs, prefer: Prefer) -> Response:
    """Read a job's progress, and its result or error once it has finished.

    A job that has succeeded comes as its result's table if `format` or `Accept` asks for one.
    """
    job = await jobs.ask_for_job(lambda store: store.get(job_id))
    job = await jobs.wait(job, prefer.wait, http.is_disconnected)
    response = await table_if_wanted(http, job.result) or job_response(job)
    response.headers.update(prefer.reply_headers(may_wait=True))
    return response


@router.post(
    "/{id}/cancel",
    operation_id="cancel_job",
    summary="Cancel a job",
    response_model=Job,
    response_description="The cancelled job.",
    responses=_NOT_FOUND | problems({409: "The job has already succeeded or failed."}),
)
async def cancel_job(job_id: JobId, jobs: Jobs) -> Response:
    """Stop a queued or running job. Cancelling it again changes nothing."""
    return job_response(await jobs.ask_for_job(lambda store: store.cancel(job_id)))
