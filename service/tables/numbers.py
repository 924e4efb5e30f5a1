"""Numbers written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from statistics import median
from typing import Any

import numpy as np

from service.tables import vocabulary
from service.tables.formats.text import FULL_WIDTH
from service.tables.table import Cell, Decimal, Row, Table, TableError
from solvers.numerics.arrays import Floats

_CURRENCY = re.compile(r"[$€£¥₩원]|\b(?:EUR|USD|GBP|CHF|KRW|MXN|CAD|AUD)\b")
_SAME_MEANING = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_WITH_UNIT = re.compile(r"(.*\d\.?)\s*([^\W\d_]+)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_END = r"\d[\d.,]*"
_RANGE = re.compile(
    rf"[(\[]?(?P<low>{_END}) ?(?:[-–~]|\.\.|[a-zà]{{1,3}}) ?(?P<high>{_END})[)\]]?"
    rf"|[<≤]=? ?(?P<under>{_END})|[>≥]=? ?(?P<over>{_END})|(?P<plus>{_END}) ?\+"
)
_TWO_POINTS = re.compile(r"\.[^.\0]*+\.")
_LONGEST = 400
_OTHER: dict[Decimal, Decimal] = {"point": "comma", "comma": "point"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are Indian.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS: dict[Decimal, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_PLAIN = {
    mark: b"0123456789+-eE " + sign
    for mark, sign in (("point", b"."), ("comma", b","), (None, b""))
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}


class Numbers:
    """Reads the numbers in some columns of a table.

    1.234 and 1,234 each have two readings. The option `decimal` chooses; failing that, the other
    numbers in the column, by their marks or their size, and then those in all these columns. In a
    file delimited by commas, a point is the last resort.
    """

    def __init__(
        self, table: Table, columns: Iterable[int], bare: Callable[[str], str] = str
    ) -> None:
        """`bare` takes from a cell whatever may stand beside its number."""
        self._table, self._bare = table, bare
        self._given = table.reading.decimal
        self._shown = {column: _marks_in(self._texts(column)) for column in columns}
        self._all_shown: set[Decimal] = set().union(*self._shown.values())
        self._marks: dict[int, Decimal | None] = {}
        self.assumptions: list[str] = []
        """For each column whose mark was told by size alone, a message that says so."""

    @property
    def decimal(self) -> Decimal | None:
        """The file's decimal mark, if it has just one."""
        return self._given or _only(self._all_shown)

    def read(self, row: Row, column: int) -> float | None:
        """The number in a cell, or None if it holds something else."""
        return self.read_cell(row.cells[column], row.number, column)

    def read_cell(self, cell: Cell, row: int, column: int) -> float | None:
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None
        readings = number_readings(self._bare(cell))
        if self._given:
            return readings.get(self._given)
        if not _is_ambiguous(readings):
            return next(iter(readings.values()), None)
        if column not in self._marks:
            self._marks[column] = self._mark(column, cell, readings)
        if mark := self._marks[column]:
            return readings[mark]
        message = (
            f"{cell} may be {readings['point']:.15g} or {readings['comma']:.15g}. Give the option "
            "decimal=point for the first, or decimal=comma for the second."
        )
        if len(self._all_shown) == 1:
            message += " It holds for every column, so write the numbers all in one way."
        raise TableError(message, row, self._table.label(column))

    def read_plain(self, cells: Sequence[Any], column: int) -> Floats | None:
        """Many cells at once; None unless all are bare numbers whose mark is beyond doubt."""
        if (types := set(map(type, cells))) != {str}:
            return np.array(cells, dtype=np.float64) if types <= {int, float} else None
        text = " ".join(cells)
        mark = self._given or self._marks.get(column) or _only(self._shown[column])
        if text.encode(errors="replace").translate(None, _PLAIN[mark]):
            return None
        try:
            words = text.replace(",", ".").split(" ")
            return np.array(list(map(float, words))) if len(words) == len(cells) else None
        except ValueError:
            return None

    def _texts(self, column: int) -> set[str]:
        cells: set[Any] = set(self._table.body.cells(column))
        if set(map(type, cells)) != {str}:
            # A workbook's whole numbers show the size of the others, though not their mark.
            cells = {str(cell) for cell in cells if isinstance(cell, str | int)}
        return cells if self._bare is str else set(map(self._bare, cells))

    def _mark(self, column: int, cell: str, readings: dict[Decimal, float]) -> Decimal | None:
        """The decimal mark of a column that has a cell with two readings."""
        if self._shown[column]:
            return _only(self._shown[column])
        texts, delimiter = self._texts(column), self._table.reading.delimiter
        marked = [text for text in texts if _is_ambiguous(number_readings(text))]
        if len({"," in text for text in marked}) > 1:
            return None
        as_fraction: Decimal = "comma" if "," in marked[0] else "point"
        usual = _only(self._all_shown)
        if not self._all_shown and delimiter == "," and as_fraction == "point":
            usual = "point"
        is_foreign = (delimiter == ";") == (as_fraction == "point")
        is_money = is_foreign and all(map(_CURRENCY.search, marked))
        if usual == _OTHER[as_fraction]:
            return usual
        if not (is_money or _are_thousands(texts, marked, as_fraction)):
            if usual and _has_larger_whole(texts, marked, usual):
                self.assumptions.append(
                    f"In {self._table.label(column)}, {cell} was read as {readings[usual]:.15g}, "
                    f"but whole numbers beside it are larger. The option decimal={usual} confirms "
                    f"that; decimal={_OTHER[usual]} makes it {readings[_OTHER[usual]]:.15g}."
                )
            is_round = is_foreign and all(text.endswith("000") for text in marked)
            return None if is_round and not self._pads_fractions(column) else usual
        if usual and not is_money:
            return None
        mark = _OTHER[as_fraction]
        remedy = f"The option decimal={mark} confirms that"
        if usual:
            remedy = f"Other columns have a decimal {usual}, so write it with no mark to be sure"
        self.assumptions.append(
            f"In {self._table.label(column)}, {cell} was read as {readings[mark]:.15g}, by "
            f"{'its currency' if is_money else 'the size of the others'}. {remedy}; "
            f"decimal={as_fraction} makes it {readings[as_fraction]:.15g}."
        )
        return mark

    def _pads_fractions(self, but: int) -> bool:
        """Whether another column has numbers such as 2.500, as a fixed format writes them."""
        texts = (text for column in self._shown if column != but for text in self._texts(column))
        return any(re.search(r"(?:^0|\d{4})[.,]\d{3}$", text) for text in texts)


