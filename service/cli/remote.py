"""Asking a running service."""

import json
import os
import uuid
from typing import TYPE_CHECKING

from pydantic import BaseModel

from service.cli.exits import BAD_INPUT, FAILED, INTERRUPTED, CommandError, refusal
from service.cli.progress_bar import Show
from service.client import Client, ClientError, Job, ServiceError, TableFile
from service.entries import TABLE_PARTS

if TYPE_CHECKING:
    from service.tables.upload import Upload

_STATUSES_OF_BAD_INPUT = (400, 413, 422)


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
            raise _failure(error) from None
    return answer


def send_table(url: str, name: str, upload: "Upload", options: BaseModel) -> BaseModel:
    """The service's answer to a question about a table."""
    query = options.model_dump(mode="json", by_alias=True, exclude_unset=True)
    form = {
        part: content if part in TABLE_PARTS else json.loads(content)
        for part, content in upload.fields.items()
    }
    with _client(url) as client:
        try:
            answer: BaseModel = getattr(client, name)(TableFile(upload.content, **query | form))
        except ClientError as error:
            raise _failure(error) from None
    return answer


def _failure(error: ClientError) -> CommandError:
    if error.job and not error.job.is_finished():
        return CommandError(str(error), f"Job {error.job.id} may still be running.", status=FAILED)
    if not isinstance(error, ServiceError):
        return CommandError(str(error), status=FAILED)
    problem = error.problem
    faults = [(fault.pointer, fault.message) for fault in problem.errors]
    status = BAD_INPUT if problem.status in _STATUSES_OF_BAD_INPUT else FAILED
    return refusal(faults or [("", problem.detail)], status)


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
