"""Changes to the derived schemas, which make the types that are generated from them true."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from service.http.specification import reference_to
from service.operations import OPERATIONS
from service.warning_codes import known_warnings

Schema = dict[str, Any]

# Requests have a field for these, but only the service fills it in.
_WRITTEN_BY_THE_SERVICE = {"Reading", "TableReading"}


def mend_schemas(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    sent = _sent_by_callers(document)
    for name, schema in schemas.items():
        _require_kind(schema)
        if name in sent:
            _move_defaults(schema)
        else:
            _state_empty_defaults(schema)
    _tie_result_to_operation(schemas["Job"])
    schemas["WarningCode"] = _warning_codes()
    schemas["Notice"]["properties"]["code"]["description"] += (
        " `WarningCode` lists those of this release; be ready for others."
    )
    document["components"]["schemas"] = dict(sorted(schemas.items()))


def _sent_by_callers(document: dict[str, Any]) -> set[str]:
    """The names of the schemas that a request's body may hold, at any depth."""
    found: set[str] = set()
    nodes = [path.get("post", {}).get("requestBody") for path in document["paths"].values()]
    while names := set(_references(nodes)) - found - _WRITTEN_BY_THE_SERVICE:
        found |= names
        nodes = [document["components"]["schemas"][name] for name in names]
    return found


def _references(node: object) -> Iterator[str]:
    if isinstance(node, dict):
        if "$ref" in node:
            yield node["$ref"].rpartition("/")[2]
        node = list(node.values())
    if isinstance(node, list):
        for member in node:
            yield from _references(member)


def _require_kind(schema: Schema) -> None:
    """`kind` has a default for Python callers, but JSON needs it to choose the class."""
    kind = schema.get("properties", {}).get("kind")
    if kind and "default" in kind:
        del kind["default"]
        kind.setdefault("description", "Names this kind of object.")
        schema["required"] = ["kind", *schema.get("required", [])]


def _move_defaults(schema: Schema) -> None:
    """openapi-typescript takes a field with a `default` to be always there, even in a request."""
    for field in schema.get("properties", {}).values():
        if "default" in field:
            default = field["x-default"] = field.pop("default")
            # An object's own fields state theirs.
            if not isinstance(default, dict):
                words = f"Default: `{json.dumps(default)}`."
                field["description"] = f"{field.get('description', '')} {words}".lstrip()


def _state_empty_defaults(schema: Schema) -> None:
    """An answer holds every field, as a `default` tells TypeScript. FastAPI leaves out null and {}.

    To require the field instead would stop a new client from reading an older service.
    """
    for name, field in schema.get("properties", {}).items():
        if name not in schema.get("required", ()):
            if {"type": "null"} in field.get("anyOf", ()):
                field.setdefault("default", None)
            elif field.get("type") == "object":
                field.setdefault("default", {})


def _tie_result_to_operation(job: Schema) -> None:
    """Say which result each operation gives, in a way that suits both generators.

    As the job's own `oneOf`, the choices would make openapi-python-client drop the class `Job`, by
    which programs tell a job from an answer. Inside an `allOf` it passes them over, and reads the
    field's own list of answers. That list ends in "anything", or TypeScript would intersect each
    of its members with the result that the operation gives.
    """
    operations = defaultdict(list)
    for operation in OPERATIONS.values():
        operations[operation.answer].append(operation.name)
    choices = [
        {
            "title": f"A job of {' or '.join(names)}",
            "type": "object",
            "properties": {
                "operation": {"type": "string", "enum": names},
                "result": {"anyOf": [reference_to(answer), {"type": "null"}]},
            },
            "required": ["operation", "result"],
        }
        for answer, names in operations.items()
    ]
    job["allOf"] = [{"oneOf": choices}]
    job["properties"]["result"]["anyOf"].append({})


def _warning_codes() -> Schema:
    """No field refers to it, since a generated client would then refuse a code that is new."""
    warnings = known_warnings()
    introduction = (
        "The warning codes of this release. A warning's `code` may be another: a later release "
        "may add some, and a stored answer may hold an old one.\n"
    )
    lines = (f"- `{each.code}`: {each.means} {each.action}" for each in warnings)
    return {
        "title": "WarningCode",
        "description": "\n".join([introduction, *lines]),
        "type": "string",
        "enum": [each.code for each in warnings],
    }
