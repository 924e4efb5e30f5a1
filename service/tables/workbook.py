"""From the bytes of an xlsx file to the rows of its sheets."""

import io
import zipfile
from datetime import datetime
from typing import Any

from service.tables.table import Cell, Row, TableError, require_size
from service.tables.text import trim

_MOST_UNPACKED_MIB = 256


def sheets_of(raw: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The rows that are not empty, of the wanted sheet or else of each visible one."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            # zipfile never unpacks more of a member than the size that it declares.
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MOST_UNPACKED_MIB * 2**20:
            raise TableError(
                f"The workbook is too large: the limit is {_MOST_UNPACKED_MIB} MiB once unzipped. "
                "Save the sheet as CSV."
            )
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
    sheets, size = {}, 0
    for name in names:
        sheets[name], size = _rows(book[name], results[name], size)
    return sheets


def _rows(sheet: Any, results: Any, size: int) -> tuple[list[Row], int]:
    """The rows, and `size` with their cells added: the limit is on all sheets together."""
    # Some programs record a sheet's size wrongly.
    sheet.reset_dimensions()
    results.reset_dimensions()
    rows = []
    computed = enumerate(results.iter_rows(), start=1)
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        size += max(len(cells), 1)
        require_size(number, size)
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
    return rows, size


def _cell(value: object) -> Cell:
    if isinstance(value, int | float | datetime):
        return value
    return "" if value is None else trim(str(value))
