"""Lifetime fits beside ReLife and SurPyval on ReLife's data sets, and their growth with size."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.timing import in_turns, processor_seconds
from solvers.fitting.accelerated_life import fit_accelerated_life
from solvers.fitting.covariates import DesignMatrix
from solvers.fitting.families import Family
from solvers.fitting.lifetime import FitLifetimeRequest, LifetimeFits, fit_lifetime
from solvers.fitting.likelihood import fit
from solvers.fitting.observations import Observations
from tests.pages import markdown_table
from tests.server import Server

_DATA_SETS = ("circuit_breaker", "power_transformer", "insulator_string")
_FAMILIES: tuple[Family, ...] = ("weibull", "gompertz")


def against_relife(_: Server) -> str:
    """Each library's time from columns to parameters, and how far apart the parameters are."""
    with warnings.catch_warnings(action="ignore"):
        rows = [_compare(name, family) for name in _DATA_SETS for family in _FAMILIES]
    header = ["Data", "Family", "Difference", "Shockwise", "ReLife", "Ratio", "Whole request"]
    return markdown_table(header, rows)


def regression_against_surpyval(_: Server) -> str:
    """The Weibull regression of ReLife's insulator strings on their three covariates."""
    data = import_module("relife.datasets").load_insulator_string()
    peer = import_module("surpyval").WeibullAFT
    ages, failed, entry, names = data["time"], data["event"], data["entry"], data.dtype.names[3:]
    matrix = np.column_stack([data[name] for name in names])
    windows = np.column_stack([entry, np.full(entry.size, np.inf)])
    columns = dict(zip(names, matrix.T.tolist(), strict=True))
    records = [
        record | {"covariates": dict(zip(names, row, strict=True))}
        for record, row in zip(_records(ages, failed, entry), matrix.tolist(), strict=True)
    ]

    def shockwise() -> float:
        design = DesignMatrix(columns, np.ones(ages.size), None)
        observations = Observations.of(ages, failed, entry, covariates=design.matrix)
        return fit_accelerated_life("weibull", observations, {}).log_likelihood

    def surpyval() -> float:
        return -float(peer.fit(x=ages, Z=matrix, c=1 - failed.astype(int), t=windows).neg_ll())

    def request() -> float:
        return _ask(records, ["weibull"]).fits[0].log_likelihood

    tasks = {"SurPyval": surpyval, "Shockwise": shockwise, "Shockwise, whole request": request}
    with warnings.catch_warnings(action="ignore"):
        values = [task() for task in tasks.values()]
        seconds = in_turns(tasks.values(), 9, processor_seconds)
    rows = [
        [
            name,
            f"{value:,.4f}",
            f"{max(values) - value:.0e}",
            f"{t * 1e3:.0f} ms",
            f"{seconds[0] / t:.1f}×",
        ]
        for name, value, t in zip(tasks, values, seconds, strict=True)
    ]
    return markdown_table(["Fit", "Log-likelihood", "Below the best", "Time", "Ratio"], rows)


def growth(_: Server) -> str:
    """Whole requests of synthetic records with survivors and late entry, no two alike."""
    sizes = (10_000, 100_000)
    rows = []
    for label, families in (("Weibull", ["weibull"]), ("All eight", None)):
        few, many = (partial(_ask, _synthetic(size), families) for size in sizes)
        # Ten small requests in a row bear their share of the occasional garbage collection.
        ten, large = in_turns([partial(_repeat, few, 10), many], 5, processor_seconds)
        small = ten / 10
        rows.append([label, f"{small:.3f} s", f"{large:.2f} s", f"{large / small:.1f}×"])
    return markdown_table(["Candidates", *(f"{size:,} rows" for size in sizes), "Ratio"], rows)


def _repeat(task: Callable[[], object], times: int) -> None:
    for _ in range(times):
        task()


def _compare(name: str, family: Family) -> list[str]:
    data = getattr(import_module("relife.datasets"), f"load_{name}")()
    ages, failed, entry = data["time"], data["event"], data["entry"]
    peer = getattr(import_module("relife.lifetime_models"), family.title())

    def shockwise() -> list[float]:
        law = dict(fit(family, Observations.of(ages, failed, entry)).distribution)
        return [law["shape"], law["rate"] if "rate" in law else 1 / law["scale"]]

    def relife() -> Any:
        return peer().fit(ages, event=failed, entry=entry).get_params()

    difference = np.abs(relife() / shockwise() - 1).max()
    request = partial(_ask, _records(ages, failed, entry), [family])
    ours, theirs, whole = in_turns([shockwise, relife, request], 15, processor_seconds)
    return [
        f"{name.replace('_', ' ').capitalize()}, {ages.size:,} rows",
        family.title(),
        f"{difference:.0e}",
        f"{ours * 1e3:.1f} ms",
        f"{theirs * 1e3:.1f} ms",
        f"{theirs / ours:.1f}×",
        f"{whole * 1e3:.0f} ms",
    ]


def _ask(records: list[dict[str, Any]], families: Sequence[str] | None) -> LifetimeFits:
    request = {"records": records, "distributions": families}
    return fit_lifetime(FitLifetimeRequest.model_validate(request))


def _records(ages: Any, failed: Any, entry: Any) -> list[dict[str, Any]]:
    rows = zip(ages.tolist(), failed.tolist(), entry.tolist(), strict=True)
    return [{"time": age, "failed": bool(ended), "entry": start} for age, ended, start in rows]


def _synthetic(size: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 40, size)
    lives = 60 * ((entry / 60) ** 3 + rng.standard_exponential(size)) ** (1 / 3)
    return _records(np.minimum(lives, entry + 30), lives < entry + 30, entry)
