"""The answers of `optimize` for many age replacements, at a fraction of its cost for each.

Models that differ only in their numbers are validated, solved and answered as columns, so that
no asset needs an object of its own until its answer.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from solvers.core.answers import Answer
from solvers.laws.columns import FAMILIES, Lifetimes
from solvers.models.age_replacement.analytic.fleet_search import Assets, Optima, search
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import PROMISED_ACCURACY
from solvers.schema import AS_REQUEST

# Fewer than this are quicker one at a time.
_SMALLEST_GROUP = 16
# The fields that the search knows. A model that gives any other a value is left out.
_KNOWN_FIELDS = frozenset({"kind", "lifetime", "costs", "discount_rate"})


class _Layout(NamedTuple):
    """All of a model but its numbers."""

    kind: str
    """The lifetime's kind."""
    parameters: tuple[str, ...]
    """The lifetime's fields that have a value, with `kind`."""
    lifetime_fields: tuple[str, ...]
    other_fields: tuple[str, ...]
    """The model's fields that the search does not know, all of them null."""


def optimize_many(
    schema: type[BaseModel], models: Iterable[tuple[int, dict[str, Any]]]
) -> dict[int, Answer]:
    """See `ReplacementModel.optimize_many`; `schema` is the model's class."""
    answers: dict[int, Answer] = {}
    for layout, cells in _group(models).items():
        width = 4 + len(layout.parameters)
        if layout.kind not in FAMILIES or len(cells) < _SMALLEST_GROUP * width:
            continue
        keys, *columns = (cells[i::width] for i in range(width))
        with np.errstate(all="ignore"):
            for rows, assets in _assets(schema, layout, columns):
                # The numbers are valid, so one member speaks for the validity of all.
                if _is_valid(schema, layout, [column[rows[0]] for column in columns]):
                    answers.update(_solve(np.array(keys)[rows], assets))
    return answers


def _group(models: Iterable[tuple[int, dict[str, Any]]]) -> dict[_Layout, list[Any]]:
    """For each layout, its members' rows end to end: key, costs, discount rate and lifetime."""
    groups: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for key, model in models:
        try:
            life, costs = _fields(model["lifetime"]), _fields(model["costs"])
            others = () if _KNOWN_FIELDS.issuperset(model) else tuple(model.keys() - _KNOWN_FIELDS)
            if len(costs) > 2 or (others and any(model[name] is not None for name in others)):
                continue
            row = [key, costs["preventive"], costs["failure"], model.get("discount_rate", 0.0)]
            parameters = []
            for name, value in life.items():
                if value is not None:
                    parameters.append(name)
                    row.append(value)
            groups[life["kind"], tuple(parameters), tuple(life), others] += row
        except (KeyError, TypeError):
            continue
    return {_Layout(*layout): cells for layout, cells in groups.items()}


def _fields(node: Any) -> dict[str, Any]:
    if type(node) is dict:
        return node
    if isinstance(node, BaseModel):
        return vars(node)
    raise TypeError


def _assets(
    schema: type[BaseModel], layout: _Layout, columns: list[list[Any]]
) -> Iterator[tuple[Ints, Assets]]:
    """The rows and the assets that the search can take: those that do not discount, and the rest.

    A regular lifetime also meets its family's conditions between fields, such as high > low.
    """
    law = FAMILIES[layout.kind].law
    preventive, failure, discount, *lifetime = columns
    given = {
        n: column for n, column in zip(layout.parameters, lifetime, strict=True) if n != "kind"
    }
    required = {name for name, field in law.model_fields.items() if field.is_required()}
    if not given or not required <= given.keys() <= law.model_fields.keys():
        return
    parameters = {name: _validated(law, name, column) for name, column in given.items()}
    costs: Any = schema.model_fields["costs"].annotation
    assets = Assets(
        Lifetimes.of(layout.kind, parameters),
        _validated(costs, "preventive", preventive),
        _validated(costs, "failure", failure),
        _validated(schema, "discount_rate", discount),
    )
    usable = ~np.isnan([*parameters.values(), assets.discount]).any(axis=0)
    usable &= (assets.preventive < assets.failure) & assets.lives.is_regular()
    for discounts in (False, True):
        chosen = np.flatnonzero(usable & ((assets.discount > 0) == discounts))
        if chosen.size >= _SMALLEST_GROUP:
            yield chosen, assets.take(chosen)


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


def _is_valid(schema: type[BaseModel], layout: _Layout, row: list[Any]) -> bool:
    preventive, failure, discount, *values = row
    parameters = dict(zip(layout.parameters, values, strict=True))
    fields = dict.fromkeys(layout.other_fields) | {
        "lifetime": dict.fromkeys(layout.lifetime_fields) | parameters,
        "costs": {"preventive": preventive, "failure": failure},
        "discount_rate": discount,
    }
    try:
        schema.model_validate(fields, context=AS_REQUEST)
    except ValidationError:
        return False
    return True


def _solve(keys: Ints, assets: Assets) -> Iterator[tuple[int, Answer]]:
    optima = search(assets)
    cycles = _cycles(assets, optima.age)
    kept = optima.is_certain & _is_consistent(assets, optima, cycles)
    table = np.array([*optima[:-1], assets.lives.mean, *cycles])[:, kept]
    # Looking for unknown fields would take a fifth of the time.
    answers = _answers_adapter().validate_python(_answer_fields(table), extra="ignore")
    return zip(keys[kept].tolist(), answers, strict=True)


def _cycles(assets: Assets, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """The probability of failure, the mean length and the mean cost, with no discount."""
    law, pays = assets.lives.law, np.isfinite(ages)
    risks = np.where(pays, -np.expm1(-law.cumulative_hazard(ages)), 1.0)
    lengths = np.where(pays, law.limited_mean(ages), assets.lives.mean)
    return risks, lengths, assets.preventive * (1 - risks) + assets.failure * risks


def _is_consistent(assets: Assets, optima: Optima, cycles: tuple[Floats, Floats, Floats]) -> Bools:
    """The rule of `core.consistency`, on columns and with less slack.

    With no discount, the rate is the cycle's cost over its length L. With one, Jensen's inequality
    makes it at least preventive·δ/(e^(δL) − 1).
    """
    risks, lengths, costs = cycles
    is_plain_ratio = np.abs(optima.rate * lengths / costs - 1) < PROMISED_ACCURACY
    least = assets.preventive * assets.discount / np.expm1(assets.discount * lengths)
    is_above_bound = optima.rate >= (1 - PROMISED_ACCURACY) * least
    in_range = (optima.error >= 0) & (risks >= 0) & (lengths > 0) & (lengths < np.inf)
    return in_range & np.where(assets.discount > 0, is_above_bound, is_plain_ratio)


@cache
def _answers_adapter() -> TypeAdapter[list[Answer]]:
    """One call for a whole list is several times quicker than a constructor for each part."""
    return TypeAdapter(list[Answer])


def _answer_fields(table: Floats) -> Iterator[dict[str, Any]]:
    """The fields of each answer, from a table [quantity, asset]."""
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
