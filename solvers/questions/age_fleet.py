"""The answers of `optimize` for many age replacements, at a fraction of its cost for each."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from solvers.core.answers import Answer, Cycle, Endings, Range, RunToFailure
from solvers.core.policy import Policy
from solvers.laws.columns import FAMILIES
from solvers.models.age_replacement.model import AgeReplacement
from solvers.questions.age_search import Assets, Optima, search
from solvers.questions.requests import OptimizeRequest

_Class = TypeVar("_Class", bound=BaseModel)
# Fewer than this are quicker one at a time.
_SMALLEST_GROUP = 16
_NOTHING_FIXED = Policy()


def plain_model(request: OptimizeRequest) -> AgeReplacement | None:
    """The model, if the request asks only for its best age."""
    is_plain = (
        request.method != "simulation"
        and request.max_failure_probability is None
        and not (request.curve or request.bounds)
        and request.optimize in (None, ("T",))
        and ("fixed" not in request.model_fields_set or request.fixed == _NOTHING_FIXED)
    )
    return request.model if is_plain and request.model.kind == "age_replacement" else None


def optimize_together(models: Mapping[int, AgeReplacement]) -> dict[int, Answer]:
    """Answers under the models' keys. One that is in any doubt is left out, for `optimize`."""
    groups: dict[tuple[str, bool], list[tuple[float, ...]]] = defaultdict(list)
    for key, model in models.items():
        life, costs, discount = model.lifetime, model.costs, model.discount_rate
        if (family := FAMILIES.get(life.kind)) and costs.preventive < costs.failure:
            row = (key, costs.preventive, costs.failure, discount, *family.read(life))
            groups[life.kind, discount > 0].append(row)
    answers: dict[int, Answer] = {}
    for (kind, _), rows in groups.items():
        if len(rows) < _SMALLEST_GROUP:
            continue
        columns = np.array(rows).T.copy()
        assets = Assets(FAMILIES[kind](columns[4:]), columns[1], columns[2], columns[3])
        with np.errstate(all="ignore"):
            tame = np.flatnonzero(assets.lives.is_tame())
            assets, keys = assets.take(tame), columns[0, tame].astype(np.int64)
            optima = search(assets)
            found = zip(keys.tolist(), _answers(assets, optima), strict=True)
            answers.update({key: answer for key, answer in found if answer is not None})
    return answers


def _answers(assets: Assets, optima: Optima) -> Iterator[Answer | None]:
    pays, means = np.isfinite(optima.age), assets.lives.mean()
    risks = np.where(pays, -np.expm1(-assets.lives.cumulative_hazard(optima.age)), 1.0)
    lengths = np.where(pays, assets.lives.limited_mean(optima.age), means)
    costs = assets.preventive * (1 - risks) + assets.failure * risks
    columns = (column.tolist() for column in (*optima, means, risks, lengths, costs))
    for row in zip(*columns, strict=True):
        age, rate, error, never, low, high, is_sure, mean, risk, length, cost = row
        if not is_sure:
            yield None
            continue
        endings = _endings(T=1 - risk, failure=risk)
        yield _answer(
            policy=_policy(T=age) if age < math.inf else _NOTHING_FIXED,
            outcome="optimal" if age < math.inf else "run_to_failure",
            cost_rate=rate,
            cost_rate_error=error,
            cycle=_cycle(mean_length=length, mean_cost=cost, probabilities=endings),
            run_to_failure=_baseline(cost_rate=never, mean_life=mean),
            saving=(never - rate) / never,
            near_optimal={"T": _range(min=low, max=high if high < math.inf else None)},
        )


def trusting(model_class: type[_Class], **constants: object) -> Callable[..., _Class]:
    """A constructor that checks nothing, for values that are known to be right.

    For a fleet, validating the answers would cost more than finding them, and `model_construct`
    costs more still.
    """
    fields = model_class.model_fields
    template = {name: field.default for name, field in fields.items()} | constants
    # One set serves every instance, as they are frozen.
    names = set(fields)
    set_values, set_names, set_extra, set_private = (
        vars(BaseModel)[slot].__set__
        for slot in (
            "__dict__",
            "__pydantic_fields_set__",
            "__pydantic_extra__",
            "__pydantic_private__",
        )
    )

    def construct(**values: Any) -> _Class:
        instance = object.__new__(model_class)
        set_values(instance, template | values)
        set_names(instance, names)
        set_extra(instance, None)
        set_private(instance, None)
        return instance

    return construct


_policy, _endings, _cycle = trusting(Policy), trusting(Endings), trusting(Cycle)
_baseline, _range = trusting(RunToFailure), trusting(Range)
_answer = trusting(Answer, curve=None, method="analytic", warnings=())
