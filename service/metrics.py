"""Prometheus metrics. No label takes a value that a caller chose.

Any process of one `shockwise serve` can report for all of them.
The figures for jobs are read from the database, and cover every machine.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from service.jobs.schema import QueueStatistics
from service.shared_metrics import SharedTotals
from solvers import ShockwiseError

# From a cached answer to a job's default time limit.
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 3600)
_METHODS = ("GET", "HEAD", "POST")

_own = CollectorRegistry()
_totals = SharedTotals(_own)
_requests = Counter(
    "shockwise_requests", "Requests answered.", ["method", "route", "status"], registry=_own
)
_request_seconds = Histogram(
    "shockwise_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS, registry=_own
)
_solves = Counter(
    "shockwise_solves", "Solves ended.", ["operation", "place", "outcome"], registry=_own
)
_solve_seconds = Histogram(
    "shockwise_solve_seconds",
    "Time to solve.",
    ["operation", "place"],
    buckets=_SECONDS,
    registry=_own,
)
_submissions = Counter("shockwise_jobs_submitted", "Jobs queued.", ["operation"], registry=_own)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    _requests.labels(method if method in _METHODS else "other", route, status).inc()
    _request_seconds.labels(route).observe(seconds)
    _totals.note_change()


def count_submission(operation: str) -> None:
    _submissions.labels(operation).inc()
    _totals.note_change()


@contextmanager
def solving(operation: str, place: Literal["request", "job", "part"] = "request") -> Iterator[None]:
    """Count and time the solve inside."""
    start, outcome = time.perf_counter(), "stopped"
    try:
        yield
        outcome = "answered"
    except Exception as error:
        outcome = "refused" if isinstance(error, ShockwiseError) else "crashed"
        raise
    finally:
        _solves.labels(operation, place, outcome).inc()
        _solve_seconds.labels(operation, place).observe(time.perf_counter() - start)
        _totals.note_change()


def exposition(queue: QueueStatistics | None) -> bytes:
    """Every metric, as text. There are no queue statistics while the database is down."""
    registry = CollectorRegistry()
    registry.register(_Snapshot(queue))
    return generate_latest(registry)


class _Snapshot(Collector):
    def __init__(self, queue: QueueStatistics | None) -> None:
        self._queue = queue

    def collect(self) -> Iterator[Metric]:
        yield from _totals.collect()
        queue, gauge = self._queue, GaugeMetricFamily
        yield gauge("shockwise_database_up", "1 if the job database answers.", queue is not None)
        if queue is None:
            return
        yield gauge("shockwise_workers", "Live job workers.", queue.workers)
        yield gauge("shockwise_queue_depth", "Jobs waiting for a worker.", queue.jobs["queued"])
        yield gauge("shockwise_queue_age_seconds", "Age of the oldest waiting job.", queue.waited)
        jobs = gauge("shockwise_jobs", "Jobs in the database.", labels=["status"])
        for status, count in queue.jobs.items():
            jobs.add_metric([status], count)
        yield jobs
