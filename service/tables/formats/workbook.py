"""From the bytes of an xlsx, xls or ods file to the rows of its sheets."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from service.tables.formats.survey import SheetSurvey, survey_ods, survey_xls, survey_xlsx
from service.tables.formats.text import trim
from service.tables.table import Cell, Row, Sheet, TableError, listed, packed, require_size

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_UNPACKED_MIB = 256
_LARGEST_EXACT_WHOLE = 2**53


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND_FILE))


def workbook_sheets(raw: bytes, wanted: str | None) -> list[Sheet]:
    """Each visible sheet, and the wanted one even if it is hidden."""
    kind = "xls" if raw.startswith(_COMPOUND_FILE) else "xlsx"
    try:
        if kind == "xls":
            return _read(raw, kind, survey_xls(raw), wanted)
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _require_unpacked_size(archive)
            kind = "ods" if "content.xml" in archive.namelist() else kind
            surveys = survey_ods(archive) if kind == "ods" else survey_xlsx(archive)
        return _read(raw, kind, surveys, wanted)
    except (TableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A damaged file can raise nearly anything, and calamine's panics are not `Exception`s.
        message = f"This is not a sound {kind} workbook, or it is locked. Save it as xlsx or CSV."
        raise TableError(message) from error


def _require_unpacked_size(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_MIB * 2**20:
        raise TableError(
            f"The workbook is too large: the limit is {_MOST_UNPACKED_MIB} MiB once unzipped. "
            "Save the sheet as CSV."
        )
    # zipfile stops at a member's declared size, and calamine does not.
    if archive.testzip():
        raise zipfile.BadZipFile


def _read(raw: bytes, kind: str, surveys: list[SheetSurvey], wanted: str | None) -> list[Sheet]:
    # Loaded at first use, to keep start-up quick.
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # calamine allocates each sheet's whole rectangle, and ends the process if it cannot.
    tallest = max((survey.height for survey in surveys), default=0)
    require_size(tallest, sum(survey.height * survey.width for survey in surveys))
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = []
    for about, survey in zip(book.sheets_metadata, surveys, strict=True):
        is_wanted = about.name.casefold() == (wanted or "").casefold()
        is_shown = about.visible == SheetVisibleEnum.Visible
        if about.typ == SheetTypeEnum.WorkSheet and (is_shown or is_wanted):
            grid = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            notes = _complete(grid, survey)
            sheets.append(Sheet(packed(_rows(grid)), {"format": kind, "sheet": about.name}, notes))
    return sheets


def _complete(grid: list[list[Any]], survey: SheetSurvey) -> tuple[str, ...]:
    """Put back what calamine shows as empty, and say which merged cells were filled."""

    def put(row: int, column: int, value: object) -> None:
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([""] * (column + 1 - len(grid[row])))
        grid[row][column] = value

    for (row, column), text in survey.unreadable.items():
        put(row, column, text)
    filled, size = [], 0
    for top, bottom, column in survey.merged:
        value = grid[top][column] if top < len(grid) and column < len(grid[top]) else ""
        if value != "":
            size += min(bottom + 1, len(grid)) - top
            require_size(0, size)
            for row in range(top + 1, min(bottom + 1, len(grid))):
                put(row, column, value)
            filled.append(f"{top + 1}-{bottom + 1}")
    return (f"A merged cell counts in each of its rows: {listed(filled)}.",) if filled else ()


def _rows(grid: list[list[Any]]) -> Iterator[Row]:
    grid.reverse()
    for number in range(1, len(grid) + 1):
        # Each row is let go as it is read.
        cells = tuple(map(_cell, grid.pop()))
        if cells.count("") < len(cells):
            yield Row(number, cells)


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, float):
        # A workbook has no whole numbers, but the id 1001 must not become "1001.0".
        return int(value) if value.is_integer() and abs(value) < _LARGEST_EXACT_WHOLE else value
    if isinstance(value, int | datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)
