"""A register, with any failures, costs and budgets beside it, as the fields of a request."""

from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import product
from statistics import median
from typing import Any, NamedTuple

from service.tables import dates
from service.tables.assets.budgets import limits_in
from service.tables.assets.costs import costs_given, costs_in
from service.tables.assets.entries import ONLY_TYPE, RegisterRows
from service.tables.assets.fields import COSTS, warn_of_unused
from service.tables.assets.fitted import FittedLives
from service.tables.assets.options import RegisterOptions
from service.tables.assets.sheets import find_sheets, title_of
from service.tables.columns import Columns
from service.tables.records import Origin, Place
from service.tables.source import RecordSource
from service.tables.table import Table, TableError, listed
from service.tables.timeline import Timeline
from service.tables.vocabulary import plain
from solvers import LifetimeFits
from solvers.models import MODELS
from solvers.questions.overrides import changed, holds, steps_of

_Fields = dict[str, Any]
_USUAL_KIND = "age_replacement"
# A register's part behind each field of an asset that has another name.
_PART_OF = {"id": "unit", "model": "group", "age": "time"}


class Given(NamedTuple):
    """What the caller says of the fleet, beside the options."""

    models: Mapping[str, _Fields]
    """The model of each type, in which "" stands for every type."""
    costs: Mapping[str, _Fields]
    """The costs of some types, in place of any in the tables."""
    first_year: int | None


