"""Each question as a function of its request, or of a dict with the request's fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import solvers
from service.entries import AnswerT, Operation, RequestT
from service.operations import Questions
from solvers.errors import ShockwiseError
from solvers.plain_data import plain_data
from solvers.validation import faults_of, pointer, validate

_MOST_FAULTS_NOTED = 20


def optimize(request: solvers.OptimizeRequest | Mapping[str, Any]) -> solvers.Answer:
    """Find the replacement policy with the lowest long-run cost per unit time."""
    return _answer(Questions.optimize, request)


def evaluate(request: solvers.EvaluateRequest | Mapping[str, Any]) -> solvers.Answer:
    """Find the long-run cost per unit time of a given policy."""
    return _answer(Questions.evaluate, request)


def compare(request: solvers.CompareRequest | Mapping[str, Any]) -> solvers.Comparison:
    """Rank the best policy of each family."""
    return _answer(Questions.compare, request)


def batch(request: solvers.BatchRequest | Mapping[str, Any]) -> solvers.BatchAnswer:
    """Optimise each asset of a fleet. A bad asset gets an error of its own."""
    return _answer(Questions.batch, request)


def sweep(request: solvers.SweepRequest | Mapping[str, Any]) -> solvers.SweepAnswer:
    """Optimise at each value of one input."""
    return _answer(Questions.sweep, request)


def decide(request: solvers.DecideRequest | Mapping[str, Any]) -> solvers.Decision:
    """Say whether to keep a unit in service, with its risk and its remaining life."""
    return _answer(Questions.decide, request)


def forecast(request: solvers.ForecastRequest | Mapping[str, Any]) -> solvers.Forecast:
    """Forecast a fleet's replacements and costs."""
    return _answer(Questions.forecast, request)


def plan(request: solvers.PlanRequest | Mapping[str, Any]) -> solvers.Plan:
    """Plan which assets to replace in which period."""
    return _answer(Questions.plan, request)


def fit_lifetime(request: solvers.FitLifetimeRequest | Mapping[str, Any]) -> solvers.LifetimeFits:
    """Fit lifetime distributions to failures and survivors."""
    return _answer(Questions.fit_lifetime, request)


def fit_shocks(request: solvers.FitShocksRequest | Mapping[str, Any]) -> solvers.ShockFits:
    """Fit the laws of shocks and damage to an event log."""
    return _answer(Questions.fit_shocks, request)


def fit_degradation(
    request: solvers.FitDegradationRequest | Mapping[str, Any],
) -> solvers.DegradationFits:
    """Fit a process of wear to readings of its running total."""
    return _answer(Questions.fit_degradation, request)


def _answer(
    operation: Operation[RequestT, AnswerT], request: RequestT | Mapping[str, Any]
) -> AnswerT:
    try:
        if isinstance(request, operation.request):
            return operation.solve(request)
        return operation.solve(validate(operation.request, plain_data(request)))
    except ShockwiseError as error:
        # A traceback shows the first message alone, and no path.
        for fault in faults_of(error)[:_MOST_FAULTS_NOTED]:
            if fault.path or fault.message != error.message:
                error.add_note(f"{pointer(fault.path) or '/'}: {fault.message}")
        raise
