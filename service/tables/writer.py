"""CSV and xlsx in which a spreadsheet finds no formula of a user's."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from solvers.errors import UnsupportedError

XLSX_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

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
# What XML cannot hold or would change, and what looks like its escape (ECMA-376, ST_Xstring).
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Excel's limits.
_MOST_ROWS, _LONGEST_CELL, _LONGEST_SHEET_NAME = 2**20, 32_767, 31
_LARGEST_EXACT_INTEGER = 10**15
_CUT = "… [cut: too long for a cell]"
_NARROWEST_COLUMN = 13


class OutputSheet(NamedTuple):
    """A table to write. None is an empty cell."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    """It may be an iterator, and is read once."""


def write_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """For programs: UTF-8 and RFC 4180. None is an empty cell, and numbers keep every digit."""
    return _csv(map(_never_a_formula, row) for row in rows)


def write_spreadsheet_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """For Excel, which needs a byte-order mark to read UTF-8, and ="007" to keep the zeros."""
    return codecs.BOM_UTF8 + _csv(map(_kept_as_written, row) for row in rows)


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    output = io.StringIO()
    csv.writer(output).writerows(rows)
    return output.getvalue().encode(errors="backslashreplace")


def _never_a_formula(cell: object) -> object:
    return _FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell


def _kept_as_written(cell: object) -> object:
    if _is_long_integer(cell) or (isinstance(cell, str) and _WOULD_BE_CONVERTED.fullmatch(cell)):
        return f'="{cell}"'
    return _never_a_formula(cell)


def _is_long_integer(cell: object) -> bool:
    return isinstance(cell, int) and abs(cell) >= _LARGEST_EXACT_INTEGER


def write_xlsx(sheets: Iterable[OutputSheet]) -> bytes:
    """A workbook in which numbers are numbers, and text is text whatever it looks like."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)

    def text_cell(text: str, is_header: bool = False) -> object:
        cell = WriteOnlyCell(page, _fit_for_a_cell(text))
        # openpyxl would take "=1" for a formula. The format keeps it text when it is edited.
        cell.data_type, cell.number_format = "s", "@"
        if is_header:
            cell.font = Font(bold=True)
        return cell

    def written(value: object) -> object:
        if isinstance(value, str) or _is_long_integer(value):
            return text_cell(str(value)) if value else None
        return value

    # Before anything is written, because only saving removes openpyxl's temporary files.
    tables = [(sheet, list(sheet.rows)) for sheet in sheets]
    if any(len(rows) >= _MOST_ROWS for _, rows in tables):
        raise UnsupportedError(f"A workbook holds under {_MOST_ROWS:,} rows a sheet. Ask for CSV.")
    for sheet, rows in tables:
        page = workbook.create_sheet(sheet.name[-_LONGEST_SHEET_NAME:])
        page.freeze_panes = "A2"
        for index, name in enumerate(sheet.header, 1):
            width = max(len(name) + 2, _NARROWEST_COLUMN)
            page.column_dimensions[get_column_letter(index)].width = width
        page.append([text_cell(name, is_header=True) for name in sheet.header])
        for row in rows:
            page.append(list(map(written, row)))
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()


def _fit_for_a_cell(text: str) -> str:
    text = _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    # Excel counts UTF-16 units.
    if len(text) * 2 > _LONGEST_CELL and len(units := text.encode("utf-16-le")) > 2 * _LONGEST_CELL:
        return units[: 2 * (_LONGEST_CELL - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    return text


def prefers_csv(accept: str) -> bool:
    """Whether an Accept header ranks CSV above JSON."""
    return _ranks_above(accept, "text/csv", ["application/json"])


def prefers_xlsx(accept: str) -> bool:
    """Whether an Accept header ranks xlsx above both JSON and CSV."""
    return _ranks_above(accept, XLSX_MEDIA_TYPE, ["application/json", "text/csv"])


def _ranks_above(accept: str, media_type: str, rivals: Sequence[str]) -> bool:
    """A tie with */* goes to the type that is named."""
    weights = {}
    for entry in accept.lower().split(","):
        weight = re.search(r";\s*q=([01](?:\.\d*)?)", entry)
        weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    own = weights.get(media_type, 0)
    return own > 0 and all(
        own > weights[rival] if rival in weights else own >= weights.get("*/*", 0)
        for rival in rivals
    )
