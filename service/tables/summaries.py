"""Rows that are not records: totals, averages, footers, and those that the caller rules out."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from service.tables import vocabulary
from service.tables.dates import is_date
from service.tables.findings import Findings
from service.tables.numbers import rough_number
from service.tables.options import words_in
from service.tables.profile import is_figure
from service.tables.rows import Rows
from service.tables.table import Cell, Decimal, Row, Table, TableError, TableOptions, rows_named
from solvers.numerics.arrays import Floats

_FORMULA = re.compile(
    r"=\s*(?:SUM|SUBTOTAL|AVERAGE|COUNTA?|MEDIAN)\(\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\W?\d"
)
_MARKS: tuple[Decimal, ...] = ("point", "comma")
_SAMPLE = 200
_FEWEST_SUMMED = 4
"""With fewer rows, an unlabelled one may equal their sum by chance."""
_ROUNDING = 2e-3


def without_summaries(
    table: Table, options: TableOptions, findings: Findings, title: str = ""
) -> Table:
    """The table with only its records. `title` names it in messages, if there are several."""
    ignored, kept = _spans(options, "ignore_rows"), _spans(options, "keep_rows")

    def is_kept(row: Row) -> bool:
        return any(row.number in span for span in kept)

    rows = table.body
    if ignored:
        numbers, is_ignored = rows.numbers, np.zeros(len(rows), dtype=bool)
        for span in ignored:
            is_ignored[slice(*np.searchsorted(numbers, (span.start, span.stop)))] = True
        findings.leave_out(rows.take(is_ignored), "by `ignore_rows`", title)
        rows = rows.take(~is_ignored)
    remarks = [row for row in _remarks(table, rows) if not is_kept(row)]
    findings.leave_out(remarks, "as a footer, a comment or a page's title", title)
    rows = rows.without(remarks)
    totals = _TotalRows(rows, is_kept)
    findings.leave_out(totals.sure + totals.likely, "as a total or an average", title)
    for doubted, verdict, option in (
        (totals.likely, "left out as a total or an average", "keep_rows"),
        (totals.unlikely, "read as data, since the figures are no total", "ignore_rows"),
    ):
        if doubted:
            other = "ignore_rows" if option == "keep_rows" else "keep_rows"
            findings.warn(
                "possible_total",
                f'"{_first(doubted[0])}" in {rows_named(doubted)}{title and " of "}{title} was '
                f"{verdict}. If that is wrong, list the rows in `{option}`; if right, in "
                f"`{other}`.",
            )
    if not (rows := rows.without(totals.sure + totals.likely)):
        raise TableError("Every row below this header was left out.", table.reading.header_row)
    return table if len(rows) == len(table.body) else replace(table, body=rows)


def _spans(options: TableOptions, name: str) -> list[range]:
    spans = []
    for text in words_in(getattr(options, name)):
        if not (match := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text)):
            raise TableError(f'`{name}` takes row numbers such as 2,40-42, not "{text}".')
        spans.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return spans


def _first(row: Row) -> Cell:
    return row.cells[0] or next(cell for cell in row.cells if cell != "")


def _shape(cell: Cell) -> str:
    """P-101 and TR-7 are both a-9."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", str(cell)))


