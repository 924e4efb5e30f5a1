"""Optimal replacement of equipment that wears under shocks."""

from solvers.answers import Answer
from solvers.errors import ShockwiseError
from solvers.planning.compare import CompareRequest, Comparison, compare
from solvers.requests import EvaluateRequest, OptimizeRequest
from solvers.solve import evaluate, optimize

__all__ = [
    "Answer",
    "CompareRequest",
    "Comparison",
    "EvaluateRequest",
    "OptimizeRequest",
    "ShockwiseError",
    "compare",
    "evaluate",
    "optimize",
]
