"""A request with its right answer, and the check of one against the other."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import pytest

from solvers import Answer, EvaluateRequest, OptimizeRequest, evaluate, optimize

Json = dict[str, Any]
# A best known optimum may be beaten, but a rate far below it is a wrong number.
_MOST_IMPROVEMENT = 0.03


@dataclass(frozen=True)
class Case:
    """A request with a `policy` is evaluated; any other is optimised."""

    name: str
    request: Json
    cost_rate: float
    rtol: float
    best_known: bool = False
    """The optimum is flat and not proven, so only its cost is checked."""
    policy: Mapping[str, float | None] = field(default_factory=dict)
    policy_rtol: float = 1e-3


def solve(request: Json) -> Answer:
    """The answer to `request`, worked out once for all the tests that need it."""
    return _solve(json.dumps(request))


@cache
def _solve(text: str) -> Answer:
    request = json.loads(text)
    if "policy" in request:
        return evaluate(EvaluateRequest.model_validate(request))
    return optimize(OptimizeRequest.model_validate(request))


def check(case: Case) -> None:
    answer = solve(case.request)
    if case.best_known:
        assert 1 - _MOST_IMPROVEMENT <= answer.cost_rate / case.cost_rate <= 1 + case.rtol
        again = solve({"model": case.request["model"], "policy": answer.policy.model_dump()})
        assert again.cost_rate == pytest.approx(answer.cost_rate, rel=case.rtol, abs=0)
    else:
        assert answer.cost_rate == pytest.approx(case.cost_rate, rel=case.rtol, abs=0)
    for limit, value in case.policy.items():
        exact = value is None or limit == "N"
        expected = value if exact else pytest.approx(value, rel=case.policy_rtol, abs=0)
        assert getattr(answer.policy, limit) == expected
