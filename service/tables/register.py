"""The join of a log to a register of assets, by id."""

from service.tables import parts
from service.tables.columns import Columns
from service.tables.labels import id_key, id_keys
from service.tables.parts import ColumnRule
from service.tables.profile import Column
from service.tables.table import listed, rows_named

REMOVED = ColumnRule(
    (
        lambda column: column.heading.is_named("end_date") and column.kind != "text",
        parts.never,
        lambda column: parts.is_dated(column, "removed"),
    )
)


def link(log: Columns, register: Columns) -> None:
    """Give each table its column of ids: by its name, or as the one that shares most ids."""
    for columns in (log, register):
        columns.assign({"unit": parts.UNIT})

    def choices(columns: Columns) -> list[Column]:
        if "unit" in columns.named:
            return [columns.at["unit"]]
        spare = [each for each in columns.spare() if each.kind == "text" or each.is_whole]
        own = [columns.at["unit"]] if "unit" in columns.at else []
        return own + [each for each in spare if columns is log or each.is_unique]

    if all("unit" in each.at for each in (log, register)) and (
        "installed" in log.at or _shared(log.at["unit"], register.at["unit"])
    ):
        return
    pairs = [(one, other) for one in choices(log)[:20] for other in choices(register)[:20]]
    best = max(pairs, key=lambda pair: _shared(*pair), default=None)
    if best and 2 * _shared(*best) > len(best[0].counts):
        log.at["unit"], register.at["unit"] = best
    elif "installed" not in log.at and "time" not in register.at:
        seen = [
            f"{each.title} has {each.at['unit'].examples()}"
            for each in (log, register)
            if "unit" in each.at
        ]
        remedy = log.unless_given({"unit_column": ", and name it in the option unit_column"})
        raise log.error(
            f"The log and the register have no ids in common{': ' * bool(seen)}{'; '.join(seen)}. "
            f"Give both a column of the same ids{''.join(remedy)}."
        )


def _shared(one: Column, other: Column) -> int:
    return len(set(map(id_key, one.counts)) & set(map(id_key, other.counts)))


def rows_by_id(register: Columns) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, key in enumerate(id_keys(register)):
        found.setdefault(key, []).append(index)
    return found


def describe_unregistered(log: Columns, indices: list[int]) -> str:
    """For a message about the rows of a log whose units the register lacks."""
    names = dict.fromkeys(log.cells("unit")[index] for index in indices)
    return f"The register lacks {listed(names, 5)} ({rows_named([log.rows[i] for i in indices])})"
