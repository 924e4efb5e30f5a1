"""Tuning of memory management, for every process that solves."""

import numpy as np


def keep_freed_memory() -> None:
    """Freeing one large block makes glibc reuse a solve's tables instead of faulting them in."""
    np.empty(2**24, dtype=np.uint8)
