"""Checks that hold for any table of records: repeated rows, and columns that went unused."""

import difflib
from collections import Counter

from service.tables.columns import Columns
from service.tables.profile import Column
from service.tables.table import Row, rows_named

_RUN = 3
"""This many different rows hardly recur in the same order, unless they were pasted twice."""
_MOST_WARNED = 8


def settle_duplicates(columns: Columns, is_event_log: bool) -> None:
    """Drop rows that repeat another where they cannot be real ties; otherwise warn of them."""
    first: dict[tuple[object, ...], int] = {}
    originals = [first.setdefault(row.cells, at) for at, row in enumerate(columns.rows)]
    copies = [columns.rows[at] for at, original in enumerate(originals) if original != at]
    choice = columns.options.duplicates
    if copies and choice is None:
        unit = columns.at.get("unit")
        is_identified = unit is not None and len(unit.counts) == len(first) > 2
        has_orders = columns.has_named("order")
        is_sure = has_orders if is_event_log else is_identified
        if is_sure or unit is not None or _has_repeated_run(originals):
            choice = "drop" if is_sure else "keep"
            _warn_of_copies(columns, copies, choice)
    if choice == "drop":
        columns.keep(lambda at: originals[at] == at, "as the duplicate of an earlier row")


def _has_repeated_run(originals: list[int]) -> bool:
    # With few distinct rows, runs recur by chance.
    if 3 * len(set(originals)) < len(originals):
        return False
    runs = Counter(zip(*(originals[shift:] for shift in range(_RUN)), strict=False))
    return any(count > 1 and len(set(run)) == _RUN for run, count in runs.items())


def _warn_of_copies(columns: Columns, copies: list[Row], choice: str) -> None:
    columns.findings.options["duplicates"] = choice
    done = "left out" if choice == "drop" else "kept"
    columns.warn(
        "duplicate_rows",
        f"Some rows repeat an earlier one in every cell, and were {done}: {rows_named(copies)}. "
        "Give the option duplicates=drop if they were entered twice, or duplicates=keep if each "
        "is a record of its own.",
    )


def resembles(column: Column, *names: str) -> bool:
    """Whether the column's name may be one of these, misspelt."""
    return bool(difflib.get_close_matches(column.heading.key, names, 1, 0.8))


def holds_figures(column: Column) -> bool:
    return column.kind in ("number", "date")


def warn_of_categories(columns: Columns, has_covariates: bool) -> None:
    """Units of different kinds, fitted as one, hide the wear of each."""
    found = [column for column in columns.unexplained() if column.has_few_categories]
    component = columns.at.get("component")
    is_labelled = component in columns.labels.values()
    if component and component.has_few_categories and not is_labelled:
        found.insert(0, component)
    for column in found[:_MOST_WARNED]:
        name = columns.option_value(column)
        is_mode = has_covariates and column.heading.is_named("mode")
        if is_mode and sum(count > 0 for count in column.counts.values()) < 2:
            continue
        advice = {"mode_column": f"mode_column={name} fits each mode"} if is_mode else {}
        advice = advice or {"group_column": f"group_column={name} fits each on its own"}
        steps = columns.unless_given(advice)
        if has_covariates and not is_mode:
            steps.append(f"covariate_columns={name} estimates its effect")
        if columns.options.layout == "history" and not component and not columns.title:
            steps.append(f"component_column={name} follows each as a part with lives of its own")
        if column.heading.hints_at("status") or not steps:
            steps.append(f"where={name}:VALUE reads only the rows with that value")
        if column is not component:
            steps.append(f"ignore={column.label} says that it does not matter")
        message = (
            f"{column.label} has a few values, {column.common(4)}, and all were fitted as one. "
            f"The option {'; '.join(steps)}."
        )
        columns.warn("unused_categories", message, column)
