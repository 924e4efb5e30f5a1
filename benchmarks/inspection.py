"""The best inspections: beside simulating a grid in numpy, and beside RePyability."""

import itertools
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np

from benchmarks.timing import in_turns, median_seconds
from solvers import Answer, EvaluateRequest, OptimizeRequest, evaluate, optimize
from solvers.numerics.arrays import Floats
from tests.pages import markdown_table
from tests.server import ROOT, Server
from tests.solvers.inspections.asking import HIDDEN, LASERS, LEE, LINER, VALVE

Json = dict[str, Any]

CYCLES, GRID_SIZE = 10_000, 30
_ROUNDS = 5
_MODELS: dict[str, Json] = {
    "Shocks, constant strength": LEE,
    "Shocks, falling strength": LINER,
    "Gamma wear": LASERS,
    "Gamma wear, hidden failures": HIDDEN,
}
# Each is the optimum by quadrature, apart from both libraries.
_DEVICES: dict[str, tuple[Json, float]] = {
    "Exponential": ({"kind": "exponential", "mean": 1000}, 106.280966),
    "Weibull": ({"kind": "weibull", "shape": 2.5, "scale": 1000}, 102.581914),
}
_PEAK_MEMORY = """
import solvers
from benchmarks.memory import peak_megabytes
solvers.optimize(solvers.OptimizeRequest(model={model!r}, optimize=["I", "Z"]))
print(peak_megabytes())
"""


def against_a_grid(_: Server) -> str:
    """The joint optimum of I and Z. The grid reaches 1.5 times that, and simulates every point."""
    rows = []
    for name, model in _MODELS.items():
        solve = partial(_best, model, ["I", "Z"])
        best, rng, shares = solve(), np.random.default_rng(0), np.arange(1, GRID_SIZE + 1)
        axes = (1.5 * best.policy.limit(limit) * shares / GRID_SIZE for limit in ("I", "Z"))
        theirs, ours, rates = 0.0, [], {}
        # Taking turns spreads any change in the machine's load over both.
        for count, (interval, level) in enumerate(itertools.product(*axes)):
            start = time.perf_counter()
            rates[interval, level] = simulated_rate(model, interval, level, rng)
            theirs += time.perf_counter() - start
            if count % (GRID_SIZE**2 // _ROUNDS) == 0:
                ours.append(median_seconds(solve))
        policy = dict(zip("IZ", min(rates, key=rates.__getitem__), strict=True))
        priced = evaluate(EvaluateRequest.model_validate({"model": model, "policy": policy}))
        seconds = statistics.median(ours)
        times = [f"{theirs:.1f} s", f"{seconds * 1e3:.0f} ms", f"{theirs / seconds:.0f}×"]
        rows.append([name, *times, f"{priced.cost_rate / best.cost_rate - 1:+.2%}", _peak(model)])
    header = ["Model", "Grid", "Shockwise", "Ratio", "Extra cost of the grid", "Peak memory"]
    return markdown_table(header, rows)


def failure_finding(_: Server) -> str:
    """The best interval for a device whose failure is hidden."""
    rows = []
    for name, (life, right) in _DEVICES.items():
        solvers: dict[str, Callable[[], float]] = {
            "shockwise": partial(_best_interval, life),
            "repyability": partial(_repyability, life),
        }
        with warnings.catch_warnings(action="ignore"):
            found = [solve() for solve in solvers.values()]
            seconds = in_turns(solvers.values(), _ROUNDS)
        for library, interval, each in zip(solvers, found, seconds, strict=True):
            times = [f"{each * 1e3:.1f} ms", f"{each / seconds[0]:.1f}×"]
            rows.append(
                [name, f"{library} {version(library)}", *times, f"{abs(interval / right - 1):.0e}"]
            )
    return markdown_table(["Life", "Library", "Time", "Ratio", "Error in I"], rows)


def simulated_rate(model: Json, interval: float, level: float, rng: np.random.Generator) -> float:
    """The cost rate of one policy, from fresh cycles.

    It is written to be quick. All cycles advance together by one inspection, with one draw of the
    wear for each, and finished ones are dropped. A failure is put half way through its interval,
    which is rough, and saves finding its age.
    """
    costs, strength = model["costs"], model["strength"]
    is_hidden = model.get("failure_found") == "at_inspection"
    wear, age, cost, length = np.zeros(CYCLES), 0.0, 0.0, 0.0
    while wear.size:
        age += interval
        wear = wear + _gains(model, interval, wear.size, rng)
        limit = strength.get("value") or strength["initial"] - strength["decline"] * age
        failures, kept = int(np.count_nonzero(wear >= limit)), wear[wear < min(level, limit)]
        cost += (
            failures * costs["failure"] + (wear.size - kept.size - failures) * costs["preventive"]
        )
        if is_hidden:
            cost += (
                wear.size * costs["inspection"] + failures * costs["failed_per_time"] * interval / 2
            )
        else:
            cost += (wear.size - failures) * costs["inspection"]
        length += (wear.size - (0 if is_hidden else failures / 2)) * interval
        wear = kept
    return cost / length


def _gains(model: Json, interval: float, size: int, rng: np.random.Generator) -> Floats:
    if process := model.get("process"):
        return rng.gamma(float(process["shape_rate"]) * interval, float(process["scale"]), size)
    damage, counts = model["damage"], rng.poisson(model["shocks"]["rate"] * interval, size)
    scale = float(damage.get("scale") or damage["mean"])
    return rng.gamma(counts * float(damage.get("shape", 1)), scale)


def _best(model: Json, limits: list[str]) -> Answer:
    return optimize(OptimizeRequest.model_validate({"model": model, "optimize": limits}))


def _best_interval(life: Json) -> float:
    return _best(VALVE | {"onset": life}, ["I"]).policy.limit("I")


def _repyability(life: Json) -> float:
    surpyval, costs = import_module("surpyval"), VALVE["costs"]
    if life["kind"] == "weibull":
        law = surpyval.Weibull.from_params([life["scale"], life["shape"]])
    else:
        law = surpyval.Exponential.from_params([1 / life["mean"]])
    device = {
        "reliability": law,
        "repairability": "instant",
        "inspection": {"interval": 100.0, "cost": costs["inspection"]},
        "repair_cost": costs["preventive"],
        "downtime_cost": costs["defective_per_time"],
    }
    system = import_module("repyability").RepairableRBD([("s", "a"), ("a", "t")], {"a": device})
    return float(system.optimal_inspection_intervals().intervals["a"])


def _peak(model: Json) -> str:
    """That of a whole process which finds the optimum."""
    if sys.platform != "linux":
        return "Linux only"
    command = [sys.executable, "-c", _PEAK_MEMORY.format(model=model)]
    megabytes = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    return f"{float(megabytes):.0f} MB"
