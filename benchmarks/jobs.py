"""How many jobs one and two workers finish, and what a job costs beyond its solve."""

import statistics
import time

import httpx

from service.examples import example_requests
from tests.pages import markdown_table
from tests.server import Server, running_server

_JOBS = 10
_ROUNDS = 3
_EXAMPLES = example_requests("optimize")
_SIMULATION = {
    "model": _EXAMPLES["lee"]["model"],
    "policy": {"N": 5},
    "method": "simulation",
    "simulation": {"precision": 1e-9, "max_cycles": 2_000_000},
}


def throughput(_: Server) -> str:
    """The same simulations on one worker and on two."""
    rates, rows = [], []
    for workers in (1, 2):
        with running_server("--job-workers", str(workers)) as server, server.client() as client:
            server.await_workers(workers)
            rates.append(statistics.median(_jobs_per_second(client) for _ in range(_ROUNDS)))
            round_trip = statistics.median(_seconds_for_a_tiny_job(client) for _ in range(15))
        ratio = rates[-1] / rates[0]
        rows.append([workers, f"{rates[-1]:.2f}", f"{ratio:.2f}×", f"{round_trip * 1e3:.0f} ms"])
    return markdown_table(["Workers", "Jobs a second", "Ratio", "Round trip of a tiny job"], rows)


def _jobs_per_second(client: httpx.Client) -> float:
    start = time.perf_counter()
    replies = [client.post("/v1/evaluate", json=_SIMULATION) for _ in range(_JOBS)]
    for reply in replies:
        job = client.get(reply.headers["Location"], headers={"Prefer": "wait=100"}).json()
        if job["status"] != "succeeded":
            raise RuntimeError(f"A job did not succeed: {job}")
    return _JOBS / (time.perf_counter() - start)


def _seconds_for_a_tiny_job(client: httpx.Client) -> float:
    body, prefer = _EXAMPLES["age-replacement"], {"Prefer": "respond-async, wait=60"}
    return client.post("/v1/optimize", json=body, headers=prefer).elapsed.total_seconds()
