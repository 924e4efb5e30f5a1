"""The requests of examples/, and the service's own replies to them, as the document's examples."""

import json
from pathlib import Path
from typing import Any

from service.examples import example_requests, example_titles
from service.operations import OPERATIONS

REPLIES = Path(__file__).with_name("replies.json")
"""Bodies by "OPERATION STATUS NAME", as `make replies` recorded them from a running service."""


def add_examples(document: dict[str, Any]) -> None:
    _add_requests(document["paths"])
    _add_replies(document["paths"])


def _add_replies(paths: dict[str, Any]) -> None:
    operations = {each["operationId"]: each for path in paths.values() for each in path.values()}
    for key, body in json.loads(REPLIES.read_bytes()).items():
        operation_id, status, name = key.split()
        operation = operations[operation_id]
        content = operation["responses"][status]["content"]
        media = next(media for kind, media in content.items() if kind.endswith("json"))
        # A reply goes by the title of its request.
        request = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        example = request.get("examples", {}).get(name, {})
        media.setdefault("examples", {})[name] = example | {"value": body}


def _add_requests(paths: dict[str, Any]) -> None:
    for operation in OPERATIONS.values():
        _json_body(paths[f"/v1/{operation.route}"])["examples"] = _requests(operation.route)
    _json_body(paths["/v1/plots/{picture}"])["examples"] = {
        name: example | {"value": {"request": example["value"]}}
        for name, example in _requests("optimize").items()
    }


def _json_body(path: dict[str, Any]) -> Any:
    return path["post"]["requestBody"]["content"]["application/json"]


def _requests(route: str) -> dict[str, dict[str, Any]]:
    titles = example_titles(route)
    return {
        name: {"summary": titles.get(name, name), "value": body}
        for name, body in example_requests(route).items()
    }
