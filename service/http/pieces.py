"""A reply that may be large, made piece by piece and off the event loop."""

from collections.abc import Iterator, Mapping
from functools import partial
from http import HTTPStatus
from itertools import chain

from fastapi import Response
from fastapi.concurrency import iterate_in_threadpool, run_in_threadpool
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

# A reply of up to this size is sent whole, with its length. A larger one is never held whole.
_LARGEST_WHOLE_BYTES = 32 * 2**20
_STREAMED_BYTES = 2**20


class PiecewiseReply(Response):
    def __init__(
        self,
        pieces: Iterator[bytes],
        media_type: str,
        status: HTTPStatus = HTTPStatus.OK,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(None, status, headers, media_type)
        self._pieces = pieces

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = await run_in_threadpool(self._next, _LARGEST_WHOLE_BYTES)
        if len(start) < _LARGEST_WHOLE_BYTES:
            self.body, self.headers["Content-Length"] = start, str(len(start))
            return await super().__call__(scope, receive, send)
        del self.headers["Content-Length"]
        parts = chain([start], iter(partial(self._next, _STREAMED_BYTES), b""))
        stream = StreamingResponse(iterate_in_threadpool(parts), self.status_code)
        stream.raw_headers = self.raw_headers
        return await stream(scope, receive, send)

    def _next(self, size: int) -> bytes:
        """At least so many bytes, unless they are the last."""
        pieces = []
        for piece in self._pieces:
            pieces.append(piece)
            if (size := size - len(piece)) <= 0:
                break
        return b"".join(pieces)
