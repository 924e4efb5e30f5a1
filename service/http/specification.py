"""What the OpenAPI specification needs beyond what FastAPI derives."""

from typing import Any

from fastapi import Body
from pydantic import BaseModel

from service.entries import TABLE_PARTS
from service.examples import example_requests
from service.http.errors import PROBLEM_MEDIA_TYPE, Problem
from service.jobs.schema import Job

Responses = dict[int | str, dict[str, Any]]

# The one media type for raw bytes that every client generator knows.
_BYTES = "application/octet-stream"
_COMPONENT = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary", "description": "CSV or xlsx, told by its content."}
_IMAGE = {"type": "string", "format": "binary", "description": "The image, taken as plain bytes."}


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


def body_with_examples(route: str) -> Any:
    """Annotates a request body with the route's files in examples/."""
    examples = example_requests(route)
    return Body(openapi_examples={name: {"value": body} for name, body in examples.items()})


def table_body(form: dict[str, str], other_types: dict[str, Any]) -> dict[str, Any]:
    """A body with several media types, which FastAPI cannot derive.

    `form` describes the parts of an upload other than its file.
    """
    parts = {name: {"type": "string", "description": text} for name, text in form.items()}
    parts |= {name: _FILE | {"description": form[name]} for name in form.keys() & TABLE_PARTS}
    upload = {"type": "object", "properties": {"file": _FILE} | parts, "required": ["file"]}
    content = other_types | {_BYTES: {"schema": _FILE}, "multipart/form-data": {"schema": upload}}
    return {"requestBody": {"required": True, "content": content}}


def inline_json_content(request: type[BaseModel], route: str) -> dict[str, Any]:
    """A JSON body with the route's examples, and with each class that it holds written out."""
    schema = request.model_json_schema()
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(member) for member in node]
        if not isinstance(node, dict):
            return node
        target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {key: inline(member) for key, member in (target | node).items() if key != "$ref"}

    examples = {name: {"value": body} for name, body in example_requests(route).items()}
    return {"application/json": {"schema": inline(schema), "examples": examples}}


def named_json_content(request: type[BaseModel], route: str) -> dict[str, Any]:
    """The same, with classes that `complete` moves to the components."""
    schema = request.model_json_schema(ref_template=_COMPONENT)
    definitions = schema.pop("$defs", {}) | {request.__name__: schema}
    reference = {"$ref": _COMPONENT.format(model=request.__name__), "$defs": definitions}
    examples = {name: {"value": body} for name, body in example_requests(route).items()}
    return {"application/json": {"schema": reference, "examples": examples}}


def complete(specification: dict[str, Any]) -> dict[str, Any]:
    """Correct FastAPI's specification in place. Doing so twice changes nothing."""
    schemas = specification["components"]["schemas"]
    for operations in specification["paths"].values():
        for body in operations.get("post", {}).get("requestBody", {}).get("content", {}).values():
            schemas = body["schema"].pop("$defs", {}) | schemas
    specification["components"]["schemas"] = dict(sorted(schemas.items()))
    for schema in specification["components"]["schemas"].values():
        _require_kind(schema)
    for operations in specification["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                content = response.get("content", {})
                if status.startswith(("4", "5")) and "application/json" in content:
                    content[PROBLEM_MEDIA_TYPE] = content.pop("application/json")
                if "image/png" in content:
                    content[_BYTES] = {"schema": _IMAGE}
    return specification


def _require_kind(schema: dict[str, Any]) -> None:
    """`kind` has a default for Python callers, but JSON needs it to choose the class."""
    kind = schema.get("properties", {}).get("kind")
    if kind and "default" in kind:
        del kind["default"]
        kind.setdefault("description", "Names this kind of object.")
        schema["required"] = ["kind", *schema.get("required", [])]
