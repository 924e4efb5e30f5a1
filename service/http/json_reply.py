"""The one place where answers and jobs are written as JSON."""

from collections.abc import Iterator
from http import HTTPStatus
from itertools import islice

from fastapi import Response
from pydantic import BaseModel
from pydantic_core import to_json

from service.http.pieces import PiecewiseReply
from service.jobs.schema import Job
from solvers import BatchAnswer, SweepAnswer
from solvers.lazy_tuple import LazyTuple

_MEDIA_TYPE = "application/json"
_MAY_BE_LARGE = (Job, BatchAnswer, SweepAnswer)
_ITEMS_AT_ONCE = 500


def json_reply(body: BaseModel, status: HTTPStatus = HTTPStatus.OK) -> Response:
    """A response that holds up no other request, however large it is."""
    if isinstance(body, _MAY_BE_LARGE):
        return PiecewiseReply(_pieces(body), _MEDIA_TYPE, status)
    return Response(body.model_dump_json(by_alias=True), status, media_type=_MEDIA_TYPE)


def _pieces(value: object) -> Iterator[bytes]:
    """Pydantic keeps the interpreter lock for a whole call, so each call writes little."""
    if value and isinstance(value, (dict, *_MAY_BE_LARGE)):
        for index, (name, member) in enumerate(dict(value).items()):
            yield (b"," if index else b"{") + _written(name) + b":"
            yield from _pieces(member)
        yield b"}"
    elif value and isinstance(value, list | tuple | LazyTuple):
        members = iter(value)
        for start in range(0, len(value), _ITEMS_AT_ONCE):
            yield (b"," if start else b"[") + _written(islice(members, _ITEMS_AT_ONCE))[1:-1]
        yield b"]"
    else:
        yield _written(value)


def _written(value: object) -> bytes:
    return to_json(value, by_alias=True, inf_nan_mode="null")
