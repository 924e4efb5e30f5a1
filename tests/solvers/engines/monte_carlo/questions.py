"""Short ways to ask the simulator about cumulative damage."""

from solvers import EvaluateRequest, OptimizeRequest, evaluate, optimize
from tests.published.lee import MODEL as LEE
from tests.published.nanda import law

WEAKENING = LEE | {"strength": law("linear", initial=14, decline=1)}


def price(model, policy=None, method="simulation", curve=0, **options):
    request = {"model": model, "policy": policy or {}, "method": method, "curve": curve}
    options = {"precision": 0.005} | options
    return evaluate(EvaluateRequest.model_validate(request | {"simulation": options}))


def best(model, method="simulation", simulation=None, **fields):
    options = {"precision": 0.005} | (simulation or {})
    request = {"model": model, "method": method, "simulation": options, **fields}
    return optimize(OptimizeRequest.model_validate(request))


def assert_covers(answer, rate):
    """Within four standard errors, and with an interval narrow enough to mean something."""
    assert answer.method == "simulation"
    assert abs(answer.cost_rate - rate) <= 2 * answer.cost_rate_error <= 0.021 * abs(rate)


def codes(answer):
    return {warning.code for warning in answer.warnings}
