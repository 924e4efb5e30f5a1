"""Optimal replacement of equipment that wears under shocks.

Each question is a function of a request or a dict. `laws` and `models` hold the classes to build
one from, and `Client` asks a running service. Each name is imported when it is first used.
"""

from typing import TYPE_CHECKING

from service import __version__
from solvers.lazy import lazy_exports

if TYPE_CHECKING:
    from service.client import (
        AsyncClient,
        Client,
        ClientError,
        Job,
        JobCancelledError,
        ServiceError,
        TableFile,
        UnreachableError,
        WaitTimeoutError,
    )
    from service.tables.export import write_table
    from shockwise import laws, models
    from shockwise._questions import (
        batch,
        compare,
        decide,
        evaluate,
        fit_degradation,
        fit_lifetime,
        fit_shocks,
        forecast,
        optimize,
        plan,
        sweep,
    )
    from solvers import (
        Answer,
        BatchAnswer,
        BatchRequest,
        CompareRequest,
        Comparison,
        DecideRequest,
        Decision,
        DegradationFits,
        EvaluateRequest,
        FitDegradationRequest,
        FitLifetimeRequest,
        FitShocksRequest,
        Forecast,
        ForecastRequest,
        LifetimeFits,
        OptimizeRequest,
        Plan,
        PlanRequest,
        ShockFits,
        SweepAnswer,
        SweepRequest,
    )
    from solvers.core.policy import Policy
    from solvers.errors import InfeasibleError, InputError, ShockwiseError, UnsupportedError
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Answer",
    "AsyncClient",
    "BatchAnswer",
    "BatchRequest",
    "Client",
    "ClientError",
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
    "InfeasibleError",
    "InputError",
    "Job",
    "JobCancelledError",
    "LifetimeFits",
    "OptimizeRequest",
    "Plan",
    "PlanRequest",
    "Policy",
    "ServiceError",
    "ShockFits",
    "ShockwiseError",
    "SweepAnswer",
    "SweepRequest",
    "TableFile",
    "UnreachableError",
    "UnsupportedError",
    "WaitTimeoutError",
    "__version__",
    "batch",
    "compare",
    "decide",
    "evaluate",
    "fit_degradation",
    "fit_lifetime",
    "fit_shocks",
    "forecast",
    "laws",
    "models",
    "optimize",
    "plan",
    "sweep",
    "write_table",
]
