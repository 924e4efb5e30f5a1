"""The one place where answers and jobs are written as JSON."""

from collections.abc import Iterator
from http import HTTPStatus

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from pydantic_core import to_json
from starlette.types import Receive, Scope, Send

from service.jobs.schema import Job
from solvers import BatchAnswer, SweepAnswer

_MEDIA_TYPE = "application/json"
_MAY_BE_LARGE = (Job, BatchAnswer, SweepAnswer)
_ITEMS_AT_ONCE = 500


def json_reply(body: BaseModel, status: HTTPStatus = HTTPStatus.OK) -> Response:
    """A response that holds up no other request, however large it is."""
    if isinstance(body, _MAY_BE_LARGE):
        return _LargeReply(body, status)
    return Response(body.model_dump_json(by_alias=True), status, media_type=_MEDIA_TYPE)


class _LargeReply(Response):
    """Written in a thread, and in pieces: Pydantic keeps the interpreter lock for a whole call."""

    def __init__(self, content: BaseModel, status: HTTPStatus) -> None:
        super().__init__(status_code=status, media_type=_MEDIA_TYPE)
        self._content = content

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.body = await run_in_threadpool(b"".join, _pieces(self._content))
        self.headers["Content-Length"] = str(len(self.body))
        await super().__call__(scope, receive, send)


def _pieces(value: object) -> Iterator[bytes]:
    if value and isinstance(value, (dict, *_MAY_BE_LARGE)):
        for index, (name, member) in enumerate(dict(value).items()):
            yield (b"," if index else b"{") + _written(name) + b":"
            yield from _pieces(member)
        yield b"}"
    elif value and isinstance(value, list | tuple):
        for start in range(0, len(value), _ITEMS_AT_ONCE):
            yield (b"," if start else b"[") + _written(value[start : start + _ITEMS_AT_ONCE])[1:-1]
        yield b"]"
    else:
        yield _written(value)


def _written(value: object) -> bytes:
    return to_json(value, by_alias=True, inf_nan_mode="null")
