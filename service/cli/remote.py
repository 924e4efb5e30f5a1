"""Asking a running service."""

import os
import uuid

from pydantic import BaseModel

from service.cli.exits import FAILED, INTERRUPTED, CommandError
from service.cli.progress_bar import Show
from service.client import Client, ClientError, Job, ServiceError


def ask_service(url: str, operation: str, request: BaseModel, show: Show) -> BaseModel:
    """The service's answer. Ctrl-C cancels the job."""
    key = uuid.uuid4().hex
    job_id: str | None = None

    def watch(job: Job) -> None:
        nonlocal job_id
        job_id = job.id
        show(job.progress.fraction, job.progress.estimate)

    with _client(url) as client:
        try:
            ask = getattr(client, operation)
            answer: BaseModel = ask(request, on_progress=watch, idempotency_key=key)
        except KeyboardInterrupt:
            outcome = _cancel(url, job_id, operation, request, key)
            raise CommandError(outcome, status=INTERRUPTED) from None
        except ClientError as error:
            is_abandoned = error.job and not error.job.is_finished()
            if isinstance(error, ServiceError) and not is_abandoned:
                raise
            note = [f"Job {job_id} may still be running."] if is_abandoned else []
            raise CommandError(str(error), *note, status=FAILED) from None
    return answer


def _client(url: str, retries: int = 4) -> Client:
    try:
        return Client(url, api_key=os.environ.get("SHOCKWISE_API_KEY"), retries=retries)
    except ValueError as error:
        raise CommandError(str(error)) from None


def _cancel(url: str, job_id: str | None, operation: str, request: BaseModel, key: str) -> str:
    with _client(url, retries=0) as client:
        try:
            # A request that has had no reply may yet become a job. Its key leads to that job.
            job_id = job_id or client.submit(operation, request, idempotency_key=key).id
            client.cancel_job(job_id)
        except ClientError as error:
            return f"Interrupted, but no job was cancelled: {error}"
    return f"Cancelled job {job_id}."
