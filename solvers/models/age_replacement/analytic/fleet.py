"""The answers of `optimize` for many age replacements, at a fraction of its cost for each.

Models that differ only in their numbers are validated, solved and answered as columns.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from solvers.core.age_optima import AgeOptima
from solvers.laws.columns import FAMILIES, Lifetimes
from solvers.models.age_replacement.analytic.fleet_search import Assets, Optima, search
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.numerics.tolerances import PROMISED_ACCURACY
from solvers.schema import AS_REQUEST

# The fields that the search knows. A model that gives any other a value is left out.
_KNOWN_FIELDS = frozenset({"kind", "lifetime", "costs", "discount_rate"})
# Discounting needs a table [node, asset], which at this width still fits in a processor's cache.
_DISCOUNTED_AT_ONCE = 1000


def optimize_many(
    schema: type[BaseModel], fields: Mapping[str, Any], size: int
) -> Iterator[tuple[Ints, AgeOptima]]:
    """See `ReplacementModel.optimize_many`; `schema` is the model's class."""
    if any(value is not None for name, value in fields.items() if name not in _KNOWN_FIELDS):
        return
    life, costs = _fields(fields.get("lifetime")), _fields(fields.get("costs"))
    if not (isinstance(kind := life.get("kind"), str) and kind in FAMILIES):
        return
    law = FAMILIES[kind].law
    given = {name: value for name, value in life.items() if name != "kind" and value is not None}
    required = {name for name, field in law.model_fields.items() if field.is_required()}
    if not given or not required <= given.keys() <= law.model_fields.keys():
        return
    parameters = {name: _validated(law, name, value, size) for name, value in given.items()}
    costs_class: Any = schema.model_fields["costs"].annotation
    assets = Assets(
        Lifetimes.of(kind, parameters),
        _validated(costs_class, "preventive", costs.get("preventive"), size),
        _validated(costs_class, "failure", costs.get("failure"), size),
        _validated(schema, "discount_rate", fields.get("discount_rate", 0.0), size),
    )
    with np.errstate(all="ignore"):
        usable = ~np.isnan([*parameters.values(), assets.discount]).any(axis=0)
        # A regular lifetime also meets its family's conditions between fields, such as high > low.
        usable &= (assets.preventive < assets.failure) & assets.lives.is_regular()
    for discounts, at_once in ((False, size), (True, _DISCOUNTED_AT_ONCE)):
        chosen = np.flatnonzero(usable & ((assets.discount > 0) == discounts))
        for start in range(0, chosen.size, at_once):
            rows = chosen[start : start + at_once]
            solved, optima = _solve(assets.take(rows))
            yield rows[solved], optima


def _fields(node: object) -> dict[str, Any]:
    if isinstance(node, BaseModel):
        return vars(node)
    return node if isinstance(node, dict) else {}


def _validated(owner: type[BaseModel], field: str, value: object, size: int) -> Floats:
    """One field as a column, with NaN for each value that the field would refuse."""
    if not isinstance(value, np.ndarray):
        return np.full(size, np.nan if _refused(owner, field, [value]) else value, dtype=np.float64)
    # On each side of 0 a field takes one interval, so the extremes speak for all between them.
    sides = (value[value < 0], value[value == 0], value[value > 0])
    extremes = [float(end) for side in sides if side.size for end in (side.min(), side.max())]
    if not _refused(owner, field, extremes):
        return value
    column = value.copy()
    column[_refused(owner, field, value.tolist())] = np.nan
    return column


def _refused(owner: type[BaseModel], field: str, values: list[Any]) -> list[int]:
    try:
        _column_adapter(owner, field).validate_python(values, context=AS_REQUEST)
    except ValidationError as error:
        return [int(fault["loc"][0]) for fault in error.errors()]
    return []


@cache
def _column_adapter(owner: type[BaseModel], field: str) -> TypeAdapter[list[float]]:
    item: Any = owner.model_fields[field].rebuild_annotation()
    return TypeAdapter(list[item], config=owner.model_config)


@np.errstate(all="ignore")
def _solve(assets: Assets) -> tuple[Ints, AgeOptima]:
    optima = search(assets)
    cycles = _cycles(assets, optima.age)
    kept = np.flatnonzero(optima.is_certain & _is_consistent(assets, optima, cycles))
    return kept, AgeOptima(*optima[:-1], assets.lives.mean, *cycles).take(kept)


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
