"""The table that holds a fit's records, and the register of assets that goes with it."""

from collections.abc import Mapping, Sequence
from typing import Any

from service.tables import vocabulary
from service.tables.columns import Columns
from service.tables.findings import Findings
from service.tables.options import RecordOptions, items_of
from service.tables.profile import Column
from service.tables.reader import read_tables, table_named
from service.tables.sheet_roles import (
    holds_records,
    is_log,
    is_of_survivors,
    is_register,
    known_names,
    log_and_register,
)
from service.tables.table import Table, TableError, listed
from solvers.fitting.reading import Reading


class RecordSource:
    """Opens one file, or a log and a register, and keeps what their reading finds."""

    def __init__(self, raw: bytes, options: RecordOptions, register: bytes | None = None) -> None:
        self.options = options
        self.findings = Findings()
        self.tables = open_tables(raw, options)
        second = options.model_copy(update={"sheet": options.register_sheet, "header_row": None})
        self.register_tables = [] if register is None else open_tables(register, second)
        self.joined: list[Columns] = []
        """The main table, and then the register if there is one; empty until `choose`."""

    @property
    def main(self) -> Columns:
        return self.joined[0]

    @property
    def register(self) -> Columns | None:
        return self.joined[1] if len(self.joined) > 1 else None

    def choose(self) -> None:
        """Settle which sheets are read, and which of their rows."""
        main, register = self._sheets()
        titles = ("", "")
        if register is not None:
            titles = (_title(main, "the log"), _title(register, "the register"))
            self.findings.note(f"The assets in {titles[1]} were joined to {titles[0]} by id.")
        # Rows are numbered in the main table alone.
        whole = self.options.model_copy(update={"ignore_rows": [], "keep_rows": []})
        self.joined = [Columns(main, self.options, self.findings, titles[0])]
        if register is not None:
            self.joined.append(Columns(register, whole, self.findings, titles[1]))
        for option, table in (("sheet", main), ("register_sheet", register)):
            if table and table.reading.sheet:
                self.findings.options[option] = table.reading.sheet
        for condition in self.options.where:
            self._select(condition)

    def name_parts(self, option_parts: Mapping[str, str], why_not: str) -> None:
        """Give parts the columns that options name. `option_parts` has the part of each option."""
        for option in type(self.options).model_fields:
            is_label = option in ("group_column", "mode_column")
            if not option.endswith("_column") or not (name := getattr(self.options, option)):
                continue
            if not is_label and option not in option_parts:
                raise TableError(f"The option `{option}` {why_not}.")
            for columns, column in self.find(name, option):
                if is_label:
                    columns.labels[option.removesuffix("_column")] = column
                elif column in columns.at.values() or option_parts[option] in columns.at:
                    raise TableError("Two `_column` options name the same column, or part.")
                else:
                    columns.at[option_parts[option]] = column
                    columns.named.add(option_parts[option])
        for each in getattr(self.options, "covariate_columns", ()):
            is_whole = any(columns.find(each) and "," in each for columns in self.joined)
            for name in [each] if is_whole else filter(None, map(str.strip, each.split(","))):
                for columns, column in self.find(name, "covariate_columns"):
                    columns.labels[f"covariate {column.label}"] = column

    def find(self, name: str, option: str) -> list[tuple[Columns, Column]]:
        """The column of this name in each table that has one. A number is of the main table."""
        found = [(each, each.find(name, each is self.main)) for each in self.joined]
        if not any(column for _, column in found):
            remedy = f"Set {option} to one column's name, or its number from 1."
            raise self.main.missing(f'the name "{name}" alone', remedy)
        return [(columns, column) for columns, column in found if column]

    def reading(self, rows_used: int, **facts: Any) -> Reading:
        """What the answer says of the file. `rows_used` counts those of the main table."""
        self.findings.require_no_question()
        register = self.register and _account(self.register)
        found = {
            "rows_used": rows_used,
            "register_table": register,
            "notes": (
                *(n for c in self.joined for n in c.table.reading.notes),
                *self.findings.notes,
            ),
            "warnings": tuple(self.findings.warnings),
        }
        return Reading.model_validate(_account(self.main) | found | facts)

    def _select(self, condition: str) -> None:
        name, colon, values = condition.partition(":")
        if not colon:
            raise TableError(f'Write where={condition} as COLUMN:VALUE, such as "Status:Closed".')
        wanted = set(map(vocabulary.plain, items_of([values])))
        found = self.find(name.strip(), "where")
        # A name such as Status means one thing in a log, and another in a register.
        for columns, column in found:
            cells = [vocabulary.plain(str(cell)) for cell in column.cells]
            if len(found) == 1 or columns is self.main or not wanted.isdisjoint(cells):
                columns.keep(
                    [cell in wanted for cell in cells].__getitem__, f"by where={condition}"
                )

    def _sheets(self) -> tuple[Table, Table | None]:
        options, tables = self.options, self.tables
        register = None
        if options.register_sheet is not None:
            among = self.register_tables or tables
            register = table_named(among, options.register_sheet, "register_sheet")
        elif self.register_tables:
            among = list(filter(is_register, self.register_tables)) or self.register_tables
            register = self._one_of(among, "register_sheet")
        others = [table for table in tables if table is not register]
        if not others:
            raise TableError("`register_sheet` needs a second sheet, with the failures.")
        if options.sheet is not None:
            main = table_named(others, options.sheet)
            if register is None:
                self._warn_of_register(main)
            return main, register
        if register is None and (pair := log_and_register(tables)):
            self._pass_over([table for table in tables if all(table is not t for t in pair)])
            return pair
        main = self._one_of(others, "sheet")
        if register is not None and is_register(main) and is_log(register):
            return register, main
        if register is None:
            self._warn_of_register(main)
        return main, register

    def _one_of(self, tables: Sequence[Table], option: str) -> Table:
        names = _named_columns(self.options)
        found = [table for table in tables if names and names <= _keys(table)]
        found = found or list(filter(holds_records, tables)) or list(tables)
        best = max(found, key=lambda table: len(table.body))
        # A summary or a legend is both shorter and poorer than the records.
        if any(
            2 * len(table.body) > len(best.body)
            or len(known_names(table)) >= len(known_names(best))
            or is_of_survivors(table)
            for table in found
            if table is not best
        ):
            choices = listed(table.reading.sheet for table in found)
            message = f"Several sheets hold a table. Set `{option}` to one of: {choices}."
            if not (self.options.register_sheet or self.register_tables):
                message += (
                    " If one has the failures and another the units that still work, the fit needs "
                    "both: give the first as `sheet` and the second as `register_sheet`."
                )
            raise TableError(message)
        self._pass_over([table for table in tables if table is not best], option)
        return best

    def _pass_over(self, tables: Sequence[Table], option: str = "sheet") -> None:
        if tables:
            self.findings.note(f"Sheets not read: {listed(t.reading.sheet for t in tables)}.")
        if doubted := [table.reading.sheet for table in tables if holds_records(table)]:
            message = (
                f"The sheet {listed(doubted)} also has ages or dates, and was not read. The option "
                f"`{option}` settles which sheet holds the records."
            )
            self.findings.warn("unused_sheet", message)

    def _warn_of_register(self, main: Table) -> None:
        for table in self.tables:
            if table is not main and is_register(table) and not is_register(main):
                self.findings.warn(
                    "unused_register",
                    f"The sheet {table.reading.sheet} looks like a list of the units in service, "
                    "and was not read. A fit without its survivors makes lives look too short. "
                    f"To join it, give the option register_sheet={table.reading.sheet}.",
                )


