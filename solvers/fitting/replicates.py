"""The replicates of a bootstrap: for each resample, its optimum and what that costs under the fit.

Resample i draws from the i-th child of the seed, so any process can compute any of them.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

import numpy as np

from solvers.core.policy import Limit, Policy
from solvers.errors import InputError, ShockwiseError
from solvers.numerics.arrays import Floats
from solvers.pieces import in_order
from solvers.progress import portion, quick_seconds, report
from solvers.questions.requests import EvaluateRequest, OptimizeRequest
from solvers.questions.solve import evaluate, optimize
from solvers.questions.together import optimize_together, plain_model

Resample = Callable[[np.random.Generator], OptimizeRequest | None]
"""The question under the laws of one resample; None if it cannot be fitted."""

# Plain models are optimised together. So many hide the cost of a call, and leave pieces to share.
_FEWEST_TOGETHER, _PLAIN_PIECES = 25, 100


class Replicates(NamedTuple):
    """Each array has an entry for each resample that has an optimum."""

    limits: dict[Limit, Floats]
    """The best value of each optimised limit; infinite for "never"."""
    cost_rates: Floats
    """Under the resample's own laws."""
    rates_under_fit: Floats


def replicate(fitted: OptimizeRequest, resample: Resample, count: int, seed: int) -> Replicates:
    size = max(_FEWEST_TOGETHER, count // _PLAIN_PIECES) if plain_model(fitted) else 1
    limits, start = fitted.free_limits(), perf_counter()

    def compute(piece: int) -> Floats:
        indices = range(count)[piece * size : (piece + 1) * size]
        questions: dict[int, OptimizeRequest] = {}
        for index in indices:
            elapsed = perf_counter() - start
            quick = quick_seconds()
            is_long = elapsed > quick / 10 and elapsed * count > quick * index
            report(is_long=is_long)
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
            with suppress(ShockwiseError):
                if question := resample(rng):
                    questions[index] = question
        known = optimize_together({i: m for i, q in questions.items() if (m := plain_model(q))})
        rows = []
        for index, question in questions.items():
            with suppress(ShockwiseError):
                best = known.get(index) or optimize(question)
                values = map(best.policy.limit, limits)
                rows.append([*values, best.cost_rate, _cost_rate(fitted, best.policy)])
        return np.array(rows, dtype=np.float64).reshape(-1, len(limits) + 2)

    most, tables = math.ceil(count / size), []
    pieces = in_order(f"bootstrap of {fitted.model!r}", compute, most)
    for done in range(most):
        report(done / most)
        with portion(done / most, done / most):
            tables.append(next(pieces))
    report(1)
    *values, cost_rates, rates_under_fit = np.concatenate(tables).T
    return Replicates(dict(zip(limits, values, strict=True)), cost_rates, rates_under_fit)


def _cost_rate(fitted: OptimizeRequest, policy: Policy) -> float:
    priced = EvaluateRequest(
        model=fitted.model, policy=policy, timing=fitted.timing, simulation=fitted.simulation
    )
    try:
        return evaluate(priced).cost_rate
    except InputError:
        # The policy lets the cost grow without bound under this model.
        return math.inf
