"""The answers of `optimize` for many age replacements, at a fraction of its cost for each.

Requests that differ only in their numbers are validated, solved and answered as columns, so that
no asset needs an object of its own until its answer.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from solvers.core.answers import Answer
from solvers.core.policy import Policy
from solvers.errors import ShockwiseError
from solvers.laws.columns import FAMILIES, Lifetimes
from solvers.models.age_replacement.model import AgeCosts, AgeReplacement
from solvers.numerics.arrays import Floats, Ints
from solvers.questions.age_search import Assets, Optima, search
from solvers.questions.requests import OptimizeRequest
from solvers.schema import AS_REQUEST
from solvers.validation import validate

RequestData = Callable[[int], dict[str, Any]]
"""From a key to an `optimize` request that has not been validated."""

# Fewer than this are quicker one at a time.
_SMALLEST_GROUP = 16
_MODEL_FIELDS = frozenset({"kind", "lifetime", "costs", "discount_rate"})


class _Layout(NamedTuple):
    """All of a request but its model's numbers."""

    kind: str
    lifetime_fields: tuple[str, ...]
    not_null: tuple[str, ...]
    """Those of the lifetime's fields that have a value."""
    options: str
    """The text of all that is beside the model."""


def plain_model(request: OptimizeRequest) -> AgeReplacement | None:
    """The model, if the request asks only for its best age."""
    is_plain = (
        request.method != "simulation"
        and request.max_failure_probability is None
        and not (request.curve or request.bounds)
        and request.optimize in (None, ("T",))
        and request.fixed == Policy()
    )
    return request.model if is_plain and request.model.kind == "age_replacement" else None


def optimize_together(models: Mapping[int, AgeReplacement]) -> dict[int, Answer]:
    """Answers under the models' keys. One that is at all unusual is left out, for `optimize`."""
    return optimize_columns(lambda key: {"model": models[key]}, models)


def optimize_columns(data_of: RequestData, keys: Iterable[int]) -> dict[int, Answer]:
    """Answers under their keys. A request that is at all unusual, or wrong, is left out."""
    answers: dict[int, Answer] = {}
    for layout, cells in _group(data_of, keys).items():
        width = 4 + len(layout.not_null)
        if layout.kind not in FAMILIES or len(cells) < _SMALLEST_GROUP * width:
            continue
        with np.errstate(all="ignore"):
            for members, assets in _assets(layout, [cells[i::width] for i in range(width)]):
                # The numbers are valid, so one member speaks for the validity of all.
                if _is_valid_and_plain(data_of(members.item(0))):
                    answers.update(_solve(members, assets))
    return answers


def _group(data_of: RequestData, keys: Iterable[int]) -> dict[_Layout, list[Any]]:
    """For each layout, its members' rows end to end: key, costs, discount rate and lifetime."""
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for key in keys:
        try:
            data = data_of(key)
            model = _fields(data["model"])
            life, costs = _fields(model["lifetime"]), _fields(model["costs"])
            if model["kind"] != "age_replacement" or len(costs) > 2 or model.keys() - _MODEL_FIELDS:
                continue
            row = [key, costs["preventive"], costs["failure"], model.get("discount_rate", 0.0)]
            not_null = []
            for name, value in life.items():
                if value is not None:
                    not_null.append(name)
                    row.append(value)
            options = repr(data | {"model": None}) if len(data) > 1 else ""
            groups[life["kind"], tuple(life), tuple(not_null), options] += row
        except (KeyError, TypeError, ShockwiseError):
            continue
    return {_Layout(*layout): cells for layout, cells in groups.items()}


def _fields(node: Any) -> dict[str, Any]:
    if type(node) is dict:
        return node
    if isinstance(node, BaseModel):
        return vars(node)
    raise TypeError


