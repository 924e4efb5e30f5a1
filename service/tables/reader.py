"""From the rows of a sheet to a table: its header, and the rows below."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from service.tables import vocabulary
from service.tables.formats import ROWS_SEARCHED, open_sheets, text
from service.tables.profile import is_figure
from service.tables.rows import Rows
from service.tables.table import (
    MOST_COLUMNS,
    Cell,
    Row,
    Sheet,
    Table,
    TableError,
    TableOptions,
    require_size,
)
from solvers.reading import TableReading

Knows = Callable[[str], bool]
"""Whether a name, in lower case, is one of the caller's columns."""


def read_table(raw: bytes, options: TableOptions, knows: Knows) -> Table:
    """The one table in a file that has known names, or the sheet that the options name."""
    tables = read_tables(raw, options, knows)
    if options.sheet is not None:
        return table_named(tables, options.sheet)
    known = [table for table in tables if any(knows(name.lower()) for name in table.header)]
    if len(found := known or tables) > 1:
        names = ", ".join(str(table.reading.sheet) for table in found)
        raise TableError(f"Several sheets hold a table. Set `sheet` to one of: {names}.")
    return found[0]


def read_tables(raw: bytes, options: TableOptions, knows: Knows) -> list[Table]:
    """A table for each sheet that has one; at least one.

    The header is the early row with the most known names, which also finds the delimiter.
    """

    def merit(rows: Sequence[Row]) -> tuple[int, int]:
        header = _header(rows, options.header_row or None, knows)
        return (_known(header, knows), _filled(header)) if header else (0, 0)

    sheets = open_sheets(raw, options, merit)
    tables, faults = [], []
    for sheet in sheets:
        is_wanted = (sheet.name or "").casefold() == (options.sheet or "").casefold()
        # With `sheet` given, `header_row` speaks of that sheet alone.
        row = options.header_row if options.sheet is None or is_wanted or not sheet.name else None
        try:
            tables.append(_table(sheet, row, options, knows))
        except TableError as fault:
            if is_wanted or isinstance(fault, _TooWideError):
                raise
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else _empty()
    return tables


def table_named(tables: Sequence[Table], name: str, option: str = "sheet") -> Table:
    for table in tables:
        if (table.reading.sheet or name).casefold() == name.casefold():
            return table
    choices = ", ".join(str(table.reading.sheet) for table in tables)
    raise TableError(f'There is no sheet "{name}". Set `{option}` to one of: {choices}.')


class _TooWideError(TableError):
    """Such a sheet must not be passed over for a smaller one."""


def _empty() -> TableError:
    return TableError("The file is empty. Send a header and at least one row.")


def _header(rows: Sequence[Row], number: int | None, knows: Knows) -> Row | None:
    if number:
        return next((row for row in rows if row.number == number), None)
    if not (early := rows[:ROWS_SEARCHED]):
        return None
    figures = [sum(map(is_figure, row.cells[:MOST_COLUMNS])) for row in early]
    usual = Counter(map(_filled, reversed(early))).most_common(1)[0][0]
    last = max((at for at, count in enumerate(figures) if count), default=len(early) - 1)

    def merit(at: int) -> tuple[int, int]:
        # A title is narrower than the rows below it, and a footer has no figures below it.
        is_possible = (at < last or at == 0) and (_filled(early[at]) > 1 or usual == 1)
        return is_possible * (_known(early[at], knows) - figures[at]), _filled(early[at])

    if merit(best := max(range(len(early)), key=merit))[0] > 0:
        return early[best]
    wide = [at for at, row in enumerate(early) if _filled(row) >= usual]
    above_figures = (at for at in wide if at < last and not figures[at] and figures[at + 1])
    first = next(above_figures, wide[0])
    # After rows of figures, a row of text is more likely a bad row than a header.
    return early[wide[0] if any(figures[at] for at in wide if at < first) else first]


