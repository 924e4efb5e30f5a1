"""One Weibull age replacement, in process, beside the other Python libraries that solve it."""

import math
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec

from scipy import integrate
from scipy.optimize import brentq

from benchmarks.timing import in_turns
from solvers import OptimizeRequest, optimize
from tests.pages import markdown_table
from tests.server import Server

PEERS = ("relife", "repyability", "reliability")
_SHAPE, _SCALE, _PREVENTIVE, _FAILURE = 2.5, 1000.0, 1.0, 5.0
_ROUNDS = 15

BestAge = Callable[[], float]


def peers_are_installed() -> bool:
    return all(find_spec(name) for name in PEERS)


def against_other_libraries(_: Server) -> str:
    """Each library's time from plain numbers to the best age, and that age's error."""
    with warnings.catch_warnings(action="ignore"):
        solvers = {"shockwise": _shockwise, **_peers()}
        ages = {name: solve() for name, solve in solvers.items()}
        seconds = in_turns(solvers.values(), _ROUNDS)
    right = _right_age()
    rows = [
        [
            f"{name} {version(name)}",
            f"{each * 1e3:.2f} ms",
            f"{each / seconds[0]:.1f}×",
            f"{abs(age / right - 1):.0e}",
        ]
        for (name, age), each in zip(ages.items(), seconds, strict=True)
    ]
    return markdown_table(["Library", "Time", "Ratio", "Relative error in T"], rows)


def _shockwise() -> float:
    model = {
        "kind": "age_replacement",
        "lifetime": {"kind": "weibull", "shape": _SHAPE, "scale": _SCALE},
        "costs": {"preventive": _PREVENTIVE, "failure": _FAILURE},
    }
    return optimize(OptimizeRequest.model_validate({"model": model})).policy.T or math.inf


def _peers() -> dict[str, BestAge]:
    lifetimes, policies = import_module("relife.lifetime_models"), import_module("relife.policies")
    surpyval, parts = import_module("surpyval"), import_module("repyability.non_repairable")
    systems = import_module("reliability.Repairable_systems")

    def relife() -> float:
        policy = policies.AgeReplacementPolicy(lifetimes.Weibull(_SHAPE, 1 / _SCALE))
        return float(policy.compute_optimal_ar(cf=_FAILURE, cp=_PREVENTIVE))

    def repyability() -> float:
        life = surpyval.Weibull.from_params([_SCALE, _SHAPE])
        part = parts.NonRepairable(life, planned_cost=_PREVENTIVE, unplanned_cost=_FAILURE)
        return float(part.find_optimal_replacement())

    def reliability() -> float:
        quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
        best = systems.optimal_replacement_time(_PREVENTIVE, _FAILURE, _SCALE, _SHAPE, **quiet)
        return float(best.ORT)

    return dict(zip(PEERS, (relife, repyability, reliability), strict=True))


def _right_age() -> float:
    """The root of Barlow and Proschan's condition, by adaptive quadrature."""

    def condition(x: float) -> float:
        length = integrate.quad(lambda t: math.exp(-(t**_SHAPE)), 0, x, epsabs=0, epsrel=1e-13)[0]
        hazard, failed = _SHAPE * math.pow(x, _SHAPE - 1), -math.expm1(-(x**_SHAPE))
        return hazard * length - failed - _PREVENTIVE / (_FAILURE - _PREVENTIVE)

    return _SCALE * brentq(condition, 0.01, 3, xtol=1e-15)
