"""Tables in HTML, and in Excel 2003's XML. Many systems export both under the name xls."""

import email
from html.parser import HTMLParser

from service.tables.formats.text import decode, trim
from service.tables.table import MOST_COLUMNS, Cell, Row, Sheet, packed, require_size

_ROWS = ("tr", "row")
_CELLS = ("td", "th", "cell")
_UNSEEN = ("script", "style", "comment")


def markup_tables(content: str, encoding: str) -> list[Sheet]:
    """Each table as a sheet. Those with no name are numbered from 1."""
    parser = _TableParser()
    parser.feed(content)
    parser.close()
    sheets: list[Sheet] = []
    for table in parser.tables:
        numbered = enumerate(table.rows, start=1)
        if rows := [
            Row(n, tuple(cells)) for n, cells in numbered if any(cell != "" for cell in cells)
        ]:
            name = table.name or str(len(sheets) + 1)
            facts = {"format": "html", "encoding": encoding, "sheet": name}
            sheets.append(Sheet(packed(rows), facts))
    return sheets


def web_archive_pages(raw: bytes) -> str:
    """The HTML in an MHTML file, which is what SAP exports for Excel."""
    parts = email.message_from_bytes(raw).walk()
    pages = (each.get_payload(decode=True) for each in parts if "html" in each.get_content_type())
    return "".join(decode(page, None)[0] for page in pages if isinstance(page, bytes))


class _OpenTable:
    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[list[Cell]] = []
        self._spanning: dict[int, tuple[int, Cell]] = {}
        """By column, a cell that reaches down, and the number of its last row."""
        self.text: list[str] | None = None
        self.attributes: dict[str, str] = {}

    def end_cell(self) -> None:
        if self.text is None or not self.rows:
            return
        row, text, self.text = self.rows[-1], trim(" ".join("".join(self.text).split())), None
        cell: Cell = text
        if self.attributes.get("type") == "Number" and text.replace(".", "", 1).isdecimal():
            cell = float(text) if "." in text else text
        self.fill_spans()
        while len(row) < self._count("index") - 1:
            row.append("")
            self.fill_spans()
        if (below := max(self._count("rowspan") - 1, self._count("mergedown"))) > 0:
            self._spanning[len(row)] = (len(self.rows) + below, cell)
        row += [cell, *[""] * max(self._count("colspan") - 1, self._count("mergeacross"))]

    def fill_spans(self) -> None:
        row = self.rows[-1] if self.rows else []
        while (span := self._spanning.get(len(row))) and len(self.rows) <= span[0]:
            row.append(span[1])

    def _count(self, name: str) -> int:
        text = self.attributes.get(name, "")
        return min(int(text), MOST_COLUMNS) if text.isdecimal() and len(text) < 9 else 0


class _TableParser(HTMLParser):
    """Rows and cells need not be closed, and tables may be nested."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_OpenTable] = []
        self._open: list[_OpenTable] = []
        self._name = ""
        self._is_unseen = False
        self._size = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        attributes = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag in _UNSEEN:
            self._is_unseen = True
        elif tag == "worksheet":
            self._name = attributes.get("name", "")
        elif tag == "table":
            self._open.append(_OpenTable(self._name))
            self.tables.append(self._open[-1])
        elif self._open:
            self._start_within(self._open[-1], tag, attributes)

    def _start_within(self, table: _OpenTable, tag: str, attributes: dict[str, str]) -> None:
        if tag in _ROWS:
            self._end_row(table)
            table.rows.append([])
        elif tag in _CELLS:
            table.end_cell()
            table.text, table.attributes = [], attributes
            require_size(len(table.rows), self._size + len(table.rows[-1] if table.rows else ()))
        elif tag == "data":
            table.attributes |= attributes
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _UNSEEN:
            self._is_unseen = False
        elif self._open and tag in _CELLS:
            self._open[-1].end_cell()
        elif self._open and tag == "table":
            self._end_row(self._open.pop())

    def handle_data(self, data: str) -> None:
        if self._open and not self._is_unseen and (text := self._open[-1].text) is not None:
            text.append(data)

    def close(self) -> None:
        super().close()
        while self._open:
            self._end_row(self._open.pop())

    def _end_row(self, table: _OpenTable) -> None:
        table.end_cell()
        table.fill_spans()
        self._size += len(table.rows[-1]) if table.rows else 0
        require_size(len(table.rows), self._size)
