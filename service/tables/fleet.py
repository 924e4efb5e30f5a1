"""A table with one asset a row, as a batch request."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from service.json_text import MalformedJsonError, parse_json
from service.tables import Cell, Numbers, Row, Table, TableError, TableOptions, read_table
from service.tables.findings import Findings
from service.tables.formats.text import FULL_WIDTH
from service.tables.summaries import without_summaries
from service.tables.table import listed
from solvers import BatchRequest, OptimizeRequest
from solvers.core.policy import LIMITS
from solvers.questions.batch import MOST_ITEMS
from solvers.validation import validate

_WORDS = {"true": True, "false": False, "null": None}
_LARGEST_EXACT_COUNT = 2**53


def batch_of(
    raw: bytes, options: TableOptions, base: object, ignore: Sequence[str]
) -> BatchRequest:
    """An empty cell leaves `base` as it is."""
    table, findings = read_table(raw, options, is_batch_column), Findings()
    items, reading = items_in(table, options, ignore, findings)
    return validate(BatchRequest, {"base": base, "items": items, "table": reading})


def items_in(
    table: Table, options: TableOptions, ignore: Sequence[str], findings: Findings
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The `items` and the `table` of a batch request."""
    table = without_summaries(table, options, findings)
    if len(table.rows) > MOST_ITEMS:
        raise TableError(f"A batch takes at most {MOST_ITEMS:,} rows. Split the file.")
    paths, ignored = _columns(table, ignore)
    id_column = next((column for column, path in paths.items() if path == "id"), None)
    paths = {column: path for column, path in paths.items() if path != "id"}
    numbers = Numbers(table, paths)
    items = [
        {
            "id": None if id_column is None else _name(row.cells[id_column]),
            "row": row.number,
            "set": {
                path: _value(numbers, row, column, path)
                for column, path in paths.items()
                if row.cells[column] != ""
            },
        }
        for row in table.rows
    ]
    for message in numbers.assumptions:
        findings.warn("assumed_decimal", message)
    _warn_of_repeated_ids(items, findings)
    return items, dict(table.reading) | {
        "decimal": numbers.decimal,
        "ignored_columns": ignored,
        "notes": (*table.reading.notes, *findings.notes),
        "warnings": findings.warnings,
    }


def _warn_of_repeated_ids(items: Sequence[dict[str, Any]], findings: Findings) -> None:
    counts = Counter(item["id"] for item in items if item["id"] is not None)
    if repeated := [name for name, count in counts.items() if count > 1]:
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


def _name(cell: Cell) -> str | None:
    return str(cell) or None


def _value(numbers: Numbers, row: Row, column: int, path: str) -> Any:
    cell = row.cells[column]
    if (number := numbers.read(row, column)) is not None:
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
