"""How much one API process takes on at once. Past that it refuses, and queues no more."""

import math
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import anyio
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.errors import OVERLOADED, TOO_LARGE, UPLOAD_STALLED, ProblemError
from service.http.stopping import is_stopping
from service.http.turns import Turns
from service.settings import Settings

P = ParamSpec("P")
T = TypeVar("T")

_MEBIBYTE = 2**20
# Two being read and two arriving. A body takes some ten times its size once it is parsed.
_LARGEST_BODIES_HELD = 4
# Smaller bodies are let in even while large ones fill the memory that is set aside for them.
_SMALL_BODY_BYTES = 2**16
# The same as nginx's `client_body_timeout`.
_STALL_SECONDS = 60
# A server that is stopping waits only for a body that is still flowing.
_STALL_SECONDS_IF_STOPPING = 2
# Threads share one interpreter lock, so more of them would only slow the event loop.
_SOLVING_THREADS, _READING_THREADS, _DRAWING_THREADS = 4, 2, 2


class BoundedThreadPool:
    """A few threads for one kind of work, and a queue of bounded length before them."""

    def __init__(self, work: str, threads: int, most_waiting: int) -> None:
        self._work = work
        self._threads = anyio.CapacityLimiter(threads)
        self._most_waiting = most_waiting
        self._free_places = threads + most_waiting

    async def run(self, call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Make the call off the event loop when its turn comes, or raise a 503 at once."""
        if not self._free_places:
            detail = (
                f"The limit of {self._most_waiting} requests waiting to be {self._work} is reached "
                "(SHOCKWISE_WAITING_LIMIT). Try again shortly."
            )
            raise ProblemError(OVERLOADED.because(detail), retry_after=1)
        self._free_places -= 1
        try:
            return await self._in_thread(lambda: call(*args, **kwargs))
        finally:
            self._free_places += 1

    async def _in_thread(self, call: Callable[[], T]) -> T:
        return await anyio.to_thread.run_sync(call, limiter=self._threads)


class _SolvingPool(BoundedThreadPool):
    """Its calls take turns, so that only long ones run side by side."""

    def __init__(self, most_waiting: int) -> None:
        super().__init__("solved", _SOLVING_THREADS, most_waiting)
        self._turns = Turns()

    async def _in_thread(self, call: Callable[[], T]) -> T:
        async with self._turns.turn(call) as in_turn:
            return await super()._in_thread(in_turn)


class ThreadPools:
    """Kept apart, so that pictures or uploads cannot crowd out plain requests."""

    def __init__(self, settings: Settings) -> None:
        self.reading = BoundedThreadPool("read", _READING_THREADS, settings.waiting_limit)
        self.solving = _SolvingPool(settings.waiting_limit)
        self.drawing = BoundedThreadPool("drawn", _DRAWING_THREADS, settings.waiting_limit)


def thread_pools(http: Request) -> ThreadPools:
    """Those of the application that is serving a request."""
    found: ThreadPools = http.app.state.thread_pools
    return found


class LimitBodies:
    """Middleware that stops a route's reading of a body that is too large, or has stalled."""

    def __init__(self, app: ASGIApp, mebibytes: int, stall_seconds: float = _STALL_SECONDS) -> None:
        self._app = app
        self._mebibytes = mebibytes
        self._stall_seconds = stall_seconds
        self._held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        length = dict(scope["headers"]).get(b"content-length", b"")
        declared = int(length) if length.isdigit() else 0
        received, has_ended = 0, False

        async def receive_within_limits() -> Message:
            nonlocal received, has_ended
            if has_ended:
                return await receive()
            self._require_room(max(declared, received), received)
            message = await self._next_part(receive)
            size = len(message.get("body", b""))
            received += size
            self._held += size
            has_ended = not message.get("more_body")
            self._require_room(received, received)
            return message

        try:
            await self._app(scope, receive_within_limits, send)
        finally:
            self._held -= received

    def _require_room(self, size: int, received: int) -> None:
        if size > self._mebibytes * _MEBIBYTE:
            detail = (
                f"The body is over the limit of {self._mebibytes} MiB. Split the request, or raise "
                "SHOCKWISE_BODY_LIMIT_MIB."
            )
            raise ProblemError(TOO_LARGE.because(detail))
        room = _LARGEST_BODIES_HELD * self._mebibytes
        if size > _SMALL_BODY_BYTES and self._held - received + size > room * _MEBIBYTE:
            detail = f"The limit of {room} MiB of bodies in hand is reached. Try again shortly."
            raise ProblemError(OVERLOADED.because(detail), retry_after=5)

    async def _next_part(self, receive: Receive) -> Message:
        for _ in range(math.ceil(self._stall_seconds / _STALL_SECONDS_IF_STOPPING)):
            with anyio.move_on_after(min(self._stall_seconds, _STALL_SECONDS_IF_STOPPING)):
                return await receive()
            if is_stopping.is_set():
                detail = "The server is stopping, and the body has paused. Send it again."
                raise ProblemError(OVERLOADED.because(detail), retry_after=5)
        detail = f"No more of the body came within the limit of {self._stall_seconds:g} seconds."
        raise ProblemError(UPLOAD_STALLED.because(detail))
