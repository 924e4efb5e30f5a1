"""The commands that run the service, or describe it."""

import argparse
import logging
import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from service.cli.exits import FAILED, CommandError
from service.jobs.supervisor import supervising

if TYPE_CHECKING:
    from fastapi import FastAPI

# How soon a stop signal is acted on; too short for a person to notice.
_POLL_SECONDS = 0.1
# How long an API process whose parent was killed may go on answering.
_ORPHAN_SECONDS = 10
_log = logging.getLogger(__name__)


class _StopSignal:
    """Notes SIGTERM and SIGINT, to be polled. It comes before slow imports, so that none is missed.

    An exception from a handler can be swallowed, and a sleep need not end at a signal that another
    thread took.
    """

    def __init__(self) -> None:
        self._has_come = False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._note)

    def wait(self) -> None:
        while not self._has_come:
            time.sleep(_POLL_SECONDS)

    def pass_on(self) -> None:
        """Repeat a signal that came before the server had set its own handler."""
        self.wait()
        while signal.getsignal(signal.SIGTERM) == self._note:
            time.sleep(_POLL_SECONDS)
        os.kill(os.getpid(), signal.SIGTERM)

    def _note(self, *_: object) -> None:
        self._has_come = True


def serve(arguments: argparse.Namespace) -> None:
    stop = _StopSignal()
    import uvicorn

    from service.cli import startup
    from service.logs import configure_logs

    settings = startup.read_settings(arguments)
    startup.check_address(settings)
    startup.check_data_folder(settings)
    configure_logs(settings)
    for warning in startup.setting_warnings(settings):
        _log.warning(warning)
    threading.Thread(target=stop.pass_on, daemon=True).start()
    with _shared_metrics(), supervising(settings.job_workers):
        uvicorn.run(
            f"{__name__}:{api_process.__name__}",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            log_config=None,
            access_log=False,
            server_header=False,
            # A process that is decoding a large job is slow to answer its parent, but not hung.
            timeout_worker_healthcheck=60,
        )


def api_process() -> "FastAPI":
    """Prepare one API process, which may be a child of `serve`, and give its application."""
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_stop_after, args=[parent], daemon=True).start()
    from service.app import create_app
    from service.logs import configure_logs
    from service.settings import Settings

    configure_logs(Settings())
    return create_app()


def _stop_after(parent: multiprocessing.process.BaseProcess) -> None:
    """A parent that is killed cannot stop its children, and they would keep its port."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_ORPHAN_SECONDS)
    os._exit(1)


@contextmanager
def _shared_metrics() -> Iterator[None]:
    """Name a new folder for all processes to count in. This must precede `service.metrics`."""
    try:
        folder = tempfile.TemporaryDirectory(prefix="shockwise-", ignore_cleanup_errors=True)
    except OSError as error:
        message = f"Metrics need a temporary folder: {error.strerror}. Name one in TMPDIR."
        raise CommandError(message, status=FAILED) from None
    with folder as path:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = path
        yield


def work(arguments: argparse.Namespace) -> None:
    stop = _StopSignal()
    from service.cli import startup
    from service.logs import configure_logs

    settings = startup.read_settings(arguments)
    if not settings.job_workers:
        raise CommandError("--job-workers: `shockwise worker` needs at least 1")
    startup.check_data_folder(settings)
    configure_logs(settings)
    with supervising(settings.job_workers):
        stop.wait()


def print_specification(_: argparse.Namespace) -> None:
    import json

    from service.app import create_app

    print(json.dumps(create_app().openapi(), indent=2))
