"""Which sheet of a workbook is the register, the failures, the costs and the budget."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from service.tables import parts, vocabulary
from service.tables.assets.options import RegisterOptions
from service.tables.findings import Findings
from service.tables.profile import profile
from service.tables.reader import table_named
from service.tables.sheet_roles import holds_records, is_log, is_register
from service.tables.table import Table, TableError, listed


class Sheets(NamedTuple):
    register: Table
    log: Table | None
    costs: Table | None
    budget: Table | None


def find_sheets(tables: Sequence[Table], options: RegisterOptions, findings: Findings) -> Sheets:
    """With `register_sheet`, `sheet` is the failures, as in a fit. Alone, it may be either."""
    left = list(tables)

    def take(option: str, name: str | None, *tests: Callable[[Table], bool]) -> Table | None:
        found = [table_named(left, name, option)] if name is not None else []
        for test in tests:
            found = found or list(filter(test, left))
        if len(found) > 1:
            choices = listed(table.reading.sheet for table in found)
            raise TableError(f"Several sheets may be meant. Set `{option}` to one of: {choices}.")
        left[:] = [table for table in left if not (found and table is found[0])]
        return found[0] if found else None

    if len(tables) == 1:
        return Sheets(tables[0], None, None, None)
    budget = take("budget_sheet", options.budget_sheet, _is_budget)
    costs = take("costs_sheet", options.costs_sheet, _is_costs)
    log_name, register_name = options.sheet, options.register_sheet
    if log_name and not register_name:
        named = table_named(left, log_name)
        if is_register(named) or not any(map(is_register, left)):
            log_name, register_name = None, log_name
    log = take("sheet", log_name)
    tests = is_register, lambda table: holds_records(table) and not is_log(table), holds_records
    register = take("register_sheet", register_name, *tests, lambda _: True)
    if register is None:
        raise TableError("No sheet lists the assets. Add one, with their ages or install dates.")
    log = log or take("sheet", None, is_log, _has_outcomes)
    if left:
        message = (
            f"These sheets were not read: {listed(table.reading.sheet for table in left)}. The "
            "options `sheet` (failures), `costs_sheet` and `budget_sheet` name one that should be."
        )
        if any(each.kind != "text" for table in left for each in profile(table)):
            findings.warn("unused_sheet", message)
        else:
            findings.note(message)
    return Sheets(register, log, costs, budget)


def title_of(table: Table) -> str:
    return f"sheet {table.reading.sheet}" if table.reading.sheet else ""


def _has_header(table: Table, *concepts: str) -> bool:
    return any(vocabulary.heading(name).is_named(*concepts) for name in table.header)


def _is_budget(table: Table) -> bool:
    return _has_header(table, "budget", "max_replacements") and not _lists_assets(table)


def _is_costs(table: Table) -> bool:
    return _has_header(table, "preventive_cost", "failure_cost") and not _lists_assets(table)


def _lists_assets(table: Table) -> bool:
    return _has_header(table, "age", "failure_date") or any(
        map(parts.INSTALLED.suits, profile(table))
    )


def _has_outcomes(table: Table) -> bool:
    return _has_header(table, "age", "failure_date", "failed") and holds_records(table)
