"""The policy that an event log implies: its fits as a model's laws, and their bootstrap."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.core.answers import Notice
from solvers.errors import InputError
from solvers.fitting.damages import DamageRanking
from solvers.fitting.gaps import Laws, gaps
from solvers.fitting.imperfect_repair import RepairFit
from solvers.fitting.policy import FittedPolicy, PolicyQuestion, draw_by_aic, fitted_policy
from solvers.fitting.processes import (
    FittedShocks,
    ProcessEstimate,
    fit_poisson,
    fit_power_law,
    fit_renewal,
)
from solvers.fitting.shock_log import ShockLog
from solvers.fitting.simulated_log import simulate_log
from solvers.laws.distributions import Exponential, Weibull
from solvers.laws.shocks import PoissonShocks, RenewalShocks
from solvers.models import class_of
from solvers.schema import Frozen

# A fit this far behind in AIC has little support (Burnham and Anderson's rule of thumb).
_CLEARLY_WORSE = 4.0


def is_repair_history(request: PolicyQuestion) -> bool:
    model = class_of(request.model)
    return model is not None and model.repairs_minimally


def shock_policy(
    request: PolicyQuestion,
    log: ShockLog,
    best: FittedShocks,
    processes: Sequence[ProcessEstimate],
    damages: DamageRanking,
) -> FittedPolicy | None:
    """`processes` are the ranked fits; there are none if `best` has a constant interval."""
    if is_repair_history(request):
        return _repair_policy(request, log, processes)
    wanted = gaps(request.model or {}, ("shocks", "damage"))
    laws: dict[str, Frozen] = {"shocks": best}
    if damages.fits:
        laws["damage"] = damages.fits[0].distribution
    elif "damage" in wanted:
        message = f"{damages.refusal} Measure more, or put a `damage` in the model."
        raise InputError(message, ("events",))

    def refit(rng: np.random.Generator) -> Laws:
        again = dict(laws)
        if "shocks" in wanted and processes:
            again["shocks"] = _refit(processes, log, rng, request.confidence)
        if "damage" in wanted:
            again["damage"] = damages.refit(rng)
        return again

    return fitted_policy(request, laws, refit)


def repair_notices(
    processes: Sequence[ProcessEstimate], repairs: Sequence[RepairFit]
) -> Iterator[Notice]:
    aics = [each.aic for each in _minimal(processes)]
    others = [*(each.aic for each in processes), *(each.aic for each in repairs)]
    if aics and (gap := min(aics) - min(others)) > _CLEARLY_WORSE:
        message = (
            "The policy takes each repair to leave the unit as old as it was, but repairs that "
            f"make it younger explain the history better, by {gap:.3g} in AIC. Consider a "
            "block_replacement model with the `lifetime` and `repair` of `repair_fits`."
        )
        yield Notice(code="repair_not_minimal", message=message)


def _repair_policy(
    request: PolicyQuestion, log: ShockLog, processes: Sequence[ProcessEstimate]
) -> FittedPolicy | None:
    minimal = _minimal(processes)
    if not minimal:
        message = "These events come like clockwork, which minimal repairs of failures do not."
        raise InputError(message, ("events",))

    def refit(rng: np.random.Generator) -> Laws:
        return {"lifetime": _first_event(_refit(minimal, log, rng, request.confidence))}

    return fitted_policy(request, {"lifetime": _first_event(minimal[0].shocks)}, refit)


def _minimal(processes: Sequence[ProcessEstimate]) -> list[ProcessEstimate]:
    """The Poisson processes, steady or not: those in which an event changes nothing."""
    return [each for each in processes if not isinstance(each.shocks, RenewalShocks)]


def _first_event(shocks: FittedShocks) -> Exponential | Weibull:
    """The life whose hazard is the rate of a steady or a power-law Poisson process."""
    if isinstance(shocks, PoissonShocks):
        return Exponential(mean=1 / shocks.rate)
    power_law = dict(dict(shocks)["intensity"])
    return Weibull(shape=power_law["shape"], scale=power_law["scale"])


def _refit(
    processes: Sequence[ProcessEstimate], log: ShockLog, rng: np.random.Generator, confidence: float
) -> FittedShocks:
    """A process drawn by Akaike weight, fitted again to a log drawn from it."""
    process = processes[draw_by_aic([each.aic for each in processes], rng)]
    sample = simulate_log(process.shocks, log, rng)
    if process.family is not None:
        return fit_renewal(sample, process.family, confidence, process.interval).shocks
    is_steady = isinstance(process.shocks, PoissonShocks)
    return (fit_poisson if is_steady else fit_power_law)(sample, confidence).shocks
