"""The units that a file states, and those that its caller names."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict

from service.tables import vocabulary
from service.tables.columns import Columns
from service.tables.findings import Findings
from service.tables.numbers import rough_number, split_measure, split_unit
from service.tables.profile import Column
from service.tables.table import Cell, TableError, listed
from solvers.errors import InputError

_ASIDE = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_CURRENCY = re.compile(r"[€$£¥₩₹]|[A-Z]{3}(?![A-Za-z])")
_SIGNS = {"€": "EUR", "£": "GBP", "₩": "KRW", "₹": "INR"}
_PER_METRE = re.compile(r"(?:/|\bper) ?m\b")
_FRACTION = "×100 %"
"""The unit of a cell such as 12%, which is read as 0.12."""


class MeasureOptions(BaseModel):
    """The names of units, for a file that does not state them."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    money_unit: str | None = None
    """The name of the unit of costs and budgets, such as EUR. It is only a label."""
    damage_unit: str | None = None
    """The name of the unit of damage or wear, such as mm. It is only a label."""


def note_damage_unit(columns: Columns, measured: Sequence[Column]) -> None:
    """From headers such as "Wall (mm)" and cells such as "12.3 mm", which must all agree."""
    spellings: dict[str, str] = {}
    for column in measured:
        in_cells, aside = units_in_cells(column), _aside(column)
        is_unit = vocabulary.plain(aside) in vocabulary.cells("measure")
        stated: dict[str, Cell | None] = {aside: None} if is_unit else {}
        if _FRACTION in in_cells:
            _require_percentages(columns, column)
            stated.pop("%", None)
        for unit, cell in (stated | in_cells).items():
            spellings.setdefault(vocabulary.plain(unit), unit)
            if len(spellings) > 1:
                row = None if cell is None else columns.rows[column.cells.index(cell)]
                both = " and ".join(f'"{each}"' for each in sorted(spellings.values()))
                raise columns.error(f"The readings are in {both}. Use one unit.", row, column)
    if spellings:
        (columns.findings.measured_in["damage"],) = spellings.values()


def units_in_cells(column: Column) -> dict[str, Cell]:
    """Each unit that stands beside a number, with the first cell that has it."""
    found: dict[str, Cell] = {}
    for cell in column.counts:
        if isinstance(cell, str) and not cell[-1].isdecimal():
            unit = split_measure(cell)[1] or split_unit(cell)[1]
            if unit := _FRACTION if cell.endswith("%") else unit:
                found.setdefault(unit, cell)
    return found


def _require_percentages(columns: Columns, column: Column) -> None:
    for row, cell in zip(columns.rows, column.cells, strict=True):
        if isinstance(cell, str) and not cell.endswith("%") and rough_number(cell):
            message = "Other cells here have a % sign. Write it in all of them, or in none."
            raise columns.error(message, row, column)


def note_currency(findings: Findings, column: Column) -> None:
    """From a header such as "Budget (k€)", whose amounts the caller then multiplies out."""
    aside = _aside(column)
    is_scaled = not _multiples().isdisjoint(vocabulary.words_of(aside))
    if _PER_METRE.search(aside) or (_names_a_multiple(aside) and not is_scaled):
        message = (
            f'The scale of "{aside}" is not clear. Give whole amounts, or write a header such as '
            '"Cost (thousand EUR)" or "Cost (million EUR)".'
        )
        raise TableError(message, None, column.label)
    own, first = _currency_in(aside), findings.measured_in.get("money")
    if not first and (own or is_scaled):
        findings.measured_in["money"] = own
    if own and first and not _may_be_one_currency(first, own):
        message = (
            f"Amounts are in {listed([first, own])}, and were taken as they stand. Convert "
            "them to one currency."
        )
        findings.warn("mixed_units", message)


def measured_in(
    fields: Mapping[str, Any], options: MeasureOptions, stated: Mapping[str, str]
) -> dict[str, Any]:
    """The request's `measured_in`, if it has one: the caller's names, and else the file's.

    Where both name a unit, the caller's must plainly be the file's, since nothing is converted.
    """
    given = fields.get("measured_in") or {}
    if not isinstance(given, dict):
        return {}
    named = {name: value for name, value in given.items() if value is not None}
    for name in ("money", "damage"):
        if (value := getattr(options, f"{name}_unit")) and named.setdefault(name, value) != value:
            message = f"The unit of {name} is given twice. Give it in one place."
            raise InputError(message, ("measured_in", name))
    for name, unit in stated.items():
        if isinstance(label := named.get(name), str) and not _is_same_unit(name, label, unit):
            figures = {"time": "ages", "money": "amounts", "damage": "readings"}[name]
            message = (
                f"The file's {figures} are in {unit or 'whole units'} once read, and the name "
                f'"{label}" converts nothing. Name that unit, or none.'
            )
            message += " The option `time_unit` converts ages." * (name == "time")
            raise InputError(message, ("measured_in", name))
    names = {name: unit for name, unit in stated.items() if unit} | named
    return {"measured_in": names} if names else {}


def _is_same_unit(dimension: str, label: str, unit: str) -> bool:
    if dimension == "time":
        return vocabulary.unit_within(label) == unit
    if dimension == "money":
        is_currency = not unit or _may_be_one_currency(_currency_in(label.upper()), unit)
        return is_currency and not _names_a_multiple(label)
    return f" {vocabulary.plain(unit)} " in f" {vocabulary.plain(label)} "


def _aside(column: Column) -> str:
    return match[1].strip() if (match := _ASIDE.search(column.name)) else ""


def _currency_in(text: str) -> str:
    known = vocabulary.cells("currency")
    return next((name for name in _CURRENCY.findall(text) if name.lower() in known), "")


def _may_be_one_currency(one: str, other: str) -> bool:
    """Several currencies share the signs of the dollar and the yen."""
    first, second = sorted(_SIGNS.get(name, name) for name in (one, other))
    is_shared = (first == "$" and second.endswith("D")) or (
        second == "¥" and first in ("CNY", "JPY")
    )
    return first == second or is_shared


def _multiples() -> frozenset[str]:
    return vocabulary.cells("thousands") | vocabulary.cells("millions")


def _names_a_multiple(text: str) -> bool:
    """Whether it is like "k€", "MJPY" or "$bn"."""
    currency = _currency_in(text.upper()).lower()
    words = (word.removesuffix(currency) for word in vocabulary.words_of(text))
    return not (_multiples() | vocabulary.cells("other_multiples")).isdisjoint(words)
