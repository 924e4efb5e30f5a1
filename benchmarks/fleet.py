"""Fleets of Weibull age replacements: beside ReLife, at growing sizes, and over HTTP."""

import csv
import gc
import io
import json
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

import httpx
import numpy as np
from scipy import special

from benchmarks.memory import peak_megabytes
from benchmarks.timing import in_turns
from service.memory import keep_freed_memory
from service.tables.output import OutputSheet
from service.tables.writer import write_csv
from solvers import BatchRequest, batch
from solvers.numerics.arrays import Floats
from solvers.schema import MOST_RECORDS
from tests.pages import markdown_table
from tests.server import Server, running_server

_SHAPE, _SCALE = 2.5, 1000.0
_BASE = {
    "model": {
        "kind": "age_replacement",
        "lifetime": {"kind": "weibull", "shape": _SHAPE, "scale": _SCALE},
    }
}
_PREVENTIVE, _FAILURE = "model.costs.preventive", "model.costs.failure"
_SHAPES, _SCALES = "model.lifetime.shape", "model.lifetime.scale"
_ROUNDS = 7

Fleet = dict[str, Floats]


def against_relife(server: Server) -> str:
    """Each library's time from columns of costs to the best ages, and their errors."""
    fleet = _fleet(10_000, lives_differ=False)
    lifetimes, policies = import_module("relife.lifetime_models"), import_module("relife.policies")
    # ReLife's large temporary arrays are thrice as quick once the allocator keeps freed memory.
    keep_freed_memory()

    def relife() -> Floats:
        policy = policies.AgeReplacementPolicy(lifetimes.Weibull(_SHAPE, 1 / _SCALE))
        return np.ravel(policy.compute_optimal_ar(cf=fleet[_FAILURE], cp=fleet[_PREVENTIVE]))

    with server.client() as client, warnings.catch_warnings(action="ignore"):
        over_http = partial(_post, client, _table(fleet))
        calls: dict[str, Callable[[], Any]] = {
            f"relife {version('relife')}": relife,
            "Shockwise, in process": partial(_ages, fleet),
            "Shockwise, CSV to CSV over HTTP": over_http,
        }
        ages = [relife(), _ages(fleet), _ages_in(over_http())]
        seconds = in_turns(calls.values(), _ROUNDS, _seconds)
    errors = np.abs(np.array(ages) / _right_ages(fleet) - 1)
    rows = [
        [
            name,
            f"{each * 1e3:.0f} ms",
            f"{seconds[0] / each:.2f}×",
            f"{error.max():.0e}",
            np.count_nonzero(~(error < 1e-4)),
        ]
        for name, each, error in zip(calls, seconds, errors, strict=True)
    ]
    return markdown_table(["Solver", "Time", "Speed", "Worst error in T", "Off by 1e-4"], rows)


def growth(_: Server) -> str:
    """Time and memory against the size of a fleet whose lifetimes differ too."""
    rows = []
    with running_server("--job-workers", "0") as server, server.client() as client:
        _post(client, _table(_fleet(100, lives_differ=True)))
        for size in (10_000, 100_000, MOST_RECORDS - 1):
            fleet = _fleet(size, lives_differ=True)
            table, start = _table(fleet), time.perf_counter()
            reply = _post(client, table)
            seconds = time.perf_counter() - start
            rows.append(
                [
                    f"{size:,}",
                    f"{_seconds(partial(_ages, fleet)):.2f} s",
                    f"{seconds:.2f} s",
                    f"{peak_megabytes(server.pid):.0f} MB",
                    f"{np.abs(_ages_in(reply) / _right_ages(fleet) - 1).max():.0e}",
                ]
            )
    header = ["Assets", "In process", "CSV to CSV", "Server's peak memory", "Worst error in T"]
    return markdown_table(header, rows)


def _fleet(size: int, *, lives_differ: bool) -> Fleet:
    rng = np.random.default_rng(0)
    preventive = rng.uniform(50, 500, size)
    fleet = {_PREVENTIVE: preventive, _FAILURE: preventive * rng.uniform(3, 20, size)}
    if lives_differ:
        fleet |= {_SHAPES: rng.uniform(1.5, 5, size), _SCALES: 10 ** rng.uniform(0, 5, size)}
    return {path: np.round(column, 3) for path, column in fleet.items()}


def _table(fleet: Fleet) -> bytes:
    ids = [f"P-{number}" for number in range(fleet[_FAILURE].size)]
    return b"".join(write_csv(OutputSheet("", ["id", *fleet], columns=[[ids, *fleet.values()]])))


def _ages(fleet: Fleet) -> Floats:
    return batch(BatchRequest.from_columns(fleet, _BASE)).to_columns()["T"]


def _ages_in(table: bytes) -> Floats:
    return np.array([float(row["T"]) for row in csv.DictReader(io.StringIO(table.decode()))])


def _right_ages(fleet: Fleet) -> Floats:
    """Barlow and Proschan's condition, by bisection."""
    shape, ratio = fleet.get(_SHAPES, _SHAPE), 1 / (fleet[_FAILURE] / fleet[_PREVENTIVE] - 1)
    low, high = np.zeros(ratio.size), np.full(ratio.size, 10.0)
    for _ in range(55):
        x = (low + high) / 2
        length = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, x**shape)
        is_late = shape * x ** (shape - 1) * length + np.expm1(-(x**shape)) > ratio
        low, high = np.where(is_late, low, x), np.where(is_late, x, high)
    return low * fleet.get(_SCALES, _SCALE)


def _seconds(call: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _post(client: httpx.Client, table: bytes) -> bytes:
    headers, query = {"Accept": "text/csv"}, {"base": json.dumps(_BASE)}
    reply = client.post("/v1/batch", content=table, headers=headers, params=query, timeout=300)
    if reply.status_code != httpx.codes.OK:
        raise RuntimeError(f"The batch got {reply.status_code}: {reply.text[:300]}")
    return reply.content