class Workbook:
    """What `read` finds. If that fails, a preview still shows how far it got."""

    def __init__(self, raw: bytes, options: RegisterOptions, given: Given) -> None:
        self._source = RecordSource(raw, options)
        self.tables, self.findings = list(self._source.tables), self._source.findings
        self._options, self._given = options, given
        self.sheets = find_sheets(self.tables, options, self.findings)
        self.gaps: list[TableError] = []
        """The costs and lives that are missing. The rest can be read without them."""
        self.fits: dict[str, LifetimeFits] = {}
        self.not_fitted: dict[str, str] = {}
        """Why a type has no life."""
        self._opened: list[Columns] = []

    def columns(self) -> list[Columns]:
        """Each reading of a sheet so far. The fit reads the register a second time."""
        return [*self._source.joined, *self._opened]

    def read(self) -> None:
        options, sheets = self._options, self.sheets
        self.limits = limits_in(self._columns(sheets.budget)) if sheets.budget else {}
        self.first_year = self._given.first_year or self.limits.get("first_year")
        self._rows = rows = RegisterRows(self._register_columns(), options, bool(sheets.log))
        in_service = [at for at, has_ended in enumerate(rows.has_ended()) if not has_ended]
        self._name_types(in_service)
        self.models = self._models(in_service)
        unfitted = [name for name, model in self.models.items() if _needs_a_life(model)]
        rows.columns.options = options = self._with_dates()
        every_age, self.time_unit = rows.ages()
        ages = {at: every_age[at] for at in in_service}
        self.findings.require_no_question()
        if unfitted and self._has_failures():
            fitted = FittedLives(self._source, sheets, rows, options)
            self._take_lives(fitted.fits_of(unfitted, self.models))
            ages = fitted.ages_now(ages)
        elif unfitted:
            self._lack_lives(unfitted)
        elif sheets.log:
            message = f"Every model has its life, so {title_of(sheets.log)} was not read."
            self.findings.warn("unused_sheet", message)
        gone = [row for at, row in enumerate(rows.columns.rows) if at not in ages]
        rows.columns.leave_out(gone, "as no longer in service")
        if not ages:
            raise rows.columns.error("Every asset here has failed or been removed.")
        self._kept = list(ages)
        self.assets = rows.entries(ages, self.first_year)
        self._warn_of_pooling()
        warn_of_unused(rows.columns, "To read only some rows, give where=COLUMN:VALUE. ")

    def origin(self) -> Origin:
        columns = self._rows.columns
        labels = {part: column.label for part, column in columns.at.items()}
        labels.setdefault("time", labels.get("installed", ""))
        labels |= {field: labels[part] for field, part in _PART_OF.items() if part in labels}
        if len(paths := [part for part in labels if "." in part]) == 1:
            labels["set"] = labels[paths[0]]
        rows = [columns.rows[at].number for at in self._kept]
        return Origin(rows, [Place(columns.title, labels)] * len(rows))

    def reading(self) -> _Fields:
        columns = self._rows.columns
        unused = (each.label for each in columns.spare() if each.name or each.filled)
        return dict(columns.table.reading) | {
            "decimal": columns.decimal,
            "ignored_columns": (
                *unused,
                *(each.label for each in columns.all if each in columns.ignored),
            ),
            "notes": (*columns.table.reading.notes, *self.findings.notes),
            "warnings": tuple(self.findings.warnings),
        }

    def _columns(self, table: Table) -> Columns:
        """`ignore_rows` and `keep_rows` are of the failures, if there are any, as in a fit."""
        options, is_main = self._options, table is (self.sheets.log or self.sheets.register)
        if not is_main:
            options = options.model_copy(update={"ignore_rows": [], "keep_rows": []})
        self._opened.append(Columns(table, options, self.findings, title_of(table)))
        return self._opened[-1]

    def _register_columns(self) -> Columns:
        columns = self._columns(self.sheets.register)
        for condition in self._options.where:
            name, colon, values = condition.partition(":")
            if colon and (column := columns.find(name.strip(), by_number=False)):
                wanted = {plain(each) for each in (values, *values.split(","))}
                cells = [plain(str(cell)) in wanted for cell in column.cells]
                columns.explained.add(column)
                columns.keep(cells.__getitem__, f"by where={condition}")
            elif not self.sheets.log:
                raise TableError(
                    f'Write where={condition} as COLUMN:VALUE, such as "Status:Active".'
                )
        return columns

    def _name_types(self, in_service: list[int]) -> None:
        rows, named = self._rows, [name for name in self._given.models if name]
        if "group" not in rows.columns.at and len(named) > 1:
            raise rows.columns.missing("the types", "Name it in the option group_column.")
        if "group" not in rows.columns.at and named:
            rows.types = named * len(rows.types)
        for at in in_service:
            if not rows.types[at]:
                raise rows.columns.error("Give this asset's type.", rows.columns.rows[at], "group")

    def _models(self, in_service: list[int]) -> dict[str, _Fields]:
        """Each type's model, from what was given and from the costs; perhaps without its life."""
        rows, sheet = self._rows, self.sheets.costs and self._columns(self.sheets.costs)
        costed = costs_in(sheet, rows.columns.at.get("group")) if sheet else {}
        costs = {plain(name): changes for name, changes in costed.items()}
        given = {plain(name): model for name, model in self._given.models.items()}
        members: dict[str, list[int]] = {}
        for at in in_service:
            members.setdefault(rows.types[at], []).append(at)
        overrides, models = costs_given(self._given.costs, members), {}
        for name, places in members.items():
            model = {"kind": _USUAL_KIND} | given.get("", {}) | given.get(plain(name), {})
            changes = costs.get(plain(name), costs.get("", {})) | overrides.get(name, {})
            if self._options.discount_rate is not None:
                changes = changes | {"discount_rate": self._options.discount_rate}
            for at, path in product(places, overrides.get(name, ())):
                rows.changes[at].pop(path, None)
            models[name] = self._with_typical(changed(model, changes), places)
            self._check_costs(name, models[name], places[0], [*self._given.models, *costed])
        return models

    def _with_typical(self, model: _Fields, places: list[int]) -> _Fields:
        """The model, with a value for each field that only its assets have."""
        rows = self._rows
        for path in sorted({path for at in places for path in rows.changes[at]}):
            if holds(model, steps_of(path)):
                continue
            if empty := [at for at in places if path not in rows.changes[at]]:
                message = "This is empty, and the asset's type has no such figure. Give it."
                error = rows.columns.error(message, rows.columns.rows[empty[0]], path)
                if path not in COSTS:
                    raise error
                self.gaps.append(error)
                continue
            values = [rows.changes[at][path] for at in places]
            typical = values[0] if isinstance(values[0], str) else median(values)
            model = changed(model, {path: typical})
        return model

    def _check_costs(self, name: str, model: _Fields, at: int, costed: list[str]) -> None:
        whose, columns = "these assets" if name == ONLY_TYPE else name, self._rows.columns
        missing = [path for path in COSTS if not holds(model, steps_of(path))]
        if "costs" not in model:
            known = listed(dict.fromkeys(each for each in costed if each not in ("", name)))
            lack = f"There are no costs for {whose}{known and f', only for {known}'}."
        elif missing and model["kind"] == _USUAL_KIND:
            lack = f"There is no {missing[0].removeprefix('costs.')} cost for {whose}."
        else:
            return
        message = (
            f"{lack} Give a Planned cost and a Failure cost, in columns here or in a sheet of "
            "types; or give them in `costs`."
        )
        self.gaps.append(columns.error(message, columns.rows[at], "group"))

    def _take_lives(self, found: Mapping[str, LifetimeFits | str]) -> None:
        for name, fits in found.items():
            if isinstance(fits, str):
                remedy = f'Give its lifetime in `models`, as {{"{name}": {{"lifetime": ...}}}}.'
                self.not_fitted[name] = fits
                self.gaps.append(TableError(f"{fits} {remedy}"))
            else:
                self.fits[name], best = fits, fits.fits[0]
                self.models[name]["lifetime"] = (best.regression or best.distribution).model_dump()

    def _warn_of_pooling(self) -> None:
        columns = self._rows.columns
        for column in [] if "group" in columns.at else list(columns.unexplained()):
            if column.kind == "text" and column.has_few_categories:
                message = (
                    f"{column.label} has a few values, but all assets were taken to be of one "
                    f"type. The option group_column={columns.option_value(column)} gives each its "
                    f"own model; ignore={column.label} says that it does not matter."
                )
                columns.warn("unused_categories", message, column)

    def _has_failures(self) -> bool:
        columns = self._rows.columns
        has_outcomes = "failure_date" in columns.at or any(
            each.heading.is_named("failed", "maybe_failed", "censored") for each in columns.all
        )
        return bool(self.sheets.log or has_outcomes or self._options.layout)

    def _lack_lives(self, unfitted: list[str]) -> None:
        columns = self._rows.columns
        self.not_fitted = dict.fromkeys(unfitted, "The file has no failures to fit a life to.")
        rows = zip(columns.rows, self._rows.types, strict=True)
        message = (
            f"No life is known for {listed(unfitted)}. Add a sheet of failures to fit it to, "
            "or give it in `model` or `models`."
        )
        first = next(row for row, name in rows if name in unfitted)
        self.gaps.append(columns.error(message, first, "group"))

    def _with_dates(self) -> RegisterOptions:
        """The options, with the unit of ages and the day to which they count."""
        columns, options = self._rows.columns, self._rows.columns.options
        assert isinstance(options, RegisterOptions)
        if "time" in columns.at:
            return options
        line, update = Timeline(columns, ["installed"]), dict[str, str]()
        if line.unit and options.time_unit is None:
            if not all(map(_needs_a_life, self.models.values())):
                message = "Ages come from these dates. Give the models' unit as `time_unit`."
                raise columns.error(message, None, "installed")
            update["time_unit"] = "years"
            self.findings.note("Ages are in years.")
        if options.observed_until is None and line.unit:
            update["observed_until"] = until = self._likely_end()
            message = (
                f"The records were taken to end on {until}, and ages count to then. If they end on "
                "another day, which is usually that of the export, give it as `observed_until`."
            )
            self.findings.warn("assumed_until", message)
        elif line.unit and line.end and self.first_year:
            self._check_start(line.end, self.first_year)
        self.findings.options |= update
        return self._options.model_copy(update=update)

    def _check_start(self, end: float, first_year: int) -> None:
        if abs(end - _new_year(first_year)) > dates.YEAR / 2:
            message = (
                f"Ages count to {dates.iso_day(end)}, and the period named {first_year} starts "
                "then. Check `observed_until` and `first_year`."
            )
            self.findings.warn("distant_start", message)

    def _likely_end(self) -> str:
        """The start of the first budget's year, or else today."""
        today = dates.seconds(datetime.now(UTC).replace(tzinfo=None))
        return dates.iso_day(min(_new_year(self.first_year or 9999), today))


def _new_year(year: int) -> float:
    return dates.seconds(datetime(min(max(year, 1), 9999), 1, 1))


def _needs_a_life(model: _Fields) -> bool:
    known = MODELS.get(str(model["kind"]))
    return known is not None and "lifetime" in known.fitted_fields and "lifetime" not in model
