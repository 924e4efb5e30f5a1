"""Keeps worker processes running.

A worker's standard input is a pipe from its supervisor, and it stops when that closes. So workers
outlive no supervisor, however it dies.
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

_SECONDS_TO_STOP = 5
_LONGEST_PAUSE = 10
_log = logging.getLogger(__name__)


@contextmanager
def supervising(count: int) -> Iterator[None]:
    """Run `count` workers, which take their settings from the environment."""
    stopping = threading.Event()
    threads = [threading.Thread(target=_keep_one_running, args=[stopping]) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        stopping.set()
        for thread in threads:
            if thread.is_alive():
                thread.join()


def _keep_one_running(stopping: threading.Event) -> None:
    # Successive workers share a name, so each takes over at once from the one that died.
    name = f"{socket.gethostname()}-{secrets.token_hex(6)}"
    pause = 0.0
    while not stopping.wait(pause):
        started = time.monotonic()
        try:
            ending = f"ended with status {_run_worker(name, stopping)}"
        except OSError as error:
            ending = f"did not start ({error})"
        if not stopping.is_set():
            _log.warning("Worker %s %s; starting another.", name, ending)
        was_brief = time.monotonic() - started < _LONGEST_PAUSE
        pause = min(2 * pause + 0.1, _LONGEST_PAUSE) if was_brief else 0.1


def _run_worker(name: str, stopping: threading.Event) -> int:
    # The worker must import this very code, whatever the current folder holds.
    command = [sys.executable, "-P", "-m", "service.jobs", name]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as process:
        while process.poll() is None and not stopping.wait(0.1):
            pass
        try:
            process.communicate(timeout=_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            process.kill()
        return process.wait()
