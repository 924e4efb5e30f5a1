"""The rows of a register: each asset's type, age and whatever else is known of it."""

from collections.abc import Mapping
from typing import Any

from service.tables import parts
from service.tables.ages import read_ages
from service.tables.assets.fields import TYPE, model_fields
from service.tables.assets.options import RegisterOptions
from service.tables.columns import Columns
from service.tables.labels import Labels, category_names, id_keys
from service.tables.lifetimes.life_parts import COUNT, PARTS, TIME
from service.tables.measures import note_damage_unit
from service.tables.options import items_of
from service.tables.parts import ColumnRule, named
from service.tables.register import REMOVED
from service.tables.timeline import Timeline, has_dates
from solvers.core.unit import History

ONLY_TYPE = "all"
"""The name of the model, if no column gives types."""
# No plan has as many periods as this.
_LEAST_YEAR = 1900
_STATES = tuple(History.model_fields)
_OPTION_PARTS = {
    "unit_column": "unit",
    "time_column": "time",
    "installed_column": "installed",
    "end_date_column": "end_date",
    "failure_date_column": "failure_date",
    "group_column": "group",
    "site_column": "site",
}
_PARTS = {
    "installed": parts.INSTALLED,
    "failure_date": PARTS["failure_date"],
    "end_date": REMOVED,
    "group": TYPE,
    "site": ColumnRule((named("site"),), on_tie="warn", may_be_label=True),
    "earliest": ColumnRule((named("earliest"),), on_tie="first"),
    "latest": ColumnRule((named("latest"),), on_tie="first"),
    "damage": ColumnRule((named("damage", "damage_so_far"),), on_tie="first"),
    "shocks": ColumnRule((named("shock_count"),), on_tie="first"),
    "count": COUNT,
}


class RegisterRows:
    """Every list here has an item for each row."""

    def __init__(self, columns: Columns, options: RegisterOptions, has_log: bool) -> None:
        self.columns, self._has_log = columns, has_log
        for option, part in _OPTION_PARTS.items():
            if name := getattr(options, option):
                self._name(part, name, option)
        for name in items_of(options.covariate_columns):
            if column := columns.find(name, by_number=False):
                columns.labels[f"covariate {column.label}"] = column
        for column in columns.spare():
            if (name := "_".join(column.heading.text.split())) in _STATES:
                columns.at.setdefault(name, column)
        self.changes = model_fields(columns)
        columns.assign(_PARTS)
        columns.assign({"unit": parts.UNIT} | ({} if "installed" in columns.at else {"time": TIME}))
        columns.require_header()
        if "time" not in columns.at and "installed" not in columns.at:
            remedy = "Name it in the option time_column or installed_column."
            raise columns.missing("the assets' ages or install dates", remedy)
        self.types = [ONLY_TYPE] * len(columns.rows)
        if "group" in columns.at:
            self.types = category_names(columns.at["group"])
        self.ids = id_keys(columns)

    def _name(self, part: str, name: str, option: str) -> None:
        if column := self.columns.find(name):
            self.columns.at[part] = column
            self.columns.named.add(part)
        elif part in ("group", "site") or (part == "unit" and not self._has_log):
            remedy = f"Set {option} to one column's name, or its number from 1."
            raise self.columns.missing(f'the name "{name}"', remedy)

    def has_ended(self) -> list[bool]:
        """Whether a date says that the asset is no longer in service."""
        ends = [self.columns.at[p] for p in ("failure_date", "end_date") if p in self.columns.at]
        return list(map(any, zip([False] * len(self.types), *map(has_dates, ends), strict=True)))

    def ages(self) -> tuple[list[float | None], str | None]:
        """With their unit, if it is known."""
        columns = self.columns
        if "time" in columns.at:
            ages, unit = read_ages(columns, ["time"])
            return ages["time"], unit or columns.findings.measured_in.get("time")
        line = Timeline(columns, ["installed"])
        if (end := line.end) is None:
            message = "Ages count to the day on which the plan starts: give it as `observed_until`."
            raise columns.error(message, None, "installed")
        ages_now: list[float | None] = []
        for row, origin in zip(columns.rows, line.moments("installed"), strict=True):
            if origin is not None and line.is_past_end(origin - line.slack("installed")):
                message = (
                    f"This is after {line.text(end)}, so the asset is not in service yet. Correct "
                    "the date or `observed_until`, or leave the row out."
                )
                raise columns.error(message, row, "installed")
            ages_now.append(None if origin is None else max(line.age(end, origin), 0))
        return ages_now, line.unit or ("years" if columns.at["installed"].holds_moments else None)

    def entries(
        self, ages: Mapping[int, float | None], first_year: int | None
    ) -> list[dict[str, Any]]:
        """The fields of an `Asset` for each row that `ages` has."""
        columns, labels, entries = self.columns, Labels([self.columns]), []
        measured = {part: columns.at[part] for part in ("damage", "reading") if part in columns.at}
        note_damage_unit(columns, list(measured.values()))
        numbers = {
            part: columns.read(measured[part], columns.measurement)
            if part in measured
            else columns.numbers(part)
            for part in (*_STATES, "earliest", "latest", "count")
        }
        sites = category_names(columns.at["site"]) if "site" in columns.at else None
        names = columns.cells("unit")
        for at, age in ages.items():
            row = columns.rows[at]
            fields: dict[str, Any] = {part: values[at] for part, values in numbers.items()}
            if fields.pop("count") not in (None, 1):
                raise columns.error("Give each asset a row of its own.", row, "count")
            if age is None:
                part = "time" if "time" in columns.at else "installed"
                message = "This asset's age is not known. Give your best estimate."
                raise columns.error(message, row, part)
            for part in ("earliest", "latest"):
                fields[part] = self._period(at, part, fields[part], first_year)
            fields |= {"id": _text(names[at]), "model": self.types[at], "age": age}
            fields |= {"site": (sites and sites[at]) or None, "set": self.changes[at] or None}
            fields |= labels.of(columns, at)
            entries.append({name: value for name, value in fields.items() if value is not None})
        return entries

    def _period(
        self, at: int, part: str, value: float | None, first_year: int | None
    ) -> float | None:
        """A calendar year, as a period."""
        if value is None or value < _LEAST_YEAR:
            return value
        if first_year is None:
            message = "This is a year. Give the year of the first period as `first_year`."
            raise self.columns.error(message, self.columns.rows[at], part)
        # A deadline that has passed leaves only the first period.
        return max(value - first_year, 0)


def _text(cell: object) -> str | None:
    is_whole = isinstance(cell, float) and cell.is_integer()
    return (f"{cell:.0f}" if is_whole else str(cell)) or None
