"""Optimal replacement of equipment that wears under shocks."""

from typing import TYPE_CHECKING

from solvers.lazy import lazy_exports

if TYPE_CHECKING:
    from solvers.core.answers import Answer
    from solvers.errors import ShockwiseError
    from solvers.fitting.degradation.fit import fit_degradation
    from solvers.fitting.degradation.schema import DegradationFits, FitDegradationRequest
    from solvers.fitting.lifetime import FitLifetimeRequest, LifetimeFits, fit_lifetime
    from solvers.fitting.shocks import FitShocksRequest, ShockFits, fit_shocks
    from solvers.questions.batch import BatchAnswer, BatchRequest, batch
    from solvers.questions.compare import CompareRequest, Comparison, compare
    from solvers.questions.decide import decide
    from solvers.questions.decision import DecideRequest, Decision
    from solvers.questions.forecast import Forecast, ForecastRequest, forecast
    from solvers.questions.plan import Plan, PlanRequest, plan
    from solvers.questions.requests import EvaluateRequest, OptimizeRequest
    from solvers.questions.solve import evaluate, optimize
    from solvers.questions.sweep import SweepAnswer, SweepRequest, sweep
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Answer",
    "BatchAnswer",
    "BatchRequest",
    "CompareRequest",
    "Comparison",
    "DecideRequest",
    "Decision",
    "DegradationFits",
    "EvaluateRequest",
    "FitDegradationRequest",
    "FitLifetimeRequest",
    "FitShocksRequest",
    "Forecast",
    "ForecastRequest",
    "LifetimeFits",
    "OptimizeRequest",
    "Plan",
    "PlanRequest",
    "ShockFits",
    "ShockwiseError",
    "SweepAnswer",
    "SweepRequest",
    "batch",
    "compare",
    "decide",
    "evaluate",
    "fit_degradation",
    "fit_lifetime",
    "fit_shocks",
    "forecast",
    "optimize",
    "plan",
    "sweep",
]
