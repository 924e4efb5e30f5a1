"""A table with one asset a row, as a batch request."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from service.json_text import MalformedJsonError, parse_json
from service.tables import Cell, Numbers, Table, TableError, TableOptions, read_table
from service.tables.findings import Findings
from service.tables.formats.text import FULL_WIDTH
from service.tables.rows import Rows
from service.tables.summaries import without_summaries
from service.tables.table import listed
from solvers import BatchRequest, OptimizeRequest
from solvers.core.policy import LIMITS
from solvers.numerics.arrays import Floats
from solvers.questions.batch import batch_request
from solvers.questions.batch_items import ItemColumns
from solvers.questions.changes import ABSENT, ChangeColumns, Column

_WORDS = {"true": True, "false": False, "null": None}
_LARGEST_EXACT_COUNT = 2**53


def batch_of(
    raw: bytes, options: TableOptions, base: object, ignore: Sequence[str]
) -> BatchRequest:
    """An empty cell leaves `base` as it is."""
    table, findings = read_table(raw, options, is_batch_column), Findings()
    items, reading = items_in(table, options, ignore, findings)
    return batch_request({"base": base, "table": reading}, items)


def items_in(
    table: Table, options: TableOptions, ignore: Sequence[str], findings: Findings
) -> tuple[ItemColumns, dict[str, Any]]:
    """The `items` and the `table` of a batch request."""
    table = without_summaries(table, options, findings)
    paths, ignored = _columns(table, ignore)
    id_column = next((column for column, path in paths.items() if path == "id"), None)
    paths = {column: path for column, path in paths.items() if path != "id"}
    numbers, rows = Numbers(table, paths), table.body
    columns = {
        path: Column.joined(_values(numbers, block, column, path) for block in rows.blocks())
        for column, path in paths.items()
    }
    names = [""] * len(rows) if id_column is None else rows.cells(id_column)
    ids = [str(name) or None for name in names]
    for message in numbers.assumptions:
        findings.warn("assumed_decimal", message)
    _warn_of_repeated_ids(ids, findings)
    items = ItemColumns(ids, rows.numbers.tolist(), ChangeColumns(columns, len(rows)))
    return items, dict(table.reading) | {
        "decimal": numbers.decimal,
        "ignored_columns": ignored,
        "notes": (*table.reading.notes, *findings.notes),
        "warnings": findings.warnings,
    }


def _warn_of_repeated_ids(ids: Sequence[str | None], findings: Findings) -> None:
    if repeated := [name for name, count in Counter(ids).items() if count > 1 and name]:
        message = (
            f"These ids repeat: {listed(repeated)}. Each row has a result of its own; to leave "
            "some out, list them in the option `ignore_rows`."
        )
        findings.warn("repeated_ids", message)


def _columns(table: Table, ignore: Sequence[str]) -> tuple[dict[int, str], list[str]]:
    """The path of each column that is used, and the names of the others."""
    unwanted = {path_of(name) for names in ignore for name in (names, *names.split(","))}
    paths: dict[int, str] = {}
    ignored = []
    for column, name in enumerate(table.header):
        path, label = path_of(name), table.label(column)
        if path_of(label) in unwanted:
            ignored.append(label)
        elif not name:
            # No such field exists, so a row that has slipped into this column gets an error.
            paths[column] = f"unnamed column {label}"
        elif path in paths.values():
            raise TableError("This name appears twice.", table.reading.header_row, label)
        elif is_batch_column(path):
            paths[column] = path
        else:
            # Passing over a misspelt cost or constraint would give a wrong answer in silence.
            raise TableError(_unknown(name, path), table.reading.header_row, label)
    return paths, ignored


def _unknown(name: str, path: str) -> str:
    near = difflib.get_close_matches(path.partition(".")[0], OptimizeRequest.model_fields, 1, 0.7)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    return (
        f"A column is `id`, or a path such as model.costs.failure.{hint} "
        f"To leave this one out, give the option ignore={name}."
    )


def is_batch_column(name: str) -> bool:
    path = path_of(name)
    return path == "id" or path.partition(".")[0] in OptimizeRequest.model_fields


def path_of(name: str) -> str:
    return ".".join(_spelling(step.strip()) for step in name.split("."))


def _spelling(word: str) -> str:
    """Every name in a request is in lower case with underscores, but for the limits."""
    return word.upper() if word.upper() in LIMITS else re.sub(r"[\s-]+", "_", word.lower())


def _values(numbers: Numbers, rows: Rows, column: int, path: str) -> Floats | list[Any]:
    """The cells of some rows in one column: all at once if they are plain numbers."""
    cells = list(rows.cells(column))
    filled = [cell for cell in cells if cell != ""] if "" in cells else cells
    plain = numbers.read_plain(filled, column)
    if plain is not None and (np.abs(plain) < _LARGEST_EXACT_COUNT).all():
        if filled is cells:
            return plain
        rest = iter(plain.tolist())
        return [ABSENT if cell == "" else next(rest) for cell in cells]
    known: dict[tuple[type, Cell], Any] = {(str, ""): ABSENT}
    for row, cell in zip(rows.numbers.tolist(), cells, strict=True):
        if (type(cell), cell) not in known:
            known[type(cell), cell] = _value(cell, numbers.read_cell(cell, row, column), path)
    return [known[type(cell), cell] for cell in cells]


def _value(cell: Cell, number: float | None, path: str) -> Any:
    if number is not None:
        if abs(number) < _LARGEST_EXACT_COUNT:
            return int(number) if number == int(number) else number
        # A seed may have more digits than a float.
        return (
            int(cell) if isinstance(cell, str) and cell.isdecimal() and len(cell) < 20 else number
        )
    if not isinstance(cell, str):
        return cell if isinstance(cell, bool) else str(cell)
    if cell.startswith(("[", "{")):
        # If it is not JSON it stays text, which is an error of this row alone.
        with suppress(MalformedJsonError):
            return parse_json(cell.encode(errors="replace"))
    if path == "optimize":
        return [_spelling(word) for word in re.findall(r"\w+", cell)]
    cell = cell.translate(FULL_WIDTH)
    is_name = re.fullmatch(r"[A-Za-z][A-Za-z_ -]*", cell)
    return _WORDS.get(cell.lower(), _spelling(cell) if is_name else cell)
