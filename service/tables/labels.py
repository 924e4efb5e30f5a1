"""The unit, group, mode and covariates of each row, and the row of each unit in a register."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from service.tables.columns import Columns
from service.tables.profile import Column
from service.tables.table import Cell, listed
from service.tables.vocabulary import plain

_MOST_LEVELS = 20
"""Each level of a covariate is a parameter to fit."""


def id_key(cell: Cell) -> str:
    """The form in which two tables' ids are compared: SAP's 0001001 is a spreadsheet's 1001."""
    text = plain(str(cell))
    return text.lstrip("0") or "0" if text.isdecimal() else text


def id_keys(columns: Columns) -> list[str]:
    """One for each row; "" if it names no unit."""
    keys = {cell: id_key(cell) for cell in set(columns.cells("unit"))}
    return [keys[cell] for cell in columns.cells("unit")]


def category_names(column: Column) -> list[str]:
    """Each row's category. Those that differ only in case take the commonest spelling."""
    spellings: dict[str, str] = {}
    for cell, _ in column.counts.most_common():
        spellings.setdefault(" ".join(str(cell).casefold().split()), str(cell))
    names = {cell: spellings[" ".join(str(cell).casefold().split())] for cell in column.counts}
    return [names.get(cell, "") for cell in column.cells]


class Labels:
    """Finds a record's labels in its own row, or else in its unit's row of another table."""

    def __init__(self, joined: Sequence[Columns]) -> None:
        self._joined = joined
        self.names = list(dict.fromkeys(name for each in joined for name in each.labels))
        self._values = {
            (each, name): _values(each, name, column)
            for each in joined
            for name, column in each.labels.items()
        }
        is_needed = len(joined) > 1 and self.names
        self._keys = {each: id_keys(each) for each in joined} if is_needed else {}
        self._rows = {
            each: {key: index for index, key in enumerate(keys) if key}
            for each, keys in self._keys.items()
        }
        main = joined[0]
        self._of_components = {n for n, c in main.labels.items() if c is main.at.get("component")}
        self._spellings: dict[str, str] = {}
        covariates = (name for name in self.names if name.startswith("covariate "))
        self._levels = {name: self._levels_of(name) for name in covariates}

    def of(
        self, columns: Columns, index: int, failed: bool = False, component: str = ""
    ) -> dict[str, Any]:
        """The fields `group`, `mode` and `covariates` of the record that this row gives.

        `component` is that of the record, which for one that never failed is not the row's.
        """
        fields: dict[str, Any] = {}
        for name in self.names:
            if name == "mode" and not failed:
                continue
            is_known = component and name in self._of_components
            value = self._spelling(component) if is_known else self._value(columns, index, name)
            if name not in self._levels:
                fields[name] = value
                continue
            covariates, label = fields.setdefault("covariates", {}), name.partition(" ")[2]
            if (levels := self._levels[name]) is None:
                covariates[label] = value
            else:
                covariates |= {f"{label}={level}": float(level == value) for level in levels}
        return fields

    def _value(self, columns: Columns, index: int, name: str) -> str | float:
        value = self._values[columns, name][index] if name in columns.labels else None
        for other, rows in self._rows.items():
            if value is None and other is not columns and name in other.labels:
                row = rows.get(self._keys[columns][index])
                value = None if row is None else self._values[other, name][row]
        if value is None:
            label = next(each.labels[name].label for each in self._joined if name in each.labels)
            what = "This failure has no mode. Give one, such as Unknown."
            if name != "mode":
                what = f"This unit has no {label}, so it cannot be fitted with the rest. Give it."
            raise columns.error(what, columns.rows[index], columns.labels.get(name, "unit"))
        return self._spelling(value) if isinstance(value, str) else value

    def _spelling(self, value: str) -> str:
        return self._spellings.setdefault(value.casefold(), value)

    def _levels_of(self, name: str) -> list[str] | None:
        """The categories other than the commonest, which is the baseline; None for numbers."""
        tables = [each for each in self._joined if name in each.labels]
        values = (value for each in tables for value in self._values[each, name])
        counts = Counter(self._spelling(value) for value in values if isinstance(value, str))
        if not counts:
            return None
        columns, column = tables[0], tables[0].labels[name]
        baseline, *levels = (level for level, _ in counts.most_common())
        if not 0 < len(levels) < _MOST_LEVELS:
            message = f"A covariate needs numbers, or 2 to {_MOST_LEVELS} categories; this has "
            raise columns.error(f"{message}{len(counts):,}: {listed(counts, 3)}.", None, column)
        columns.findings.note(f"The fitted life is that of {column.label}={baseline}.")
        return sorted(levels)


def _values(columns: Columns, name: str, column: Column) -> Sequence[str | float | None]:
    if name.startswith("covariate ") and column.kind == "number":
        return columns.read(column, columns.number)
    if name.startswith("covariate ") and column.kind == "date":
        raise columns.error("A covariate is a number or a category, not a date.", None, column)
    return [text or None for text in category_names(column)]
