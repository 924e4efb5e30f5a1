"""Turn plain data into a request, or say where it is wrong and what would be right.

Pydantic's error locations mix the caller's keys with union tags and type names. Walking the class's
schema beside a location tells the two apart, and finds the names that were allowed there.
"""

import difflib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from solvers.errors import InputError, ShockwiseError
from solvers.schema import AS_REQUEST

Path = tuple[str | int, ...]
_Schema = Mapping[str, Any]
_Class = TypeVar("_Class", bound=BaseModel)

_EXPECTED_TYPES = {
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "dict_type": "an object",
    "float_parsing": "a number",
    "float_type": "a number",
    "frozen_set_type": "a list",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "list_type": "a list",
    "model_attributes_type": "an object",
    "model_type": "an object",
    "set_type": "a list",
    "string_type": "a string",
    "tuple_type": "a list",
}
_EXPECTED_RANGES = {
    "finite_number": "a finite number",
    "greater_than": "greater than {gt:.15g}",
    "greater_than_equal": "at least {ge:.15g}",
    "less_than": "less than {lt:.15g}",
    "less_than_equal": "at most {le:.15g}",
}
_LONGEST_QUOTE = 40
_MOST_EXPLAINED = 1000


class SeveralInputErrors(InputError):
    """A request that is wrong in more than one place; `faults_of` lists them."""

    def __init__(self, faults: Sequence[ShockwiseError]) -> None:
        super().__init__(faults[0].message, faults[0].path)
        self.faults = tuple(faults)


def validate(request_class: type[_Class], data: object) -> _Class:
    """Build `request_class` from parsed JSON, or raise a ShockwiseError with a path into `data`."""
    try:
        return request_class.model_validate(data, context=AS_REQUEST)
    except ValidationError as error:
        faults = explain(error, request_class)
        raise (faults[0] if len(faults) == 1 else SeveralInputErrors(faults)) from None


def faults_of(error: ShockwiseError) -> tuple[ShockwiseError, ...]:
    """Each separate fault that `error` stands for."""
    return error.faults if isinstance(error, SeveralInputErrors) else (error,)


def pointer(path: Path) -> str:
    """The RFC 6901 JSON pointer for `path`."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


def explain(error: ValidationError, request_class: type[BaseModel]) -> list[ShockwiseError]:
    """One error for each fault that Pydantic found in a `request_class`; of a flood, the first."""
    first = error.errors(include_url=False)[:_MOST_EXPLAINED]
    found = [_locate(details, request_class) for details in first]
    found = _without_echoes(_in_likeliest_branches(found))
    by_path: dict[Path, list[_Finding]] = defaultdict(list)
    for finding in found:
        by_path[finding.path].append(finding)
    return [_describe(findings) for findings in by_path.values()]


@dataclass
class _Finding:
    """One Pydantic error, placed in the caller's data."""

    details: ErrorDetails
    path: Path
    allowed: Sequence[str]
    """The fields, kinds or values that the schema has at this place."""
    branches: Sequence[tuple[Path, str | int]]
    """The place of each untagged union on the way, and the branch that was tried there."""

    @property
    def code(self) -> str:
        return self.details["type"]


def _locate(details: ErrorDetails, request_class: type[BaseModel]) -> _Finding:
    definitions: dict[str, _Schema] = {}

    def unwrap(schema: _Schema) -> _Schema:
        while True:
            definitions.update({each["ref"]: each for each in schema.get("definitions", ())})
            if schema["type"] == "definition-ref":
                schema = definitions[schema["schema_ref"]]
            elif inner := schema.get("schema") or schema.get("lax_schema"):
                schema = inner
            else:
                return schema

    def walk(schema: _Schema, steps: Path, here: _Finding) -> _Finding | None:
        schema = unwrap(schema)
        if not steps:
            return _Finding(details, here.path, _names(schema), here.branches)
        step, rest = steps[0], steps[1:]
        below = _Finding(details, (*here.path, step), _names(schema), here.branches)
        match schema["type"]:
            case "tagged-union" if step in schema["choices"]:
                return walk(schema["choices"][step], rest, here)
            case "union":
                tried = _Finding(details, here.path, (), [*here.branches, (here.path, step)])
                choices = (c[0] if isinstance(c, tuple) else c for c in schema["choices"])
                # Pydantic's label for a branch is not in the schema, so see which ones fit.
                fits = filter(None, (walk(choice, rest, tried) for choice in choices))
                return max(fits, key=lambda fit: len(fit.allowed), default=None)
            case "model-fields":
                field = _fields(schema).get(str(step))
                return walk(field, rest, below) if field else None if rest else below
            case "dict" if rest == ("[key]",):
                return walk(schema["keys_schema"], (), below)
            case "dict" if "values_schema" in schema:
                return walk(schema["values_schema"], rest, below)
            case "list" | "set" | "frozenset" if isinstance(step, int):
                return walk(schema["items_schema"], rest, below)
            case "tuple" if isinstance(step, int):
                items = schema["items_schema"]
                return walk(items[min(step, len(items) - 1)], rest, below)
        return None

    root = _Finding(details, (), (), ())
    found = walk(request_class.__pydantic_core_schema__, details["loc"], root)
    return found or _Finding(details, details["loc"], (), ())


def _fields(schema: _Schema) -> dict[str, _Schema]:
    return {field.get("validation_alias", name): field for name, field in schema["fields"].items()}


