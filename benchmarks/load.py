"""The service under load, on a server of its own on loopback. Each run is bounded."""

import json
import socket
import statistics
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import httpx
import numpy as np
import psutil

from service.examples import example_requests
from tests.pages import markdown_table
from tests.server import Server, running_server

_SECONDS = 30
_DRAIN_SECONDS = 60
_MOST_CALLS = 20_000
_CALLERS = 4
_JOBS_AT_ONCE = 3
_ROUNDS, _ROUND_SECONDS = 3, 2
_EXAMPLES = example_requests("optimize")
_ANALYTIC = _EXAMPLES["lee"]
_SIMULATION = {
    "model": _ANALYTIC["model"],
    "policy": {"N": 5},
    "method": "simulation",
    "simulation": {"seed": 1, "precision": 1e-9, "max_cycles": 2_000_000},
}


def mixed(_: Server) -> str:
    """Analytic requests and jobs together, with the worker killed in the middle of a job."""
    with running_server() as server:
        server.await_workers()
        run = _Run(server)
        run.repeat(run.solve, 1)
        run.repeat(run.follow_job, 0.1)
        # The first reading sets the baseline, and is itself of no use.
        psutil.cpu_percent()
        calls = [run.solve] * _CALLERS + [run.follow_job] * _JOBS_AT_ONCE + [run.probe]
        with ThreadPoolExecutor(len(calls)) as pool:
            callers = [pool.submit(run.repeat, call, _SECONDS) for call in calls]
            time.sleep(_SECONDS / 3)
            early = _megabytes(server)
            _kill_busy_worker(server)
            time.sleep(_SECONDS * 2 / 3)
            late, busy = _megabytes(server), psutil.cpu_percent()
            for caller in callers:
                caller.result()
    outcomes = Counter(run.outcomes)
    faults = sum(status >= 500 and status != 503 for status in run.statuses)
    succeeded, rerun = outcomes["succeeded"] + outcomes["rerun"], outcomes["rerun"]
    median, p99 = np.percentile(run.probes, [50, 99]) * 1e3
    rows: list[list[object]] = [
        ["Requests", f"{len(run.statuses):,}"],
        ["Refused with 429 or 503", sum(status in (429, 503) for status in run.statuses)],
        ["Other 5xx", faults],
        ["Jobs accepted; run again after the kill", f"{len(run.outcomes)}; {rerun}"],
        ["Jobs lost", len(run.outcomes) - succeeded],
        ["Processor in use, all cores", f"{busy:.0f}%"],
        ["`/healthz`, median; p99", f"{median:.0f} ms; {p99:.0f} ms"],
        ["Memory of the API at 10 s; at 30 s", f"{early[0]:.0f} MB; {late[0]:.0f} MB"],
        ["Memory of the worker, likewise", f"{early[1]:.0f} MB; {late[1]:.0f} MB"],
    ]
    return markdown_table(["Figure", "Measured"], rows)


def api_processes(_: Server) -> str:
    """Analytic requests a second for one caller and for eight, in alternate rounds."""
    flags = ("--job-workers", "0", "--workers")
    with running_server(*flags, "1") as one, running_server(*flags, "2") as two:
        two.await_log("startup complete", 2)
        cases = [(1, one, 1), (1, one, 8), (2, two, 8)]
        rounds = [[_rate(*case[1:]) for case in cases] for _round in range(1 + _ROUNDS)]
    rates = [statistics.median(column) for column in zip(*rounds[1:], strict=True)]
    rows = [
        [processes, callers, f"{rate:.0f}", f"{rate / rates[0]:.2f}×"]
        for (processes, _server, callers), rate in zip(cases, rates, strict=True)
    ]
    return markdown_table(["API processes", "Callers", "Requests a second", "Ratio"], rows)


class _Run:
    """Callers, and what they have seen. A request that gets no reply ends the benchmark."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self.statuses: list[int] = []
        self.outcomes: list[str] = []
        self.probes: list[float] = []

    def repeat(self, call: Callable[[httpx.Client], None], seconds: float) -> None:
        with self._server.client() as client:
            client.event_hooks["response"] = [self._note]
            deadline = time.monotonic() + seconds
            for _ in range(_MOST_CALLS):
                call(client)
                if time.monotonic() > deadline:
                    return

    def solve(self, client: httpx.Client) -> None:
        client.post("/v1/optimize", json=_ANALYTIC)

    def follow_job(self, client: httpx.Client) -> None:
        reply = client.post("/v1/evaluate", json=_SIMULATION)
        if reply.status_code == httpx.codes.ACCEPTED:
            wait = {"Prefer": f"wait={_DRAIN_SECONDS}"}
            job = client.get(reply.headers["Location"], headers=wait).json()
            was_rerun = job["status"] == "succeeded" and job["attempts"] > 1
            self.outcomes.append("rerun" if was_rerun else job["status"])

    def probe(self, client: httpx.Client) -> None:
        self.probes.append(client.get("/healthz").elapsed.total_seconds())
        time.sleep(0.02)

    def _note(self, reply: httpx.Response) -> None:
        if reply.is_client_error and reply.status_code != httpx.codes.TOO_MANY_REQUESTS:
            raise RuntimeError(f"{reply.url.path} got {reply.status_code}.")
        self.statuses.append(reply.status_code)


def _kill_busy_worker(server: Server) -> None:
    started = r"started in process (\d+)\."
    pid = int(server.await_log(started, server.log.read_text().count("started in process") + 1))
    (worker,) = (child for child in psutil.Process(server.pid).children() if child.pid == pid)
    worker.kill()


def _megabytes(server: Server) -> tuple[float, float]:
    """The resident memory of the API process, and of its workers."""
    api, workers = psutil.Process(server.pid), 0
    for child in api.children():
        with suppress(psutil.NoSuchProcess):
            workers += child.memory_info().rss
    return api.memory_info().rss / 1e6, workers / 1e6


def _rate(server: Server, callers: int) -> float:
    """Each request opens a connection, since a kept one stays with the process that took it."""
    address = httpx.URL(server.url)
    with ThreadPoolExecutor(callers) as pool:
        start = time.monotonic()
        call = partial(_ask_until, address, start + _ROUND_SECONDS)
        counts = [pool.submit(call) for _ in range(callers)]
        return sum(count.result() for count in counts) / (time.monotonic() - start)


def _ask_until(address: httpx.URL, deadline: float) -> int:
    """On a bare socket, because the callers share the cores that are being measured."""
    body = json.dumps(_ANALYTIC)
    request = (
        f"POST /v1/optimize HTTP/1.1\r\nHost: {address.host}\r\nConnection: close\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()
    count = 0
    while count < _MOST_CALLS and time.monotonic() < deadline:
        with socket.create_connection((address.host, address.port), timeout=30) as connection:
            connection.sendall(request)
            with connection.makefile("rb") as stream:
                reply = stream.read()
        if not reply.startswith(b"HTTP/1.1 200"):
            raise RuntimeError(f"A request failed: {reply[:300]!r}")
        count += 1
    return count
