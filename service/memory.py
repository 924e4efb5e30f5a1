"""Tuning of memory management, for every process that solves."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc reuse a solve's tables instead of faulting them in."""
    np.empty(2**24, dtype=np.uint8)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For decoding: looking for cycles among the new objects would take most of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
