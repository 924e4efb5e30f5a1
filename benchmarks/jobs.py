"""What a second worker gains on many jobs and on one, and what the queue itself costs."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import httpx
import psutil

from service.examples import example_requests
from tests.pages import markdown_table
from tests.server import Server, running_server

# Each load is sized, from trials, to keep one worker busy for about this long.
_SECONDS = 6
_JOBS = 10
_SETTLING_SECONDS, _IDLE_SECONDS = 5, 5
_LEE = example_requests("optimize")["lee"]
_AS_JOB = {"Prefer": "respond-async, wait=300"}

Load = Callable[[httpx.Client, int], list[Any]]
"""Has work of a given size done, and gives the answers."""


def throughput(_: Server) -> str:
    """The same loads on one worker and on two."""
    loads: dict[str, tuple[Load, int]] = {
        f"{_JOBS} simulations at once": (_many_simulations, 4_000_000),
        "One batch": (_batch, 40),
        "One bootstrap": (_bootstrap, 40),
        "One simulation": (_simulation, 4_000_000),
    }
    rows: list[list[str]] = []
    with (
        running_server("--job-workers", "1") as one,
        running_server("--job-workers", "2") as two,
        one.client() as alone,
        two.client() as shared,
    ):
        one.await_workers(1)
        two.await_workers(2)
        for name, (load, trial) in loads.items():
            for client in (shared, alone):
                load(client, trial // 2)
            # Twice, since the queue's own delays make up much of a short trial.
            size = trial
            for _trial in range(2):
                size = round(size * _SECONDS / _timed(load, alone, size)[0])
            (slow, first), (fast, second) = (_timed(load, each, size) for each in (alone, shared))
            if first != second:
                raise RuntimeError(f"{name}: the answer depends on the workers.")
            rows.append([name, f"{slow:.1f} s", f"{fast:.1f} s", f"{slow / fast:.2f}×"])
        trips = [f"{_seconds_for_a_tiny_job(each) * 1e3:.0f} ms" for each in (alone, shared)]
        idle = [f"{share:.1%}" for share in _idle_shares_of_a_core(one, two)]
    rows += [["Round trip of a tiny job", *trips, ""], ["Share of a core, idle", *idle, ""]]
    return markdown_table(["", "One worker", "Two workers", "Ratio"], rows)


def _timed(load: Load, client: httpx.Client, size: int) -> tuple[float, list[Any]]:
    start = time.perf_counter()
    answers = load(client, size)
    return time.perf_counter() - start, answers


def _answer(client: httpx.Client, route: str, body: dict[str, Any]) -> Any:
    reply = client.post(f"/v1/{route}", json=body, headers=_AS_JOB, timeout=None)
    if reply.status_code != httpx.codes.OK or reply.json().get("failed"):
        raise RuntimeError(f"The job did not succeed: {reply.text[:500]}")
    return reply.json()


def _batch(client: httpx.Client, size: int) -> list[Any]:
    """Joint optima of T, N and Z, no two with the same law of damage."""
    items = [{"set": {"model.damage.mean": 1 + n / size}} for n in range(size)]
    return [
        _answer(client, "batch", {"base": _LEE | {"optimize": ["T", "N", "Z"]}, "items": items})
    ]


def _bootstrap(client: httpx.Client, size: int) -> list[Any]:
    body = example_requests("fit/shocks")["wear"] | {"bootstrap": {"samples": max(size, 20)}}
    return [_answer(client, "fit/shocks", body)]


def _evaluation(cycles: int) -> dict[str, Any]:
    options = {"precision": 1e-9, "max_cycles": cycles}
    return {
        "model": _LEE["model"],
        "policy": {"N": 5},
        "method": "simulation",
        "simulation": options,
    }


def _simulation(client: httpx.Client, size: int) -> list[Any]:
    return [_answer(client, "evaluate", _evaluation(size))]


def _many_simulations(client: httpx.Client, size: int) -> list[Any]:
    replies = [client.post("/v1/evaluate", json=_evaluation(size // _JOBS)) for _ in range(_JOBS)]
    jobs = [client.get(each.headers["Location"], headers=_AS_JOB).json() for each in replies]
    if any(job["status"] != "succeeded" for job in jobs):
        raise RuntimeError(f"A job did not succeed: {jobs}")
    return [job["result"] for job in jobs]


def _seconds_for_a_tiny_job(client: httpx.Client) -> float:
    body = example_requests("optimize")["age-replacement"]
    replies = (client.post("/v1/optimize", json=body, headers=_AS_JOB) for _ in range(15))
    return statistics.median(reply.elapsed.total_seconds() for reply in replies)


def _idle_shares_of_a_core(*servers: Server) -> list[float]:
    """Of each server's API and workers together, once they have settled."""

    def used(server: Server) -> float:
        api = psutil.Process(server.pid)
        return sum(sum(process.cpu_times()[:2]) for process in (api, *api.children()))

    time.sleep(_SETTLING_SECONDS)
    before = list(map(used, servers))
    time.sleep(_IDLE_SECONDS)
    return [(used(each) - was) / _IDLE_SECONDS for each, was in zip(servers, before, strict=True)]
