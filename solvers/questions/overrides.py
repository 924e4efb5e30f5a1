"""Changes to a request, each named by a path such as `model.costs.failure`."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import PlainSerializer

from solvers.errors import InputError
from solvers.validation import Path


def _storable(value: Any) -> Any:
    """What JSON cannot hold becomes text, so that a job refuses it as the request would have."""
    if isinstance(value, dict):
        return {_storable(key): _storable(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(member) for member in value]
    if isinstance(value, str):
        return printable(value)
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


_STORED = PlainSerializer(_storable, when_used="json")
Fields = Annotated[dict[str, Any], _STORED]
"""An object that is validated later, as part of each request that it goes into."""
Value = Annotated[Any, _STORED]


class PathError(InputError):
    """A change that has no place in the request. Its `path` is the change's name alone."""


def printable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def steps_of(name: str) -> Path:
    """A path's steps; a whole number counts the items of a list from 0."""
    return tuple(
        int(step) if step.isdecimal() and len(step) < 10 else step for step in name.split(".")
    )


def changed(base: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `base` with the changes made. It shares the parts that they leave alone."""
    request = base.copy()
    for name, parents, last in _in_order(tuple(changes)):
        node: Any = request
        for step in parents:
            child = node.get(step) if type(node) is dict else _item(node, step, name)
            if child is None:
                child = {}
            elif isinstance(child, dict):
                child = dict(child)
            elif isinstance(child, list | tuple):
                child = list(child)
            else:
                raise PathError(f"`{step}` is a single value, with nothing inside it.", (name,))
            node[step] = child
            node = child
        if type(node) is not dict:
            _item(node, last, name)
        elif last == "kind" and parents and node.get(last, changes[name]) != changes[name]:
            # One kind's fields mean nothing, or something else, to another.
            node.clear()
        node[last] = changes[name]
    return request


def origin(path: Path, changes: Mapping[str, Any]) -> tuple[str, Path] | None:
    """The change that put something at `path`, and the rest of the path within its value."""
    for name, parents, last in reversed(_in_order(tuple(changes))):
        steps = (*parents, last)
        if path[: len(steps)] == steps:
            return name, path[len(steps) :]
    return None


def passing_through(path: Path, changes: Mapping[str, Any]) -> str | None:
    """A change whose path goes on beyond `path`."""
    prefix = "".join(f"{step}." for step in path)
    return next((name for name in changes if path and name.startswith(prefix)), None)


def holds(document: Any, path: Path) -> bool:
    try:
        for step in path:
            document = document[step]
    except (LookupError, TypeError):
        return False
    return True


@lru_cache(maxsize=256)
def _in_order(names: tuple[str, ...]) -> list[tuple[str, Path, str | int]]:
    """Wholes before their parts, and a `kind` before the fields beside it."""
    plan = []
    for name in names:
        if "" in (steps := steps_of(name)):
            raise PathError("Write a path as names joined by dots: model.costs.failure.", (name,))
        plan.append((name, steps[:-1], steps[-1]))
    return sorted(plan, key=lambda entry: (len(entry[1]), entry[2] != "kind"))


def _item(items: list[Any], step: str | int, name: str) -> Any:
    if not isinstance(step, int) or step >= len(items):
        message = f"There is no item {step} in a list of {len(items)}; items are counted from 0."
        raise PathError(message, (name,))
    return items[step]
