"""A register of assets in a table or a workbook, as a request to plan, forecast or decide."""

from typing import Any

from service.json_text import parse_field, parse_json
from service.tables.ages import SECONDS
from service.tables.assets.options import (
    FORM,
    DecideOptions,
    ForecastOptions,
    PlanOptions,
    RegisterOptions,
)
from service.tables.assets.workbook import Given, Workbook
from service.tables.dates import YEAR
from service.tables.measures import measured_in
from service.tables.options import words_in
from service.tables.records import Records
from service.tables.table import TableError
from service.tables.upload import Upload
from service.tables.vocabulary import unit_named
from solvers.errors import InputError

_Fields = dict[str, Any]
# Ages in shorter units are usually of operation, and so say nothing of the calendar.
_CALENDAR_UNITS = ("days", "weeks", "months", "years")
# A period this near a year, such as 365 days or 52 weeks, is one.
_NEARLY = 0.02
_FOR_PLANS_ONLY = ("site", "earliest", "latest")


def plan_records(upload: Upload, options: PlanOptions) -> Records:
    """The fields of a `PlanRequest`, not yet validated."""
    if upload.is_json:
        return _json(upload, options)
    return plan_in(*_read(upload, options, PlanOptions))


def plan_in(book: Workbook, fields: _Fields) -> Records:
    """The same, from a workbook that has been read and the fields given with it."""
    limits = {name: each for name, each in book.limits.items() if name not in fields}
    count = fields.get("periods")
    if isinstance(count, int):
        limits |= {name: each[:count] for name, each in limits.items() if isinstance(each, list)}
    fields = limits | fields
    if fields.get("budget") is None and fields.get("max_replacements") is None:
        message = "No budget was found, so none limits the plan. Give the option `budget`."
        book.findings.warn("no_budget", message)
    return _records(book, _with_calendar(book, fields), "assets")


def forecast_records(upload: Upload, options: ForecastOptions) -> Records:
    """The fields of a `ForecastRequest`, not yet validated."""
    if upload.is_json:
        return _json(upload, options)
    book, fields = _read(upload, options, ForecastOptions)
    calendar = {
        name: book.limits[name] for name in ("periods", "first_year") if name in book.limits
    }
    return _records(book, _with_calendar(book, calendar | fields), "assets")


def decide_records(upload: Upload, options: DecideOptions) -> Records:
    """The fields of a `DecideRequest`, not yet validated."""
    if upload.is_json:
        return _json(upload, options)
    book, fields = _read(upload, options, DecideOptions)
    for asset in book.assets:
        for name in _FOR_PLANS_ONLY:
            asset.pop(name, None)
    return _records(book, fields, "units")


def _json(upload: Upload, options: RegisterOptions) -> Records:
    for name in (*upload.fields, *options.model_dump(exclude_defaults=True)):
        if name in upload.fields or name not in ("format", "table"):
            raise InputError(f"`{name}` is for a table. With JSON, put it in the request.")
    # What is no object is left for the request's own check to name.
    body: Any = parse_json(upload.content)
    return Records(body)


def _read(
    upload: Upload, options: RegisterOptions, question: type[RegisterOptions]
) -> tuple[Workbook, _Fields]:
    book, fields = opened(upload, options, question)
    book.read()
    if book.gaps:
        raise book.gaps[0]
    return book, with_units(book, fields, options)


def with_units(book: Workbook, fields: _Fields, options: RegisterOptions) -> _Fields:
    stated = book.findings.measured_in | ({"time": book.time_unit} if book.time_unit else {})
    return fields | measured_in(fields, options, stated)


def opened(
    upload: Upload, options: RegisterOptions, question: type[RegisterOptions]
) -> tuple[Workbook, _Fields]:
    """The workbook, not yet read, and the fields that the options and the form give."""
    own = question.model_fields.keys() - RegisterOptions.model_fields.keys()
    asked = [
        (name, value) for name in sorted(own) if (value := getattr(options, name)) not in (None, [])
    ]
    query = [(n, text.encode()) for n in FORM if (text := getattr(options, n))]
    for name, raw in (*query, *upload.fields.items()):
        document = _object(name, parse_field(name, raw))
        asked += document.items() if name == "base" else [(name, document)]
    fields: _Fields = {}
    for name, value in asked:
        if name in fields or name in ("assets", "units", "table"):
            raise InputError(f"`{name}` is given twice. Give it in one place.", (name,))
        fields[name] = value
    if options_factors := getattr(options, "budget_factors", None):
        fields["budget_factors"] = list(map(_factor, words_in(options_factors)))
    given = {"": fields.pop("model", {})} | _object("models", fields.pop("models", {}))
    for name, model in given.items():
        _object(*(("models", model, name) if name else ("model", model)))
    costs = _object("costs", fields.pop("costs", {}))
    for name, each in costs.items():
        _object("costs", each, name)
    first_year = year if type(year := fields.get("first_year")) is int else None
    return Workbook(upload.content, options, Given(given, costs, first_year)), fields


def year_in(unit: str | None) -> float | None:
    """The length of a year in this unit of age, if it says anything of the calendar."""
    return YEAR / SECONDS[unit] if unit in _CALENDAR_UNITS else None


def _object(name: str, value: object, *path: str) -> _Fields:
    if not isinstance(value, dict):
        raise InputError(f"`{'.'.join((name, *path))}` must be a JSON object.", (name, *path))
    return value


def _factor(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'"{text}" is not a number.', ("budget_factors",)) from None


def _with_calendar(book: Workbook, fields: _Fields) -> _Fields:
    if "periods" not in fields:
        raise TableError("Say how many periods to look at with the option `periods`.")
    units = fields.get("measured_in")
    named = units.get("time") if isinstance(units, dict) else None
    unit = book.time_unit or (named and (unit_named(str(named)) or str(named)))
    if "period" in fields:
        year = year_in(unit)
        period = fields["period"]
        is_dated = "first_year" in fields and isinstance(period, float | int)
        if is_dated and year and abs(period - year) > _NEARLY * year:
            raise TableError(f"The periods are calendar years, so `period` is {year:g} {unit}.")
        return fields
    if unit is None and "first_year" in fields:
        message = (
            "The ages were taken to be in years. If they are not, give the length of a year in "
            "their unit as the option `period`."
        )
        book.findings.warn("assumed_period", message)
        unit = "years"
    if unit not in _CALENDAR_UNITS:
        raise TableError("Give the length of a period, in the unit of the ages, as `period`.")
    book.findings.note("Each period is a year.")
    return fields | {"period": year_in(unit)}


def _records(book: Workbook, fields: _Fields, name: str) -> Records:
    found = {"models": book.models, name: book.assets, "table": book.reading()}
    return Records(fields | found, {name: book.origin()})
