"""Fleets of Weibull age replacements: beside ReLife, at growing sizes, and over HTTP."""

import gc
import json
import statistics
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy import special

from service.tables.writer import write_csv
from solvers import BatchRequest, batch
from solvers.numerics.arrays import Floats
from tests.pages import markdown_table
from tests.server import Server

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


def against_relife(_: Server) -> str:
    """Each library's processor time from columns of costs to the best ages, and their errors."""
    fleet = _fleet(10_000, lives_differ=False)
    lifetimes, policies = import_module("relife.lifetime_models"), import_module("relife.policies")

    def relife() -> Floats:
        policy = policies.AgeReplacementPolicy(lifetimes.Weibull(_SHAPE, 1 / _SCALE))
        return np.ravel(policy.compute_optimal_ar(cf=fleet[_FAILURE], cp=fleet[_PREVENTIVE]))

    solvers: dict[str, Callable[[], Floats]] = {
        "shockwise": partial(_ages, fleet),
        "relife": relife,
    }
    with warnings.catch_warnings(action="ignore"):
        errors = [np.abs(solve() / _right_ages(fleet) - 1) for solve in solvers.values()]
        turns = [[_seconds(solve) for solve in solvers.values()] for _round in range(_ROUNDS)]
    seconds = [statistics.median(column) for column in zip(*turns, strict=True)]
    rows = [
        [
            f"{name} {version(name)}",
            f"{each:.2f} s",
            f"{each / seconds[0]:.2f}×",
            f"{error.max():.0e}",
            np.count_nonzero(~(error < 1e-4)),
        ]
        for name, each, error in zip(solvers, seconds, errors, strict=True)
    ]
    return markdown_table(["Library", "Time", "Ratio", "Worst error in T", "Off by 1e-4"], rows)


def growth(server: Server) -> str:
    """Time and memory against the size of a fleet whose lifetimes differ too."""
    rows = []
    for size in (1_000, 10_000, 100_000):
        fleet = _fleet(size, lives_differ=True)
        tracemalloc.start()
        error = np.abs(_ages(fleet) / _right_ages(fleet) - 1).max()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        request = _request(fleet)
        table = write_csv(
            [["id", *fleet], *([i["id"], *i["set"].values()] for i in request["items"])]
        )
        rows.append(
            [
                f"{size:,}",
                f"{_seconds(partial(_ages, fleet)):.2f} s",
                f"{peak / 1e6:.0f} MB",
                f"{error:.0e}",
                f"{_over_http(server, json.dumps(request).encode(), 'application/json'):.2f} s",
                f"{_over_http(server, table, 'text/csv', base=json.dumps(_BASE)):.2f} s",
            ]
        )
    header = ["Assets", "In process", "Memory", "Worst error in T", "HTTP, JSON", "HTTP, CSV"]
    return markdown_table(header, rows)


def _fleet(size: int, *, lives_differ: bool) -> Fleet:
    rng = np.random.default_rng(0)
    preventive = rng.uniform(50, 500, size)
    fleet = {_PREVENTIVE: preventive, _FAILURE: preventive * rng.uniform(3, 20, size)}
    if lives_differ:
        fleet |= {_SHAPES: rng.uniform(1.5, 5, size), _SCALES: 10 ** rng.uniform(0, 5, size)}
    return fleet


def _request(fleet: Fleet) -> dict[str, Any]:
    rows = enumerate(zip(*(column.tolist() for column in fleet.values()), strict=True))
    items = [{"id": index, "set": dict(zip(fleet, row, strict=True))} for index, row in rows]
    return {"base": _BASE, "items": items}


def _ages(fleet: Fleet) -> Floats:
    answer = batch(BatchRequest.model_validate(_request(fleet)))
    return np.array([item.result and item.result.policy.T for item in answer.items], np.float64)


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


def _seconds(solve: Callable[[], Floats]) -> float:
    gc.collect()
    start = time.process_time()
    solve()
    return time.process_time() - start


def _over_http(server: Server, body: bytes, media_type: str, **query: str) -> float:
    headers = {"Content-Type": media_type, "Accept": media_type, "Prefer": "wait=110"}
    with server.client() as client:
        start = time.perf_counter()
        reply = client.post("/v1/batch", content=body, headers=headers, params=query)
        seconds = time.perf_counter() - start
    if reply.status_code != 200:
        raise RuntimeError(f"The batch got {reply.status_code}: {reply.text[:300]}")
    return seconds
