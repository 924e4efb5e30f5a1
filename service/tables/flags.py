"""Columns that say whether something happened: 1/0, yes/no, F/S and their like."""

import re
from collections.abc import Collection, Sequence

from service.tables.columns import Columns
from service.tables.table import Cell, Row
from service.tables.text import FULL_WIDTH


def _words(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(true.split(", "), True) | dict.fromkeys(false.split(", "), False)


_ANSWERS = _words(
    "1, yes, y, true, t, ja, oui, si, sí, wahr, vrai",
    "0, no, n, false, nein, non, falsch, faux",
)
# These mean the same under any header.
_OUTCOMES = _words(
    "f, fail, failed, failure, broken, dead, died, event, shock",
    "s, c, suspended, suspension, censored, right censored, survived, survivor, running, "
    "working, operating, in service, active, alive, ok, preventive, end",
)


def are_flags(cells: Collection[Cell]) -> bool:
    return bool(cells) and all(
        _word(cell) in _ANSWERS or _word(cell) in _OUTCOMES for cell in cells
    )


def read_flags(
    columns: Columns, part: str, remedy: str, *, inverse: bool = False, true: Sequence[str] = ()
) -> list[bool]:
    """Whether the event happened in each row. `true` lists the cells that say so, if given."""
    column = columns.at[part]
    words = {cell: _word(cell) for cell in {row.cells[column] for row in columns.rows}}
    if true:
        listed = {_word(word) for each in true for word in each.split(",")}
        meanings = {word: word in listed for word in words.values()}
        others = ", ".join(f'"{word}"' for word in sorted(meanings.keys() - listed)[:20])
        columns.notes.append(f"In {columns.label(part)}, these are survivors: {others or 'none'}.")
    else:
        meanings = _OUTCOMES | {word: yes != inverse for word, yes in _ANSWERS.items()}
        if "t" in words.values():
            # Beside T, F is "false" and not "failed".
            meanings["f"] = inverse
            if not {"s", "c"}.isdisjoint(words.values()):
                del meanings["t"]

    def flag(row: Row) -> bool:
        cell = row.cells[column]
        if (meaning := meanings.get(words[cell])) is None:
            what = "This is empty" if cell == "" else f'"{cell}" is not a known flag'
            raise columns.error(f"{what}. Write 1 or 0, yes or no, F or S; or {remedy}.", row, part)
        return meaning

    return [flag(row) for row in columns.rows]


def _word(cell: Cell) -> str:
    text = " ".join(re.split(r"[\s_]+", str(cell).translate(FULL_WIDTH).casefold().strip()))
    return re.sub(r"(?<=\d)[.,]0+$", "", text)
