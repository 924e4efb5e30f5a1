"""An answer as named tables, the main one first.

The tables follow from the answer's class, so a new field or a new answer needs nothing here:
- each list of objects is a table, named by its path, with a column for each field;
- a list inside such an object is a table too, whose rows start with that object's first cell;
- answers inside an answer, such as `groups`, add their rows under a `group` column;
- `warnings` gathers every warning, and `summary` has a row for each field that is left.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import starmap
from typing import Any, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from pydantic_core import to_json

from service.tables.output import Cells, OutputSheet
from solvers import Answer, BatchAnswer, Plan, SweepAnswer
from solvers.core.answers import Notice
from solvers.core.policy import VARIABLES, Boundary
from solvers.questions.batch_items import ResultColumns
from solvers.questions.policy_table import POLICY_COLUMNS, error_row, policy_row

_Cells = dict[str, object]

_COUNTS = frozenset(name for name, variable in VARIABLES.items() if variable.whole)
# These say which row it is, so they come first wherever the class has them.
_LEADING_COLUMNS = ("start", "end")


def sheets_of(answer: BaseModel) -> list[OutputSheet]:
    if isinstance(answer, BatchAnswer):
        return _batch_sheets(ResultColumns.of(answer.items))
    if isinstance(answer, SweepAnswer):
        return _sweep_sheets(answer)
    sheets = _AnswerTables(answer).sheets()
    if isinstance(answer, Answer):
        policy = OutputSheet("policy", POLICY_COLUMNS, [policy_row(answer)])
        sheets.insert(1 if answer.curve else 0, policy)
    if isinstance(answer, Plan):
        sheets.insert(0, _schedule_sheet(sheets[0]))
    return sheets


def _schedule_sheet(assets: OutputSheet) -> OutputSheet:
    """The assets that a plan replaces, by period and then by site."""
    header = list(dict.fromkeys(["year", "period", *assets.header]))
    rows = (dict(zip(assets.header, row, strict=True)) for row in assets.rows)
    planned = sorted(
        (row for row in rows if row["period"] is not None),
        key=lambda row: (row["period"], str(row["site"])),
    )
    return OutputSheet("schedule", header, [[row[name] for name in header] for row in planned])


def _batch_sheets(results: ResultColumns) -> list[OutputSheet]:
    blocks = (list(starmap(_cells, results.columns(rows).items())) for rows in results.blocks())
    return [
        OutputSheet("items", ("id", *POLICY_COLUMNS), columns=blocks),
        _warnings_sheet("id", results.warnings()),
    ]


def _cells(name: str, column: NDArray[Any]) -> Cells:
    if column.dtype == object:
        return list(column.tolist())
    if name in _COUNTS and not np.isnan(column).all():
        return [None if math.isnan(count) else int(count) for count in column.tolist()]
    return column


def _sweep_sheets(answer: SweepAnswer) -> list[OutputSheet]:
    rows, warnings = [], []
    for point in answer.items:
        name = json.dumps(point.value) if isinstance(point.value, dict | list) else point.value
        if point.result:
            rows.append((name, *policy_row(point.result)))
            warnings += [(name, notice) for notice in point.result.warnings]
        elif point.error:
            rows.append((name, *error_row(point.error.detail)))
    return [
        OutputSheet("items", (answer.parameter, *POLICY_COLUMNS), rows),
        _warnings_sheet(answer.parameter, warnings),
    ]


def _warnings_sheet(label: str, warnings: Iterable[tuple[object, Notice]]) -> OutputSheet:
    rows = ((name, notice.code, notice.message) for name, notice in warnings)
    return OutputSheet("warnings", (label, "code", "message"), rows)


class _AnswerTables:
    """The tables of any answer. `keys` are the cells that say which part of it a row is from."""

    def __init__(self, answer: BaseModel) -> None:
        self._rows: dict[str, list[_Cells]] = defaultdict(list)
        self._key_columns: dict[str, dict[str, None]] = defaultdict(dict)
        self._main = _main_table(answer)
        self._add_answer(answer, {})

    def sheets(self) -> list[OutputSheet]:
        last = ("summary", "warnings")
        names = [self._main, *(name for name in self._rows if name not in last), *last]
        return [self._sheet(name) for name in dict.fromkeys(names)]

    def _sheet(self, name: str) -> OutputSheet:
        rows = self._rows[name]
        columns = dict.fromkeys(column for row in rows for column in row)
        if name == "warnings":
            columns |= dict.fromkeys(Notice.model_fields)
        leading = [*self._key_columns[name], *(c for c in _LEADING_COLUMNS if c in columns)]
        header = list(dict.fromkeys([*leading, *columns]))
        return OutputSheet(name, header, [list(map(row.get, header)) for row in rows])

    def _add_row(self, table: str, keys: _Cells, cells: _Cells) -> None:
        self._key_columns[table] |= dict.fromkeys(keys)
        self._rows[table].append(keys | cells)

    def _add_answer(self, answer: BaseModel, keys: _Cells) -> None:
        first_row, first_warning = len(self._rows[self._main]), len(self._rows["warnings"])
        parts = {name: value for name, value in answer if _holds_answers(value)}
        for name, value in answer:
            if name not in parts:
                self._add_field(name, value, keys)
        # A CSV file holds the main table alone, and must not hide that there are warnings.
        whole = {*keys, *Notice.model_fields}
        found = (row for row in self._rows["warnings"][first_warning:] if row.keys() == whole)
        codes = " ".join(dict.fromkeys(str(row["code"]) for row in found))
        if self._main == "summary":
            self._add_row("summary", keys, {"field": "warnings", "value": codes})
        else:
            for row in self._rows[self._main][first_row:]:
                row["warnings"] = " ".join(filter(None, (str(row.pop("warnings", "")), codes)))
        for name, answers in parts.items():
            for label, part in answers.items():
                self._add_answer(part, keys | {name.removesuffix("s"): label})

    def _add_field(self, path: str, value: Any, keys: _Cells) -> None:
        if path == "table.warnings":
            return  # The answer's own warnings have these too.
        if _is_objects(value):
            table = "warnings" if isinstance(value[0], Notice) else path
            for member in value:
                self._add_object(table, member, keys)
        elif isinstance(value, Boundary):
            for age, level in zip(value.ages, value.levels, strict=True):
                self._add_row(path, keys, {"age": age, value.on: level})
        elif isinstance(value, Mapping) and path.endswith("curve"):
            for limit, points in value.items():
                self._add_field(path, points, keys | {"limit": limit})
        elif _has_fields(value):
            for name, member in dict(value).items():
                self._add_field(f"{path}.{name}", member, keys)
        elif value is not None and value != ():
            self._add_row("summary", keys, {"field": path, "value": _cell(value)})

    def _add_object(self, table: str, item: BaseModel, keys: _Cells) -> None:
        cells: _Cells = {}
        inner: list[tuple[str, _Cells, BaseModel]] = []
        for name, value in item:
            if name == "warnings":
                cells[name] = _codes(value)
                inner += [(name, {}, notice) for notice in value]
            elif _is_objects(value):
                inner += [(f"{table}.{name}", {}, member) for member in value]
            elif isinstance(value, Mapping) and _is_objects(list(value.values())):
                column = name.removesuffix("s")
                inner += [(f"{table}.{name}", {column: key}, each) for key, each in value.items()]
            else:
                cells.update(_flattened(name, value))
        self._add_row(table, keys, cells)
        first_cell = dict(list(cells.items())[:1])
        for name, more_keys, member in inner:
            self._add_object(name, member, keys | first_cell | more_keys)


def _main_table(answer: BaseModel) -> str:
    """Its curve, or else its first list other than the warnings, or else its summary."""
    if isinstance(answer, Answer) and answer.curve:
        return "curve"
    for name, field in type(answer).model_fields.items():
        is_list = get_origin(field.annotation) in (list, tuple) or _is_objects(
            getattr(answer, name)
        )
        if name != "warnings" and is_list:
            return name
    return "summary"


def _flattened(path: str, value: Any) -> Iterator[tuple[str, object]]:
    if _has_fields(value):
        for name, member in dict(value).items():
            yield from _flattened(f"{path}.{name}", member)
        return
    if hasattr(value, "kind"):
        # With its parts' kinds, which tell "renewal gamma" from "renewal weibull".
        parts = (value, *dict(value).values())
        yield f"{path}.kind", " ".join(part.kind for part in parts if hasattr(part, "kind"))
    yield path, _cell(value)


def _cell(value: Any) -> object:
    """A law, a model or a list of numbers is JSON, which can be pasted into a request."""
    if isinstance(value, list | tuple) and all(isinstance(member, str) for member in value):
        return ", ".join(value)
    if isinstance(value, BaseModel | Mapping | list | tuple):
        return to_json(value, by_alias=True, exclude_none=True).decode()
    return value


def _has_fields(value: Any) -> bool:
    """Whether it is spread over several cells. What has a `kind` stays in one."""
    is_object = isinstance(value, BaseModel | Mapping) and not isinstance(value, Boundary)
    return is_object and "kind" not in dict(value)


def _is_objects(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], BaseModel)


def _holds_answers(value: object) -> bool:
    return isinstance(value, Mapping) and any(hasattr(each, "warnings") for each in value.values())


def _codes(notices: Sequence[Notice]) -> str:
    return " ".join(dict.fromkeys(notice.code for notice in notices))
