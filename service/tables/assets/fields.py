"""The columns that a register and a table of costs have in common: a type, and a model's fields."""

from typing import Any

from service.tables import vocabulary
from service.tables.batch import path_of
from service.tables.columns import Columns
from service.tables.measures import note_currency
from service.tables.parts import ColumnRule, named
from service.tables.profile import Column
from solvers.models import MODELS

TYPE = ColumnRule(
    (named("asset_type"), named("maybe_asset_type")), on_tie="warn", may_be_label=True
)
COSTS = {"costs.preventive": "preventive_cost", "costs.failure": "failure_cost"}
_MULTIPLES = {"thousands": 1e3, "millions": 1e6}
_MODEL_FIELDS = {name for model in MODELS.values() for name in model.model_fields}


def model_fields(columns: Columns) -> list[dict[str, Any]]:
    """For each row, by path: its costs, and the cells under a path such as lifetime.scale."""
    for column in columns.spare():
        path = path_of(column.name).removeprefix("model.")
        is_path = "." in path.rstrip(".") or path == "discount_rate"
        if is_path and path.partition(".")[0] in _MODEL_FIELDS:
            if path in columns.at:
                raise columns.error("This name appears twice.", None, column)
            columns.at[path] = column
    for path, concept in COSTS.items():
        found = [each for each in columns.spare() if each.heading.is_named(concept) and each.filled]
        if len(found) + (path in columns.at) > 1:
            message = (
                f"Two columns may hold {path}. Leave one out, as with ignore={found[0].label}."
            )
            raise columns.error(message, None, found[-1])
        if found:
            columns.at[path] = found[0]
    paths = [part for part in columns.at if "." in part or part == "discount_rate"]
    cells = {path: _values(columns, path, columns.at[path]) for path in paths}
    return [
        {path: cells[path][at] for path in paths if cells[path][at] is not None}
        for at in range(len(columns.rows))
    ]


def _values(columns: Columns, path: str, column: Column) -> list[Any]:
    if path.endswith("kind"):
        return [path_of(str(cell)) or None for cell in column.cells]
    return money(columns, path) if path in COSTS else columns.numbers(path)


def money(columns: Columns, part: str) -> list[float | None]:
    """Amounts, of which a header such as "Budget (k€)" says that they are in thousands."""
    note_currency(columns.findings, columns.at[part])
    words = vocabulary.words_of(columns.at[part].heading.aside)
    for name, factor in _MULTIPLES.items():
        if not vocabulary.cells(name).isdisjoint(words):
            columns.findings.note(f"{columns.label(part)} was read as {name}.")
            return [each and each * factor for each in columns.numbers(part)]
    return columns.numbers(part)


def warn_of_unused(columns: Columns, remedy: str = "") -> None:
    """Figures that were not used could change the answer. Other columns are only listed."""
    for column in columns.unexplained():
        if column.kind != "text" or column.heading.hints_at("status"):
            message = (
                f"{column.label} was not used. {remedy}The option ignore={column.label} says that "
                "it does not matter."
            )
            columns.warn("unused_column", message, column)
