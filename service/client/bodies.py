"""From requests to bodies, and from replies to answers."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from service.client.errors import ClientError
from service.entries import TABLE_PARTS
from service.jobs.schema import Job
from service.operations import ENTRIES, OPERATIONS
from service.problem import Problem
from solvers.plain_data import plain_data

Fields = Mapping[str, Any]
"""A request as plain data, which the service validates."""
_Class = TypeVar("_Class", bound=BaseModel)
_FORM_PARTS = sorted({name for entry in ENTRIES.values() for name in entry.form})


class TableFile:
    """A table file, with the options of the route that is to read it.

    `register` is a second file, as a path or bytes. Write the option `for` as `for_`.
    """

    def __init__(self, file: str | PathLike[str] | bytes, **options: Any) -> None:
        self.content = _content(file)
        self.options = {
            name.removesuffix("_"): _content(value) if name in TABLE_PARTS else value
            for name, value in options.items()
            if value is not None
        }


def _content(file: str | PathLike[str] | bytes) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def body_of(request: BaseModel | Fields | TableFile) -> dict[str, Any]:
    """The arguments that make httpx send `request`."""
    if not isinstance(request, TableFile):
        return {"content": _json(request), "headers": {"Content-Type": "application/json"}}
    files = {name: value for name, value in request.options.items() if name in TABLE_PARTS}
    query = plain_data({name: v for name, v in request.options.items() if name not in files})
    form = {name: _json(query.pop(name)) for name in _FORM_PARTS if name in query}
    return {"files": {"file": request.content} | files | form, "params": query}


def _json(value: object) -> bytes:
    return json.dumps(plain_data(value), default=_refuse).encode()


def _refuse(value: object) -> NoReturn:
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")


def read(answer_class: type[_Class], content: bytes | str) -> _Class:
    """Fields that a later release has added are passed over."""
    try:
        return answer_class.model_validate_json(content, extra="ignore")
    except ValidationError as error:
        message = (
            f"The reply is no {answer_class.__name__}. Check the URL and the service's version."
        )
        raise ClientError(message) from error


class _JobWithAnyResult(Job):
    result: Any


def read_job(content: bytes) -> Job:
    """The operation names the result's class, which its fields alone may leave in doubt."""
    job = read(_JobWithAnyResult, content)
    fields = dict(job)
    if job.result is not None:
        if job.operation not in OPERATIONS:
            raise ClientError(f"This release cannot read the result of `{job.operation}`.")
        fields["result"] = read(OPERATIONS[job.operation].answer, json.dumps(job.result))
    return Job.model_construct(**fields)


def read_problem(reply: httpx.Response) -> Problem:
    """The service's problem, or one that stands for a proxy's error page."""
    try:
        return read(Problem, reply.content)
    except ClientError:
        status, title = reply.status_code, reply.reason_phrase
        detail = f"{reply.url.path} answered {status} {title}."
        if location := reply.headers.get("Location"):
            detail += f" It points to {location}."
        return Problem(type="about:blank", title=title, status=status, detail=detail, errors=())
