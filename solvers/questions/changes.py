"""Many sets of changes to one request, held as a list or as columns.

Both forms can say which variations are equal, and which differ only in their numbers.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from solvers.numerics.arrays import Floats, Ints

Changes = Mapping[str, Any]

ABSENT: Any = object()
"""In a column, the value of a variation that leaves the path alone."""
NUMBER_CODE, ABSENT_CODE = -1, -2
_NUMBER_TYPES = frozenset({float, int})
_LARGEST_EXACT_WHOLE = 2**53
# Fewer than this are quicker to solve one at a time.
_SMALLEST_GROUP = 16
# A longer tuple is a table in a validated model. Variations share it, so its identity will do.
_LONGEST_COMPARED = 16


class Distinct(NamedTuple):
    """Which of many things are equal. The kinds are numbered in the order in which they come."""

    firsts: Ints
    """[kind]: the first thing of each kind."""
    kinds: Ints
    """[thing]: the kind of each."""


class Variations(ABC):
    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, row: int) -> Changes: ...

    @abstractmethod
    def distinct(self) -> Distinct: ...

    @abstractmethod
    def groups(self, rows: Ints) -> Iterator[tuple[Ints, Changes]]:
        """Each large group of these rows that differ only in numbers, and its changes.

        Those hold an array [member] in the place of each number.
        """


class ChangeList(Variations):
    def __init__(self, changes: Sequence[Changes]) -> None:
        self._changes = changes
        layouts: dict[Hashable, int] = {}
        self._layouts: list[int] = []
        self._numbers: list[tuple[float, ...]] = []
        for each in changes:
            numbers = tuple(each.values())
            is_flat = _NUMBER_TYPES.issuperset(map(type, numbers))
            layout, numbers = (tuple(each), numbers) if is_flat else _split(each)
            self._layouts.append(layouts.setdefault(layout, len(layouts)))
            self._numbers.append(numbers)

    def __len__(self) -> int:
        return len(self._changes)

    def __getitem__(self, row: int) -> Changes:
        return self._changes[row]

    def distinct(self) -> Distinct:
        known: dict[Hashable, int] = {}
        kinds = [
            known.setdefault(key, len(known)) for key in map(_key, self._layouts, self._numbers)
        ]
        return Distinct(np.unique(kinds, return_index=True)[1], np.array(kinds, dtype=np.int64))

    def groups(self, rows: Ints) -> Iterator[tuple[Ints, Changes]]:
        by_layout: dict[int, list[int]] = defaultdict(list)
        for row in rows.tolist():
            by_layout[self._layouts[row]].append(row)
        for members in by_layout.values():
            if len(members) >= _SMALLEST_GROUP:
                columns = map(_floats, zip(*(self._numbers[row] for row in members), strict=True))
                yield np.array(members), _filled(self._changes[members[0]], columns)


@dataclass(frozen=True)
class Column:
    """The values that the variations give one path."""

    numbers: Floats
    """0 where the value is no number. A whole number stands for an integer."""
    codes: NDArray[np.int32]
    """`NUMBER_CODE`, `ABSENT_CODE`, or a place in `others`."""
    others: Sequence[Any] = ()

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Column":
        return cls(numbers, np.full(numbers.size, NUMBER_CODE, dtype=np.int32))

    @classmethod
    def joined(cls, parts: Iterable[Floats | Sequence[Any]]) -> "Column":
        """From consecutive parts, each an array of floats or a list of any values."""
        known: dict[Hashable, int] = {}
        others: list[Any] = []

        def code_of(value: Any) -> int:
            if type(value) is float or (type(value) is int and abs(value) < _LARGEST_EXACT_WHOLE):
                return NUMBER_CODE
            if value is ABSENT:
                return ABSENT_CODE
            code = known.setdefault(
                value if type(value) is str else _key(*_split(value)), len(others)
            )
            if code == len(others):
                others.append(value)
            return code

        def column_of(part: Floats | Sequence[Any]) -> Column:
            if isinstance(part, np.ndarray):
                return cls.of_numbers(part)
            codes = list(map(code_of, part))
            numbers = [v if c == NUMBER_CODE else 0 for v, c in zip(part, codes, strict=True)]
            return cls(np.array(numbers, dtype=np.float64), np.array(codes, dtype=np.int32))

        columns = list(map(column_of, parts))
        numbers = np.concatenate([each.numbers for each in columns])
        return cls(numbers, np.concatenate([each.codes for each in columns]), others)

    def value(self, row: int) -> Any:
        if (code := self.codes.item(row)) != NUMBER_CODE:
            return ABSENT if code == ABSENT_CODE else self.others[code]
        number = self.numbers.item(row)
        return int(number) if number.is_integer() and abs(number) < _LARGEST_EXACT_WHOLE else number

    def take(self, rows: Ints) -> "Column":
        codes = self.codes[rows]
        used, codes[codes >= 0] = np.unique(codes[codes >= 0], return_inverse=True)
        return Column(self.numbers[rows], codes, [self.others[code] for code in used])


@dataclass(frozen=True)
class ChangeColumns(Variations):
    columns: Mapping[str, Column]
    """By path."""
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, row: int) -> Changes:
        values = ((path, column.value(row)) for path, column in self.columns.items())
        return {path: value for path, value in values if value is not ABSENT}

    def take(self, rows: Ints) -> "ChangeColumns":
        return ChangeColumns({p: c.take(rows) for p, c in self.columns.items()}, rows.size)

    def distinct(self) -> Distinct:
        columns = self.columns.values()
        return _distinct([*(c.numbers for c in columns), *(c.codes for c in columns)], self.size)

    def groups(self, rows: Ints) -> Iterator[tuple[Ints, Changes]]:
        kinds = _distinct([c.codes[rows] for c in self.columns.values()], rows.size).kinds
        counts = np.bincount(kinds)
        for kind in np.flatnonzero(counts >= _SMALLEST_GROUP):
            members = rows[kinds == kind]
            changes = dict(self[members[0]])
            for path, column in self.columns.items():
                if column.codes[members[0]] == NUMBER_CODE:
                    changes[path] = column.numbers[members]
            yield members, changes
        # Values that are whole objects may yet differ only in their numbers.
        rest = rows[counts[kinds] < _SMALLEST_GROUP]
        for members, filled in ChangeList([self[r] for r in rest]).groups(np.arange(rest.size)):
            yield rest[members], filled


def _distinct(keys: Iterable[NDArray[Any]], size: int) -> Distinct:
    """Of the rows of a table with these columns, by refining the kinds a column at a time."""
    kinds = np.zeros(size, dtype=np.int64)
    for key in keys:
        if (key != key[0]).any():
            values, codes = np.unique(key, return_inverse=True)
            if values.size == size:
                return Distinct(np.arange(size), np.arange(size))
            kinds = np.unique(kinds * values.size + codes, return_inverse=True)[1]
    firsts = np.unique(kinds, return_index=True)[1]
    order = np.argsort(firsts)
    return Distinct(firsts[order], np.argsort(order)[kinds])


def _key(layout: Hashable, numbers: tuple[float, ...]) -> Hashable:
    """With the numbers' types: 5 equals 5.0, but a field that counts takes only the first."""
    return layout, *numbers, *[type(number) is int for number in numbers]


