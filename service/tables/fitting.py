"""A file of records and its options, as a request to fit them. Nothing here knows of HTTP."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from service.json_text import parse_field, parse_json
from service.tables.events import EventOptions, events_of
from service.tables.lifetimes import LifetimeOptions, lifetimes_of
from service.tables.measures import MeasureOptions, measured_in
from service.tables.options import words_in
from service.tables.readings import ReadingOptions, readings_of
from service.tables.records import Records
from service.tables.upload import Upload
from solvers.errors import InputError

MODEL = "A model as JSON, with the fitted part left out. The answer then has its best policy."
BASE = 'Any other fields of the request, as JSON: {"bootstrap": {"samples": 500}}.'
REGISTER = "A second table, which lists every asset. It is joined by id to the failures in `file`."


class _Question(MeasureOptions):
    """What to ask of the records, for a file that cannot say so itself."""

    confidence: float | None = None
    """The level of every interval, such as 0.9."""
    model: str | None = Field(default=None, description=MODEL)
    base: str | None = Field(default=None, description=BASE)


class _Candidates(_Question):
    distributions: list[str] = Field(default_factory=list)
    """The candidates, separated by commas; it may be repeated."""


class FitLifetimeOptions(LifetimeOptions, _Candidates):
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


class FitShocksOptions(EventOptions, _Candidates):
    """What goes with an event log."""

    model_config = ConfigDict(extra="forbid")

    damage_distributions: list[str] = Field(default_factory=list)
    """The candidates for the damage, separated by commas; it may be repeated."""


class FitDegradationOptions(ReadingOptions, _Question):
    """What goes with a file of readings of wear."""

    model_config = ConfigDict(extra="forbid")

    processes: list[str] = Field(default_factory=list)
    """The candidates, separated by commas; it may be repeated."""
    known: str | None = None
    """Parameters to hold fixed, as JSON: {"power": 1}."""
    nominal: float | None = None
    """What every unit read when it was new."""
    direction: Literal["rises", "falls"] | None = None
    """Which way wear moves the measure."""
    gauge_error: float | None = None
    """The standard deviation of a reading's error, if it is known."""


def lifetime_records(upload: Upload, options: FitLifetimeOptions) -> Records:
    """The fields of a `FitLifetimeRequest`, not yet validated."""
    return _gather(upload, options, "records", LifetimeOptions, lifetimes_of)


def shock_records(upload: Upload, options: FitShocksOptions) -> Records:
    """The fields of a `FitShocksRequest`, not yet validated."""
    return _gather(upload, options, "events", EventOptions, events_of)


def reading_records(upload: Upload, options: FitDegradationOptions) -> Records:
    """The fields of a `FitDegradationRequest`, not yet validated."""
    return _gather(upload, options, "readings", ReadingOptions, readings_of)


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
    return Records(fields | measured_in(fields, options, records.stated_units), records.origins)


def _asked(options: _Question, form: Mapping[str, bytes]) -> list[tuple[str, Any]]:
    asked: list[tuple[str, Any]] = []
    for name in ("distributions", "damage_distributions", "processes"):
        if names := [word.lower() for word in words_in(getattr(options, name, ()))]:
            asked.append((name, names))
    for name in ("quantiles", "ages"):
        if texts := words_in(getattr(options, name, ())):
            asked.append((name, [_number(text) for text in texts]))
    for name in ("confidence", "nominal", "direction", "gauge_error"):
        if (given := getattr(options, name, None)) is not None:
            asked.append((name, given))
    query = [
        (name, text.encode())
        for name in ("model", "base", "known", "at")
        if (text := getattr(options, name, None))
    ]
    for name, raw in (*query, *form.items()):
        value = parse_field(name, raw)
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
