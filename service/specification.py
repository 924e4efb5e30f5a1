"""What the OpenAPI specification needs beyond what FastAPI derives."""

from typing import Any

from fastapi import Body

from service.errors import PROBLEM_MEDIA_TYPE, Problem
from service.examples import example_requests
from service.jobs.schema import Job

Responses = dict[int | str, dict[str, Any]]


def problems(descriptions: dict[int, str]) -> Responses:
    """Describes a route's error responses."""
    return {
        status: {"model": Problem, "description": description}
        for status, description in descriptions.items()
    }


BODY_PROBLEMS = problems(
    {
        400: "The body is not valid JSON.",
        415: "The Content-Type is not application/json.",
        422: "The request is invalid, infeasible or unsupported; `type` says which.",
        500: "The service failed.",
    }
)
DATABASE_PROBLEMS = problems({503: "The job database is not available; see `Retry-After`."})
ALSO_CSV: Responses = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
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
    **DATABASE_PROBLEMS,
}


def body_with_examples(route: str) -> Any:
    """Annotates a request body with the route's files in examples/."""
    examples = example_requests(route)
    return Body(openapi_examples={name: {"value": body} for name, body in examples.items()})


def complete(specification: dict[str, Any]) -> dict[str, Any]:
    """Correct FastAPI's specification in place. Doing so twice changes nothing."""
    for schema in specification["components"]["schemas"].values():
        _require_kind(schema)
    for operations in specification["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                content = response.get("content", {})
                if status.startswith(("4", "5")) and "application/json" in content:
                    content[PROBLEM_MEDIA_TYPE] = content.pop("application/json")
    return specification


def _require_kind(schema: dict[str, Any]) -> None:
    """`kind` has a default for Python callers, but JSON needs it to choose the class."""
    kind = schema.get("properties", {}).get("kind")
    if kind and "default" in kind:
        del kind["default"]
        kind.setdefault("description", "Names this kind of object.")
        schema["required"] = ["kind", *schema.get("required", [])]