def number_readings(cell: str) -> dict[Decimal, float]:
    """The cell's value with each decimal mark that suits it."""
    if cell.isdecimal():
        return dict.fromkeys(_PATTERNS, float(cell))
    if len(cell) > _LONGEST:
        return {}
    text = cell if cell.isascii() else cell.translate(FULL_WIDTH).translate(_SAME_MEANING)
    text = _CURRENCY.sub(" ", text).strip()
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    return {
        mark: float(text.translate(_TO_PYTHON[mark])) / divisor
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def split_unit(cell: str) -> tuple[str, str | None]:
    """The number and the unit of age in a cell such as "1,020 h"."""
    if not cell[-1:].isdecimal() and len(cell) <= _LONGEST:
        match = _WITH_UNIT.fullmatch(cell)
        if match and (unit := vocabulary.unit_named(match[2])):
            return match[1], unit
    return cell, None


def split_measure(cell: str) -> tuple[str, str | None]:
    """The number and the unit, as it is written, in a cell such as "12.3 mm"."""
    if not cell[-1:].isdecimal() and len(cell) <= _LONGEST:
        match = _WITH_UNIT.fullmatch(cell)
        is_measure = match and vocabulary.plain(match[2]) in vocabulary.cells("measure")
        # 5 j is five days in French.
        if match and is_measure and not vocabulary.unit_named(match[2]):
            return match[1], match[2]
    return cell, None


def bare_age(cell: str) -> str:
    """Without its unit, and without the sign of a survivor in "820+" and ">820"."""
    return split_unit(cell.removeprefix(">").removesuffix("+").strip())[0]


def split_range(cell: str) -> tuple[str, str] | None:
    """The two ends of 100-200, 100 to 200, <100, >200 or 200+. One that is open is ""."""
    if len(cell) > _LONGEST or not (match := _RANGE.fullmatch(cell)):
        return None
    low, high = match["low"] or match["over"] or match["plus"], match["high"] or match["under"]
    return low or "", high or ""


def clock_hours(cell: str) -> float | None:
    """410:30 and 410:30:00 are 410.5."""
    if ":" not in cell or not (match := _CLOCK.fullmatch(cell)):
        return None
    seconds = float((match[3] or "0").replace(",", "."))
    return float(match[1]) + int(match[2]) / 60 + seconds / 3600


def rough_number(cell: Cell, mark: Decimal = "point") -> float | None:
    """For judging a column, never for a result: `mark` settles any doubt."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) and not isinstance(cell, bool) else None
    readings = number_readings(cell if cell.isdecimal() else bare_age(cell))
    return readings.get(mark, readings.get(_OTHER[mark])) if readings else clock_hours(cell)


def _is_ambiguous(readings: dict[Decimal, float]) -> bool:
    return len(readings) == 2 and readings["point"] != readings["comma"]


def _are_thousands(texts: Collection[str], marked: Collection[str], mark: Decimal) -> bool:
    """Whether 1,020 follows on from whole numbers such as 655 and 905, far above 1.02."""
    wholes = [float(text) for text in texts if text.isdecimal()]
    if len(wholes) < 2 or max(wholes) >= 1000:
        return False
    return median(wholes) > 30 * median(number_readings(text)[mark] for text in marked)


def _has_larger_whole(texts: Collection[str], marked: Collection[str], mark: Decimal) -> bool:
    """Whether one such as 78 stands among 1.847 and 2.195, which may then be thousands."""
    largest = max(number_readings(text)[mark] for text in marked)
    return len(marked) > 1 and any(t.isdecimal() and largest < float(t) < 1000 for t in texts)


def _marks_in(texts: Collection[str]) -> set[Decimal]:
    marks: set[Decimal] = set()
    joined = "\0".join(texts)
    # Only a comma, or points between thousands, can show that the mark is a comma.
    may_be_comma = "," in joined or _TWO_POINTS.search(joined)
    for text in texts if may_be_comma or "." in joined else ():
        # A mark that is already known need not be looked for again.
        if _may_add(text, marks) and len(one := number_readings(text)) == 1:
            marks.update(one)
            if marks == {"point"} and not may_be_comma:
                break
    return marks


def _may_add(cell: str, marks: set[Decimal]) -> bool:
    if marks == {"point"}:
        return "," in cell or cell.count(".") > 1
    return "." in cell or "," in cell


def _only(marks: set[Decimal]) -> Decimal | None:
    return next(iter(marks)) if len(marks) == 1 else None
