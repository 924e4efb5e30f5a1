"""The requests of examples/, and the service's own replies to them, as the document's examples."""

from typing import Any

from service.examples import example_requests
from service.operations import OPERATIONS


def add_examples(document: dict[str, Any]) -> None:
    paths = document["paths"]
    for operation in OPERATIONS.values():
        _json_body(paths[f"/v1/{operation.route}"])["examples"] = _requests(operation.route)
    _json_body(paths["/v1/plots/{picture}"])["examples"] = {
        name: example | {"value": {"request": example["value"]}}
        for name, example in _requests("optimize").items()
    }


def _json_body(path: dict[str, Any]) -> Any:
    return path["post"]["requestBody"]["content"]["application/json"]


def _requests(route: str) -> dict[str, dict[str, Any]]:
    return {name: {"value": body} for name, body in example_requests(route).items()}