def _split(value: Any) -> tuple[Hashable, tuple[float, ...]]:
    """All of a value but its numbers, and those in order."""
    numbers: list[float] = []

    def layout(node: Any) -> Any:
        if type(node) in _NUMBER_TYPES:
            numbers.append(node)
            return float
        if node is None or type(node) in (str, bool):
            return node
        if isinstance(node, dict):
            return dict, *node, *map(layout, node.values())
        if isinstance(node, BaseModel):
            return type(node), frozenset(node.model_fields_set), *map(layout, vars(node).values())
        return (list, *map(layout, node)) if _is_compared(node) else (id, id(node))

    return layout(value), tuple(numbers)


def _filled(node: Any, columns: Iterator[Floats]) -> Any:
    """The value with the next column for each number, in the order of `_split`."""
    if type(node) in _NUMBER_TYPES:
        return next(columns)
    if isinstance(node, dict | BaseModel):
        fields = node if isinstance(node, dict) else vars(node)
        return {name: _filled(member, columns) for name, member in fields.items()}
    return [_filled(member, columns) for member in node] if _is_compared(node) else node


def _is_compared(node: object) -> bool:
    return type(node) is list or (type(node) is tuple and len(node) <= _LONGEST_COMPARED)


def _floats(numbers: Sequence[float]) -> Floats:
    try:
        return np.array(numbers, dtype=np.float64)
    except OverflowError:
        return np.array([each if abs(each) < 1e308 else np.inf for each in numbers], np.float64)
