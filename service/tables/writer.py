"""CSV in which a spreadsheet finds no formula of a user's."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, filterfalse, groupby, repeat
from typing import Any, cast

import numpy as np

from service.tables.output import Block, Cells, OutputSheet, is_long_integer, number_texts

# A spreadsheet set to another delimiter starts a new cell after a semicolon, tab or line break.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]{0,255}[=+\-@＝＋－＠])|^(?=\s)")
_MONTH = (
    "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
# Text that a spreadsheet would turn into a number, a date or a truth value. A short whole number
# looks the same afterwards. None of these characters can end a string in a formula.
_WOULD_BE_CONVERTED = re.compile(
    r"(?![1-9][0-9]{0,10}$)(?:true|false"
    rf"|(?:[($.]|{_MONTH}[ /-]?)?[0-9][0-9e .,:/+-]{{0,200}}"
    rf"(?:[%)]|[ap]m|{_MONTH}[0-9 /-]{{0,5}})?)",
    re.IGNORECASE | re.ASCII,
)
# Text that needs no guard and no quotes, as most ids.
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _./-]*")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(sheet: OutputSheet) -> Iterator[bytes]:
    """For programs: UTF-8 and RFC 4180. Numbers keep every digit."""
    return _csv(sheet, _never_a_formula, _PLAIN.fullmatch)


def write_spreadsheet_csv(sheet: OutputSheet) -> Iterator[bytes]:
    """For Excel, which needs a byte-order mark to read UTF-8, and ="007" to keep the zeros."""
    return chain([codecs.BOM_UTF8], _csv(sheet, _kept_as_written, _is_plain_text))


def _csv(
    sheet: OutputSheet, safe_text: Callable[[object], str], is_plain: Callable[[Any], object]
) -> Iterator[bytes]:
    """Text that `is_plain` is written as it is, and any other cell as its `safe_text`."""

    def field(cell: object) -> str:
        text = safe_text(cell)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    def fields(cells: Cells) -> list[str]:
        if isinstance(cells, np.ndarray):
            return number_texts(cells)
        # 1, 1.0 and True are one key, so only text is looked up.
        if not {str, type(None)}.issuperset(map(type, cells)):
            return ["" if cell is None else field(cell) for cell in cells]
        changed = {cell: field(cell) for cell in filterfalse(is_plain, set(cells) - {None})}
        changed[None] = ""
        return cast("list[str]", list(map(changed.get, cells, cells)))

    def columns(block: Block) -> Iterator[Iterable[str]]:
        """Neighbours that each hold one value, as the many empty ones do, are joined just once."""
        for is_constant, run in groupby(block, _holds_one_value):
            if is_constant:
                yield repeat(",".join(fields(cells[:1])[0] for cells in run), len(block[0]))
            else:
                yield from map(fields, run)

    for block in chain([[[name] for name in sheet.header]], sheet.blocks()):
        lines = map(",".join, zip(*columns(block), strict=True))
        # A line with nothing on it would be read as no row.
        text = "\r\n".join([line or '""' for line in lines]) + "\r\n"
        yield text.encode(errors="backslashreplace")


def _holds_one_value(cells: Cells) -> bool:
    if isinstance(cells, np.ndarray):
        return bool(cells.size and np.isnan(cells).all())
    return bool(cells) and isinstance(cells[0], str | None) and cells.count(cells[0]) == len(cells)


def _is_plain_text(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) and not _WOULD_BE_CONVERTED.fullmatch(cell)


def _never_a_formula(cell: object) -> str:
    if not isinstance(cell, str):
        return str(cell)
    is_harmless = cell[:1].isalnum() and cell.isprintable() and ";" not in cell
    return cell if is_harmless else _FORMULA_START.sub("'", cell)


def _kept_as_written(cell: object) -> str:
    if is_long_integer(cell) or (isinstance(cell, str) and _WOULD_BE_CONVERTED.fullmatch(cell)):
        return f'="{cell}"'
    return _never_a_formula(cell)
