"""From the bytes of a file, in any format, to the rows of its sheets."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice

from service.tables.formats import text
from service.tables.formats.markup import markup_tables, web_archive_pages
from service.tables.formats.workbook import is_workbook, workbook_sheets
from service.tables.table import Row, Sheet, TableError, TableOptions, packed, require_size

ROWS_SEARCHED = 60
"""How far down a header is looked for."""
_CHARACTERS_SEARCHED = 200_000
_GUESSED_DELIMITERS = ",;\t|"
_MARKUP = re.compile(r"\s*<.*?<(?:\w+:)?table[\s>]|\s*<table[\s>]", re.IGNORECASE | re.DOTALL)
_COMMA_NUMBER = re.compile(r"[\d.]+(?:,(\d+))?")

Merit = Callable[[Sequence[Row]], tuple[int, int]]


def open_sheets(raw: bytes, options: TableOptions, merit: Merit) -> list[Sheet]:
    """The sheets of a workbook or a page, or the one of a text file.

    `merit` ranks the first rows of a text file as each delimiter would split them.
    """
    if is_workbook(raw):
        return workbook_sheets(raw, options.sheet)
    content, encoding = text.decode(raw, options.encoding)
    if 0 < content.count("\0") < content.count("\n") / 2 and content[:20].isprintable():
        row = content.count("\n", 0, content.index("\0")) + 1
        raise TableError("This has a NUL character, so the file may be damaged. Remove it.", row)
    if "\0" in content:
        raise TableError(
            "This is not a table. Send CSV, xlsx, xls or ods"
            + ("." if options.encoding else ", or give the option `encoding`.")
        )
    if content[:13].lower() == "mime-version:":
        content = web_archive_pages(raw)
    if _MARKUP.match(content[:_CHARACTERS_SEARCHED]):
        return markup_tables(content, encoding)
    declared, content = text.declared_delimiter(content)

    start = content[:_CHARACTERS_SEARCHED]

    @cache
    def rank(delimiter: str) -> tuple[int, int]:
        rows = text.rows_of(start, delimiter, strict=False)
        count = min(ROWS_SEARCHED + (options.header_row or 0), _CHARACTERS_SEARCHED)
        return merit(list(islice(rows, count)))

    delimiter = text.DELIMITERS[options.delimiter] if options.delimiter else declared
    if not delimiter:
        # Those that never occur all rank alike, so the first stands for them.
        absent = [each for each in _GUESSED_DELIMITERS if each not in start]
        delimiter = max((each for each in _GUESSED_DELIMITERS if each not in absent[1:]), key=rank)
        if _is_column_of_decimal_commas(start):
            delimiter = ";"
        elif rank(delimiter)[1] == 1 and _is_spaced(start):
            delimiter = " " if rank(" ")[0] > 1 else delimiter
    lines = max(content.count("\n"), content.count("\r"))
    require_size(lines, lines + (delimiter != " ") * content.count(delimiter))
    rows = text.plain_grid(content, delimiter) or packed(
        text.rows_of(content, delimiter, strict=True)
    )
    return [Sheet(rows, {"format": "csv", "encoding": encoding, "delimiter": delimiter})]


def _is_column_of_decimal_commas(content: str) -> bool:
    """Whether "820,5" is one number: under one name, or beside whole numbers; never "820,1"."""
    lines = list(filter(None, map(str.strip, content.splitlines())))
    has_name = bool(lines) and not re.search(r"[,;\t|]|^[\d.]+$", lines[0])
    tails = set()
    for line in lines[has_name:]:
        if not (number := _COMMA_NUMBER.fullmatch(line)):
            return False
        tails.add(number[1])
    return bool(tails - {None, "0", "1"}) and (has_name or None in tails)


def _is_spaced(content: str) -> bool:
    rows = islice(text.rows_of(content, " ", strict=False), ROWS_SEARCHED)
    return len({sum(cell != "" for cell in row.cells) for row in rows}) == 1
