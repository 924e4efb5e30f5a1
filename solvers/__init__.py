"""Optimal replacement of equipment that wears under shocks."""

from solvers.answers import Answer
from solvers.errors import ShockwiseError
from solvers.requests import EvaluateRequest, OptimizeRequest
from solvers.solve import evaluate, optimize

__all__ = ["Answer", "EvaluateRequest", "OptimizeRequest", "ShockwiseError", "evaluate", "optimize"]