def open_tables(raw: bytes, options: RecordOptions) -> list[Table]:
    """Every table in a file, with its header found by the words of maintenance records."""
    names = _named_columns(options)

    def knows(name: str) -> bool:
        return vocabulary.is_known_header(name) or vocabulary.heading(name).key in names

    return read_tables(raw, options, knows)


def _keys(table: Table) -> set[str]:
    return {vocabulary.heading(name).key for name in table.header}


def _named_columns(options: RecordOptions) -> set[str]:
    names = (value for name, value in options if name.endswith("_column") and value)
    # Column numbers and single letters would match cells below the header too.
    keys = (vocabulary.heading(name).key for name in names)
    return {key for key in keys if len(key) > 1 and not key.isdecimal()}


def _title(table: Table, otherwise: str) -> str:
    return f"sheet {table.reading.sheet}" if table.reading.sheet else otherwise


def _account(columns: Columns) -> dict[str, Any]:
    """Every column of a table, as used or not."""
    used = sorted((columns.at | columns.labels).items(), key=lambda item: item[1].index)
    taken = {column for _, column in used}
    unused = (c.label for c in columns.all if c not in taken and (c.name or c.filled))
    return dict(columns.table.reading) | {
        "decimal": columns.decimal,
        "columns": {part: column.label for part, column in used},
        "ignored_columns": tuple(unused),
    }
