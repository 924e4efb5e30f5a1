"""The OpenAPI document: what FastAPI derives, mended for readers and for generators of clients.

It is made when it is first asked for, so none of it slows start-up.
"""

from functools import reduce
from operator import or_
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from service.http.access import declare_keys
from service.http.errors import PROBLEM_MEDIA_TYPE
from service.http.specification import BYTES
from service.openapi.examples import add_examples
from service.openapi.schemas import mend_schemas
from service.operations import OPERATIONS

_IMAGE = {"type": "string", "format": "binary", "description": "The image, taken as plain bytes."}


def document_of(app: FastAPI) -> dict[str, Any]:
    # A route that takes tables reads its own body, so FastAPI must meet its class elsewhere.
    requests = reduce(or_, (operation.request for operation in OPERATIONS.values()))
    stand_in = APIRoute("/requests", lambda: None, response_model=requests)
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        license_info=app.license_info,
        routes=[*app.routes, stand_in],
        # One schema for each class, so that a policy in an answer can be sent back as it is.
        separate_input_output_schemas=False,
    )
    del document["paths"][stand_in.path]
    _mend_media_types(document)
    mend_schemas(document)
    add_examples(document)
    return declare_keys(document)


def _mend_media_types(document: dict[str, Any]) -> None:
    for operations in document["paths"].values():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                content = response.get("content", {})
                if status.startswith(("4", "5")) and "application/json" in content:
                    content[PROBLEM_MEDIA_TYPE] = content.pop("application/json")
                if "image/png" in content:
                    content[BYTES] = {"schema": _IMAGE}