def _known(row: Row, knows: Knows) -> int:
    names = {cell.lower() for cell in row.cells[:MOST_COLUMNS] if isinstance(cell, str) and cell}
    return sum(len(name) < 200 and knows(name) for name in names)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _table(sheet: Sheet, number: int | None, options: TableOptions, knows: Knows) -> Table:
    if not (rows := sheet.rows):
        raise _empty()
    early = rows[:ROWS_SEARCHED]
    candidates = rows.take(rows.numbers == number) if number else early
    header = Row(0, ()) if number == 0 else _header(candidates, number, knows)
    if header is None:
        raise TableError("This row is empty. Correct the option `header_row`.", number)
    if number is None and _is_bare_column(header, early):
        header = Row(0, ())
    header, body = _squared(header, rows.take(rows.numbers >= header.number))
    names, notes = [str(cell) for cell in header.cells], sheet.notes
    if header.number and _continues_header(names, body, knows):
        second = body[0]
        names = [_joined(*pair) for pair in zip(names, second.cells, strict=True)]
        body = body.unlike(second.cells)
        notes += (f"Row {second.number} was read as part of the header.",)
    shape = {"header_row": header.number, "rows": len(body), "decimal": options.decimal}
    reading = TableReading.model_validate(sheet.facts | shape | {"notes": notes})
    titles = tuple(row for row in early if row.number < header.number)
    table = Table(names, body, reading, titles)
    if reading.encoding == text.WESTERN and not options.encoding:
        _refuse_code_page(table)
    return table


def _squared(header: Row, rows: Rows) -> tuple[Row, Rows]:
    """The header and the rows below it, all as wide as the widest. `rows` starts at the header."""
    widths, below = rows.widths, rows.take(rows.numbers > header.number)
    if (width := int(widths.max())) > MOST_COLUMNS:
        message = f"With {width:,} columns, the table is too large: the limit is {MOST_COLUMNS:,}."
        raise _TooWideError(message, int(rows.numbers[widths.argmax()]))
    require_size(len(below), width * len(below))
    header = Row(header.number, (*header.cells, *[""] * width)[:width])
    # Files that were joined end to end repeat their header.
    if not (body := replace(below, width=width).unlike(header.cells)):
        raise TableError("There are no rows below this header.", header.number)
    return header, body


def _is_bare_column(header: Row, rows: Sequence[Row]) -> bool:
    return header is rows[0] and _filled(header) == 1 and any(map(is_figure, header.cells))


def _continues_header(names: Sequence[str], body: Sequence[Row], knows: Knows) -> bool:
    """Whether the first row holds units, or the rest of the names, above columns of figures."""
    second, below = body[0].cells, body[1:ROWS_SEARCHED]
    if any(map(is_figure, second)):
        return False
    if all(_is_sign(str(cell)) for cell in second if cell != "") and below:
        return True
    return any(
        (_is_unit(str(cell)) or knows(f"{name} {cell}".lower().strip()))
        and any(is_figure(row.cells[at]) for row in below)
        for at, (name, cell) in enumerate(zip(names, second, strict=True))
        if vocabulary.words_of(str(cell))
    )


def _is_sign(cell: str) -> bool:
    """A dash, a currency or a unit of measure. One letter may as well be a name."""
    is_measure = len(cell) > 1 and vocabulary.plain(cell) in vocabulary.cells("measure")
    return is_measure or not vocabulary.words_of(cell) or (cell.islower() and _is_unit(cell))


def _is_unit(cell: str) -> bool:
    is_bracketed = cell[0] in "([" and cell.lower() not in vocabulary.cells("nothing")
    return is_bracketed or bool(vocabulary.unit_named(cell)) or "yy" in cell.lower()


def _joined(name: str, cell: Cell) -> str:
    rest = str(cell) if vocabulary.words_of(str(cell)) else ""
    is_aside = rest[:1] not in "([" and (
        _is_unit(rest) or _is_sign(rest) or "/" in rest or "=" in rest
    )
    return f"{name} ({rest})" if name and rest and is_aside else f"{name} {rest}".strip()


def _refuse_code_page(table: Table) -> None:
    message = (
        "This text is neither UTF-8 nor Western European. Save the file as UTF-8, or give its "
        "code page in the option `encoding`, such as encoding=cp1251 or encoding=cp949."
    )
    for row in chain([Row(table.reading.header_row, tuple(table.header))], table.body):
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and not cell.isascii() and text.NOT_WESTERN.search(cell):
                is_data = row.number > table.reading.header_row
                label = table.label(column) if is_data else str(column + 1)
                raise TableError(message, row.number, label)
