"""The best block, under renewal and under Kijima's first repair, beside other Python libraries.

No other library optimises a block under renewal. Two give the renewal function, so each of those is
tabulated once over a range that is known to hold the answer, and a spline of the cost is minimised.
"""

import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from benchmarks.timing import in_turns
from solvers import OptimizeRequest, optimize
from tests.pages import markdown_table
from tests.server import Server
from tests.solvers.models.block_replacement.references import kijima_1_failures, weibull_renewals

_ROUNDS = 9
# ReLife's steps: it gets the fewest of these that reach an accuracy.
_STEPS = [round(32 * 2 ** (k / 4)) for k in range(33)]
# The points at which RePyability's renewal function is read, and its histories under repair.
_POINTS, _HISTORIES = 64, (1000, 10_000)

Best = tuple[float, float]
"""The limit T, and its cost rate."""


def under_renewal(_: Server) -> str:
    """A Weibull of shape 2.5 and scale 1,000, with a failure five times as dear as a block."""
    model = {
        "lifetime": {"kind": "weibull", "shape": 2.5, "scale": 1000},
        "costs": {"preventive": 1, "failure": 5},
    }
    right = _least(lambda limit: (1 + 5 * weibull_renewals(limit / 1000, 2.5)) / limit, 100, 1000)
    ours = partial(_shockwise, model)
    solvers: dict[str, Callable[[], Best]] = {_named("shockwise"): ours}
    for goal, words in ((abs(ours()[1] / right[1] - 1), "as accurate"), (1e-6, "to 1e-6")):
        enough = (n for n in _STEPS if abs(_relife(n)[1] / right[1] - 1) <= goal)
        steps = next(enough, _STEPS[-1])
        solvers[f"{_named('relife')}, {steps:,} steps: {words}"] = partial(_relife, steps)
    solvers[_named("repyability")] = _repyability
    return _table(solvers, right)


def under_kijima_1(_: Server) -> str:
    """A Weibull of shape 2 and scale 100, q = 0.5, and a block five times as dear as a repair."""
    model = {
        "lifetime": {"kind": "weibull", "shape": 2, "scale": 100},
        "costs": {"preventive": 5, "failure": 1},
        "repair": {"kind": "kijima_1", "age_kept": 0.5},
    }
    right = _least(lambda limit: (5 + kijima_1_failures(limit / 100, 2, 0.5)) / limit, 200, 500)
    solvers: dict[str, Callable[[], Best]] = {_named("shockwise"): partial(_shockwise, model)}
    for histories in _HISTORIES:
        name = f"{_named('repyability')}, {histories:,} histories"
        solvers[name] = partial(_repyability_kijima, histories)
    return _table(solvers, right)


def _shockwise(fields: dict[str, Any]) -> Best:
    model = {"kind": "block_replacement", **fields}
    answer = optimize(OptimizeRequest.model_validate({"model": model}))
    return answer.policy.limit("T"), answer.cost_rate


def _relife(steps: int) -> Best:
    life = import_module("relife.lifetime_models").Weibull(2.5, 1 / 1000)
    process = import_module("relife.stochastic_processes").RenewalProcess(life)
    return _least_by_spline(*process.renewal_function(1000.0, steps))


def _repyability() -> Best:
    life = import_module("surpyval").Weibull.from_params([1000.0, 2.5])
    times = np.linspace(0, 1000, _POINTS + 1)[1:]
    forecast = import_module("repyability").NonRepairable(life).failures(times)
    return _least_by_spline(times, forecast.expected_failures)


def _repyability_kijima(histories: int) -> Best:
    process = import_module("surpyval.recurrent").GeneralizedRenewal.from_params(
        [100.0, 2.0], 0.5, kijima="i", dist=import_module("surpyval").Weibull
    )
    unit = import_module("repyability").Repairable(process)
    unit.set_repair_and_overhaul_costs(cr=1.0, co=5.0)
    policy = unit.optimal_overhaul_policy(seed=1, mc_samples=histories)
    return float(policy.interval), float(policy.cost_rate)


def _least_by_spline(times: Any, failures: Any) -> Best:
    spline = CubicSpline(times, failures)
    return _least(lambda limit: (1 + 5 * float(spline(limit))) / limit, 100, 1000)


def _least(rate: Callable[[float], float], low: float, high: float) -> Best:
    found = minimize_scalar(rate, bounds=(low, high), method="bounded")
    return float(found.x), float(found.fun)


def _named(library: str) -> str:
    return f"{library} {version(library)}"


def _table(solvers: dict[str, Callable[[], Best]], right: Best) -> str:
    with warnings.catch_warnings(action="ignore"):
        found = [solve() for solve in solvers.values()]
        seconds = in_turns(solvers.values(), _ROUNDS)
    rows = [
        [
            name,
            f"{each * 1e3:.1f} ms",
            f"{each / seconds[0]:.1f}×",
            *(f"{abs(value / true - 1):.0e}" for value, true in zip(best, right, strict=True)),
        ]
        for name, best, each in zip(solvers, found, seconds, strict=True)
    ]
    return markdown_table(["Library", "Time", "Ratio", "Error in T", "Error in cost"], rows)
