"""Short solves take turns, since threads that share the interpreter lock slow each other down.

numpy gives the lock up at nearly every call, and the event loop at every use of a socket. Each time
another thread takes it, the first must sleep and be woken. So solves start one at a time, and
while more are waiting, the event loop does its work between them and not during them.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import TypeVar

T = TypeVar("T")

# Most solves end within this. One that does not gives up its turn, and goes on beside the others.
_TURN_SECONDS = 0.1
# The longest that the event loop stands still for one solve, and so holds up any other request.
_PAUSE_SECONDS = 0.02


class Turns:
    """The queue of one event loop's solves, served in order of arrival."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting = 0

    @asynccontextmanager
    async def turn(self, solve: Callable[[], T]) -> AsyncIterator[Callable[[], T]]:
        """Wait for the turn. It yields the call to make in a thread, in place of `solve`."""
        self._waiting += 1
        try:
            await self._turn.acquire()
        finally:
            self._waiting -= 1
        loop, is_held = asyncio.get_running_loop(), True

        def end_turn() -> None:
            nonlocal is_held
            if is_held:
                is_held = False
                self._turn.release()

        timer = loop.call_later(_TURN_SECONDS, end_turn)
        try:
            yield partial(_with_loop_paused, loop, solve) if self._waiting else solve
        finally:
            timer.cancel()
            end_turn()


def _with_loop_paused(loop: asyncio.AbstractEventLoop, solve: Callable[[], T]) -> T:
    has_paused, has_ended = threading.Event(), threading.Event()

    def pause() -> None:
        has_paused.set()
        has_ended.wait(_PAUSE_SECONDS)

    loop.call_soon_threadsafe(pause)
    has_paused.wait(_PAUSE_SECONDS)
    try:
        return solve()
    finally:
        has_ended.set()
