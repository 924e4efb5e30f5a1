"""A sheet's rows, kept by column in blocks, at a small part of the memory that objects take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, islice, pairwise, zip_longest
from typing import Any, NamedTuple, overload

import numpy as np

from solvers.numerics.arrays import Bools, Ints

Cell = str | float | bool | datetime
"""Trimmed text, which is "" if the cell is empty. Only a workbook has the other types."""
MOST_COLUMNS = 1000

BLOCK_ROWS = 1000
"""Enough to spread the cost of each step over a block, while one is still quick to unpack."""
_SEPARATOR = "\0"
_PackedColumn = str | tuple[Cell, ...]
"""A block's cells in one column. If all are text, they are joined by the separator."""


class Row(NamedTuple):
    number: int
    """Counted from 1 at the top of the file, as a spreadsheet shows it."""
    cells: tuple[Cell, ...]
    """A tuple, since the garbage collector would scan each list again and again."""


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """Some of the rows that were packed, in order. A slice of them is a list."""

    _blocks: list[list[_PackedColumn]]
    _facts: Ints
    """[3, packed row]: its number, its count of filled cells, and the count up to the last."""
    _chosen: Ints
    width: int | None = None
    """The number of cells to give each row; by default, those of the widest in its block."""

    @classmethod
    def of(cls, rows: Iterable[Row], check: Callable[[int], None] = lambda _: None) -> "Rows":
        """`check` is told the count of cells so far. Those past `MOST_COLUMNS` are only counted."""
        blocks, facts, size, rest = [], [np.empty((3, 0), dtype=np.int64)], 0, iter(rows)
        while block := list(islice(rest, BLOCK_ROWS)):
            numbers, cells = zip(*block, strict=True)
            filled = [len(each) - each.count("") for each in cells]
            widths = [len(each) if each and each[-1] != "" else _width(each) for each in cells]
            width = min(max(widths), MOST_COLUMNS)
            check(size := size + width * len(block))
            blocks.append(list(map(_packed, islice(zip_longest(*cells, fillvalue=""), width))))
            facts.append(np.array([numbers, filled, widths]))
        table = np.concatenate(facts, axis=1)
        return cls(blocks, table, np.arange(table.shape[1]))

    @classmethod
    def of_grid(cls, blocks: Iterable[list[str]], width: int) -> "Rows":
        """Rows 1, 2, … of one width, from the cells of each `BLOCK_ROWS`, in reading order."""
        packed, counts = [], []
        for cells in blocks:
            is_filled = np.ones((len(cells) // width, width), dtype=bool)
            if not all(cells):
                is_filled.flat[:] = np.fromiter(map(bool, cells), bool, len(cells))
            widths = (is_filled * np.arange(1, width + 1)).max(axis=1)
            packed.append([_packed(tuple(cells[at::width])) for at in range(widths.max())])
            counts.append([is_filled.sum(axis=1), widths])
        filled, widths = np.hstack(counts)
        places = np.arange(filled.size)
        return cls(packed, np.array([places + 1, filled, widths]), places)

    @property
    def numbers(self) -> Ints:
        return np.take(self._facts[0], self._chosen)

    @property
    def filled(self) -> Ints:
        """How many cells of each row are not empty."""
        return np.take(self._facts[1], self._chosen)

    @property
    def widths(self) -> Ints:
        """How many cells each row has, up to its last that is not empty."""
        return np.take(self._facts[2], self._chosen)

    def take(self, chosen: Bools | Ints | slice) -> "Rows":
        """The chosen rows must keep their order."""
        return replace(self, _chosen=self._chosen[chosen])

    def without(self, unwanted: Iterable[Row]) -> "Rows":
        numbers = [row.number for row in unwanted]
        return self.take(~np.isin(self.numbers, numbers)) if numbers else self

    def unlike(self, cells: Sequence[Cell]) -> "Rows":
        """Those that do not repeat these cells."""
        if (at := next((at for at, cell in enumerate(cells) if cell != ""), None)) is None:
            return self
        suspects = self.take(np.array([cell == cells[at] for cell in self.cells(at)], dtype=bool))
        return self.without(row for row in suspects if row.cells == cells)

    def blocks(self) -> Iterator["Rows"]:
        """Consecutive runs of these rows, each quick to unpack."""
        starts = np.flatnonzero(np.diff(self._chosen // BLOCK_ROWS, prepend=-1)).tolist()
        return (self.take(slice(*ends)) for ends in pairwise([*starts, len(self)]))

    def cells(self, column: int) -> Iterator[Cell]:
        return chain.from_iterable(block._column(column) for block in self.blocks())

    def __len__(self) -> int:
        return self._chosen.size

    def __iter__(self) -> Iterator[Row]:
        for block in self.blocks():
            width = self.width or len(self._blocks[block._chosen[0] // BLOCK_ROWS]) or 1
            cells = zip(*map(block._column, range(width)), strict=True)
            yield from map(Row, block.numbers.tolist(), cells)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return list(self.take(index))
        return next(iter(self.take(np.array([index]))))

    def _column(self, column: int) -> Sequence[Cell]:
        """For rows that are all of one block."""
        block = self._blocks[self._chosen[0] // BLOCK_ROWS]
        if column >= len(block):
            return [""] * len(self)
        packed = block[column]
        cells = packed.split(_SEPARATOR) if isinstance(packed, str) else packed
        if len(cells) == len(self):
            return cells
        return list(map(cells.__getitem__, (self._chosen % BLOCK_ROWS).tolist()))


def _packed(cells: tuple[Any, ...]) -> _PackedColumn:
    try:
        text = _SEPARATOR.join(cells)
    except TypeError:
        return cells
    return text if text.count(_SEPARATOR) == len(cells) - 1 else cells


def _width(cells: Sequence[Cell]) -> int:
    width = len(cells)
    while width and cells[width - 1] == "":
        width -= 1
    return width
