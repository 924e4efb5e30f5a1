"""Which column of a table plays which part, and what its cells say."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from service.tables.findings import Findings
from service.tables.numbers import Numbers, bare_age, split_measure
from service.tables.options import RecordOptions, items_of
from service.tables.parts import ColumnRule
from service.tables.profile import Column, is_figure, profile
from service.tables.summaries import without_summaries
from service.tables.table import Cell, LikeHistoryError, Row, Table, TableError
from service.tables.vocabulary import heading, is_known_header, plain


class Columns:
    """A table of records whose columns are given parts, by the caller or by `assign`."""

    def __init__(
        self, table: Table, options: RecordOptions, findings: Findings, title: str = ""
    ) -> None:
        """`title` names the table in messages, if it is joined to another."""
        self.options, self.findings, self.title = options, findings, title
        self.at: dict[str, Column] = {}
        """The column of each part."""
        self.named: set[str] = set()
        """The parts that the caller gave a column."""
        self.labels: dict[str, Column] = {}
        """The group, the mode and the covariates: columns that may have a part as well."""
        self.explained: set[Column] = set()
        """Columns with no part that need no more said of them."""
        self.doubted: set[Column] = set()
        """Columns that a question or a warning is about."""
        self.context = ""
        """A choice of reading that every later error must mention."""
        self._numbers: Numbers | None = None
        self._numeric: set[int] = set()
        self._use(without_summaries(table, options, findings, title))

    def keep(self, is_wanted: Callable[[int], bool], why: str) -> None:
        """Leave out the other rows, by their index."""
        wanted = [is_wanted(index) for index in range(len(self.rows))]
        if all(wanted):
            return
        if not any(wanted):
            raise self.error(f"Every row below this header was left out, {why}.")
        self.leave_out([r for r, kept in zip(self.rows, wanted, strict=True) if not kept], why)
        self._use(replace(self.table, body=self.table.body.take(np.array(wanted, dtype=bool))))

    def _use(self, table: Table) -> None:
        self.table, self.rows, self.all = table, table.rows, profile(table)
        self.at = {part: self.all[column.index] for part, column in self.at.items()}
        self.labels = {name: self.all[column.index] for name, column in self.labels.items()}
        self.explained = {self.all[column.index] for column in self.explained}
        self.doubted = {self.all[column.index] for column in self.doubted}
        unwanted = {plain(name) for name in items_of(self.options.ignore)}
        self.ignored = {column for column in self.all if plain(column.label) in unwanted}

    def find(self, name: str, by_number: bool = True) -> Column | None:
        """The one column that has this name, or this number from 1."""
        for form in (str, plain, lambda text: heading(text).key):
            found = [column for column in self.all if form(column.name) == form(name)]
            if len(found) == 1 and form(name):
                return found[0]
        is_number = by_number and name in map(str, range(1, len(self.all) + 1))
        return self.all[int(name) - 1] if is_number else None

    def assign(self, parts: Mapping[str, ColumnRule]) -> None:
        """Give each part that has no column the spare one that best suits it, if any does."""
        for level in range(max(len(part.tests) for part in parts.values())):
            for name, part in parts.items():
                if name not in self.at and level < len(part.tests):
                    found = list(filter(part.tests[level], self.spare(part.may_be_label)))
                    if found:
                        self._choose(name, part, found)

    def _choose(self, name: str, part: ColumnRule, found: list[Column]) -> None:
        first, *others = [column for column in found if column.filled] or found[:1]
        self.at[name] = first
        if others and part.on_tie == "ask":
            message = (
                f'Both this and "{first.label}" may be `{name}`. Choose one with the option '
                f"{name}_column={self.option_value(first)}, or "
                f"{name}_column={self.option_value(others[0])}."
            )
            self.ask(message, others[0])
        elif others and part.on_tie == "warn":
            message = (
                f'"{first.label}" was read as `{name}`, but "{others[0].label}" suits too. '
                f"The option {name}_column settles which."
            )
            self.warn("assumed_column", message, others[0])

    def spare(self, with_labels: bool = False) -> list[Column]:
        """The columns that have no part, and that the caller has not ruled out."""
        taken = {*self.at.values(), *self.ignored, *(() if with_labels else self.labels.values())}
        return [column for column in self.all if column not in taken]

    def unexplained(self) -> Iterator[Column]:
        """The spare columns that hold something, and of which nothing has been said yet."""
        for column in self.spare():
            if column.filled and column not in self.explained and column not in self.doubted:
                yield column

    def option_value(self, column: Column) -> str:
        """What names the column in an option."""
        return column.label if self.find(column.label) is column else str(column.index + 1)

    def has_named(self, *concepts: str) -> bool:
        """Whether any column, with a part or not, has such a name."""
        return any(column.heading.is_named(*concepts) for column in self.all)

    def label(self, part: str) -> str:
        return self.at[part].label

    def cells(self, part: str) -> list[Cell]:
        """One for each row; all "" if no column has the part."""
        return self.at[part].cells if part in self.at else [""] * len(self.rows)

    def numbers(self, part: str) -> list[float | None]:
        """One for each row; None if its cell is empty."""
        return self.read(self.at[part], self.number) if part in self.at else [None] * len(self.rows)

    def read(
        self, column: Column, value_of: Callable[[Column, Row], float | None]
    ) -> list[float | None]:
        """The value in each row, worked out once for each distinct cell."""
        values: dict[Cell, float | None] = {"": None}
        for row, cell in zip(self.rows, column.cells, strict=True):
            if cell not in values:
                values[cell] = value_of(column, row)
        return [values[cell] for cell in column.cells]

    def number(self, column: Column, row: Row) -> float:
        cell = row.cells[column.index]
        if isinstance(cell, str) and (unit := split_measure(cell)[1]):
            message = f'"{cell}" is not a number: {unit} is no unit here. Give the number alone.'
            raise self.error(message, row, column)
        return self.measurement(column, row)

    def measurement(self, column: Column, row: Row) -> float:
        """A number that may have a unit such as mm. `note_damage_unit` checks those units."""
        if self._numbers is None or column.index not in self._numeric:
            # Dates such as 31.01.2024 and names such as 1.2 say nothing about the decimal mark.
            used = [each for part, each in self.at.items() if part not in ("unit", "component")]
            self._numeric = {c.index for c in used if c.holds_measurements} | {column.index}
            self._numbers = Numbers(self.table, self._numeric, _without_unit)
        if (number := self._numbers.read(row, column.index)) is None:
            raise self.error(_not_a_number(row.cells[column.index]), row, column)
        while self._numbers.assumptions:
            self.warn("assumed_decimal", self._numbers.assumptions.pop())
        return number

    @property
    def decimal(self) -> str | None:
        return self._numbers.decimal if self._numbers else self.table.reading.decimal

    def error(
        self, message: str, row: Row | None = None, place: str | Column | None = None
    ) -> TableError:
        """A fault in a cell, or without a row, in the header. `place` is a part or a column."""
        column = self.at.get(place) if isinstance(place, str) else place
        number = row.number if row else self.table.reading.header_row
        label = column.label if column else None
        return TableError(message + self.context, number, label, self.title)

    def like_history(self, message: str, column: Column | None = None) -> LikeHistoryError:
        label = column.label if column else None
        return LikeHistoryError(message, self.table.reading.header_row, label, self.title)

    def missing(self, what: str, remedy: str) -> TableError:
        names = ", ".join(column.label for column in self.all)[:300]
        return self.error(f"No column holds {what}. {remedy} So far, this header has: {names}.")

    def ask(self, message: str, column: Column | None = None) -> None:
        """A question that must be answered before the table can be read."""
        self.findings.questions.append(self.error(message, None, column))
        self.doubted.update([column] if column else [])

    def doubt(self, column: Column, what: str, remedy: str) -> None:
        """Ask about an unused column. `remedy` is an option, with {} for the column's name."""
        message = (
            f"This may hold {what}, which would change the fit. If so, give the option "
            f"{remedy.replace('{}', self.option_value(column))}. Only if it holds something else, "
            f"give ignore={column.label}."
        )
        self.ask(message, column)

    def warn(self, code: str, message: str, about: Column | None = None) -> None:
        self.findings.warn(code, f"In {self.title}: {message}" if self.title else message)
        self.doubted.update([about] if about else [])

    def leave_out(self, rows: list[Row], why: str) -> None:
        self.findings.leave_out(rows, why, self.title)

    def unless_given(self, advice: Mapping[str, str]) -> list[str]:
        """The advice for each of these options that the caller has not given."""
        return [text for name, text in advice.items() if not getattr(self.options, name, None)]

    def require_header(self) -> None:
        """Stop at a first row of data that passed for a header, and at rows that have slipped."""
        if not self.table.reading.header_row:
            return
        is_known = any(is_known_header(column.name) for column in self.all)
        used: Collection[Column] = self.at.values() if is_known else self.all
        for column in used:
            is_data = is_figure(column.name) and column.kind != "text"
            if is_data and (column in self.at.values() or not self.at):
                remedy = "Add one above the figures"
                if self.options.header_row is None:
                    remedy += ", or give header_row=0 and name the columns by number"
                raise self.error(f"This is no header. {remedy}.", None, column)
        # Only the first column may go unnamed: many programs number the rows there.
        for column in self.spare():
            if column.index and not column.name and column.filled:
                row = next(r for r, cell in zip(self.rows, column.cells, strict=True) if cell != "")
                message = (
                    "This cell has no header, so its row may have slipped. Correct it, "
                    f"name the column, or give the option ignore={column.label}."
                )
                raise self.error(message, row, column)


def _without_unit(cell: str) -> str:
    return split_measure(bare_age(cell))[0]


def unsaved_formula(cell: Cell) -> str:
    return f'The formula "{cell}" has no saved value. Open the workbook, and save it again.'


def _not_a_number(cell: Cell) -> str:
    if str(cell).startswith("="):
        return unsaved_formula(cell)
    return f'"{cell}" is not a number. Give the number alone.'
