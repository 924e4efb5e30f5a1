"""What routes declare of their bodies and replies, beyond what FastAPI derives."""

from typing import Any

from pydantic import BaseModel

from service.entries import TABLE_PARTS
from service.jobs.schema import Job
from service.problem import Problem

Responses = dict[int | str, dict[str, Any]]

# The one media type for raw bytes that every client generator knows.
BYTES = "application/octet-stream"
_FILE = {"type": "string", "format": "binary", "description": "CSV or xlsx, told by its content."}


def problems(descriptions: dict[int, str]) -> Responses:
    """Describes a route's error responses."""
    return {
        status: {"model": Problem, "description": description}
        for status, description in descriptions.items()
    }


BODY_PROBLEMS = problems(
    {
        400: "The body is not valid JSON.",
        408: "The body stopped arriving.",
        413: "The body is over a limit on its size.",
        415: "The Content-Type is not application/json.",
        422: "The request is invalid, infeasible or unsupported; `type` says which.",
        500: "The service failed.",
        503: "The service is too busy; see `Retry-After`.",
    }
)
DATABASE_PROBLEMS = problems({503: "The job database is not available; see `Retry-After`."})
BUSY_OR_DOWN = problems({503: "Too busy, or the job database is down; see `Retry-After`."})
MAY_BECOME_A_JOB: Responses = {
    202: {
        "model": Job,
        "description": "The request has become a job.",
        "headers": {
            "Location": {"description": "The job's path.", "schema": {"type": "string"}},
            "Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}},
        },
    },
    **BODY_PROBLEMS,
    **problems(
        {
            409: "The `Idempotency-Key` was used for another request.",
            429: "The queue of jobs is full; see `Retry-After`.",
        }
    ),
    **BUSY_OR_DOWN,
}


def reference_to(cls: type[BaseModel]) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{cls.__name__}"}


def table_body(form: dict[str, str], request: type[BaseModel] | None) -> dict[str, Any]:
    """A body with several media types, which FastAPI cannot derive.

    `form` describes the parts of an upload other than its file. `request` is the JSON, if any.
    """
    parts = {name: {"type": "string", "description": text} for name, text in form.items()}
    parts |= {name: _FILE | {"description": form[name]} for name in form.keys() & TABLE_PARTS}
    upload = {"type": "object", "properties": {"file": _FILE} | parts, "required": ["file"]}
    as_json = {"application/json": {"schema": reference_to(request)}} if request else {}
    as_table = {BYTES: {"schema": _FILE}, "multipart/form-data": {"schema": upload}}
    return {"requestBody": {"required": True, "content": as_json | as_table}}
