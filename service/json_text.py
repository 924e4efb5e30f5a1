"""Reading JSON so that it has one meaning. Nothing here knows of HTTP."""

import json
from typing import Any

from solvers.errors import ShockwiseError
from solvers.validation import Path

_MOST_VALUES = 5_000_000
_MOST_LEVELS = 64
_TOO_DEEP = f"The JSON is nested too deeply: the limit is {_MOST_LEVELS} levels."


class MalformedJsonError(ShockwiseError):
    """The bytes are not a JSON document with one meaning."""


class TooLargeError(ShockwiseError):
    """The document would take too much memory to read."""


def parse_json(raw: bytes) -> object:
    """Parse UTF-8, UTF-16 or UTF-32 JSON, with or without a byte-order mark.

    NaN and Infinity pass as floats, so that validation can point at the field that holds them.
    """
    # Counted before anything is built. Commas and brackets inside strings count too.
    containers = raw.count(b"{") + raw.count(b"[")
    if containers + raw.count(b",") > _MOST_VALUES:
        raise TooLargeError(f"The JSON is over the limit of {_MOST_VALUES:,} values. Split it.")
    repeated: list[tuple[dict[str, object], str]] = []

    def to_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
        members: dict[str, object] = {}
        for key, value in pairs:
            if key in members:
                repeated.append((members, key))
            members[key] = value
        return members

    try:
        document = json.loads(raw, object_pairs_hook=to_object)
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise MalformedJsonError("The body is empty. Send a JSON object.") from None
        place = f"line {error.lineno}, column {error.colno}"
        raise MalformedJsonError(f"Invalid JSON at {place}: {_syntax_hint(error)}.") from None
    except UnicodeDecodeError as error:
        message = f"Byte {error.start} is not valid {error.encoding}. Save the JSON as UTF-8."
        raise MalformedJsonError(message) from None
    except RecursionError:
        raise MalformedJsonError(_TOO_DEEP) from None
    except ValueError:
        raise MalformedJsonError("The JSON holds a number with too many digits.") from None
    if containers > _MOST_LEVELS and _is_too_deep(document):
        raise MalformedJsonError(_TOO_DEEP)
    if repeated:
        # The last is outermost, so no other repeat has overwritten it.
        owner, key = repeated[-1]
        message = f'The key "{key}" appears twice in one object. Give it once.'
        raise MalformedJsonError(message, (*_path_to(owner, document), key))
    return document


def parse_field(name: str, raw: bytes) -> object:
    """The same for a field that is sent on its own, as an option or a part of a form."""
    try:
        return parse_json(raw)
    except MalformedJsonError as error:
        raise MalformedJsonError(error.message, (name, *error.path)) from None


def _is_too_deep(document: object) -> bool:
    level: list[Any] = [[document]]
    for _ in range(_MOST_LEVELS + 1):
        level = [
            member
            for owner in level
            for member in (owner.values() if type(owner) is dict else owner)
            if type(member) in (dict, list)
        ]
    return bool(level)


def _syntax_hint(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("}", "]")):
        return "remove the comma before the closing bracket"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if after.startswith("```"):
        return "remove the Markdown fence around the JSON"
    return error.msg.removesuffix(" at")


def _path_to(target: object, document: object) -> Path:
    pending: list[tuple[Path, object]] = [((), document)]
    while True:
        path, value = pending.pop()
        if value is target:
            return path
        if isinstance(value, dict | list):
            members = value.items() if isinstance(value, dict) else enumerate(value)
            pending.extend(((*path, key), member) for key, member in members)
