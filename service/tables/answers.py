"""An answer as named tables, the main one first.

The tables follow from the answer's class, so a new field or a new answer needs nothing here:
- each list of objects is a table, named by its path, with a column for each field;
- a list inside such an object is a table too, whose rows start with that object's first cell;
- answers inside an answer, such as `groups`, add their rows under a `group` column;
- `warnings` gathers every warning, and `summary` has a row for each field that is left.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic_core import to_json

from service.tables.writer import OutputSheet
from solvers import Answer, BatchAnswer, SweepAnswer
from solvers.core.answers import Notice, Range
from solvers.core.policy import LIMITS, Boundary

_Cells = dict[str, object]

# Programs may count columns, so a new one goes at the end, as those of later limits do.
_FIRST_LIMITS = ("T", "N", "Z")
_LATER_LIMITS = tuple(limit for limit in LIMITS if limit not in _FIRST_LIMITS)
_POLICY_COLUMNS = (
    "outcome",
    *_FIRST_LIMITS,
    "boundary",
    "cost_rate",
    "cost_rate_error",
    "run_to_failure_cost_rate",
    "saving",
    "failure_probability",
    "mean_cycle_length",
    *(f"{limit}_{end}" for limit in _FIRST_LIMITS for end in ("min", "max")),
    "availability",
    "method",
    "warnings",
    "error",
    *(limit + end for limit in _LATER_LIMITS for end in ("", "_min", "_max")),
)
_NO_RANGE = Range(min=None, max=None)
# These say which row it is, so they come first wherever the class has them.
_LEADING_COLUMNS = ("start", "end")


def sheets_of(answer: BaseModel) -> list[OutputSheet]:
    if isinstance(answer, BatchAnswer):
        return _fleet_sheets("id", [item.id for item in answer.items], answer.items)
    if isinstance(answer, SweepAnswer):
        values = (point.value for point in answer.items)
        labels = [json.dumps(each) if isinstance(each, dict | list) else each for each in values]
        return _fleet_sheets(answer.parameter, labels, answer.items)
    sheets = _AnswerTables(answer).sheets()
    if isinstance(answer, Answer):
        policy = OutputSheet("policy", _POLICY_COLUMNS, [_policy_row(answer)])
        sheets.insert(1 if answer.curve else 0, policy)
    return sheets


def _fleet_sheets(label: str, names: Sequence[object], items: Sequence[Any]) -> list[OutputSheet]:
    def rows() -> Iterator[Sequence[object]]:
        for name, item in zip(names, items, strict=True):
            if item.result:
                yield (name, *_policy_row(item.result))
            else:
                cells = {"outcome": "error", "error": item.error.detail}
                yield (name, *map(cells.get, _POLICY_COLUMNS))

    warnings = (
        (name, notice.code, notice.message)
        for name, item in zip(names, items, strict=True)
        if item.result
        for notice in item.result.warnings
    )
    return [
        OutputSheet("items", (label, *_POLICY_COLUMNS), rows()),
        OutputSheet("warnings", (label, "code", "message"), warnings),
    ]


def _policy_row(answer: Answer) -> Sequence[object]:
    policy = answer.policy
    cells: _Cells = {
        "outcome": answer.outcome,
        "boundary": policy.boundary and policy.boundary.model_dump_json(),
        "cost_rate": answer.cost_rate,
        "cost_rate_error": answer.cost_rate_error,
        "run_to_failure_cost_rate": answer.run_to_failure.cost_rate,
        "saving": answer.saving,
        "failure_probability": answer.cycle.probabilities.failure,
        "mean_cycle_length": answer.cycle.mean_length,
        "availability": answer.availability,
        "method": answer.method,
        "warnings": _codes(answer.warnings),
    }
    for limit in LIMITS:
        near = answer.near_optimal.get(limit, _NO_RANGE)
        cells |= {limit: getattr(policy, limit), f"{limit}_min": near.min, f"{limit}_max": near.max}
    return tuple(map(cells.get, _POLICY_COLUMNS))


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
