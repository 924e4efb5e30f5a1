"""What a sheet is, by its columns: records, a log of events, or a register of assets."""

from collections.abc import Collection, Sequence

from service.tables import parts, vocabulary
from service.tables.profile import Column, profile
from service.tables.table import Table

_AGES = ("age", "maybe_age", "shock_time", "meter", "upper", "to", "failures")


def holds_records(table: Table) -> bool:
    """Whether it has ages or dates, as a legend or a list of costs has not."""
    return any(_is_age(column) or _is_moments(column) for column in _samples(table))


def is_register(table: Table) -> bool:
    """Whether it lists units in service: with install dates or readings, and with no failures."""
    columns = _samples(table)
    if is_of_survivors(table) and any(map(_is_age, columns)):
        return True
    has_start = any(
        parts.INSTALLED.suits(each) or each.heading.is_named("final_reading", "first_reading")
        for each in columns
    )
    has_failures = any(c.heading.is_named("failed", "censored") or _is_event(c) for c in columns)
    return has_start and not has_failures and _has_units(columns)


def is_log(table: Table) -> bool:
    """Whether it lists failures or other events, by unit and by date or meter."""
    columns = _samples(table)
    return any(map(_is_event, columns)) and _has_units(columns)


def log_and_register(tables: Sequence[Table]) -> tuple[Table, Table] | None:
    registers = list(filter(is_register, tables)) if len(tables) > 1 else []
    if len(registers) != 1:
        return None
    suits = holds_records if is_of_survivors(registers[0]) else is_log
    logs = [table for table in tables if table is not registers[0] and suits(table)]
    return (logs[0], registers[0]) if len(logs) == 1 else None


def _samples(table: Table) -> list[Column]:
    sample = table.body.take(slice(None, None, 1 + len(table.body) // 500))
    return profile(Table(table.header, sample, table.reading))


def is_of_survivors(table: Table) -> bool:
    name = table.reading.sheet or ""
    return any(vocabulary.has_phrase(name, meaning) for meaning in ("survivor", "running"))


def _has_units(columns: Sequence[Column]) -> bool:
    return any(parts.UNIT.suits(column) or column.is_codes for column in columns)


def _is_age(column: Column) -> bool:
    heading = column.heading
    return parts.is_age(column) and (heading.is_named(*_AGES) or heading.hints_at("age"))


def _is_moments(column: Column) -> bool:
    return column.kind == "date" or (column.holds_moments and parts.INSTALLED.suits(column))


def _is_event(column: Column) -> bool:
    heading = column.heading
    is_when = (
        heading.is_named("failure_date", "date", "order_date", "maybe_date")
        and column.kind == "date"
    )
    is_when = is_when or (parts.is_dated(column, "removed") and column.filled == len(column.cells))
    return is_when or heading.is_named("meter") or parts.is_dated(column, "failed")


def known_names(table: Table) -> Collection[str]:
    hints = ("unit", "age", "installed", "failed")
    return [
        name
        for name in table.header
        if vocabulary.is_known_header(name) or vocabulary.heading(name).hints_at(*hints)
    ]
