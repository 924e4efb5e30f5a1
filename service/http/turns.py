"""Short solves take turns, since threads that share the interpreter lock slow each other down.

numpy gives the lock up at nearly every call, so two solving threads pass it to and fro thousands of
times a second, and together do less than one would.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Most solves end within this. One that does not gives up its turn, and goes on beside the others.
_TURN_SECONDS = 0.1
_turn = threading.Lock()


@contextmanager
def taking_a_turn() -> Iterator[Callable[[], None]]:
    """Wait for the turn, though not for long. Call what it yields often, to end a turn in time."""
    # The holder may be in a long stretch with no report of progress.
    is_held = _turn.acquire(timeout=2 * _TURN_SECONDS)
    deadline = time.monotonic() + _TURN_SECONDS

    def end_if_over() -> None:
        nonlocal is_held
        if is_held and time.monotonic() > deadline:
            is_held = False
            _turn.release()

    try:
        yield end_if_over
    finally:
        if is_held:
            _turn.release()
