"""Keeps worker processes running, and replaces any that dies or freezes.

A worker writes a byte to its supervisor twice a second, through the pipe that it is given as its
standard output. Silence shows that it is frozen. It stops when a write fails, so workers outlive no
supervisor, however that dies.
"""

import logging
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

PULSE_SECONDS = 0.5
"""Often enough that a worker soon notices its supervisor's death, at no measurable cost."""
LOADING, LOADED = b".", b"+"

# Longer than a worker allows itself for handing back its job.
_SECONDS_TO_STOP = 5
# Loading a library holds the interpreter lock, for long if the disk is cold.
_SECONDS_TO_LOAD = 120
# So does encoding a large answer. Less silence than this never shows that a worker is frozen.
_SHORTEST_SILENCE = 10
# A worker that cannot start is tried ever less often, but no less often than this.
_LONGEST_PAUSE = 4
_log = logging.getLogger(__name__)


@contextmanager
def supervising(count: int, silent_seconds: float) -> Iterator[None]:
    """Run `count` workers, which take their settings from the environment."""
    stopping = threading.Event()
    arguments = (stopping, max(silent_seconds, _SHORTEST_SILENCE))
    threads = [threading.Thread(target=_keep_one_running, args=arguments) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        stopping.set()
        for thread in threads:
            if thread.is_alive():
                thread.join()


def _keep_one_running(stopping: threading.Event, silent_seconds: float) -> None:
    # Successive workers share a name, so each takes over at once from the one that died.
    name = f"{socket.gethostname()}-{secrets.token_hex(6)}"
    pause = 0.0
    while not stopping.wait(pause):
        started = time.monotonic()
        try:
            ending = _run_worker(name, stopping, silent_seconds)
        except OSError as error:
            ending = f"did not start ({error})"
        if not stopping.is_set():
            _log.warning("Worker %s %s; starting another.", name, ending)
        was_brief = time.monotonic() - started < _LONGEST_PAUSE
        pause = min(2 * pause + 0.1, _LONGEST_PAUSE) if was_brief else 0


def _run_worker(name: str, stopping: threading.Event, silent_seconds: float) -> str:
    """Run one process to its end, and say how it ended."""
    # The worker must import this very code, whatever the current folder holds.
    command = [sys.executable, "-P", "-m", "service.jobs", name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, bufsize=0, env=environment
    )
    # Counted down in steps, not by the clock: a pause of the whole machine is not a freeze.
    seconds_left: float = _SECONDS_TO_LOAD

    def listen(pipe: IO[bytes]) -> None:
        nonlocal seconds_left
        with pipe:
            while (pulse := pipe.read(1)) and not stopping.is_set():
                seconds_left = silent_seconds if pulse == LOADED else _SECONDS_TO_LOAD

    threading.Thread(target=listen, args=[process.stdout], daemon=True).start()
    while process.poll() is None and seconds_left > 0 and not stopping.wait(PULSE_SECONDS):
        seconds_left -= PULSE_SECONDS
    if stopping.is_set() and os.name == "posix":
        # Sooner than the closed pipe would tell it. On Windows this would kill it outright.
        process.terminate()
    try:
        return f"ended with status {process.wait(_SECONDS_TO_STOP if stopping.is_set() else 0)}"
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
        return "was frozen, and has been killed"
