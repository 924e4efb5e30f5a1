"""How a table would be read, shown before anything is solved."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import ConfigDict, Field

from service.tables import assets, batch
from service.tables.assets.options import PlanOptions
from service.tables.assets.preview import explicit_options, fleet_of, roles_of
from service.tables.events import read_events
from service.tables.findings import Findings
from service.tables.fitting import FitDegradationOptions, FitLifetimeOptions, FitShocksOptions
from service.tables.formats.text import DELIMITERS
from service.tables.lifetimes import read_lifetimes
from service.tables.lifetimes.flags import is_flags
from service.tables.options import EventOptions, LifetimeOptions, RecordOptions
from service.tables.preview_answer import (
    ColumnProfile,
    FleetPreview,
    OpenQuestion,
    Role,
    SheetProfile,
    TablePreview,
    Trait,
)
from service.tables.profile import Column, profile, rises_within
from service.tables.reader import read_table
from service.tables.readings import read_readings
from service.tables.readings.options import ReadingOptions, SourceOptions
from service.tables.source import RecordSource, open_tables
from service.tables.table import LikeHistoryError, Table, TableError, TableOptions
from service.tables.upload import Upload
from solvers import FitDegradationRequest, FitLifetimeRequest, FitShocksRequest, PlanRequest
from solvers.errors import InputError
from solvers.fitting.reading import Reading
from solvers.questions.batch_items import ItemFields
from solvers.validation import faults_of, validate

_SHOWN = 10
_UNLIKELY = 1e-3
_ROUTES: dict[str, tuple[Any, Any, Any, str]] = {
    "fit/lifetime": (LifetimeOptions, read_lifetimes, FitLifetimeRequest, "records"),
    "fit/shocks": (EventOptions, read_events, FitShocksRequest, "events"),
    "fit/degradation": (ReadingOptions, read_readings, FitDegradationRequest, "readings"),
}


class PreviewOptions(FitLifetimeOptions, FitShocksOptions, FitDegradationOptions, PlanOptions):
    """The route to preview, and any of its options."""

    model_config = ConfigDict(extra="forbid")

    route: Literal["fit/lifetime", "fit/shocks", "fit/degradation", "batch", "plan"] = Field(
        "fit/lifetime", alias="for"
    )
    """The route that would read the table."""


@dataclass
class _Trial:
    """As far as the reading got."""

    tables: list[Table]
    findings: Findings = field(default_factory=Findings)
    refusals: list[str] = field(default_factory=list)
    roles: dict[int, tuple[Role, Sequence[Column], Mapping[int, str]]] = field(default_factory=dict)
    """By the `id` of a table's header: its role, its columns, and the part of each by index."""
    records: Sequence[Any] = ()
    reading: Reading | None = None
    fleet: FleetPreview | None = None

    def refuse(self, error: InputError) -> None:
        faults = [*self.findings.questions, *faults_of(error)[:_SHOWN]]
        self.refusals += dict.fromkeys(fault.message for fault in faults)


def preview(upload: Upload, options: PreviewOptions) -> TablePreview:
    """Only a file that cannot be opened at all is refused."""
    if upload.is_json:
        raise InputError("A preview is of a table, and this is JSON. Send CSV, xlsx, xls or ods.")
    try:
        trial = {"batch": _try_batch, "plan": _try_plan}.get(options.route, _try_fit)(
            upload, options
        )
    except TableError as error:
        trial = _Trial(_opened_anyhow(upload.content, error))
        trial.refuse(error)
    trial.refusals += _misplaced(options)
    questions = [OpenQuestion(code="refusal", message=message) for message in trial.refusals]
    questions += [OpenQuestion(code=w.code, message=w.message) for w in trial.findings.warnings]
    return TablePreview(
        ready=not trial.refusals,
        sheets=tuple(_sheet(table, trial) for table in trial.tables),
        questions=tuple(questions),
        records=tuple(trial.records[:_SHOWN]),
        record_count=len(trial.records),
        options=trial.findings.options | _given(options, _own_options(options.route)),
        table=trial.reading,
        fleet=trial.fleet,
    )


def _own_options(route: str) -> list[str]:
    if route == "batch":
        return [*TableOptions.model_fields, "ignore"]
    return list((PlanOptions if route == "plan" else _ROUTES[route][0]).model_fields)


def _given(options: PreviewOptions, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) not in (None, [])}


def _misplaced(options: PreviewOptions) -> list[str]:
    names = {
        *LifetimeOptions.model_fields,
        *EventOptions.model_fields,
        *ReadingOptions.model_fields,
        *(PlanOptions.model_fields.keys() - FitLifetimeOptions.model_fields.keys()),
    }
    others = sorted(names.difference(_own_options(options.route)))
    return [f"The option `{name}` is not for {options.route}." for name in _given(options, others)]


def _opened_anyhow(raw: bytes, error: TableError) -> list[Table]:
    """The tables of a file whose header, or code page, is in doubt."""
    for given in ({}, {"encoding": "latin-1"}, {"header_row": 0}):
        try:
            return open_tables(raw, RecordOptions.model_validate(given))
        except TableError:
            continue
    raise error


