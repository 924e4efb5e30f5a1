"""Put fitted laws into the places that a caller's model leaves for them."""

from collections.abc import Iterable, Mapping
from typing import Any

from solvers.errors import InputError
from solvers.models import MODELS, class_of
from solvers.schema import Frozen

Laws = Mapping[str, Frozen]
"""Fitted laws by the name of their field: `lifetime`, `shocks`, `damage` or `process`."""


def gaps(model: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """The names, of those given, that the model has a place for and leaves out."""
    places = _places(model)
    return [name for name in names if name in places and places[name].get(name) is None]


def fill(model: Mapping[str, Any], laws: Laws) -> dict[str, Any]:
    """The model with the laws in its gaps, as plain data. What else is wrong with it stays."""
    if class_of(model) is None:
        return dict(model)
    wanted, places = gaps(model, laws), _places(model)
    if not wanted:
        if given := [name for name in laws if name in places]:
            name = given[0]
            path = ("model", name) if places[name] is model else ("model", "failure", name)
            raise InputError(f"Leave `{name}` out of the model: it is what is fitted.", path)
        name = next(iter(laws))
        kinds = " or ".join(other for other, each in MODELS.items() if name in each.fitted_fields)
        message = f"This {model['kind']} model has no place for the fitted {name}; use {kinds}."
        raise InputError(message, ("model", "kind"))
    filled = dict(model)
    for name in wanted:
        law = laws[name].model_dump(mode="json", exclude_none=True)
        if places[name] is model:
            filled[name] = law
        else:
            filled["failure"] = {**places[name], name: law}
    return filled


def _places(model: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The object that holds each part of the model that can be fitted."""
    known = class_of(model)
    if known is None:
        return {}
    places = dict.fromkeys(known.fitted_fields, model)
    failure = model.get("failure")
    has_failure = "failure" in known.model_fields and isinstance(failure, Mapping)
    if has_failure and (name := model["failure"].get("kind")) in ("lifetime", "damage"):
        places[name] = model["failure"]
    return places
