"""Which column of a table of records plays which part, and what its cells say."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, Field

from service.tables.dates import is_date
from service.tables.numbers import Numbers
from service.tables.reader import read_table
from service.tables.table import Cell, Row, TableError, TableOptions
from service.tables.text import FULL_WIDTH
from solvers.fitting.reading import DateOrder, Reading, TimeUnit

_UNIT_NAMES = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour",
    "days": "d day",
    "weeks": "wk wks week",
    "months": "mo month",
    "years": "y yr yrs year",
    "cycles": "cycle",
    "km": "kilometres kilometers",
    "miles": "mi",
}
_UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in (unit, *names.split())}
_SUMMARY = re.compile(r"(?:(?:grand |sub ?)?totals?|sum|average|mean):?", re.IGNORECASE)
_NOTHING = frozenset({"na", "n/a", "null", "none", "nan", "nat", "-", "–", "—"})


class RecordOptions(TableOptions):
    """How to turn a table into records."""

    model_config = ConfigDict(extra="forbid")

    ignore: list[str] = Field(default_factory=list)
    """Columns to leave out, separated by commas; it may be repeated."""
    date_order: DateOrder | None = None
    """The order of day, month and year in dates such as 03/04/2024."""
    time_unit: TimeUnit | None = None
    """The unit of ages that are worked out from dates; days by default."""
    observed_from: str | None = None
    """When record-keeping began, such as 2015-01-01. Units already in service enter late."""
    observed_until: str | None = None
    """When the records end, such as 2024-12-31, for units that have no end of their own."""
    time_column: str | None = None
    """The column of ages or dates, by name or by number from 1, like every `_column` option."""
    installed_column: str | None = None
    """The column of dates on which units were new."""


@dataclass(frozen=True)
class Names:
    """What people call a column. The `vague` names count only if no column has a `usual` one."""

    usual: str
    vague: str = ""


INSTALLED = Names(
    "installed, install date, installation date, date installed, installed on, installed at, "
    "install, installation, install year, installation year, year installed, in service date, "
    "in service since, commissioned, commissioning date, commission date, date in service"
)


class Columns:
    """A table whose columns have parts. The option `<part>_column` overrides a part's names."""

    def __init__(self, raw: bytes, options: RecordOptions, parts: Mapping[str, Names]) -> None:
        self.options = options
        self.notes: list[str] = []
        self.named = {part: name for part in parts if (name := getattr(options, f"{part}_column"))}
        known = {key for names in parts.values() for key in _keys(f"{names.usual},{names.vague}")}
        known |= set(map(_key, self.named.values()))
        # Column numbers and single letters would match cells below the header too.
        known = {key for key in known if len(key) > 1 and not key.isdecimal()}
        self.table = read_table(raw, options, lambda name: _key(name) in known)
        self.rows = self._without_summaries()
        self._numbers: dict[int, Numbers] = {}
        unwanted = {_plain(name) for each in options.ignore for name in (each, *each.split(","))}
        self._wanted = [
            column
            for column in range(len(self.table.header))
            if _plain(self.table.label(column)) not in unwanted
        ]
        self.at = {part: self._find(part, name) for part, name in self.named.items()}
        for part, column in self.at.items():
            if re.fullmatch(r"[-+\d.,/: ]+", self.table.header[column]):
                message = "This is no header. Add one above the figures, or give `header_row`."
                raise self.error(message, None, part)
        if len(set(self.at.values())) < len(self.at):
            raise TableError("Two `_column` options name the same column.")
        for part, names in parts.items():
            if part not in self.at:
                self._match(part, names)
        self._refuse_slipped_rows()

    def label(self, part: str) -> str:
        return self.table.label(self.at[part])

    def error(self, message: str, row: Row | None, part: str) -> TableError:
        """A fault in a cell, or without a row, in the column's header."""
        number = row.number if row else self.table.reading.header_row
        return TableError(message, number, self.label(part) if part in self.at else None)

    def missing(self, what: str, remedy: str) -> TableError:
        names = ", ".join(map(self.table.label, range(len(self.table.header))))[:300]
        message = f"No column holds {what}; this header has: {names}. {remedy}"
        return TableError(message, self.table.reading.header_row)

    def cell(self, row: Row, part: str) -> Cell:
        """It is "" if the table lacks the column, or the cell says that it has no value."""
        cell = row.cells[self.at[part]] if part in self.at else ""
        return "" if isinstance(cell, str) and cell.lower() in _NOTHING else cell

    def values(self, column: int) -> set[Cell]:
        cells = {row.cells[column] for row in self.rows}
        return {cell for cell in cells if cell != "" and str(cell).lower() not in _NOTHING}

    def has_dates(self, part: str) -> bool:
        return part in self.at and any(map(is_date, self.values(self.at[part])))

    def number(self, row: Row, part: str) -> float | None:
        """None if the cell is empty."""
        if (cell := self.cell(row, part)) == "":
            return None
        column = self.at[part]
        if column not in self._numbers:
            # Dates such as 31.01.2024 say nothing about the decimal mark.
            numeric = [at for each, at in self.at.items() if not self.has_dates(each)]
            self._numbers = dict.fromkeys(self.at.values(), Numbers(self.table, {*numeric, column}))
        if (number := self._numbers[column].read(row, column)) is None:
            raise self.error(f'"{cell}" is not a number. Give the number alone.', row, part)
        return number

    def spare(self) -> list[int]:
        """The columns that have no part, and that the caller has not ruled out."""
        return [column for column in self._wanted if column not in self.at.values()]

    def refuse_spare(self, pattern: str, what: str, remedy: str, like: str = "") -> None:
        """Stop at an unused column of figures whose name suggests that it matters."""
        for column in self.spare():
            key = _key(self.table.header[column])
            is_like = re.search(pattern, key) or difflib.get_close_matches(key, _keys(like), 1, 0.8)
            if is_like and any(map(_is_figure, self.values(column))):
                raise self.doubt(column, what, remedy)

    def doubt(self, column: int, what: str, remedy: str) -> TableError:
        """`remedy` is an option, with {} for the column's name."""
        label = self.table.label(column)
        message = (
            f"This may hold {what}, which would change the fit. Give the option "
            f"{remedy.replace('{}', label)} to use it, or ignore={label} to leave it out."
        )
        return TableError(message, self.table.reading.header_row, label)

    def require_one_unit(self, parts: Iterable[str], unit: str | None = None) -> None:
        """Stop at columns of ages such as "Age (h)" and "Entry (days)"."""
        for part in parts:
            own = _split(self.label(part))[1] if part in self.at else None
            if own and unit and own != unit:
                message = f"These ages are in {own}, but the others are in {unit}. Use one unit."
                raise self.error(message, None, part)
            unit = unit or own

    def reading(self, rows_used: int, **facts: Any) -> Reading:
        table = self.table
        unused = (column for column in range(len(table.header)) if column not in self.at.values())
        marks = (numbers.decimal for numbers in self._numbers.values())
        found = {
            "decimal": next(marks, table.reading.decimal),
            "ignored_columns": tuple(map(table.label, unused)),
            "columns": {
                part: self.label(part) for part in sorted(self.at, key=self.at.__getitem__)
            },
            "rows_used": rows_used,
            "notes": tuple(self.notes),
        }
        return Reading.model_validate(dict(table.reading) | found | facts)

    def leave_out(self, rows: Sequence[Row], why: str) -> None:
        if rows:
            listed = ", ".join(str(row.number) for row in rows[:10])
            more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
            self.notes.append(f"Left out, {why}: row{'s' * (len(rows) > 1)} {listed}{more}.")

    def _without_summaries(self) -> list[Row]:
        rows: list[Row] = []
        summaries: list[Row] = []
        for row in self.table.rows:
            first = next(cell for cell in row.cells if cell != "")
            (summaries if _SUMMARY.fullmatch(str(first)) else rows).append(row)
        self.leave_out(summaries, "as a total or an average")
        return rows

    def _find(self, part: str, name: str) -> int:
        header = self.table.header
        for form in (str, _plain, _key):
            found = [column for column, each in enumerate(header) if form(each) == form(name)]
            if len(found) == 1:
                return found[0]
        if name in map(str, range(1, len(header) + 1)):
            return int(name) - 1
        remedy = f"Set {part}_column to one column's name, or its number from 1."
        raise self.missing(f'the name "{name}" alone', remedy)

    def _match(self, part: str, names: Names) -> None:
        for keys in (_keys(names.usual), _keys(names.vague)):
            found = [column for column in self.spare() if _key(self.table.header[column]) in keys]
            if len(found) > 1:
                first, second = map(self.table.label, found[:2])
                choice = found[0] + 1 if _plain(first) == _plain(second) else first
                message = (
                    f'Both this and "{first}" may be `{part}`. Choose one with an option such as '
                    f"{part}_column={choice}."
                )
                raise TableError(message, self.table.reading.header_row, second)
            if found:
                self.at[part] = found[0]
                return

    def _refuse_slipped_rows(self) -> None:
        # Only the first column may go unnamed: many programs number the rows there.
        for column in self.spare():
            if column and not self.table.header[column]:
                for row in self.rows:
                    if row.cells[column] != "":
                        message = (
                            "This cell has no header, so its row may have slipped. Correct it, "
                            f"name the column, or give the option ignore={column + 1}."
                        )
                        raise TableError(message, row.number, str(column + 1))


def _is_figure(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_date(cell) or bool(re.match(r"[-+.,]?\d", cell))


def _plain(name: str) -> str:
    return " ".join(name.translate(FULL_WIDTH).casefold().split())


def _split(name: str) -> tuple[str, str | None]:
    """A name without its spacing, brackets and unit; and that unit."""
    main, *aside = re.split(r"[(\[]", _plain(name), maxsplit=1)
    words = re.findall(r"[^\W_]+", main)
    unit = next(
        (_UNITS[word] for word in re.findall(r"\w+", "".join(aside)) if word in _UNITS), None
    )
    if words and words[-1] in _UNITS and words[-1] != "year":
        unit = unit or _UNITS[words[-1]]
        words = words[: -2 if words[-2:-1] == ["in"] else -1] or words
    return "".join(words), unit


def _key(name: str) -> str:
    return _split(name)[0]


def _keys(names: str) -> set[str]:
    return {"".join(name.split()) for name in names.split(",")} - {""}
