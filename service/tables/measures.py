"""The units that a file's headers state, and those that its caller names."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from service.tables import vocabulary
from service.tables.findings import Findings
from service.tables.profile import Column
from service.tables.table import listed
from solvers.errors import InputError

_ASIDE = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_CURRENCY = re.compile(r"[€$£¥₩₹]|[A-Z]{3}(?![A-Za-z])")
_SIGNS = {"€": "EUR", "£": "GBP", "₩": "KRW", "₹": "INR"}


class MeasureOptions(BaseModel):
    """The names of units, for a file that does not state them."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    money_unit: str | None = None
    """The name of the unit of costs and budgets, such as EUR. It is only a label."""
    damage_unit: str | None = None
    """The name of the unit of damage or wear, such as mm. It is only a label."""


def note_damage_unit(findings: Findings, columns: Iterable[Column]) -> None:
    """From headers such as "Wall (mm)"."""
    asides = {_aside(column) for column in columns} - {""}
    if len(asides) == 1 and vocabulary.plain(unit := asides.pop()) in vocabulary.cells("measure"):
        findings.measured_in["damage"] = unit


def note_currency(findings: Findings, column: Column) -> None:
    """From a header such as "Budget (k€)". Amounts in two currencies cannot be added."""
    found = _CURRENCY.findall(_aside(column))
    names = [name for name in found if name.lower() in vocabulary.cells("currency")]
    if not names:
        return
    first = findings.measured_in.setdefault("money", names[0])
    codes = {_SIGNS.get(name, name) for name in (first, names[0])}
    # Several currencies share the signs of the dollar and the yen.
    if len(codes) > 1 and not _may_be_one(*sorted(codes)):
        message = (
            f"Amounts are in {listed([first, names[0]])}, and were taken as they stand. Convert "
            "them to one currency."
        )
        findings.warn("mixed_units", message)


def measured_in(
    fields: Mapping[str, Any], options: MeasureOptions, stated: Mapping[str, str]
) -> dict[str, Any]:
    """The request's `measured_in`, if it has one: the caller's names, and else the file's."""
    given = fields.get("measured_in") or {}
    if not isinstance(given, dict):
        return {}
    named = {name: value for name, value in given.items() if value is not None}
    for name in ("money", "damage"):
        if (value := getattr(options, f"{name}_unit")) and named.setdefault(name, value) != value:
            message = f"The unit of {name} is given twice. Give it in one place."
            raise InputError(message, ("measured_in", name))
    time = vocabulary.unit_named(str(named.get("time", "")))
    if time and stated.get("time", time) != time:
        message = (
            f"The file's ages are in {stated['time']}, and `measured_in` converts nothing. "
            "The option `time_unit` does."
        )
        raise InputError(message, ("measured_in", "time"))
    return {"measured_in": names} if (names := {**stated, **named}) else {}


def _aside(column: Column) -> str:
    return match[1].strip() if (match := _ASIDE.search(column.name)) else ""


def _may_be_one(first: str, second: str) -> bool:
    return (first == "$" and second.endswith("D")) or (second == "¥" and first in ("CNY", "JPY"))
