"""What a preview says of a register that is to be planned."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from service.tables.assets import year_in
from service.tables.assets.fields import COSTS
from service.tables.assets.workbook import Workbook
from service.tables.preview_answer import FleetPreview, Role
from service.tables.profile import Column, profile
from service.tables.table import Table
from solvers.validation import validate

# In the order of `Sheets`.
_SHEET_OPTIONS: dict[Role, str] = {
    "register": "register_sheet",
    "records": "sheet",
    "costs": "costs_sheet",
    "budget": "budget_sheet",
}


def fleet_of(book: Workbook, given: dict[str, Any]) -> FleetPreview:
    """`given` has the fields of the request that come from the options."""
    counts = Counter(asset["model"] for asset in book.assets)
    own = {(asset["model"], path) for asset in book.assets for path in asset.get("set", ())}
    types = [
        {
            "name": name,
            "assets": counts[name],
            "costs": {
                cost: amount
                for cost in ("preventive", "failure")
                if (amount := _costs_of(model).get(cost)) is not None
            },
            "has_asset_costs": any((name, path) in own for path in COSTS),
            "fit": book.fits.get(name),
            "not_fitted": book.not_fitted.get(name),
        }
        for name, model in book.models.items()
        if counts[name]
    ]
    fields = {"period": year_in(book.time_unit)} | book.limits | given
    found = {name: fields[name] for name in FleetPreview.model_fields if name in fields}
    units = {"time_unit": book.time_unit, "money_unit": book.findings.measured_in.get("money")}
    return validate(FleetPreview, found | units | {"types": types})


def roles_of(book: Workbook) -> Iterator[tuple[Table, tuple[Role, list[Column], dict[int, str]]]]:
    """Each sheet that has a role, with its columns and the part of each by index."""
    for role, table in _tables(book):
        readings = [each for each in book.columns() if each.table.header is table.header]
        parts = {
            column.index: part.partition(" ")[0]
            for each in readings
            for part, column in (*each.labels.items(), *each.at.items())
        }
        yield table, (role, readings[-1].all if readings else profile(table), parts)


def explicit_options(book: Workbook) -> dict[str, Any]:
    """The options that state the sheets, the dates and the columns that were not used."""
    found: dict[str, Any] = dict(book.findings.options)
    found.pop("sheet", None)
    if len(book.tables) > 1:
        found |= {_SHEET_OPTIONS[role]: table.reading.sheet for role, table in _tables(book)}
    used, spare = set(), []
    for _, (_, columns, parts) in roles_of(book):
        used |= {columns[at].label for at in parts}
        spare += [column.label for column in columns if column.name]
    if unused := [label for label in dict.fromkeys(spare) if label not in used]:
        found["ignore"] = unused
    return found


def _tables(book: Workbook) -> Iterator[tuple[Role, Table]]:
    pairs = zip(_SHEET_OPTIONS, book.sheets, strict=True)
    return ((role, table) for role, table in pairs if table)


def _costs_of(model: dict[str, Any]) -> dict[str, Any]:
    return costs if isinstance(costs := model.get("costs"), dict) else {}
