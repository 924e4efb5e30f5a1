"""A file of records and its options, as a request to fit them. Nothing here knows of HTTP."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from service.json_text import MalformedJsonError, parse_json
from service.tables.events import EventOptions, events_of
from service.tables.lifetimes import LifetimeOptions, lifetimes_of
from service.tables.records import Records
from service.tables.upload import Upload
from solvers.errors import InputError

MODEL = "A model as JSON, with the fitted part left out. The answer then has its best policy."
BASE = 'Any other fields of the request, as JSON: {"bootstrap": {"samples": 500}}.'
REGISTER = "A second table, which lists every asset. It is joined by id to the failures in `file`."


class _Question(BaseModel):
    """What to ask of the records, for a file that cannot say so itself."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    distributions: list[str] = Field(default_factory=list)
    """The candidates, separated by commas; it may be repeated."""
    confidence: float | None = None
    """The level of every interval, such as 0.9."""
    model: str | None = Field(default=None, description=MODEL)
    base: str | None = Field(default=None, description=BASE)


class FitLifetimeOptions(LifetimeOptions, _Question):
    """What goes with a file of lifetimes."""

    model_config = ConfigDict(extra="forbid")

    quantiles: list[str] = Field(default_factory=list)
    """Probabilities of failure whose ages are wanted, such as 0.1,0.5; it may be repeated."""
    ages: list[str] = Field(default_factory=list)
    """Ages at which the reliability is wanted, separated by commas; it may be repeated."""
    known: str | None = None
    """Parameters to hold fixed, as JSON: {"shape": 2}."""
    at: str | None = None
    """The covariates' values at which to state the life, as JSON: {"Load": 2}."""


class FitShocksOptions(EventOptions, _Question):
    """What goes with an event log."""

    model_config = ConfigDict(extra="forbid")

    damage_distributions: list[str] = Field(default_factory=list)
    """The candidates for the damage, separated by commas; it may be repeated."""


def lifetime_records(upload: Upload, options: FitLifetimeOptions) -> Records:
    """The fields of a `FitLifetimeRequest`, not yet validated."""
    return _gather(upload, options, "records", LifetimeOptions, lifetimes_of)


def shock_records(upload: Upload, options: FitShocksOptions) -> Records:
    """The fields of a `FitShocksRequest`, not yet validated."""
    return _gather(upload, options, "events", EventOptions, events_of)


def _gather(
    upload: Upload,
    options: _Question,
    main: str,
    for_tables: type[BaseModel],
    read: Callable[[bytes, Any, bytes | None], Records],
) -> Records:
    form = dict(upload.fields)
    register = form.pop("register", None)
    if upload.is_json:
        if register is not None:
            raise InputError("A `register` is joined to a table, and this is JSON.")
        for name in for_tables.model_fields:
            if getattr(options, name) not in (None, [], ""):
                raise InputError(f"The option `{name}` is for a table, and this is JSON.")
        body = parse_json(upload.content)
        records = Records(body if isinstance(body, dict) else {main: body})
    else:
        records = read(upload.content, options, register)
    fields = dict(records.fields)
    for name, value in _asked(options, form):
        if name in fields:
            raise InputError(f"`{name}` is given twice. Give it in one place.", (name,))
        fields[name] = value
    return Records(fields, records.origins)


def _asked(options: _Question, form: Mapping[str, bytes]) -> list[tuple[str, Any]]:
    asked: list[tuple[str, Any]] = []
    for name in ("distributions", "damage_distributions"):
        if names := re.findall(r"[^\s,]+", ",".join(getattr(options, name, ())).lower()):
            asked.append((name, names))
    for name in ("quantiles", "ages"):
        if texts := re.findall(r"[^\s,]+", ",".join(getattr(options, name, ()))):
            asked.append((name, [_number(text) for text in texts]))
    if options.confidence is not None:
        asked.append(("confidence", options.confidence))
    query = [
        (name, text.encode())
        for name in ("model", "base", "known", "at")
        if (text := getattr(options, name, None))
    ]
    for name, raw in (*query, *form.items()):
        try:
            value = parse_json(raw)
        except MalformedJsonError as error:
            raise MalformedJsonError(error.message, (name, *error.path)) from None
        if not isinstance(value, dict):
            raise InputError(f"`{name}` must be a JSON object.", (name,))
        asked.extend(value.items() if name == "base" else [(name, value)])
    return asked


def _number(text: str) -> float | str:
    """What is no number stays text, for the request's own check to name."""
    try:
        return float(text)
    except ValueError:
        return text
