"""The most memory that a process has held."""

import os
from pathlib import Path


def peak_megabytes(process: int | None = None) -> float:
    """On Linux; by default of this process. Unlike `getrusage`, it leaves out the parent's peak."""
    status = Path(f"/proc/{process or os.getpid()}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
