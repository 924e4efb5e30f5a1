"""Sheets as an xlsx workbook (ECMA-376), in which text is text whatever it looks like.

It is written a column at a time. openpyxl makes an object of each cell, and takes minutes for a
full sheet.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, groupby

import numpy as np

from service.tables.output import Block, Cells, OutputSheet, is_long_integer, number_texts

XLSX_MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

# What XML cannot hold or would change, and what looks like its escape (ECMA-376, ST_Xstring).
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
# Excel's limits.
_MOST_ROWS, _LONGEST_CELL, _LONGEST_SHEET_NAME = 2**20, 32_767, 31
_CUT = "… [cut: too long for a cell]"
_NARROWEST_COLUMN = 13

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = XLSX_MEDIA_TYPE.removesuffix(".sheet")
# Format 49 is "@", which keeps a cell text when it is edited.
_TEXT_STYLE, _HEADER_STYLE = 1, 2
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="49" fontId="1" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"'
    ' applyFont="1"/></cellXfs><cellStyles count="1">'
    '<cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)


def write_xlsx(sheets: Iterable[OutputSheet]) -> bytes:
    """A table that is too long for one sheet goes on in "NAME 2", and so on."""
    output, names = io.BytesIO(), []
    # The least compression takes a third of the usual time, for a fifth more bytes.
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def write(member: str, pieces: Iterable[str]) -> None:
            with archive.open(member, "w") as file:
                for piece in chain([_DECLARATION], pieces):
                    file.write(piece.encode())

        for sheet in sheets:
            for page, blocks in groupby(_paged(sheet.blocks()), key=lambda each: each[0]):
                names.append(f"{sheet.name} {page + 1}" if page else sheet.name)
                xml = _worksheet(sheet.header, (block for _, block in blocks))
                write(f"xl/worksheets/sheet{len(names)}.xml", xml)
        for member, content in _package(names).items():
            write(member, [content])
    return output.getvalue()


def _paged(blocks: Iterable[Block]) -> Iterator[tuple[int, Block]]:
    """Each block with the number of its sheet from 0, and cut where a sheet is full."""
    yield 0, []
    written = 0
    for block in blocks:
        while size := len(block[0]):
            page, used = divmod(written, _MOST_ROWS - 1)
            count = min(size, _MOST_ROWS - 1 - used)
            yield page, [cells[:count] for cells in block]
            block, written = [cells[count:] for cells in block], written + count


def _worksheet(header: Sequence[str], blocks: Iterable[Block]) -> Iterator[str]:
    sizes = enumerate((max(len(name) + 2, _NARROWEST_COLUMN) for name in header), 1)
    widths = "".join(f'<col min="{n}" max="{n}" width="{w}" customWidth="1"/>' for n, w in sizes)
    yield f'<worksheet xmlns="{_MAIN}">{_FROZEN_HEADER}{widths and f"<cols>{widths}</cols>"}'
    titles = (f'<c r="{_letters(at)}1"{_content(n, _HEADER_STYLE)}' for at, n in enumerate(header))
    yield f'<sheetData><row r="1">{"".join(titles)}</row>'
    start = 2
    for block in filter(None, blocks):
        rows = list(map(str, range(start, start + len(block[0]))))
        columns = filter(None, (_column(_letters(at), rows, c) for at, c in enumerate(block)))
        starts = [f'<row r="{row}">' for row in rows]
        yield "</row>".join(map("".join, zip(starts, *columns, strict=True))) + "</row>"
        start += len(rows)
    yield "</sheetData></worksheet>"


def _column(letters: str, rows: Sequence[str], cells: Cells) -> list[str]:
    """Each cell's XML; none at all for a column of numbers that is empty."""
    if isinstance(cells, np.ndarray):
        if np.isnan(cells).all():
            return []
        pairs = zip(rows, number_texts(cells), strict=True)
        return [text and f'<c r="{letters}{row}"><v>{text}</v></c>' for row, text in pairs]
    texts = {cell: _content(cell) for cell in {c for c in cells if isinstance(c, str)}}
    contents = (texts[c] if isinstance(c, str) else c is not None and _content(c) for c in cells)
    return [f'<c r="{letters}{r}"{c}' if c else "" for r, c in zip(rows, contents, strict=True)]


def _content(value: object, style: int = _TEXT_STYLE) -> str:
    """A cell's XML after its place."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float) and not is_long_integer(value):
        return f"><v>{value}</v></c>"
    text = escape(_fit_for_a_cell(str(value)), quote=False)
    return text and f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _fit_for_a_cell(text: str) -> str:
    text = _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    # Excel counts UTF-16 units.
    if len(text) * 2 > _LONGEST_CELL and len(units := text.encode("utf-16-le")) > 2 * _LONGEST_CELL:
        return units[: 2 * (_LONGEST_CELL - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    return text


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _package(names: Sequence[str]) -> dict[str, str]:
    """The members that list the sheets, and their styles."""
    parts = {f"worksheets/sheet{n}.xml": "worksheet" for n in range(1, len(names) + 1)}
    parts["styles.xml"] = "styles"
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for path, kind in (parts | {"workbook.xml": "sheet.main"}).items()
    )
    sheets = "".join(
        f'<sheet name="{escape(name[-_LONGEST_SHEET_NAME:])}" sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels"'
        ' ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
    }


def _relationships(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for n, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'
