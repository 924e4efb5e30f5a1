"""The API's way to the job store: opened at first use, and never waited for long."""

import logging
import threading
import time
from collections.abc import Awaitable, Callable
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

import anyio

from service.http.errors import JOBS_UNAVAILABLE, ProblemError
from service.http.stopping import is_stopping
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
# A deadline is counted in steps, so that time in which this process stood still is left out.
_STEP_SECONDS = 0.5
# As many as there are connections in the pool.
_THREADS = 8
# A wait looks often while the job may be tiny, and then adds at most 5% to its time.
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS, _POLL_SHARE = 0.02, 0.5, 0.05
_log = logging.getLogger(__name__)


class AsyncJobStore:
    """Calls the store on threads of its own, so that a slow database holds up no solve."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store: JobStore | None = None
        self._opening = threading.Lock()
        # Apart, so that large jobs cannot make a probe wait, and so look like an outage.
        self._quick_threads = anyio.CapacityLimiter(_THREADS)
        self._whole_job_threads = anyio.CapacityLimiter(_THREADS)

    def close(self) -> None:
        if self._store:
            self._store.close()

    async def ask(self, call: Callable[["JobStore"], T]) -> T:
        """Make a quick call on the store, or raise a 503."""
        if self._store is None:
            # DBOS takes a second to load, which neither start-up nor the deadline should bear.
            await anyio.to_thread.run_sync(import_module, "service.jobs.store")
            return await self._call(call, _OPENING_SECONDS, self._quick_threads)
        return await self._call(call, _DEADLINE_SECONDS, self._quick_threads)

    async def ask_for_job(self, call: Callable[["JobStore"], Job]) -> Job:
        """A whole job may take long to encode or decode, so a cheap call tests for an outage."""
        await self.ask(lambda store: store.is_active(""))
        return await self._call(call, _WHOLE_JOB_SECONDS, self._whole_job_threads)

    async def wait(
        self, job: Job, seconds: float, has_left: Callable[[], Awaitable[bool]] | None = None
    ) -> Job:
        """The job once it has finished, or as it stands after `seconds`.

        The wait also ends if the server is stopping, or the caller has left.
        """
        if job.is_finished() or not seconds:
            return job
        start = time.monotonic()
        try:
            while (waited := time.monotonic() - start) < seconds:
                pause = min(_FIRST_POLL_SECONDS + waited * _POLL_SHARE, _LONGEST_POLL_SECONDS)
                await anyio.sleep(min(pause, seconds - waited))
                if is_stopping.is_set() or (has_left and await has_left()):
                    return job
                if not await self.ask(lambda store: store.is_active(job.id)):
                    break
            return await self.ask_for_job(lambda store: store.get(job.id))
        except ProblemError as error:
            if error.problem.status != JOBS_UNAVAILABLE.status:
                raise
            # The job was accepted, so its caller must learn its id.
            return job

    async def _call(
        self, call: Callable[["JobStore"], T], seconds: float, threads: anyio.CapacityLimiter
    ) -> T:
        from service.jobs.database import OUTAGES

        outcome: list[T | Exception] = []

        async def make_call() -> None:
            try:
                run = anyio.to_thread.run_sync
                outcome.append(
                    await run(self._on_store, call, abandon_on_cancel=True, limiter=threads)
                )
            except Exception as error:
                outcome.append(error)
            group.cancel_scope.cancel()

        async with anyio.create_task_group() as group:
            group.start_soon(make_call)
            for _ in range(round(seconds / _STEP_SECONDS)):
                await anyio.sleep(_STEP_SECONDS)
            group.cancel_scope.cancel()
        result = outcome.pop() if outcome else TimeoutError()
        if isinstance(result, OUTAGES):
            _log.warning("The job database is not available: %r", getattr(result, "orig", result))
            detail = "Jobs cannot be submitted or read just now. Quick requests are still answered."
            raise ProblemError(JOBS_UNAVAILABLE.because(detail), retry_after=5)
        if isinstance(result, Exception):
            raise result
        return result

    def _on_store(self, call: Callable[["JobStore"], T]) -> T:
        from service.jobs.engines import DatabaseReplacedError

        store = self._store or self._open(None)
        try:
            return call(store)
        except DatabaseReplacedError as error:
            _log.warning("%s Opening it anew.", error)
            return call(self._open(store))

    def _open(self, stale: "JobStore | None") -> "JobStore":
        from service.jobs.store import JobStore

        if not self._opening.acquire(timeout=_OPENING_SECONDS):
            raise TimeoutError
        try:
            if stale and self._store is stale:
                self._store = None
                stale.close()
            self._store = self._store or JobStore(self._settings)
            return self._store
        finally:
            self._opening.release()