def _names(schema: _Schema) -> list[str]:
    match schema["type"]:
        case "model-fields":
            return list(_fields(schema))
        case "tagged-union":
            return [str(tag) for tag in schema["choices"]]
        case "literal":
            return [str(value) for value in schema["expected"]]
        case "enum":
            return [str(member.value) for member in schema["members"]]
    return []


def _in_likeliest_branches(found: list[_Finding]) -> list[_Finding]:
    """Of each untagged union keep the branch that has the input's type, or all if none has."""
    while any(finding.branches for finding in found):
        place = next(finding.branches[0][0] for finding in found if finding.branches)
        tried: dict[str | int, list[_Finding]] = defaultdict(list)
        for finding in found:
            if finding.branches and finding.branches[0][0] == place:
                tried[finding.branches[0][1]].append(finding)
                finding.branches = finding.branches[1:]
        fitting = [
            branch
            for branch in tried.values()
            if not all(each.path == place and each.code in _EXPECTED_TYPES for each in branch)
        ]
        if fitting:
            best = min(fitting, key=len)
            dropped = {
                id(each) for branch in tried.values() if branch is not best for each in branch
            }
            found = [finding for finding in found if id(finding) not in dropped]
    return found


def _without_echoes(found: list[_Finding]) -> list[_Finding]:
    """Drop errors that only follow from others.

    A misspelt field is also missing, and a list whose items were refused is also too short.
    """
    meant = {
        (*each.path[:-1], _nearest(str(each.path[-1]), each.allowed))
        for each in found
        if each.code == "extra_forbidden"
    }
    parents = {each.path[:depth] for each in found for depth in range(len(each.path))}
    return [
        each
        for each in found
        if not (each.code == "missing" and each.path in meant)
        and not (each.code == "too_short" and each.path in parents)
    ]


def _describe(findings: Sequence[_Finding]) -> ShockwiseError:
    """Word the errors at one place; there are several when no branch of a union fits."""
    finding = findings[0]
    path, allowed, given = finding.path, finding.allowed, finding.details["input"]
    context = finding.details.get("ctx", {})
    match finding.code:
        case "value_error" | "assertion_error":
            cause = context["error"]
            if isinstance(cause, ShockwiseError):
                return type(cause)(cause.message, (*path, *cause.path))
            return InputError(str(cause), path)
        case "missing":
            return InputError(f"{_subject(path)} is required.", path)
        case "extra_forbidden":
            return InputError(_unknown("field", path[-1], allowed), path)
        case "union_tag_not_found" if isinstance(given, Mapping):
            near = next((key for key in given if _nearest(str(key), ["kind"])), None)
            if near is not None:
                return InputError(_unknown("field", near, ["kind"], listed=False), (*path, near))
            return InputError(f"`kind` is required. {_choose(allowed)}", (*path, "kind"))
        case "union_tag_invalid" if isinstance(given, Mapping):
            return InputError(_unknown("kind", given.get("kind"), allowed), (*path, "kind"))
        case "literal_error" | "enum" if allowed:
            noun = "kind" if path[-1:] == ("kind",) else "value"
            return InputError(_unknown(noun, given, allowed), path)
        case "too_short" | "too_long":
            side, key = ("least", "min") if finding.code == "too_short" else ("most", "max")
            count = context[f"{key}_length"]
            items = "item" if count == 1 else "items"
            return InputError(f"{_subject(path)} must have at {side} {count:,} {items}.", path)
        case "recursion_loop":
            return InputError("The request is nested too deeply.", path)
        case code if code in _EXPECTED_RANGES:
            expected = _EXPECTED_RANGES[code].format(**context)
        case code if code in _EXPECTED_TYPES:
            types = (
                _EXPECTED_TYPES[each.code] for each in findings if each.code in _EXPECTED_TYPES
            )
            expected = " or ".join(dict.fromkeys(types))
            if code == "model_attributes_type" and allowed:
                expected += " with a `kind`"
        case _:
            return InputError(f"{finding.details['msg'].rstrip('.')}.", path)
    return InputError(f"{_subject(path)} must be {expected}, not {_quote(given)}.", path)


def _subject(path: Path) -> str:
    if not path:
        return "The request"
    return f"Item {path[-1]}" if isinstance(path[-1], int) else f"`{path[-1]}`"


def _unknown(noun: str, given: object, allowed: Sequence[str], listed: bool = True) -> str:
    sentences = [f"Unknown {noun} {_quote(given)}."]
    if isinstance(given, str) and (near := _nearest(given, allowed)):
        sentences.append(f'Did you mean "{near}"?')
    if allowed and listed:
        sentences.append(_choose(allowed))
    return " ".join(sentences)


def _choose(allowed: Iterable[str]) -> str:
    return f"Choose from: {', '.join(allowed)}."


def _nearest(given: str, allowed: Iterable[str]) -> str | None:
    by_lower = {name.lower(): name for name in allowed}
    word = given[: 2 * _LONGEST_QUOTE].strip().lower()
    matches = difflib.get_close_matches(word, by_lower, n=1, cutoff=0.7)
    return by_lower[matches[0]] if matches else None


def _quote(given: object) -> str:
    if isinstance(given, Mapping):
        return "an object"
    if isinstance(given, list | tuple):
        return "a list"
    text = json.dumps(given, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
