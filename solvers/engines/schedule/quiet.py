"""HiGHS prints a stray line of its own now and then, which would spoil JSON on standard output."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2


@contextmanager
def standard_output_diverted() -> Iterator[None]:
    """Only for the main thread, where commands run: the descriptor is the whole process's.

    If other threads exist, what they print meanwhile is kept, on standard error.
    """
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    flush = ctypes.CDLL(None).fflush
    flush(None)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        saved = os.dup(_STANDARD_OUTPUT)
        is_alone = threading.active_count() == 1
        os.dup2(nowhere.fileno() if is_alone else _STANDARD_ERROR, _STANDARD_OUTPUT)
        try:
            yield
        finally:
            flush(None)
            os.dup2(saved, _STANDARD_OUTPUT)
            os.close(saved)