def _try_fit(upload: Upload, options: PreviewOptions) -> _Trial:
    options_class, read, request_class, main = _ROUTES[options.route]
    own = options_class(**_given(options, _own_options(options.route)))
    own = SourceOptions.of(own) if isinstance(own, ReadingOptions) else own
    source = RecordSource(upload.content, own, upload.fields.get("register"))
    trial = _Trial([*source.tables, *source.register_tables], source.findings)
    try:
        found = read(source)
        with found.naming_cells():
            validate(request_class, found.fields)
        trial.records, trial.reading = found.fields[main], found.fields["table"]
    except LikeHistoryError as error:
        # What the caller needs to see is how it would be read as a history.
        trial = _try_fit(upload, options.model_copy(update={"layout": "history"}))
        trial.findings.options["layout"] = "history"
        return replace(trial, refusals=[error.message, *trial.refusals], records=(), reading=None)
    except InputError as error:
        trial.refuse(error)
    roles: tuple[Role, ...] = ("records", "register")
    for role, columns in zip(roles, source.joined, strict=False):
        named = (*columns.labels.items(), *columns.at.items())
        parts = {column.index: part.partition(" ")[0] for part, column in named}
        trial.roles[id(columns.table.header)] = role, columns.all, parts
    if source.joined:
        source.findings.options |= _explicit(source, trial.reading)
    return trial


def _explicit(source: RecordSource, reading: Reading | None) -> dict[str, Any]:
    """The options for the format and the columns; the reader has noted those for the cells."""
    columns, known = source.main, type(source.options).model_fields
    found = _format_options(columns.table)
    found |= {
        option: columns.option_value(column)
        for part, column in columns.at.items()
        if (option := f"{part}_column") in known
    }
    if reading:
        facts = {name: getattr(reading, name) for name in ("decimal", "date_order", "time_unit")}
        found |= {name: value for name, value in facts.items() if value}
        if reading.layout not in ("history", "shocks", None):
            found["layout"] = "lives"
        used = {c.label for each in source.joined for c in (*each.at.values(), *each.doubted)}
        spare = (column.label for each in source.joined for column in each.spare() if column.name)
        if unused := [label for label in dict.fromkeys(spare) if label not in used]:
            found["ignore"] = unused
    return found


def _format_options(table: Table) -> dict[str, Any]:
    reading = table.reading
    delimiter = next((name for name, each in DELIMITERS.items() if each == reading.delimiter), None)
    found = {"encoding": reading.encoding, "delimiter": delimiter, "sheet": reading.sheet}
    return {name: value for name, value in found.items() if value} | {
        "header_row": reading.header_row
    }


def _try_batch(upload: Upload, options: PreviewOptions) -> _Trial:
    table = read_table(upload.content, options, batch.is_batch_column)
    others = [
        t for t in open_tables(upload.content, options) if t.reading.sheet != table.reading.sheet
    ]
    trial = _Trial([table, *others])
    trial.findings.options |= _format_options(table)
    paths = {at: batch.path_of(name) for at, name in enumerate(table.header)}
    parts = {at: path for at, path in paths.items() if batch.is_batch_column(path)}
    trial.roles[id(table.header)] = "records", profile(table), parts
    try:
        items, _ = batch.items_in(table, options, options.ignore, trial.findings)
        trial.records = ItemFields(items)
    except InputError as error:
        trial.refuse(error)
    return trial


def _try_plan(upload: Upload, options: PreviewOptions) -> _Trial:
    if upload.fields:
        raise InputError("A plan reads one file. Make the register a sheet of the workbook.")
    own = PlanOptions(**_given(options, _own_options("plan")))
    book, fields = assets.opened(upload, own, PlanOptions)
    trial = _Trial(book.tables, book.findings)
    try:
        book.read()
        trial.fleet = fleet_of(book, fields)
        trial.findings.options = explicit_options(book)
        trial.refusals += [gap.message for gap in book.gaps[:_SHOWN]]
        found = assets.plan_in(book, assets.with_units(book, fields, own))
        if not book.gaps:
            with found.naming_cells():
                validate(PlanRequest, found.fields)
            trial.records = book.assets
    except InputError as error:
        trial.refuse(error)
    trial.roles = {id(table.header): found for table, found in roles_of(book)}
    return trial


def _sheet(table: Table, trial: _Trial) -> SheetProfile:
    role, columns, parts = trial.roles.get(id(table.header)) or (None, profile(table), {})
    unit = next((columns[at] for at, part in parts.items() if part == "unit"), None)
    return SheetProfile(
        name=table.reading.sheet,
        role=role,
        header_row=table.reading.header_row,
        rows=table.reading.rows,
        columns=tuple(
            ColumnProfile(
                number=column.index + 1,
                name=column.name,
                part=parts.get(column.index),
                kind=column.kind,
                traits=tuple(_traits(column, unit)),
                filled=column.filled,
                distinct=len(column.counts),
                common={str(cell)[:100]: n for cell, n in column.counts.most_common(_SHOWN)},
            )
            for column in columns
        ),
    )


def _traits(column: Column, unit: Column | None) -> Iterator[Trait]:
    is_many = len(column.cells) > 1
    found: dict[Trait, bool] = {
        "unique": is_many and column.is_unique,
        "row_numbers": column.is_row_number,
        "flags": is_flags(column),
        "few_categories": column.has_few_categories,
        "constant": is_many and len(column.counts) == 1 and column.filled == len(column.cells),
    }
    if unit and column.kind == "number" and column.numbers != sorted(column.numbers):
        found["running_total"] = (rises_within(unit.cells, column.rough_numbers) or 1) < _UNLIKELY
    return (trait for trait, holds in found.items() if holds)
