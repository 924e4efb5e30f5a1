"""Optimal replacement of equipment that wears under shocks."""

from solvers.answers import Answer
from solvers.errors import ShockwiseError
from solvers.fitting.lifetime import FitLifetimeRequest, LifetimeFits, fit_lifetime
from solvers.fitting.shocks import FitShocksRequest, ShockFits, fit_shocks
from solvers.planning.batch import BatchAnswer, BatchRequest, batch
from solvers.planning.compare import CompareRequest, Comparison, compare
from solvers.planning.decide import decide
from solvers.planning.decision import DecideRequest, Decision
from solvers.planning.forecast import Forecast, ForecastRequest, forecast
from solvers.planning.sweep import SweepAnswer, SweepRequest, sweep
from solvers.requests import EvaluateRequest, OptimizeRequest
from solvers.solve import evaluate, optimize

__all__ = [
    "Answer",
    "BatchAnswer",
    "BatchRequest",
    "CompareRequest",
    "Comparison",
    "DecideRequest",
    "Decision",
    "EvaluateRequest",
    "FitLifetimeRequest",
    "FitShocksRequest",
    "Forecast",
    "ForecastRequest",
    "LifetimeFits",
    "OptimizeRequest",
    "ShockFits",
    "ShockwiseError",
    "SweepAnswer",
    "SweepRequest",
    "batch",
    "compare",
    "decide",
    "evaluate",
    "fit_lifetime",
    "fit_shocks",
    "forecast",
    "optimize",
    "sweep",
]
