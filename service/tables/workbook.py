"""From the bytes of an xlsx file to the rows of its sheets."""

import io
import zipfile
from datetime import datetime
from typing import Any

from service.tables.table import Cell, Row, TableError
from service.tables.text import trim

_MOST_UNPACKED_BYTES = 2**28
_MOST_CELLS = 20_000_000


def sheets_of(raw: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The rows that are not empty, of the wanted sheet or else of each visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise TableError("The workbook is too large. Save the sheet as CSV.")
        return _read(raw, wanted)
    except TableError:
        raise
    except Exception as error:
        # A damaged workbook can make openpyxl raise nearly anything.
        raise TableError("This is not a sound xlsx workbook. Save it as xlsx or CSV.") from error


def _read(raw: bytes, wanted: str | None) -> dict[str, list[Row]]:
    # Loaded at first use, to keep start-up quick.
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(raw), read_only=True)
    results = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        names = [name for name in book.sheetnames if name.casefold() == wanted.casefold()]
        if not names:
            choices = ", ".join(book.sheetnames)
            raise TableError(f'There is no sheet "{wanted}". Set `sheet` to one of: {choices}.')
    return {name: _rows(book[name], results[name]) for name in names}


def _rows(sheet: Any, results: Any) -> list[Row]:
    # Some programs record a sheet's size wrongly.
    sheet.reset_dimensions()
    results.reset_dimensions()
    rows, size = [], 0
    computed = enumerate(results.iter_rows(), start=1)
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if (size := size + len(cells) + 1) > _MOST_CELLS:
            raise TableError("The sheet is too large. Save it as CSV.")
        if any(cell.data_type == "f" for cell in cells):
            saved = next(row for at, row in computed if at == number)
            # A formula that was never calculated stays a formula; it must not pass for empty.
            cells = [
                cell if result.value is None and result.data_type == "n" else result
                for cell, result in zip(cells, saved, strict=True)
            ]
        row = Row(number, [_cell(cell.value) for cell in cells])
        if any(cell != "" for cell in row.cells):
            rows.append(row)
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float | datetime):
        return value
    return "" if value is None else trim(str(value))
