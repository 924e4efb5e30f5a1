"""From the bytes of a CSV file to its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from service.tables.rows import BLOCK_ROWS, MOST_COLUMNS, Rows
from service.tables.table import Row, TableError

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
WESTERN = "cp1252"
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Western words rarely have three accented letters running; other scripts have little else.
NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|\ufffd")
_DECLARED_DELIMITER = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""Translates East Asian forms of letters, digits and signs to ASCII."""
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_LINE_END = re.compile(r"\r\n?|\n")
# A StringIO takes four bytes for each character.
_CHARACTERS_AT_ONCE = 2**16
_LONGEST_PLAIN_CELL = 10_000  # well below the length at which `csv` refuses a cell
_BLANKS = " \t\r\n\xa0\u202f\u200b\ufeff\u3000\x1a"


def decode(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and its encoding. That is `WESTERN` if nothing says otherwise."""
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw)
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise TableError(f'Unknown encoding "{known}". Give one such as cp1250.') from None
    except ValueError as error:
        if not (known or _is_mostly_utf8(raw)):
            return raw.decode(WESTERN, errors="replace"), WESTERN
        row = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"This is not {known or 'utf-8'} text. Save it as UTF-8, or set `encoding`."
        raise TableError(message, row) from None
    return text.lstrip("\ufeff"), known or "utf-8"


def _is_mostly_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 2 * broken


def _unmarked_utf16(raw: bytes) -> str | None:
    start = raw[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter in Excel's `sep=` line, and the text without that line, which Excel hides."""
    match = _DECLARED_DELIMITER.match(text)
    return (match[1], text[match.end() :]) if match else (None, text)


def trim(text: str) -> str:
    return text.strip(_BLANKS)


def rows_of(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """The rows that are neither empty, nor a ruled line, nor a Markdown fence."""
    has_ended = False

    def lines() -> Iterator[str]:
        nonlocal has_ended
        start = 0
        while start < len(text):
            line_end = _LINE_END.search(text, start + _CHARACTERS_AT_ONCE)
            end = line_end.end() if line_end else len(text)
            yield from io.StringIO(text[start:end], newline="")
            start = end
        has_ended = True

    # The csv module's own strictness would also refuse a space after a closing quote.
    number = 0
    unclosed = 'A quote (") opens here and never closes. Close it, or remove it.'
    try:
        for record in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if has_ended and strict:
                raise TableError(unclosed, number + 1, str(len(record)))
            number += 1
            cells = [cell.strip(_BLANKS) for cell in record]
            line = "".join(cells)
            if '="' in line:
                # Exporters write ="007" so that a spreadsheet keeps the zeros.
                cells = [m[1] if (m := _KEPT_AS_TEXT.fullmatch(cell)) else cell for cell in cells]
            if line and (line[0].isalnum() or not (line.startswith("```") or _is_rule(line))):
                yield Row(number, tuple(cells))
    except csv.Error:
        if strict:
            raise TableError(f"A cell is too long. {unclosed}", number + 1) from None


def plain_grid(text: str, delimiter: str) -> Rows | None:
    """All that `rows_of` would give, several times as fast; None unless the text is plain.

    Plain text has no quotes and no cell with a blank at an end. Every line has as many cells as the
    first, and starts with a letter or a digit, so it is neither empty nor ruled.
    """
    blanks = {*_BLANKS, '"'} - {" ", "\r", "\n", delimiter}
    if delimiter == " " or any(blank in text for blank in blanks):
        return None
    text = text.replace("\r\n", "\n").rstrip("\n") + "\n"
    if " " in text and any(pad in text for pad in (f" {delimiter}", f"{delimiter} ", " \n")):
        return None
    width = text.count(delimiter, 0, text.index("\n")) + 1
    if "\r" in text or width > MOST_COLUMNS:
        return None
    cell = rf"[^{delimiter}\n]{{0,{_LONGEST_PLAIN_CELL}}}+"
    line = rf"(?=[^\W_]){cell}(?:[{delimiter}]{cell}){{{width - 1}}}\n"
    block, blocks, start = re.compile(rf"(?:{line}){{1,{BLOCK_ROWS}}}+"), [], 0
    while match := block.match(text, start):
        blocks.append(match.span())
        start = match.end()
    if start < len(text):
        return None
    cells = (
        text[start : end - 1].replace("\n", delimiter).split(delimiter) for start, end in blocks
    )
    return Rows.of_grid(cells, width)


def _is_rule(line: str) -> bool:
    return len(line) > 2 and not line.strip("-=+|:_ ")
