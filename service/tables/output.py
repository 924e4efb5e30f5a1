"""A table to write, which the writers take by column, some thousands of rows at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from pydantic_core import to_json

from solvers.numerics.arrays import Floats

Cells = Floats | Sequence[object]
"""Part of a column. An empty cell is NaN in an array, and else None."""
Block = Sequence[Cells]

_ROWS_AT_ONCE = 5000
_LARGEST_EXACT_INTEGER = 10**15


@dataclass(frozen=True)
class OutputSheet:
    """Its cells are given as `rows` or as `columns`. Each may be an iterator, and is read once."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]] = ()
    columns: Iterable[Block] = ()

    def blocks(self) -> Iterator[Block]:
        rows = iter(self.rows)
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            yield list(zip(*some, strict=True))
        yield from self.columns


def number_texts(numbers: Floats) -> list[str]:
    """The shortest text that keeps every digit. Pydantic writes it ten times as fast as `repr`."""
    if np.isnan(numbers).all():
        return [""] * numbers.size
    text = to_json(numbers.tolist(), inf_nan_mode="null").decode()
    return text[1:-1].replace("null", "").split(",")


def is_long_integer(cell: object) -> bool:
    """Whether a spreadsheet would round it."""
    return isinstance(cell, int) and abs(cell) >= _LARGEST_EXACT_INTEGER
