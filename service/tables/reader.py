"""The one place where table files are read."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

from service.tables import text
from service.tables.table import MOST_COLUMNS, Row, Table, TableError, TableOptions, require_size
from service.tables.workbook import sheets_of
from solvers.reading import TableReading

Knows = Callable[[str], bool]
_ROWS_SEARCHED = 60
_CHARACTERS_SEARCHED = 200_000


def read_table(raw: bytes, options: TableOptions, knows: Knows) -> Table:
    """Read a CSV or xlsx file.

    `knows` says whether a name, in lower case, is one of the caller's columns. The header is the
    early row with the most such names, which also finds the delimiter and the sheet.
    """
    if raw.startswith(b"PK\x03\x04"):
        return _from_workbook(raw, options, knows)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("This is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    return _from_text(raw, options, knows)


def _from_text(raw: bytes, options: TableOptions, knows: Knows) -> Table:
    content, encoding = text.decode(raw, options.encoding)
    if "\0" in content:
        raise TableError("This is not a table. Send CSV or xlsx, or give the option `encoding`.")
    declared, content = text.declared_delimiter(content)

    def merit(delimiter: str) -> tuple[int, int]:
        rows = text.rows_of(content[:_CHARACTERS_SEARCHED], delimiter, strict=False)
        count = _ROWS_SEARCHED + (options.header_row or 0)
        header = _header(list(islice(rows, min(count, _CHARACTERS_SEARCHED))), options, knows)
        return (_known(header, knows), _filled(header)) if header else (0, 0)

    delimiter = text.DELIMITERS[options.delimiter] if options.delimiter else declared
    delimiter = delimiter or max(text.DELIMITERS.values(), key=merit)
    lines = max(content.count("\n"), content.count("\r"))
    require_size(lines, lines + content.count(delimiter))
    rows = list(text.rows_of(content, delimiter, strict=True))
    table = _table(rows, options, knows, format="csv", encoding=encoding, delimiter=delimiter)
    if encoding == text.WESTERN and not options.encoding and text.NOT_WESTERN.search(content):
        _refuse_code_page(table, rows)
    return table


def _refuse_code_page(table: Table, rows: Sequence[Row]) -> None:
    message = (
        "This text is neither UTF-8 nor Western European. Save the file as UTF-8, or give its "
        "code page in the option `encoding`, such as encoding=cp1251."
    )
    for row in rows:
        for column, cell in enumerate(row.cells):
            if row.number >= table.reading.header_row and text.NOT_WESTERN.search(str(cell)):
                is_data = row.number > table.reading.header_row
                label = table.label(column) if is_data else str(column + 1)
                raise TableError(message, row.number, label)


def _from_workbook(raw: bytes, options: TableOptions, knows: Knows) -> Table:
    sheets = sheets_of(raw, options.sheet)
    headers = {name: _header(rows, options, knows) for name, rows in sheets.items()}
    filled = {name: header for name, header in headers.items() if header}
    names = [name for name, header in filled.items() if _known(header, knows)] or list(filled)
    if len(names) > 1:
        raise TableError(f"Several sheets hold a table. Set `sheet` to one of: {', '.join(names)}.")
    name = next(iter(names or sheets), "")
    return _table(sheets.get(name, []), options, knows, format="xlsx", sheet=name)


def _header(rows: Sequence[Row], options: TableOptions, knows: Knows) -> Row | None:
    if options.header_row:
        return next((row for row in rows if row.number == options.header_row), None)
    early = rows[:_ROWS_SEARCHED]
    best = max(early, key=lambda row: _known(row, knows), default=None)
    if best is None or _known(best, knows):
        return best
    # A title is narrower than the rows below it.
    usual = Counter(map(_filled, reversed(early))).most_common(1)[0][0]
    return next(row for row in early if _filled(row) >= usual)


def _known(row: Row, knows: Knows) -> int:
    return sum(knows(cell.lower()) for cell in row.cells if isinstance(cell, str) and cell)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _table(rows: Sequence[Row], options: TableOptions, knows: Knows, **facts: str) -> Table:
    if not rows:
        raise TableError("The file is empty. Send a header and at least one row.")
    if (header := _header(rows, options, knows)) is None:
        raise TableError("This row is empty. Correct the option `header_row`.", options.header_row)
    # Files that were joined end to end repeat their header.
    body = [row for row in rows if row.number > header.number and row.cells != header.cells]
    if not body:
        raise TableError("There are no rows below this header.", header.number)
    for row in (header, *body):
        while row.cells[-1] == "":
            row.cells.pop()
    widest = max((header, *body), key=lambda row: len(row.cells))
    width = len(widest.cells)
    if width > MOST_COLUMNS:
        message = f"With {width:,} columns, the table is too large: the limit is {MOST_COLUMNS:,}."
        raise TableError(message, widest.number)
    require_size(len(body), width * len(body))
    for row in (header, *body):
        row.cells.extend([""] * (width - len(row.cells)))
    shape = {"header_row": header.number, "rows": len(body), "decimal": options.decimal}
    reading = TableReading.model_validate(facts | shape)
    return Table([str(cell) for cell in header.cells], body, reading)
