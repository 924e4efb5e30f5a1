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
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from service.cli.exits import FAILED, CommandError
from service.jobs.supervisor import supervising

if TYPE_CHECKING:
    from fastapi import FastAPI

# How soon a stop signal is acted on.
_POLL_SECONDS = 0.25
# How long an API process whose parent was killed may go on answering.
_ORPHAN_SECONDS = 10
# For requests in hand at a stop. With the workers' 5 s, it is well within compose's 30 s.
_SECONDS_TO_FINISH = 15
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
    with _shared_metrics(), supervising(settings.job_workers, settings.job_takeover_seconds):
        uvicorn.run(
            f"{__name__}:{api_process.__name__}",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            forwarded_allow_ips=settings.trusted_proxies,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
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
    """Name a new folder, in which all processes leave their counts."""
    from service.shared_metrics import FOLDER_VARIABLE

    try:
        folder = tempfile.TemporaryDirectory(prefix="shockwise-", ignore_cleanup_errors=True)
    except OSError as error:
        _log.warning("With no temporary folder, /metrics covers one process: %s", error)
        yield
        return
    with folder as path:
        os.environ[FOLDER_VARIABLE] = path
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
    with supervising(settings.job_workers, settings.job_takeover_seconds):
        stop.wait()


def show_orphaned_jobs(arguments: argparse.Namespace) -> None:
    """List or cancel the unfinished jobs whose key is not among SHOCKWISE_API_KEYS."""
    from service.cli import startup
    from service.jobs.database import OUTAGES
    from service.jobs.store import JobStore
    from service.logs import configure_logs

    settings = startup.read_settings(arguments)
    configure_logs(settings)
    try:
        with closing(JobStore(settings)) as store:
            jobs = store.orphans(cancel=arguments.cancel)
    except OUTAGES as error:
        message = f"The job database is not available: {getattr(error, 'orig', error)}"
        raise CommandError(message.splitlines()[0], status=FAILED) from None
    for job in jobs:
        print(job.id, job.operation, job.status, job.times.created.isoformat(timespec="seconds"))


def print_specification(_: argparse.Namespace) -> None:
    import json

    from service.app import create_app

    print(json.dumps(create_app().openapi(), indent=2))
