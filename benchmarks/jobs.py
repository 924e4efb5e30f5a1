"""What a second worker gains on many jobs and on one, and what the queue itself costs."""

import statistics
import time

import httpx
import psutil

from service.examples import example_requests
from tests.pages import markdown_table
from tests.server import Server, running_server

_JOBS = 10
_ROUNDS = 3
_BATCH_ITEMS = 400
_IDLE_SECONDS = 10
_EXAMPLES = example_requests("optimize")
_SIMULATION = {
    "model": _EXAMPLES["lee"]["model"],
    "policy": {"N": 5},
    "method": "simulation",
    "simulation": {"precision": 1e-9, "max_cycles": 2_000_000},
}


def throughput(_: Server) -> str:
    """The same simulations, and the same batch, on one worker and on two."""
    rates, times, answers, rows = [], [], [], []
    for workers in (1, 2):
        with running_server("--job-workers", str(workers)) as server, server.client() as client:
            server.await_workers(workers)
            rates.append(statistics.median(_jobs_per_second(client) for _ in range(_ROUNDS)))
            round_trip = statistics.median(_seconds_for_a_tiny_job(client) for _ in range(15))
            replies = [_solve_one_batch(client) for _ in range(_ROUNDS)]
            idle = _idle_share_of_a_core(server)
        times.append(statistics.median(reply.elapsed.total_seconds() for reply in replies))
        answers += [reply.content for reply in replies]
        rows.append(
            [
                workers,
                f"{rates[-1]:.2f}",
                f"{rates[-1] / rates[0]:.2f}×",
                f"{times[-1]:.1f} s",
                f"{times[0] / times[-1]:.2f}×",
                f"{round_trip * 1e3:.0f} ms",
                f"{idle:.1%}",
            ]
        )
    if len(set(answers)) > 1:
        raise RuntimeError("The batch's answer depends on the workers.")
    batch = f"One batch of {_BATCH_ITEMS}"
    columns = ["Jobs a second", "Ratio", batch, "Ratio", "Round trip of a tiny job", "Core, idle"]
    return markdown_table(["Workers", *columns], rows)


def _solve_one_batch(client: httpx.Client) -> httpx.Response:
    """Joint optima of T, N and Z, no two with the same law of damage."""
    items = [{"set": {"model.damage.mean": 1 + n / _BATCH_ITEMS}} for n in range(_BATCH_ITEMS)]
    body = {"base": _EXAMPLES["lee"] | {"optimize": ["T", "N", "Z"]}, "items": items}
    prefer = {"Prefer": "respond-async, wait=300"}
    reply = client.post("/v1/batch", json=body, headers=prefer, timeout=None)
    if reply.status_code != httpx.codes.OK or reply.json()["failed"]:
        raise RuntimeError(f"The batch did not succeed: {reply.text[:500]}")
    return reply


def _idle_share_of_a_core(server: Server) -> float:
    """Of the API and its workers together, once they have settled."""
    family = [psutil.Process(server.pid), *psutil.Process(server.pid).children()]
    time.sleep(_IDLE_SECONDS)
    before = sum(sum(process.cpu_times()[:2]) for process in family)
    time.sleep(_IDLE_SECONDS)
    return (sum(sum(process.cpu_times()[:2]) for process in family) - before) / _IDLE_SECONDS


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
