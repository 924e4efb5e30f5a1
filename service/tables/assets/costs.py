"""Each type's costs: from a sheet of types, from the register, or from the caller."""

from collections.abc import Mapping
from typing import Any

from service.tables.assets.fields import COSTS, TYPE, model_fields, warn_of_unused
from service.tables.columns import Columns
from service.tables.labels import category_names
from service.tables.parts import ColumnRule
from service.tables.profile import Column
from service.tables.table import listed
from service.tables.vocabulary import plain
from solvers.errors import InputError

_Fields = dict[str, Any]


def costs_in(columns: Columns, types: Column | None) -> dict[str, _Fields]:
    """The changes to each type's model, by its name; under "", to every type's.

    `types` is the register's column of types. An empty cell changes nothing.
    """
    changes = model_fields(columns)
    if types and (column := columns.find(types.name, by_number=False)):
        columns.at["group"] = column
    columns.assign({"group": TYPE})
    columns.assign({"group": ColumnRule((lambda column: column.kind == "text",), on_tie="first")})
    warn_of_unused(columns)
    if len(changes) == 1 and not (types and "group" in columns.at):
        return {"": changes[0]}
    if "group" not in columns.at:
        raise columns.missing("the types", "Name that column Type.")
    names, seen = category_names(columns.at["group"]), set[str]()
    for row, name, fields in zip(columns.rows, names, changes, strict=True):
        if not name or plain(name) in seen:
            raise columns.error("Give each type one row, with its name.", row, "group")
        seen.add(plain(name))
        for path in COSTS:
            if fields.get(path, 0) < 0:
                raise columns.error("Give a cost here, of 0 or more.", row, path)
    return dict(zip(names, changes, strict=True))


def costs_given(costs: Mapping[str, _Fields], types: Mapping[str, object]) -> dict[str, _Fields]:
    """The caller's costs as changes to each type's model, by its name in the register."""
    known, changes = {plain(name): name for name in types}, {}
    for name, each in costs.items():
        if plain(name) not in known:
            message = f"No asset in service is of this type. The types are {listed(types)}."
            raise InputError(message, ("costs", name))
        changes[known[plain(name)]] = {f"costs.{cost}": amount for cost, amount in each.items()}
    return changes
