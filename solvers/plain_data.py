"""From what Python callers have at hand to the numbers, lists and dicts that fields accept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

_SCALARS = frozenset({bool, float, int, str, type(None)})
_NUMPY = (np.ndarray, np.generic)


def without_numpy(value: Any) -> Any:
    """The value with Python's numbers and lists for numpy's, at any depth of lists and dicts."""
    kind = type(value)
    if kind in _SCALARS:
        return value
    if kind is tuple or kind is list:
        return value if _SCALARS.issuperset(map(type, value)) else kind(map(without_numpy, value))
    if kind is dict:
        return {key: without_numpy(member) for key, member in value.items()}
    return _from_numpy(value) if isinstance(value, _NUMPY) else value


def plain_data(value: Any) -> Any:
    """The value as parsed JSON would give it. What JSON has no form for is left as it is."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Mapping):
        return {key: plain_data(member) for key, member in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain_data, value))
    if isinstance(value, BaseModel):
        # Defaults are filled in again, except `kind`, which is needed to choose a class.
        return {
            field.alias or name: plain_data(getattr(value, name))
            for name, field in type(value).model_fields.items()
            if name in value.model_fields_set or name == "kind"
        }
    if isinstance(value, _NUMPY):
        return _from_numpy(value)
    # Such as a column of a data frame.
    return plain_data(value.tolist()) if hasattr(value, "tolist") else value


def _from_numpy(value: Any) -> Any:
    # `tolist` makes some dates and durations a count of nanoseconds. As text they are refused.
    if value.dtype.kind in "mM":
        value = value.astype(str)
    elif value.dtype.kind == "f":
        value = value.astype(float)
    return plain_data(value.tolist()) if value.dtype.kind == "O" else value.tolist()
