"""What a column holds, judged by its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, get_args

from service.tables import dates, vocabulary
from service.tables.numbers import rough_number, split_measure, split_range
from service.tables.table import Cell, Decimal, Table, listed
from solvers.fitting.reading import DateOrder

Kind = Literal["empty", "number", "date", "text"]

_SAMPLE = 200
"""Enough distinct cells to tell a column's kind."""
_FEW = 20
"""More categories than this are names or remarks, and no use as groups."""
_CODE = re.compile(r"[^\W\d_]{1,10}[-_ ./#]?\d+[-\w./]*")
_NAME_LIKE_1A = re.compile(r"\d+[A-Z]")
_MOMENT_AS_NUMBER = re.compile(r"(?:1[89]|20)\d\d(?:\d{4})?|[1-6]\d{4}(?:[.,]\d+)?|0+|9999\d*")


def is_figure(cell: Cell) -> bool:
    """A number or a date."""
    if not isinstance(cell, str):
        return True
    has_digit = any(map(str.isdecimal, cell))
    return has_digit and (rough_number(cell) is not None or dates.is_date(cell))


def likely_mark(table: Table) -> Decimal:
    return table.reading.decimal or ("comma" if table.reading.delimiter == ";" else "point")


class Column:
    """One column of a table, with each fact about it worked out when first asked for."""

    def __init__(self, table: Table, index: int) -> None:
        self._table = table
        self.index = index
        self.name = table.header[index]
        self.label = table.label(index)
        self.heading = vocabulary.heading(self.name)

    @cached_property
    def cells(self) -> list[Cell]:
        """One for each row; "" where it says that it has no value, as NA does."""
        cells = [row.cells[self.index] for row in self._table.rows]
        nothing = vocabulary.cells("nothing")
        blank = {cell for cell in set(cells) if isinstance(cell, str) and cell.lower() in nothing}
        return ["" if cell in blank else cell for cell in cells] if blank else cells

    @cached_property
    def counts(self) -> Counter[Cell]:
        """How often each value comes, in order of first appearance."""
        counts = Counter(self.cells)
        del counts[""]
        return counts

    @cached_property
    def filled(self) -> int:
        return self.counts.total()

    @cached_property
    def sample(self) -> list[Cell]:
        return list(self.counts)[:: 1 + len(self.counts) // _SAMPLE]

    @cached_property
    def kind(self) -> Kind:
        """That of most distinct cells, so that a typing error does not change it."""
        if not (sample := self.sample):
            return "empty"
        if all(dates.mid_month(cell) for cell in sample) and self._may_be_months():
            return "date"
        unbounded = vocabulary.cells("unbounded")
        sample = [cell for cell in sample if str(cell).lower() not in unbounded]
        if 2 * sum(map(dates.is_date, sample)) >= max(len(sample), 1):
            return "date"
        numbers = sum(rough_number(cell) is not None for cell in sample)
        return "number" if 2 * numbers >= len(sample) else "text"

    @cached_property
    def holds_moments(self) -> bool:
        """Dates; or numbers that may be years, 20240131, or a spreadsheet's day numbers."""
        if self.kind != "number":
            return self.kind == "date"
        is_named = self.heading.hints_at("date", "year") or self.heading.is_named("installed")
        return is_named and all(_MOMENT_AS_NUMBER.fullmatch(str(cell)) for cell in self.sample)

    @cached_property
    def holds_amounts(self) -> bool:
        return self.kind == "number" and not self.holds_moments

    @cached_property
    def holds_measurements(self) -> bool:
        """Numbers, or mostly cells such as "12.3 mm". 1A and 2A are more likely names."""
        if self.kind != "text":
            return self.kind == "number"
        texts = [str(cell) for cell in self.sample if not _NAME_LIKE_1A.fullmatch(str(cell))]
        numbers = sum(rough_number(split_measure(text)[0]) is not None for text in texts)
        return 2 * numbers >= len(self.sample)

    @cached_property
    def holds_ranges(self) -> bool:
        """Whether the cells are like <100, 100-200 and >200, and do not overlap."""
        ranges = [split_range(str(cell)) for cell in self.sample if self.kind != "date"]
        pairs = (tuple(map(rough_number, each)) for each in ranges if each)
        closed = sorted((a, b) for a, b in pairs if a is not None and b is not None)
        ends = [end for pair in closed for end in pair]
        return bool(closed) and all(ranges) and ends == sorted(ends)

    @cached_property
    def rough_numbers(self) -> list[float | None]:
        """One for each row. Good for judging the column, but not for a result."""
        mark = likely_mark(self._table)
        found = {cell: rough_number(cell, mark) for cell in self.counts}
        return [found.get(cell) for cell in self.cells]

    @cached_property
    def numbers(self) -> list[float]:
        """The rough numbers, without the gaps."""
        return [number for number in self.rough_numbers if number is not None]

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds only whole numbers from 0 up."""
        return self.kind == "number" and all(n >= 0 and n % 1 == 0 for n in self.numbers)

    @cached_property
    def is_binary(self) -> bool:
        return self.kind == "number" and set(self.numbers) <= {0, 1}

    @cached_property
    def is_unique(self) -> bool:
        return len(self.counts) == len(self.cells)

    @cached_property
    def is_row_number(self) -> bool:
        """Whether it counts up by ones, but for a few rows that have gone."""
        if not (self.is_unique and len(self.cells) > 2 and self.is_whole):
            return False
        return max(self.numbers) - min(self.numbers) < 1.2 * len(self.cells)

    @cached_property
    def is_codes(self) -> bool:
        """Whether the cells are like P-101."""
        return self.kind == "text" and all(_CODE.fullmatch(str(cell)) for cell in self.sample)

    @cached_property
    def has_few_categories(self) -> bool:
        categories = len(self.counts) + (self.filled < len(self.cells) and self.kind == "text")
        return self.kind != "date" and 1 < categories <= min(_FEW, len(self.cells) / 2)

    @cached_property
    def is_time_units(self) -> bool:
        units = (len(str(cell)) < 20 and vocabulary.unit_named(str(cell)) for cell in self.sample)
        return self.kind == "text" and all(units) and not self._is_capitals()

    @cached_property
    def is_measures(self) -> bool:
        """Whether the cells are units of measure, such as mm, and not names that look like them."""
        words = {vocabulary.plain(str(cell)) for cell in self.sample}
        is_text = self.kind == "text" and not self._is_capitals()
        return is_text and words <= vocabulary.cells("measure")

    def _is_capitals(self) -> bool:
        """A and D are more likely two machines than amperes and days."""
        return all(len(str(cell)) == 1 and str(cell).isupper() for cell in self.sample)

    def common(self, most: int = 6) -> str:
        """For a message: "PM01 (16), PM02 (5)"."""
        shown = ", ".join(f"{str(cell)[:40]} ({n:,})" for cell, n in self.counts.most_common(most))
        return (shown or "no values") + (", …" if len(self.counts) > most else "")

    def examples(self) -> str:
        return listed(self.counts, 3)

    def _may_be_months(self) -> bool:
        """03.2015 could be a number, and MAR-15 a name."""
        return len(self.sample) > 3 or self.heading.hints_at("date", "installed", "failed")


def profile(table: Table) -> list[Column]:
    return [Column(table, index) for index in range(len(table.header))]


def rough_moments(columns: Sequence[Column], order: DateOrder | None) -> list[list[float | None]]:
    """Each column's dates, in the first order that suits all. For judging, not for a result."""
    found: dict[Cell, dates.Readings] = {}
    for cell in {cell for column in columns for cell in column.counts}:
        each = dates.readings(cell)
        if not each and (middle := dates.mid_month(cell) or dates.mid_year(cell)):
            each = {None: middle}
        if each and not dates.is_placeholder(cell, each):
            found[cell] = each
    suited = (o for o in get_args(DateOrder) if all(None in f or o in f for f in found.values()))
    order = order or next(suited, None)
    moments = {cell: each.get(None, each.get(order)) for cell, each in found.items()}
    return [list(map(moments.get, column.cells)) for column in columns]


def rises_within(keys: Sequence[object], numbers: Sequence[float | None]) -> float | None:
    """The chance that numbers in random order would rise within each key; None if they do not.

    For keys with k₁, k₂, … distinct numbers it is 1/(k₁!·k₂!·…).
    """
    latest: dict[object, tuple[float, int]] = {}
    chance = 1.0
    for key, number in zip(keys, numbers, strict=True):
        if number is not None:
            before, count = latest.get(key, (-float("inf"), 0))
            if number < before:
                return None
            if number > before:
                latest[key] = number, count + 1
                chance /= count + 1
    return chance
