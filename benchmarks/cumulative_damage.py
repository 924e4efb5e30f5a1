"""The cumulative damage solver, timed over HTTP."""

import statistics
import time
from collections.abc import Callable
from functools import partial

import httpx

from benchmarks import grid_simulation
from benchmarks.memory import peak_megabytes
from service.examples import example_requests
from tests.pages import markdown_table
from tests.published import lee, nanda
from tests.published.runner import Json
from tests.server import Server

_REPEATS = 15
_SECONDS_PER_FIGURE = 3

_MANY_SHOCKS = {
    "gamma": nanda.law("gamma", shape=2, scale=5e-6),
    "Weibull": nanda.law("weibull", shape=1.5, scale=1.1077e-5),
}


def against_the_paper(server: Server) -> str:
    """The joint optima of Table 2, by the paper's method and by the service."""
    rows = []
    with server.client() as client:
        for row in nanda.TABLES["Table 2"]:
            start = time.perf_counter()
            their_policy = grid_simulation.search(row.model, row.printed_policy)
            theirs = time.perf_counter() - start
            optimize = partial(_post, client, "optimize", row.optimization)
            ours = _median_seconds(optimize)
            priced = _post(client, "evaluate", {"model": row.model, "policy": their_policy})
            excess = priced["cost_rate"] / optimize()["cost_rate"] - 1
            times = [f"{theirs:.2f} s", _milliseconds(ours), f"{theirs / ours:.0f}×"]
            rows.append([row.laws, *times, f"{excess:+.2%}"])
    return markdown_table(
        ["Model", "Paper's method", "Shockwise", "Ratio", "Extra cost of the paper's method"], rows
    )


def response_times(server: Server) -> str:
    """The examples, very long lives, and the cost of HTTP alone."""
    requests = {f"Example: {name}": body for name, body in example_requests("optimize").items()}
    for name, damage in _MANY_SHOCKS.items():
        model = nanda.cumulative_damage(
            nanda.poisson(40), damage, nanda.constant(1), nanda.costs(20)
        )
        label = f"100,000 shocks per life, {name} damage"
        requests[f"{label}, N"] = {"model": model, "optimize": ["N"]}
        requests[f"{label}, T, N and Z"] = {"model": model}
    with server.client() as client:
        calls: dict[str, Callable[[], object]] = {
            "`GET /healthz`": partial(client.get, "/healthz"),
            **{name: partial(_post, client, "optimize", body) for name, body in requests.items()},
        }
        rows = [[name, _milliseconds(_median_seconds(call))] for name, call in calls.items()]
    return markdown_table(["Request", "Time"], rows)


def peak_memory(server: Server) -> str:
    """The server's high-water mark, once it has also solved every published case."""
    with server.client() as client:
        for case in [*lee.CASES, *nanda.CASES]:
            _post(client, "evaluate" if "policy" in case.request else "optimize", case.request)
    return f"Peak resident memory of the server process: {peak_megabytes(server.pid):.0f} MB."


def _post(client: httpx.Client, route: str, body: Json) -> Json:
    reply = client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=100"})
    answer: Json = reply.raise_for_status().json()
    return answer


def _median_seconds(call: Callable[[], object]) -> float:
    call()
    seconds: list[float] = []
    while len(seconds) < _REPEATS and sum(seconds) < _SECONDS_PER_FIGURE:
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def _milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:.1f} ms"
