"""The unit, group, mode and covariates of each row, and the row of each unit in a register."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from service.tables.columns import Columns
from service.tables.profile import Column
from service.tables.table import Cell
from service.tables.vocabulary import plain

_BLANK_NAMES = {"group": "(blank)", "mode": "unknown"}


def id_key(cell: Cell) -> str:
    """The form in which two tables' ids are compared: SAP's 0001001 is a spreadsheet's 1001."""
    text = plain(str(cell))
    return text.lstrip("0") or "0" if text.isdecimal() else text


def id_keys(columns: Columns) -> list[str]:
    """One for each row; "" if it names no unit."""
    keys = {cell: id_key(cell) for cell in set(columns.cells("unit"))}
    return [keys[cell] for cell in columns.cells("unit")]


@lru_cache(maxsize=4096, typed=True)
def _category_key(cell: Cell) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).casefold().split())
    return text.removesuffix(".") or text


def category_names(column: Column) -> list[str]:
    """Each row's category. Those that differ only in case or form take the commonest spelling."""
    spellings: dict[str, str] = {}
    for cell, _ in column.counts.most_common():
        spellings.setdefault(_category_key(cell), str(cell))
    names = {cell: spellings[_category_key(cell)] for cell in column.counts}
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
        self._spellings: dict[tuple[str, str], str] = {}
        self._blank: set[str] = set()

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
            value = component if is_known else self._value(columns, index, name)
            if value is None:
                value = self._for_blank(columns, index, name)
            if isinstance(value, str):
                value = self._spellings.setdefault((name, _category_key(value)), value)
            if name in _BLANK_NAMES:
                fields[name] = value
            else:
                fields.setdefault("covariates", {})[name.partition(" ")[2]] = value
        return fields

    def group(self, index: int) -> str | None:
        """That of a row of the main table; None if it has none."""
        value = self._value(self._joined[0], index, "group")
        return value if isinstance(value, str) else None

    def _value(self, columns: Columns, index: int, name: str) -> str | float | None:
        value = self._values[columns, name][index] if name in columns.labels else None
        for other, rows in self._rows.items():
            if value is None and other is not columns and name in other.labels:
                row = rows.get(self._keys[columns][index])
                value = None if row is None else self._values[other, name][row]
        return value

    def _for_blank(self, columns: Columns, index: int, name: str) -> str:
        label = next(each.labels[name].label for each in self._joined if name in each.labels)
        if name not in _BLANK_NAMES:
            message = f"This unit has no {label}, and a covariate needs a value for each. Give it."
            raise columns.error(message, columns.rows[index], columns.labels.get(name, "unit"))
        if name not in self._blank:
            self._blank.add(name)
            message = (
                f"Some rows, the first being {columns.rows[index].number}, have no {label}, and "
                f'were fitted as the {name} "{_BLANK_NAMES[name]}". Each other {name} lacks those '
                "that are its own: fill them in."
            )
            columns.warn("blank_group" if name == "group" else "blank_mode", message)
        return _BLANK_NAMES[name]


def _values(columns: Columns, name: str, column: Column) -> Sequence[str | float | None]:
    if name not in _BLANK_NAMES and column.kind == "number":
        return columns.read(column, columns.number)
    if name not in _BLANK_NAMES and column.kind == "date":
        raise columns.error("A covariate is a number or a category, not a date.", None, column)
    return [text or None for text in category_names(column)]
