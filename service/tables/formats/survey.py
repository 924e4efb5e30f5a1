"""What calamine does not tell of a workbook, found by one pass over the file.

It shows an error such as #REF!, and a formula that was never calculated, as an empty cell, and an
empty cell often means a survivor. Nor does it give a sheet's size before allocating it.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from service.tables.table import require_size

_ERROR = "#ERROR"
_REFERENCE = re.compile(r"([A-Za-z]+)(\d+)")
Attributes = dict[str, str]


@dataclass
class SheetSurvey:
    """Rows and columns count from 0."""

    height: int = 0
    width: int = 0
    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)
    """The text to show for each error, and for each formula with no saved value."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, last row and column of each cell that is merged downward."""

    def reach(self, row: int, column: int) -> None:
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1


def _parse(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("A workbook has no document type.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.CharacterDataHandler = text
    with archive.open(member) as file:
        parser.ParseFile(file)


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(archive: zipfile.ZipFile, member: str, wanted: str) -> list[Attributes]:
    found = []

    def start(name: str, attributes: Attributes) -> None:
        if _local(name) == wanted:
            found.append({_local(key): value for key, value in attributes.items()})

    _parse(archive, member, start)
    return found


def survey_xlsx(archive: zipfile.ZipFile) -> list[SheetSurvey]:
    """One survey for each sheet, in the workbook's order."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    links = _elements(archive, members["xl/_rels/workbook.xml.rels"], "Relationship")
    paths = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])) for link in links
    }
    surveys = []
    for sheet in _elements(archive, members["xl/workbook.xml"], "sheet"):
        scan = _XlsxScan()
        _parse(archive, members[paths[sheet["id"]][1:].lower()], scan.start, scan.text)
        surveys.append(scan.survey)
    return surveys


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("@")
    return number - 1


class _XlsxScan:
    def __init__(self) -> None:
        self.survey = SheetSurvey()
        self._row = self._column = -1
        self._type = self._within = ""

    def start(self, name: str, attributes: Attributes) -> None:
        self._within = name = _local(name)
        if name == "c":
            self._type = attributes.get("t", "")
            if place := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(place[2]) - 1, _column_number(place[1])
            else:
                self._column += 1
        elif name in ("v", "is"):
            self.survey.reach(self._row, self._column)
            if name == "is" or self._type == "str":
                # A formula may well have saved an empty text.
                self.survey.unreadable.pop((self._row, self._column), None)
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif name == "f" and self._type != "done":
            self.survey.reach(self._row, self._column)
            self.survey.unreadable[self._row, self._column] = "="
        elif name == "mergeCell" and len(ends := _REFERENCE.findall(attributes["ref"])) == 2:
            (letters, top), (_, bottom) = ends
            if int(bottom) > int(top) > 0:
                self.survey.merged.append((int(top) - 1, int(bottom) - 1, _column_number(letters)))
        elif name == "extLst":
            # Validation rules there have elements `f` of their own.
            self._type = "done"

    def text(self, text: str) -> None:
        unreadable, place = self.survey.unreadable, (self._row, self._column)
        if self._within == "v" and self._type == "e":
            unreadable[place] = text.strip() or unreadable.get(place, _ERROR)
        elif place in unreadable and text.strip() and self._type != "done":
            if self._within == "f":
                unreadable[place] += text
            elif self._within == "v":
                del unreadable[place]


def survey_ods(archive: zipfile.ZipFile) -> list[SheetSurvey]:
    scan = _OdsScan()
    _parse(archive, "content.xml", scan.start)
    return scan.surveys


class _OdsScan:
    def __init__(self) -> None:
        self.surveys: list[SheetSurvey] = []
        self._rows = range(0)
        self._column = 0

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "table:table":
            self.surveys.append(SheetSurvey())
            self._rows = range(0)
        elif name == "table:table-row":
            top = self._rows.stop
            self._rows = range(top, top + int(attributes.get("table:number-rows-repeated", 1)))
            self._column = 0
        elif name in ("table:table-cell", "table:covered-table-cell"):
            left = self._column
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            self._cell(self.surveys[-1], range(left, self._column), attributes)

    def _cell(self, survey: SheetSurvey, columns: range, attributes: Attributes) -> None:
        has_value = any(name.startswith("office:") for name in attributes)
        formula, top = attributes.get("table:formula"), self._rows.start
        if not (has_value or formula):
            return
        survey.reach(self._rows[-1], columns[-1])
        require_size(survey.height, survey.height * survey.width)
        if (span := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            survey.merged.append((top, top + span - 1, columns.start))
        if attributes.get("calcext:value-type") == "error":
            survey.unreadable[top, columns.start] = _ERROR
        elif formula and not has_value and '""' not in formula:
            # LibreOffice saves no value for a formula whose result is the empty text.
            survey.unreadable[top, columns.start] = "=" + formula.partition("=")[2]


# Record types of Excel 97-2003, from [MS-XLS] section 2.3.
_BOF, _EOF, _BOUND_SHEET, _DIMENSIONS, _MERGE_CELLS = 0x809, 0xA, 0x85, 0x200, 0xE5
_FORMULA, _BOOL_ERR, _MUL_RK = 0x6, 0x205, 0xBD
_CELL_RECORDS = frozenset({_FORMULA, _BOOL_ERR, _MUL_RK, 0xFD, 0x203, 0x204, 0x27E, 0xD6})
_LAST_SECTOR = 0xFFFFFFFA
_SMALLEST_OWN_STREAM = 4096


def survey_xls(raw: bytes) -> list[SheetSurvey]:
    stream = _workbook_stream(raw)
    sheets = (body for kind, body in _records(stream, 0) if kind == _BOUND_SHEET)
    return [_survey_biff(stream, int.from_bytes(body[:4], "little")) for body in sheets]


def _survey_biff(stream: bytes, start: int) -> SheetSurvey:
    survey = SheetSurvey()
    for kind, body in _records(stream, start):
        if kind in _CELL_RECORDS:
            row, column = struct.unpack_from("<HH", body)
            survey.reach(row, int.from_bytes(body[-2:], "little") if kind == _MUL_RK else column)
            result = body[6] if kind == _FORMULA and body[12:14] == b"\xff\xff" else None
            if result == 2 or (kind == _BOOL_ERR and body[7]):
                survey.unreadable[row, column] = _ERROR
            elif result == 3 and b"\x17\x00" not in body[22:]:
                # An empty text from a formula that holds none is what libraries write unsolved.
                survey.unreadable[row, column] = "=formula"
        elif kind == _DIMENSIONS and len(body) == 14:
            top, bottom, left, right = struct.unpack_from("<IIHH", body)
            if bottom < top or right < left:
                raise ValueError("The sheet ends before it begins.")
            require_size(bottom, bottom * right)
        elif kind == _MERGE_CELLS:
            spans = struct.iter_unpack("<HHHH", body[2:])
            survey.merged += [(top, end, left) for top, end, left, _ in spans if end > top]
    return survey


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records from one BOF to its EOF, which those of a chart may lie between."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(raw: bytes) -> bytes:
    """The stream "Workbook" of a compound file, as [MS-CFB] lays it out."""
    size = 1 << struct.unpack_from("<H", raw, 30)[0]
    directory, _, _, small_table, _, more, _ = struct.unpack_from("<7I", raw, 48)

    def sector(number: int) -> bytes:
        return raw[(number + 1) * size : (number + 2) * size]

    def numbers(data: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<I", data)]

    def chain(number: int, table: list[int]) -> Iterator[int]:
        for _ in table:
            if number >= _LAST_SECTOR:
                return
            yield number
            number = table[number]
        raise ValueError("The sectors form a loop.")

    index = numbers(raw[76:512])
    while more < _LAST_SECTOR and len(index) * size < len(raw):
        *further, more = numbers(sector(more))
        index += further
    table = numbers(b"".join(sector(number) for number in index if number < _LAST_SECTOR))

    def stream(first: int) -> bytes:
        return b"".join(map(sector, chain(first, table)))

    entries = list(struct.iter_unpack("<64s52xII4x", stream(directory)))
    names = [name.decode("utf-16-le", "replace").partition("\0")[0].lower() for name, *_ in entries]
    _, first, length = entries[names.index("workbook" if "workbook" in names else "book")]
    if length >= _SMALLEST_OWN_STREAM:
        return stream(first)
    small, parts = stream(entries[0][1]), chain(first, [*numbers(stream(small_table)), 0])
    return b"".join(small[64 * number : 64 * (number + 1)] for number in parts)
