"""The API's way to the job store: opened at first use, and never waited for long."""

import logging
import signal
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib import import_module
from types import FrameType
from typing import TYPE_CHECKING, TypeVar

import anyio

from service.http.errors import JOBS_UNAVAILABLE, ProblemError
from service.jobs.schema import Job
from service.settings import Settings

if TYPE_CHECKING:
    from service.jobs.store import JobStore

T = TypeVar("T")
# Longer than the database's own timeouts, so that its error comes first and names the cause.
_DEADLINE_SECONDS = 5
# The first call may make the tables, which takes over a hundred migrations.
_OPENING_SECONDS = 30
# Enough to encode or decode the largest batch on a busy machine.
_WHOLE_JOB_SECONDS = 120
# As many as there are connections in the pool.
_THREADS = 8
_log = logging.getLogger(__name__)


class AsyncJobStore:
    """Calls the store on threads of its own, so that a slow database holds up no solve."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store: JobStore | None = None
        self._opening = threading.Lock()
        self._threads = anyio.CapacityLimiter(_THREADS)
        self._is_closing = False

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        """Spans the life of the application."""
        if threading.current_thread() is threading.main_thread():
            self._end_waits_on(signal.SIGINT)
            self._end_waits_on(signal.SIGTERM)
        yield
        if self._store:
            self._store.close()

    async def ask(self, call: Callable[["JobStore"], T], seconds: float = _DEADLINE_SECONDS) -> T:
        """Make a call on the store, or raise a 503."""
        if self._store is None:
            # DBOS takes a second to load, which neither start-up nor the deadline should bear.
            await anyio.to_thread.run_sync(import_module, "service.jobs.store")
            seconds = max(seconds, _OPENING_SECONDS)
        from service.jobs.database import OUTAGES

        try:
            with anyio.fail_after(seconds):
                return await anyio.to_thread.run_sync(
                    lambda: call(self._opened()), abandon_on_cancel=True, limiter=self._threads
                )
        except OUTAGES as error:
            _log.warning("The job database is not available: %r", getattr(error, "orig", error))
            detail = "Jobs cannot be submitted or read just now. Quick requests are still answered."
            raise ProblemError(JOBS_UNAVAILABLE.because(detail), retry_after=5) from None

    async def ask_for_job(self, call: Callable[["JobStore"], Job]) -> Job:
        """A whole job may take long to encode or decode, so a cheap call tests for an outage."""
        await self.ask(lambda store: store.is_active(""))
        return await self.ask(call, _WHOLE_JOB_SECONDS)

    async def wait(self, job: Job, seconds: float) -> Job:
        """The job once it has finished, or as it stands after `seconds`."""
        if job.is_finished() or not seconds:
            return job
        start = time.monotonic()
        try:
            while (waited := time.monotonic() - start) < seconds and not self._is_closing:
                await anyio.sleep(min(0.02 + waited / 20, 0.5, seconds - waited))
                if not await self.ask(lambda store: store.is_active(job.id)):
                    break
            return await self.ask_for_job(lambda store: store.get(job.id))
        except ProblemError as error:
            if error.problem.status != JOBS_UNAVAILABLE.status:
                raise
            # The job was accepted, so its caller must learn its id.
            return job

    def _opened(self) -> "JobStore":
        from service.jobs.store import JobStore

        if not self._opening.acquire(timeout=_DEADLINE_SECONDS):
            raise TimeoutError
        try:
            self._store = self._store or JobStore(self._settings)
            return self._store
        finally:
            self._opening.release()

    def _end_waits_on(self, number: signal.Signals) -> None:
        """The server finishes its requests before it tells the application that it is stopping."""
        stop_server = signal.getsignal(number)
        if callable(stop_server):

            def stop(number: int, frame: FrameType | None) -> None:
                self._is_closing = True
                stop_server(number, frame)

            signal.signal(number, stop)