def _assets(layout: _Layout, columns: list[list[Any]]) -> Iterator[tuple[Ints, Assets]]:
    """The keys and the assets that the search can take: those that do not discount, and the rest.

    A regular lifetime also meets its family's conditions between fields, such as high > low.
    """
    law = FAMILIES[layout.kind].law
    keys, preventive, failure, discount, *lifetime = columns
    given = {n: column for n, column in zip(layout.not_null, lifetime, strict=True) if n != "kind"}
    required = {name for name, field in law.model_fields.items() if field.is_required()}
    if not given or not required <= given.keys() <= law.model_fields.keys():
        return
    parameters = {name: _validated(law, name, column) for name, column in given.items()}
    assets = Assets(
        Lifetimes.of(layout.kind, parameters),
        _validated(AgeCosts, "preventive", preventive),
        _validated(AgeCosts, "failure", failure),
        _validated(AgeReplacement, "discount_rate", discount),
    )
    usable = ~np.isnan([*parameters.values(), assets.discount]).any(axis=0)
    usable &= (assets.preventive < assets.failure) & assets.lives.is_regular()
    for discounts in (False, True):
        chosen = np.flatnonzero(usable & ((assets.discount > 0) == discounts))
        if chosen.size >= _SMALLEST_GROUP:
            yield np.array(keys)[chosen], assets.take(chosen)


def _validated(owner: type[BaseModel], field: str, values: list[Any]) -> Floats:
    """The values of one field, with NaN for each that the field would refuse."""
    adapter = _column_adapter(owner, field)
    try:
        return np.array(adapter.validate_python(values, context=AS_REQUEST))
    except ValidationError as error:
        valid = np.ones(len(values), dtype=bool)
        valid[[int(fault["loc"][0]) for fault in error.errors()]] = False
    column = np.full(len(values), np.nan)
    column[valid] = adapter.validate_python(list(compress(values, valid)))
    return column


@cache
def _column_adapter(owner: type[BaseModel], field: str) -> TypeAdapter[list[float]]:
    item: Any = owner.model_fields[field].rebuild_annotation()
    return TypeAdapter(list[item], config=owner.model_config)


def _is_valid_and_plain(data: dict[str, Any]) -> bool:
    try:
        return plain_model(validate(OptimizeRequest, data)) is not None
    except ShockwiseError:
        return False


def _solve(keys: Ints, assets: Assets) -> Iterator[tuple[int, Answer]]:
    optima = search(assets)
    # Looking for unknown fields would take a fifth of the time.
    answers = _answers_adapter().validate_python(_answer_fields(assets, optima), extra="ignore")
    return zip(keys[optima.is_certain].tolist(), answers, strict=True)


@cache
def _answers_adapter() -> TypeAdapter[list[Answer]]:
    """One call for a whole list is several times quicker than a constructor for each part."""
    return TypeAdapter(list[Answer])


def _answer_fields(assets: Assets, optima: Optima) -> Iterator[dict[str, Any]]:
    """The answer of each asset whose optimum is certain."""
    law, pays, means = assets.lives.law, np.isfinite(optima.age), assets.lives.mean
    risks = np.where(pays, -np.expm1(-law.cumulative_hazard(optima.age)), 1.0)
    lengths = np.where(pays, law.limited_mean(optima.age), means)
    costs = assets.preventive * (1 - risks) + assets.failure * risks
    table = np.array([*optima[:-1], means, risks, lengths, costs])[:, optima.is_certain]
    for age, rate, error, never, low, high, mean, risk, length, cost in zip(
        *table.tolist(), strict=True
    ):
        endings = {"T": 1 - risk, "failure": risk}
        yield {
            "policy": {"T": age if age < math.inf else None},
            "outcome": "optimal" if age < math.inf else "run_to_failure",
            "cost_rate": rate,
            "cost_rate_error": error,
            "cycle": {"mean_length": length, "mean_cost": cost, "probabilities": endings},
            "run_to_failure": {"cost_rate": never, "mean_life": mean},
            "saving": (never - rate) / never,
            "near_optimal": {"T": {"min": low, "max": high if high < math.inf else None}},
            "curve": None,
            "method": "analytic",
            "warnings": (),
        }
