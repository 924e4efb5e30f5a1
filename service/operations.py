"""Every question that the service answers. Routes and job workers both call them from here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

import solvers
from solvers.core.overflow import minding_overflow


@dataclass(frozen=True)
class Operation:
    """A function from one request class to one answer class."""

    request: type[BaseModel]
    answer: type[BaseModel]
    solver: Callable[[Any], BaseModel]

    def solve(self, request: BaseModel) -> BaseModel:
        return minding_overflow(self.solver)(request)


# Stored jobs hold these names, so none may change.
OPERATIONS = {
    "optimize": Operation(solvers.OptimizeRequest, solvers.Answer, solvers.optimize),
    "evaluate": Operation(solvers.EvaluateRequest, solvers.Answer, solvers.evaluate),
    "compare": Operation(solvers.CompareRequest, solvers.Comparison, solvers.compare),
    "batch": Operation(solvers.BatchRequest, solvers.BatchAnswer, solvers.batch),
    "decide": Operation(solvers.DecideRequest, solvers.Decision, solvers.decide),
    "fit_lifetime": Operation(
        solvers.FitLifetimeRequest, solvers.LifetimeFits, solvers.fit_lifetime
    ),
    "fit_shocks": Operation(solvers.FitShocksRequest, solvers.ShockFits, solvers.fit_shocks),
    "forecast": Operation(solvers.ForecastRequest, solvers.Forecast, solvers.forecast),
    "sweep": Operation(solvers.SweepRequest, solvers.SweepAnswer, solvers.sweep),
}