def _remarks(table: Table, rows: Rows) -> list[Row]:
    """Comments and repeated titles anywhere, and the footer below the last record."""
    titles = {_without_digits(row) for row in table.titles}
    found = [
        row
        for row in rows.take(rows.filled == 1)
        if isinstance(text := _first(row), str)
        and (text.startswith(("# ", "//")) or (len(text) > 12 and _without_digits(row) in titles))
    ]
    end, sample = len(rows), rows[:_SAMPLE]
    while end > 1 and _is_footer(rows[end - 1], sample[: max(end // 2, 1)]):
        end -= 1
    return sorted({row.number: row for row in (*found, *rows[end:])}.values())


def _without_digits(row: Row) -> str:
    return re.sub(r"[\d\s]+", "", "".join(map(str, row.cells)))


def _is_footer(row: Row, records: Sequence[Row]) -> bool:
    """A sentence unlike the cells above it. A name with nothing beside it is no footer."""
    filled = [at for at, cell in enumerate(row.cells) if cell != ""]
    text = str(row.cells[filled[0]])
    above = [each.cells[filled[0]] for each in records]
    if is_figure(text) or text in above or _label(text):
        return False
    is_unlike = _shape(text) not in set(map(_shape, above))
    is_named = vocabulary.has_phrase(text, "footer")
    if len(filled) == 1:
        longest = max(len(str(cell).split()) for cell in above)
        is_sentence = len(text.split()) > longest + 1 or (text[0] in "*(#©" and len(text) > 5)
        return is_sentence or (is_named and is_unlike)
    return is_named and (text.endswith(":") or (is_unlike and len(filled) == 2))


def _label(cell: Cell) -> str | None:
    """How a cell names a total: "exact" like Total, "phrase" like Total hours, or "star"."""
    if (
        not isinstance(cell, str)
        or cell[0].isdecimal()
        or (cell[-1].isdecimal() and " " not in cell)
    ):
        return None
    text = vocabulary.plain(cell).strip(" :.*")
    if not text and cell[0] == "*":
        # SAP marks its sums so.
        return "star"
    if text in vocabulary.cells("total") or text in vocabulary.cells("average"):
        return "exact"
    is_phrase = vocabulary.has_phrase(text, "total") or vocabulary.has_phrase(text, "average")
    return "phrase" if is_phrase else None


def _labels(rows: Rows) -> dict[int, str]:
    """By its place, each row whose first filled cell names a total, and how."""
    start = 0
    found: dict[int, str] = {}
    for block in rows.blocks():
        firsts = list(block.cells(0))
        if not all(firsts):
            firsts = list(map(_first, block))
        if names := {cell: name for cell in set(firsts) if (name := _label(cell))}:
            found |= {at: names[cell] for at, cell in enumerate(firsts, start) if cell in names}
        start += len(block)
    return found


class _TotalRows:
    """Each row that is labelled like a total, and the last row, checked against the figures."""

    def __init__(self, rows: Rows, is_kept: Callable[[Row], bool]) -> None:
        self.sure: list[Row] = []
        self.likely: list[Row] = []
        self.unlikely: list[Row] = []
        labels = _labels(rows)
        labelled = list(rows.take(np.array(list(labels), dtype=np.int64)))
        self._width = rows.width or 0
        self._records = rows.without(labelled)
        self._sums: dict[tuple[int, Decimal], Floats] = {}
        repeats = Counter(map(_first, labelled))
        start = above = 0
        for order, ((at, found), row) in enumerate(zip(labels.items(), labelled, strict=True)):
            if at - order > above:
                start, above = above, at - order
            if is_kept(row) or not self._records:
                continue
            spans = [(start, above), (0, above), (0, len(self._records))]
            is_apart = above in (0, len(self._records)) and repeats[_first(row)] == 1
            is_plain = any(map(_is_formula, row.cells)) or (
                found == "exact" and self._has_gaps(row)
            )
            if is_plain or self._matches(row, spans):
                self.sure.append(row)
            elif found == "star":
                continue
            elif self._has_gaps(row) or (is_apart and found == "exact"):
                self.likely.append(row)
            elif found == "exact" or is_apart:
                self.unlikely.append(row)
        self._check_last(is_kept)

    def _check_last(self, is_kept: Callable[[Row], bool]) -> None:
        while len(self._records) > 1 and any(map(_is_formula, self._records[-1].cells)):
            self.sure.append(self._records[-1])
            self._records = self._records.take(slice(-1))
        if len(self._records) <= _FEWEST_SUMMED or is_kept(row := self._records[-1]):
            return
        is_named = is_figure(row.cells[0]) and len(row.cells) - row.cells.count("") > 2
        if is_named or any(map(is_date, row.cells)):
            return
        sample = self._records[: min(len(self._records) - 1, _SAMPLE)]
        texts = [(at, cell) for at, cell in enumerate(row.cells) if cell and not is_figure(cell)]
        if any(_shape(cell) in {_shape(each.cells[at]) for each in sample} for at, cell in texts):
            return
        span, has_gaps = [(0, len(self._records) - 1)], self._has_gaps(row)
        is_marked = has_gaps or bool(texts)
        if (is_marked or len(row.cells) == 1) and self._matches(row, span, with_means=is_marked):
            self.likely.append(row)

    @cached_property
    def _sample(self) -> list[Row]:
        return self._records[: min(max(len(self._records) - 1, 1), _SAMPLE)]

    @cached_property
    def _varied(self) -> list[int]:
        """The columns whose total says something: flags add up to small numbers by chance."""
        columns = range(self._width)
        fewest = min(3, len(self._sample))
        return [at for at in columns if len({row.cells[at] for row in self._sample}) >= fewest]

    @cached_property
    def _always_filled(self) -> list[int]:
        columns = range(self._width)
        return [at for at in columns if all(row.cells[at] != "" for row in self._sample)]

    def _has_gaps(self, row: Row) -> bool:
        return any(row.cells[at] == "" for at in self._always_filled)

    def _matches(
        self, row: Row, spans: Sequence[tuple[int, int]], with_means: bool = False
    ) -> bool:
        """Whether a cell is the sum, or for an average the mean, of the records in some span."""
        text = str(_first(row))
        is_mean = with_means or vocabulary.has_phrase(text, "average")
        for column, mark in ((column, mark) for column in self._varied for mark in _MARKS):
            if not (value := rough_number(row.cells[column], mark)):
                continue
            if (column, mark) not in self._sums:
                numbers = (rough_number(cell, mark) or 0 for cell in self._records.cells(column))
                self._sums[column, mark] = np.fromiter(accumulate(numbers, initial=0), np.float64)
            sums = self._sums[column, mark]
            for start, stop in spans:
                total = sums.item(stop) - sums.item(start)
                found = (total, total / max(stop - start, 1)) if is_mean else (total,)
                if any(math.isclose(value, each, rel_tol=_ROUNDING) for each in found):
                    return True
        return False


def _is_formula(cell: Cell) -> bool:
    """A total down a column, with no saved value."""
    return isinstance(cell, str) and bool(_FORMULA.match(cell))
